"""examples/lna, run as its deck says."""

import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
import skrf

from support import running


@pytest.mark.slow
def test_the_noise_figure_in_ngspice_follows_from_the_touchstone_card(tmp_path):
    folder = shutil.copytree(running.ROOT / "examples" / "lna", tmp_path / "lna", ignore=shutil.ignore_patterns("out"))
    deck = (folder / "lna.cir").read_text()
    running.cli(*shlex.split(re.search(r"fetcard (release .*)", deck)[1]), cwd=folder)
    command = [running.program("ngspice"), "-b", "lna.cir"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    rows = np.array([line.split()[1:3] for line in printed.splitlines() if re.match(r"\d+\t", line)], float)
    (_, gain), (f, simulated) = rows[:5].T, rows[5:][::2].T

    farads, henries = (float(re.search(rf"^{name} .* (\d+)[fp]$", deck, re.MULTILINE)[1]) for name in ("Cin", "Lin"))
    source = 1 / (1 / 50 + 2j * np.pi * f * farads * 1e-15) + 2j * np.pi * f * henries * 1e-12
    card = skrf.Network()
    card.read_touchstone(folder / "out" / "touchstone" / "synthetic.s2p")
    card = card["10-14ghz"]
    assert simulated == pytest.approx(10 * np.log10(card.nf(source)), abs=1e-3)
    assert simulated[1] == pytest.approx(card.nfmin_db[1], abs=1e-3) and gain[2] > 10

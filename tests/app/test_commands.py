import json
import os
import pty
import re
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import fetcard
from fetcard.options.resolve import resolve_settings
from fetcard.pipeline.settings import all_options
from support import devices
from support.running import COMMAND, cli, contents


def test_help_loads_no_numerics():
    script = "import sys, fetcard.cli.commands; print({'numpy', 'jinja2', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
    assert all(
        name in cli("--help").stdout for name in ("release", "extract", "export", "verify", "compare", "batch", "demo")
    )


def test_the_public_names():
    assert all(getattr(fetcard, name) for name in fetcard.__all__)
    assert all(
        callable(getattr(fetcard, name))
        for name in ("load", "extract_model", "export_cards", "verify", "release", "batch")
    )


def test_networks_in_and_out(device):
    network = device.networks()[8]
    before = network.s.copy()
    back = fetcard.extract_model(network, topology="classic").network()
    assert np.abs(back.s - network.s).max() < 2e-3 and np.array_equal(network.s, before)
    network.renormalize(75)
    assert np.allclose(fetcard.load(network).points[0].network().s, before)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"methd": "lai"}, "Did you mean 'method'"),
        ({"method": "lay"}, "Did you mean 'lai'"),
        ({"topology": "extended+cpdg"}, "Did you mean 'cpgd'"),
        ({"fix": "Rgate=1"}, "no element 'Rgate'"),
        ({"fix": "Rg=-1"}, "cannot be negative"),
        ({"fix": "Lg=50"}, "prefix"),
        ({"fix": "Cgg=1f"}, "this device has no element"),
        ({"band": "50GHz:60GHz"}, "leave no frequency"),
        ({"band": "1GHz:3GHz"}, "too few to extract from"),
        ({"gates": 2}, "for a switch"),
        ({"gates": 0}, "whole number"),
        ({"format": "spicy"}, "Did you mean 'spice'"),
        ({"sweep": "1GHz:2GHz:1"}, "2 to 200,000 points"),
        ({"role": {"hot9.s2p": "hot"}}, "not among the inputs"),
        ({"no_refine": True, "topology": "classic+inner"}, "only the joint fit"),
        ({"swap_ports": "yes"}, "true or false"),
        ({"name": " "}, "cannot be empty"),
    ],
)
def test_a_bad_option_says_why(measured, tmp_path, options, cause):
    with pytest.raises(fetcard.InputError, match=cause):
        fetcard.release(measured, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_mistake_is_one_sentence_on_standard_error(tmp_path):
    done = cli("release", "absent.s2p", "-o", "out", status=2, cwd=tmp_path)
    assert (done.stdout, done.stderr) == (
        "",
        "fetcard: error: absent.s2p: there is no such file or folder.\n",
    )


def test_init_writes_a_project_that_runs(measured, tmp_path):
    cli("init", measured, cwd=tmp_path)
    cli("init", status=2, cwd=tmp_path)
    project = tmp_path / "fetcard.toml"
    project.write_text(
        project.read_text().replace('# name = "dut"', 'name = "mine"').replace("# limit = [3,", "limit = [1e-3,")
    )
    cli("release", project, "--limit", "2")
    assert fetcard.load_model(tmp_path / "out").name == "mine"


def test_every_example_in_the_project_template_is_valid(tmp_path):
    text = "\n".join(f"{option.key} = {option.example}" for option in all_options().values())
    (tmp_path / "p.toml").write_text(text)
    assert len(tomllib.loads(text)) == len(all_options())
    settings = resolve_settings("release", tmp_path / "p.toml", {})
    assert settings.fix == {"Rg": 0.36, "Ls": 8e-12} and settings.open == tmp_path / "open.s2p"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name = "a"\nlimt = 3', "line 2: there is no key 'limt'. Did you mean 'limit'"),
        ('\n\ngate-resistor = "lots"', "line 3: gate-resistor: cannot read"),
        ("", "sets nothing"),
        ('# 25 °C\nname = "é"', "line 2: .*not UTF-8"),
        ("limit = 2,5", "not valid TOML.*line 1"),
        ('inputs = ["data\\new"]', "line 1: .*with / between folders"),
        ("[roles]\nx = 'of'", "line 1: role: .*Did you mean 'off'"),
    ],
)
def test_a_bad_project_is_refused(tmp_path, text, cause):
    (tmp_path / "p.toml").write_text(text, encoding="cp1252")
    with pytest.raises(fetcard.InputError, match=cause):
        fetcard.load(tmp_path / "p.toml")


def test_roles_in_a_project_select_the_switch_flow(tmp_path):
    device = devices.switch(0, 2).only("on", "off")
    for name, (s, _, _) in device.points.items():
        (tmp_path / f"state_{name}.s2p").write_text(devices.touchstone(device.f, s))
    (tmp_path / "p.toml").write_text(
        'gates = 2\ngate-resistor = "20k"\n[role]\n"state_on.s2p" = "on"\n"state_off.s2p" = "off"\n'
    )
    assert fetcard.extract_model(tmp_path / "p.toml").topology == "switch"


def test_inspect(measured):
    points = json.loads(cli("inspect", measured, "--json").stdout)["points"]
    assert (points[0]["role"], points[0]["bias"]["vgs"], points[0]["band"], points[0]["doubts"]) == (
        "pinched",
        -2,
        [0.25e9, 40e9],
        [],
    )
    assert points[0]["noise_level"] == pytest.approx(2.8e-4, rel=0.3)


def test_compare_prints_a_table(measured):
    shown = cli("compare", measured, "--topology", "classic").stdout
    assert re.search(r"dambrine +white +lai +liu +parker", shown) and "after the joint fit" in shown


def test_convert_round_trips_and_keeps_off_its_inputs(measured, tmp_path):
    cli("convert", measured, "-o", tmp_path / "c")
    for old, new in zip(fetcard.load(measured).points, fetcard.load(tmp_path / "c").points, strict=True):
        assert (old.id, old.bias, old.role) == (new.id, new.bias, new.role) and np.allclose(old.s, new.s, atol=1e-10)
    before = contents(measured)
    cli("convert", measured, "-o", measured, "--force", status=2)
    cli("convert", measured / "hot0.s2p", "-o", tmp_path / "c", status=2)
    cli("extract", measured / "hot0.s2p", "-o", measured / "hot1.s2p", status=2)
    assert contents(measured) == before


def test_progress_shows_on_a_terminal_only(measured, tmp_path):
    assert "joint fit" not in re.sub("notice.*", "", cli("release", measured, "-o", tmp_path / "piped").stderr)
    reader, writer = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "release", measured, "-v", "-o", tmp_path / "tty"],
        stdout=subprocess.DEVNULL,
        stderr=writer,
        env=os.environ | {"TERM": "xterm"},
    )
    os.close(writer)
    shown = b""
    with open(reader, "rb", buffering=0) as terminal:
        try:
            while piece := terminal.read(4096):
                shown += piece
        except OSError:  # Linux ends a terminal's output so.
            pass
    assert process.wait() == 0 and b"ngspice" in shown and "━".encode() in shown
    before_each_line = re.findall(rb"(.{4})\d\d:\d\d:\d\d\.\d+ INFO stage: cards", shown, re.DOTALL)
    assert set(before_each_line) == {b"\x1b[2K"}, "the bar is erased before a line of the log is written"


def test_verbose_logs_the_stages_and_changes_no_byte(measured, tmp_path):
    def run(name, *flags):
        (tmp_path / name).mkdir()
        done = cli("release", measured, "--topology", "classic", "-o", "out", *flags, cwd=tmp_path / name)
        return done.stderr, (done.stdout, contents(tmp_path / name))

    (quiet, first), (info, second), (debug, third) = run("quiet"), run("info", "--verbose"), run("debug", "-vv")
    assert first == second == third
    stages = re.findall(r"INFO stage: (.*)", info)
    assert (stages[0], stages[-3:]) == ("reading", ["linear cards", "linear cards in ngspice", "report"])
    assert "INFO" not in quiet and "DEBUG" not in info and "DEBUG simulating" in debug

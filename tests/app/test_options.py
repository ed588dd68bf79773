"""The declarations of the options and the types that a user's editor sees all agree."""

import json
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
from typing import get_args, get_type_hints

import numpy as np
import pytest

import fetcard
from fetcard.options import COMMANDS, options_of
from support.running import ROOT

FUNCTIONS = {"extract": "extract_model", "export": "export_cards"}

SCRIPT = """
from pathlib import Path
import numpy as np
import fetcard

class Network:
    f = s = z0 = np.zeros(1)

data = fetcard.load(["a.s2p", Path("b"), Network()], band=(1e9, "20GHz"), exclude=[28e9, (1, 2)], open=Network())
model = fetcard.extract_model(data, fix={"Rg": 0.36, "Ls": "8pH"}, gates=np.int64(3), method=None)
fetcard.export_cards(model, "out", at=[{"vgs": -0.3, "vds": 3}], sweep=(1e9, 2e9, 11), model_version=1.5)
fetcard.verify("a.lib", Path("m").glob("*.s2p"), model=model, limit={"S21": 1}, role={"a.s2p": "hot"})
fetcard.release("m", "out", limit=[3, "S21=1"], format="spice", name="dut", force=True).verification.points
fetcard.release("m", "out", topolgy="classic")  # wrong
fetcard.release("m", "out", no_refine="yes")  # wrong
fetcard.release("m", "out", method=3)  # wrong
fetcard.batch(["a", "b"], "out", name="dut")  # wrong
fetcard.load(3)  # wrong
fetcard.relaese("m", "out")  # wrong
"""


@pytest.mark.parametrize("command", COMMANDS)
def test_a_function_declares_the_options_of_its_command(command):
    (keywords,) = get_args(get_type_hints(getattr(fetcard, FUNCTIONS.get(command, command)))["options"])
    assert keywords.__optional_keys__ == options_of(command).keys()
    assert not keywords.__required_keys__


def test_the_keywords_are_those_of_the_declarations():
    script = runpy.run_path(str(ROOT / "docs" / "make_keywords.py"))
    assert script["TARGET"].read_text() == script["keywords_module"](), "run make docs"


def test_no_module_hides_a_public_name():
    """Importing fetcard.NAME would put the module in the place of the function."""
    modules = {module.name for module in pkgutil.iter_modules([str(ROOT / "app")])}
    assert "cli" in modules and not modules & set(fetcard.__all__)


def test_mypy_finds_the_mistakes_in_a_users_script(tmp_path):
    shutil.copytree(ROOT / "app", tmp_path / "fetcard")
    for layer in ("pipeline", "verification", "export", "templates", "extract", "measure", "model", "core"):
        shutil.copytree(ROOT / layer, tmp_path / "fetcard" / layer)
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    wrong = {str(n) for n, line in enumerate(SCRIPT.split("\n"), 1) if line.endswith("# wrong")}
    assert set(re.findall(r"script.py:(\d+): error", found)) == wrong, found


def test_the_manifest_records_options_as_the_command_line_would_give_them(measured, tmp_path):
    options = {"band": (1e9, "30GHz"), "fix": {"Rg": np.float64(1.5)}, "limit": 4, "topology": "classic"}
    unset = {"swap_ports": False, "exclude": [], "method": None, "force": True}
    fetcard.release(measured / "hot0.s2p", tmp_path / "out", **options, **unset)
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["options"] == {
        "band": "1000000000.0:30GHz",
        "topology": "classic",
        "fix": ["Rg=1.5"],
        "limit": ["4"],
    }


def test_a_loaded_dataset_takes_no_reading_option(device, measured):
    dataset = fetcard.load(measured)
    assert fetcard.load(dataset, swap_ports=False) is dataset
    for options in ({"band": ":10GHz"}, {"role": {"hot0": "hot"}}, {"open": device.networks()[0]}):
        with pytest.raises(fetcard.InputError, match="stands alone"):
            fetcard.load(dataset, **options)

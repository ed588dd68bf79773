"""The project files of 0.2.0, with a user's verbatim copies of its templates, still give releases that pass."""

from pathlib import Path

import pytest

import fetcard
from compatibility.common import FIXTURES, STORED_0_2, command, read_json, rendered
from support.brief import brief_nonlinear

COPIES = FIXTURES / "interface-0.2.0" / "templates"
#: For each project, the copies that it must render. --templates does not reach the pages of a batch or a family.
RENDERED = {
    "noise": {path.name for path in COPIES.glob("[a-z]*")} - {"batch.html.j2", "family.html.j2"},
    "correction": {"report.html.j2", "spice.lib.j2", "spectre.scs.j2", "veriloga.va.j2"},
    "nonlinear": {"report.html.j2", "_nonlinear.lib.j2", "_nonlinear.va.j2"},
}


@pytest.mark.parametrize("name", RENDERED)
def test_a_project_runs_with_every_key_and_the_copies(name, tmp_path):
    stored, output = STORED_0_2 / name / "release", tmp_path / "out"
    with rendered() as calls, brief_nonlinear():
        command("release", STORED_0_2 / name / "project.toml", "-o", output, "--templates", COPIES)
    assert {template.name for template, _ in calls if Path(template.filename).parent == COPIES} >= RENDERED[name]
    before, manifest = read_json(stored / "manifest.json"), read_json(output / "manifest.json")
    assert manifest["options"].items() >= before["options"].items()
    assert all(entry in manifest["inputs"] for entry in before["inputs"] if not entry["file"].endswith(".j2"))
    assert set(manifest["outputs"]) >= set(before["outputs"])
    regressions = fetcard.diff(stored, output).regressions
    assert not [text for text in regressions if "nonlinear card" not in text], "that one has another form now"
    assert f"<title>{fetcard.load_model(stored).name}: PASS" in (output / "report.html").read_text(encoding="utf-8")

"""What `check` takes for a change in a release that had failed already."""

import json
import shutil

import pytest

import fetcard
from fetcard.export.environment import BUNDLED
from fetcard.pipeline import manifest


@pytest.fixture(scope="module")
def failed(measured, tmp_path_factory):
    """A cold point whose SPICE card has gain, and whose Touchstone card is not its model either."""
    templates = tmp_path_factory.mktemp("templates")
    for name, old, new in (
        ("spice.lib.j2", ".ends", "Gbad d s g s 0.05\n.ends"),
        ("touchstone.point.s2p.j2", " RI ", " MA "),
    ):
        (templates / name).write_text((BUNDLED / name).read_text().replace(old, new))
    options = {"name": "dut", "topology": "classic", "format": ["touchstone", "touchstone2"], "templates": templates}
    return fetcard.release(measured, tmp_path_factory.mktemp("failed") / "out", **options)


@pytest.fixture(params=["with codes", "without codes"])
def folder(request, failed, tmp_path):
    """A copy of it; without codes it has the shape of a release by fetcard 0.1.0."""
    copy = shutil.copytree(failed.folder, tmp_path / "out")
    if request.param == "without codes":
        stored = json.loads((copy / "verification.json").read_text())
        for entry in (stored, *stored["points"]):
            del entry["diagnostics"]
        (copy / "verification.json").write_text(json.dumps(stored))
    return copy


def problems(folder):
    """With the hashes renewed, so that only the simulation can find a change."""
    content = manifest.read_manifest(folder) | {"outputs": manifest.digests(folder)}
    (folder / "manifest.json").write_text(json.dumps(content | {"seal": manifest.seal(content)}))
    return fetcard.check(folder).problems


def test_failures_have_codes_beside_their_sentences(failed):
    stored = json.loads((failed.folder / "verification.json").read_text())
    point = next(point for point in stored["points"] if point["id"] == "pinched")
    assert {d["code"] for d in point["diagnostics"]} == {
        "limit_exceeded",
        "not_passive",
        "not_reciprocal",
        "model_mismatch",
        "read_back_mismatch",
    }
    assert [(d["points"], d["text"]) for d in point["diagnostics"]] == [(["pinched"], x) for x in point["failures"]]
    assert json.loads(json.dumps(failed.verification.to_json())) == stored


def test_a_reported_failure_is_no_change_however_it_was_worded(folder):
    stored = json.loads((folder / "verification.json").read_text())
    for point in stored["points"]:
        point["failures"] = ["other words"] * len(point["failures"])
        for diagnostic in point.get("diagnostics", []):
            diagnostic["text"] = "other words"
    (folder / "verification.json").write_text(json.dumps(stored))
    assert problems(folder) == []


def test_the_same_failure_in_another_format_is_a_change(folder):
    card = folder / "touchstone2" / "hot0.ts"
    card.write_text(card.read_text().replace(" RI ", " MA "))
    (problem,) = problems(folder)
    assert problem.startswith("hot0: touchstone2: the card differs")


def test_another_kind_of_failure_is_a_change(folder):
    card = folder / "spice" / "dut.lib"
    card.write_text(card.read_text().replace("Gbad", "Cbad g s -1e-11\nGbad", 1))
    (problem,) = problems(folder)
    assert problem.startswith("pinched: unstable pole")

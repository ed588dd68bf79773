"""The model files, project file and release that 0.1.0 stored open whole."""

import hashlib

import pytest
import skrf

import fetcard
from compatibility.common import FIXTURES, FORMATS, command, largest_difference, leaves, read_json
from support import devices, nodal
from support.running import contents

STORED = FIXTURES / "format-1"
RELEASE = STORED / "release"
models = pytest.mark.parametrize("path", [RELEASE / "model.json", STORED / "switch.json"], ids=["fet", "switch"])
DIGESTS = {
    "format-1": "6859ce3ff302c85ce640ac458b83985cf15d2d0c03b7bb0544be87e396ec1688",
    "interface-0.1.0": "2a6b3405f993a114520659a46c679ee9c14923174fc138a42b8022ce98242a2e",
    "format-1-0.2.0": "10218557ecde0d178f41f4f389a7f467bbb939053eb4b688dcc712de0df08262",
    "interface-0.2.0": "a47e008526e2f9a909f45b7e49be199f32b3ad223ef4732ccf9d9bf975e7763b",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_fixtures_are_as_they_were_written(name):
    """They stand for files that users hold. If this fails, restore the fixture and leave the digest."""
    files = sorted(contents(FIXTURES / name).items())
    listing = "".join(f"{hashlib.sha256(data).hexdigest()} {path}\n" for path, data in files)
    assert hashlib.sha256(listing.encode()).hexdigest() == DIGESTS[name]


def true_s(stored, point, f):
    """What a stored point means, by a nodal analysis that shares no code with fetcard."""
    values = stored["extrinsic"] | point["elements"]
    if stored["device"] == "switch":
        return nodal.switch(f, values, stored["gates"])
    return nodal.fet(f, values, stored["pads"] == "outside")


@models
def test_every_key_and_value_survives_load_and_save(path, tmp_path):
    fetcard.load_model(path).save(tmp_path / "saved.json")
    assert set(leaves(read_json(path))) - set(leaves(read_json(tmp_path / "saved.json"))) == set()
    assert fetcard.load_model(tmp_path / "saved.json") == fetcard.load_model(path)


@models
def test_a_model_means_the_same(path):
    stored, model = read_json(path), fetcard.load_model(path)
    for point in stored["points"]:
        network = model.network(point["id"])
        assert largest_difference(network.s, true_s(stored, point, network.f)) < 1e-6


@models
def test_its_new_cards_mean_the_same_in_ngspice(path, tmp_path):
    stored, networks = read_json(path), []
    assert {card.parent.name for card in fetcard.export_cards(path, tmp_path, format=FORMATS)} == set(FORMATS)
    for point in stored["points"]:
        table = skrf.Network(tmp_path / "touchstone" / f"{point['id']}.s2p")
        s = true_s(stored, point, table.f)
        assert largest_difference(table.s, s) < 1e-6
        labels = {"vgs": point["bias"]["vgs"], "vds": point["bias"]["vds"], "role": point["role"]}
        networks.append(devices.network(table.f, s, point["id"], **labels))
    (library,) = (tmp_path / "spice").iterdir()
    found = fetcard.verify(library, networks, model=path)
    assert found.passed and len(found.points) == len(networks) and found.mean_error < 1e-3


@models
def test_a_model_does_not_differ_from_its_saved_copy(path, tmp_path):
    fetcard.load_model(path).save(tmp_path / "saved.json")
    difference = fetcard.diff(path, tmp_path / "saved.json", 0)
    assert (difference.regressions, difference.changes, difference.elements) == ([], [], [])
    assert len(difference.errors) == len(read_json(path)["points"])


def test_the_release_checks():
    found = fetcard.check(RELEASE)
    assert (found.problems, found.cards, found.release_passed) == ([], 3, True)


@pytest.mark.parametrize("card", ["spice/fixture.lib", "mdif/fixture.mdf"])
def test_its_cards_have_the_errors_that_it_recorded(card):
    recorded = {point["id"]: point["luo"] for point in read_json(RELEASE / "verification.json")["points"]}
    found = fetcard.verify(RELEASE / card, STORED / "project.toml")
    assert found.passed and {point.id for point in found.points} == set(recorded)
    for point in found.points:
        for name, luo in recorded[point.id].items():
            assert point.luo[name]["mean"] == pytest.approx(luo["mean"], abs=1e-4)


def test_the_project_runs_with_every_key(tmp_path):
    command("release", STORED / "project.toml", "-o", tmp_path / "out")
    model, stored = fetcard.load_model(tmp_path / "out"), fetcard.load_model(RELEASE)
    for name in ("name", "method", "topology", "pads", "fixed"):
        assert getattr(model, name) == getattr(stored, name)
    manifest, before = read_json(tmp_path / "out" / "manifest.json"), read_json(RELEASE / "manifest.json")
    assert manifest["options"].items() >= before["options"].items()
    assert manifest["inputs"] == before["inputs"] and set(manifest["outputs"]) >= set(before["outputs"])
    assert fetcard.diff(RELEASE, tmp_path / "out").passed

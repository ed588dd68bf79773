import json

import jsonschema
import pytest

import fetcard
from support.running import ROOT, cli

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"


def test_a_model_survives_its_file(released, tmp_path):
    released.model.save(tmp_path / "m.json")
    assert fetcard.load_model(tmp_path / "m.json") == released.model


def test_model_files_meet_the_published_schema(released, released_switch):
    schema = json.loads(cli("schema").stdout)
    assert schema == json.loads((ROOT / "docs" / "model.schema.json").read_text())
    for folder in (released.folder, released_switch.folder, FIXTURES / "release"):
        jsonschema.validate(json.loads((folder / "model.json").read_text()), schema)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda m: m.update(format=2), "format 2 is newer.*upgrade"),
        (lambda m: m.pop("extrinsic"), "extrinsic: Field required"),
        (lambda m: m["extrinsic"].update(Rgg=1), "Did you mean 'Rg'"),
        (lambda m: m["extrinsic"].update(Rg=float("nan")), "NaN"),
        (lambda m: m["points"][0].update(id="../up"), "cannot be used"),
        (lambda m: m["points"][0].update(subckt="a\n.control"), "cannot be used"),
        (lambda m: m["points"][0].update(grid=7), "grid"),
        (lambda m: m["points"][0]["elements"].pop("Cgs"), "lacks Cgs"),
        (lambda m: m["points"].append(m["points"][0]), "same id"),
        (lambda m: m["points"].clear(), "no points"),
    ],
)
def test_a_damaged_model_is_refused(edit, cause, tmp_path):
    stored = json.loads((FIXTURES / "release" / "model.json").read_text())
    edit(stored)
    (tmp_path / "m.json").write_text(json.dumps(stored))
    with pytest.raises(fetcard.InputError, match=cause):
        fetcard.load_model(tmp_path / "m.json")

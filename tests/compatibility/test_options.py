"""Every option of 0.1.0 has its effect as a Python keyword, as a flag and as a key of a project file."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf

import fetcard
from compatibility.common import (
    CLASSIC,
    FORMATS,
    SWITCH,
    command,
    flags,
    read_json,
    small_fet,
    small_switch,
    spoiled,
)
from support import devices

ways = pytest.mark.parametrize("way", ["keywords", "flags", "project"])


def project(folder, inputs, **options):
    lines = [f"{name.replace('_', '-')} = {json.dumps(value, default=str)}" for name, value in options.items()]
    (folder / "job.toml").write_text("\n".join([f"inputs = {json.dumps([str(inputs)])}", *lines]))
    return folder / "job.toml"


def release(way, inputs, output, **options):
    if way == "keywords":
        assert fetcard.release(inputs, output, **options).passed
    elif way == "flags":
        command("release", inputs, "--output", output, *flags(**options))
    else:
        command("release", project(output.parent, inputs, output=output.name, **options))
    return [read_json(output / f"{name}.json") for name in ("model", "verification", "manifest")]


def verify(way, card, inputs, folder, **options):
    if way == "keywords":
        return fetcard.verify(card, inputs, **options).to_json()
    arguments = [inputs, *flags(**options)] if way == "flags" else [project(folder, inputs, **options)]
    return json.loads(command("verify", card, *arguments, "--json"))


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Measurements that need every reading option: behind a fixture, reversed, with a spike and a wrong role."""
    folder, device = tmp_path_factory.mktemp("awkward"), spoiled(small_fet(), "hot8")
    jw = 2j * np.pi * device.f[:, None, None]
    shunt, series = jw * np.diag([30e-15, 20e-15]), np.diag([2.0, 1.0]) + jw * np.diag([40e-12, 25e-12])

    def probed(inner):
        return skrf.network.y2s(shunt + inner)[:, ::-1, ::-1]

    raw = devices.Device(device.f, device.extrinsic)
    for name, (s, labels, elements) in device.points.items():
        s = probed(np.linalg.inv(series + skrf.network.s2z(s)))
        s[device.f == 20e9] *= 0.3
        raw.add(name, s, elements, **labels, **({"role": "hot"} if name == "pinched" else {}))
    raw.write(folder / "raw")
    (folder / "open.s2p").write_text(devices.touchstone(device.f, probed(0)))
    (folder / "short.s2p").write_text(devices.touchstone(device.f, probed(np.linalg.inv(series))))
    reading = {
        "open": folder / "open.s2p",
        "short": folder / "short.s2p",
        "swap_ports": True,
        "band": "2GHz:36GHz",
        "exclude": ["20GHz", "29GHz:31GHz"],
        "role": ["pinched.s2p=pinched"],
    }
    kept = [f for f in device.f if 2e9 <= f <= 36e9 and f != 20e9 and not 29e9 <= f <= 31e9]
    assert 20e9 in device.f
    return folder / "raw", reading, device, kept


@ways
def test_the_options_of_a_fet_release(way, awkward, tmp_path):
    (inputs, reading, device, kept), out = awkward, tmp_path / "out"
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "ids.txt.j2").write_text("{{ points | map(attribute='id') | join(' ') }}")
    model, verification, manifest = release(
        way,
        inputs,
        out,
        **reading,
        name="q1",
        method="white",
        topology="classic+cpgd",
        pads="inside",
        fix=[f"Rg={device.extrinsic['Rg']}", "Cpgd=0.01fF"],
        format=FORMATS,
        plane="device",
        sweep="1GHz:50GHz:8",
        at=["vgs=-0.4,vds=2.5"],
        templates=tmp_path / "mine",
        model_version="7.1",
        limit=[2.5, "S21@2GHz:10GHz=1.5"],
        drop_failing=True,
        junit=tmp_path / "junit.xml",
    )
    points = {point["id"]: point for point in model["points"]}
    assert (model["name"], model["method"], model["pads"], model["refined"]) == ("q1", "white", "inside", True)
    assert model["fixed"] == pytest.approx({"Rg": device.extrinsic["Rg"], "Cpgd": 1e-17}, rel=1e-6, abs=0)
    assert "cpgd" in model["topology"]
    # The true device comes back only if the ports were exchanged and both dummies removed.
    for name in ("Lg", "Ld", "Rd"):
        assert model["extrinsic"][name] == pytest.approx(device.extrinsic[name], rel=0.1, abs=0)
    assert points["hot4"]["elements"]["gm"] == pytest.approx(device.points["hot4"][2]["gm"], rel=0.05)
    assert model["grids"][points["hot4"]["grid"]] == pytest.approx(kept)
    assert points["pinched"]["role"] == "pinched"
    assert [(p["bias"]["vgs"], p["bias"]["vds"]) for p in points.values() if p["leave_one_out"]] == [(-0.4, 2.5)]

    assert {path.name for path in out.iterdir()} >= {*FORMATS, "ids"}
    assert (out / "ids" / "q1.txt").read_text().split() == list(points)
    assert skrf.Network(out / "touchstone" / "hot4.s2p").f == pytest.approx(np.linspace(1e9, 50e9, 8))
    assert (manifest["plane"], manifest["model_version"]) == ("device", "7.1")
    assert "\nCpg " not in (out / "spice" / "q1.lib").read_text()

    assert "2.5" in verification["limits"] and "1.5" in verification["limits"]
    assert [point["id"] for point in verification["dropped"]] == manifest["dropped"] == ["hot8"]
    assert len(list(ElementTree.parse(tmp_path / "junit.xml").iter("testcase"))) >= len(points)


@ways
def test_the_options_of_a_switch_release(way, tmp_path):
    inputs, out = small_switch().write(tmp_path / "in"), tmp_path / "out"
    fetcard.release(inputs, out, name="earlier", no_refine=True, limit=50, **SWITCH)
    with pytest.raises(fetcard.InputError):
        fetcard.release(inputs, out, **SWITCH)
    model, _, _ = release(way, inputs, out, method="luo", no_refine=True, limit=50, force=True, **SWITCH)
    assert (model["name"], model["device"], model["gates"], model["refined"]) == ("in", "switch", 2, False)
    assert model["extrinsic"]["RG"] == 20e3


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """A library with sections, in which only `tt` holds a model's card. Its pins are in the order s, d, g."""
    folder = tmp_path_factory.mktemp("library")
    device = small_fet().only("pinched", "channel", "hot4")
    model = fetcard.extract_model(device.networks(), name="q", **CLASSIC)
    model.save(folder / "q.json")
    fetcard.export_cards(model, folder, format="spice")
    card, subckt = (folder / "spice" / "q.lib").read_text(), model.point("hot4").subckt
    wrapper = f".subckt wrapped n1 n2 n3\nX1 n3 n2 n1 {subckt}\n.ends\n"
    wrong = ".subckt wrapped n1 n2 n3\nR1 n3 n2 50\nR2 n2 n1 50\n.ends\n"
    (folder / "all.lib").write_text(f".lib ss\n{wrong}.endl\n.lib tt\n{card}{wrapper}.endl\n")
    return folder, device.only("hot4").write(folder / "hot")


@ways
def test_the_options_of_verify(way, library, tmp_path):
    folder, inputs = library
    options = {"subckt": "wrapped", "section": "tt", "pins": "gate=n3,drain=n2", "limit": 1}
    found = verify(way, folder / "all.lib", inputs, tmp_path, junit=tmp_path / "junit.xml", **options)
    assert found["passed"] and [point["subckt"] for point in found["points"]] == ["wrapped"]
    assert len(list(ElementTree.parse(tmp_path / "junit.xml").iter("testcase"))) == 1
    (tmp_path / "alone.lib").write_text((folder / "spice" / "q.lib").read_text())
    found = verify(way, tmp_path / "alone.lib", inputs, tmp_path, model=folder / "q.json")
    assert found["points"][0]["card_vs_model"] < 1e-6


def test_the_reading_options_of_load_inspect_and_convert(awkward, tmp_path):
    inputs, reading, device, kept = awkward
    assert json.loads(command("inspect", inputs, "--json"))["ports_look_swapped"]
    assert not json.loads(command("inspect", inputs, "--json", *flags(**reading)))["ports_look_swapped"]
    (tmp_path / "hot4.s2p").write_text("something else")
    command("convert", inputs, "-o", tmp_path, *flags(**reading), status=2)
    command("convert", inputs, "-o", tmp_path, "--force", *flags(**reading))
    as_values = {"band": (2e9, 36e9), "exclude": [20e9, (29e9, 31e9)], "role": {"pinched.s2p": "pinched"}}
    as_values |= {name: skrf.Network(reading[name]) for name in ("open", "short")}
    for dataset in (fetcard.load(tmp_path), fetcard.load(inputs, **reading | as_values)):
        points = {point.id: point for point in dataset.points}
        assert points["pinched"].role == "pinched"
        assert points["hot4"].s == pytest.approx(device.points["hot4"][0][np.isin(device.f, kept)], abs=1e-6)


def test_other_spellings_in_a_project(tmp_path):
    small_fet().only("pinched", "channel", "hot4").write(tmp_path / "in")
    (tmp_path / "job.toml").write_text(
        'input = "in"\nformats = "csv,mdif"\nno_refine = true\nlimit = 100\nmodel_version = 2\n'
        'fix = { Ls = "4pH", Rg = 2 }\n[roles]\n"channel0.s2p" = "open_channel"\n'
    )
    result = fetcard.release(tmp_path / "job.toml", tmp_path / "out")
    assert result.model.fixed == {"Ls": 4e-12, "Rg": 2} and not result.model.refined
    assert (result.folder / "csv").is_dir() and (result.folder / "mdif").is_dir()


@pytest.mark.parametrize("method", ["auto", "dambrine", "white", "lai", "liu", "parker"])
def test_each_method_is_still_known(method):
    draw = {"liu": devices.liu_device, "parker": devices.parker_hemt}.get(method, devices.mesfet)
    model = fetcard.extract_model(draw(0).networks(), method=method, no_refine=True)
    assert method in ("auto", model.method) and model.extrinsic["Lg"] > 0


def test_extract_export_and_diff(tmp_path):
    inputs, model = small_fet().write(tmp_path / "in"), tmp_path / "q.json"
    command("extract", inputs, "-o", model, *flags(name="q", **CLASSIC))
    command("export", model, "-o", tmp_path, *flags(format="touchstone", at="vgs=-0.4,vds=2.5", sweep="1G:4G:1G"))
    (card,) = (tmp_path / "touchstone").iterdir()
    assert skrf.Network(card).f == pytest.approx([1e9, 2e9, 3e9, 4e9])
    command("extract", inputs, "-o", tmp_path / "rough.json", "--no-refine")
    command("diff", model, tmp_path / "rough.json", status=1)
    command("diff", model, tmp_path / "rough.json", "--tolerance", 1000)


def test_the_small_commands(tmp_path):
    assert fetcard.__version__ in command("--version")
    assert "release" in command("-h") and "--limit" in command("release", "--help")
    assert "ngspice" in command("doctor")
    assert "extrinsic" in json.loads(command("schema"))["properties"]
    start = ["init", small_switch().write(tmp_path / "in"), "-o", tmp_path / "job.toml"]
    command(*start)
    command(*start, status=2)
    command(*start, "--force")
    assert fetcard.load(tmp_path / "job.toml").is_switch
    command("demo", "--switch", "--force", "-o", tmp_path / "demo")
    assert fetcard.load_model(tmp_path / "demo" / "model.json").device == "switch"


@pytest.mark.slow
def test_where_a_batch_runs(tmp_path):
    from distributed import LocalCluster

    inputs = small_switch().write(tmp_path / "die")
    command("batch", inputs, "-o", tmp_path / "local", "--jobs", 1, *flags(**SWITCH))
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        command("batch", inputs, "-o", tmp_path / "dask", "--scheduler", cluster.scheduler_address, *flags(**SWITCH))
    assert [read_json(tmp_path / name / "batch.json")["yield"] for name in ("local", "dask")] == [100, 100]

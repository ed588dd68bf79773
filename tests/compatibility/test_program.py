"""A user's program, written against 0.1.0. It uses each public name, and passes each argument by its name."""

import dataclasses
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import skrf

import fetcard
from compatibility.common import CLASSIC, S_PARAMETERS, largest_difference, read_json, small_fet, spoiled
from support import nodal

DEVICE = small_fet().only("pinched", "channel", "hot0", "hot4")
TRUE_S, _, TRUE_ELEMENTS = DEVICE.points["hot4"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return DEVICE.write(tmp_path_factory.mktemp("program") / "wafer1")


@pytest.fixture(scope="module")
def result(inputs):
    return fetcard.release(inputs=inputs, output=str(inputs.parent / "out"), **CLASSIC)


def test_load(inputs):
    dataset = fetcard.load(inputs=str(inputs))
    assert isinstance(dataset, fetcard.Dataset)
    assert (dataset.name, dataset.is_switch, dataset.notices) == ("wafer1", False, [])
    assert inputs / "hot4.s2p" in dataset.files and isinstance(dataset.reference_plane, str)
    point = next(point for point in dataset.points if point.id == "hot4")
    assert isinstance(point, fetcard.Measurement)
    assert (point.source, point.role, point.noise) == ("hot4.s2p", "hot", None) and point.format != "network"
    assert (point.bias.vgs, point.bias.vds, point.bias.ig, point.bias.id) == (-0.3, 3, None, None)
    assert point.bias.voltages == (-0.3, 3) and "-0.3" in str(point.bias)
    assert point.f == pytest.approx(DEVICE.f) and point.s == pytest.approx(TRUE_S)
    assert point.network().s == pytest.approx(TRUE_S)


def test_a_dataset_built_by_position(inputs):
    loaded = fetcard.load(inputs)
    points = [fetcard.Measurement(p.id, p.source, p.f, p.s, p.bias, p.role, "network", None) for p in loaded.points]
    model = fetcard.extract_model(fetcard.Dataset("mine", points, [], ["my own note"], "my plane"), **CLASSIC)
    assert (model.name, model.reference_plane) == ("mine", "my plane") and "my own note" in model.notices
    assert model.point("hot4").elements["gm"] == pytest.approx(TRUE_ELEMENTS["gm"], rel=0.03)


def test_extract_model(tmp_path):
    model = fetcard.extract_model(inputs=DEVICE.networks(), name="q", fix={"Ls": DEVICE.extrinsic["Ls"]}, **CLASSIC)
    assert isinstance(model, fetcard.Model)
    assert (model.name, model.device, model.topology, model.pads, model.gates) == ("q", "fet", "classic", "inside", 1)
    assert model.format >= 1 and model.refined and model.fetcard == fetcard.__version__
    assert model.method in ("dambrine", "white", "lai", "liu", "parker") and model.reasons["method"]
    assert list(model.fixed) == ["Ls"] and model.published["Lg"] > 0
    for name, true in DEVICE.extrinsic.items():
        assert model.extrinsic[name] == pytest.approx(true, rel=0.1, abs=0), name
    assert 0 < model.uncertainty["Lg"] < 0.1 * model.extrinsic["Lg"]
    series = model.plots[0].series[0]
    assert len(series.x) == len(series.y) > 0

    point = model.point(point_id="hot4")
    assert isinstance(point, fetcard.Point)
    assert (point.role, point.bias.voltages, point.leave_one_out) == ("hot", (-0.3, 3), None)
    for name, true in TRUE_ELEMENTS.items():
        assert point.elements[name] == pytest.approx(true, rel=0.1, abs=0), name
    assert point.uncertainty["gm"] > 0 and model.grids[point.grid] == pytest.approx(DEVICE.f)
    assert set(point.luo) == S_PARAMETERS and point.luo["S21"]["mean"] <= point.luo["S21"]["max"] < 1
    assert np.median(point.traces["gm"]) == pytest.approx(TRUE_ELEMENTS["gm"], rel=0.05)

    assert largest_difference(model.network("hot4").s, TRUE_S) < 0.01
    network = model.network(point=point, frequencies=[1e9, 60e9])
    assert isinstance(network, skrf.Network)
    assert largest_difference(network.s, nodal.fet(network.f, model.extrinsic | point.elements)) < 1e-6
    model.save(path=str(tmp_path / "q.json"))
    assert fetcard.load_model(path=str(tmp_path / "q.json")) == model


def test_a_model_built_by_position_is_exported_and_verified(result, tmp_path):
    bias = type(result.model.points[0].bias)(-0.3, 3.0, None, None)
    point = fetcard.Point("p", "p.s2p", "hot", "mine_p", bias, TRUE_ELEMENTS, dict.fromkeys(TRUE_ELEMENTS), 0)
    extrinsic, grids = DEVICE.extrinsic, [DEVICE.f.tolist()]
    model = fetcard.Model(1, "mine", "classic", "white", extrinsic, dict.fromkeys(extrinsic), [point], grids, "fet")
    assert largest_difference(model.network().s, nodal.fet(DEVICE.f, extrinsic | TRUE_ELEMENTS)) < 1e-6
    paths = fetcard.export_cards(model=model, output=tmp_path, sweep=(1e9, 10e9, 4), limit=3)
    assert set(paths) >= {tmp_path / "spice" / "mine.lib", tmp_path / "touchstone" / "p.s2p"}
    verification = fetcard.verify(card=tmp_path / "spice" / "mine.lib", inputs=DEVICE.only("hot4").networks()[0])
    assert verification.passed and verification.mean_error < 0.5


def test_an_edited_model_keeps_the_edit(result, tmp_path):
    edited = dataclasses.replace(result.model, notices=["checked"], extrinsic=result.model.extrinsic | {"Rg": 9.0})
    edited.save(tmp_path / "edited.json")
    loaded = fetcard.load_model(tmp_path / "edited.json")
    assert (loaded.notices, loaded.extrinsic["Rg"]) == (["checked"], 9.0)


def test_release(result, inputs):
    assert isinstance(result, fetcard.Release) and result.passed is True
    assert result.folder == inputs.parent / "out" and result.model == fetcard.load_model(result.folder)
    for name in ("report.html", "spice/wafer1.lib", "testbench/wafer1.cir", "touchstone/hot4.s2p"):
        assert (result.folder / name).is_file()
    verification = result.verification
    assert isinstance(verification, fetcard.Verification)
    assert verification.passed and 0 < verification.mean_error < 0.5 and verification.dropped == []
    assert verification.ngspice and "3" in verification.limits and 0 <= verification.common_residual <= 100
    assert verification.to_json() == read_json(result.folder / "verification.json")
    point = next(point for point in verification.points if point.id == "hot4")
    assert (point.passed, point.failures, point.subckt) == (True, [], result.model.point("hot4").subckt)
    assert point.worst == max(point.luo[name]["mean"] for name in S_PARAMETERS)
    assert point.card_vs_model < 1e-6 and max(point.read_back.values()) < 1e-6
    assert point.checks and False not in point.checks.values() and point.passing_band is None
    assert largest_difference(point.s, TRUE_S) < 0.01

    again = fetcard.Verification(verification.points, "3%", "39", None, ["a note"], [])
    assert again.to_json()["notices"] == ["a note"] and fetcard.Release(result.folder, result.model, again).passed


def test_a_failed_gate_raises_nothing_and_diff_sees_it(result, tmp_path):
    worse = fetcard.release(spoiled(DEVICE, "hot0").networks(), tmp_path / "worse", **CLASSIC)
    (failed,) = [point for point in worse.verification.points if not point.passed]
    assert not worse.passed and failed.id == "hot0" and isinstance(failed.failures[0], str)
    difference = fetcard.diff(old=result.folder, new=worse.folder, tolerance=1.0)
    assert not difference.passed and all("hot0" in text for text in difference.regressions)
    assert any("wafer1" in text for text in difference.changes)
    error = next(error for error in difference.errors if error.id == "hot0")
    assert error.old < 3 < error.new
    gm = next(change for change in difference.elements if change.name == "gm")
    assert (gm.unit, gm.old) == ("S", result.model.point(gm.point).elements["gm"]) and gm.new != gm.old
    assert fetcard.diff(worse.folder, result.folder).passed


def test_check(result, tmp_path):
    found = fetcard.check(folder=result.folder)
    assert (found.passed, found.release_passed, found.problems, found.cards) == (True, True, [], len(DEVICE.points))
    assert found.files == len(read_json(result.folder / "manifest.json")["outputs"])
    copy = shutil.copytree(result.folder, tmp_path / "copy")
    (copy / "report.html").unlink()
    found = fetcard.check(copy)
    assert not found.passed and "report.html" in found.problems[0]


def test_compare(inputs):
    found = {each.method: each for each in fetcard.compare(inputs=inputs, topology="classic", fix={"Rg": 2})}
    assert set(found) >= {"dambrine", "white", "lai", "liu", "parker"}
    white = found["white"]
    assert white.skipped is None and white.pads in ("inside", "outside") and white.values["Lg"] > 0
    assert white.luo_refined < white.luo and all(isinstance(x, str) for x in white.unphysical + white.notes)
    pinched_alone = {each.method: each for each in fetcard.compare(DEVICE.only("pinched").networks(), no_refine=True)}
    assert isinstance(pinched_alone["dambrine"].skipped, str) and pinched_alone["dambrine"].luo is None
    assert pinched_alone["liu"].luo > 0 and pinched_alone["liu"].luo_refined is None


def test_batch(inputs, tmp_path):
    (tmp_path / "empty").mkdir()
    with ThreadPoolExecutor(1) as pool:
        first = fetcard.batch(devices=[inputs, tmp_path / "empty"], output=tmp_path / "out", executor=pool, **CLASSIC)
        second = fetcard.batch(inputs, tmp_path / "out", pool, **CLASSIC)
    assert (first.passed, first.yield_percent, first.folder) == (False, 50, tmp_path / "out")
    good, bad = first.devices
    assert (good.name, good.status, good.skipped, good.points, good.failing) == ("wafer1", "passed", False, 7, 0)
    assert good.mean_error < 0.5 and good.error is None and bad.status == "error" and bad.error
    assert second.passed and second.devices[0].skipped
    statistics = first.statistics
    assert statistics.typical == "wafer1" and "-0.3" in statistics.bias and statistics.notices == []
    lg = next(spread for spread in statistics.spreads if spread.name == "Lg")
    assert (lg.unit, lg.sigma, lg.outliers, lg.values) == ("H", 0, [], {"wafer1": lg.median})
    assert lg.median == pytest.approx(DEVICE.extrinsic["Lg"], rel=0.1, abs=0)
    assert (tmp_path / "out" / "batch.csv").is_file() and (tmp_path / "out" / "batch.html").is_file()


def test_errors(result, inputs, tmp_path, monkeypatch):
    for mistake in (
        lambda: fetcard.load(tmp_path / "absent.s2p"),
        lambda: fetcard.load(inputs, no_such_option=1),
        lambda: fetcard.extract_model(inputs, method="no such method"),
        lambda: result.model.point("absent"),
    ):
        with pytest.raises(fetcard.InputError) as caught:
            mistake()
        assert isinstance(caught.value, fetcard.FetcardError) and isinstance(caught.value, ValueError)
        assert caught.value.exit_status == 2
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "absent.so"))
    with pytest.raises(fetcard.SimulatorError) as caught:
        fetcard.check(result.folder)
    assert isinstance(caught.value, fetcard.FetcardError) and caught.value.exit_status == 3


def test_an_option_that_is_none_was_not_given(inputs):
    assert fetcard.load(inputs, band=None, open=None, swap_ports=None).points[0].f == pytest.approx(DEVICE.f)

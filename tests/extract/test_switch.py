import json

import pytest

import fetcard
from fetcard.model.blocks.switch import off_capacitance
from support import devices

CAPACITANCES = ("Cgs", "Cgd", "Cds", "Cgg")


def worst(result):
    return max(point.worst for point in result.verification.points)


@pytest.mark.parametrize("gates", [2, 3, 4])
def test_luos_table_2(data, tmp_path, gates):
    folder = data / "synthetic" / f"luo-switch-{gates}"
    truth, result = (
        json.loads((folder / "truth.json").read_text()),
        fetcard.release(folder, tmp_path / "out", gates=gates, gate_resistor="20k"),
    )
    off = result.model.point("off").elements
    assert [off[n] for n in (*CAPACITANCES, "Rds")] == pytest.approx(
        [truth["off"][n] for n in (*CAPACITANCES, "Rds")], rel=0.01, abs=0
    )
    assert result.model.figures["Ron"] == pytest.approx(truth["on"]["Rds"] + 1.2, rel=0.01)
    assert result.passed and worst(result) < 0.1


@pytest.mark.parametrize("seed", range(18))
def test_noisy_drawn_devices(seed):
    gates = seed % 6 + 1
    device = devices.switch(seed, gates).with_noise(1e-3, seed)
    model = fetcard.extract_model(device.networks(), gates=gates, gate_resistor=20e3)
    off, truth = model.point("off"), device.points["off"][2]
    assert [off.elements[n] for n in CAPACITANCES] == pytest.approx([truth[n] for n in CAPACITANCES], rel=0.05, abs=0)
    assert max(luo["mean"] for point in model.points for luo in point.luo.values()) < 3


def test_what_heavy_noise_hides_is_flagged():
    flagged = 0
    for seed in range(6):
        device = devices.switch(seed, 5).with_noise(3e-2, seed)
        off = fetcard.extract_model(device.networks(), gates=5, gate_resistor=20e3).point("off")
        for name in CAPACITANCES:
            flagged += off.uncertainty[name] is None
            assert off.uncertainty[name] is None or abs(off.elements[name] / device.points["off"][2][name] - 1) < 0.05
    assert flagged


@pytest.mark.parametrize("kept", [("on", "off"), ("on", "off", "open"), ("on", "off", "common")])
def test_missing_structures(tmp_path, kept):
    device = devices.switch(2, 3).with_noise(3e-4)
    result = fetcard.release(device.only(*kept).networks(), tmp_path / "out", gates=3, gate_resistor="20k")
    model, truth = result.model, device.extrinsic
    assert result.passed
    expected = {
        "Ron": truth["Rd"] + truth["Rs"] + device.points["on"][2]["Rds"],
        "Ld+Ls": truth["Ld"] + truth["Ls"],
    }
    expected["Coff"] = off_capacitance(device.points["off"][2], 3) + truth["Cdsp"] * ("open" not in kept)
    assert {name: model.figures[name] for name in expected} == pytest.approx(expected, rel=0.05, abs=0)
    assert (
        (model.point("off").uncertainty["Cgs"] is None)
        == ("common" not in kept)
        == ("no common-gate" in str(model.notices))
    )
    assert (model.uncertainty["Cdp"] is None) == ("open" not in kept) == ("no open" in str(model.notices))


@pytest.mark.parametrize("state", ["on", "off"])
def test_one_state_alone(tmp_path, state):
    result = fetcard.release(devices.switch(1, 2).only(state).networks(), tmp_path / "out", gates=2)
    assert result.passed and [point.id for point in result.model.points] == [state]


def test_a_single_gate_is_released_and_checked(tmp_path):
    assert fetcard.release(devices.switch(0, 1).networks(), tmp_path / "out", gates=1, gate_resistor="20k").passed
    assert fetcard.check(tmp_path / "out").passed


def test_luos_own_steps():
    device = devices.switch(3, 2)
    model = fetcard.extract_model(device.networks(), gates=2, gate_resistor="20k", no_refine=True)
    found, truth = model.extrinsic | model.point("off").elements, device.extrinsic | device.points["off"][2]
    names = (*CAPACITANCES, "Cdp", "Csp", "Cdsp")
    assert model.figures["Ld+Ls"] == pytest.approx(truth["Ld"] + truth["Ls"], rel=0.1, abs=0)
    assert [found[name] for name in names] == pytest.approx([truth[name] for name in names], rel=0.06, abs=0)


def test_exchanged_roles_are_refused(switch_inputs):
    with pytest.raises(fetcard.InputError, match="has the role on but does not measure so"):
        fetcard.extract_model(switch_inputs, role={"on.s2p": "off", "off.s2p": "on"})


def test_both_states_are_verified_with_their_figures(released_switch):
    on, off = released_switch.verification.points
    assert {"spice state=1", "touchstone", "touchstone2", "mdif"} == on.read_back.keys()
    assert off.read_back["spice state=0"] < 1e-6
    assert off.checks == {"stable": True, "passive": True, "reciprocal": True, "no_warnings": True}
    assert on.figures["measured"] == pytest.approx(on.figures["simulated"], abs=0.01)
    assert off.figures["measured"]["isolation_db"] == pytest.approx(
        -released_switch.model.network("off").s21.s_db.max(), abs=0.01
    )

"""The checks of a nonlinear card's physics, on small hand-written cards that each have one flaw."""

import json
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest
from compatibility.common import STORED_0_2

import fetcard
from fetcard.verification import codes
from fetcard.verification.physics import checks
from support import large_signal
from support.running import cli

pytestmark = pytest.mark.slow
CHANNEL = "0.03*(1+tanh(2*(v(g,s)+0.6)))*tanh(2*v(d,s))"
FLAWS = {
    codes.MAKES_ENERGY: "Gt 0 t g s 1\nLt t 0 1p\nGx d s t 0 -0.05",
    codes.REVERSE_CURRENT: "Gm 0 m VALUE={tanh(2*(v(g,s)+0.6))}\nRm m 0 1\nCm m 0 1u\n"
    "Gx d s VALUE={1m*tanh(2*v(d,s))*(tanh(2*(v(g,s)+0.6))-v(m))}",
    codes.NEGATIVE_GM: "Gx d s VALUE={-0.006*(1+tanh(6*(v(g,s)-0.4)))*tanh(2*v(d,s))}",
    codes.GM_RIPPLE: "Gx d s VALUE={5e-4*tanh(2*v(d,s))*(3"
    + "".join(f"+tanh(12*(v(g,s)+{volts}))" for volts in (0.9, 0.6, 0.3))
    + ")}",
    codes.UNSTABLE_BIAS: "Cx x s 1p\nGx x s VALUE={1m*v(x,s)*(0.3-v(g,s))}",
}


def card(folder, further="", channel=CHANNEL):
    """An Angelov current behind plain capacitors, with a series RC for its RF conductance."""
    lines = f"Gch d s VALUE={{{channel}}}\nCgs g s 0.3p\nCgd g d 40f\nRrf d rf 400\nCrf rf s 10n\n{further}"
    (folder / "card.lib").write_text(f".subckt fet g d s\n{lines}\n.ends\n")
    return folder / "card.lib"


def own_data(folder, gate_volts=(-1.2, 0.2), drain_volts=(5,)):
    return large_signal.swept(folder, folder / "card.lib", gate_volts, drain_volts, np.linspace(1e9, 20e9, 5), 0.0)


def test_a_sound_card_passes_although_its_series_rc_discharges_after_a_pulse(tmp_path):
    result = fetcard.verify(card(tmp_path), own_data(tmp_path))
    assert result.passed and result.physics["passed"] and result.physics["checks"].keys() == FLAWS.keys()
    assert result.physics["vgs"][0] < -2 and result.physics["vgs"][1] > 0.4 and result.physics["vds"] == [0, 5]


@pytest.mark.parametrize("code", FLAWS)
def test_a_card_that_equals_its_data_fails_for_its_flaw_under_any_limit(tmp_path, code):
    path, junit = card(tmp_path, FLAWS[code]), tmp_path / "junit.xml"
    result = fetcard.verify(path, own_data(tmp_path), nonlinear_limit=100, junit=junit)
    assert result.mean_error < 0.01 and all(point.passed for point in result.points)
    assert not result.passed and code in {failure.code for failure in result.failures}
    assert not result.physics["checks"][code]["passed"]
    assert ElementTree.parse(junit).find(f".//testcase[@name='{code}']/failure") is not None


def test_a_dc_output_conductance_that_heat_makes_negative_is_no_instability(tmp_path):
    heat = f"Gp 0 t VALUE={{{CHANNEL}*v(d,s)}}\nRt t 0 1\nCt t 0 1u"
    path = card(tmp_path, heat, f"40*{CHANNEL}/(1+20*abs(v(t)))")
    data = own_data(tmp_path, drain_volts=(1.0, 1.1))
    assert (data[-1].params["id"] - data[-2].params["id"]) / 0.1 < -1 / 50
    assert fetcard.verify(path, data).physics["checks"][codes.UNSTABLE_BIAS]["passed"]


def test_a_p_channel_card_is_tried_with_its_own_signs(tmp_path):
    path = card(tmp_path, channel="0.03*(1+tanh(2*(0.6-v(g,s))))*tanh(2*v(d,s))")
    result = fetcard.verify(path, own_data(tmp_path, (1.2, -0.2), (-5,)))
    assert result.passed and result.physics["vds"] == [-5, 0] and result.physics["vgs"][1] > 2


def test_a_model_of_one_bias_is_warned_of_unless_it_is_verified_as_one_for_all(tmp_path):
    path = card(tmp_path, FLAWS[codes.MAKES_ENERGY])
    data = own_data(tmp_path, (-0.5,))
    result = fetcard.verify(path, data)
    assert result.passed and not result.physics["passed"]
    assert any(d.code == codes.UNPHYSICAL_ELSEWHERE and "makes energy" in d.text for d in result.diagnostics)
    assert not fetcard.verify(path, data, nonlinear_limit=5).passed


def test_what_could_not_be_checked_is_said(tmp_path):
    result = fetcard.verify(card(tmp_path), own_data(tmp_path, drain_volts=(0,)))
    assert not result.physics["checks"] and "physics_unchecked" in {d.code for d in result.diagnostics}


def test_the_card_of_0_2_0_makes_energy_and_check_says_so_without_calling_it_changed():
    folder = STORED_0_2 / "nonlinear"
    printed = cli("verify", folder / "release/nonlinear/mesfet.lib", folder / "project.toml", "--json", status=1)
    result = json.loads(printed.stdout)
    assert all(point["passed"] for point in result["points"])
    assert not result["physics"]["checks"][codes.MAKES_ENERGY]["passed"]
    with mock.patch.object(checks, "_GATE_STEPS", 9):
        check = fetcard.check(folder / "release")
    assert check.passed and any("newer than this release" in text and "makes energy" in text for text in check.notices)

"""A block that fetcard does not have, defined here alone, is fitted, exported, drawn and verified in ngspice."""

import numpy as np
import pytest
import skrf

import fetcard
from fetcard.model.blocks.base import Block, Feature, Leg, Position, Terminals
from fetcard.model.cascade import PORT1, Branch, Chain
from fetcard.model.devices.fet import BLOCKS, FET
from fetcard.model.elements import CAPACITANCE, INDUCTANCE, Element
from fetcard.model.parts import Part, capacitor
from support import devices


class GateMatch(Block):
    """An L-section before the gate: a shunt capacitor at the pin, then a series inductor."""

    elements = (Element("Lm", INDUCTANCE, seeds=(10.0,)), Element("Cm", CAPACITANCE, seeds=(0.005,)))
    features = (Feature("gate_match", ("Lm", "Cm")),)
    connection, position = "cascaded", Position.OUTSIDE_LEADS + 1
    inner_nodes = Terminals("gm1", "", "")
    drawing = (Leg("port1", ("Lm",)),)

    def parts(self, v, site):
        yield from capacitor("Cm", (site.outer.port1, site.outer.common), v["Cm"])
        yield Part("Lm", "L", (site.outer.port1, site.inner.port1), v["Lm"])

    def closed_form(self, jw, v):
        z, y = jw * v["Lm"], jw * v["Cm"]
        partials = {"Lm": Chain(0, jw, 0, jw * y), "Cm": Chain(0, 0, jw, jw * z)}
        return [Branch(PORT1, Chain(1, z, y, 1 + z * y), partials)]


@pytest.fixture
def with_the_block():
    FET.use([*BLOCKS, GateMatch()])
    yield
    FET.use(BLOCKS)


def matched_device(henries, farads):
    """The section is put on by scikit-rf."""
    device = devices.phemt(2, (-0.4, -0.1), (2.0, 4.0), count=41, outside=True).with_noise(1e-5)
    medium = skrf.media.DefinedGammaZ0(device.networks()[0].frequency, z0=50)
    section = medium.shunt_capacitor(farads) ** medium.inductor(henries)
    networks = device.networks()
    for network in networks:
        network.s = (section**network).s
    return device, networks


@pytest.mark.parametrize("topology", ["auto", "gate_match"])
def test_a_new_block_is_fitted_exported_drawn_and_verified(with_the_block, tmp_path, topology):
    device, networks = matched_device(60e-12, 25e-15)
    result = fetcard.release(networks, tmp_path / "out", name="dut", topology=topology, pads="outside")
    assert result.model.topology == "classic+gate_match"
    assert result.model.extrinsic == pytest.approx(device.extrinsic | {"Lm": 60e-12, "Cm": 25e-15}, rel=0.01, abs=0)
    assert result.passed and result.verification.mean_error < 0.1
    assert max(point.card_vs_model for point in result.verification.points) < 1e-6
    assert "\nLm g gm1 " in (tmp_path / "out" / "spice" / "dut.lib").read_text()
    assert 'data-element="Lm"' in (tmp_path / "out" / "report.html").read_text()
    assert fetcard.check(tmp_path / "out").passed
    assert np.allclose(fetcard.load_model(tmp_path / "out").network("hot0").s, networks[5].s, atol=1e-3)


def test_without_the_block_its_name_is_refused():
    with pytest.raises(fetcard.InputError, match="no topology 'gate_match'"):
        fetcard.extract_model(matched_device(60e-12, 25e-15)[1], topology="gate_match")

"""The demo's devices. They are synthetic: computed from the values below, with seeded noise."""

from collections.abc import Mapping

import numpy as np

from fetcard.measure.measurement import Dataset, Measurement
from fetcard.model.arrays import Floats
from fetcard.model.bias import Bias, Role
from fetcard.model.cascade import evaluate
from fetcard.model.circuit import Circuit
from fetcard.model.devices.fet import FET
from fetcard.model.devices.switch import switch_circuit

FET_EXTRINSIC = {
    "Rg": 1.6,
    "Rd": 2.4,
    "Rs": 1.9,
    "Lg": 52e-12,
    "Ld": 44e-12,
    "Ls": 7e-12,
    "Cpg": 24e-15,
    "Cpd": 27e-15,
}
SWITCH_GATES, SWITCH_GATE_RESISTOR = 3, 15e3
#: The threshold voltage in volts, and the rms noise on each S-parameter, that of a good calibration.
_THRESHOLD, _NOISE = -0.95, 6e-4


def _measured(
    name: str,
    role: Role,
    bias: Bias,
    f: Floats,
    circuit: Circuit,
    values: Mapping[str, float],
    rng: np.random.Generator,
) -> Measurement:
    noise = rng.normal(0, _NOISE / np.sqrt(2), (len(f), 2, 4)).view(complex)
    return Measurement(name, f"{name}.s2p", f, evaluate(circuit, f, values) + noise, bias, role)


def _hot(vgs: float, vds: float) -> dict[str, float]:
    on = (1 + np.tanh(3.2 * (vgs + 0.55))) / 2
    return {
        "Cgs": 70e-15 + 190e-15 * on,
        "Cgd": 22e-15 + 34e-15 / vds,
        "Cds": 42e-15,
        "Ri": 2.3 - 0.9 * on,
        "gm": 0.105 * on * (1 - 0.25 * on**4) * np.tanh(1.3 * vds),
        "tau": 0.35e-12 + 0.13e-12 * vds,
        "gds": (1.2e-3 + 9e-3 * on) / vds**0.7,
    }


def demo_fet() -> Dataset:
    """A pHEMT of about 150 µm: four cold biases and thirty hot ones, to 40 GHz."""
    rng, f = np.random.default_rng(1), np.linspace(0.4e9, 40e9, 100)
    states: list[tuple[Role, float, float, dict[str, float]]] = [
        ("pinched", -2.0, 0.0, {"Cgs": 46e-15, "Cgd": 46e-15, "Cds": 36e-15, "gds": 2e-6})
    ]
    for vgs in (-0.1, 0.15, 0.4):
        channel = 2.4 / (vgs - _THRESHOLD)
        sides = {"Cgs": 150e-15, "Cgd": 150e-15, "Ri": channel / 6, "Rgd": channel / 6}
        states.append(("open_channel", vgs, 0.0, sides | {"Cds": 36e-15, "gds": 1 / channel}))
    states += [
        ("hot", vgs / 100, vds, _hot(vgs / 100, vds)) for vgs in range(-75, 1, 15) for vds in (1.0, 2.0, 3.0, 4.0, 5.0)
    ]
    return Dataset(
        "synthetic_phemt",
        [
            _measured(
                f"vgs{vgs:+.2f}_vds{vds:.0f}", role, Bias(vgs, vds), f, FET.circuit(), FET_EXTRINSIC | values, rng
            )
            for role, vgs, vds, values in states
        ],
    )


def demo_switch() -> Dataset:
    """A three-gate series switch with its test structures, to 20 GHz."""
    rng, f = np.random.default_rng(2), np.linspace(0.1e9, 20e9, 200)
    shared = {"Cdp": 19e-15, "Csp": 21e-15, "Cdsp": 2e-15, "Rdp": 2.5, "Rsp": 2.5, "Rd": 0.5, "Rs": 0.55}
    shared |= {
        "Ld": 45e-12,
        "Ls": 41e-12,
        "RG": SWITCH_GATE_RESISTOR,
        "Cds": 17e-15,
        "Cgg": 70e-15,
        "Rgs": 1.2,
        "Rgd": 1.2,
    }
    points = [_measured("open", "open", Bias(), f, switch_circuit(SWITCH_GATES, "open"), shared, rng)]
    states: list[tuple[Role, Role, float, dict[str, float]]] = [
        ("on", "common_gate_on", 0.0, {"Cgs": 1.7e-12, "Cgd": 1.7e-12, "Rds": 4.2}),
        ("off", "common_gate_off", -3.0, {"Cgs": 128e-15, "Cgd": 133e-15, "Rds": 120e3}),
    ]
    for own, grounded, vgs, values in states:
        for role, form in (
            (own, switch_circuit(SWITCH_GATES)),
            (grounded, switch_circuit(SWITCH_GATES, "common_gate")),
        ):
            points.append(_measured(role, role, Bias(vgs, 0.0), f, form, shared | values, rng))
    return Dataset("synthetic_switch", points)

"""A model's nonlinear card: its netlist, and what it should give at a bias."""

from collections.abc import Sequence

import numpy as np

from fetcard.core.errors import InputError
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.nonlinear.additive.netlist import Netlist, nonlinear_netlist
from fetcard.model.nonlinear.additive.parameters import Nonlinear
from fetcard.model.nonlinear.additive.small_signal import OperatingPoint, nonlinear_response, operating_point
from fetcard.model.nonlinear.noise import noise_waves
from fetcard.model.parameters import Model, Plane, circuit_of


def access_values(model: Model, plane: Plane = "probe") -> dict[str, float]:
    """The extrinsics of the card: unphysical ones are zero, and the device plane has no pads."""
    left_out = circuit_of(model).probe_only if plane == "device" else ()
    return {name: max(x, 0.0) for name, x in model.extrinsic.items() if name not in left_out}


def card_netlist(model: Model, plane: Plane = "probe") -> Netlist:
    """The parts and sources of the card."""
    top = max(grid[-1] for grid in model.grids)
    return nonlinear_netlist(_core(model), circuit_of(model), access_values(model, plane), top, model.temperature)


def nonlinear_at(
    model: Model, biases: Sequence[tuple[float, float, Floats]], plane: Plane = "probe"
) -> tuple[list[TwoPort], Floats]:
    """The S-parameters and the drain current at each Vgs, Vds and list of frequencies, from the closed form."""
    core, extrinsic = _core(model), access_values(model, plane)
    at = operating_point(core, extrinsic, *np.array([bias[:2] for bias in biases], float).T)
    alike, found = dict[bytes, list[int]](), dict[int, TwoPort]()
    for k, (_, _, f) in enumerate(biases):
        alike.setdefault(f.tobytes(), []).append(k)
    for rows in alike.values():
        own = OperatingPoint(*(x[rows] for x in at))
        found |= zip(rows, nonlinear_response(core, circuit_of(model), extrinsic, own, biases[rows[0]][2]), strict=True)
    return [found[k] for k in range(len(biases))], core.polarity * at.id


def _core(model: Model) -> Nonlinear:
    if model.nonlinear is None:
        raise InputError("the model has no nonlinear card; extract it with --nonlinear.")
    return model.nonlinear


def nonlinear_waves(model: Model, vgs: float, vds: float, f: Floats, plane: Plane = "probe") -> TwoPort:
    """The noise waves of the card at one bias, in kelvin, from the closed form."""
    core, extrinsic = _core(model), access_values(model, plane)
    at = operating_point(core, extrinsic, np.array([vgs]), np.array([vds]))
    return noise_waves(core, circuit_of(model), extrinsic, at, f, model.temperature)

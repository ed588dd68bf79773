"""Refuses a nonlinear core whose parts do not fit together, as after an edit by hand."""

from fetcard.core.errors import InputError
from fetcard.model.nonlinear.additive.parameters import BRANCHES, LAGS, NOISE_SOURCES, Nonlinear
from fetcard.model.nonlinear.functions import Axis

_POSITIVE = ("swing", "linear", "full", "knee", "span", "rounding")


def check_nonlinear(core: Nonlinear) -> None:
    """Raise unless a card can be written from it."""
    linear = ("Ggs", "Ggd", *(f"{kind}{name}2" for name in BRANCHES for kind in "Ct"))
    surfaces = [core.dc, core.rf, core.gds, *core.charges.values(), *core.lags.values(), *core.noise.values()]
    needs = {
        "capacitances for gs, gd and ds": core.capacitances.keys() == set(BRANCHES),
        "charges for gs and gd": core.charges.keys() == {"gs", "gd"},
        f"the lags {', '.join(LAGS)}": core.lags.keys() == set(LAGS),
        f"{', '.join(linear)}, none below zero": core.linear.keys() == set(linear) and min(core.linear.values()) >= 0,
        "a unit above zero for each noise source": core.noise.keys() == core.noise_units.keys() <= set(NOISE_SOURCES)
        and all(unit > 0 for unit in core.noise_units.values()),
        f"a corner, and a channel's {', '.join(_POSITIVE)}, above zero": core.corner > 0
        and core.channel.knee_rise >= 0
        and all(getattr(core.channel, name) > 0 for name in _POSITIVE),
        "diodes whose swing is not zero": all(diode.swing for diode in (*core.gate_source, *core.gate_drain)),
        "two voltages each for vgs and vds": len(core.vgs) == len(core.vds) == 2,
        "a width above zero and a weight for each step": all(
            _fits(one.gate, len(one.weights)) and all(_fits(one.drain, len(row)) for row in one.weights)
            for one in surfaces
        )
        and all(_fits(curve.axis, len(curve.weights)) for curve in core.capacitances.values()),
    }
    for what in (what for what, holds in needs.items() if not holds):
        raise InputError(f"the nonlinear card needs {what}.")


def _fits(axis: Axis, weights: int) -> bool:
    return len(axis.centres) == len(axis.widths) == weights - 1 and all(width > 0 for width in axis.widths)

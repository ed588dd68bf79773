"""Whether the parts of an additive core fit together."""

from fetcard.model.nonlinear.additive.parameters import BRANCHES, LAGS, AdditiveCore
from fetcard.model.nonlinear.additive.surfaces import Axis
from fetcard.model.nonlinear.form import NOISE_SOURCES


def additive_needs(core: AdditiveCore) -> dict[str, bool]:
    """What it needs for a card to be written from it, and whether it has each."""
    linear = ("Ggs", "Ggd", *(f"{kind}{name}2" for name in BRANCHES for kind in "Ct"))
    surfaces = [core.dc, core.rf, core.gds, *core.charges.values(), *core.lags.values(), *core.noise.values()]
    return {
        "capacitances for gs, gd and ds": core.capacitances.keys() == set(BRANCHES),
        "charges for gs and gd": core.charges.keys() == {"gs", "gd"},
        f"the lags {', '.join(LAGS)}": core.lags.keys() == set(LAGS),
        f"{', '.join(linear)}, none below zero": core.linear.keys() == set(linear) and min(core.linear.values()) >= 0,
        "a unit above zero for each noise source": core.noise.keys() == core.noise_units.keys() <= set(NOISE_SOURCES)
        and all(unit > 0 for unit in core.noise_units.values()),
        "a width above zero and a weight for each step": all(
            _fits(one.gate, len(one.weights)) and all(_fits(one.drain, len(row)) for row in one.weights)
            for one in surfaces
        )
        and all(_fits(curve.axis, len(curve.weights)) for curve in core.capacitances.values()),
    }


def _fits(axis: Axis, weights: int) -> bool:
    return len(axis.centres) == len(axis.widths) == weights - 1 and all(width > 0 for width in axis.widths)

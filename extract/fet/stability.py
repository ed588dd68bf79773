"""Keeps a fit from oscillating far above the band.

A fit that leaves Ri, Cds or the access resistances at zero has gain that never rolls off, and no
measurement objects. A transient run does. Such a fit is repeated with floors under those elements,
from ones that the band can hardly see up to ordinary values.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

from fetcard.extract.fet.fit import Fit, Values
from fetcard.extract.fet.proportions import RESISTANCES
from fetcard.extract.solver.effort import CONVERGED
from fetcard.model.arrays import TINY
from fetcard.model.twoport import Z0

#: Corner frequencies to try for one card, as multiples of the top of the band.
_CORNERS = (100, 30, 12, 5, 2)
#: The drain sees about this resistance far above the band.
_DRAIN_LOAD = Z0 / 5
#: One card's roll-off may raise its worst Luo error by this factor, or by these percentage points.
_ERROR_FACTOR, _ERROR_POINTS = 1.2, 0.5
#: Floors to try for the whole device, as shares of the ordinary resistances.
_SHARES = (0.25, 0.5, 1.0, 2.0)
#: An unstable card is of no use, so those floors may cost this many times the mean error.
_DEVICE_ERROR_FACTOR = 2.0

log = logging.getLogger(__name__)


def stable_cards(joint: Fit, finish: Callable[[Fit], Fit]) -> tuple[Fit, Fit]:
    """The joint fit and the cards that ``finish`` makes of it, as stable as they can be made."""
    first = _with_roll_offs(finish(joint))
    best = joint, *first
    for share in _SHARES:
        if not best[2]:
            break
        log.info("%d cards are unstable; keeping the resistances above %g of their ordinary values", best[2], share)
        refitted = replace(joint, floors=_ordinary(joint, share)).solved(CONVERGED)
        cards, unstable = _with_roll_offs(finish(refitted))
        if (
            unstable < best[2]
            and cards.errors().mean() <= _DEVICE_ERROR_FACTOR * first[0].errors().mean() + _ERROR_POINTS
        ):
            best = refitted, cards, unstable
    return best[:2]


def _ordinary(fit: Fit, share: float) -> Values:
    """Floors at a share of the usual resistances for this device's gm. A cold point's Ri has no usual value."""
    hot = fit.only(fit.rows("hot")).values()
    ohms = min(1 / (max(abs(values["gm"]) for values in hot) + TINY), Z0)
    names = [name for name in RESISTANCES if name != "Ri" or len(hot) == len(fit.points)]
    return {name: share * RESISTANCES[name][0] * ohms for name in names}


def _with_roll_offs(fit: Fit) -> tuple[Fit, int]:
    """The fit with each card made stable that cheaply can be with the extrinsics held, and how many are left."""
    left = 0
    for row in fit.unstable_rows():
        one = fit.only([row])
        most = max(_ERROR_FACTOR * (error := one.worst_errors()[0]), error + _ERROR_POINTS)
        if mended := next((t for t in _rolled_off(one) if t.worst_errors()[0] <= most and not t.unstable_rows()), None):
            fit = fit.with_rows([row], mended.local)
        left += not mended
    return fit, left


def _rolled_off(one: Fit) -> Iterator[Fit]:
    """A fit of one point, with ever higher floors under Ri, Cds or both."""
    cgs = one.values()[0]["Cgs"] + TINY
    for corner in _CORNERS:
        floors = {"Ri": 1 / (corner * one.omega * cgs), "Cds": 1 / (corner * one.omega * _DRAIN_LOAD)}
        for names in (("Ri",), ("Cds",), ("Ri", "Cds")):
            own = {name: max(floors[name], one.floors.get(name, 0.0)) for name in names}
            yield replace(one, floors={**one.floors, **own}).with_intrinsics_solved(CONVERGED)

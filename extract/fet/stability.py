"""Keeps a fit from oscillating far above the band.

A fit that leaves Ri or Cds at zero has gain that never rolls off, and no measurement objects. A
transient run does. Such a point is fitted again with a roll-off that the band can hardly see.
"""

from dataclasses import replace

from fetcard.extract.fet.fit import Fit
from fetcard.extract.solver.effort import CONVERGED
from fetcard.model.arrays import TINY
from fetcard.model.twoport import Z0

#: Corner frequencies to try, as multiples of the top of the band.
_CORNERS = (100, 30, 12, 5, 2)
#: The drain sees about this resistance far above the band.
_DRAIN_LOAD = Z0 / 5
#: A roll-off may raise the worst Luo error by this factor, or by these percentage points.
_ERROR_FACTOR, _ERROR_POINTS = 1.2, 0.5


def _with_roll_off(fit: Fit, hold_shared: bool) -> Fit | None:
    """A stable fit of one point, unless that costs too much error."""
    values, error = fit.shared | fit.local[0] | dict(fit.topology.fixed), fit.worst_errors()[0]
    for corner in _CORNERS:
        floors = {
            "Ri": 1 / (corner * fit.omega * max(values["Cgs"], TINY)),
            "Cds": 1 / (corner * fit.omega * _DRAIN_LOAD),
        }
        for names in (("Ri",), ("Cds",), ("Ri", "Cds")):
            held = {name: max(floors[name], values[name]) for name in names if name not in fit.topology.fixed}
            trial = replace(fit, topology=replace(fit.topology, fixed={**fit.topology.fixed, **held}))
            trial = trial.solved(CONVERGED, hold_shared=hold_shared)
            if not trial.unstable_rows() and trial.worst_errors()[0] <= max(
                _ERROR_FACTOR * error, error + _ERROR_POINTS
            ):
                return replace(trial, topology=fit.topology, local=[trial.local[0] | held])
    return None


def stabilised(fit: Fit) -> Fit:
    """The fit with every hot point made stable that cheaply can be. Verification fails the rest."""
    for row in fit.unstable_rows():
        # The extrinsics of a lone point are its own, so they may move too.
        if mended := _with_roll_off(fit.only([row]), hold_shared=len(fit.points) > 1):
            fit = replace(fit.with_rows([row], mended.local), shared=mended.shared)
    return fit

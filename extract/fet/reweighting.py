"""Iteratively reweighted least squares."""

from dataclasses import replace

from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.priors import access_priors
from fetcard.extract.solver.effort import CONVERGED, Effort

#: Each round that continues has halved the cost, so this many cover any start that is worth fitting.
MOST_ROUNDS = 6


def robustly_solved(fit: Fit, cold: ColdFetData, effort: Effort = CONVERGED, mean_error: bool = False) -> Fit:
    """Renew the weights and the priors, and fit again. Stops when a round no longer halves the cost."""
    for _ in range(MOST_ROUNDS):
        fit = fit.reweighted(mean_error)
        before = fit.residual()
        fit = replace(fit, priors=access_priors(cold, fit.extrinsic), systematic=float(before.systematic.sum()))
        fit = fit.solved(effort, warm=True)
        after = fit.residual()
        if 2 * after.cost.sum() > before.cost.sum() and 2 * after.systematic.sum() >= fit.systematic:
            break
    return fit

"""Lowers the worst of a card's four Luo errors, on the cards that fit worst."""

from dataclasses import replace

import numpy as np

from fetcard.extract.fet.first_fit import SUBSET_FREQUENCIES
from fetcard.extract.fet.fit import Fit
from fetcard.extract.solver.effort import SCREENING
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Iterate, Prior
from fetcard.extract.solver.weights import luo_errors
from fetcard.model.arrays import TINY
from fetcard.model.twoport import USUAL_LIMIT, luo_error

#: A card with a Luo error above this, in percent, is refitted; the result is kept if the error falls below this share.
REFIT_ABOVE, CLEARLY_BETTER = 0.87 * USUAL_LIMIT, 0.97
#: Doubling an element adds this share of the cost, which keeps the card near the joint fit.
STIFFNESS = 0.01
#: Floors under the weight of an S-parameter and under the error at a frequency, so that no weight runs away.
LEAST_EMPHASIS, LEAST_MISS = 0.02, 0.3
ROUNDS = 5


def with_worst_errors_lowered(fit: Fit) -> Fit:
    """The fit with its worst cards refitted, each with time constants of its own."""
    errors = fit.worst_errors()
    rows = np.flatnonzero(errors > REFIT_ABOVE).tolist()
    if not rows:
        return fit
    part = replace(fit.only(rows), topology=replace(fit.topology, own_times=True))
    part = replace(part, points=[point.decimated(4 * SUBSET_FREQUENCIES) for point in part.points])
    part = _lawson(part.unweighted())
    before, after = fit.only(rows).errors(), replace(part, points=fit.only(rows).points).errors()
    worst, cheap = after.max(axis=(1, 2)), after.mean(axis=(1, 2)) <= before.mean(axis=(1, 2))
    better = np.flatnonzero((worst < CLEARLY_BETTER * errors[rows]) & (cheap | (worst < USUAL_LIMIT))).tolist()
    return replace(fit.with_rows([rows[k] for k in better], [part.local[k] for k in better]), topology=part.topology)


def _lawson(fit: Fit) -> Fit:
    """Lawson's iteration: each round gives more weight to the S-parameter with the largest error."""
    problem, start = fit.problem()
    count, n = start.local.shape
    stiffness = STIFFNESS * fit.residual().cost[:, None] / (np.abs(start.local) + problem.scale[:n]) ** 2
    problem = replace(problem, prior=Prior.on_local(problem, start.local, stiffness))
    iterate, best, least, emphasis = start, start.local.copy(), np.full(count, np.inf), np.ones((count, 2, 2))
    for round_number in range(ROUNDS + 1):
        simulated = problem.simulate(iterate)
        errors = luo_errors(fit.points, simulated)
        worst = errors.max(axis=(1, 2))
        best[worst < least], least = iterate.local[worst < least], np.minimum(worst, least)
        if round_number < ROUNDS:
            emphasis = emphasis * np.sqrt(errors / worst[:, None, None] + LEAST_EMPHASIS)
            emphasis /= np.sqrt(np.mean(emphasis**2, axis=(1, 2), keepdims=True))
            weights = []
            for point, s, factor in zip(fit.points, simulated, emphasis, strict=True):
                miss = luo_error(s, point.s)
                weights.append(point.weight * factor / np.sqrt(LEAST_MISS + miss / (miss.mean(axis=0) + TINY)))
            iterate = solve(problem.reweighted(weights), iterate, SCREENING, hold_shared=True).iterate
    return fit.at(problem, Iterate(start.shared, best))

"""Draws each weakly seen intrinsic towards its neighbours in bias, as far as its own data allow."""

from dataclasses import replace

import numpy as np

from fetcard.extract.fet.bias_plane import nearest, places
from fetcard.extract.fet.fit import Fit
from fetcard.extract.solver.covariance import INDEPENDENT_VALUES
from fetcard.extract.solver.effort import ROUGH
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Iterate, Prior, Problem
from fetcard.model.arrays import Floats, Indices
from fetcard.model.devices.fet import FET

#: A bias has four neighbours on a grid. With fewer hot biases than the second number, all are neighbours of all.
NEIGHBOURS, FEWEST_BIASES = 4, 6
#: An element may differ from its neighbours by this share of their value, and this share of its typical size.
STEP_OF_VALUE, STEP_OF_TYPICAL = 0.1, 0.02
#: The prior is Student's t with these degrees of freedom, so that a real step in an element survives.
DEGREES_OF_FREEDOM = 4


def smoothed(fit: Fit) -> Fit:
    """The fit with its hot points smoothed over the bias plane."""
    hot = fit.rows("hot")
    if len(hot) < FEWEST_BIASES or any(fit.points[k].measurement.bias.voltages is None for k in hot):
        return fit
    part = fit.only(hot).with_own(())
    problem, iterate = part.problem()
    where, residual = places(part.points), part.residual()
    around = nearest(where, where, NEIGHBOURS + 1)[:, 1:]
    # Neighbours share most of the systematic residual, so only a part of it counts as a bias's own error.
    variance = residual.noise_variance + residual.systematic / (NEIGHBOURS * INDEPENDENT_VALUES)
    for _ in range(2):  # The second pass sees neighbours that are already smooth.
        smoothing = replace(problem, prior=_towards_neighbours(problem, iterate, around, variance))
        iterate = solve(smoothing, iterate, ROUGH, hold_shared=True).iterate
    return fit.with_rows(hot, part.at(problem, iterate).local)


def _towards_neighbours(problem: Problem, iterate: Iterate, around: Indices, variance: Floats) -> Prior:
    centre = np.median(iterate.local[around], axis=1)
    away, typical = iterate.local - centre, problem.scale[: len(problem.local)]
    usual = 2 * np.median(np.abs(away), axis=0) + STEP_OF_VALUE * np.abs(centre) + STEP_OF_TYPICAL * typical
    weak = np.array([not FET.elements[p.name].prominent for p in problem.local])
    return Prior.on_local(problem, centre, weak * variance[:, None] / (usual**2 + away**2 / DEGREES_OF_FREEDOM))

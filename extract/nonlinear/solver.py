"""Levenberg–Marquardt on dense normal equations, with a penalty that weighs as much as the misfit that is left."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fetcard.extract.solver.damping import FAILED, GOOD, Schedule, Step, descend
from fetcard.extract.solver.effort import Effort
from fetcard.model.arrays import Floats

#: The damping, as a share of each diagonal: at first, and the most that is worth another step after a failed one.
_FIRST_DAMPING, _MOST_DAMPING = 1e-3, 1e5
_SCHEDULE = Schedule(good=0.15, failed=6.0)
#: A diagonal below this share of the mean is raised to it, so that a weight that nothing sees stays where it is.
_LEAST_DIAGONAL = 1e-9


class Quadratic(NamedTuple):
    """A sum of squares near some weights: its value, Jᵀr and JᵀJ."""

    cost: float
    gradient: Floats
    hessian: Floats


#: Some weights, with the misfit and the penalty near them.
_State = tuple[Floats, Quadratic, Quadratic]


def minimised(
    misfit: Callable[[Floats], Quadratic],
    penalty: Callable[[Floats], Quadratic],
    x: Floats,
    floor: float,
    effort: Effort,
) -> Floats:
    """The weights that minimise ln(misfit + floor) + penalty.

    So exact data are followed closely, and rough data smoothly, with no weight to choose.
    """
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    def try_step(state: _State, damping: Floats) -> Step[_State]:
        x, data, prior = state
        level = data.cost + floor
        hessian, gradient = data.hessian / level + prior.hessian, data.gradient / level + prior.gradient
        diagonal = np.maximum(np.diag(hessian), _LEAST_DIAGONAL * np.diag(hessian).mean())
        try:
            step = -cho_solve(cho_factor(hessian + np.diag(damping * diagonal)), gradient)
        except (LinAlgError, ValueError):
            step = np.zeros_like(x)
        with np.errstate(all="ignore"):
            new_data, new_prior = misfit(x + step), penalty(x + step)
            gain = np.log(level / (new_data.cost + floor)) + prior.cost - new_prior.cost
        if gain > 0:
            return Step((x + step, new_data, new_prior), GOOD, finished=gain < effort.tolerance)
        return Step(state, FAILED, finished=bool(damping * _SCHEDULE.failed > _MOST_DAMPING))

    start = x, misfit(x), penalty(x)
    (weights, _, _), _ = descend(try_step, start, np.array(_FIRST_DAMPING), _SCHEDULE, effort.iterations)
    return weights


def squares(residual: Floats, jacobian: Floats) -> Quadratic:
    """The sum of squares of a residual."""
    return Quadratic(float(residual @ residual), jacobian.T @ residual, jacobian.T @ jacobian)


def quadratic_form(matrix: Floats, x: Floats) -> Quadratic:
    """xᵀ·matrix·x."""
    return Quadratic(float(x @ (gradient := matrix @ x)), gradient, matrix)

"""Levenberg–Marquardt on dense normal equations, with a penalty that weighs as much as the misfit that is left."""

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from fetcard.extract.solver.damping import FAILED, FAIR, GOOD, POOR, Schedule, Step, descend
from fetcard.extract.solver.effort import Effort
from fetcard.model.arrays import Floats

_FIRST_DAMPING = 1.0
_SCHEDULE = Schedule(good=0.3, poor=1.5, failed=4.0, least=1e-9)
#: A step is good, or fair, if it gains this share of what the normal equations promised.
_GOOD_SHARE, _FAIR_SHARE = 0.6, 0.25
#: The gain is judged over so many steps: in a bent valley a single step can gain little long before the end.
_WINDOW = 15


class Quadratic(NamedTuple):
    """A sum of squares near some unknowns: its value, Jᵀr and JᵀJ."""

    cost: float
    gradient: Floats
    hessian: Floats


def squares(residual: Floats, jacobian: Floats) -> Quadratic:
    """The sum of squares of a residual."""
    return Quadratic(float(residual @ residual), jacobian.T @ residual, jacobian.T @ jacobian)


def summed(*terms: Quadratic) -> Quadratic:
    """Several sums of squares as one."""
    return Quadratic(*(reduce(add, parts) for parts in zip(*terms, strict=True)))


def objective(misfit: Quadratic, penalty: Quadratic, floor: float) -> Quadratic:
    """ln(misfit + floor) + penalty. So exact data are followed closely, and rough data smoothly."""
    level = misfit.cost + floor
    return summed(Quadratic(float(np.log(level)), misfit.gradient / level, misfit.hessian / level), penalty)


def minimised(near: Callable[[Floats], Quadratic], x: Floats, effort: Effort) -> Floats:
    """The unknowns at which an objective is least. They should all be of a size near one."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    costs: list[float] = []

    def try_step(state: tuple[Floats, Quadratic], damping: Floats) -> Step[tuple[Floats, Quadratic]]:
        x, (cost, gradient, hessian) = state
        costs.append(cost)
        finished = len(costs) > _WINDOW and costs[-_WINDOW] - cost < _WINDOW * effort.tolerance
        # Marquardt's whole diagonal lets an unknown that the data hardly see jump far, and Levenberg's none is slow.
        damped = hessian + np.diag(damping * np.sqrt(np.diag(hessian)))
        try:
            step = -cho_solve(cho_factor(damped), gradient)
        except (LinAlgError, ValueError):
            return Step(state, FAILED, finished)
        with np.errstate(all="ignore"):
            there = near(x + step)
        if not (there.cost < cost and np.isfinite(there.hessian).all()):
            return Step(state, FAILED, finished)
        share = (cost - there.cost) / -(2 * gradient @ step + step @ hessian @ step)
        return Step((x + step, there), GOOD if share > _GOOD_SHARE else FAIR if share > _FAIR_SHARE else POOR, finished)

    (x, _), _ = descend(try_step, (x, near(x)), np.array(_FIRST_DAMPING), _SCHEDULE, effort.iterations)
    return x

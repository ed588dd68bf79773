"""The Levenberg–Marquardt loop, which every fit shares.

A fit brings its own linear algebra, as a function that solves (JᵀJ + λ·D)·step = −Jᵀr, tries the step and grades
it. The loop owns λ: it lowers it towards Gauss–Newton after a good step, and raises it towards a short step down
the gradient after a bad one. λ is an array, so that the independent parts of a fit can each have their own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fetcard.model.arrays import Floats, Indices

State = TypeVar("State")

#: The grades of a step: it gained what was hoped for, somewhat less, far less, or it raised the cost.
GOOD, FAIR, POOR, FAILED = range(4)


@dataclass(frozen=True)
class Schedule:
    """The factors on λ after a good, a poor and a failed step, and its bounds. A fair step leaves λ as it is."""

    good: float
    failed: Floats | float
    poor: Floats | float = 1.0
    least: float = 0.0
    most: float = np.inf


@dataclass(frozen=True)
class Step(Generic[State]):
    """The better of the states before and after a step, its grade for each λ, and whether the fit is finished."""

    state: State
    grades: Indices | int
    finished: bool


def descend(
    try_step: Callable[[State, Floats], Step[State]], state: State, damping: Floats, schedule: Schedule, most_steps: int
) -> tuple[State, bool]:
    """The best state that steps from a first state and λ reach, and whether they finished within ``most_steps``."""
    factor_by_grade = np.array(np.broadcast_arrays(schedule.good, 1.0, schedule.poor, schedule.failed))
    for _ in range(most_steps):
        step = try_step(state, damping)
        state = step.state
        if step.finished:
            return state, True
        factor = np.choose(np.asarray(step.grades), factor_by_grade)
        damping = np.minimum(np.maximum(damping * factor, schedule.least), schedule.most)
    return state, False

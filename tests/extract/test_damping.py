"""The Levenberg–Marquardt loop that all fits share."""

import numpy as np
import pytest

from fetcard.extract.solver.damping import FAILED, FAIR, GOOD, POOR, Schedule, Step, descend


def test_each_damping_follows_its_own_grade_within_the_bounds():
    def try_step(history, damping):
        return Step([*history, damping.tolist()], np.array([GOOD, FAIR, POOR, FAILED]), finished=False)

    schedule = Schedule(good=0.25, poor=2.0, failed=8.0, least=0.125, most=16.0)
    history, finished = descend(try_step, [], np.ones(4), schedule, 3)
    assert history == [[1, 1, 1, 1], [0.25, 1, 2, 8], [0.125, 1, 4, 16]] and not finished


def test_it_follows_rosenbrocks_valley_to_the_minimum():
    def residual(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])

    def try_step(x, damping):
        r, j = residual(x), np.array([[-20 * x[0], 10], [-1, 0]])
        trial = x - np.linalg.solve(j.T @ j + damping * np.eye(2), j.T @ r)
        cost = np.sum(residual(trial) ** 2)
        return Step(trial, GOOD, finished=cost < 1e-20) if cost < r @ r else Step(x, FAILED, finished=False)

    x, finished = descend(try_step, np.array([-1.2, 1.0]), np.array(1e-3), Schedule(good=0.2, failed=5.0), 100)
    assert finished and x == pytest.approx([1, 1])

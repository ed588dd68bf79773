"""Levenberg–Marquardt with bounds, for block-arrow normal equations.

Each target's local parameters are eliminated (Schur complement), so a step costs time linear in
the number of biases. Each target also has its own damping, so that one awkward bias does not
slow down the rest.
"""

from dataclasses import dataclass

import numpy as np

from fetcard.extract.solver.problem import Normal, Problem, State
from fetcard.model.arrays import Flags, Floats

_LEAST_DAMPING, _MOST_DAMPING = 1e-13, 1e8
#: A cost per target at which only rounding is left.
_EXACT = 1e-22


@dataclass(frozen=True)
class Solution:
    """The best state found, its cost, and whether the steps had died down."""

    state: State
    cost: float
    iterations: int
    converged: bool


@dataclass(frozen=True)
class Arrow:
    """Normal equations with the priors in them: [[local, coupling], [couplingᵀ, shared]]."""

    normal: Normal
    shared: Floats
    shared_gradient: Floats
    cost: float

    @classmethod
    def at(cls, problem: Problem, state: State) -> "Arrow":
        """Linearise the problem at a state."""
        with np.errstate(all="ignore"):
            normal = problem.normal(state)
        n = len(problem.local)
        shared, gradient = normal.hessian[:, n:, n:].sum(axis=0), normal.gradient[:, n:].sum(axis=0)
        extra = 0.0
        if prior := problem.prior:
            rows, miss = prior.rows * problem.scale[n:], prior.rows @ state.shared - prior.values
            shared, gradient, extra = shared + rows.T @ rows, gradient + rows.T @ miss, float(miss @ miss)
            away, k = state.local - prior.centre, np.arange(n)
            normal.hessian[:, k, k] += prior.stiffness * problem.scale[:n] ** 2
            normal.gradient[:, :n] += prior.stiffness * away * problem.scale[:n]
            normal.cost[:] += np.sum(prior.stiffness * away**2, axis=1)
        cost = float(normal.cost.sum()) + extra
        return cls(normal, shared, gradient, cost if np.isfinite(cost + shared.sum()) else np.inf)


class _Stepper:
    """Damped Gauss–Newton steps that respect the bounds, in units of the scales."""

    def __init__(self, problem: Problem, hold_shared: bool) -> None:
        self.n = len(problem.local)
        self.scale = problem.scale
        self.lower = np.array([p.lower for p in problem.parameters])
        self.upper = np.array([p.upper for p in problem.parameters])
        self.hold_shared = hold_shared or not problem.shared

    def moved(self, state: State, local: Floats, shared: Floats) -> State:
        n = self.n
        return State(
            _within(state.shared, shared * self.scale[n:], self.lower[n:], self.upper[n:]),
            _within(state.local, local * self.scale[:n], self.lower[:n], self.upper[:n]),
        )

    def step(self, arrow: Arrow, state: State, damping: Floats, shared_damping: float) -> tuple[Floats, Floats]:
        """Solve; pin what would cross a bound to that bound; and solve again for the rest."""
        n, h, g = self.n, arrow.normal.hessian, arrow.normal.gradient
        room = [(bound[:n] - state.local) / self.scale[:n] for bound in (self.lower, self.upper)]
        shared_room = [(bound[n:] - state.shared) / self.scale[n:] for bound in (self.lower, self.upper)]
        a, b = h[:, :n, :n] + damping[:, None, None] * np.eye(n), h[:, :n, n:]
        c = arrow.shared + shared_damping * np.eye(len(state.shared))
        local, shared = np.zeros_like(state.local), np.zeros_like(state.shared)
        pinned = _pressed(local, g[:, :n], room)
        shared_pinned = np.full(len(shared), self.hold_shared)
        for _ in range(6):
            both = _solve_pinned(a, np.concatenate([b, g[:, :n, None]], axis=2), pinned, local)
            by_shared, local = both[..., :-1], both[..., -1]
            if not self.hold_shared:
                flat = b.reshape(-1, len(shared)).T
                schur = c + flat @ by_shared.reshape(-1, len(shared))
                pull = arrow.shared_gradient + flat @ local.ravel()
                shared = _solve_pinned(schur[None], pull[None, :, None], shared_pinned[None], shared[None])[0, :, 0]
                local = local + by_shared @ shared
            over = (local < room[0]) | (local > room[1])
            shared_over = (shared < shared_room[0]) | (shared > shared_room[1])
            local, shared = np.clip(local, *room), np.clip(shared, *shared_room)
            if not over.any() and not shared_over.any():
                break
            pinned, shared_pinned = pinned | over, shared_pinned | shared_over
        return local, shared


def _within(x: Floats, step: Floats, lower: Floats, upper: Floats) -> Floats:
    """x + step; a step that cancels x lands on zero exactly."""
    total = x + step
    return np.clip(np.where(np.abs(total) <= 1e-14 * np.abs(x), 0.0, total), lower, upper)


def _pressed(step: Floats, gradient: Floats, room: list[Floats]) -> Flags:
    """Parameters on a bound that the gradient pushes against."""
    return ((step <= room[0]) & (gradient > 0)) | ((step >= room[1]) & (gradient < 0))


def _solve_pinned(a: Floats, right: Floats, pinned: Flags, known: Floats) -> Floats:
    """Solve a·x = −right where pinned entries of x are known (last column) or zero (the others)."""
    left = np.where(pinned[:, :, None], np.eye(a.shape[-1]), a)
    target = np.where(pinned[:, :, None], 0.0, -right)
    target[..., -1] = np.where(pinned, known, target[..., -1])
    x: Floats = np.linalg.solve(left, target).astype(float, copy=False)
    x[pinned] = target[pinned]
    return x


def _predicted(arrow: Arrow, local: Floats, shared: Floats) -> Floats:
    """The change in each target's cost that the linear model expects of a step."""
    step = np.concatenate([local, np.broadcast_to(shared, (len(local), len(shared)))], axis=1)
    curved = (arrow.normal.hessian @ step[:, :, None])[..., 0]
    change: Floats = np.sum(step * (2 * arrow.normal.gradient + curved), axis=1)
    return change


def solve(
    problem: Problem,
    start: State,
    tolerance: float = 1e-5,
    most: int = 100,
    hold_shared: bool = False,
    near: bool = False,
) -> Solution:
    """Minimise the cost from a start, until steps gain less than ``tolerance`` of it.

    A start that is known to be ``near`` the answer needs little damping, and one calm step ends it.
    """
    stepper = _Stepper(problem, hold_shared)
    count = len(problem.targets)
    state, arrow = start, Arrow.at(problem, start)
    if not np.isfinite(arrow.cost):
        return Solution(state, arrow.cost, 0, False)
    damping = np.maximum((caution := 2e-3 if near else 0.1) * arrow.normal.cost, _LEAST_DAMPING)
    shared_damping, calm = max(caution * arrow.cost, _LEAST_DAMPING), 0
    for iteration in range(1, most + 1):
        local, shared = stepper.step(arrow, state, damping, shared_damping)
        expected = _predicted(arrow, local, shared)
        trial_state = stepper.moved(state, local, shared)
        trial = Arrow.at(problem, trial_state)
        gain, hoped = arrow.cost - trial.cost, -float(expected.sum())
        # A target whose cost missed the linear model by more than its share gets more damping.
        miss = np.nan_to_num(trial.normal.cost - arrow.normal.cost - expected, nan=np.inf)
        share = np.maximum(np.abs(expected), abs(hoped) / count)
        factor = np.where(miss > 0.75 * share, 4.0, np.where(miss < 0.3 * share, 0.2, 1.0))
        if stepper.hold_shared:  # The targets are independent: each keeps its own better state.
            trial_state, trial = _better_of((state, arrow), (trial_state, trial))
            gain = arrow.cost - trial.cost
        if gain > 0:
            state, arrow = trial_state, trial
            shared_damping *= 0.2 if gain > 0.6 * hoped else 1.0 if gain > 0.25 * hoped else 2.0
        else:
            factor = np.where(factor > 1, 8.0, 1.0 if hoped > 0 else 4.0)
            shared_damping *= 5.0
        damping = np.clip(damping * factor, _LEAST_DAMPING, _MOST_DAMPING)
        shared_damping = min(max(shared_damping, _LEAST_DAMPING), _MOST_DAMPING)
        calm = calm + 1 if max(gain, abs(hoped)) <= tolerance * arrow.cost else 0
        if calm >= (1 if near else 2) or arrow.cost < _EXACT * count:
            return Solution(state, arrow.cost, iteration, True)
    return Solution(state, arrow.cost, most, False)


def _better_of(old: tuple[State, Arrow], new: tuple[State, Arrow]) -> tuple[State, Arrow]:
    was, now = old[1].normal, new[1].normal
    take = now.cost < was.cost
    normal = Normal(
        np.where(take[:, None, None], now.hessian, was.hessian),
        np.where(take[:, None], now.gradient, was.gradient),
        np.where(take, now.cost, was.cost),
    )
    cost = old[1].cost - float(np.sum(was.cost - normal.cost))
    state = State(old[0].shared, np.where(take[:, None], new[0].local, old[0].local))
    return state, Arrow(normal, old[1].shared, old[1].shared_gradient, cost)

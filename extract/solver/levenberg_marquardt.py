"""Levenberg–Marquardt with bounds, for block-arrow normal equations.

Each target's local parameters are eliminated (Schur complement), so a step costs time linear in
the number of biases. Each target also has its own damping, so that one awkward bias does not
slow down the rest.
"""

from dataclasses import dataclass, replace

import numpy as np

from fetcard.extract.solver.damping import FAILED, FAIR, GOOD, POOR, Schedule, Step, descend
from fetcard.extract.solver.effort import Effort
from fetcard.extract.solver.problem import Iterate, Normal, Problem
from fetcard.model.arrays import Flags, Floats, Indices

_LEAST_DAMPING, _MOST_DAMPING = 1e-13, 1e8
#: The first damping, as a share of the cost: from a start that may be far off, and from an earlier solution.
_COLD_START, _WARM_START = 0.1, 2e-3
#: Factors on the damping after a step that went as predicted, that fell short, and that raised the cost.
_RELAX, _TIGHTEN, _RETREAT = 0.2, 4.0, 8.0
#: The damping of the shared parameters slows every target, so it rises by these gentler factors.
_TIGHTEN_SHARED, _RETREAT_SHARED = 2.0, 5.0
#: A step went as predicted above this ratio of its gain to the linear model's, and fell short below the second.
_GOOD_STEP, _POOR_STEP = 0.6, 0.25
#: A target's step is good below the first ratio of its miss to its share of the predicted gain, poor above the second.
_SMALL_MISS, _LARGE_MISS = 0.3, 0.75
#: Rounds of pinning parameters to their bounds in one step. More than two or three are rare.
_BOUND_ROUNDS = 6
#: A sum this much smaller than its terms is rounding.
_CANCELLED = 1e-14
#: A cost per target at which only rounding is left.
_EXACT = 1e-22


@dataclass(frozen=True)
class Solution:
    """The best iterate found, its cost, and whether it met the tolerance."""

    iterate: Iterate
    cost: float
    iterations: int
    converged: bool


@dataclass(frozen=True)
class BlockNormal:
    """Normal equations with the priors in them: [[local, coupling], [couplingᵀ, shared]]."""

    normal: Normal
    shared: Floats
    shared_gradient: Floats
    cost: float

    @classmethod
    def at(cls, problem: Problem, iterate: Iterate, cost_only: bool = False) -> "BlockNormal":
        """Linearise the problem at an iterate."""
        with np.errstate(all="ignore"):
            normal = problem.normal(iterate, cost_only)
        n = len(problem.local)
        shared, gradient = normal.hessian[:, n:, n:].sum(axis=0), normal.gradient[:, n:].sum(axis=0)
        extra = 0.0
        if prior := problem.prior:
            rows, miss = prior.rows * problem.scale[n:], prior.rows @ iterate.shared - prior.values
            shared, gradient, extra = shared + rows.T @ rows, gradient + rows.T @ miss, float(miss @ miss)
            away, k = iterate.local - prior.centre, np.arange(n)
            normal.hessian[:, k, k] += prior.stiffness * problem.scale[:n] ** 2
            normal.gradient[:, :n] += prior.stiffness * away * problem.scale[:n]
            normal.cost[:] += np.sum(prior.stiffness * away**2, axis=1)
        cost = float(normal.cost.sum()) + extra
        return cls(normal, shared, gradient, cost if np.isfinite(cost + shared.sum()) else np.inf)


@dataclass(frozen=True)
class _State:
    """The best iterate so far, with its normal equations.

    Attributes:
        steps: The steps that were tried.
        small_steps: How many of the latest, in a row, gained less than the tolerance.
        cost_only: Whether the derivatives may be missing, because the latest step was expected to be the last.
    """

    iterate: Iterate
    system: BlockNormal
    steps: int = 0
    small_steps: int = 0
    cost_only: bool = False


class _Stepper:
    """Damped Gauss–Newton steps that respect the bounds, in units of the scales."""

    def __init__(self, problem: Problem) -> None:
        self.n = len(problem.local)
        self.scale = problem.scale
        self.lower = np.array([p.lower for p in problem.parameters])
        self.upper = np.array([p.upper for p in problem.parameters])

    def moved(self, iterate: Iterate, local: Floats, shared: Floats) -> Iterate:
        n = self.n
        return Iterate(
            _within(iterate.shared, shared * self.scale[n:], self.lower[n:], self.upper[n:]),
            _within(iterate.local, local * self.scale[:n], self.lower[:n], self.upper[:n]),
        )

    def step(
        self, system: BlockNormal, iterate: Iterate, damping: Floats, shared_damping: float
    ) -> tuple[Floats, Floats]:
        """Solve; pin what would cross a bound to that bound; and solve again for the rest."""
        n, h, g = self.n, system.normal.hessian, system.normal.gradient
        room = [(bound[:n] - iterate.local) / self.scale[:n] for bound in (self.lower, self.upper)]
        shared_room = [(bound[n:] - iterate.shared) / self.scale[n:] for bound in (self.lower, self.upper)]
        a, b = h[:, :n, :n] + damping[:, None, None] * np.eye(n), h[:, :n, n:]
        c = system.shared + shared_damping * np.eye(len(iterate.shared))
        local, shared = np.zeros_like(iterate.local), np.zeros_like(iterate.shared)
        pinned = _held_by_bound(local, g[:, :n], room)
        shared_pinned, right = np.zeros(len(shared), bool), np.concatenate([b, g[:, :n, None]], axis=2)
        both, changed = np.empty_like(right), np.arange(len(local))
        for _ in range(_BOUND_ROUNDS):
            both[changed] = _solve_pinned(a[changed], right[changed], pinned[changed], local[changed])
            by_shared, local = both[..., :-1], both[..., -1]
            if len(shared):
                flat = b.reshape(-1, len(shared)).T
                schur = c + flat @ by_shared.reshape(-1, len(shared))
                pull = system.shared_gradient + flat @ local.ravel()
                shared = _solve_pinned(schur[None], pull[None, :, None], shared_pinned[None], shared[None])[0, :, 0]
                local = local + by_shared @ shared
            over = (local < room[0]) | (local > room[1])
            shared_over = (shared < shared_room[0]) | (shared > shared_room[1])
            local, shared = _clipped(local, *room), _clipped(shared, *shared_room)
            if not len(changed := np.flatnonzero(over.any(axis=1))) and not shared_over.any():
                break
            pinned, shared_pinned = pinned | over, shared_pinned | shared_over
        return local, shared


def _within(x: Floats, step: Floats, lower: Floats, upper: Floats) -> Floats:
    """x + step; a step that cancels x lands on zero exactly."""
    total = x + step
    return _clipped(np.where(np.abs(total) <= _CANCELLED * np.abs(x), 0.0, total), lower, upper)


def _clipped(x: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    """np.clip without its checks, which cost more than the work."""
    return np.minimum(np.maximum(x, lower), upper)


def _held_by_bound(step: Floats, gradient: Floats, room: list[Floats]) -> Flags:
    """Parameters on a bound that the gradient pushes against."""
    return ((step <= room[0]) & (gradient > 0)) | ((step >= room[1]) & (gradient < 0))


def _solve_pinned(a: Floats, right: Floats, pinned: Flags, known: Floats) -> Floats:
    """Solve a·x = −right where pinned entries of x are known (last column) or zero (the others)."""
    if not pinned.any():
        return np.asarray(np.linalg.solve(a, -right), float)
    left = np.where(pinned[:, :, None], np.eye(a.shape[-1]), a)
    target = np.where(pinned[:, :, None], 0.0, -right)
    target[..., -1] = np.where(pinned, known, target[..., -1])
    x: Floats = np.linalg.solve(left, target).astype(float, copy=False)
    x[pinned] = target[pinned]
    return x


def _predicted(system: BlockNormal, local: Floats, shared: Floats) -> Floats:
    """The change in each target's cost that the linear model expects of a step."""
    step = np.empty(system.normal.gradient.shape)
    step[:, : local.shape[1]], step[:, local.shape[1] :] = local, shared
    curved = (system.normal.hessian @ step[:, :, None])[..., 0]
    change: Floats = np.sum(step * (2 * system.normal.gradient + curved), axis=1)
    return change


def solve(
    problem: Problem,
    start: Iterate,
    effort: Effort,
    hold_shared: bool = False,
    warm: bool = False,
) -> Solution:
    """Minimise the cost from a start.

    It has converged after two steps in a row that gain less than the tolerance. A ``warm`` start is
    the solution of a similar problem: it needs little damping, and one such step is enough.
    """
    if hold_shared:
        held = solve(problem.holding(start.shared), Iterate(np.zeros(0), start.local), effort, warm=warm)
        return replace(held, iterate=Iterate(start.shared, held.iterate.local))
    first = BlockNormal.at(problem, start)
    if not np.isfinite(first.cost):
        return Solution(start, first.cost, 0, False)
    stepper, count, enough = _Stepper(problem), len(problem.targets), 1 if warm else 2

    def try_step(state: _State, damping: Floats) -> Step[_State]:
        iterate, steps = state.iterate, state.steps + 1
        system = BlockNormal.at(problem, iterate) if state.cost_only else state.system
        local, shared = stepper.step(system, iterate, damping[:-1], damping[-1])
        expected = _predicted(system, local, shared)
        trial_iterate, predicted = stepper.moved(iterate, local, shared), -float(expected.sum())
        # The last step needs its cost and no derivatives.
        may_converge = state.small_steps + 1 >= enough and abs(predicted) <= effort.tolerance * system.cost
        cost_only = may_converge or steps == effort.iterations
        trial = BlockNormal.at(problem, trial_iterate, cost_only)
        changes = trial.normal.cost - system.normal.cost
        if not problem.shared:  # The targets are independent: each keeps its own better iterate.
            trial_iterate, trial = _better_of((iterate, system), (trial_iterate, trial))
        if (gain := system.cost - trial.cost) > 0:
            iterate, system = trial_iterate, trial
        small_steps = state.small_steps + 1 if max(gain, abs(predicted)) <= effort.tolerance * system.cost else 0
        finished = small_steps >= enough or system.cost < _EXACT * count
        return Step(_State(iterate, system, steps, small_steps, cost_only), _grades(changes, expected, gain), finished)

    # There is one damping for each target, and a last one for the shared parameters.
    costs, per_target = np.append(first.normal.cost, first.cost), np.arange(count + 1) < count
    damping = np.maximum((_WARM_START if warm else _COLD_START) * costs, _LEAST_DAMPING)
    schedule = Schedule(
        good=_RELAX,
        poor=np.where(per_target, _TIGHTEN, _TIGHTEN_SHARED),
        failed=np.where(per_target, _RETREAT, _RETREAT_SHARED),
        least=_LEAST_DAMPING,
        most=_MOST_DAMPING,
    )
    end, converged = descend(try_step, _State(start, first), damping, schedule, effort.iterations)
    return Solution(end.iterate, end.system.cost, end.steps, converged)


def _grades(changes: Floats, expected: Floats, gain: float) -> Indices:
    """The grade of a step for each target, and last for the shared parameters.

    ``changes`` are those of the targets' costs, and ``expected`` what the linear model made of them. ``gain`` is the
    fall of the whole cost. A target is to blame if it missed the linear model by more than its share.
    """
    predicted = -float(expected.sum())
    miss = np.fmin(changes - expected, np.inf)  # fmin makes a NaN infinite.
    share = np.maximum(np.abs(expected), abs(predicted) / len(expected))
    to_blame = miss > _LARGE_MISS * share
    if gain > 0:
        targets = np.where(to_blame, POOR, np.where(miss < _SMALL_MISS * share, GOOD, FAIR))
        shared = GOOD if gain > _GOOD_STEP * predicted else FAIR if gain > _POOR_STEP * predicted else POOR
    else:
        targets, shared = np.where(to_blame, FAILED, FAIR if predicted > 0 else POOR), FAILED
    return np.append(targets, shared)


def _better_of(old: tuple[Iterate, BlockNormal], new: tuple[Iterate, BlockNormal]) -> tuple[Iterate, BlockNormal]:
    was, now = old[1].normal, new[1].normal
    take = now.cost < was.cost
    normal = Normal(
        np.where(take[:, None, None], now.hessian, was.hessian),
        np.where(take[:, None], now.gradient, was.gradient),
        np.where(take, now.cost, was.cost),
    )
    cost = old[1].cost - float(np.sum(was.cost - normal.cost))
    iterate = Iterate(old[0].shared, np.where(take[:, None], new[0].local, old[0].local))
    return iterate, BlockNormal(normal, old[1].shared, old[1].shared_gradient, cost)

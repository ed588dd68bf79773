"""A fit of a FET's points, with its values held by name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from fetcard.core.parallel import BIASES, in_parallel
from fetcard.extract.fet.topology import FIT_ONLY, Topology
from fetcard.extract.solver.effort import Effort
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Iterate, Parameter, Prior, Problem
from fetcard.extract.solver.targets import Target
from fetcard.extract.solver.weights import FitPoint, Residual, luo_errors, reweighted
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.devices.fet import FET
from fetcard.model.poles import right_half_poles

Values = dict[str, float]


@dataclass(frozen=True)
class LinearPrior:
    """Σ coefficient·element = value ± sigma. A prior on an intrinsic has one element, and holds at each hot point.

    Being one sigma off adds the variance of the noise to the cost, as Bayes has it, and ``weight``
    times the systematic part of the cost, which does not average out.
    """

    coefficients: Mapping[str, float]
    value: float
    sigma: float
    weight: float


@dataclass(frozen=True)
class Fit:
    """Points, a topology, and the present values of its elements.

    ``omega`` is the top of the band, in rad/s. ``floors`` raise the lower bounds of some elements.
    """

    points: Sequence[FitPoint]
    topology: Topology
    shared: Values
    local: Sequence[Values]
    omega: float
    priors: Sequence[LinearPrior] = ()
    systematic: float = 0.0
    noise: float = 0.0
    cost: float = np.inf
    converged: bool = True
    floors: Mapping[str, float] = field(default_factory=dict)

    def parameter(self, name: str) -> Parameter:
        """The bounds and the typical size of an element in this band."""
        usual = Parameter.of(FET.elements.get(name) or FIT_ONLY[name], self.omega)
        return replace(usual, lower=min(self.floors[name], usual.upper)) if name in self.floors else usual

    def problem(self) -> tuple[Problem, Iterate]:
        """The least-squares problem, and the present values of its parameters."""
        problem, iterate = self.without_priors()
        return replace(problem, prior=self._prior(problem, iterate)), iterate

    def without_priors(self) -> tuple[Problem, Iterate]:
        """The least-squares problem of the data alone, and the present values of its parameters."""
        best = _most_open(self.points) if "Rc" in self.topology.fixed else None
        keys = [(point.measurement.role, point is best) for point in self.points]
        groups = {key: self.topology.group(*key) for key in dict.fromkeys(keys)}
        names = dict.fromkeys(p for group in groups.values() for p in group.elements.values() if isinstance(p, str))
        shared = list(filter(self.topology.is_shared, names))
        problem = Problem(
            [self.parameter(name) for name in shared],
            [self.parameter(name) for name in names if name not in shared],
            [Target(groups[key], p.f, p.s, p.weight) for key, p in zip(keys, self.points, strict=True)],
        )
        return problem, problem.iterate(self.shared, [self.shared | values for values in self.local])

    def _prior(self, problem: Problem, iterate: Iterate) -> Prior:
        shared, local = ([p.name for p in parameters] for parameters in (problem.shared, problem.local))
        rows, values = np.zeros((len(self.priors), len(shared))), np.zeros(len(self.priors))
        variances = np.array([prior.weight * self.systematic + self.noise for prior in self.priors])
        centre, stiffness, hot = iterate.local.copy(), np.zeros_like(iterate.local), self.rows("hot")
        for k, prior in enumerate(self.priors):
            weight = np.sqrt(variances[k]) / prior.sigma
            held = sum(c * self.topology.fixed.get(name, 0.0) for name, c in prior.coefficients.items())
            if not prior.coefficients.keys().isdisjoint(shared):
                rows[k] = [weight * prior.coefficients.get(name, 0.0) for name in shared]
                values[k] = weight * (prior.value - held)
            if hot and len(prior.coefficients) == 1 and (name := next(iter(prior.coefficients))) in local:
                # The biases err together, so between them they bear the prior once.
                centre[hot, local.index(name)], stiffness[hot, local.index(name)] = prior.value, weight**2 / len(hot)
        return Prior(rows, values, centre, stiffness, variances)

    def at(self, problem: Problem, iterate: Iterate) -> "Fit":
        """This fit with the values of an iterate."""
        names = [p.name for p in problem.local]
        local = [dict(zip(names, row, strict=True)) for row in iterate.local.tolist()]
        return replace(self, shared=self.shared | problem.shared_values(iterate), local=local)

    def solved(self, effort: Effort, warm: bool = False, hold_shared: bool = False) -> "Fit":
        """The fit after minimising its cost."""
        problem, iterate = self.problem()
        solution = solve(problem, iterate, effort, hold_shared, warm)
        return replace(self.at(problem, solution.iterate), cost=solution.cost, converged=solution.converged)

    def with_intrinsics_solved(self, effort: Effort) -> "Fit":
        """The fit after minimising each point's cost, with the shared elements held."""
        return self.solved(effort, hold_shared=True) if self.points else self

    def values(self) -> list[Values]:
        """Every element of each point's circuit."""
        problem, iterate = self.without_priors()
        return [problem.values(iterate, row) for row in range(len(self.points))]

    def simulate(self) -> list[TwoPort]:
        """The model's S-parameters for each point."""
        return self._simulated

    @cached_property
    def _simulated(self) -> list[TwoPort]:
        problem, iterate = self.without_priors()
        return problem.simulate(iterate)

    def residual(self) -> Residual:
        """The cost of each point, and how much of it is not noise."""
        return Residual.between(self.points, self.simulate())

    def errors(self) -> Floats:
        """The Luo errors of each point without its outliers, in percent: (point, 2, 2)."""
        return luo_errors(self.points, self.simulate())

    def worst_errors(self) -> Floats:
        """The largest of each point's four Luo errors."""
        worst: Floats = self.errors().max(axis=(1, 2))
        return worst

    def unstable_rows(self) -> list[int]:
        """The hot points whose card would have a pole in the right half-plane."""
        values, circuit = self.values(), FET.circuit(self.topology.pads)

        def unstable(row: int) -> bool:
            top = float(self.points[row].f[-1])
            return bool(right_half_poles(circuit.netlist(values[row], top), circuit.pins[:2], circuit.pins[2:], top))

        hot = self.rows("hot")
        return list(compress(hot, in_parallel(unstable, hot, BIASES)))

    def reweighted(self, mean_error: bool = False) -> "Fit":
        """The fit with robust weights from its present residuals."""
        return replace(self, points=reweighted(self.points, self.simulate(), mean_error))

    def costs(self) -> Floats:
        """For each point, the sum of its four squared rms Luo errors, with its robust weights."""
        pairs = zip(self.points, self.simulate(), strict=True)
        misses = ((s - point.s) * point.weight for point, s in pairs)
        return np.nan_to_num([np.vdot(miss, miss).real for miss in misses], nan=np.inf)

    def with_own(self, names: Iterable[str]) -> "Fit":
        """The fit in which each point has its own value of these elements."""
        return replace(self, topology=replace(self.topology, own=frozenset(names)))

    def unweighted(self) -> "Fit":
        """The fit with every robust weight at one."""
        return replace(self, points=[replace(point, robust_weight=np.ones(point.s.shape)) for point in self.points])

    def only(self, rows: Sequence[int]) -> "Fit":
        """The fit of some of the points."""
        return replace(self, points=[self.points[k] for k in rows], local=[self.local[k] for k in rows])

    def with_rows(self, rows: Sequence[int], local: Sequence[Values]) -> "Fit":
        """The fit with other values for some of the points."""
        changed = dict(zip(rows, local, strict=True))
        return replace(self, local=[changed.get(k, values) for k, values in enumerate(self.local)])

    def rows(self, *roles: str) -> list[int]:
        """The numbers of the points with these roles."""
        return [k for k, point in enumerate(self.points) if point.measurement.role in roles]

    @property
    def extrinsic(self) -> Values:
        """The extrinsics of this topology."""
        values = self.shared | dict(self.topology.fixed)
        return {name: values.get(name, 0.0) for name in self.topology.extrinsic_names}


def _most_open(points: Sequence[FitPoint]) -> FitPoint | None:
    """The open-channel point that stands in for a forward-biased one."""
    if any(point.measurement.role == "forward" for point in points):
        return None
    opened = [point for point in points if point.measurement.role == "open_channel"]
    return min(opened, key=lambda point: point.measurement.s[0, 1, 1].real, default=None)

"""Refines all of a switch's structures together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetcard.extract.solver.covariance import INDEPENDENT_VALUES, refit_shifts, sigmas, sub_bands
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Group, Parameter, Prior, Problem, State, Target
from fetcard.extract.solver.scales import parameter
from fetcard.extract.solver.weights import Residual, Sample, reweigh
from fetcard.model.switch_form import SwitchForm

#: Pairs that a symmetric layout makes alike. Where the data cannot tell them apart, they stay so.
_TWINS = (("Rd", "Rs"), ("Ld", "Ls"), ("Cgd", "Cgs"), ("Rgd", "Rgs"), ("Rdp", "Rsp"), ("Cdp", "Csp"))


@dataclass(frozen=True)
class Structure:
    """A measurement, its circuit, and for each element a parameter such as ``Cgs@2`` or a held value."""

    sample: Sample
    form: SwitchForm
    elements: Mapping[str, str | float]


def switch_parameter(name: str, omega: float) -> Parameter:
    """Like any other parameter, but a ladder needs its capacitors and resistors above zero."""
    element, plain = name.partition("@")[0], parameter(name, omega)
    if element == "RG":
        return Parameter(name, 10.0, 1e8, 1e4)
    least = {"gds": 1e-9, "Cgs": 1e-4 * plain.scale, "Cgd": 1e-4 * plain.scale}
    return replace(plain, lower=least.get(element, 0.0))


def refine(
    structures: Sequence[Structure], start: Mapping[str, float], omega: float
) -> tuple[dict[str, float], dict[str, float]]:
    """Values and sigmas of all parameters."""
    names = list(dict.fromkeys(p for one in structures for p in one.elements.values() if isinstance(p, str)))
    # A test structure's smallest trace may be nothing but noise, so its error is not taken relative to it.
    samples = [
        replace(one.sample, rms=np.maximum(one.sample.rms, 0.0 if one.form.structure == "switch" else 0.05))
        for one in structures
    ]
    targets = [
        Target(Group(one.form, one.elements), s.f, s.s, s.weight) for one, s in zip(structures, samples, strict=True)
    ]
    problem = Problem([switch_parameter(name, omega) for name in names], [], targets)
    first = state = problem.state(start, [{}] * len(targets))
    cost = np.inf
    for round_number in range(10):
        residual = Residual.of(problem, state)
        variance = residual.noise_variance + residual.systematic.mean() / INDEPENDENT_VALUES
        solution = solve(replace(problem, prior=_beliefs(problem, first, variance)), state, 1e-6, 80)
        state, before, cost = solution.state, cost, solution.cost
        if cost > 0.7 * before and round_number >= 2:
            break
        samples = reweigh(samples, problem.simulate(state), mean_error=True, fade_points=False)
        problem = problem.reweighted([sample.weight for sample in samples])
    residual = Residual.of(problem, state)
    shifts = None
    if residual.systematic.any():
        shifts = refit_shifts(list(sub_bands(replace(problem, prior=_beliefs(problem, first, variance)))), state)
    spread = sigmas(problem, state, residual, shifts)
    return problem.shared_values(state), problem.shared_values(spread)


def _beliefs(problem: Problem, start: State, variance: float) -> Prior:
    """Wide priors: they only decide what the data leave open."""
    names = [p.name for p in problem.shared]
    sizes = np.abs(start.shared) + 0.3 * problem.scale
    rows, values = list(np.diag(1 / (2 * sizes))), list(start.shared / (2 * sizes))
    for k, name in enumerate(names):
        element, at, index = name.partition("@")
        for twin in (second + at + index for first, second in _TWINS if first == element):
            if twin in names:
                rows.append((np.eye(len(names))[k] - np.eye(len(names))[names.index(twin)]) / (0.2 * sizes[k]))
                values.append(0.0)
    root = np.sqrt(variance)
    return Prior(root * np.array(rows), root * np.array(values), start.local, start.local)

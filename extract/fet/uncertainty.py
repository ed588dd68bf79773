"""The uncertainty of each element of a FET's model."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fetcard.extract.fet.bias_plane import places
from fetcard.extract.fet.cards import refitted_as_cards
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.select import Selection
from fetcard.extract.solver.covariance import refit_shifts, sigmas, stated, sub_bands, subsets
from fetcard.extract.solver.effort import CONVERGED, SCREENING
from fetcard.extract.solver.weights import Residual
from fetcard.model.arrays import Floats
from fetcard.model.devices.fet import FET

#: A systematic cost below this is rounding: the data are exact, and hot points alone determine every element.
EXACT_COST = 1e-10
#: Half of the bias plane needs three hot biases to be fitted.
FEWEST_TO_HALVE = 6


@dataclass(frozen=True)
class Sigmas:
    """One sigma by name; None where undetermined, zero where held."""

    extrinsic: dict[str, float | None]
    points: list[dict[str, float | None]]


def fet_sigmas(joint: Fit, cards: Fit, selection: Selection) -> Sigmas:
    """Sigmas for the finished cards. The joint fit says how well the shared parameters are known."""
    problem, iterate = joint.problem()
    residual, names = Residual.of(problem, iterate), [p.name for p in problem.shared]
    shifts = _shifts(joint, selection, names) if residual.systematic.any() and names else None
    spread = sigmas(problem, iterate, residual, shifts)
    shared = dict(zip(names, spread.shared.tolist(), strict=True))
    own = [dict(zip((p.name for p in problem.local), row, strict=True)) for row in spread.local.tolist()]
    if refitted := refitted_as_cards(cards):
        for k, row in zip(refitted, _with_shared_held(cards.only(refitted), shared), strict=True):
            own[k] = row
    limits = cache(joint.parameter)

    def judged(value: float, follows: str | float, found: dict[str, float]) -> float | None:
        if not isinstance(follows, str):
            return 0.0
        return stated(value, found.get(follows, np.inf), limits(follows))

    extrinsic = {name: judged(x, name if name in shared else x, shared) for name, x in cards.extrinsic.items()}
    if residual.systematic.sum() > EXACT_COST and len(cards.rows("hot")) == len(cards.points):
        extrinsic |= {name: None for name in shared if FET.elements[name].needs_cold}
    final, values = cards.problem()
    absent = dict.fromkeys(joint.topology.names, 0.0)
    points = [
        absent
        | {name: judged(x, target.group.elements[name], shared | own[k]) for name, x in final.values(values, k).items()}
        for k, target in enumerate(final.targets)
    ]
    return Sigmas(extrinsic, [{n: x for n, x in point.items() if n not in FET.extrinsic} for point in points])


def _shifts(joint: Fit, selection: Selection, names: list[str]) -> Floats:
    """Moves of the shared parameters: under refits of the subset on parts of its data, and in alternative circuits."""
    subset = selection.fit.solved(CONVERGED)
    problem, iterate = subset.problem()
    hot = np.array([point.measurement.role == "hot" for point in subset.points])
    moves = refit_shifts(list(sub_bands(problem)), iterate)
    if hot.sum() >= FEWEST_TO_HALVE:
        where = places(subset.points)
        halves = [side * (column - np.median(column[hot])) >= 0 for column in where.T for side in (1, -1)]
        if parts := list(subsets(problem, [half | ~hot for half in halves if not half[hot].all()])):
            moves = np.vstack([moves, refit_shifts(parts, iterate)])
    column = {p.name: k for k, p in enumerate(problem.shared)}
    refits = np.column_stack([moves[:, column[name]] if name in column else np.zeros(len(moves)) for name in names])
    # The step from the subset to all biases counts too, and so does the pull of the weak priors.
    others = [
        joint,
        replace(subset, priors=[prior for prior in subset.priors if "Rd" in prior.coefficients]).solved(SCREENING),
        *selection.alternatives,
    ]
    differences = np.array([[_moved(subset, other, name) for name in names] for other in others])
    return np.vstack([refits, differences / 2])  # Each counts as a two-sigma event.


def _moved(fit: Fit, other: Fit, name: str) -> float:
    """How far an element differs in another fit. Where only one has inner capacitances, their sums are compared."""
    here, there = fit.shared | fit.extrinsic, other.shared | other.extrinsic
    if name not in other.topology.names:
        return 0.0
    inner = (
        {"Cpg": "Cig", "Cpd": "Cid"}.get(name, "") if "inner" in fit.topology.features ^ other.topology.features else ""
    )
    return there[name] - here[name] + other.extrinsic.get(inner, 0.0) - fit.extrinsic.get(inner, 0.0)


def _with_shared_held(fit: Fit, shared: dict[str, float]) -> list[dict[str, float]]:
    """Sigmas of points that were fitted afterwards: their own scatter, and what the extrinsics pass on."""
    problem, iterate = fit.problem()
    residual = Residual.of(problem, iterate)
    outer = np.array([shared.get(p.name, 0.0) for p in problem.shared])
    spread = sigmas(problem, iterate, residual, known=np.diag(outer**2))
    return [dict(zip((p.name for p in problem.local), row, strict=True)) for row in spread.local.tolist()]

"""The uncertainty of each element of a FET's model."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fetcard.extract.fet.bias_plane import places
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.joint_fit import refitted_as_cards
from fetcard.extract.fet.select import Choice
from fetcard.extract.solver.covariance import refit_shifts, sigmas, stated, sub_bands, subsets
from fetcard.extract.solver.problem import State
from fetcard.extract.solver.scales import parameter
from fetcard.extract.solver.weights import Residual
from fetcard.model.arrays import Floats
from fetcard.model.fet_topology import EXTRINSIC, element_names

#: Without a cold point, real data cannot tell these from the intrinsics next to them.
NEED_COLD = ("Rg", "Rd", "Rs", "Cpg", "Cpd", "Cpgd", "Cig", "Cid", "Rpg", "Rpd")


@dataclass(frozen=True)
class Sigmas:
    """One sigma by name; None where undetermined, zero where held."""

    extrinsic: dict[str, float | None]
    points: list[dict[str, float | None]]


def fet_sigmas(joint: Fit, cards: Fit, choice: Choice) -> Sigmas:
    """Sigmas for the finished cards. The joint fit says how well the shared parameters are known."""
    problem, state = joint.problem()
    residual, names = Residual.of(problem, state), [p.name for p in problem.shared]
    shifts = _shifts(joint, choice, names) if residual.systematic.any() and names else None
    spread = sigmas(problem, state, residual, shifts)
    shared = dict(zip(names, spread.shared.tolist(), strict=True))
    own = [dict(zip((p.name for p in problem.local), row, strict=True)) for row in spread.local.tolist()]
    if refitted := refitted_as_cards(cards):
        for k, row in zip(refitted, _with_shared_held(cards.only(refitted), shared), strict=True):
            own[k] = row
    limits = cache(lambda name: parameter(name, joint.omega))

    def judged(value: float, follows: str | float, found: dict[str, float]) -> float | None:
        if not isinstance(follows, str):
            return 0.0
        return stated(value, found.get(follows, np.inf), limits(follows))

    extrinsic = {name: judged(x, name if name in shared else x, shared) for name, x in cards.extrinsic.items()}
    if residual.systematic.sum() > 1e-10 and len(cards.rows("hot")) == len(cards.samples):
        extrinsic |= {name: None for name in NEED_COLD if name in shared}
    final, values = cards.problem()
    absent = dict.fromkeys(element_names(joint.circuit.features), 0.0)
    points = [
        absent
        | {name: judged(x, target.group.elements[name], shared | own[k]) for name, x in final.values(values, k).items()}
        for k, target in enumerate(final.targets)
    ]
    return Sigmas(extrinsic, [{n: x for n, x in point.items() if n not in EXTRINSIC} for point in points])


def _shifts(joint: Fit, choice: Choice, names: list[str]) -> Floats:
    """Moves of the shared parameters: under refits of the panel on parts of its data, and in rival circuits."""
    panel = choice.fit.solved(1e-3, 10)
    problem, state = panel.problem()
    hot = np.array([sample.point.role == "hot" for sample in panel.samples])
    moves = refit_shifts(list(sub_bands(problem)), state)
    if hot.sum() >= 6:
        where = places(panel.samples)
        halves = [side * (column - np.median(column[hot])) >= 0 for column in where.T for side in (1, -1)]
        if parts := list(subsets(problem, [half | ~hot for half in halves if not half[hot].all()])):
            moves = np.vstack([moves, refit_shifts(parts, state)])
    column = {p.name: k for k, p in enumerate(problem.shared)}
    refits = np.column_stack([moves[:, column[name]] if name in column else np.zeros(len(moves)) for name in names])
    # The panel is itself a subset of the biases; and the anchors are beliefs, so their pull counts as well.
    others = [
        joint,
        replace(panel, anchors=[anchor for anchor in panel.anchors if "Rd" in anchor.coefficients]).solved(2e-3, 12),
        *choice.rivals,
    ]
    rivals = np.array([[_moved(panel, other, name) for name in names] for other in others])
    return np.vstack([refits, rivals / 2])  # Each counts as a two-sigma event.


def _moved(fit: Fit, other: Fit, name: str) -> float:
    """How far an element differs in another fit. Where only one has inner capacitances, their sums are compared."""
    here, there = fit.shared | fit.extrinsic, other.shared | other.extrinsic
    if name not in element_names(other.circuit.features):
        return 0.0
    inner = (
        {"Cpg": "Cig", "Cpd": "Cid"}.get(name, "") if "inner" in fit.circuit.features ^ other.circuit.features else ""
    )
    return there[name] - here[name] + other.extrinsic.get(inner, 0.0) - fit.extrinsic.get(inner, 0.0)


def _with_shared_held(fit: Fit, shared: dict[str, float]) -> list[dict[str, float]]:
    """Sigmas of points that were fitted afterwards: their own scatter, and what the extrinsics pass on."""
    problem, state = fit.problem()
    residual = Residual.of(problem, state)
    outer = np.array([shared.get(p.name, 0.0) for p in problem.shared])
    spread: State = sigmas(problem, state, residual, known=np.diag(outer**2))
    return [dict(zip((p.name for p in problem.local), row, strict=True)) for row in spread.local.tolist()]

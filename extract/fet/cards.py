"""From the joint fit to the values of each card, with the extrinsics held."""

from collections.abc import Sequence
from dataclasses import replace

from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.seed import seeded
from fetcard.extract.fet.smoothing import smoothed
from fetcard.extract.fet.stability import stabilised
from fetcard.extract.solver.effort import CONVERGED, PRECISE
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.bias import COLD_ROLES
from fetcard.model.blocks.forward_gate import nearest_pi
from fetcard.model.devices.fet import FET


def finished_cards(joint: Fit) -> Fit:
    """Every point in the circuit of its card, smooth over bias, and stable."""
    return stabilised(smoothed(as_cards(joint)))


def cards_inside(cards: Fit, points: Sequence[FitPoint]) -> Fit:
    """Cards for further points, which have no say in the shared elements."""
    topology = replace(cards.topology, cards=False, own=frozenset())
    fit = seeded(points, topology, cards.shared, cards.omega).with_intrinsics_solved(CONVERGED)
    return as_cards(fit)


def as_cards(fit: Fit) -> Fit:
    """Give forward-biased points the card's circuit, and refit the cold points whose circuit changes."""
    forward = fit.rows("forward")
    fit = fit.with_rows(forward, [nearest_pi({**fit.local[k], **fit.topology.fixed}) for k in forward])
    fit = replace(fit, topology=replace(fit.topology, cards=True))
    if "asymmetric" in fit.topology.features:  # Both sides start from the symmetric card.
        cold = fit.rows(*COLD_ROLES)
        symmetric = replace(
            fit.only(cold), topology=replace(fit.topology, features=fit.topology.features - {"asymmetric"})
        )
        fit = fit.with_rows(cold, symmetric.values()).with_own(n for n, e in FET.elements.items() if e.shared)
    rows = refitted_as_cards(fit)
    return fit.with_rows(rows, fit.only(rows).unweighted().with_intrinsics_solved(PRECISE).local)


def refitted_as_cards(fit: Fit) -> list[int]:
    """The points whose card has another circuit than they had in the joint fit."""
    return fit.rows(*COLD_ROLES) if "asymmetric" in fit.topology.features else fit.rows("forward")

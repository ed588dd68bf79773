"""The first fit, from several starts, on a subset of the biases and frequencies that stands for all."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from fetcard.core.errors import InputError
from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet.bias_plane import places, spread_out
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.reweighting import by_majority, robustly_solved
from fetcard.extract.fet.seed import seeded
from fetcard.extract.fet.topology import Topology
from fetcard.extract.fet.trials import from_search, is_structural
from fetcard.extract.solver.effort import CONVERGED, ROUGH, SCREENING
from fetcard.extract.solver.weights import FitPoint

#: The subset has hot biases from all over the plane, the worst-fitted of the rest, and cold ones of each role.
SUBSET_HOT, SUBSET_WORST, SUBSET_COLD = 11, 4, 2
#: Enough to show every smooth feature of a sweep.
SUBSET_FREQUENCIES = 34
#: Priors and weights can reverse the order of fits within this ratio of cost, so the other side of the pads is kept.
CLOSE_COST = 1.6

log = logging.getLogger(__name__)


def first_fits(
    points: Sequence[FitPoint], cold: ColdFetData, topologies: Sequence[Topology], starts: Sequence[Mapping[str, float]]
) -> list[Fit]:
    """The best fit of the subset, and then any close one that has its pads on the other side."""
    hot = [point for point in points if point.measurement.role == "hot"]
    chosen = {t.fit_point for role in (cold.pinched, cold.open_channel, cold.forward) for t in role[:SUBSET_COLD]}
    spread = [hot[k] for k in spread_out(places(hot), SUBSET_HOT)]
    subset = [point.decimated(SUBSET_FREQUENCIES) for point in (*spread, *(p for p in points if p in chosen))]
    fits = [
        by_majority(seeded(subset, topology, start, cold.omega).with_intrinsics_solved(ROUGH), SCREENING)
        for topology, start in product(topologies, starts)
    ]
    # A package or lines that the user asked for need starts of their own.
    fits += [
        by_majority(from_search(fits[0], one, cold), SCREENING) for one in topologies if is_structural(one.features)
    ]
    fits.sort(key=lambda fit: fit.cost)
    log.debug("%d starts on %d biases: costs %s", len(fits), len(subset), " ".join(f"{f.cost:.3g}" for f in fits))
    best_of_side = {fit.topology.pads: fit for fit in reversed(fits)}.values()
    finalists = [fit for k, fit in enumerate(fits) if k < 2 or any(fit is best for best in best_of_side)]
    best, *others = sorted((by_majority(fit, CONVERGED) for fit in finalists), key=lambda fit: fit.cost)
    if not np.isfinite(best.cost):
        raise InputError("no FET circuit can be fitted to these data; look at them with fetcard inspect.")
    close = [fit for fit in others if fit.topology != best.topology and fit.cost < CLOSE_COST * best.cost][:1]
    worst = _fitted_worst(best, [point.decimated(SUBSET_FREQUENCIES) for point in hot if point not in spread])
    return sorted((robustly_solved(_with(fit, worst), cold) for fit in (best, *close)), key=lambda f: f.errors().mean())


def _inside(fit: Fit, points: Sequence[FitPoint]) -> Fit:
    """Other points, fitted inside a fit's extrinsics."""
    return seeded(points, fit.topology, fit.shared, fit.omega).with_intrinsics_solved(ROUGH)


def _with(fit: Fit, points: Sequence[FitPoint]) -> Fit:
    return replace(fit, points=[*fit.points, *points], local=[*fit.local, *_inside(fit, points).local])


def _fitted_worst(fit: Fit, points: Sequence[FitPoint]) -> list[FitPoint]:
    """The points that this circuit fits worst. They may need a feature that the rest do not."""
    return [points[k] for k in np.argsort(-_inside(fit, points).worst_errors())[:SUBSET_WORST]] if points else []

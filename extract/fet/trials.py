"""The trial of one change to a circuit: features added or taken away, or the pads moved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet.access_search import searched_access
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.priors import priors_for
from fetcard.extract.fet.seed import feature_seeds, seeded
from fetcard.extract.fet.topology import Topology
from fetcard.extract.solver.effort import CONVERGED, ROUGH, SCREENING
from fetcard.model.blocks.base import PadSide
from fetcard.model.devices.fet import FET

#: The features that a change adds or takes away. The empty change moves the pads to the other side of the leads.
Change = frozenset[str]
MOVE_PADS: Change = frozenset()
#: A trial that has not converged but is below this share of the cost may be on its way to the true circuit.
STILL_FALLING = 0.7
#: Below this systematic rms error, the present fit is near enough to any package or line to start from.
NEAR_ERROR = 0.003


def trial(fit: Fit, change: Change, cold: ColdFetData, sides: Sequence[PadSide], search: bool = True) -> Fit:
    """The best fit of the changed circuit, under the same weights. The pads may take any of ``sides``.

    ``search`` lets a package or a line start from many values, not only from the present fit.
    """
    starts = list(local_starts(fit, change, sides))
    topology = starts[0].topology
    search = search and is_structural(change) and is_structural(topology.features)
    if search and (_is_far(fit) or change <= fit.topology.features):
        # A package's own capacitances stand in for pads inside it, so there the outside is enough.
        searched = allowed_sides(topology.features, sides)
        if "package" in topology.features and "outside" in searched:
            searched = ["outside"]
        starts += [from_search(fit, replace(topology, pads=side), cold) for side in searched]
    if topology.free_cold != fit.topology.free_cold:
        starts = [replace(start, priors=priors_for(start, cold)) for start in starts]
    if len(starts) > 1:
        starts = [min((start.solved(ROUGH) for start in starts), key=lambda start: start.cost)]
    found = starts[0].solved(SCREENING)
    return found.solved(CONVERGED) if not found.converged and found.cost < STILL_FALLING * fit.cost else found


def allowed_sides(features: frozenset[str], sides: Sequence[PadSide]) -> list[PadSide]:
    """Those of the sides on which these features let the pads lie."""
    return [side for side in sides if all(FET.features[name].pads in (None, side) for name in features)]


def is_structural(features: frozenset[str]) -> bool:
    """Whether there is a package or a line among some features."""
    return any(FET.features[name].structural for name in features)


def _is_far(fit: Fit) -> bool:
    return bool(np.sqrt(fit.systematic / (4 * len(fit.points))) > NEAR_ERROR)


def local_starts(fit: Fit, change: Change, sides: Sequence[PadSide]) -> Iterator[Fit]:
    """The fit with the change made and its values carried over, once for each set of seeds."""
    old = fit.topology
    if change == MOVE_PADS:
        yield replace(fit, topology=replace(old, pads=next(side for side in sides if side != old.pads)))
        return
    features, added = old.features ^ change, change - old.features
    free_cold = old.free_cold ^ ("asymmetric" in change)
    if free_cold and not old.free_cold:  # Both sides start from the symmetric values.
        fit = replace(fit, local=[{n: x for n, x in row.items() if not old.is_shared(n)} for row in fit.values()])
    allowed = allowed_sides(features, sides)
    # A feature with capacitances of its own may have stood for pads on the other side.
    freed = not added and any(FET.features[name].pads or FET.features[name].structural for name in change)
    for side in allowed if freed or old.pads not in allowed else [old.pads]:
        for seeds in feature_seeds(added, fit.omega):
            shared, local = fit.shared | seeds, fit.local
            for name in sorted(change):
                if convert := FET.features[name].convert:
                    shared, *local = (values | convert(values, name in added, old.pads) for values in (shared, *local))
            yield replace(
                fit,
                topology=replace(old, features=features, pads=side, free_cold=free_cold),
                shared=shared,
                local=local,
            )


def from_search(fit: Fit, topology: Topology, cold: ColdFetData) -> Fit:
    """A start with the extrinsics of a search. Each point takes the better of its inversion and the searched core."""
    point, values = searched_access(fit, topology, cold)
    shared = {name: x for name, x in values.items() if topology.is_shared(name)}
    inverted = seeded(fit.points, topology, shared, fit.omega)
    start = replace(fit, topology=topology, shared=inverted.shared, local=inverted.local)
    hot = start.rows(point.measurement.role)
    copied = start.with_rows(hot, [{n: x for n, x in values.items() if n not in shared}] * len(hot))
    better = np.flatnonzero(copied.costs() < start.costs()).tolist()
    return start.with_rows(better, [copied.local[k] for k in better]).with_intrinsics_solved(ROUGH)

"""Lets noise choose among circuits that the S-parameters of a few biases cannot tell apart.

A lossy pad, a substrate and a slow trap can give nearly the same S, but not the same noise.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.select import Selection
from fetcard.extract.fet.trials import local_starts
from fetcard.extract.noise.joint import NoisyFit, refined_by_noise, tolerated_errors
from fetcard.extract.noise.temperatures import first_sources
from fetcard.extract.solver.effort import CONVERGED, SCREENING
from fetcard.model.arrays import Floats
from fetcard.model.devices.fet import FET
from fetcard.model.noise.sources import NOISE_VALUES

#: With more points than this, S settles the circuit by itself.
FEW_POINTS = 3
#: Each element must cut the cost of S and noise together by this factor.
ELEMENT_GAIN = 1.06
#: A dispersive branch is replaced by at most this many features.
MOST_STEPS = 3

log = logging.getLogger(__name__)


def with_noise_data(
    joint: Fit, selection: Selection, candidates: Sequence[str], ambient: float
) -> tuple[Fit, Selection]:
    """The joint fit and its selection, once any noise data have had their say. ``candidates`` may come and go."""
    if not any(first_sources(point.measurement, ambient) for point in joint.points):
        return joint, selection
    tolerated = tolerated_errors(joint)
    refined = refined_by_noise(joint, ambient, tolerated) or joint
    if len(joint.points) > FEW_POINTS or not candidates:
        return refined, selection
    start = NoisyFit.of(refined, ambient, NOISE_VALUES)
    if all(one.target.within_usual_errors for one in start.sources.values()):
        return refined, selection
    best = _searched(start, [name for name in candidates if _is_refinement(name)], tolerated).fit
    if best.topology == joint.topology or (best.worst_errors() > tolerated).any():
        return refined, selection
    reason = f"The noise data then chose {FET.topology_name(best.topology.features)}, which fits S as well."
    log.info("%s", reason)
    return best, Selection(best, f"{selection.reason} {reason}", [refined])


def _is_refinement(name: str) -> bool:
    feature = FET.features[name]
    return bool(feature.elements) and not feature.structural and not feature.requires


def _searched(start: NoisyFit, names: Sequence[str], tolerated: Floats) -> NoisyFit:
    """Forward selection from the present circuit, and from it without each of its dispersive branches."""
    free = {row: replace(one, free=frozenset(NOISE_VALUES)) for row, one in start.sources.items()}
    start = replace(start, sources=free).solved(CONVERGED)
    present = [name for name in names if name in start.fit.topology.features]
    dispersive = [name for name in present if any(FET.elements[e].shared for e in FET.features[name].elements)]
    absent = [name for name in names if name not in present]
    starts = [start, *(min(_changed(start, name), key=_penalised) for name in dispersive)]
    found = [one for first in starts for one in _grown(first, absent, tolerated)]
    return min(found, key=lambda one: _rank(one, tolerated))


def _grown(best: NoisyFit, names: Sequence[str], tolerated: Floats) -> Iterator[NoisyFit]:
    """A fit and its successors. A feature is added if it pays for its elements, or makes S as good as before."""
    yield best
    for _ in range(MOST_STEPS):
        trials = [one for name in names if name not in best.fit.topology.features for one in _changed(best, name)]
        if (better := min([best, *trials], key=lambda one: _rank(one, tolerated))) is best:
            return
        log.debug("%s: cost with noise %.3g", FET.topology_name(better.fit.topology.features), better.fit.cost)
        yield (best := better.solved(CONVERGED))


def _rank(noisy: NoisyFit, tolerated: Floats) -> tuple[bool, float]:
    """Fits that keep S within the tolerated errors come first."""
    return bool((noisy.fit.worst_errors() > tolerated).any()), _penalised(noisy)


def _changed(noisy: NoisyFit, name: str) -> Iterator[NoisyFit]:
    """The fits with a feature added or taken away, and the pads where they are."""
    fit, side = noisy.fit, noisy.fit.topology.pads
    if FET.features[name].pads in (None, side):
        yield from (replace(noisy, fit=one).solved(SCREENING) for one in local_starts(fit, frozenset({name}), [side]))


def _penalised(noisy: NoisyFit) -> float:
    added = sum(len(FET.features[name].elements) for name in noisy.fit.topology.features)
    return float(noisy.fit.cost * ELEMENT_GAIN**added)

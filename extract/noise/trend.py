"""The noise of biases that have no noise data, from its trend among those that have."""

from collections.abc import Sequence

import numpy as np

from fetcard.model.arrays import TINY, Floats
from fetcard.model.noise.sources import Noise
from fetcard.model.parameters import Point

#: Td − T rises as a power of the current. Beyond the data the power stays in this range; with one current it is 1.
_POWERS = (0.5, 2.0)
#: Currents that lie within this ratio say nothing of that power.
_LEAST_SPAN = 1.3
#: A Td at ambient still has this share of it in excess, so that its logarithm is finite.
_LEAST_EXCESS = 0.01
#: In the knee gds is large and the channel hardly heated. So the excess noise current (Td − T)·gds is kept within
#: this multiple of its own trend.
_MOST_NOISE_CURRENT = 2.0


def by_current(points: Sequence[Point]) -> bool:
    """Whether the trend can follow the drain current. Otherwise gm stands in for it."""
    return all(point.bias.id is not None for point in points)


def interpolated_noise(known: Sequence[Point], others: Sequence[Point], ambient: float) -> list[Noise]:
    """The noise of the ``others``: Td along its trend, Tg the median, and Ig as measured or else the median."""
    sources, current = [point.noise for point in known if point.noise], by_current([*known, *others])

    def place(points: Sequence[Point]) -> Floats:
        return np.log([abs((p.bias.id or 0.0) if current else p.elements["gm"]) + TINY for p in points])

    excess = np.log([max(one.Td - ambient, _LEAST_EXCESS * ambient) for one in sources])
    own, theirs = (np.log([p.elements["gds"] + TINY for p in points]) for points in (others, known))
    most = np.log(_MOST_NOISE_CURRENT) + _along(place(known), excess + theirs, place(others)) - own
    drains = ambient + np.exp(np.minimum(_along(place(known), excess, place(others)), most))
    gate, leakage = (float(np.median([getattr(one, name) for one in sources])) for name in ("Tg", "Ig"))
    return [
        Noise(gate, float(drain), leakage if point.bias.ig is None else abs(point.bias.ig), "interpolated")
        for point, drain in zip(others, drains, strict=True)
    ]


def _along(x: Floats, y: Floats, at: Floats) -> Floats:
    """A straight line, plus the interpolated mean residual of each group of nearly equal x."""
    slope = float(np.clip(np.polyfit(x, y, 1)[0], *_POWERS)) if np.ptp(x) > np.log(_LEAST_SPAN) else 1.0
    order = np.argsort(x)
    groups = np.split(order, np.flatnonzero(np.diff(x[order]) > np.log(_LEAST_SPAN) / 2) + 1)
    centres, offsets = ([values[group].mean() for group in groups] for values in (x, y - slope * x))
    found: Floats = slope * at + np.interp(at, centres, offsets)
    return found

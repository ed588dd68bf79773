"""The elements and the corrections that differ between two models."""

import math

import numpy as np

from fetcard.core.errors import some
from fetcard.model.correction import Correction
from fetcard.model.parameters import Model, Point, device_of
from fetcard.pipeline.kinds.difference import SMALLEST_CHANGE, ElementChange

_NOISE_UNITS = {"Tg": "K", "Td": "K", "Ig": "A"}
#: A point's id, or None for the extrinsics; its values before and after; and their sigmas.
_Sets = tuple[str | None, dict[str, float], dict[str, float], dict[str, float | None], dict[str, float | None]]


def changed_corrections(pairs: list[tuple[Point, Point]]) -> list[str]:
    """The points whose behavioural correction came, went or changed. No element shows that."""
    found: dict[str, list[str]] = {"is new": [], "is gone": [], "changed": []}
    for old, new in pairs:
        if old.correction and new.correction:
            first, second = _numbers(old.correction), _numbers(new.correction)
            same = len(first) == len(second) and np.allclose(first, second, SMALLEST_CHANGE, SMALLEST_CHANGE)
            found["changed"] += [] if same else [new.id]
        elif old.correction or new.correction:
            found["is new" if new.correction else "is gone"].append(new.id)
    return [f"the behavioural correction {what} at {some(ids, 4)}" for what, ids in found.items() if ids]


def _noise_values(point: Point) -> dict[str, float]:
    return {name: getattr(point.noise, name) for name in _NOISE_UNITS} if point.noise else {}


def _noise_sigmas(point: Point) -> dict[str, float | None]:
    return point.noise.uncertainty if point.noise else {}


def _numbers(correction: Correction) -> list[float]:
    return [correction.corner, *(x for s in correction.sections for x in (s.frequency, s.q, *s.bandpass, *s.highpass))]


def changed_elements(before: Model, after: Model, pairs: list[tuple[Point, Point]]) -> list[ElementChange]:
    """Each element that changed, at the point where it moved most."""
    units = {name: e.unit for model in (before, after) for name, e in device_of(model).elements.items()}
    units |= _NOISE_UNITS
    sets: list[_Sets] = [(None, before.extrinsic, after.extrinsic, before.uncertainty, after.uncertainty)]
    sets += [(b.id, a.elements, b.elements, a.uncertainty, b.uncertainty) for a, b in pairs]
    sets += [(b.id, _noise_values(a), _noise_values(b), _noise_sigmas(a), _noise_sigmas(b)) for a, b in pairs]
    largest: dict[str, tuple[float, ElementChange]] = {}
    for point, old, new, *sigmas in sets:
        for name in old | new:
            step = abs(new.get(name, 0.0) - old.get(name, 0.0))
            if step > max(largest.get(name, (0.0,))[0], SMALLEST_CHANGE * abs(old.get(name, 0.0))):
                spread = math.hypot(*(sigma.get(name) or math.nan for sigma in sigmas))
                moved = step / spread if spread > 0 else None
                largest[name] = (
                    step,
                    ElementChange(name, units[name], old.get(name), new.get(name), point, moved),
                )
    return [change for _, change in largest.values()]

"""The noise of a family. Temperatures do not depend on the size, so the noise scales as the elements do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.extract.noise.temperatures import first_sources, fitted_sources
from fetcard.extract.noise.trend import interpolated_noise
from fetcard.measure.measurement import Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.family.parameters import Family, Member
from fetcard.model.noise.card import card_waves
from fetcard.model.noise.sources import Noise
from fetcard.model.parameters import card_values, circuit_of, response


def with_noise(family: Family, rows: Sequence[Sequence[Measurement]], drain_temperature: float | None) -> Family:
    """Each bias takes the median of its sizes' sources. ``rows`` holds, for each point, each member's measurement."""
    ambient, models = family.temperature, [family.at(m.size.fingers, m.size.width) for m in family.members]
    found: list[Noise | None] = []
    for k, row in enumerate(rows):
        each = []
        for member, model, one in zip(family.members, models, row, strict=True):
            if start := first_sources(one, ambient):
                v = fitted_sources(
                    start, circuit_of(model), card_values(model, model.points[k]), ambient, ("Tg", "Ig")
                ).values
                each.append([v["Tg"], v["Td"], v["Ig"] / member.size.term("n*w", family.reference)])
        tg, td, ig = np.median(each or [[0.0] * 3], axis=0).tolist()
        found.append(Noise(tg, td, ig, "fitted") if each else None)
    points = family.at(family.reference.fingers, family.reference.width).points
    others = [k for k, point in enumerate(points) if point.role == "hot" and not found[k]]
    known = [replace(point, noise=noise) for point, noise in zip(points, found, strict=True) if noise]
    if drain_temperature is not None:
        filled = [Noise(ambient, drain_temperature)] * len(others)
    else:
        filled = interpolated_noise(known, [points[k] for k in others], ambient) if known and others else []
    added = dict(zip(others, filled, strict=False))
    family = replace(family, points=[replace(p, noise=found[k] or added.get(k)) for k, p in enumerate(family.points)])
    return replace(family, members=[_scored(family, m, [row[k] for row in rows]) for k, m in enumerate(family.members)])


def _scored(family: Family, member: Member, measured: Sequence[Measurement]) -> Member:
    model, errors = family.at(member.size.fingers, member.size.width), dict[str, list[float]]()
    for point, one in zip(model.points, measured, strict=True):
        if point.noise and (data := noise_data(one)):
            for name, x in data.errors(response(model, point, data.f), card_waves(model, point, data.f)).items():
                errors.setdefault(name, []).append(x)
    return replace(member, noise_errors={name: float(np.mean(values)) for name, values in errors.items()})

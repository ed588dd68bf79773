"""Gives each hot point of a model its noise, and says where that came from."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fetcard.core.diagnostics import Diagnostic, faults_of, sentences
from fetcard.core.errors import some
from fetcard.core.units import engineering
from fetcard.extract.fet.fit import Fit
from fetcard.extract.noise.joint import NoisyFit
from fetcard.extract.noise.problem import Sources
from fetcard.extract.noise.temperatures import first_sources, fitted_sources
from fetcard.extract.noise.trend import by_current, interpolated_noise
from fetcard.extract.request import Request
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.arrays import Floats
from fetcard.model.noise.card import card_waves
from fetcard.model.noise.sources import NOISE_VALUES, Noise
from fetcard.model.parameters import Model, Point, card_values, circuit_of, response

#: A mean miss in NFmin or NF above this many dB is more than a noise bench's error.
POOR_FIT_DB = 0.5


def with_noise(model: Model, dataset: Dataset, request: Request, fit: Fit) -> Model:
    """The model with noise wherever data, their trend or the user give it. ``fit`` holds its consistent points."""
    measured, rows = {one.id: one for one in dataset.points}, {p.measurement.id: k for k, p in enumerate(fit.points)}
    ambient, sources = model.temperature, dict[str, Sources]()
    for point in model.points:
        if point.id in rows and (start := first_sources(measured[point.id], ambient)):
            elements = card_values(model, point)
            sources[point.id] = fitted_sources(start, circuit_of(model), elements, ambient, ("Tg", "Ig"))
    noisy = NoisyFit(fit, {rows[name]: one for name, one in sources.items()}, ambient)
    sigmas = noisy.sigmas() if model.refined and sources else {}
    found = {
        name: Noise(v["Tg"], v["Td"], v["Ig"], "fitted", sigmas.get(rows[name], dict.fromkeys(NOISE_VALUES)))
        for name, v in ((name, one.values) for name, one in sources.items())
    }
    model = _with(model, found)
    known = [p for p in model.points if p.noise and not faults_of(p.id, model.diagnostics)]
    others = [p for p in model.points if p.role == "hot" and not p.noise]
    notices = _on_data(dataset, sources)
    if (drain := request.drain_temperature) is not None:
        model = _with(model, {p.id: Noise(ambient, drain, abs(p.bias.ig or 0.0)) for p in others})
        unused = "--drain-temperature was not used: it is for hot biases that have no noise data"
        notices += [Diagnostic("unused_option", [], unused)] * (not others)
    elif known and others:
        model = _with(model, dict(zip((p.id for p in others), interpolated_noise(known, others, ambient), strict=True)))
        notices.append(_on_trend(known, others))
    model = noise_scored(model, dataset)
    every = [*model.diagnostics, *notices, *_on_fit(model)]
    return replace(model, diagnostics=every, notices=sentences(every))


def noise_scored(model: Model, dataset: Dataset) -> Model:
    """The model with the errors of its closed form against every noise row."""
    measured, found = {one.id: one for one in dataset.points}, {}
    for point in model.points:
        if point.noise and (data := noise_data(measured[point.id])):
            errors = data.errors(response(model, point, data.f), card_waves(model, point, data.f))
            found[point.id] = replace(point.noise, errors=errors, band=data.f[[0, -1]].tolist())
    return _with(model, found)


def _with(model: Model, noise: Mapping[str, Noise]) -> Model:
    return replace(model, points=[replace(p, noise=noise[p.id]) if p.id in noise else p for p in model.points])


def _on_data(dataset: Dataset, sources: Mapping[str, Sources]) -> list[Diagnostic]:
    """The rows that had no weight."""
    hot = [one for one in dataset.points if one.role == "hot"]
    unphysical = {one.id: data.f[~data.physical] for one in hot if (data := noise_data(one))}
    outliers = {n: t.data.f[t.data.physical & ~t.counted] for n, one in sources.items() for t in [one.target]}
    counted = "it has no weight in the fit, and still counts in the errors"
    return [
        *_listed("noise_not_physical", f"no two-port can have this measured noise, so {counted}", unphysical),
        *_listed("noise_outlier", f"the measured noise jumps here, so {counted}", outliers),
        *_listed("noise_out_of_band", "noise data outside the band were not used", {p.id: _outside(p) for p in hot}),
    ]


def _outside(point: Measurement) -> Floats:
    rows, data = point.noise_figure if point.noise is None else point.noise, noise_data(point)
    return np.zeros(0) if rows is None else np.setdiff1d(rows[:, 0], data.f if data else [])


def _listed(code: str, text: str, frequencies: Mapping[str, Floats]) -> list[Diagnostic]:
    where = {name: some([engineering(x, "Hz", 6) for x in f], 3) for name, f in frequencies.items() if len(f)}
    return [Diagnostic(code, list(where), f"{text}: {some([f'{n} at {f}' for n, f in where.items()], 3)}")] * bool(
        where
    )


def _on_trend(known: list[Point], others: list[Point]) -> Diagnostic:
    ids, against = [p.id for p in others], "current" if by_current([*known, *others]) else "gm, for want of currents,"
    basis = (
        f"its trend with {against} over {len(known)} biases"
        if len(known) > 1
        else f"{known[0].id}, scaled with {against}"
    )
    text = f"{some(ids, 3)}: no noise data, so Td is an estimate from {basis.rstrip(',')}; or give --drain-temperature"
    return Diagnostic("noise_interpolated", ids, text)


def _on_fit(model: Model) -> list[Diagnostic]:
    misses = {p.id: p.noise.errors.get("nfmin_db", p.noise.errors.get("nf50_db", 0.0)) for p in model.points if p.noise}
    ids = [name for name, decibels in misses.items() if decibels > POOR_FIT_DB]
    worst = max(misses.values(), default=0.0)
    text = f"the noise model misses the measured noise figure by up to {worst:.2f} dB on average, at {some(ids, 3)}"
    return [Diagnostic("noise_misfit", ids, text)] * bool(ids)

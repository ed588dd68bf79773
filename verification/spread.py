"""Compares drawn S-parameters with a wafer's, in mean, spread and correlation (Anholt 1990)."""

from dataclasses import dataclass

import numpy as np

from fetcard.extract.population.components import Population
from fetcard.model.arrays import Complexes, Floats
from fetcard.model.cascade import evaluate
from fetcard.model.twoport import S_PARAMETERS, luo_error, trace_rms

#: A spread of 0.1% of a trace is below what a probe repeats. Both sides get it, so that less is not compared.
_LEAST_SPREAD = 1e-3


@dataclass(frozen=True, eq=False)
class Sample:
    """A wafer's measurements at one bias, at the compared frequencies.

    Attributes:
        s: Shaped (device, frequency, 2, 2).
        misfit: What the wafer's circuit leaves of them, likewise.
        noise: The variance of the measurement's white noise, (frequency, 2, 2).
        errors: The Luo errors of each device in the wafer's circuit over its whole sweep, in percent.
    """

    s: Complexes
    misfit: Complexes
    noise: Floats
    errors: Floats


@dataclass(frozen=True)
class Agreement:
    """The draws against the wafer at one bias. The first three have a value for each S-parameter.

    Attributes:
        mean: The distance between the two means, in the wafer's sigmas.
        misfit: The part of that which the circuit misses on every device alike.
        spread: The draws' sigma over the wafer's, with the measurement's noise on both sides.
        correlation: The rms difference of the correlation coefficients, within this bias and with the main one,
            beyond what the measurement's noise makes by chance in so few devices.
    """

    mean: dict[str, float]
    misfit: dict[str, float]
    spread: dict[str, float]
    correlation: float


def sample(population: Population, row: int) -> Sample:
    """Each measurement is carried from its nearest frequency along its own fit, so that the grids may differ."""
    wafer, fits, misfits, steps, errors = population.wafer, [], [], [], []
    for die, values in zip(wafer.dies, population.fitted, strict=True):
        point = die.points[row]
        own = evaluate(wafer.circuit, point.f, values[row])
        errors.append(luo_error(own, point.s).mean(axis=0))
        f, residual = point.f[point.share > 0], (point.s - own)[point.share > 0]
        nearest = np.abs(f[:, None] - wafer.f).argmin(axis=0)
        fits.append(evaluate(wafer.circuit, wafer.f, values[row]))
        misfits.append(residual[nearest])
        steps.append(np.diff(residual, axis=0)[np.minimum(nearest, len(f) - 2)])
    return Sample(np.add(fits, misfits), np.array(misfits), np.var(steps, axis=0, ddof=1) / 2, np.array(errors))


def agreement(wafer: Sample, drawn: Complexes, main: Sample, main_drawn: Complexes) -> Agreement:
    """Compare the draws at one bias with the wafer. ``main`` and ``main_drawn`` are the same at the main bias."""

    def by_name(variance: Floats) -> dict[str, float]:
        ratio = np.sqrt(variance.mean(axis=0) / (wafer.s.var(axis=0, ddof=1) + _floor(wafer)).mean(axis=0))
        return {name: round(float(ratio[place]), 4) for name, place in S_PARAMETERS.items()}

    floors, noises = (np.array(pair) for pair in ((_floor(wafer), _floor(main)), (wafer.noise, main.noise)))
    measured = _correlations(np.stack([wafer.s, main.s], axis=1), floors)
    draws = np.stack([drawn, main_drawn], axis=1)
    squares = (_correlations(draws, floors + noises) - measured) ** 2 - _chance(draws, noises, floors, len(wafer.s))
    # A bias is not its own partner: its noise would be taken for a correlation.
    own = len(squares) // 2
    compared = squares[:own, :own] if wafer is main else squares[:own]
    return Agreement(
        by_name(np.abs(drawn.mean(axis=0) - wafer.s.mean(axis=0)) ** 2),
        by_name(np.abs(wafer.misfit.mean(axis=0)) ** 2),
        by_name(drawn.var(axis=0, ddof=1) + wafer.noise + _floor(wafer)),
        round(float(np.sqrt(max(compared.mean(), 0.0))), 4),
    )


def _floor(wafer: Sample) -> Floats:
    return np.broadcast_to((_LEAST_SPREAD * trace_rms(wafer.s.mean(axis=0))) ** 2, wafer.noise.shape)


def _chance(draws: Complexes, noise: Floats, floor: Floats, devices: int) -> Floats:
    """The variance that independent noise gives each correlation coefficient of a sample."""
    process = _parts(draws).var(axis=0, ddof=1)
    measured = process + _halved(noise)
    whole = measured + _halved(floor)
    found: Floats = (np.outer(measured, measured) - np.outer(process, process)) / np.outer(whole, whole) / (devices - 1)
    return found


def _parts(s: Complexes) -> Floats:
    """A row of real and imaginary parts for each device."""
    return np.ascontiguousarray(s).reshape(len(s), -1).view(float)


def _halved(variance: Floats) -> Floats:
    """The variance of each of those parts."""
    return np.repeat(variance.ravel(), 2) / 2


def _correlations(s: Complexes, added: Floats) -> Floats:
    """Of all real and imaginary parts, with an independent variance added to each S-parameter."""
    covariance = np.cov(_parts(s), rowvar=False) + np.diag(_halved(added))
    sigma = np.sqrt(np.diag(covariance))
    found: Floats = covariance / np.outer(sigma, sigma)
    return found

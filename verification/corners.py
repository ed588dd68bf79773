"""Simulates a wafer's library as delivered, and judges its corners and its draws against the measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fetcard.core.errors import some
from fetcard.core.progress import watcher
from fetcard.export.corners import draw_names, draw_parts, subcircuit_names
from fetcard.extract.population.components import Population, transit_frequency
from fetcard.model.arrays import Complexes, Floats, TwoPort
from fetcard.model.poles import right_half_poles
from fetcard.model.twoport import EYE, luo_error
from fetcard.verification.card import Card, read_card
from fetcard.verification.ngspice.bench import PER_DECK, Job, driven_copies, simulate, swept
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.noise.corners import noise_error
from fetcard.verification.poles import unstable_poles
from fetcard.verification.spread import Agreement, Sample, agreement, sample

#: Gives a sigma to 5%, and a mean to 0.07 sigma.
DRAWS = 200
#: ngspice runs every draw at the main bias, and this many at the others. The closed form, so checked, does the rest.
_DRAWS_AT_EVERY_BIAS = 2
#: In percent. A card differs from its closed form only by rounding and by its lumped delays.
_CARD_ERROR = 0.01
#: In the wafer's sigmas: how far the typical corner and the draws' mean may be off.
_CENTRE = 0.5
#: In the wafer's sigmas: where a three-sigma corner may lie, as a small sample is never quite normal.
CORNER_RANGE = (2.0, 4.0)
#: The share by which the draws' sigma may differ from the wafer's; ten devices give it to about a quarter.
_SPREAD = 0.3
#: The rms difference of correlation coefficients. The number of draws alone makes up to 0.07.
_CORRELATION = 0.2
#: In dB: how far the typical noise figure may be from the devices' mean. A noise measurement is no better.
_NOISE_DB = 0.1
_WIRING = ("1", "2", "ground")


@dataclass(frozen=True)
class Corner:
    """One corner in ngspice. Its figures are those of the main bias.

    Attributes:
        ft: In Hz.
        ft_sigmas: Its distance from the wafer's mean, in the measured sigmas of log fT.
        gain_db: |S21| in dB, averaged over the band.
        gain_sigmas: Likewise for that gain.
        card_vs_model: The largest difference from the closed form at any bias, in percent.
        unstable: The subcircuits with a pole in the right half-plane between 50 Ω terminations.
    """

    ft: float
    ft_sigmas: float
    gain_db: float
    gain_sigmas: float
    card_vs_model: float
    unstable: list[str]


@dataclass(frozen=True)
class Evidence:
    """What the simulations found. ``fit_error`` is the worst Luo error of a device in the one circuit, in percent."""

    corners: dict[str, Corner]
    agreements: list[Agreement]
    draws_vs_model: float
    fit_error: float
    noise_errors: dict[str, float]
    failures: list[str]


def verify_corners(ngspice: Ngspice, path: Path, population: Population, limits: Sequence[Floats]) -> Evidence:
    """Judge a library. ``limits`` holds each device's limits on its four Luo errors."""
    wafer, names = population.wafer, subcircuit_names(population)
    samples = [sample(population, row) for row in range(len(names))]
    main = samples[wafer.main]
    corners = {
        name: _corner(ngspice, read_card(path, name), population, z, main) for name, z in population.corners().items()
    }
    z, drawn, miss = _draws(ngspice, read_card(path, "mc"), population)
    agreements = [agreement(one, s, main, drawn[wafer.main]) for one, s in zip(samples, drawn, strict=True)]
    errors = np.max([one.errors for one in samples], axis=0)
    failures = [*_corner_failures(corners), *_spread_failures(dict(zip(names, agreements, strict=True)))]
    if poor := [die.name for die, e, limit in zip(wafer.dies, errors, limits, strict=True) if (e > limit).any()]:
        failures.append(f"in the wafer's one circuit, {some(poor)} would miss the limit")
    if not miss <= _CARD_ERROR:
        failures.append(f"the section mc differs from the closed form of its draw by {miss:.3g}%")
    if len(np.unique(z, axis=0)) < len(z):
        failures.append("ngspice did not draw anew for each seed")
    top = float(wafer.f[-1])
    if count := sum(bool(right_half_poles(draw_parts(population, wafer.main, one), "gd", "s", top)) for one in z):
        failures.append(f"{count} of {len(z)} draws of {names[wafer.main]} are unstable")
    typical = read_card(path, "typical")
    noise = {
        names[row]: noise_error(ngspice, typical, Job(names[row], _WIRING, wafer.f), population, row)
        for row in wafer.noisy
    }
    if off := [name for name, error in noise.items() if not error <= _NOISE_DB]:
        failures.append(f"the typical noise figure is more than {_NOISE_DB:g} dB from the devices' mean in {some(off)}")
    return Evidence(corners, agreements, miss, float(errors.max()), noise, failures)


def _corner(ngspice: Ngspice, card: Card, population: Population, z: Floats, measured: Sample) -> Corner:
    f, names = population.wafer.f, subcircuit_names(population)
    found = simulate(ngspice, card, [Job(name, _WIRING, f) for name in names])[0]
    miss = max(float(luo_error(s, population.response(row, z)).max()) for row, s in enumerate(found))
    unstable = [name for name in names if unstable_poles(card, Job(name, _WIRING, f)) != []]

    def figures(s: TwoPort) -> Floats:
        return np.array([np.log(transit_frequency(f, s)), np.mean(20 * np.log10(np.abs(s[:, 1, 0])))])

    own, others = figures(found[population.wafer.main]), np.array([figures(s) for s in measured.s])
    sigmas = (own - others.mean(axis=0)) / np.maximum(others.std(axis=0, ddof=1), np.finfo(float).eps)
    return Corner(float(np.exp(own[0])), float(sigmas[0]), float(own[1]), float(sigmas[1]), miss, unstable)


def _draws(ngspice: Ngspice, card: Card, population: Population) -> tuple[Floats, list[Complexes], float]:
    """ngspice's draws, their S-parameters at each bias, and the largest difference from the closed form in percent."""
    rows, main = list(range(len(population.wafer.points))), population.wafer.main
    others = [row for row in rows if row != main]
    draws, found, misses = [], [list[TwoPort]() for _ in rows], []
    watcher().stage("corners: Monte Carlo", DRAWS)
    for seed in range(1, DRAWS + 1):
        decks = [others[k : k + PER_DECK] for k in range(0, len(others), PER_DECK)] * (seed <= _DRAWS_AT_EVERY_BIAS)
        for deck in [*decks, [main]]:
            z, simulated = _draw(ngspice, card, population, deck, seed)
            misses += [luo_error(s, population.response(row, z)).max() for row, s in zip(deck, simulated, strict=True)]
        draws.append(z)
        for row in rows:
            found[row].append(simulated[0] if row == main else population.response(row, z))
        watcher().advance()
    return np.array(draws), [np.array(s) for s in found], float(np.max(misses))


def _draw(
    ngspice: Ngspice, card: Card, population: Population, rows: Sequence[int], seed: int
) -> tuple[Floats, Complexes]:
    """One seed's draw, read from sources beside the subcircuits, and their S-parameters.

    Each port is driven in a copy of its own, so these match the closed form only if all copies share the draw.
    """
    names, probes = subcircuit_names(population), draw_names(population)
    jobs = [Job(names[row], _WIRING, population.wafer.f) for row in rows]
    copies = [driven_copies(number, job) for number, job in enumerate(jobs)]
    lines, vectors = ([text for one in copies for text in one[k]] for k in (0, 1))
    lines += [f".option seed={seed}", *(f"vdraw{k} draw{k} 0 dc 0 ac {{{name}}}" for k, name in enumerate(probes))]
    table = swept(ngspice, card, jobs, lines, [*vectors, *(f"draw{k}" for k in range(len(probes)))])[0]
    s = table[:, : len(vectors)].reshape(len(table), len(jobs), 2, 2).swapaxes(0, 1) - EYE
    return table[0, len(vectors) :].real, s


def _corner_failures(corners: dict[str, Corner]) -> Iterator[str]:
    near, far = CORNER_RANGE
    allowed = {"typical": (-_CENTRE, _CENTRE), "slow": (-far, -near), "fast": (near, far)}
    for name, corner in corners.items():
        if not corner.card_vs_model <= _CARD_ERROR:
            yield f"the section {name} differs from its closed form by {corner.card_vs_model:.3g}%"
        if corner.unstable:
            yield f"in the section {name}, {some(corner.unstable)} is unstable"
        low, high = allowed[name]
        if not low <= corner.ft_sigmas <= high:
            yield f"the fT of {name} is {corner.ft_sigmas:+.2f} sigmas from the wafer's, not {low:+g} to {high:+g}"
    if not abs(sigmas := corners["typical"].gain_sigmas) <= _CENTRE:
        yield f"the gain of typical is {sigmas:+.2f} sigmas from the wafer's, more than {_CENTRE:g}"


def _spread_failures(found: dict[str, Agreement]) -> Iterator[str]:
    each = [(f"{s} of {name}", one, s) for name, one in found.items() for s in one.mean]
    if off := [where for where, one, s in each if not one.mean[s] - one.misfit[s] <= _CENTRE]:
        yield f"the draws' mean is more than {_CENTRE:g} sigma from the wafer's in {some(off)}"
    if off := [
        f"{where} ({one.spread[s]:.0%} of it)" for where, one, s in each if not abs(one.spread[s] - 1) <= _SPREAD
    ]:
        yield f"the draws' spread is not within {_SPREAD:.0%} of the wafer's in {some(off)}"
    if off := [name for name, one in found.items() if not one.correlation <= _CORRELATION]:
        yield f"the draws' correlations differ from the wafer's by more than {_CORRELATION:g} in {some(off)}"

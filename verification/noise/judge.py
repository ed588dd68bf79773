"""Judges a card's noise against the closed form and against the measurement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fetcard.core.diagnostics import Diagnostic, merged
from fetcard.core.errors import some
from fetcard.measure.measurement import Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.arrays import Floats, in_band
from fetcard.model.netlist import LEAK_OHMS
from fetcard.model.noise.card import card_noise, card_waves, waves_with_pads
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.model.parameters import Model, Plane, Point, response, with_pads
from fetcard.verification import codes
from fetcard.verification.judge import Subject
from fetcard.verification.limits import Limits
from fetcard.verification.noise.subject import CardNoise, NoNoise
from fetcard.verification.results import PointResult, with_failures

#: The most by which a card's noise may differ from its model's: in dB, as |ΔΓ|, and in percent. Plain resistors may
#: be 0.17% from the model's temperature, which is up to 0.007 dB; no bench resolves ten times these.
NOISE_TOLERANCE = {"nfmin_db": 0.01, "gamma_opt": 0.002, "rn": 0.5}
#: A gate has one leak, and a correction adds another.
_LEAK_SIEMENS = 2 / LEAK_OHMS


@dataclass(frozen=True)
class NoiseFindings:
    """What the noise of one card showed. ``curves`` is that noise at the measured plane."""

    errors: dict[str, float] | None = None
    distance: dict[str, float] | None = None
    curves: CardNoise | None = None
    failures: list[Diagnostic] = field(default_factory=list)
    notices: list[Diagnostic] = field(default_factory=list)


def judge_noise(subject: Subject, noise: CardNoise | NoNoise, limits: Limits) -> NoiseFindings:
    """Noise that is not there is a notice, and a failure only under a limit. Noise that is not its model's fails."""
    if isinstance(noise, NoNoise):
        return _missing(NoiseFindings(), subject.id, noise.reason, limits)
    model, point, distance = subject.model, subject.point, None
    if model and point:
        distance = _distance_from_model(model, point, noise, subject.plane) if point.noise else None
        if subject.plane == "device":
            f, s, waves = noise.f, noise.s, noise.waves
            noise = replace(noise, s=with_pads(model, point, f, s), waves=waves_with_pads(model, point, f, s, waves))
    data = noise_data(subject.measured) if subject.measured else None
    errors = data.errors(noise.s, noise.waves) if data else None
    if not np.isfinite([*(errors or {}).values(), *(distance or {}).values()]).all():
        return _missing(NoiseFindings(), subject.id, "the card's noise parameters are not finite", limits)
    failures = [Diagnostic(codes.NOISE_LIMIT_EXCEEDED, [subject.id], text) for text in limits.noise_failures(errors)]
    found = NoiseFindings(errors, distance, noise, failures)
    if distance is None or equals_model(distance):
        return found
    if noise.sourceless:
        reason = "the card lacks its model's noise sources, so its noise is wrong; a template gets them from card.parts"
        return _missing(found, subject.id, reason, limits)
    text = "the card's noise differs from its model's by {nfmin_db:.2g} dB, {gamma_opt:.2g} in Γopt and {rn:.2g}% in Rn"
    return replace(found, failures=[*failures, Diagnostic(codes.NOISE_MISMATCH, [subject.id], text.format(**distance))])


def with_noise(result: PointResult, found: NoiseFindings) -> PointResult:
    """A point's result with what its card's noise adds to it."""
    result = replace(result, noise=found.errors, noise_vs_model=found.distance, card_noise=found.curves)
    return with_failures(result, found.failures)


def equals_model(distance: Mapping[str, float] | None) -> bool:
    """Whether a card's noise was compared with its model's, and is within NOISE_TOLERANCE of it."""
    return distance is not None and all(distance[name] < most for name, most in NOISE_TOLERANCE.items())


def noise_notices(notices: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Each notice once, naming its points."""
    return [replace(one, text=f"{one.text} (at {some(one.points, 3)})") for one in merged(notices)]


def predicted_failures(model: Model, point: Point, measured: Measurement, limits: Limits) -> list[str]:
    """How the closed form misses the limit on noise."""
    if limits.noise is None or not (data := noise_data(measured)):
        return []
    return limits.noise_failures(data.errors(response(model, point, data.f), card_waves(model, point, data.f)))


def _missing(found: NoiseFindings, point_id: str, reason: str, limits: Limits) -> NoiseFindings:
    missing = Diagnostic(codes.NOISE_UNVERIFIED, [point_id], f"noise is not verified: {reason}")
    if limits.noise is None:
        return replace(found, notices=[missing])
    return replace(found, failures=[*found.failures, missing])


def _distance_from_model(model: Model, point: Point, noise: CardNoise, plane: Plane) -> dict[str, float] | None:
    """The largest miss of each noise parameter, as far up as the lumped delay is exact."""
    if not (valid := in_band(noise.f, 0.0, model.grids[point.grid][-1])).any():
        return None
    expected = card_noise(model, point, noise.f, plane)
    misses = noise.parameters.misses(expected)
    misses["nfmin_db"] = np.maximum(misses["nfmin_db"] - _leak_allowance(expected), 0.0)
    return {name: float(miss[valid].max()) for name, miss in misses.items()}


def _leak_allowance(expected: NoiseParameters) -> Floats:
    """The most dB that a netlist's DC leaks, which the closed form lacks, add to NFmin; zero where that is negligible.

    A conductance G at the gate adds at most 2·√(Rn·G) to Fmin. That shows near pinch-off, where Rn is kilohms.
    """
    added = 2 * np.sqrt(np.abs(expected.rn) * _LEAK_SIEMENS)
    most = 10 * np.log10(1 + added / 10 ** (expected.nfmin_db / 10))
    return np.where(most > NOISE_TOLERANCE["nfmin_db"] / 4, most, 0.0)

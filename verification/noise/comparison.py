"""Compares a card's noise with the closed form and with the measurement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetcard.core.diagnostics import Diagnostic, merged
from fetcard.core.errors import some
from fetcard.measure.measurement import Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.arrays import Floats, in_band
from fetcard.model.netlist import LEAK_OHMS
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.verification.closed_form import ClosedForm
from fetcard.verification.noise.subject import CardNoise, NoNoise

#: The most by which a card's noise may differ from its model's: in dB, as |ΔΓ|, and in percent. Plain resistors may
#: be 0.17% from the model's temperature, which is up to 0.007 dB; no bench resolves ten times these.
NOISE_TOLERANCE = {"nfmin_db": 0.01, "gamma_opt": 0.002, "rn": 0.5}
#: A gate has one leak, and a correction adds another.
_LEAK_SIEMENS = 2 / LEAK_OHMS


@dataclass(frozen=True)
class NoiseFindings:
    """What the noise of one card showed.

    Attributes:
        errors: The mean errors against the measured noise, as in ``PointResult.noise``.
        distance: The largest distance of each noise parameter from the closed form.
        curves: The card's noise at the measured plane.
        missing: Why its noise cannot be verified; None if it can.
    """

    errors: dict[str, float] | None = None
    distance: dict[str, float] | None = None
    curves: CardNoise | None = None
    missing: str | None = None


def compare_noise(
    noise: CardNoise | NoNoise, closed_form: ClosedForm | None, measured: Measurement | None
) -> NoiseFindings:
    """A card's noise against its closed form and its measurement, as far as they have any."""
    if isinstance(noise, NoNoise):
        return NoiseFindings(missing=noise.reason)
    distance = _distance_from_model(closed_form, noise) if closed_form and closed_form.has_noise else None
    if closed_form:
        f, s, waves = noise.f, noise.s, noise.waves
        noise = replace(noise, s=closed_form.at_probes(f, s), waves=closed_form.waves_at_probes(f, s, waves))
    data = noise_data(measured) if measured else None
    errors = data.errors(noise.s, noise.waves) if data else None
    if not np.isfinite([*(errors or {}).values(), *(distance or {}).values()]).all():
        return NoiseFindings(missing="the card's noise parameters are not finite")
    if noise.sourceless and distance is not None and not equals_model(distance):
        reason = "the card lacks its model's noise sources, so its noise is wrong; a template gets them from card.parts"
        return NoiseFindings(errors, distance, noise, reason)
    return NoiseFindings(errors, distance, noise)


def equals_model(distance: Mapping[str, float] | None) -> bool:
    """Whether a card's noise was compared with its model's, and is within NOISE_TOLERANCE of it."""
    return distance is not None and all(distance[name] < most for name, most in NOISE_TOLERANCE.items())


def noise_notices(notices: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Each notice once, naming its points."""
    return [replace(one, text=f"{one.text} (at {some(one.points, 3)})") for one in merged(notices)]


def _distance_from_model(closed_form: ClosedForm, noise: CardNoise) -> dict[str, float] | None:
    """The largest miss of each noise parameter, as far up as the lumped delay is exact."""
    if not (valid := in_band(noise.f, 0.0, closed_form.top_frequency)).any():
        return None
    expected = NoiseParameters.of_waves(closed_form.s(noise.f), closed_form.waves(noise.f))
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

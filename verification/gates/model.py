"""The gates that ask whether a card is its model: they find a wrong template, or a simulator that misreads it."""

import math

import numpy as np

from fetcard.model.arrays import in_band
from fetcard.verification import codes
from fetcard.verification.gates.base import Gate
from fetcard.verification.noise.comparison import NOISE_TOLERANCE
from fetcard.verification.subject import Subject

#: The largest |ΔS| by which a card may differ from its model, or a cold card from being passive and reciprocal.
#: It is far above rounding and the error of a lumped delay, and far below what an analyser resolves.
TOLERANCE = 1e-4


class EqualsModel(Gate):
    """The largest |ΔS| from the closed form, or the share of the largest current by which Id differs if more."""

    name, code, title, default = "model", codes.MODEL_MISMATCH, "Card against its model, |ΔS|", TOLERANCE
    on_read_back = True

    def applies(self, subject: Subject) -> bool:
        return subject.closed_form is not None

    def figure(self, subject: Subject) -> float | None:
        expected = subject.closed_form
        assert expected
        # A netlist's lumped delay is exact only within the band. A table has the closed form at any frequency.
        valid = in_band(subject.f, 0.0, expected.top_frequency if subject.subckt else math.inf)
        if not valid.any():
            return None
        distances = [np.abs(subject.s[valid] - expected.s(subject.f[valid])).max()]
        if subject.drain_current is not None and expected.drain_current is not None and subject.largest_current:
            distances.append(abs(subject.drain_current - expected.drain_current) / subject.largest_current)
        return float(np.max(distances))

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        return f"the card differs from its model by {figure:.2g}"


class NoiseEqualsModel(Gate):
    """The largest distance of NFmin, Γopt or Rn from the closed form, as a multiple of that one's tolerance."""

    name, code, title, default = "noise_model", codes.NOISE_MISMATCH, "Noise against its model, in tolerances", 1.0
    on_read_back = True

    def applies(self, subject: Subject) -> bool:
        return subject.noise is not None and subject.closed_form is not None and subject.closed_form.has_noise

    def figure(self, subject: Subject) -> float | None:
        distance = subject.noise_findings.distance
        if distance is None or subject.noise_findings.missing:
            return None
        return max(distance[name] / tolerance for name, tolerance in NOISE_TOLERANCE.items())

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        misses = "{nfmin_db:.2g} dB, {gamma_opt:.2g} in Γopt and {rn:.2g}% in Rn"
        return "the card's noise differs from its model's by " + misses.format(**subject.noise_findings.distance or {})


class NoWarnings(Gate):
    """The number of ngspice's warnings. A designer should see none from a card of ours."""

    name, code, title, default = "warnings", codes.SIMULATOR_WARNING, "Warnings from ngspice", 0.0
    check = "no_warnings"

    def applies(self, subject: Subject) -> bool:
        return subject.warnings is not None

    def figure(self, subject: Subject) -> float:
        return len(subject.warnings or ())

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        assert subject.warnings
        return f"ngspice warns: {subject.warnings[0]}"

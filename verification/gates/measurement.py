"""The gates that compare a card with the measurement."""

from collections.abc import Mapping, Sequence

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.units import engineering
from fetcard.measure.measurement import Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.twoport import luo_error
from fetcard.verification import codes
from fetcard.verification.gates.base import Gate, GateOption
from fetcard.verification.limits import Limits
from fetcard.verification.subject import Subject

_NOISE_FIGURES = {"nfmin_db": "NFmin", "nf50_db": "NF50"}


class LuoError(Gate):
    """The largest of the four Luo errors. Each S-parameter and each band may have a limit of its own."""

    name, code, title, unit = "luo", codes.LIMIT_EXCEEDED, "Luo error", "%"

    def applies(self, subject: Subject) -> bool:
        return subject.measured is not None

    def figure(self, subject: Subject) -> float:
        assert subject.measured
        return float(luo_error(subject.s_at_probes, subject.measured.s).mean(axis=0).max())

    def limit_text(self, limits: Limits) -> str:
        return str(limits)

    def failures(self, subject: Subject, figure: float | None, limits: Limits) -> list[Diagnostic]:
        assert subject.measured
        missed = limits.failures(subject.f, subject.s_at_probes, subject.measured.s)
        return [Diagnostic(self.code, [subject.id], text) for text in missed]


class DrainCurrentError(Gate):
    """The error of a nonlinear card's DC drain current, in percent of the device's largest."""

    name, code, title, unit = "drain_current", codes.LIMIT_EXCEEDED, "Error in Id, of the largest", "%"

    def applies(self, subject: Subject) -> bool:
        measured = subject.measured.bias.id if subject.measured else None
        return measured is not None and subject.drain_current is not None and bool(subject.largest_current)

    def figure(self, subject: Subject) -> float:
        assert subject.measured and subject.largest_current
        return 100 * abs((subject.drain_current or 0.0) - (subject.measured.bias.id or 0.0)) / subject.largest_current

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        amperes = engineering(subject.drain_current or 0.0, "A")
        return f"Id is {amperes}, off by {figure:.3g}% of the largest > {limit:g}%"


class NoiseError(Gate):
    """The mean error of NFmin, or of the 50 Ω noise figure. Under a limit, noise that cannot be verified fails too."""

    name, code, title, unit = "noise", codes.NOISE_LIMIT_EXCEEDED, "Error in noise figure", "dB"
    option = GateOption(
        "noise_limit", "0.2dB", "Largest mean error in NFmin, or in the 50 Ω noise figure. Default: none."
    )
    on_read_back = True

    def applies(self, subject: Subject) -> bool:
        return bool(subject.noise_findings.errors or subject.noise_findings.missing)

    def figure(self, subject: Subject) -> float | None:
        errors = subject.noise_findings.errors or {}
        return max((errors[key] for key in _NOISE_FIGURES if key in errors), default=None)

    def failures(self, subject: Subject, figure: float | None, limits: Limits) -> list[Diagnostic]:
        missed = self.missed(subject.noise_findings.errors, limits)
        failures = [Diagnostic(self.code, [subject.id], text) for text in missed]
        return failures if self.limit(limits) is None else failures + unverified_noise(subject)

    def missed(self, errors: Mapping[str, float] | None, limits: Limits) -> list[str]:
        """Each of these mean errors that is above the limit, in words."""
        limit = self.limit(limits)
        return [
            f"{name} is off by {errors[key]:.3g} dB > {limit:g} dB"
            for key, name in _NOISE_FIGURES.items()
            if errors and key in errors and limit is not None and not errors[key] <= limit
        ]

    def lack_of_data(self, measurements: Sequence[Measurement]) -> str | None:
        return None if any(map(noise_data, measurements)) else "no point with a card has noise data within its band"

    def in_header(self, limit: float) -> str:
        return f"noise {limit:g} dB where measured"


def unverified_noise(subject: Subject) -> list[Diagnostic]:
    """Why a card's noise could not be verified, if it should have been."""
    reason = subject.noise_findings.missing
    return [Diagnostic(codes.NOISE_UNVERIFIED, [subject.id], f"noise is not verified: {reason}")] if reason else []

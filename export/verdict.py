"""What a card's header says of its verification."""

from dataclasses import dataclass
from typing import Literal

Outcome = Literal["unverified", "would_pass", "would_fail", "passed", "equals_model", "failed"]

_SENTENCES: dict[Outcome, str] = {
    "unverified": "not verified in a simulator",
    "would_pass": "not verified in a simulator (by the closed form it would pass at {limits})",
    "would_fail": "not verified in a simulator (by the closed form it would FAIL at {limits})",
    "passed": "PASS in ngspice {ngspice} (limit {limits})",
    "equals_model": "equals its model in ngspice {ngspice}, with no measurement to compare",
    "failed": "FAIL in ngspice {ngspice} (limit {limits}), see verification.json",
}


@dataclass(frozen=True)
class Verdict:
    """One point's outcome, with the limits and the version of ngspice that its sentence quotes.

    ``noise_unverified`` marks a point whose SPICE card lacks the noise that its header describes.
    """

    outcome: Outcome = "unverified"
    limits: str = ""
    ngspice: str = ""
    noise_unverified: bool = False

    @property
    def failed(self) -> bool:
        """Whether the card failed in ngspice, or would by the closed form."""
        return self.outcome in ("failed", "would_fail")

    @property
    def text(self) -> str:
        """The template variable ``verdict``."""
        caveat = "; its noise is NOT verified, see verification.json" * (self.noise_unverified and not self.failed)
        return _SENTENCES[self.outcome].format(limits=self.limits, ngspice=self.ngspice) + caveat

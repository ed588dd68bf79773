"""Measurements as the rest of fetcard sees them."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.bias import SWITCH_ROLES, Bias, Role
from fetcard.model.parameters import NOT_DEEMBEDDED, as_network

if TYPE_CHECKING:
    import skrf


@dataclass(frozen=True, eq=False)
class Measurement:
    """One bias: rising frequencies in Hz and 50-ohm S-parameters shaped (frequency, 2, 2).

    ``noise`` has rows of Hz, NFmin in dB, |Γopt|, its angle in degrees, and Rn in ohms.
    """

    id: str
    source: str
    f: Floats = field(repr=False)
    s: TwoPort = field(repr=False)
    bias: Bias
    role: Role
    format: str = "network"
    noise: Floats | None = field(default=None, repr=False)

    def network(self) -> skrf.Network:
        """The measurement as a scikit-rf network."""
        return as_network(self.id, self.f, self.s)


@dataclass(frozen=True, eq=False)
class Dataset:
    """The measurements of one device, the files that they came from, and what reading them assumed."""

    name: str
    points: list[Measurement]
    files: list[Path] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    reference_plane: str = NOT_DEEMBEDDED

    @property
    def is_switch(self) -> bool:
        """Whether the roles call for the switch flow."""
        return any(point.role in SWITCH_ROLES for point in self.points)

"""The pads and leads that dummies measured, as a noisy network around a device (Hillbrand and Russer 1976).

Immittances are normalised to 50 Ω. Then (1 + y) turns noise waves into short-circuit currents and (1 + z) into
open-circuit voltages, whose correlations add as the immittances do.
"""

from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.noise.parameters import transformed
from fetcard.model.twoport import EYE, Z0, inverse, s_to_y


@dataclass(frozen=True, eq=False)
class Fixture:
    """At each frequency, the admittance of the pads and the impedance of the leads. Both are passive."""

    f: Floats
    pads: TwoPort
    leads: TwoPort
    temperature: float

    @classmethod
    def of_dummies(cls, f: Floats, opened: TwoPort, shorted: TwoPort | None, temperature: float) -> "Fixture":
        """From the S-parameters of an open and perhaps a short."""
        pads = s_to_y(opened) * Z0
        leads = np.zeros_like(pads) if shorted is None else inverse(s_to_y(shorted) * Z0 - pads)
        return cls(f, pads, leads, temperature)

    def at(self, f: Floats) -> "Fixture":
        """At some of its own frequencies."""
        rows = np.searchsorted((self.f[1:] + self.f[:-1]) / 2, f)
        return Fixture(f, self.pads[rows], self.leads[rows], self.temperature)

    def around(self, s: TwoPort, waves: TwoPort) -> tuple[TwoPort, TwoPort]:
        """The S-parameters and noise waves at the probes, given the device's."""
        return self._shunted(*self._in_series(s, waves, self.leads), self.pads)

    def removed(self, s: TwoPort, waves: TwoPort) -> tuple[TwoPort, TwoPort]:
        """The inverse of ``around``."""
        return self._in_series(*self._shunted(s, waves, -self.pads), -self.leads)

    def _shunted(self, s: TwoPort, waves: TwoPort, y: TwoPort) -> tuple[TwoPort, TwoPort]:
        before = 2 * inverse(EYE + s)
        currents = transformed(before, waves) + 2 * self.temperature * (y + y.conj().swapaxes(-1, -2))
        after = inverse(before + y)
        return 2 * after - EYE, transformed(after, currents)

    def _in_series(self, s: TwoPort, waves: TwoPort, z: TwoPort) -> tuple[TwoPort, TwoPort]:
        """The dual network has the opposite S, and z for its admittance."""
        dual, waves = self._shunted(-s, waves, z)
        return -dual, waves

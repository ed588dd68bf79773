"""NFmin, Γopt and Rn, and the noise waves that they stand for (Wedge and Rutledge 1992).

A noisy two-port sends out b = S·a + c. ``waves`` is the correlation matrix ⟨c·cᴴ⟩/k at 50 Ω, in kelvin,
shaped like S.
"""

from typing import NamedTuple

import numpy as np

from fetcard.model.arrays import TINY, Complexes, Flags, Floats, TwoPort, Value
from fetcard.model.twoport import EYE, Z0

#: The temperature of the source to which a noise figure refers, in kelvin.
T0 = 290.0


class NoiseParameters(NamedTuple):
    """At each frequency: NFmin in dB, Γopt against 50 Ω, and Rn in ohms."""

    nfmin_db: Floats
    gamma_opt: Complexes
    rn: Floats

    @classmethod
    def of_rows(cls, rows: Floats) -> "NoiseParameters":
        """From a noise block: rows of Hz, NFmin in dB, |Γopt|, its angle in degrees, and Rn in ohms."""
        return cls(rows[:, 1], np.exp(1j * np.radians(rows[:, 3])).astype(complex) * rows[:, 2], rows[:, 4])

    def rows(self, f: Floats) -> Floats:
        """As a noise block."""
        return np.column_stack([f, self.nfmin_db, np.abs(self.gamma_opt), np.angle(self.gamma_opt, deg=True), self.rn])

    @classmethod
    def of_waves(cls, s: TwoPort, waves: TwoPort) -> "NoiseParameters":
        """From the noise waves of a two-port with these S-parameters."""
        referred = transformed(_to_input(s), waves)
        backward, forward, cross = referred[..., 0, 0].real, referred[..., 1, 1].real, referred[..., 0, 1]
        total = backward + forward
        excess = (total + np.sqrt(np.maximum(total**2 - 4 * np.abs(cross) ** 2, 0.0))) / 2 + TINY
        gamma = -np.conj(cross) / excess
        return cls(decibels(excess - backward), gamma, Z0 * excess * np.abs(1 + gamma) ** 2 / (4 * T0))

    def waves(self, s: TwoPort) -> TwoPort:
        """The inverse of ``of_waves``."""
        least, excess, cross = kelvin(self.nfmin_db), self._excess, -self._excess * np.conj(self.gamma_opt)
        referred = _matrix(excess - least, cross, np.conj(cross), least + excess * np.abs(self.gamma_opt) ** 2)
        return transformed(_matrix(1.0, s[..., 0, 0], 0.0, s[..., 1, 0]), referred)

    def figure_db(self, gamma: Value = 0.0) -> Floats:
        """The noise figure behind a source of this reflection; by default 50 Ω."""
        mismatch = np.abs(gamma - self.gamma_opt) ** 2 / (1 - np.abs(gamma) ** 2)
        return decibels(kelvin(self.nfmin_db) + self._excess * mismatch)

    @property
    def physical(self) -> Flags:
        """Where some two-port can have them: NFmin ≥ 0 dB, |Γopt| < 1, and 4·Rn·Gopt ≥ Fmin − 1."""
        least, inside = kelvin(self.nfmin_db), 1 - np.abs(self.gamma_opt) ** 2
        found: Flags = (least >= 0) & (inside > 0) & (self.rn > 0) & (self._excess * inside >= least)
        return found

    def misses(self, other: "NoiseParameters") -> dict[str, Floats]:
        """The distance from other parameters at each frequency: in dB, as |ΔΓ|, and in percent of their Rn."""
        return {
            "nfmin_db": np.abs(self.nfmin_db - other.nfmin_db),
            "gamma_opt": np.abs(self.gamma_opt - other.gamma_opt),
            "rn": 100 * np.abs(self.rn - other.rn) / (np.maximum(np.abs(other.rn), _LEAST_OHMS)),
        }

    @property
    def _excess(self) -> Floats:
        """4·T0·Rn/(Z0·|1 + Γopt|²): the kelvin that a mismatch of one adds."""
        found: Floats = 4 * T0 * self.rn / (Z0 * np.abs(1 + self.gamma_opt) ** 2 + TINY)
        return found


#: Keeps the relative error of an Rn that is written as zero finite.
_LEAST_OHMS = 1e-3


def kelvin(figure_db: Floats) -> Floats:
    """The noise temperature of a noise figure."""
    found: Floats = T0 * (10 ** (figure_db / 10) - 1)
    return found


def decibels(temperature: Floats) -> Floats:
    """The noise figure of a noise temperature."""
    found: Floats = 10 * np.log10(np.maximum(1 + temperature / T0, TINY))
    return found


def passive_waves(s: TwoPort, temperature: float) -> TwoPort:
    """The thermal noise of a passive network (Bosma's theorem)."""
    found: TwoPort = temperature * (EYE - s @ s.conj().swapaxes(-1, -2))
    return found


def transformed(m: TwoPort, correlation: TwoPort) -> TwoPort:
    """The correlation matrix of m·x, given that of x."""
    found: TwoPort = m @ correlation @ m.conj().swapaxes(-1, -2)
    return found


def _to_input(s: TwoPort) -> TwoPort:
    """Gives the waves at the input of a noiseless twin: c1 − c2·S11/S21 towards the source, and c2/S21 from it."""
    loss = 1 / np.where(s[..., 1, 0] == 0, np.sqrt(np.sqrt(TINY)), s[..., 1, 0])
    return _matrix(1.0, -s[..., 0, 0] * loss, 0.0, loss)


def _matrix(*entries: Value) -> TwoPort:
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(complex)
    return stacked.reshape(*stacked.shape[:-1], 2, 2)

"""The frequencies that a correction is fitted at, those where it must vanish, and where its poles may lie.

Frequencies are in units of the top of the band. Poles are pairs (natural frequency, −3 dB width) on the last axis.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetcard.model.arrays import Complexes, Floats

#: The correction has vanished by this factor beyond either end of the band. The skirts lie between.
REACH = 3.0
#: The corner of the common low-pass, which makes the correction zero at infinity. In the band it costs little phase.
CORNER = 1.5
#: Poles lie within this factor of the band, which leaves them room to roll off before REACH.
_POLE_REACH = 2.0
#: The lowest Q. At it the pair is two real poles a factor of seven apart; any wider would reach far out of the band.
_LOWEST_Q = 1 / 3
#: The weight of the mean square beyond REACH against that of the misfit in the band. A causal function cannot stop at
#: the band's edge, so the skirts get only enough weight to keep them near the size that it has inside.
_FAR_WEIGHT, _SKIRT_WEIGHT = 0.3, 1e-3
_SKIRT = np.geomspace(1, REACH, 9)[1:-1]
_FAR = REACH * np.array([1, 1.25, 1.7, 3, 8])


def sections(f: Floats, poles: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The band-pass term of each pair, shaped (..., pair, frequency); its x; and the inverse of its denominator."""
    centre, width = poles[..., :1], poles[..., 1:]
    x, damping = 1j * (f / centre), width / centre
    inverse = 1 / (1 + x * (x + damping))
    return damping * inverse * x * (1 / (1 + 1j * f / CORNER)), x, inverse


def basis(f: Floats, poles: Floats) -> Complexes:
    """All band-pass terms and then all high-pass terms, shaped (..., term, frequency)."""
    band, x, _ = sections(f, poles)
    return np.concatenate([band, band * x], axis=-2)


@dataclass(frozen=True, eq=False)
class Band:
    """Measured frequencies, the last of them 1."""

    f: Floats

    @cached_property
    def rows(self) -> Floats:
        """The measured frequencies, then those of the skirts, then those beyond."""
        return np.concatenate([self.f, self.f[0] / _SKIRT, _SKIRT, self.f[0] / _FAR, _FAR])

    def weights(self, fitted: Floats, skirts: float = 1.0, far: float = 1.0) -> Floats:
        """The factor on each row, given 1 for each frequency that is fitted; the penalties can be scaled."""
        outside = np.repeat(
            [skirts * _SKIRT_WEIGHT / len(_SKIRT), far * _FAR_WEIGHT / len(_FAR)], [2 * len(_SKIRT), 2 * len(_FAR)]
        )
        shares = fitted / fitted.sum(axis=-1, keepdims=True)
        penalties = np.broadcast_to(outside, (*fitted.shape[:-1], len(outside)))
        return np.asarray(np.sqrt(np.concatenate([shares, penalties], axis=-1)))

    def allowed(self, poles: Floats) -> Floats:
        """The nearest poles that the measurement can see.

        None is narrower than the step between the frequencies around it, or than its distance from the band.
        """
        f, steps = self.f, np.diff(self.f)
        centre = np.clip(poles[..., 0], f[0] / _POLE_REACH, _POLE_REACH)
        step = steps[np.clip(np.searchsorted(f, centre) - 1, 0, len(steps) - 1)]
        narrowest = np.maximum(step, np.maximum(f[0] - centre, centre - 1))
        return np.stack([centre, np.minimum(np.maximum(poles[..., 1], narrowest), centre / _LOWEST_Q)], axis=-1)

    def dense(self, poles: Floats) -> Floats:
        """Frequencies from far below the band to far above it, which resolve every pole."""
        around = poles[:, :1] + poles[:, 1:] / 2 * np.tan(np.linspace(-1.5, 1.5, 61))
        low, high = self.f[0] / REACH, REACH
        decades = np.log10(high / low)
        spread = [np.geomspace(low, high, int(60 * decades)), np.geomspace(low / 1e3, low, 40)]
        spread += [np.geomspace(high, 10 * high, 120), np.geomspace(10 * high, 1e4 * high, 90)]
        return np.unique(np.concatenate([self.f, around[around > 0], *spread]))

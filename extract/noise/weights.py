"""How much each measured noise value counts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fetcard.measure.noise_data import NoiseData
from fetcard.model.arrays import TINY, Flags, Floats, TwoPort
from fetcard.model.noise.parameters import NoiseParameters

#: What a noise bench usually misses by: NFmin or NF in dB, each part of Γopt, and ln Rn.
_USUAL_SIGMAS = np.array([0.1, 0.02, 0.02, 0.07])
#: No value counts as better than this share of that, so that exact data keep their traces in balance.
_BEST_SHARE = 0.01
#: The smooth part of one trace's residual is worth about this many independent values.
_INDEPENDENT_VALUES = 3
#: An outlier lies this many sigmas from the median of the residuals in a window around it, and one usual error.
_OUTLIER_SIGMAS, _WINDOW = 6.0, 5
#: The median of |a − b| for two Gaussian values of unit sigma.
_MEDIAN_STEP = 0.954


@dataclass(frozen=True, eq=False)
class NoiseTarget:
    """One point's noise data, the frequencies that count, and each trace's scatter and smooth misfit as variances."""

    data: NoiseData
    counted: Flags
    scatter: Floats
    smooth: Floats

    @classmethod
    def of(cls, data: NoiseData) -> "NoiseTarget":
        """Before any fit: every physical row, with the usual errors."""
        usual = _USUAL_SIGMAS[: 4 if data.parameters else 1] ** 2
        return cls(data, data.physical, usual, np.zeros_like(usual))

    def residual(self, s: TwoPort, waves: TwoPort) -> Floats:
        """The signed misses of a two-port, shaped (..., frequency, trace)."""
        if (measured := self.data.parameters) is None:
            return self.data.figure_miss(s, waves)[..., None]
        found = NoiseParameters.of_waves(s, waves)
        gamma, ratio = found.gamma_opt - measured.gamma_opt, found.rn / np.maximum(measured.rn, TINY)
        return np.stack([found.nfmin_db - measured.nfmin_db, gamma.real, gamma.imag, np.log(ratio + TINY)], axis=-1)

    @property
    def within_usual_errors(self) -> bool:
        """Whether the smooth misfit is no more than a noise bench's own error."""
        return bool(self.smooth[0] <= _USUAL_SIGMAS[0] ** 2)

    def weight(self, biases: int = 1) -> Floats:
        """One over each value's sigma. A smooth error averages out neither over frequency nor over ``biases``.

        What exceeds a bench's usual error is the circuit's fault, and does not make the data count less.
        """
        smooth = np.minimum(self.smooth, _USUAL_SIGMAS[: len(self.smooth)] ** 2)
        repeats = max(self.counted.sum() / _INDEPENDENT_VALUES, 1.0) * biases
        found: Floats = self.counted[:, None] / np.sqrt(self.scatter + repeats * smooth)
        return found

    def reweighted(self, residual: Floats) -> "NoiseTarget":
        """With the outliers and the variances that a fit's residual shows. Too few rows keep the usual ones."""
        counted = self.data.physical.copy()
        if counted.sum() < _WINDOW:
            return self
        usual = _USUAL_SIGMAS[: residual.shape[1]]
        counted[counted] = ~_outliers(residual[counted], usual)
        if len(kept := residual[counted]) < _WINDOW:
            return self
        total = np.mean(kept**2, axis=0)
        scatter = np.minimum(np.mean(np.diff(kept, axis=0) ** 2, axis=0) / 2, total)
        # The smooth misfit is pooled, or a fit could give up one trace to perfect another.
        smooth = np.mean((total - scatter) / usual**2) * usual**2
        return replace(self, counted=counted, scatter=scatter + (_BEST_SHARE * usual) ** 2, smooth=smooth)


def _outliers(residual: Floats, usual: Floats) -> Flags:
    sigma = np.median(np.abs(np.diff(residual, axis=0)), axis=0) / _MEDIAN_STEP
    medians = np.median(sliding_window_view(residual, _WINDOW, axis=0), axis=-1)
    around = np.pad(medians, ((_WINDOW // 2, _WINDOW // 2), (0, 0)), mode="edge")
    found: Flags = np.any(np.abs(residual - around) > np.maximum(_OUTLIER_SIGMAS * sigma, usual), axis=1)
    return found

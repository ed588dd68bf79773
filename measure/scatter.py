"""The part of a Luo error that no smooth model can remove: the scatter of the rows, and the file's rounding."""

from dataclasses import dataclass

import numpy as np

from fetcard.measure.quality import roughness
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.twoport import S_PARAMETERS, trace_rms

#: With fewer rows, too few lie between four neighbours to tell scatter from a bend.
_FEWEST_ROWS = 9
#: No row counts for more than this many medians, so that a spike or a narrow resonance is not taken for scatter.
#: Complex Gaussian noise passes it in one row of 500.
_MOST_MEDIANS = 3.0
#: Rounding to more decimals than this is far below any limit.
_MOST_DECIMALS = 6
#: The mean magnitude of complex Gaussian noise over its rms. That of a rounding error is within 6% of it.
_MEAN_OVER_RMS = np.sqrt(np.pi) / 2


@dataclass(frozen=True, eq=False)
class ErrorFloor:
    """The Luo error, in percent, that each cause alone gives each S-parameter, as 2×2 arrays."""

    scatter: Floats
    rounding: Floats

    @property
    def total(self) -> Floats:
        """The larger, not the sum: rounding shows as scatter, except where a trace moves by under a digit a row."""
        return np.maximum(self.scatter, self.rounding)

    def is_rounding(self, place: tuple[int, int]) -> bool:
        """Whether rounding makes at least half the square of an S-parameter's floor."""
        return bool(2 * self.rounding[place] ** 2 >= self.total[place] ** 2)


def error_floor(f: Floats, measured: TwoPort, fitted: TwoPort) -> ErrorFloor:
    """The floor of a measurement, given any smooth fit of it.

    On a coarse grid a trace's own bend looks like scatter. The residual of a fit has lost most of the bend and
    none of the scatter, so the smoother of the two counts.
    """
    percent = 100 / trace_rms(measured)[0]
    rounding = np.reshape([_rounding(measured[:, i, j]) for i, j in S_PARAMETERS.values()], (2, 2))
    return ErrorFloor(percent * np.minimum(_scatter(f, measured), _scatter(f, measured - fitted)), percent * rounding)


def _scatter(f: Floats, s: TwoPort) -> Floats:
    """The mean magnitude of the scatter. A mean, as in the Luo error, also suits scatter that varies over the band."""
    if len(f) < _FEWEST_ROWS:
        return np.zeros((2, 2))
    rough = roughness(f, s)[1:-1]  # The two ends are extrapolated, which magnifies a bend.
    mean: Floats = np.minimum(rough, _MOST_MEDIANS * np.median(rough, axis=0)).mean(axis=0)
    return mean


def _rounding(trace: TwoPort) -> float:
    """The mean magnitude of the rounding error, in whichever of the forms RI, MA and DB the values are round."""
    size = np.abs(trace)
    across = size * np.radians(_steps(np.angle(trace, deg=True)))
    decibels = 20 * np.log10(np.maximum(size, np.finfo(float).tiny))
    forms = (
        np.hypot(_steps(trace.real), _steps(trace.imag)),
        np.hypot(_steps(size), across),
        np.hypot(size * np.log(10) / 20 * _steps(decibels), across),
    )
    # An error that is uniform over a step has an rms of the step over √12.
    return float(max(steps.mean() for steps in forms) / np.sqrt(12) * _MEAN_OVER_RMS)


def _steps(values: Floats) -> Floats:
    """The unit of each value's last digit, for a column of fixed decimals or of fixed significant digits.

    Zero unless every value is round. A constant column shows nothing of its digits.
    """
    units = 10.0 ** -np.arange(_MOST_DECIMALS + 1)
    multiples = values[:, None] / units
    is_round = np.abs(multiples - multiples.round()) <= 1e-11 * np.abs(multiples) + 1e-9
    if not is_round[:, -1].all() or np.ptp(values) < units[-1] / 2:
        return np.zeros(len(values))
    own = units[is_round.argmax(axis=1)]
    # A power of ten may have been rounded up to, so it counts in the decade below.
    leading = 10.0 ** np.floor(np.log10(np.maximum(np.abs(values), units[-1]) * (1 - 1e-9)))
    steps: Floats = np.maximum(own.min(), leading * (own / leading).min())
    return steps

"""Chooses the number of poles by cross-validation: each frequency is predicted by a fit that never saw it."""

from dataclasses import dataclass

import numpy as np

from fetcard.extract.rational.band import Band, basis
from fetcard.extract.rational.poles import Fits, PoleSearch
from fetcard.model.arrays import Complexes, Flags, Floats

#: Every fifth frequency is left out in turn, so a fit keeps both neighbours of each one that it must predict.
_FOLDS = 5
#: The poles are sought on at most this many frequencies, which resolve a Q of 100 in the middle of an even sweep.
_MOST_SEARCHED = 256
#: Beyond this many pairs a correction is no longer of low order, and its card is slow.
MOST_PAIRS = 12
#: A pair takes more than one complex number from each trace, and most of the data must be left to judge it.
_FREQUENCIES_A_PAIR = 2.5
#: A correction must beat none by this many standard errors, since the best of many orders is picked; and by this
#: share of the error, since scatter from rounding or smoothing is slightly alike at neighbouring frequencies.
_SIGMAS_TO_EXIST, _GAIN_TO_EXIST = 2.0, 0.1
#: Further pairs must remove this share of the error. The search ends when so many in a row have not.
_GAIN_TO_GROW, _PATIENCE = 0.03, 3
#: On a fine sweep rounding leaves a sawtooth, which its neighbours do predict. No smooth fit removes its jumps. Its
#: mean size is a quarter of one, and a fit rings to about one. So against the largest jump that it leaves, a trace's
#: correction must have this mean or this peak.
_MEAN_TO_JUMP, _PEAK_TO_JUMP = 0.25, 2.0
#: No calibration repeats to this mean relative error, so nothing is gained below it.
_NEGLIGIBLE_ERROR = 5e-4
#: Steps after each new pair, when the others move again anyway; and for the chosen order.
_STEPS, _FINAL_STEPS = 4, 8


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen poles.

    Attributes:
        poles: Shaped (pair, 2).
        helps: Whether each trace is predicted better with them than without, and by more than its rounding.
        optimism: For each trace, how much larger the mean error is at frequencies left out than at those fitted.
    """

    poles: Floats
    helps: Flags
    optimism: Floats


def chosen_poles(whole: Band, all_traces: Complexes) -> Choice | None:
    """The fewest poles that predict traces (trace, frequency) about as well as any; None if that takes none."""
    searched = np.unique(np.linspace(0, len(whole.f) - 1, _MOST_SEARCHED).round().astype(int))
    band, traces, count = Band(whole.f[searched]), all_traces[:, searched], len(searched)
    # The ends are always fitted: to predict them would be to extrapolate.
    inner = np.arange(1, count - 1)
    fitted = np.ones((_FOLDS, count))
    fitted[inner % _FOLDS, inner] = 0
    search, fits, errors = PoleSearch(band, traces, fitted), list[Fits](), [np.abs(traces[:, inner])]
    best = 0
    while len(fits) < min(MOST_PAIRS, count // _FREQUENCIES_A_PAIR, best + _PATIENCE):
        if errors[best].mean(axis=1).max() < _NEGLIGIBLE_ERROR:
            break
        fits.append(search.grown(fits[-1] if fits else None, _STEPS))
        predicted = fits[-1].coefficients.swapaxes(1, 2) @ basis(band.f, fits[-1].poles)
        errors.append(np.abs(predicted[inner % _FOLDS, :, inner].T - traces[:, inner]))
        if errors[-1].mean() < (1 - _GAIN_TO_GROW) * errors[best].mean():
            best = len(fits)
    if not _beats(errors[best], errors[0], _SIGMAS_TO_EXIST) or (
        errors[best].mean() > (1 - _GAIN_TO_EXIST) * errors[0].mean()
    ):
        return None
    order = next(k for k in range(1, best + 1) if not _beats(errors[best], errors[k], 1.0))
    # The poles of each fold are one start for the fit to every frequency.
    final = PoleSearch(band, traces, np.ones_like(fitted)).settled(fits[order - 1].poles, _FINAL_STEPS)
    winner = int(final.cost.argmin())
    correction = final.coefficients[winner].T @ basis(whole.f, final.poles[winner])
    own, left_out = np.abs(correction - all_traces)[:, searched[inner]].mean(axis=1), errors[order].mean(axis=1)
    jump = np.abs(np.diff(correction - all_traces, axis=1)).max(axis=1)
    size = np.abs(correction)
    above_rounding = (size.mean(axis=1) > _MEAN_TO_JUMP * jump) | (size.max(axis=1) > _PEAK_TO_JUMP * jump)
    helps = (left_out < errors[0].mean(axis=1)) & above_rounding
    return Choice(final.poles[winner], helps, np.maximum(left_out - own, 0) * helps) if helps.any() else None


def _beats(errors: Floats, rival: Floats, sigmas: float) -> bool:
    """Whether errors (trace, frequency) are lower than a rival's by so many standard errors of the difference."""
    gain = (rival - errors).mean(axis=0)
    return bool(gain.mean() > sigmas * gain.std(ddof=1) / np.sqrt(len(gain)))

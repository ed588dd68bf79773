"""Finds poles that all four S-parameters share, a pair at a time, by variable projection.

Several fits run side by side on the first axis of every array; they differ in the frequencies that they leave out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetcard.extract.rational.band import Band, basis, sections
from fetcard.extract.solver.damping import FAILED, GOOD, Schedule, Step, descend
from fetcard.model.arrays import TINY, Complexes, Floats

#: A cost on the coefficients, so that two pairs cannot meet and cancel with terms far larger than their sum.
RIDGE = 1e-7
#: A new pair starts from the best of some candidates: this many centres at the narrowest width, and for each step
#: in width half as many.
_CENTRES, _WIDTH_STEP = 48, 3.0
#: The largest step in the logarithm of a frequency or a width: the linearisation holds no further.
_LONGEST_STEP = 0.7
#: A search ends when no fit gains this share of its cost in a step.
_SETTLED = 0.01
#: The damping of each fit, as a share of its diagonal: at first, and how it changes.
_FIRST_DAMPING, _SCHEDULE = 0.01, Schedule(good=0.3, failed=12.0)


def as_real(rows: Complexes) -> Floats:
    """Real and imaginary parts side by side, so that the coefficients of a least-squares fit are real."""
    return np.ascontiguousarray(rows).view(float)


def _transposed(m: Floats) -> Floats:
    return m.swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class Fits:
    """The poles (fit, pair, 2) and coefficients (fit, term, trace) of each fit, with its Gauss-Newton system."""

    poles: Floats
    coefficients: Floats
    cost: Floats
    hessian: Floats
    downhill: Floats

    def or_better(self, other: "Fits") -> "Fits":
        """For each fit, whichever has the lower cost."""
        better = other.cost < self.cost
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Fits(*(np.where(better.reshape(-1, *[1] * (old.ndim - 1)), new, old) for old, new in pairs))


class PoleSearch:
    """Fits to traces shaped (trace, frequency). Each row of ``fitted`` has 1 at the frequencies of one fit."""

    def __init__(self, band: Band, traces: Complexes, fitted: Floats) -> None:
        self._band, self._weights = band, band.weights(fitted)[:, None, :]
        self._targets = np.pad(traces, ((0, 0), (0, len(band.rows) - len(band.f)))) * self._weights

    def grown(self, fits: Fits | None, steps: int) -> Fits:
        """The fits with one more pair, or with their first."""
        poles: Floats = np.zeros((len(self._weights), 0, 2))
        left = self._targets
        if fits:
            poles = fits.poles
            left = left - _transposed(fits.coefficients) @ basis(self._band.rows, poles) * self._weights
        candidates, terms, inverse_gram = self._candidates
        overlap = (as_real(left * self._weights) @ terms.T).reshape(len(left), -1, 2, len(candidates))
        gain = np.einsum("ftic,fcij,ftjc->fc", overlap, inverse_gram, overlap)
        return self.settled(np.concatenate([poles, candidates[gain.argmax(axis=1), None]], axis=1), steps)

    def settled(self, poles: Floats, steps: int) -> Fits:
        """The fits after at most so many Levenberg-Marquardt steps in the logarithms of the poles."""
        return descend(self._try_step, self._at(poles), np.full(len(poles), _FIRST_DAMPING), _SCHEDULE, steps)[0]

    def _try_step(self, fits: Fits, damping: Floats) -> Step[Fits]:
        """One damped step of every fit. Each keeps the better of its old and its new poles."""
        shape, eye = fits.poles.shape, np.eye(fits.downhill.shape[1])
        # A value that presses against its bound is held, or the step of the others would count on it.
        nudged = fits.poles * (1 + 1e-6 * np.sign(fits.downhill.reshape(shape)))
        free = (self._band.allowed(nudged) == nudged).reshape(len(nudged), -1)
        scale = np.einsum("fii->fi", fits.hessian) + 1e-3 * fits.cost[:, None] + TINY
        system = fits.hessian * free[:, None] * free[..., None] + eye * (damping[:, None] * scale)[:, None]
        step = np.linalg.solve(system, (fits.downhill * free)[..., None]).reshape(shape)
        trial = self._at(self._band.allowed(fits.poles * np.exp(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))))
        gain = 1 - trial.cost / (fits.cost + TINY)
        return Step(fits.or_better(trial), np.where(gain > 0, GOOD, FAILED), bool((np.abs(gain) < _SETTLED).all()))

    @cached_property
    def _candidates(self) -> tuple[Floats, Floats, Floats]:
        """Pairs to start from, their terms, and for each fit the inverse of each pair's own normal matrix."""
        f, count, width, found = self._band.f, _CENTRES, 1 / _CENTRES, []
        while width < _WIDTH_STEP:
            centres = np.concatenate([np.quantile(f, np.linspace(0, 1, count)), [0.6 * f[0], 1.25, 1.8]])
            found.append(np.column_stack([centres, width * centres]))
            count, width = max(count // 2, 4), width * _WIDTH_STEP
        poles = self._band.allowed(np.concatenate(found))
        terms = basis(self._band.rows, poles)
        pairs = terms.reshape(2, len(poles), -1)
        gram = ((pairs[:, None] * pairs.conj()).real @ self._weights[:, 0].T ** 2).T
        return poles, as_real(terms), np.linalg.inv(gram + RIDGE * np.eye(2))

    def _at(self, poles: Floats) -> Fits:
        """The best coefficients for these poles, and Kaufman's approximation of the Jacobian."""
        count, n = poles.shape[:2]
        band, x, inverse = sections(self._band.rows, poles)
        band = band * self._weights
        high = band * x
        # Up to what the coefficients can absorb, a pair's derivatives are sums of its terms over D once more.
        rows = as_real(np.concatenate([band, high, band * inverse, high * inverse, self._targets], axis=1))
        gram = rows @ _transposed(rows)
        solved = np.linalg.solve(gram[:, : 2 * n, : 2 * n] + RIDGE * np.eye(2 * n), gram[:, : 2 * n, 2 * n :])
        left = gram[:, 2 * n :, 2 * n :] - gram[:, 2 * n :, : 2 * n] @ solved
        coefficients = solved[..., 2 * n :]
        b, h = _transposed(coefficients[:, :n]), _transposed(coefficients[:, n:])
        damping, k = (poles[..., 1] / poles[..., 0])[:, None], np.arange(n)
        mix = np.zeros((count, b.shape[1], 2 * n, 2 * n))  # (fit, trace, derivative term, log centre or log width)
        mix[..., k, 2 * k], mix[..., n + k, 2 * k] = -2 * b, -2 * h
        mix[..., k, 2 * k + 1], mix[..., n + k, 2 * k + 1] = damping * h, damping * (damping * h - b)
        hessian = (_transposed(mix) @ left[:, None, : 2 * n, : 2 * n] @ mix).sum(axis=1)
        downhill = np.einsum("ftdp,fdt->fp", mix, left[:, : 2 * n, 2 * n :])
        return Fits(poles, coefficients, np.einsum("fii->f", left[:, 2 * n :, 2 * n :]), hessian, downhill)

"""How much each measured value counts, and how much of a residual is not noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetcard.extract.solver.problem import Problem, State
from fetcard.measure.measurement import Measurement
from fetcard.measure.quality import outliers
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.twoport import trace_rms

#: A relative error below which differences between points mean nothing.
_FLOOR = 1e-5


@dataclass(frozen=True, eq=False)
class Sample:
    """A measurement as the fit sees it.

    ``share`` is each frequency's part of the sweep, zero for an outlier. With ``trust`` at one
    the cost of a sample is the sum of its four squared rms Luo errors.
    """

    point: Measurement
    f: Floats
    s: TwoPort
    share: Floats
    rms: Floats
    trust: Floats

    @classmethod
    def of(cls, point: Measurement) -> "Sample":
        """The whole sweep, without its outliers."""
        good = ~outliers(point.f, point.s)
        return cls(point, point.f, point.s, good / good.sum(), trace_rms(point.s[good]), np.ones(point.s.shape))

    @property
    def weight(self) -> Floats:
        """The factor on each residual."""
        return np.sqrt(self.share)[:, None, None] * self.trust / self.rms

    def thinned(self, most: int) -> "Sample":
        """About ``most`` frequencies that stand for the sweep, closer together at its low end."""
        good = np.flatnonzero(self.share)
        if len(good) <= most:
            return self
        places = np.unique(np.round(np.linspace(0, 1, most) ** 1.4 * (len(good) - 1)).astype(int))
        rows, share = good[places], np.gradient(places.astype(float))
        return replace(self, f=self.f[rows], s=self.s[rows], share=share / share.sum(), trust=self.trust[rows])


@dataclass(frozen=True)
class Residual:
    """For each target: its cost, the part of it that is smooth over frequency, and its count of real values."""

    cost: Floats
    systematic: Floats
    count: Floats

    @classmethod
    def of(cls, problem: Problem, state: State) -> "Residual":
        """Noise is uncorrelated from one frequency to the next, so the lag-one product measures the rest."""
        rows = []
        for target, s in zip(problem.targets, problem.simulate(state), strict=True):
            r = (s - target.s) * target.weight
            cost = np.vdot(r, r).real
            smooth = np.vdot(r[1:], r[:-1]).real if len(r) >= 20 else cost  # Too few to tell: assume the worst.
            rows.append((cost, smooth, 2 * np.count_nonzero(target.weight)))
        cost, smooth, count = np.array(rows).T
        white = smooth.sum() < max(0.08, 5 / np.sqrt(count.sum())) * cost.sum()
        return cls(cost, np.zeros_like(cost) if white else np.clip(smooth, 0, cost), count)

    @property
    def noise_variance(self) -> float:
        """The variance of one weighted real value."""
        return float((self.cost - self.systematic).sum() / self.count.sum())


def luo_errors(samples: Sequence[Sample], simulated: Sequence[TwoPort]) -> Floats:
    """The Luo errors of each sample without its outliers, in percent: (sample, 2, 2)."""
    pairs = zip(samples, simulated, strict=True)
    return np.array([100 * np.tensordot(one.share, np.abs(s - one.s), 1) / one.rms[0] for one, s in pairs])


def _neighbours(size: Floats) -> Floats:
    """At each frequency, the smaller of the values on its two sides."""
    smaller: Floats = np.minimum(np.concatenate([size[1:2], size[:-1]]), np.concatenate([size[1:], size[-2:-1]]))
    return smaller


def reweigh(
    samples: Sequence[Sample],
    simulated: Sequence[TwoPort],
    mean_error: bool = False,
    fade_points: bool = True,
) -> list[Sample]:
    """New trust, from the residuals of a fit.

    Where the circuit misses by more than the noise, traces count as in Luo's eq. 21; where only
    noise is left, they count by their noise. Values, and whole points, that miss by far more than
    the rest fade out. With ``mean_error`` the next fit leans from least squares to the least mean.
    """
    errors = [(s - sample.s) / sample.rms for sample, s in zip(samples, simulated, strict=True)]
    sizes = [np.abs(error) for error in errors]
    usual = [np.sort(size, axis=0)[len(size) // 2] + _FLOOR for size in sizes]
    noise = np.array([np.sort(np.abs(np.diff(e, axis=0)), axis=0)[(len(e) - 1) // 2] ** 2 / 2 for e in errors])
    smooth = float(np.median(np.array(usual) ** 2 - noise))
    smooth = _FLOOR**2 + (smooth if smooth > 0.15 * np.median(noise) else 0.0)
    balance = np.sqrt((smooth + np.median(noise)) / (smooth + noise))
    lean = smooth / (smooth + float(np.median(noise))) if mean_error else 0.0
    trusts, misses = [], []
    for sample, size, level, factor in zip(samples, sizes, usual, balance, strict=True):
        # A spike is judged against its neighbours: a smooth excursion is the circuit's fault, and must count.
        spike = size / np.maximum(level, _neighbours(size))
        trusts.append(factor / np.sqrt((1 + spike**2 / 100) * np.sqrt(1 + lean * (size / level) ** 2 / 2)))
        misses.append(float(np.sum(sample.share[:, None, None] * (size * trusts[-1]) ** 2)) + _FLOOR**2)
    fade = 1 / np.sqrt(1 + fade_points * np.array(misses) / (9 * np.quantile(misses, 0.5, method="lower")))
    return [replace(sample, trust=trust * k) for sample, trust, k in zip(samples, trusts, fade, strict=True)]

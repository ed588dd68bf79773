"""One sigma for every parameter.

Noise gives the usual covariance. A systematic residual does not average out over thousands of
points, so its effect is measured instead: by how far the answer moves when the fit is repeated
on parts of the data.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fetcard.extract.solver.effort import CONVERGED
from fetcard.extract.solver.levenberg_marquardt import BlockNormal, solve
from fetcard.extract.solver.problem import Iterate, Parameter, Problem
from fetcard.extract.solver.weights import Residual
from fetcard.model.arrays import TINY, Flags, Floats

#: The systematic residual of one bias is worth about this many independent values.
INDEPENDENT_VALUES = 12
#: Stands in for noise on exact data, so that a true degeneracy still shows.
_LEAST_VARIANCE = 1e-13
#: In units of the scales, nothing is less certain than this.
_WIDEST = 1e3
#: The lower, the upper and the middle part of a sweep, as shares of its span.
_SUB_BANDS = ((0.0, 0.5), (0.4, 1.0), (0.15, 0.85))
#: This much of the whole band stays in a sub-band's step, or an element that the sub-band cannot see would run away.
_WHOLE_BAND_SHARE = 0.1
#: Eigenvalues of a matrix with a unit diagonal that are below this are rounding.
_LEAST_EIGENVALUE = 1e-15
#: An element is undetermined when its sigma exceeds this share of its value, and this share of its typical size.
UNDETERMINED_OF_VALUE, UNDETERMINED_OF_TYPICAL = 0.5, 0.05


def sub_bands(problem: Problem) -> Iterator[Problem]:
    """The problem on the lower, the upper and the middle part of each sweep."""
    for low, high in _SUB_BANDS:
        places = [(t.f - t.f[0]) / (t.f[-1] - t.f[0]) for t in problem.targets]
        inside = [((x >= low) & (x <= high))[:, None, None] for x in places]
        yield problem.reweighted([t.weight * keep for t, keep in zip(problem.targets, inside, strict=True)])


def subsets(problem: Problem, choices: Sequence[Flags]) -> Iterator[Problem]:
    """The problem on some of its targets."""
    for chosen in choices:
        yield problem.reweighted([t.weight * keep for t, keep in zip(problem.targets, chosen, strict=True)])


def refit_shifts(parts: Sequence[Problem], iterate: Iterate) -> Floats:
    """How far each refit moves the shared parameters, scaled so that the rows add up to their mean square."""
    moves = np.array([solve(part, iterate, CONVERGED, warm=True).iterate.shared - iterate.shared for part in parts])
    result: Floats = moves / np.sqrt(len(moves))
    return result


def sigmas(
    problem: Problem,
    iterate: Iterate,
    residual: Residual,
    shifts: Floats | None = None,
    known: Floats | None = None,
) -> Iterate:
    """Standard deviations, in SI.

    The rows of ``shifts`` are moves of the shared parameters, added in quadrature.
    ``known`` is the covariance of the shared parameters, where another fit has found them.
    """
    system, n = BlockNormal.at(replace(problem, prior=None), iterate), len(problem.local)
    h, scale = system.normal.hessian, problem.scale
    free = sum(map(np.count_nonzero, np.diagonal(h, axis1=1, axis2=2)[:, :n])) + len(problem.shared)
    # The fit has absorbed part of the noise: one value for each free parameter.
    absorbed = residual.count.sum() / max(residual.count.sum() - free, 1)
    noise = max(residual.noise_variance * absorbed, _LEAST_VARIANCE)
    local = _inverse(h[:, :n, :n], noise)
    by_shared = local @ h[:, :n, n:]
    schur = system.shared - np.einsum("bli,blj->ij", h[:, :n, n:], by_shared)
    common = residual.systematic.sum() / (INDEPENDENT_VALUES * len(h))
    covariance = (noise + common) * _inverse(schur[None], noise)[0]
    weight = residual.systematic.sum() / max(residual.cost.sum(), TINY)
    if shifts is not None:
        covariance = covariance + weight * (shifts / scale[n:]).T @ (shifts / scale[n:])
    if known is not None:
        covariance = known / np.outer(scale[n:], scale[n:])
    own = noise + residual.systematic * absorbed / INDEPENDENT_VALUES
    variance = own[:, None] * np.diagonal(local, axis1=1, axis2=2)
    if weight and n:
        variance = variance + weight * _local_shifts(problem, iterate, system, noise)
    variance = variance + np.sum((by_shared @ covariance) * by_shared, axis=2)
    return Iterate(np.sqrt(np.diagonal(covariance)) * scale[n:], np.sqrt(np.abs(variance)) * scale[:n])


def _local_shifts(problem: Problem, iterate: Iterate, whole: BlockNormal, noise: float) -> Floats:
    """The mean square step that each target's own parameters take on the sub-bands."""
    n, steps = len(problem.local), []
    inside = (iterate.local > [p.lower for p in problem.local]).astype(float)
    for part in sub_bands(problem):
        normal = part.normal(iterate)
        h = (
            (normal.hessian + _WHOLE_BAND_SHARE * whole.normal.hessian)[:, :n, :n]
            * inside[:, :, None]
            * inside[:, None, :]
        )
        steps.append((_inverse(h, noise) @ (normal.gradient[:, :n] * inside)[..., None])[..., 0])
    result: Floats = np.mean(np.square(steps), axis=0)
    return result


def _inverse(h: Floats, noise: float) -> Floats:
    """The inverse of symmetric matrices, large but finite along directions that the data do not see."""
    if not h.size:
        return h
    root = np.sqrt(np.abs(np.diagonal(h, axis1=1, axis2=2)) + noise / _WIDEST**2)
    outer = root[:, :, None] * root[:, None, :]
    values, vectors = np.linalg.eigh((h + noise / _WIDEST**2 * np.eye(h.shape[1])) / outer)
    result: Floats = (vectors / np.maximum(values, _LEAST_EIGENVALUE)[:, None, :]) @ vectors.swapaxes(1, 2) / outer
    return result


def stated(value: float, sigma: float, parameter: Parameter) -> float | None:
    """The sigma, or None if the element is undetermined."""
    if not np.isfinite(sigma) or sigma > max(
        UNDETERMINED_OF_VALUE * abs(value), UNDETERMINED_OF_TYPICAL * parameter.scale
    ):
        return None
    return float(f"{sigma:.3g}")

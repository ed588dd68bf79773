"""Keeps a cold card passive at every frequency.

The largest singular value of S + ΔS is convex in the coefficients of ΔS, so each tangent to it bounds the passive
corrections. The least-squares fit is repeated under more and more such cuts.
"""

from collections.abc import Sequence

import numpy as np

from fetcard.model.arrays import TINY, Complexes, Floats, TwoPort

#: The gain over 1 that is left to rounding, where the circuit itself is lossless. A card's DC leak loses as much.
SLACK = 1e-8
#: A cut keeps this share of the circuit's own loss. The margin ends the rounds early, and covers the frequencies
#: between those that are checked; half of it must be left at the end.
_LOSS_KEPT = 0.02
#: Most fits need under twenty rounds. What is left after these is removed by scaling the correction down.
_MOST_ROUNDS = 60
#: Where S11, S12 = S21 and S22 stand in the matrix.
_PLACES = np.array([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]], float)


def passive(coefficients: Floats, normals: Sequence[Floats], terms: Complexes, circuit: TwoPort) -> Floats:
    """The passive coefficients (trace, term) of S11, S12 and S22 that add least to the cost of the fit.

    ``normals`` has each trace's normal matrix. ``terms`` (term, frequency) and the circuit's S-parameters are on a grid
    that resolves every pole.
    """
    from scipy.linalg import block_diag
    from scipy.optimize import nnls

    def total(c: Floats) -> TwoPort:
        return np.asarray(circuit + np.tensordot((c @ terms).T, _PLACES, 1))

    own = _gain(circuit)
    loss, ceiling = np.maximum(1 - own, 0), np.maximum(own, 1) + SLACK
    aim, limit = ceiling - SLACK / 2 - _LOSS_KEPT * loss, ceiling - _LOSS_KEPT / 2 * loss
    # In the variables z, with coefficients = start + unwhiten·z, the added cost is |z|².
    unwhiten = block_diag(*(np.linalg.inv(np.linalg.cholesky(normal)).T for normal in normals))
    start, cuts = coefficients.ravel(), np.zeros((0, coefficients.size + 1))
    for _ in range(_MOST_ROUNDS):
        s = total(coefficients)
        excess = (_gain(s) - limit) / (loss + SLACK)
        if excess.max() <= 0:
            return coefficients
        padded = np.pad(excess, 1, constant_values=-np.inf)
        peaks = (excess >= padded[:-2]) & (excess >= padded[2:])
        at = np.flatnonzero((excess > 0) & (peaks | (np.arange(len(excess)) % 8 == 0)))
        u, _, vh = np.linalg.svd(s[at])
        tangent = np.einsum("fi,fj->fij", u[:, :, 0], vh[:, 0]).conj()
        slope = np.einsum("fij,tij,kf->ftk", tangent, _PLACES, terms[:, at]).real.reshape(len(at), -1)
        room = aim[at] - np.einsum("fij,fij->f", tangent, circuit[at]).real - slope @ start
        rows = slope @ unwhiten
        cuts = np.vstack([cuts, -np.column_stack([rows, room]) / (np.linalg.norm(rows, axis=1)[:, None] + TINY)])
        # Lawson and Hanson's least-distance problem, through non-negative least squares.
        target = np.eye(cuts.shape[1])[-1]
        try:
            multipliers = nnls(cuts.T, target, maxiter=30 * len(cuts))[0]
        except (RuntimeError, np.linalg.LinAlgError):
            break
        residual = cuts.T @ multipliers - target
        coefficients = (start - unwhiten @ residual[:-1] / min(residual[-1], -TINY)).reshape(coefficients.shape)
    low, high = 0.0, 1.0  # The circuit alone is passive, so some share of any correction is.
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if (_gain(total(middle * coefficients)) <= limit).all() else (low, middle)
    return low * coefficients


def _gain(s: TwoPort) -> Floats:
    """The largest singular value. Unlike ``largest_gain`` it keeps every digit where both are near 1."""
    first, second = (np.abs(s) ** 2).sum(axis=1).T
    across = np.abs((s[:, :, 0].conj() * s[:, :, 1]).sum(axis=1))
    return np.asarray(np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, across)))

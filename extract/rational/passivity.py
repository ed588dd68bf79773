"""Keeps a correction from adding gain where a card must have none.

The largest singular value of S + ΔS is convex in the coefficients of ΔS, so each tangent to it bounds the passive
corrections. The least-squares fit is repeated under more and more such cuts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import TINY, Complexes, Floats, TwoPort

#: A cut keeps this share of the circuit's own loss. The margin ends the rounds early, and covers the frequencies
#: between those that are checked; half of it must be left at the end.
_LOSS_KEPT = 0.02
#: Most fits need under twenty rounds. What is left after these is removed by scaling the correction down.
_MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Passivity:
    """What must be passive.

    Attributes:
        places: Where each trace stands in the matrix, shaped (trace, 2, 2). What none stands in is left out.
        slack: The gain that may be added where the circuit itself has no loss.
        in_band: Whether it holds in the band too.
    """

    places: Floats
    slack: float
    in_band: bool


_S11, _S12, _S21, _S22 = np.eye(4).reshape(4, 2, 2)
#: A cold card is passive, to within what its DC leaks lose.
COLD = Passivity(np.array([_S11, _S12 + _S21, _S22]), slack=1e-8, in_band=True)
#: A hot card gets no negative resistance at either port outside the band, where no measurement would object to it
#: and a matching network would oscillate. The slack is about the error of a measured reflection.
HOT = Passivity(np.array([_S11, 0 * _S12, 0 * _S21, _S22]), slack=5e-3, in_band=False)


def passive(
    rule: Passivity, coefficients: Floats, normals: Sequence[Floats], terms: Complexes, circuit: TwoPort
) -> Floats:
    """The passive coefficients (trace, term) that add least to the cost of the fit.

    ``normals`` has each trace's normal matrix. ``terms`` (term, frequency) and the circuit's S-parameters are on a grid
    that resolves every pole.
    """
    from scipy.linalg import block_diag
    from scipy.optimize import nnls

    places, slack, circuit = rule.places, rule.slack, circuit * rule.places.sum(axis=0)

    def total(c: Floats) -> TwoPort:
        return np.asarray(circuit + np.tensordot((c @ terms).T, places, 1))

    own = _gain(circuit)
    loss, ceiling = np.maximum(1 - own, 0), np.maximum(own, 1) + slack
    aim, limit = ceiling - slack / 2 - _LOSS_KEPT * loss, ceiling - _LOSS_KEPT / 2 * loss
    # In the variables z, with coefficients = start + unwhiten·z, the added cost is |z|².
    unwhiten = block_diag(*(np.linalg.inv(np.linalg.cholesky(normal)).T for normal in normals))
    start, cuts = coefficients.ravel(), np.zeros((0, coefficients.size + 1))
    for _ in range(_MOST_ROUNDS):
        s = total(coefficients)
        excess = (_gain(s) - limit) / (loss + slack)
        if excess.max() <= 0:
            return coefficients
        padded = np.pad(excess, 1, constant_values=-np.inf)
        peaks = (excess >= padded[:-2]) & (excess >= padded[2:])
        at = np.flatnonzero((excess > 0) & (peaks | (np.arange(len(excess)) % 8 == 0)))
        u, _, vh = np.linalg.svd(s[at])
        tangent = np.einsum("fi,fj->fij", u[:, :, 0], vh[:, 0]).conj()
        slope = np.einsum("fij,tij,kf->ftk", tangent, places, terms[:, at]).real.reshape(len(at), -1)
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

"""The coefficients for chosen poles: the best fit that vanishes outside the band and keeps a rule of passivity."""

import numpy as np

from fetcard.extract.rational.band import REACH, Band, basis
from fetcard.extract.rational.passivity import Passivity, passive
from fetcard.extract.rational.poles import RIDGE, as_real
from fetcard.model.arrays import Complexes, Floats, TwoPort, in_band

#: Beyond REACH, each trace's correction is at most this share of its own peak in the band.
FAR_SHARE = 0.1
#: On the skirts it is at most this multiple of the largest trace's peak, both against the size of their S-parameters.
#: A misfit that is large at the band's edge cannot be followed by a causal function that stays below that peak.
SKIRT_SHARE = 3.0
#: A trace that needs next to no correction is held to this share of its S-parameter in place of its peak.
_LEAST_PEAK = 0.01
#: A penalty that is too weak for that grows by this factor, at most so many times.
_TIGHTER, _MOST_ROUNDS = 2.5, 16


def bounded_coefficients(
    band: Band, poles: Floats, traces: Complexes, scales: Floats, dense: Floats, circuit: TwoPort, rule: Passivity
) -> Floats | None:
    """Coefficients (trace, term) for traces of ΔS, whose errors count over ``scales``; None if none keep the bounds.

    The bounds hold at the frequencies ``dense``, where ``circuit`` has the S-parameters that ΔS is added to.
    """
    terms = basis(band.rows, poles)
    inside, far = in_band(dense, band.f[0], 1.0), ~in_band(dense, 1.001 * band.f[0] / REACH, 0.999 * REACH)
    held = ~inside | rule.in_band
    on_dense, beneath = basis(dense, poles), circuit[held]
    targets = np.pad(traces, ((0, 0), (0, len(band.rows) - len(band.f))))
    penalties = np.ones((len(traces), 2))
    for _ in range(_MOST_ROUNDS):
        weights = np.array([band.weights(np.ones(len(band.f)), *own) for own in penalties])
        rows = as_real(terms * weights[:, None])
        normals = rows @ rows.swapaxes(1, 2) + RIDGE * np.eye(len(terms))
        found: Floats = np.linalg.solve(normals, rows @ as_real(targets * weights)[..., None])[..., 0]
        found = passive(rule, found, list(normals / scales[:, None, None] ** 2), on_dense[:, held], beneath)
        size = np.abs(found @ on_dense) / scales[:, None]
        peak = np.maximum(size[:, inside].max(axis=1), _LEAST_PEAK)
        too_large = np.column_stack(
            [size.max(axis=1) > SKIRT_SHARE * peak.max(), size[:, far].max(axis=1) > FAR_SHARE * peak]
        )
        if not too_large.any():
            return found
        penalties[too_large] *= _TIGHTER
    return None

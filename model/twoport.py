"""Two-port conversions and the Luo error, on arrays shaped (..., frequency, 2, 2).

These are written out for 2×2 so that they broadcast over thousands of biases.
"""

import numpy as np

from fetcard.model.arrays import Floats, TwoPort

Z0 = 50.0
EYE = np.eye(2)
S_PARAMETERS = {"S11": (0, 0), "S12": (0, 1), "S21": (1, 0), "S22": (1, 1)}


def inverse(m: TwoPort) -> TwoPort:
    """The matrix inverse. A singular matrix, such as the Z of an ideal open, comes out very large."""
    det = m[..., 0, 0] * m[..., 1, 1] - m[..., 0, 1] * m[..., 1, 0]
    adjugate = np.stack([m[..., 1, 1], -m[..., 0, 1], -m[..., 1, 0], m[..., 0, 0]], axis=-1)
    result: TwoPort = (adjugate / np.where(det == 0, 1e-30, det)[..., None]).reshape(m.shape)
    return result


def _cayley(m: TwoPort) -> TwoPort:
    """(1 − m)/(1 + m), which maps S to normalised Y and back."""
    return 2 * inverse(EYE + m) - EYE


def s_to_y(s: TwoPort) -> TwoPort:
    """Admittances in siemens."""
    return _cayley(s) / Z0


def s_to_z(s: TwoPort) -> TwoPort:
    """Impedances in ohms."""
    return _cayley(-s) * Z0


def y_to_s(y: TwoPort) -> TwoPort:
    """50-ohm S-parameters."""
    return _cayley(y * Z0)


def largest_gain(s: TwoPort) -> Floats:
    """The largest singular value at each frequency: above 1, the two-port is active."""
    power = np.sum(np.abs(s) ** 2, axis=(-2, -1))
    det = np.abs(s[..., 0, 0] * s[..., 1, 1] - s[..., 0, 1] * s[..., 1, 0])
    result: Floats = np.sqrt((power + np.sqrt(np.maximum(power**2 - 4 * det**2, 0))) / 2)
    return result


def trace_rms(s: TwoPort) -> Floats:
    """The denominator of Luo's eq. 21 for each S-parameter, with the frequency axis kept."""
    result: Floats = np.maximum(np.sqrt(np.mean(np.abs(s) ** 2, axis=-3, keepdims=True)), 1e-12)
    return result


def luo_error(simulated: TwoPort, measured: TwoPort) -> Floats:
    """e(i) of Luo 2020, eq. 21, in percent, at every frequency."""
    result: Floats = 100 * np.abs(simulated - measured) / trace_rms(measured)
    return result


def luo_summary(error: Floats) -> dict[str, dict[str, float]]:
    """Mean (the Luo error), rms and maximum of e(i) for each S-parameter."""
    figures = {
        "mean": error.mean(axis=0),
        "rms": np.sqrt(np.mean(error**2, axis=0)),
        "max": error.max(axis=0),
    }
    return {name: {k: float(v[ij]) for k, v in figures.items()} for name, ij in S_PARAMETERS.items()}

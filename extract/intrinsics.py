"""The intrinsic elements from de-embedded Y-parameters: Dambrine 1988, eqs. 1–4, inverted exactly."""

from collections.abc import Mapping

import numpy as np

from fetcard.model.arrays import Complexes, Floats, TwoPort
from fetcard.model.blocks.base import PadSide
from fetcard.model.cascade import deembedded_y
from fetcard.model.devices.fet import FET


def intrinsic_y(f: Floats, s: TwoPort, extrinsic: Mapping[str, float], pads: PadSide) -> TwoPort:
    """The Y-parameters inside the access network."""
    return deembedded_y(s, FET.circuit(pads).access_stages(2j * np.pi * f[None, :], extrinsic))


def weighted_median(values: Floats, weights: Floats) -> float:
    """The median of the finite values; zero if there are none."""
    order = np.argsort(values)[: np.count_nonzero(np.isfinite(values))]
    order = order[np.isfinite(values[order])]
    if not len(order):
        return 0.0
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] / 2)]])


def _branch(w: Floats, y: Complexes, leaky: bool) -> tuple[Floats, Floats, float]:
    """C and R of a series RC at each frequency, and the conductance across it."""
    leak, low = 0.0, slice(0, max(2, len(w) // 16))
    for _ in range(4 if leaky else 0):
        z = 1 / (y - leak)
        c, r = weighted_median(-1 / (w * z.imag), w), weighted_median(z.real, w**2)
        leak = weighted_median((y - 1j * w * c / (1 + 1j * w * r * c)).real[low], 1 / w[low])
    z = 1 / (y - leak)
    return -1 / (w * z.imag), z.real, leak


def against_frequency(f: Floats, y: TwoPort, features: frozenset[str]) -> dict[str, Floats]:
    """Each element at each frequency. Flat traces mean that the extrinsics are right."""
    w, extended = 2 * np.pi * f, "extended" in features
    with np.errstate(all="ignore"):
        cgs, ri, ggs = _branch(w, y[:, 0, 0] + y[:, 0, 1], extended)
        drain = y[:, 1, 1] + y[:, 0, 1]
        found = {"Cgs": cgs, "Cgd": -y[:, 0, 1].imag / w, "Cds": drain.imag / w, "Ri": ri, "gds": drain.real}
        if extended:
            cgd, rgd, ggd = _branch(w, -y[:, 0, 1], True)
            found |= {"Cgd": cgd, "Rgd": rgd, "Ggs": np.full(len(f), ggs), "Ggd": np.full(len(f), ggd)}
        forward = (y[:, 1, 0] - y[:, 0, 1]) * (1 + 1j * w * ri * cgs)
        if "transcapacitance" in features:  # Parker and Mahon 2007, eq. 12.
            return found | {"gm": forward.real, "Xds": -forward.imag / w}
        sign = -1.0 if np.nansum(forward.real[: max(1, len(f) // 8)]) < 0 else 1.0
        phase = np.unwrap(np.nan_to_num(np.angle(sign * forward)))
        return found | {"gm": sign * np.abs(forward), "tau": -phase / w}


def constant_values(f: Floats, traces: Mapping[str, Floats]) -> dict[str, float]:
    """One value for each trace: its median, weighted towards the frequencies at which the element shows."""
    powers = {"Ri": 1, "Rgd": 1, "tau": 1, "Xds": 1, "gm": -0.5, "gds": -1}
    return {name: weighted_median(trace, f ** float(powers.get(name, 0))) for name, trace in traces.items()}

"""Liu, Zhang and Zhang, 2005.

Nine elements from one pinched-off point at two frequencies, with the pads outside the leads.
"""

import numpy as np

from fetcard.core.units import engineering
from fetcard.extract.cold_fet import ColdFetData, Trace, fit_plot
from fetcard.extract.methods.base import Estimate, Method
from fetcard.measure.quality import noise_level
from fetcard.model.twoport import Z0, inverse

#: The paper's two frequencies.
HIGHEST_LOW_FREQUENCY, HIGH_FREQUENCY = 300e6, 10e9
#: The method warns when noise can move an inductance by this share of the leads.
MOST_NOISE_ERROR = 0.05


def estimate(cold: ColdFetData) -> Estimate:
    """Sections 2.1 and 2.2."""
    trace = cold.pinched[0]
    w, y = trace.w, trace.y
    high = int(np.argmin(np.abs(trace.f - HIGH_FREQUENCY))) or len(w) - 1
    # 2.1: at the lowest frequency only the capacitances show.
    cb = -(y[0, 0, 1] + y[0, 1, 0]).imag / 2 / w[0]
    cpg, cpd = y[0, 0, 0].imag / w[0] - 2 * cb, y[0, 1, 1].imag / w[0] - cb
    # 2.2: without the pads a T remains. Its arms 1/C, (A − 1)/C and (D − 1)/C are these differences of Z.
    z = inverse(y - 1j * w[:, None, None] * np.diag([cpg, cpd]))
    zs = (z[:, 0, 1] + z[:, 1, 0]) / 2
    depletion = 1 / (1j * w * cb)
    arms = {"g": z[:, 0, 0] - zs, "d": z[:, 1, 1] - zs - depletion, "s": zs - depletion}
    found = {f"R{arm}": value[high].real for arm, value in arms.items()}
    found |= {f"L{arm}": value[high].imag / w[high] for arm, value in arms.items()} | {"Cpg": cpg, "Cpd": cpd}
    upper = trace.f >= trace.f[high] / 3
    lines = {f"L{a}": ((v.imag / w)[upper], np.full(upper.sum(), found[f"L{a}"])) for a, v in arms.items()}
    return Estimate(
        {name: float(value) for name, value in found.items()},
        {"Cb": float(cb)},
        pads="outside",
        plots=[fit_plot("Pinched off: the inductances at each frequency", "L (H)", trace.f[upper], lines)],
        notes=[f"The two frequencies were {engineering(trace.f[0], 'Hz')} and {engineering(trace.f[high], 'Hz')}."],
        warnings=_warnings(trace, high, cb, max(abs(found["Lg"]), abs(found["Ld"]))),
    )


def _warnings(trace: Trace, high: int, cb: float, lead: float) -> list[str]:
    """An error ΔCb moves Ls and Ld by ΔCb/(ωCb)²: the paper's Fig. 5."""
    found = []
    if trace.f[0] > HIGHEST_LOW_FREQUENCY:
        start = engineering(trace.f[0], "Hz")
        found.append(f"the sweep starts too high for Liu's method ({start}); measure from 300 MHz or below")
    noise = noise_level(trace.f[:15], trace.s[:15])
    error = 0.0 if noise is None else float(noise.max()) / (2 * Z0 * trace.w[0]) / (trace.w[high] * cb) ** 2
    if error > MOST_NOISE_ERROR * lead:
        found.append(f"the data are too noisy for Liu's method: Ls and Ld may be off by {engineering(error, 'H', 2)}")
    return found


METHOD = Method("liu", (("pinched",),), estimate)

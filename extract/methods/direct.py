"""Starting values that need no cold point. They are guesses to fit from, not a measurement of anything."""

from typing import NamedTuple

import numpy as np

from fetcard.extract.cold_fet import ColdFetData, Trace, low_end, regress
from fetcard.extract.methods.base import Estimate, Method


class _Guess(NamedTuple):
    """Lg and Ld as a multiple of what the data show, plus ohms at the top of the band; and two shares."""

    lead_factor: float
    lead_ohms: float
    pads_of_capacitance: float
    ls_of_lg: float


#: From probed chips to bonded ones. The first suits most; the others catch its false minima.
_GUESSES = (
    _Guess(1.0, 0.0, 0.15, 0.08),
    _Guess(1.0, 0.0, 0.4, 0.12),
    _Guess(1.0, 0.0, 0.1, 0.01),
    _Guess(1.6, 0.0, 0.3, 0.08),
    _Guess(0.0, 4.0, 0.1, 0.08),
    _Guess(0.0, 20.0, 0.25, 0.03),
)
#: The range of a lead's reactance, and the most susceptance of a port, at the top of the band.
_LEAD_OHMS, _MOST_SIEMENS = (2.0, 400.0), 0.05
#: Rs starts at this many ohms times Ls/Lg: a device with a small source lead has a small Rs too.
_RS_OHMS = 8.0


def guesses(cold: ColdFetData) -> list[dict[str, float]]:
    """Access networks from light to heavy, sized by the band and by the device's own capacitances."""
    traces = [*cold.some_hot, *cold.pinched, *cold.conducting]
    capacitances, leads = zip(*map(_capacitances_and_leads, traces[:12]), strict=True)
    cg, cd = np.minimum(np.min(capacitances, axis=0), _MOST_SIEMENS / cold.omega).tolist()
    seen = np.clip(np.median(leads, axis=0) * cold.omega, *_LEAD_OHMS)
    found = []
    for factor, ohms, pad, source in _GUESSES:
        lg, ld = ((factor * seen + ohms) / cold.omega).tolist()
        resistances = {"Rg": 1.0, "Rd": 1.0, "Rs": _RS_OHMS * source}
        found.append(resistances | {"Lg": lg, "Ld": ld, "Ls": source * lg, "Cpg": pad * cg, "Cpd": pad * cd})
    return found


def _capacitances_and_leads(trace: Trace) -> tuple[list[float], list[float]]:
    """At each port: the capacitance at the low end, and the L of the series LC that it looks like at the top."""
    w, z, low, high = trace.w, trace.z, low_end(trace.f, least=2), slice(len(trace.f) // 2 - 1, None)
    capacitances = np.abs(np.median(np.diagonal(trace.y[low], axis1=1, axis2=2).imag / w[low, None], axis=0))
    arms = (z[high, k, k] - z[high, 0, 1] for k in (0, 1))
    leads = [float(regress([w[high], -1 / w[high]], arm.imag, np.ones(len(w[high])))[0][0]) for arm in arms]
    return capacitances.tolist(), leads


def estimate(cold: ColdFetData) -> Estimate:
    """The first guess."""
    return Estimate(guesses(cold)[0])


METHOD = Method("direct", (), estimate)

"""Starting values that need no cold point. They are guesses to fit from, not a measurement of anything."""

import numpy as np

from fetcard.extract.cold import Evidence, Trace, regress
from fetcard.extract.methods.base import Estimate, Method


def guesses(evidence: Evidence) -> list[dict[str, float]]:
    """Access networks from light to heavy, sized by the band and by the device's own capacitances."""
    traces = [
        *map(Trace.of, evidence.hot[:: max(1, len(evidence.hot) // 8)]),
        *evidence.pinched,
        *evidence.conducting,
    ]
    capacitances, leads = [], []
    for trace in traces[:12]:
        w, z, low, high = (
            trace.w,
            trace.z,
            slice(0, max(2, len(trace.f) // 5)),
            slice(len(trace.f) // 2 - 1, None),
        )
        capacitances.append(np.abs(np.median(np.diagonal(trace.y[low], axis1=1, axis2=2).imag / w[low, None], axis=0)))
        # Towards the top of the band each arm of the T looks like a series L and C.
        arms = (z[high, k, k] - z[high, 0, 1] for k in (0, 1))
        leads.append([regress([w[high], -1 / w[high]], arm.imag, np.ones(len(w[high])))[0][0] for arm in arms])
    cg, cd = np.minimum(np.min(capacitances, axis=0), 0.05 / evidence.omega)
    unit = 1 / evidence.omega
    seen = np.clip(np.median(leads, axis=0), 2 * unit, 400 * unit)
    sizes = [(*seen, 0.15, 0.08), (*seen, 0.4, 0.12), (*seen, 0.1, 0.01), (*seen * 1.6, 0.3, 0.08)]
    sizes += [(4 * unit, 4 * unit, 0.1, 0.08), (20 * unit, 20 * unit, 0.25, 0.03)]
    return [
        {
            "Rg": 1.0,
            "Rd": 1.0,
            "Rs": 8 * source,
            "Lg": lg,
            "Ld": ld,
            "Ls": source * lg,
            "Cpg": pad * cg,
            "Cpd": pad * cd,
        }
        for lg, ld, pad, source in (map(float, size) for size in sizes)
    ]


def estimate(evidence: Evidence) -> Estimate:
    """The first guess."""
    return Estimate({name: float(value) for name, value in guesses(evidence)[0].items()})


METHOD = Method("direct", (), estimate)

"""Lai and Hsu, IEEE Trans. MTT, 2001: a pinched-off FET with its own drain–source capacitance Cc.

Eqs. 22–24 give Cb, Cpg and Cpd + Cc. The paper splits that sum by eq. 29, which holds only as
ω → ∞. Its regression is reported with diagnostics; the split comes from the whole of eqs. 13–15.
"""

from collections.abc import Mapping

import numpy as np

from fetcard.core.units import engineering
from fetcard.extract.cold import Evidence, Trace, fit_plot, low_band, regress, series
from fetcard.extract.fet.fit import Circuit, Fit
from fetcard.extract.intrinsics import intrinsic_y
from fetcard.extract.methods import dambrine
from fetcard.extract.methods.base import Estimate, Method
from fetcard.model.parameters import Plot

#: The paper's Fig. 5.
LOW_BAND = 3e9


def estimate(evidence: Evidence) -> Estimate:
    """The published regression, then the fit of the whole circuit."""
    first, pinched = dambrine.estimate(evidence), evidence.pinched[0]
    rough, _ = regression(pinched, first.extrinsic)
    fits = [_whole_circuit(evidence, first.extrinsic, rough, share) for share in (0.25, 0.75)]
    best = min(fits, key=lambda fit: fit.cost)
    published, plots = regression(pinched, best.extrinsic)  # Its slope is very sensitive to Lg and Ld.
    problem, state = best.problem()
    core = problem.values(state, 0)
    note = (
        f"Eq. 30 has slope {published['m']:.3f} (r² {published['r2']:.3f}) on traces that move by "
        f"{published['moved_11']:.1%} and {published['moved_22']:.1%}; it would give Cpd = "
        f"{engineering(published['Cpd_eq29'], 'F', 3)}. Cpd was split from Cc by fitting the whole of eqs. 13–15."
    )
    return Estimate(
        best.extrinsic,
        {"Cb": core["Cgs"], "Cc": core["Cds"], **published},
        plots=[*plots, *first.plots[1:]],
        notes=[*first.notes, note],
    )


def regression(trace: Trace, extrinsic: Mapping[str, float]) -> tuple[dict[str, float], list[Plot]]:
    """Section IV-A as published. The constant C of eq. 28 is zero for this circuit."""
    w, low = trace.w, low_band(trace, LOW_BAND)
    leads = {name: extrinsic[name] for name in ("Lg", "Ld")}
    c = intrinsic_y(trace.f, trace.s, leads, pads_outside=False).imag / w[:, None, None]
    traces = {"Y11": c[:, 0, 0], "Y12": (c[:, 0, 1] + c[:, 1, 0]) / 2, "Y22": c[:, 1, 1]}
    lines = {name: regress([np.ones(len(w[low])), w[low]], v[low], w[low])[0] for name, v in traces.items()}
    cb = -lines["Y12"][0]  # Eq. 23
    cpg = lines["Y11"][0] - 2 * cb  # Eq. 22
    total = lines["Y22"][0] - cb  # Eq. 24
    x, y, ones = traces["Y11"], traces["Y22"], np.ones(len(w))
    (offset, m), miss = regress([ones, x], y, ones)  # Eq. 30
    found = {
        "Cb_eq23": cb, "Cpg_eq22": cpg, "Cpd_eq29": m * cpg, "Cc_eq29": total - m * cpg, "m": m,
        "r2": 1 - miss / (np.sum((y - y.mean()) ** 2) + 1e-300),
        "moved_11": np.ptp(x) / abs(lines["Y11"][0]), "moved_22": np.ptp(y) / abs(lines["Y22"][0]),
    }  # fmt: skip
    shown = {name: (v[low], lines[name][0] + lines[name][1] * w[low]) for name, v in traces.items()}
    slope = [series("Eq. 30", x, y), series("Eq. 30", x, offset + m * x, fitted=True)]
    return {name: float(value) for name, value in found.items()}, [
        fit_plot("Pinched off, without Lg and Ld (Lai's Fig. 5)", "Im Y/ω (F)", trace.f[low], shown),
        Plot("Im Y22/ω against Im Y11/ω (Lai's Fig. 6)", "Im Y11/ω (F)", "Im Y22/ω (F)", slope),
    ]


def _whole_circuit(evidence: Evidence, start: Mapping[str, float], published: Mapping[str, float], share: float) -> Fit:
    """Fit eqs. 13–15, real parts included, beside the open-channel point that fixes the series elements."""
    total = published["Cpd_eq29"] + published["Cc_eq29"]
    samples = [trace.sample.thinned(60) for trace in (evidence.pinched[0], evidence.conducting[0])]
    extrinsic = {**start, "Cpg": published["Cpg_eq22"], "Cpd": share * total}
    held = {name: value for name, value in evidence.fixed.items() if name in start or name == "Rc"}
    fit = Fit.start(samples, Circuit(fixed=held), extrinsic, evidence.omega)
    return fit.solved(1e-2, 10, hold_shared=True).solved(1e-5, 40)


METHOD = Method("lai", dambrine.METHOD.needs, estimate)

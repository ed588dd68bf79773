"""Parker and Mahon, 2007: access elements from an open-channel and a pinched-off point, with no gate stress."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fetcard.core.units import engineering
from fetcard.extract.cold_fet import (
    ColdFetData,
    Trace,
    best_of,
    fit_plot,
    limit_at_dc,
    low_band,
    regress,
    series_rl,
)
from fetcard.extract.intrinsics import intrinsic_y
from fetcard.extract.methods.base import Estimate, Method
from fetcard.model.arrays import Complexes
from fetcard.model.parameters import Plot
from fetcard.model.twoport import inverse

#: The partitioning ratio of eq. 4. It is exact once the pads are removed.
ALPHA = 0.5
#: The closing check allows this share of a lead inductance, or this many henries, to be left over.
LEFT_OVER_SHARE, LEFT_OVER_HENRIES = 0.1, 1e-12
#: 1/Gds can be fitted if ωτ reaches this within the band, and it makes this share of Re Z22.
LEAST_TRANSIT_ANGLE, LEAST_CHANNEL_SHARE = 0.8, 0.05


@dataclass(frozen=True)
class _OpenChannel:
    series: dict[str, float]
    channel: float
    transit: float
    fallback: bool
    plots: list[Plot]


def estimate(cold: ColdFetData) -> Estimate:
    """Sections III-A, III-B and III-C."""
    opened, pinched = cold.open_channel[0], cold.pinched[0]
    low = low_band(pinched, np.inf)
    c = np.array([[limit_at_dc(pinched.w[low], pinched.y[low, i, j].imag, 1) for j in (0, 1)] for i in (0, 1)])
    drain = c[1, 1] - c[0, 1] * c[1, 0] / c[0, 0]  # The capacitance of eq. 6, as far as pinch-off shows it.
    first = _open_channel(opened, {}, drain, cold.fixed)
    leads = {name: first.series[name] for name in ("Lg", "Ld")}
    pads, core, plot = _capacitances(pinched, leads, first.series)
    last = _open_channel(opened, leads | pads, max(drain - pads["Cpd"], 0.0), cold.fixed)
    left = {f"{name}_left_over": last.series[name] for name in leads}
    check = " and ".join(f"{name} {engineering(last.series[name], 'H', 2)}" for name in leads)
    closed = all(abs(last.series[name]) <= max(LEFT_OVER_SHARE * abs(leads[name]), LEFT_OVER_HENRIES) for name in leads)
    notes = [f"The closing check left {check}."]
    if last.fallback:
        notes.append("The transit frequency cannot be seen in the band, so 1/Gds was not fitted but set.")
    return Estimate(
        last.series | leads | pads,
        core | {"Rc": last.channel, "tau_T": last.transit} | left,
        plots=[*last.plots, plot],
        notes=notes,
        warnings=[] if closed else [f"Parker's closing check failed: it left {check}, which should be near zero"],
    )


def _open_channel(trace: Trace, removed: Mapping[str, float], drain: float, fixed: Mapping[str, float]) -> _OpenChannel:
    """Eqs. 1–3, in which ρ(ω)·(1 − jωτ) is (1/Gds)/(1 + jωτ)."""
    w, weight, ones = trace.w, trace.z_weight, np.ones(len(trace.f))
    z = inverse(intrinsic_y(trace.f, trace.s, removed, "inside"))
    mutual = (z[:, 0, 1] + z[:, 1, 0]) / 2

    def columns(transit: float) -> list[Complexes]:
        return [ones + 0j, 1j * w, ALPHA / (1 + 1j * w * transit)]

    transit = best_of(lambda t: regress(columns(t), mutual, weight)[1], 0.2 / w[-1], 2 / w[0])
    rs, _, channel = regress(columns(transit), mutual, weight)[0]
    r12, r22 = (series_rl(w, values, weight)[0] for values in (mutual, z[:, 1, 1]))
    fallback = bool(transit * w[-1] < LEAST_TRANSIT_ANGLE or rs < 0 or channel < LEAST_CHANNEL_SHARE * r22)
    if fallback:  # The middle of the range that keeps Rs and Rd positive, unless the user knows better.
        channel = min(r12, r22 - r12) / ALPHA / 2
        channel = fixed.get("Rc", (r12 - fixed["Rs"]) / ALPHA if "Rs" in fixed else channel)
        transit = drain * channel
    rho = channel / (1 + 1j * w * transit)
    rs, ls = series_rl(w, mutual - ALPHA * rho, weight)
    r22, l22 = series_rl(w, z[:, 1, 1] - rho, weight)
    r11, l11, elastance = regress([ones, 1j * w, 1 / (1j * w)], z[:, 0, 0] - ALPHA**2 * rho, weight**2)[0]
    fits = {
        "Z11": (z[:, 0, 0], r11 + 1j * w * l11 + elastance / (1j * w) + ALPHA**2 * rho),
        "Z12": (mutual, rs + 1j * w * ls + ALPHA * rho),
        "Z22": (z[:, 1, 1], r22 + 1j * w * l22 + rho),
    }
    plots = [
        fit_plot(title, label, trace.f, {name: (part(seen), part(line)) for name, (seen, line) in fits.items()})
        for title, label, part in (
            ("Open channel: resistances (Parker's Fig. 3)", "Re Z (Ω)", np.real),
            ("Open channel: reactances (Parker's Fig. 4)", "Im Z (Ω)", np.imag),
        )
    ]
    found = {"Rg": r11 - rs, "Rd": r22 - rs, "Rs": rs, "Lg": l11 - ls, "Ld": l22 - ls, "Ls": ls}
    return _OpenChannel({k: float(v) for k, v in found.items()}, float(channel), float(transit), fallback, plots)


def _capacitances(
    trace: Trace, leads: Mapping[str, float], r: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float], Plot]:
    """Eqs. 7–11: the real parts see only the intrinsic capacitances, the imaginary parts all of them."""
    low = slice(0, max(3, 2 * low_band(trace, np.inf).stop))
    w, y = trace.w[low], intrinsic_y(trace.f, trace.s, leads, "inside")[low]
    rg, rd, rs = r["Rg"], r["Rd"], r["Rs"]
    ones = np.ones(len(w))
    (g11, k11, h11), (g22, k22, h22) = (regress([ones, w**2, w**4], y[:, k, k].real, ones)[0] for k in (0, 1))
    cg = np.sqrt(abs(k11 / (4 * rg + rs + rd)))
    cpgd = -limit_at_dc(w, (y[:, 0, 1] + y[:, 1, 0]).imag / 2, 1) - cg
    cpg = limit_at_dc(w, y[:, 0, 0].imag, 1) - 2 * cg - cpgd
    # Re y22/ω² = Rg·Cg² + Rs·Cd² + Rd·(Cg + Cd)² is a quadratic in Cd.
    discriminant = (rd * cg) ** 2 - (rs + rd) * ((rg + rd) * cg**2 - k22)
    cd = (np.sqrt(max(discriminant, 0.0)) - rd * cg) / (rs + rd)
    cpd = limit_at_dc(w, y[:, 1, 1].imag, 1) - cd - cg - cpgd
    lines = {
        "Y11": (y[:, 0, 0].real, g11 + k11 * w**2 + h11 * w**4),
        "Y22": (y[:, 1, 1].real, g22 + k22 * w**2 + h22 * w**4),
    }
    plot = fit_plot("Pinched off, without Lg and Ld: conductances", "Re Y (S)", trace.f[low], lines)
    return (
        {"Cpg": float(cpg), "Cpd": float(cpd), "Cpgd": float(cpgd)},
        {"Cb": float(cg), "Cc": float(cd)},
        plot,
    )


def common_gate(elements: Mapping[str, float]) -> dict[str, float]:
    """Eq. 13: the reactances of eq. 12 referred to the gate, where they are symmetric about Vds = 0."""
    cgs, cgd, cds, xds = (elements.get(name, 0.0) for name in ("Cgs", "Cgd", "Cds", "Xds"))
    return {"cg_Cgs": cgs + cds - xds, "cg_Cgd": cgd + cds, "cg_Xsg": cds, "cg_Xdg": cds - xds}


METHOD = Method("parker", (("pinched",), ("open_channel",)), estimate, frozenset({"transcapacitance", "cpgd"}))

"""Luo, Liu, Wang and Wu, Journal of Semiconductors 41(3), 032102, 2020: a multi-gate switch, step by step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fetcard.extract.cold_fet import Trace, fit_plot, limit_at_dc, low_band, low_end, regress, series_rl
from fetcard.model.arrays import TwoPort
from fetcard.model.blocks.switch import off_capacitance
from fetcard.model.cascade import deembedded_y, evaluate
from fetcard.model.devices.switch import switch_circuit
from fetcard.model.parameters import Plot
from fetcard.model.twoport import s_to_y

Values = dict[str, float]
#: Without a common-gate device, Coff starts split in the proportions of the paper's Table 2.
_USUAL_SPLIT = {"Cgs": 1.0, "Cgd": 1.0, "Cgg": 0.5, "Cds": 0.15}
#: The channel keeps this share of Ron, and a milliohm, however large Rd and Rs came out.
_LEAST_CHANNEL_SHARE, _LEAST_CHANNEL_OHMS = 0.1, 1e-3


@dataclass(frozen=True, eq=False)
class SwitchState:
    """The switch at one control voltage, and the common-gate device at the same one, if measured."""

    switch: Trace
    common_gate: Trace | None

    @property
    def on(self) -> bool:
        """Whether the channel is open."""
        return self.switch.measurement.role == "on"


def _inside(trace: Trace, extrinsic: Mapping[str, float]) -> TwoPort:
    return deembedded_y(trace.s, switch_circuit(1).access_stages(1j * trace.w[None, :], extrinsic))


def pads(opened: Trace) -> tuple[Values, Plot]:
    """Eqs. 4–6, and the pads' losses from the real parts: Re Y = ω²C²R."""
    w, y = opened.w, opened.y
    across = -(y[:, 0, 1] + y[:, 1, 0]) / 2
    arms = {"Cdp": y[:, 0, 0] - across, "Csp": y[:, 1, 1] - across, "Cdsp": across}
    found = {name: limit_at_dc(w, arm.imag, 1) for name, arm in arms.items()}
    for r, c in (("Rdp", "Cdp"), ("Rsp", "Csp")):
        found[r] = float(regress([(w * found[c]) ** 2], arms[c].real, np.ones(len(w)))[0][0])
    lines = {name: (arm.imag / w, np.full(len(w), found[name])) for name, arm in arms.items()}
    return found, fit_plot("The open: pad capacitances (Luo's Fig. 4)", "C (F)", opened.f, lines)


def pads_without_open(state: SwitchState) -> Values:
    """With the gates floating, whatever capacitance goes to ground is the pads'."""
    w, y = state.switch.w, state.switch.y
    low = low_end(w, 3)
    return {name: limit_at_dc(w[low], y[low, k].sum(axis=1).imag, 1) for k, name in enumerate(("Cdp", "Csp"))}


def series_path(
    state: SwitchState, extrinsic: Mapping[str, float], channel: Mapping[str, float], gates: int
) -> tuple[float, Values, Plot]:
    """Eqs. 7–9 as sums, Ron and Ld + Ls: their differences would drown in the noise on the 20 kΩ terms.

    The common-gate device, whose gate is grounded, tells Ld from Ls. The capacitances across
    the channel look like a negative inductance, so they are allowed for once ``channel`` has them.
    """
    w, y = state.switch.w, _inside(state.switch, extrinsic)
    z = -2 / (y[:, 0, 1] + y[:, 1, 0])
    if channel:
        core = s_to_y(evaluate(switch_circuit(gates), state.switch.f, channel))
        z += 1 / core[:, 0, 1] + 1 / channel["gds"]
    ron, total = series_rl(w, z, np.ones(len(w)))
    difference = 0.0
    if grounded := state.common_gate:
        t = np.linalg.pinv(_inside(grounded, extrinsic))
        difference = float(np.clip(series_rl(grounded.w, t[:, 0, 0] - t[:, 1, 1], grounded.z_weight)[1], -total, total))
    plot = fit_plot(
        "On: Ld + Ls (Luo's Fig. 6)",
        "L (H)",
        state.switch.f,
        {"Ld + Ls": (z.imag / w, np.full(len(w), total))},
    )
    return ron, {"Ld": (total + difference) / 2, "Ls": (total - difference) / 2}, plot


def off_state(state: SwitchState, extrinsic: Mapping[str, float], gates: int) -> tuple[Values, list[Plot]]:
    """Eqs. 16–19 from the common-gate device, then Cgg from eq. 20."""
    w, y = state.switch.w, _inside(state.switch, extrinsic)
    # Only in the upper part of the band do the gates really float behind RG.
    coff = float(np.median((-y[:, 0, 1].imag / w)[len(w) // 4 :]))
    if state.common_gate is None:  # Any split that adds up to Coff will do.
        shares = {name: x * abs(coff) / off_capacitance(_USUAL_SPLIT, gates) for name, x in _USUAL_SPLIT.items()}
        return shares | {"gds": float(-y[0, 0, 1].real)}, []
    trace = state.common_gate
    w, y, low = trace.w, _inside(trace, extrinsic), slice(0, max(3, 2 * low_band(trace, np.inf).stop))
    across = -(y[:, 0, 1] + y[:, 1, 0]) / 2
    arms = {"Cgd": y[:, 0, 0] - across, "Cgs": y[:, 1, 1] - across, "Cds": across}
    found = {name: limit_at_dc(w[low], arm.imag[low], 1) for name, arm in arms.items()}
    lines = {name: (arm.imag / w, np.full(len(w), found[name])) for name, arm in arms.items()}
    section = 1 / (1 / found["Cgs"] + 1 / found["Cgd"])
    found["Cgg"] = (gates - 1) / (1 / (coff - found["Cds"]) - 1 / section) - section if gates > 1 else 0.0
    found["gds"] = limit_at_dc(w[low], across.real[low], 0)
    return found, [fit_plot("Common gate, off: capacitances (Luo's Fig. 8)", "C (F)", trace.f, lines)]


def on_state(state: SwitchState, extrinsic: Mapping[str, float], ron: float, off: Mapping[str, float]) -> Values:
    """The channel ties drain to source, so only Cgs + Cgd shows (eq. 10). Cds and Cgg hide behind it."""
    cg = 10 * off["Cgs"]
    if trace := state.common_gate:
        low = low_band(trace, np.inf)
        cg = limit_at_dc(trace.w[low], _inside(trace, extrinsic)[low].sum(axis=(1, 2)).imag, 1) / 2
    channel = max(
        ron - extrinsic.get("Rd", 0.0) - extrinsic.get("Rs", 0.0), _LEAST_CHANNEL_SHARE * abs(ron), _LEAST_CHANNEL_OHMS
    )
    return {"Cgs": cg, "Cgd": cg, "Cds": off["Cds"], "Cgg": off["Cgg"], "gds": 1 / channel}

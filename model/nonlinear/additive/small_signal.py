"""The closed form of an additive core: its DC currents, and its small-signal circuit at a bias."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from fetcard.model.arrays import Floats, Value
from fetcard.model.blocks.base import Block, NoiseCurrent, Site
from fetcard.model.blocks.dispersion import SeriesRC
from fetcard.model.cascade import ACROSS, PORT1, PORT2, Branch, Values
from fetcard.model.elements import CAPACITANCE, CONDUCTANCE, Element
from fetcard.model.nonlinear.additive.checks import additive_needs
from fetcard.model.nonlinear.additive.netlist import additive_netlist
from fetcard.model.nonlinear.additive.parameters import LAGS, PICOSECOND, AdditiveCore
from fetcard.model.nonlinear.currents import junction
from fetcard.model.nonlinear.form import Form
from fetcard.model.nonlinear.functions import factor, slopes
from fetcard.model.parts import Part


class Linearised(Block):
    """The nonlinear core at one bias. ``Cgs_gd`` is the slope of the gs charge by vgd, and ``Cgd_gs`` the reverse.

    ``gm_slow`` and ``gds_slow`` are what the mean voltages add at DC; they die away above 1/``t_slow``.
    """

    elements = (
        *(Element(name, CAPACITANCE) for name in ("Cgs", "Cgs_gd", "Cgd_gs", "Cgd", "Cds")),
        *(Element(name, CONDUCTANCE) for name in ("gm", "gds", "gds_rf", "Ggs", "Ggd")),
    )
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        raise NotImplementedError("the card is the nonlinear netlist, which a simulator linearises")

    def closed_form(self, jw: Value, v: Values) -> list[Branch]:
        lag = {name: 1 / (1 + jw * v[name]) for name in ("tgs", "tgd", "tds")}
        charges = (
            (PORT1, "Cgs", PORT1, "tgs"), (PORT1, "Cgs_gd", ACROSS, "tgd"),
            (ACROSS, "Cgd_gs", PORT1, "tgs"), (ACROSS, "Cgd", ACROSS, "tgd"),
        )  # fmt: skip
        found = [
            Branch(tap, v[c] * (y := jw * lag[t]), {c: y, t: -v[c] * y * y}, control) for tap, c, control, t in charges
        ]
        half = 1 / (1 + jw * v["tau"] / 2)
        delayed, slow = lag["tgs"] * (2 * half - 1), 1 / (1 + jw * v["t_slow"])
        by_gate = {
            "gm": delayed,
            "tgs": -jw * v["gm"] * delayed * lag["tgs"],
            "tau": -jw * v["gm"] * lag["tgs"] * half**2,
        }
        by_drain = {"gds": lag["tds"], "tds": -jw * v["gds"] * lag["tds"] ** 2, "gds_rf": 1 - slow, "Cds": jw}
        drain = v["gds"] * lag["tds"] + v["gds_rf"] * (1 - slow) + jw * v["Cds"] + v.get("gds_slow", 0.0) * slow
        return [
            *found,
            Branch(PORT2, v["gm"] * delayed + v.get("gm_slow", 0.0) * slow, by_gate, PORT1),
            Branch(PORT2, drain, by_drain),
            *(
                Branch(tap, v[name] * (1 - slow) + v[f"{name}_dc"], {name: 1 - slow})
                for tap, name in ((PORT1, "Ggs"), (ACROSS, "Ggd"))
            ),
        ]

    def noise(self, jw: Value, v: Values, ambient: float) -> list[NoiseCurrent]:
        """The voltages ``egs`` and ``egd`` add to what the charges and gm see; ``igs`` and ``ids`` are currents."""
        gs, gd = (1 / (1 + jw * v[name]) for name in ("tgs", "tgd"))
        channel = v["gm"] * gs * (2 / (1 + jw * v["tau"] / 2) - 1)
        by_gs = (jw * gs * (v["Cgs"] + v["Cgd_gs"]), channel - jw * gs * v["Cgd_gs"])
        by_gd = (jw * gd * (v["Cgs_gd"] + v["Cgd"]), -jw * gd * v["Cgd"])
        taps = {"egs": by_gs, "egd": by_gd, "igs": PORT1, "ids": PORT2}
        return [NoiseCurrent(tap, v[name]) for name, tap in taps.items()]


def dc_currents(core: AdditiveCore, vgs: Floats, vds: Floats) -> Floats:
    """Ig and Id, shaped (2, bias)."""
    across = junction(core.gate_drain, vgs - vds)
    return np.array([junction(core.gate_source, vgs) + across, core.channel.current(core.dc, vgs, vds) - across])


def small_signal(core: AdditiveCore, vgs: Floats, vds: Floats) -> dict[str, Floats]:
    """The values of the linearised core at intrinsic voltages."""
    rf, dc = (slopes(partial(core.channel.current, surface), vgs, vds) for surface in (core.rf, core.dc))
    (gs_by_gate, gs_by_drain), (gd_by_gate, gd_by_drain) = (slopes(core.charges[n], vgs, vds) for n in ("gs", "gd"))
    mean = core.channel.folded(vgs, vds)
    diodes = slopes(lambda gs, gd: junction(core.gate_source, gs) + junction(core.gate_drain, gd), vgs, vgs - vds)
    return {
        "Cgs": core.capacitances["gs"](vgs) + gs_by_gate + gs_by_drain,
        "Cgs_gd": -gs_by_drain,
        "Cgd_gs": gd_by_gate + gd_by_drain,
        "Cgd": core.capacitances["gd"](vgs - vds) - gd_by_drain,
        "Cds": core.capacitances["ds"](vds),
        "gm": rf[0],
        "gds": rf[1],
        "gm_slow": dc[0] - rf[0],
        "gds_slow": dc[1] - rf[1],
        "gds_rf": core.gds(*mean),
        "Ggs_dc": diodes[0],
        "Ggd_dc": diodes[1],
        **{name: PICOSECOND * factor(core.lags[name](*mean)) for name in LAGS},
    }


def _gate_capacitances(v: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    return v["Cgs"] + v["Cgd_gs"] + v["Cgs2"], v["Cgd"] + v["Cgs_gd"] + v["Cgd2"]


def _noise_strengths(core: AdditiveCore, vgs: Floats, vds: Floats) -> dict[str, Floats]:
    mean = core.channel.folded(vgs, vds)
    return {name: core.noise_units[name] * factor(surface(*mean)) for name, surface in core.noise.items()}


ADDITIVE: Form[AdditiveCore] = Form(
    (Linearised(), SeriesRC("gs", ()), SeriesRC("gd", ()), SeriesRC("ds", ())),
    dc_currents,
    small_signal,
    _gate_capacitances,
    _noise_strengths,
    additive_netlist,
    additive_needs,
)

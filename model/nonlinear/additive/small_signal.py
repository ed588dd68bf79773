"""The closed form of the nonlinear card: its operating point, and its S-parameters there."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fetcard.model.arrays import Floats, TwoPort, Value
from fetcard.model.blocks.base import Block, NoiseCurrent, Site
from fetcard.model.blocks.dispersion import SeriesRC
from fetcard.model.cascade import ACROSS, PORT1, PORT2, Branch, Values, scattering
from fetcard.model.circuit import Circuit
from fetcard.model.elements import CAPACITANCE, CONDUCTANCE, Element
from fetcard.model.nonlinear.additive.parameters import LAGS, PICOSECOND, Nonlinear
from fetcard.model.nonlinear.currents import junction
from fetcard.model.nonlinear.functions import factor, slopes
from fetcard.model.parts import Part

#: Newton's method for the operating point stops at this step in volts, and takes no step above the second.
_CONVERGED_VOLTS, _LARGEST_STEP, _MOST_STEPS = 1e-11, 0.2, 200

#: The gate's and the drain's DC current at intrinsic vgs and vds.
Currents = Callable[[Floats, Floats], Floats]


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


_CORE = (Linearised(), SeriesRC("gs", ()), SeriesRC("gd", ()), SeriesRC("ds", ()))


def linearised(circuit: Circuit) -> Circuit:
    """A FET's access network around the linearised core."""
    return replace(circuit, core=_CORE)


class OperatingPoint(NamedTuple):
    """For each bias: the intrinsic voltages and the pins' currents, all with the signs of an n-channel FET."""

    vgs: Floats
    vds: Floats
    ig: Floats
    id: Floats


def drops(extrinsic: Mapping[str, float]) -> Floats:
    """The matrix that gives, from Ig and Id, the DC drops between the pins' Vgs and Vds and the intrinsic ones."""
    rg, rd, rs = (extrinsic.get(name, 0.0) for name in ("Rg", "Rd", "Rs"))
    return np.array([[rg + rs, rs], [rs, rd + rs]])


def dc_currents(core: Nonlinear, vgs: Floats, vds: Floats) -> Floats:
    """Ig and Id, shaped (2, bias)."""
    across = junction(core.gate_drain, vgs - vds)
    return np.array([junction(core.gate_source, vgs) + across, core.channel.current(core.dc, vgs, vds) - across])


def solved_bias(currents: Currents, resistances: Floats, pins: Floats) -> OperatingPoint:
    """Newton's method, for the pins' voltages shaped (2, bias)."""
    v = pins.astype(float)
    for _ in range(_MOST_STEPS):
        jacobian = np.eye(2) + resistances @ np.array(slopes(currents, *v)).T
        miss = v + resistances @ currents(*v) - pins
        step = np.linalg.solve(jacobian, miss.T[:, :, None])[:, :, 0].T
        v -= step / np.maximum(np.abs(step).max(axis=0) / _LARGEST_STEP, 1.0)
        if np.abs(step).max() < _CONVERGED_VOLTS:
            break
    return OperatingPoint(*v, *currents(*v))


def operating_point(core: Nonlinear, extrinsic: Mapping[str, float], vgs: Floats, vds: Floats) -> OperatingPoint:
    """At these voltages on the pins."""
    return solved_bias(partial(dc_currents, core), drops(extrinsic), core.polarity * np.array([vgs, vds]))


def small_signal(core: Nonlinear, vgs: Floats, vds: Floats) -> dict[str, Floats]:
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


def linearised_values(core: Nonlinear, extrinsic: Mapping[str, float], at: OperatingPoint) -> Values:
    """Every value of the linearised circuit, with a row for each bias."""
    intrinsic = {name: x[:, None] for name, x in small_signal(core, at.vgs, at.vds).items()}
    return {**extrinsic, **core.linear, **intrinsic, "t_slow": 1 / (2 * np.pi * core.corner)}


def nonlinear_response(
    core: Nonlinear, circuit: Circuit, extrinsic: Mapping[str, float], at: OperatingPoint, f: Floats
) -> TwoPort:
    """S-parameters, shaped (bias, frequency, 2, 2)."""
    stages = linearised(circuit)(2j * np.pi * f[None, :], linearised_values(core, extrinsic, at))
    return scattering(stages, len(at.vgs), len(f)).transpose(2, 3, 0, 1)

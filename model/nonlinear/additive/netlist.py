"""The netlist of an additive core."""

import math

from fetcard.model.blocks.base import Terminals
from fetcard.model.blocks.dispersion import SeriesRC
from fetcard.model.nonlinear.additive.parameters import LAGS, PICOSECOND, AdditiveCore
from fetcard.model.nonlinear.additive.surfaces import Axis, Curve, Surface
from fetcard.model.nonlinear.functions import MOST_LOG
from fetcard.model.nonlinear.netlist import (
    GROUND,
    Netlist,
    Source,
    Surroundings,
    Writer,
    diode_text,
    linear_parts,
    number_text,
    softplus_text,
)
from fetcard.model.parts import Part


def additive_netlist(core: AdditiveCore, surroundings: Surroundings) -> Netlist:
    """The whole card, between the circuit's pins."""
    branches = (SeriesRC("gs", ()), SeriesRC("gd", ()), SeriesRC("ds", ()))
    return _Writer(core, *linear_parts(surroundings, branches, core.linear)).written()


class _Writer(Writer):
    def __init__(self, core: AdditiveCore, terminals: Terminals, parts: list[Part]) -> None:
        super().__init__(core.polarity, Netlist(parts))
        self.core, self.terminals = core, terminals
        self.steps: dict[tuple[str, str], list[str]] = {}

    def written(self) -> Netlist:
        core, (g, d, s) = self.core, self.terminals
        vgs, vgd, vds = (self.voltage(*nodes) for nodes in ((g, s), (g, d), (d, s)))
        slow = 1 / (2 * math.pi * core.corner)
        mean_gs, mean_ds = self._lagged("mgs", vgs, slow), self._lagged("mds", vds, slow)
        mean = self._folded("m", mean_gs, mean_ds)
        lags = {name: self.signal(f"k{name}", self._surface(core.lags[name], *mean)) for name in LAGS}
        noise = {name: self._noise(name, mean) for name in core.noise}
        gs = self._lagged("lgs", vgs + noise.get("egs", ""), PICOSECOND, lags["tgs"])
        gd = self._lagged("lgd", vgd + noise.get("egd", ""), PICOSECOND, lags["tgd"])
        ds = self._lagged("lds", vds, PICOSECOND, lags["tds"])
        delayed = f"(2*{self._lagged('half', gs, PICOSECOND / 2, lags['tau'])}-{gs})"
        now = self._folded("c", delayed, ds)
        fast = self._factor("krf", core.rf, now)
        dispersion = f"{self._factor('kdc', core.dc, mean)}-{self._factor('kmrf', core.rf, mean)}"
        conductance = self.signal("gdsrf", f"1e3*({self._surface(core.gds, *mean)})")
        self.current("channel", (d, s), f"{self._law(now, ds)}*{fast}{noise.get('ids', '')}")
        self.current(
            "dispersion", (d, s), f"{self._law(mean, mean_ds)}*({dispersion})+1e-3*{conductance}*({vds}-{mean_ds})"
        )
        for name, nodes, v, average, diodes in (
            ("gs", (g, s), vgs, mean_gs, core.gate_source),
            ("gd", (g, d), vgd, f"({mean_gs}-{mean_ds})", core.gate_drain),
        ):
            leak = f"{number_text(core.linear[f'G{name}'])}*({v}-{average})"
            self.current(
                name, nodes, "+".join([leak, *(diode_text(one, v) for one in diodes)]) + noise.get(f"i{name}", "")
            )
        for name, nodes, v in (("gs", (g, s), gs), ("gd", (g, d), gd), ("ds", (d, s), vds)):
            beyond = [self._surface(core.charges[name], gs, f"({gs}-{gd})")] if name in core.charges else []
            charge = "+".join([_charge(core.capacitances[name], v), *beyond])
            self.netlist.charges.append(Source(f"q{name}", self.oriented(nodes), charge))
        return self.netlist

    def _lagged(self, node: str, voltage: str, seconds: float, logarithm: str = "") -> str:
        """A node that follows a voltage with a time constant, which a logarithm may multiply."""
        rate = f"*exp(-{MOST_LOG:g}*tanh({logarithm}/{MOST_LOG:g}))" if logarithm else ""
        comment = "Time constants of the nodes that follow a voltage with a lag (traps, charging and the delay tau)"
        self.netlist.parts.append(Part(f"C_{node}", "C", (node, GROUND), seconds, comment=comment))
        self.netlist.currents.append(Source(node, (node, GROUND), f"(V({node})-({voltage})){rate}"))
        return f"V({node})"

    def _folded(self, prefix: str, vgs: str, vds: str) -> tuple[str, str]:
        size = f"sqrt({vds}*{vds}+{number_text(self.core.channel.rounding**2)})"
        return self.signal(f"{prefix}g", f"{vgs}+({size}-{vds})/2"), self.signal(f"{prefix}d", size)

    def _law(self, folded: tuple[str, str], vds: str) -> str:
        c = {name: number_text(x) for name, x in vars(self.core.channel).items()}
        r = f"tanh({folded[1]}/{c['span']})"
        # A simulator's Newton steps can take a signal anywhere, so what follows it must be safe at any value.
        x = self.signal(f"x{folded[0][1]}", f"({folded[0]}-{c['threshold']}+{c['shift']}*{r})/{c['swing']}")
        q = softplus_text(x)
        held = f"{q}/(1+{q}/{c['full']})"
        saturated = f"{c['amperes']}*{held}*{q}/(1+{q}/{c['linear']})*(1+{c['rise']}*{r})"
        return f"{saturated}*tanh({vds}/({c['knee']}+{c['knee_rise']}*{held}))"

    def _factor(self, name: str, surface: Surface, at: tuple[str, str]) -> str:
        return f"exp({MOST_LOG:g}*tanh({self.signal(name, self._surface(surface, *at))}/{MOST_LOG:g}))"

    def _surface(self, surface: Surface, vgs: str, vds: str) -> str:
        gate, drain = self._steps(surface.gate, vgs), self._steps(surface.drain, vds)
        columns = zip(*surface.weights, strict=True)
        sums = ["+".join(number_text(x) + term for x, term in zip(column, gate, strict=True)) for column in columns]
        return "+".join(f"({one}){term}" for one, term in zip(sums, drain, strict=True))

    def _steps(self, axis: Axis, v: str) -> list[str]:
        """The factor of each term. Surfaces with the same axis and voltage share them."""
        if (key := (repr(axis), v)) not in self.steps:
            names = (f"s{len(self.steps)}_{k}" for k in range(len(axis.centres)))
            self.steps[key] = [""] + [
                "*" + self.signal(name, f"0.5+0.5*tanh(({v}-{number_text(centre)})/{number_text(width)})")
                for name, centre, width in zip(names, axis.centres, axis.widths, strict=True)
            ]
        return self.steps[key]

    def _noise(self, name: str, mean: tuple[str, str]) -> str:
        """A term to add: a node with the noise 4k·(1 K·S) in V²/Hz, times the root of the source's strength."""
        node = self.unit_noise(name)
        strength = self._factor(f"kn{name}", self.core.noise[name], mean)
        return f"+sqrt({number_text(self.core.noise_units[name])}*{strength})*{node}"


def _charge(curve: Curve, v: str) -> str:
    """The integral of a capacitance. That of a step is half its width times a softplus."""
    ramps = (
        f"{number_text(weight * width / 2)}*{softplus_text(f'(({v}-{number_text(centre)})/{number_text(width / 2)})')}"
        for weight, centre, width in zip(curve.weights[1:], curve.axis.centres, curve.axis.widths, strict=True)
    )
    return "+".join([f"{number_text(curve.weights[0])}*{v}", *ramps])

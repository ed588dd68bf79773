"""The nonlinear card as plain parts and behavioural sources. It shares no formula with the closed form.

Expressions have the syntax that SPICE and Verilog-A share: + - * /, ``tanh``, ``exp``, ``ln``, ``sqrt``, ``abs``,
and ``V(node)`` or ``V(node,node)``. ``{name}`` stands for an earlier signal.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from fetcard.model.blocks.base import Block, Site, Terminals
from fetcard.model.blocks.dispersion import SeriesRC
from fetcard.model.cascade import Branch, Values
from fetcard.model.circuit import Circuit
from fetcard.model.elements import CAPACITANCE, Element
from fetcard.model.noise.netlist import at_temperatures, noise_current
from fetcard.model.nonlinear.additive.parameters import LAGS, PICOSECOND, Nonlinear
from fetcard.model.nonlinear.currents import Diode
from fetcard.model.nonlinear.functions import MOST_LOG, Axis, Curve, Surface
from fetcard.model.parts import Part

#: The reference of the helper nodes. Against the source pin, a simulator's relative tolerance would blur them.
GROUND = "0"


@dataclass(frozen=True)
class Source:
    """A current, or a charge, that goes from the first node to the second."""

    name: str
    nodes: tuple[str, str]
    expression: str


@dataclass
class Netlist:
    """``signals`` are named expressions, in an order in which they can be worked out."""

    parts: list[Part] = field(default_factory=list)
    signals: dict[str, str] = field(default_factory=dict)
    currents: list[Source] = field(default_factory=list)
    charges: list[Source] = field(default_factory=list)


class _Markers(Block):
    """Capacitors that hold the core's place while shorts are merged, and then show its terminals."""

    elements = (Element("Cmark", CAPACITANCE),)
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        yield from (Part(f"Cmark{k}", "C", (site.inner[k], site.inner.common), 1.0) for k in (0, 1))
        yield Part("Cmark2", "C", site.inner[:2], 1.0)

    def closed_form(self, jw: object, v: Values) -> list[Branch]:
        return []


def nonlinear_netlist(
    core: Nonlinear, circuit: Circuit, extrinsic: Mapping[str, float], top_frequency: float, ambient: float
) -> Netlist:
    """The whole card, between the circuit's pins."""
    around = replace(circuit, core=(_Markers(), SeriesRC("gs", ()), SeriesRC("gd", ()), SeriesRC("ds", ())))
    parts = around.netlist({**extrinsic, **core.linear, "Cmark": 1.0}, top_frequency)
    marks = {part.name: part.nodes for part in parts if part.name.startswith("Cmark")}
    linear = at_temperatures([part for part in parts if part.name not in marks], circuit.pins[-1], ambient, {})
    return _Writer(core, Terminals(marks["Cmark0"][0], marks["Cmark1"][0], marks["Cmark0"][1]), linear).written()


class _Writer:
    def __init__(self, core: Nonlinear, terminals: Terminals, parts: list[Part]) -> None:
        self.core, self.terminals, self.netlist = core, terminals, Netlist(parts)
        self.steps: dict[tuple[str, str], list[str]] = {}

    def written(self) -> Netlist:
        core, (g, d, s) = self.core, self.terminals
        vgs, vgd, vds = (self._voltage(*nodes) for nodes in ((g, s), (g, d), (d, s)))
        slow = 1 / (2 * math.pi * core.corner)
        mean_gs, mean_ds = self._lagged("mgs", vgs, slow), self._lagged("mds", vds, slow)
        mean = self._folded("m", mean_gs, mean_ds)
        lags = {name: self._signal(f"k{name}", self._surface(core.lags[name], *mean)) for name in LAGS}
        noise = {name: self._noise(name, mean) for name in core.noise}
        gs = self._lagged("lgs", vgs + noise.get("egs", ""), PICOSECOND, lags["tgs"])
        gd = self._lagged("lgd", vgd + noise.get("egd", ""), PICOSECOND, lags["tgd"])
        ds = self._lagged("lds", vds, PICOSECOND, lags["tds"])
        delayed = f"(2*{self._lagged('half', gs, PICOSECOND / 2, lags['tau'])}-{gs})"
        now = self._folded("c", delayed, ds)
        fast = self._factor("krf", core.rf, now)
        dispersion = f"{self._factor('kdc', core.dc, mean)}-{self._factor('kmrf', core.rf, mean)}"
        conductance = self._signal("gdsrf", f"1e3*({self._surface(core.gds, *mean)})")
        self._current("channel", (d, s), f"{self._law(now, ds)}*{fast}{noise.get('ids', '')}")
        self._current(
            "dispersion", (d, s), f"{self._law(mean, mean_ds)}*({dispersion})+1e-3*{conductance}*({vds}-{mean_ds})"
        )
        for name, nodes, v, average, diodes in (
            ("gs", (g, s), vgs, mean_gs, core.gate_source),
            ("gd", (g, d), vgd, f"({mean_gs}-{mean_ds})", core.gate_drain),
        ):
            leak = f"{_number(core.linear[f'G{name}'])}*({v}-{average})"
            self._current(
                name, nodes, "+".join([leak, *(_diode(one, v) for one in diodes)]) + noise.get(f"i{name}", "")
            )
        for name, nodes, v in (("gs", (g, s), gs), ("gd", (g, d), gd), ("ds", (d, s), vds)):
            beyond = [self._surface(core.charges[name], gs, f"({gs}-{gd})")] if name in core.charges else []
            charge = "+".join([_charge(core.capacitances[name], v), *beyond])
            self.netlist.charges.append(Source(f"q{name}", self._oriented(nodes), charge))
        return self.netlist

    def _oriented(self, nodes: tuple[str, str]) -> tuple[str, str]:
        return nodes if self.core.polarity > 0 else (nodes[1], nodes[0])

    def _voltage(self, first: str, second: str) -> str:
        return "V({},{})".format(*self._oriented((first, second)))

    def _current(self, name: str, nodes: tuple[str, str], expression: str) -> None:
        self.netlist.currents.append(Source(name, self._oriented(nodes), expression))

    def _signal(self, name: str, expression: str) -> str:
        self.netlist.signals[name] = expression
        return f"{{{name}}}"

    def _lagged(self, node: str, voltage: str, seconds: float, logarithm: str = "") -> str:
        """A node that follows a voltage with a time constant, which a logarithm may multiply."""
        rate = f"*exp(-{MOST_LOG:g}*tanh({logarithm}/{MOST_LOG:g}))" if logarithm else ""
        comment = "Time constants of the nodes that follow a voltage with a lag (traps, charging and the delay tau)"
        self.netlist.parts.append(Part(f"C_{node}", "C", (node, GROUND), seconds, comment=comment))
        self.netlist.currents.append(Source(node, (node, GROUND), f"(V({node})-({voltage})){rate}"))
        return f"V({node})"

    def _folded(self, prefix: str, vgs: str, vds: str) -> tuple[str, str]:
        size = f"sqrt({vds}*{vds}+{_number(self.core.channel.rounding**2)})"
        return self._signal(f"{prefix}g", f"{vgs}+({size}-{vds})/2"), self._signal(f"{prefix}d", size)

    def _law(self, folded: tuple[str, str], vds: str) -> str:
        c = {name: _number(x) for name, x in vars(self.core.channel).items()}
        r = f"tanh({folded[1]}/{c['span']})"
        # A simulator's Newton steps can take a signal anywhere, so what follows it must be safe at any value.
        x = self._signal(f"x{folded[0][1]}", f"({folded[0]}-{c['threshold']}+{c['shift']}*{r})/{c['swing']}")
        q = _softplus(x)
        held = f"{q}/(1+{q}/{c['full']})"
        saturated = f"{c['amperes']}*{held}*{q}/(1+{q}/{c['linear']})*(1+{c['rise']}*{r})"
        return f"{saturated}*tanh({vds}/({c['knee']}+{c['knee_rise']}*{held}))"

    def _factor(self, name: str, surface: Surface, at: tuple[str, str]) -> str:
        return f"exp({MOST_LOG:g}*tanh({self._signal(name, self._surface(surface, *at))}/{MOST_LOG:g}))"

    def _surface(self, surface: Surface, vgs: str, vds: str) -> str:
        gate, drain = self._steps(surface.gate, vgs), self._steps(surface.drain, vds)
        columns = zip(*surface.weights, strict=True)
        sums = ["+".join(_number(x) + term for x, term in zip(column, gate, strict=True)) for column in columns]
        return "+".join(f"({one}){term}" for one, term in zip(sums, drain, strict=True))

    def _steps(self, axis: Axis, v: str) -> list[str]:
        """The factor of each term. Surfaces with the same axis and voltage share them."""
        if (key := (repr(axis), v)) not in self.steps:
            names = (f"s{len(self.steps)}_{k}" for k in range(len(axis.centres)))
            self.steps[key] = [""] + [
                "*" + self._signal(name, f"0.5+0.5*tanh(({v}-{_number(centre)})/{_number(width)})")
                for name, centre, width in zip(names, axis.centres, axis.widths, strict=True)
            ]
        return self.steps[key]

    def _noise(self, name: str, mean: tuple[str, str]) -> str:
        """A term to add: a node with the noise 4k·(1 K·S) in V²/Hz, times the root of the source's strength."""
        node = f"u_{name}"
        unit = noise_current(f"{name}_unit", (node, GROUND), GROUND, 1.0)
        self.netlist.parts += [
            *unit,
            Part(f"G_{node}", "G", (node, GROUND, node, GROUND), 1.0, comment=unit[0].comment),
        ]
        strength = self._factor(f"kn{name}", self.core.noise[name], mean)
        return f"+sqrt({_number(self.core.noise_units[name])}*{strength})*V({node})"


def _number(x: float) -> str:
    return f"({x:.10g})" if x < 0 else f"{x:.10g}" + ".0" * f"{x:.10g}".isdigit()


def _softplus(x: str) -> str:
    """ln(1 + eˣ), in a form that cannot overflow."""
    return f"(0.5*({x}+abs({x}))+ln(1+exp(-abs({x}))))"


def _diode(diode: Diode, v: str) -> str:
    x = f"(({v}-{_number(diode.volts)})/{_number(diode.swing)})"
    return f"{_number(diode.siemens * diode.swing)}*({_softplus(x)}-{diode.at_zero:.17e})"


def _charge(curve: Curve, v: str) -> str:
    """The integral of a capacitance. That of a step is half its width times a softplus."""
    ramps = (
        f"{_number(weight * width / 2)}*{_softplus(f'(({v}-{_number(centre)})/{_number(width / 2)})')}"
        for weight, centre, width in zip(curve.weights[1:], curve.axis.centres, curve.axis.widths, strict=True)
    )
    return "+".join([f"{_number(curve.weights[0])}*{v}", *ramps])

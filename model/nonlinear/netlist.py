"""What the netlists of nonlinear cards share: plain parts, behavioural sources, and the text of expressions.

Expressions have the syntax that SPICE and Verilog-A share: + - * /, ``tanh``, ``exp``, ``ln``, ``sqrt``, ``abs``,
and ``V(node)`` or ``V(node,node)``. ``{name}`` stands for an earlier signal, and ``$name`` for a parameter.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fetcard.model.blocks.base import Block, Site, Terminals
from fetcard.model.cascade import Branch, Values
from fetcard.model.circuit import Circuit
from fetcard.model.elements import CAPACITANCE, Element
from fetcard.model.noise.netlist import at_temperatures, noise_current
from fetcard.model.nonlinear.currents import Diode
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
    """A card, in a form that both SPICE and Verilog-A are written from.

    Attributes:
        signals: Named expressions, in an order in which they can be worked out.
        sums: For each signal or current that is a plain weighted sum, the weight of each signal or node in it. SPICE
            runs such a sum far faster as linear parts.
        charges: Only an additive core has any.
        parameters: The default of each parameter that a designer can set.
        periphery_powers: For each part that the parameter ``periphery`` scales, the power of it in its value.
        comments: What a signal or a current is, by its name. A comment also covers those after it that have none.
    """

    parts: list[Part] = field(default_factory=list)
    signals: dict[str, str] = field(default_factory=dict)
    currents: list[Source] = field(default_factory=list)
    charges: list[Source] = field(default_factory=list)
    sums: dict[str, dict[str, float]] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    periphery_powers: dict[str, float] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)


class Surroundings(NamedTuple):
    """The linear circuit around a core and its values, the top of the band in Hz, and the temperature in kelvin."""

    circuit: Circuit
    extrinsic: Mapping[str, float]
    top_frequency: float
    ambient: float


class _Markers(Block):
    """Capacitors that hold the core's place while shorts are merged, and then show its terminals."""

    elements = (Element("Cmark", CAPACITANCE),)
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        yield from (Part(f"Cmark{k}", "C", (site.inner[k], site.inner.common), 1.0) for k in (0, 1))
        yield Part("Cmark2", "C", site.inner[:2], 1.0)

    def closed_form(self, jw: object, v: Values) -> list[Branch]:
        return []


def linear_parts(
    surroundings: Surroundings, blocks: tuple[Block, ...], values: Mapping[str, float]
) -> tuple[Terminals, list[Part]]:
    """The intrinsic terminals, and the parts of the extrinsics and of a core's linear blocks."""
    circuit, extrinsic, top_frequency, ambient = surroundings
    parts = replace(circuit, core=(_Markers(), *blocks)).netlist({**extrinsic, **values, "Cmark": 1.0}, top_frequency)
    marks = {part.name: part.nodes for part in parts if part.name.startswith("Cmark")}
    linear = at_temperatures([part for part in parts if part.name not in marks], circuit.pins[-1], ambient, {})
    return Terminals(marks["Cmark0"][0], marks["Cmark1"][0], marks["Cmark0"][1]), linear


class Writer:
    """Adds to a netlist with the signs of an n-channel FET. For a p-channel one, it turns each pair of nodes round."""

    def __init__(self, polarity: int, netlist: Netlist) -> None:
        self.polarity, self.netlist = polarity, netlist

    def oriented(self, nodes: tuple[str, str]) -> tuple[str, str]:
        """Two terminals, in the order that the polarity asks for."""
        return nodes if self.polarity > 0 else (nodes[1], nodes[0])

    def voltage(self, first: str, second: str) -> str:
        """The voltage between two terminals."""
        return "V({},{})".format(*self.oriented((first, second)))

    def current(self, name: str, nodes: tuple[str, str], expression: str) -> None:
        """Add a current between two terminals."""
        self.netlist.currents.append(Source(name, self.oriented(nodes), expression))

    def signal(self, name: str, expression: str, comment: str = "") -> str:
        """Name an expression, and give the reference to it."""
        self.netlist.signals[name] = expression
        if comment:
            self.netlist.comments[name] = comment
        return f"{{{name}}}"

    def weighted_sum(self, name: str, weights: Mapping[str, float], comment: str = "") -> str:
        """Name a sum of signals and of voltages of helper nodes, each with its weight, and give the reference to it."""
        return self.signal(name, self.sum_text(name, weights), comment)

    def sum_text(self, name: str, weights: Mapping[str, float]) -> str:
        """The expression of such a sum, which is noted as that of the signal or the current with this name."""
        self.netlist.sums[name] = {term.removeprefix("V(").strip("{})"): weight for term, weight in weights.items()}
        return "+".join(f"{number_text(weight)}*{term}" for term, weight in weights.items())

    def unit_noise(self, name: str) -> str:
        """Add a node whose noise is 4k·(1 K·S) in V²/Hz, and give its voltage."""
        node = f"u_{name}"
        source = noise_current(f"{name}_unit", (node, GROUND), GROUND, 1.0)
        load = Part(f"G_{node}", "G", (node, GROUND, node, GROUND), 1.0, comment=source[0].comment)
        self.netlist.parts += [*source, load]
        return f"V({node})"


def number_text(x: float) -> str:
    """A number that can follow any operator, and that Verilog-A does not take for an integer."""
    text = f"{x:.10g}"
    return f"({text})" if x < 0 else f"{text}.0" if text.isdigit() else text


def softplus_text(x: str) -> str:
    """ln(1 + eˣ), in a form that cannot overflow."""
    return f"(0.5*({x}+abs({x}))+ln(1+exp(-abs({x}))))"


def diode_text(diode: Diode, v: str, signal: Callable[[str], str] = "({})".format) -> str:
    """The current of a diode at a voltage. ``signal`` may give its exponent a name."""
    x = signal(f"({v}-{number_text(diode.volts)})/{number_text(diode.swing)}")
    return f"{number_text(diode.siemens * diode.swing)}*({softplus_text(x)}-{diode.at_zero:.17e})"

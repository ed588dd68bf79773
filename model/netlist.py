"""Turns a topology and its values into plain R, L, C and G parts that every simulator has."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from fetcard.model.topology import Element, Topology

#: The phase error, in radians, that the lumped delay may have at the top of the band.
PHASE_ERROR = 2e-7
MOST_DELAY_SECTIONS = 64
#: Gives a DC path to nodes that only capacitors reach.
LEAK_OHMS = 1e10
#: Below these a part is a short (R, L) or an open (C, G): it changes no S-parameter by 1e-6.
NEGLIGIBLE = {"R": 1e-7, "L": 1e-19, "C": 1e-23, "G": 1e-11}


@dataclass(frozen=True)
class Part:
    """A resistor, inductor, capacitor or, as kind G with four nodes, a transconductance."""

    name: str
    kind: str
    nodes: tuple[str, ...]
    value: float


def netlist(topology: Topology, values: Mapping[str, float], top_frequency: float) -> list[Part]:
    """The parts of one card. Shorts are merged, because ngspice reads R=0 as 1 mΩ."""
    places, seen = Counter(e.name for e in topology.elements), Counter[str]()
    parts: list[Part] = []
    for element in topology.elements:
        seen[element.name] += 1
        label = element.name + (f"_{seen[element.name]}" if places[element.name] > 1 else "")
        parts += _parts(element, label, values, top_frequency)
    return _with_dc_paths(_pruned(_merged(parts, topology.pins), topology.pins), topology.pins)


def _parts(element: Element, label: str, values: Mapping[str, float], top_frequency: float) -> Iterator[Part]:
    value, partner, nodes = values.get(element.name, 0.0), values.get(element.partner, 0.0), element.nodes
    match element.kind:
        case "R" | "L":
            yield Part(label, element.kind, nodes, value)
        case "C" if value > NEGLIGIBLE["C"]:
            yield Part(label, "C", nodes, value)
        case "G" if value > NEGLIGIBLE["G"]:
            yield Part(f"R_{label}", "R", nodes, 1 / value)
        case "rc_time" if partner > NEGLIGIBLE["C"]:
            yield Part(f"R_{label}", "R", nodes, value / partner)
        case "rl_time" if partner > NEGLIGIBLE["G"]:
            yield Part(f"L_{label}", "L", nodes, value / partner)
        case "gm" if value:
            yield from _delayed_source(nodes, value, partner, top_frequency)
        case "slow_gm" if value:
            yield from _unit_load("slow", nodes[1], nodes[2:])
            yield Part("C_slow", "C", ("slow", nodes[1]), partner)
            yield Part(f"G_{label}", "G", (*nodes[:2], "slow", nodes[1]), value)
        case "transcapacitance" if value:  # The voltage on an inductor is the derivative of its current.
            henries = 1e-12
            yield Part("G_dvdt", "G", (nodes[1], "dvdt", *nodes[2:]), 1.0)
            yield Part("L_dvdt", "L", ("dvdt", nodes[1]), henries)
            yield Part(f"G_{label}", "G", (*nodes[:2], "dvdt", nodes[1]), -value / henries)


def _unit_load(node: str, ground: str, sensed: tuple[str, ...]) -> Iterator[Part]:
    """Drives the sensed voltage, as a current, into 1 Ω. The ohm is a source, so it adds no noise."""
    yield Part(f"G_{node}_in", "G", (ground, node, *sensed), 1.0)
    yield Part(f"G_{node}_load", "G", (node, ground, node, ground), 1.0)


def _delayed_source(nodes: tuple[str, ...], gm: float, tau: float, top_frequency: float) -> Iterator[Part]:
    """gm·exp(−jωτ) from second-order all-pass sections, whose phase error is (ωτ)⁵/(720·n⁴).

    A section's output is its input less twice the voltage on a parallel RLC.
    """
    ground, sensed = nodes[1], nodes[2:]
    phase = 2 * math.pi * top_frequency * tau
    sections = min(math.ceil((phase**5 / (720 * PHASE_ERROR)) ** 0.25), MOST_DELAY_SECTIONS) if phase > 1e-8 else 0
    for k in range(1, sections + 1):
        tank, out = f"p{k}", f"q{k}"
        yield from _unit_load(tank, ground, sensed)
        yield Part(f"C_{tank}", "C", (tank, ground), tau / sections / 6)
        yield Part(f"L_{tank}", "L", (tank, ground), tau / sections / 2)
        yield from _unit_load(out, ground, sensed)
        yield Part(f"G_{out}_sub", "G", (out, ground, tank, ground), 2.0)
        sensed = (out, ground)
    yield Part("G_gm", "G", (*nodes[:2], *sensed), gm)


class _Islands:
    """Sets of joined nodes, each named after its pin or else its intrinsic terminal (gi, di, si)."""

    def __init__(self, pins: Iterable[str]) -> None:
        self._pins, self._parent = set(pins), dict[str, str]()

    def find(self, node: str) -> str:
        while node in self._parent:
            node = self._parent[node]
        return node

    def join(self, first: str, second: str) -> None:
        keep, lose = sorted((self.find(first), self.find(second)), key=lambda n: (n not in self._pins, n[-1] != "i", n))
        if keep != lose:
            self._parent[lose] = keep


def _merged(parts: list[Part], pins: tuple[str, ...]) -> list[Part]:
    islands, kept = _Islands(pins), []
    for part in parts:
        if part.kind in "RL" and part.value < NEGLIGIBLE[part.kind]:
            islands.join(*part.nodes)
        elif part.value:
            kept.append(part)
    renamed = [replace(part, nodes=tuple(map(islands.find, part.nodes))) for part in kept]
    return [part for part in renamed if part.nodes[0] != part.nodes[1]]


def _pruned(parts: list[Part], pins: tuple[str, ...]) -> list[Part]:
    """Without parts that lead nowhere, such as the resistor of an absent capacitor."""
    touches = Counter([*pins, *(node for part in parts for node in part.nodes)])
    kept = [part for part in parts if all(touches[node] > 1 for node in part.nodes)]
    return kept if len(kept) == len(parts) else _pruned(kept, pins)


def _with_dc_paths(parts: list[Part], pins: tuple[str, ...]) -> list[Part]:
    islands, leaks = _Islands(pins), []
    for part in parts:
        if part.kind in "RL" or part.nodes[:2] == part.nodes[2:]:
            islands.join(*part.nodes[:2])
    for node in dict.fromkeys([*pins, *(node for part in parts for node in part.nodes)]):
        if islands.find(node) != islands.find(pins[-1]):
            islands.join(node, pins[-1])
            leaks.append(Part(f"R_leak_{node}", "R", (node, pins[-1]), LEAK_OHMS))
    return parts + leaks

"""The plain R, L, C and G parts that every simulator has, and small networks built from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

#: Below these a part is a short (Ω, H) or an open (F, S): it changes no S-parameter by 1e-6.
NEGLIGIBLE = {"Ω": 1e-7, "H": 1e-19, "F": 1e-23, "S": 1e-11}
#: The phase error, in radians, that a lumped delay may have at the top of the band.
PHASE_ERROR = 2e-7
#: Keeps a card finite where a hand-edited delay is absurd. Verification then shows the difference.
MOST_DELAY_SECTIONS = 64
#: A delay of fewer radians than this is left out: it is far below PHASE_ERROR.
LEAST_PHASE = 1e-8

Nodes = tuple[str, str]


@dataclass(frozen=True)
class Part:
    """A resistor, inductor, capacitor or, as kind G with four nodes, a transconductance.

    A G part passes its current from the first node to the second, and senses the third against the fourth.
    """

    name: str
    kind: str
    nodes: tuple[str, ...]
    value: float


def capacitor(name: str, nodes: Nodes, farads: float) -> Iterator[Part]:
    """A capacitor, unless it is negligible."""
    if farads > NEGLIGIBLE["F"]:
        yield Part(name, "C", nodes, farads)


def conductance(name: str, nodes: Nodes, siemens: float) -> Iterator[Part]:
    """A conductance as a resistor, unless it is negligible."""
    if siemens > NEGLIGIBLE["S"]:
        yield Part(f"R_{name}", "R", nodes, 1 / siemens)


def unit_load(node: str, ground: str, sensed: Nodes) -> Iterator[Part]:
    """Drives the sensed voltage, as a current, into 1 Ω. The ohm is a source, so it adds no noise."""
    yield Part(f"G_{node}_in", "G", (ground, node, *sensed), 1.0)
    yield Part(f"G_{node}_load", "G", (node, ground, node, ground), 1.0)


def delay(sensed: Nodes, ground: str, seconds: float, top_frequency: float) -> tuple[list[Part], Nodes]:
    """The parts that delay a voltage, and the nodes that carry the result.

    They are n second-order all-pass sections, whose phase error is (ωτ)⁵/(720·n⁴). A section's
    output is its input less twice the voltage on a parallel RLC.
    """
    phase, parts = 2 * math.pi * top_frequency * seconds, list[Part]()
    needed = math.ceil((phase**5 / (720 * PHASE_ERROR)) ** 0.25) if phase > LEAST_PHASE else 0
    sections = min(needed, MOST_DELAY_SECTIONS)
    for k in range(1, sections + 1):
        tank, out = f"p{k}", f"q{k}"
        parts += [
            *unit_load(tank, ground, sensed),
            Part(f"C_{tank}", "C", (tank, ground), seconds / sections / 6),
            Part(f"L_{tank}", "L", (tank, ground), seconds / sections / 2),
            *unit_load(out, ground, sensed),
            Part(f"G_{out}_sub", "G", (out, ground, tank, ground), 2.0),
        ]
        sensed = (out, ground)
    return parts, sensed

"""A topology is a list of elements. Every netlist dialect is rendered from that one list."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

Kind = Literal["R", "L", "C", "G", "gm", "slow_gm", "transcapacitance", "delay", "rc_time", "rl_time"]

_UNITS: dict[Kind, str] = {
    "R": "Ω", "L": "H", "C": "F", "G": "S", "gm": "S", "slow_gm": "S",
    "transcapacitance": "F", "delay": "s", "rc_time": "s", "rl_time": "s",
}  # fmt: skip


@dataclass(frozen=True)
class Element:
    """One element in its place. A name may stand in several places, as in a multi-gate switch.

    A controlled source has four nodes: its current flows from the first to the second, and it
    senses the third against the fourth. ``partner`` names a source's time constant, or the C or G
    with which an ``rc_time`` or ``rl_time`` makes a resistor or an inductor.
    """

    name: str
    kind: Kind
    nodes: tuple[str, ...]
    partner: str = ""

    @property
    def unit(self) -> str:
        """The SI unit."""
        return _UNITS[self.kind]

    @property
    def signed(self) -> bool:
        """Whether a negative value is physical: only for controlled sources."""
        return len(self.nodes) == 4


@dataclass(frozen=True)
class Topology:
    """Every element that a kind of device can have. An element whose value is absent is zero."""

    pins: tuple[str, ...]
    elements: tuple[Element, ...]
    extrinsic: tuple[str, ...]
    pads: tuple[str, ...]

    @cached_property
    def by_name(self) -> dict[str, Element]:
        """One element of each name."""
        return {element.name: element for element in self.elements}

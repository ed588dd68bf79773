"""Lays out the circuit diagram of a model from its blocks: wires and symbols, for the SVG template."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from fetcard.model.blocks.base import GATE_TAP, Block, Leg
from fetcard.model.circuit import Circuit

#: In pixels: the room of one element along a wire and down it, the gap between parallel wires, and a plain wire.
_WIDTH, _HEIGHT, _GAP, _STUB = 84, 70, 62, 24
#: The heights of the wire between the ports, and of the core's common terminal; and the border.
_RAIL, _CORE_FLOOR, _MARGIN = 190, 360, 30
#: Labels stand this far above their wire.
_LABELS = 50

Span = tuple[float, float]


@dataclass
class Diagram:
    """Coordinates in pixels. A symbol is (name, shape, x, y, upright); a pin is (text, x, y)."""

    shapes: dict[str, str]
    wires: list[tuple[float, ...]] = field(default_factory=list)
    symbols: list[tuple[str, str, float, float, bool]] = field(default_factory=list)
    dots: list[tuple[float, float]] = field(default_factory=list)
    pins: list[tuple[str, float, float]] = field(default_factory=list)
    x: float = _MARGIN
    top: float = _RAIL - _LABELS
    bottom: float = _CORE_FLOOR

    def present(self, names: Iterable[str]) -> list[str]:
        """Those of the elements that the model has."""
        return [name for name in names if name in self.shapes]

    def legs(self, blocks: Iterable[Block], place: str) -> list[Leg]:
        """The shunt legs that the model has in one place."""
        return [leg for block in blocks for leg in block.drawing if leg.place == place and leg.names[0] in self.shapes]

    def place(self, names: Iterable[str], start: Span, end: Span) -> None:
        """Elements in series along a straight wire."""
        self.wires.append((*start, *end))
        for k, name in enumerate(shown := self.present(names)):
            x, y = (a + (b - a) * (k + 0.5) / len(shown) for a, b in zip(start, end, strict=True))
            self.symbols.append((name, self.shapes[name], x, y, start[0] == end[0]))

    def series(self, *names: str) -> Span:
        """Elements along the rail; gives where they begin and end."""
        start = self.x
        self.x += _WIDTH * len(self.present(names)) or _STUB
        self.place(names, (start, _RAIL), (self.x, _RAIL))
        return start, self.x

    def shunt(self, leg: Leg, floor: float) -> float:
        """A leg from the rail down; gives its place."""
        place, self.x = self.x, self.x + _WIDTH + _STUB / 3
        self.place(leg.names, (place, _RAIL), (place, _CORE_FLOOR))
        self.wires += [(place, _CORE_FLOOR, place, floor), (place, _RAIL, self.x, _RAIL)]
        self.dots += [(place, _RAIL), (place, floor)]
        return place

    def bridge(self, names: Iterable[str], span: Span, y: float) -> None:
        """Elements in parallel with a stretch of the rail."""
        self.place(names, (span[0], y), (span[1], y))
        self.wires += [(x, _RAIL, x, y) for x in span]
        self.dots += [(x, _RAIL) for x in span]
        self.top = min(self.top, y - _LABELS)

    @property
    def free_level(self) -> float:
        """The lowest height at which a bridge clears all the others."""
        return self.top + _LABELS - _GAP


def diagram(circuit: Circuit, present: Collection[str]) -> Diagram:
    """The diagram of the elements that are present: port 1 on the left, the core in the middle."""
    d = Diagram({name: element.shape for name, element in circuit.elements.items() if name in present})
    blocks = [block for block in circuit.access if d.present(block.names)]
    floors = _floors(d, circuit, blocks)
    taps: dict[float, list[float]] = {floor: [] for floor in floors}  # Where legs meet each floor.
    d.pins.append((circuit.pins[0], d.x, _RAIL))
    d.series()
    left = [_side(d, block, "port1", floor, taps) for block, floor in zip(blocks[::-1], floors[:0:-1], strict=True)]
    middle = _core(d, circuit, taps.setdefault(_CORE_FLOOR, []))
    right = [_side(d, block, "port2", floor, taps) for block, floor in zip(blocks, floors[1:], strict=True)]
    for k, block in enumerate(blocks):
        for leg in d.legs([block], "across"):
            d.bridge(leg.names, (left[-1 - k], right[k]), d.free_level)
        if floors[k + 1] > floors[k]:
            names = (name for leg in block.drawing if leg.place == "common" for name in leg.names)
            d.place(names, (middle, floors[k]), (middle, floors[k + 1]))
            for floor in floors[k : k + 2]:
                d.dots += [(middle, floor)] if taps[floor] else []
                taps[floor].append(middle)
    taps[floors[-1]].append(_MARGIN)
    d.wires += [(min(xs), floor, max(xs), floor) for floor, xs in taps.items() if xs]
    d.pins += [(circuit.pins[1], d.x, _RAIL), (circuit.pins[-1], _MARGIN, floors[-1])]
    d.bottom = floors[-1] + _MARGIN
    return d


def _floors(d: Diagram, circuit: Circuit, blocks: list[Block]) -> list[float]:
    """The height of the common terminal at the core, and outside each block. Elements in the common lead lower it."""
    floors = [float(_CORE_FLOOR + _GAP * bool(d.legs(circuit.core, "control")))]
    for block in blocks:
        common = d.present(name for leg in block.drawing if leg.place == "common" for name in leg.names)
        floors.append(floors[-1] + _HEIGHT * len(common))
    return floors


def _side(d: Diagram, block: Block, port: str, floor: float, taps: dict[float, list[float]]) -> float:
    """A block's elements at one port; gives the place where they begin."""
    start = d.x
    if block.connection == "shunt":
        taps[floor] += [d.shunt(leg, floor) for leg in d.legs([block], port)]
        return start
    for leg in (leg for leg in block.drawing if leg.place == port and d.present(leg.names)):
        span = d.series(*(leg.names if port == "port1" else leg.names[::-1]))
        if d.present(leg.parallel):
            d.bridge(leg.parallel, span, _RAIL - _GAP)
        d.series()
    return start


def _core(d: Diagram, circuit: Circuit, taps: list[float]) -> float:
    """The core's legs. Its first leg between the ports lies on the rail. Gives the middle of that leg."""
    taps += [d.shunt(leg, _CORE_FLOOR) for leg in d.legs(circuit.core, "port1")]
    rail, *bridges = (leg for block in circuit.core for leg in block.drawing if leg.place == "across")
    bridges = [leg for leg in bridges if leg.names[0] in d.shapes]
    start, gates = d.x, list[float]()
    for name in rail.names:
        if name == GATE_TAP:
            gates.append(d.x)
        elif name in d.shapes:
            d.series(name)
    while d.x - start < _WIDTH * max((len(d.present(leg.names)) for leg in bridges), default=0):
        d.series()
    span = (start, d.x)
    for k, leg in enumerate(bridges, 1):
        d.bridge(leg.names, span, _RAIL - k * _GAP)
    for leg in d.legs(circuit.core, "between_gates"):
        d.bridge(leg.names, (gates[0], gates[-1]), _RAIL + _GAP)
    for leg in d.legs(circuit.core, "control"):
        for x in gates:
            d.wires.append((x, _RAIL, x, _RAIL + _HEIGHT))
            d.place(leg.names, (x, _RAIL + _HEIGHT), (x, _CORE_FLOOR))
            d.dots.append((x, _RAIL))
        d.wires.append((gates[0] - _LABELS, _CORE_FLOOR, gates[-1], _CORE_FLOOR))
        d.pins.append((circuit.pins[2], gates[0] - _LABELS, _CORE_FLOOR))
    taps += [d.shunt(leg, _CORE_FLOOR) for leg in d.legs(circuit.core, "port2")]
    return sum(span) / 2

"""Lays out the circuit diagram of a model: wires and symbols, for the SVG template."""

from collections.abc import Collection
from dataclasses import dataclass, field

from fetcard.model.parameters import Model, topology_of

_STEP, _RAIL, _INNER, _GROUND = 84, 190, 360, 500
_SHAPES = {"R": "R", "G": "R", "rc_time": "R", "L": "L", "rl_time": "L", "C": "C"}


@dataclass
class Diagram:
    """Coordinates in pixels. A symbol is (name, shape, x, y, upright); a pin is (text, x, y)."""

    shapes: dict[str, str]
    wires: list[tuple[float, ...]] = field(default_factory=list)
    symbols: list[tuple[str, str, float, float, bool]] = field(default_factory=list)
    dots: list[tuple[float, float]] = field(default_factory=list)
    pins: list[tuple[str, float, float]] = field(default_factory=list)
    x: float = 30
    top: float = _RAIL - 50
    bottom: float = _GROUND + 30

    def place(self, names: list[str], start: tuple[float, float], end: tuple[float, float]) -> None:
        """Elements in series along a straight wire."""
        self.wires.append((*start, *end))
        for k, name in enumerate(names):
            part = (k + 0.5) / len(names)
            x, y = (a + (b - a) * part for a, b in zip(start, end, strict=True))
            self.symbols.append((name, self.shapes[name], x, y, start[0] == end[0]))

    def _present(self, names: tuple[str, ...]) -> list[str]:
        """Without its first element, a branch is not there at all."""
        return [name for name in names if name in self.shapes] if names[0] in self.shapes else []

    def series(self, *names: str) -> tuple[float, float]:
        """Elements along the top rail; gives where they begin and end."""
        start, shown = self.x, [name for name in names if name in self.shapes]
        self.x += _STEP * len(shown) or 24
        self.place(shown, (start, _RAIL), (self.x, _RAIL))
        return start, self.x

    def shunt(self, floor: float, *names: str) -> float:
        """A branch from the top rail down, if the model has it; gives its place."""
        place = self.x
        if shown := self._present(names):
            self.place(shown, (place, _RAIL), (place, _INNER))
            self.wires += [(place, _INNER, place, floor), (place, _RAIL, place + _STEP + 8, _RAIL)]
            self.dots += [(place, _RAIL), (place, floor)]
            self.x += _STEP + 8
        return place

    def bridge(self, span: tuple[float, float], y: float, *names: str) -> bool:
        """A branch in parallel with a stretch of the top rail, if the model has it."""
        if shown := self._present(names):
            self.place(shown, (span[0], y), (span[1], y))
            self.wires += [(x, _RAIL, x, y) for x in span]
            self.dots += [(x, _RAIL) for x in span]
            self.top = min(self.top, y - 50)
        return bool(shown)


def diagram(model: Model, present: Collection[str]) -> Diagram:
    """The diagram of the elements that are present."""
    shapes = {name: _SHAPES.get(e.kind, "source") for name, e in topology_of(model).by_name.items() if name in present}
    drawing = Diagram(shapes)
    _switch(drawing, min(model.gates, 2)) if model.device == "switch" else _fet(drawing, model.pads == "outside")
    return drawing


def _fet(d: Diagram, pads_outside: bool) -> None:
    d.pins.append(("g", d.x, _RAIL))
    d.series()
    gate_pad = d.shunt(_GROUND, "Cpg", "Rpg") if pads_outside else None
    d.bridge(d.series("Lg"), _RAIL - 62, "Glg")
    d.series()
    inner = d.shunt(_GROUND, "Cig") if pads_outside else d.shunt(_GROUND, "Cpg", "Rpg")
    gate_pad = gate_pad or inner
    d.series("Rg")
    left = d.x
    for branch in (("Ggs",), ("Cgs", "Ri"), ("Cgs2", "tgs2")):
        d.shunt(_INNER, *branch)
    span, level = d.series("Cgd", "Rgd"), _RAIL - 62.0
    if "Cgd2" in d.shapes and "Rgd" not in d.shapes:
        span = (span[0] - _STEP / 2, span[1])
    for branch in (("Ggd",), ("Cgd2", "tgd2")):
        level -= 62 * d.bridge(span, level, *branch)
    right = d.x
    for branch in (("gm",), ("Xds",), ("gmi",), ("gds", "tds"), ("gdi", "tii"), ("Cds",), ("Cds2", "tds2")):
        right = d.x if branch[0] in d.shapes else right
        d.shunt(_INNER, *branch)
    middle = (span[0] + span[1]) / 2
    d.wires.append((left, _INNER, right, _INNER))
    d.place([name for name in ("Rs", "Ls") if name in d.shapes], (middle, _INNER), (middle, _GROUND))
    d.dots += [(middle, _INNER), (middle, _GROUND)]
    d.series("Rd")
    drain_pad = d.shunt(_GROUND, "Cid") if pads_outside else d.shunt(_GROUND, "Cpd", "Rpd")
    d.series()
    d.bridge(d.series("Ld"), _RAIL - 62, "Gld")
    d.series()
    drain_pad = d.shunt(_GROUND, "Cpd", "Rpd") if pads_outside else drain_pad
    d.bridge((gate_pad, drain_pad), min(level, _RAIL - 62 - 62 * ("Glg" in d.shapes and pads_outside)), "Cpgd")
    d.pins += [("d", d.x, _RAIL), ("s", 30, _GROUND)]
    d.wires.append((30, _GROUND, drain_pad, _GROUND))


def _switch(d: Diagram, gates: int) -> None:
    d.pins.append(("d", d.x, _RAIL))
    d.series()
    first = d.shunt(_GROUND - 80, "Cdp", "Rdp")
    start, places = d.series("Ld", "Rd")[1], []
    for k in range(gates):
        d.series("Rgd", "Cgd")
        places.append(d.x)
        d.series("Cgs", "Rgs", *["Rm"] * (k + 1 < gates))
    span = (start, d.x)
    d.series("Rs", "Ls")
    last = d.shunt(_GROUND - 80, "Csp", "Rsp")
    d.bridge(span, _RAIL - 62, "Rds")
    d.bridge(span, _RAIL - 124, "Cds")
    d.bridge((first, last), _RAIL - 186, "Cdsp")
    d.bridge((places[0], places[-1]), _RAIL + 66, "Cgg" if gates > 1 else "")
    for x in places:
        d.wires.append((x, _RAIL, x, _RAIL + 70))
        d.place(["RG"], (x, _RAIL + 70), (x, _INNER))
        d.dots.append((x, _RAIL))
    d.wires += [(places[0] - 50, _INNER, places[-1], _INNER), (30, _GROUND - 80, last, _GROUND - 80)]
    d.pins += [("s", d.x, _RAIL), ("ctl", places[0] - 50, _INNER), ("ref", 30, _GROUND - 80)]
    d.bottom = _GROUND - 50

"""A faulty contact between a probe and its pad."""

import math
from collections.abc import Iterator, Mapping

from fetcard.model.arrays import Value
from fetcard.model.blocks.base import Block, Site
from fetcard.model.cascade import PORT1, PORT2, Branch, Values
from fetcard.model.elements import RESISTANCE, Element, Quantity
from fetcard.model.parts import Part


class ProbeContact(Block):
    """In series with each port, a resistance (a dirty pad) and an elastance 1/C (a lifted probe).

    It serves to test a measurement, and is in no card. The resistance may be negative, so that
    the values of sound measurements scatter about zero.
    """

    elements = (
        *(Element(f"R_probe{port}", Quantity("Ω", RESISTANCE.typical, lower=-math.inf)) for port in (1, 2)),
        *(Element(f"E_probe{port}", Quantity("1/F", RESISTANCE.typical)) for port in (1, 2)),
    )
    connection = "series"
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        raise NotImplementedError("a faulty contact is no part of the device")

    def closed_form(self, jw: Value, v: Values) -> list[Branch]:
        places = ((PORT1, "R_probe1", "E_probe1"), (PORT2, "R_probe2", "E_probe2"))
        return [Branch(tap, v.get(r, 0.0) + v.get(e, 0.0) / jw, {r: 1.0, e: 1 / jw}) for tap, r, e in places]

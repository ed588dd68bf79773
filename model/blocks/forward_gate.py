"""The core of a cold FET whose gate conducts: Dambrine 1988, eqs. 9–12."""

from collections.abc import Iterator, Mapping

from fetcard.model.arrays import Value
from fetcard.model.blocks.base import Block, Site
from fetcard.model.cascade import COMMON, PORT1, PORT2, Branch, Values
from fetcard.model.elements import CAPACITANCE, CONDUCTANCE, RESISTANCE, Element
from fetcard.model.parts import Part


class ForwardGate(Block):
    """The distributed channel Rc under the gate diode, as a T. It serves the fit, and is in no card."""

    elements = (Element("Rc", RESISTANCE), Element("Gdy", CONDUCTANCE), Element("Cdy", CAPACITANCE))
    connection = "series"
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        raise NotImplementedError("the T has a negative resistor, so a card takes the nearest π")

    def closed_form(self, jw: Value, v: Values) -> list[Branch]:
        zdy = 1 / (v["Gdy"] + jw * v["Cdy"])
        half = v["Rc"] / 2 + 0 * jw
        gate = Branch(PORT1, zdy - v["Rc"] / 6, {"Gdy": -zdy * zdy, "Cdy": -jw * zdy * zdy, "Rc": -1 / 6})
        return [gate, Branch(PORT2, half, {"Rc": 0.5}), Branch(COMMON, half, {"Rc": 0.5})]


def nearest_pi(tee: Mapping[str, float]) -> dict[str, float]:
    """Starting values for the intrinsic π that imitates the T."""
    channel = max(tee["Rc"], 1e-3)  # A milliohm keeps gds finite.
    sides = {"Cgs": tee["Cdy"] / 2, "Ggs": tee["Gdy"] / 2, "Ri": channel / 6}
    return sides | {"gds": 1 / channel, "tds": channel * tee["Cdy"] / 4, "Cds": 0.0}

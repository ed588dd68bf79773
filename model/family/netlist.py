"""The parts of a scalable card. Each part's value is a product of powers of the elements, so it scales as they do."""

import math
from dataclasses import dataclass, replace

from fetcard.model.devices.fet import FET
from fetcard.model.family.parameters import LEAST_SHARE, Family, Rule
from fetcard.model.parameters import Model, Plane, Point, card_parts
from fetcard.model.parts import Part

#: An element is raised by this factor to find its power in each part.
_PROBE = 1.001
#: A part follows an element directly or inversely, and a noise source by the root of either.
_FORMS = {1.0: "*{}", -1.0: "/{}", 0.5: "*sqrt({})", -0.5: "/sqrt({})"}


@dataclass(frozen=True)
class ScalableCard:
    """``factors`` are named expressions of n and w that are one at the reference size; ``values`` use them."""

    parts: list[Part]
    factors: dict[str, str]
    values: list[str]


def scalable_card(family: Family, row: int, plane: Plane) -> ScalableCard:
    """The card of one point, in the syntax that SPICE, Spectre and Verilog-A share."""
    model = family.at(family.reference.fingers, family.reference.width)
    point = model.points[row]
    parts, rules = card_parts(model, point, plane), family.extrinsic | family.points[row].rules
    rules |= {"Ig": {"n*w": point.noise.Ig}} if point.noise else {}
    factors, values = {}, [f"{part.value:.11e}" for part in parts]
    for name, rule in rules.items():
        if not sum(rule.values()) or rule.keys() == {"1"}:
            continue
        probed = {part.name: part.value for part in card_parts(*_raised(model, point, name), plane)}
        for k, part in enumerate(parts):
            if power := round(math.log(probed.get(part.name, part.value) / part.value, _PROBE), 3):
                factors[f"k_{name}"] = _factor(name, rule)
                values[k] += _FORMS[power].format(f"k_{name}")
    return ScalableCard(parts, factors, values)


def _raised(model: Model, point: Point, name: str) -> tuple[Model, Point]:
    if name in model.extrinsic:
        return replace(model, extrinsic=model.extrinsic | {name: _PROBE * model.extrinsic[name]}), point
    if name in point.elements:
        return model, replace(point, elements=point.elements | {name: _PROBE * point.elements[name]})
    return model, replace(point, noise=point.noise and replace(point.noise, Ig=_PROBE * point.noise.Ig))


def _factor(name: str, rule: Rule) -> str:
    total = sum(rule.values())
    text = "".join(
        f"{x / total:+.11e}" + ("" if term == "1" else term[1:] if term[0] == "1" else f"*{term}")
        for term, x in rule.items()
    ).lstrip("+")
    may_vanish = min(x / total for x in rule.values()) < 0 and not (name in FET.elements and FET.elements[name].signed)
    return f"max({text},{LEAST_SHARE:g})" if may_vanish else text

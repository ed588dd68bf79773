"""The library of a wafer: a section for each corner, and one for Monte Carlo."""

import re
from collections.abc import Sequence

import numpy as np

from fetcard.core.names import distinct
from fetcard.export.environment import Templates
from fetcard.extract.population.components import Population
from fetcard.model.arrays import Floats
from fetcard.model.noise.netlist import at_temperatures
from fetcard.model.parts import Part

#: The start of every name in the library.
_PREFIX = "wafer"
#: A delay is made exact this far beyond the band, so that it still is when a draw lengthens it.
_DELAY_MARGIN = 1.5
#: In sigmas. It is so small that the netlist keeps its parts.
_STEP = 1e-6
#: A term that moves a part by less than this a sigma is left out.
_LEAST_EXPONENT = 1e-7


def subcircuit_names(population: Population) -> list[str]:
    """One for each bias, the same in every section."""
    points = population.wafer.points
    names = (f"{_PREFIX}_{point.id}".lower().replace("-", "m").replace(".", "p") for point in points)
    return distinct(re.sub(r"[^a-z0-9]+", "_", name) for name in names) if len(points) > 1 else [_PREFIX]


def draw_names(population: Population) -> list[str]:
    """The parameters that hold a draw in the section ``mc``."""
    return [f"{_PREFIX}_z{k + 1}" for k in range(population.size)]


def draw_parts(population: Population, row: int, z: Floats) -> list[Part]:
    """The netlist of a draw at one bias."""
    wafer, values = population.wafer, population.values(row, z)
    parts = wafer.circuit.netlist(values, _DELAY_MARGIN * float(wafer.f[-1]))
    heated = {part: values[name] for part, name in wafer.circuit.heated.items() if name in values}
    return at_temperatures(parts, wafer.circuit.pins[-1], wafer.model.temperature, heated)


def corners_library(population: Population, header: Sequence[str]) -> str:
    """The text of corners.lib."""
    rows = range(len(population.wafer.points))
    sections = {
        name: [[(part, "") for part in draw_parts(population, row, z)] for row in rows]
        for name, z in population.corners().items()
    }
    variables = {
        # The comment filter would turn these two characters into question marks.
        "header": [line.replace(";", ",").replace("'", "") for line in header],
        "pins": population.wafer.circuit.pins,
        "points": list(zip(subcircuit_names(population), population.wafer.points, strict=True)),
        "draws": draw_names(population),
        "sections": sections | {"mc": [_drawn(population, row) for row in rows]},
    }
    return Templates().render("_corners.lib.j2", variables)


def _drawn(population: Population, row: int) -> list[tuple[Part, str]]:
    """The typical parts, each with the exponent of its factor.

    Every part is a product of powers of elements, such as t/C, so its logarithm is linear in the draw as theirs are.
    """
    typical = draw_parts(population, row, np.zeros(population.size))
    moved = [{p.name: p.value for p in draw_parts(population, row, _STEP * z)} for z in np.eye(population.size)]

    def exponent(part: Part) -> str:
        slopes = (np.log(values.get(part.name, part.value) / part.value) / _STEP for values in moved)
        terms = zip(slopes, draw_names(population), strict=True)
        return "".join(f"{x:+.7f}*{name}" for x, name in terms if abs(x) >= _LEAST_EXPONENT).removeprefix("+")

    return [(part, exponent(part)) for part in typical]

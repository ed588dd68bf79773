"""The bounds and the typical size of each kind of element, for a band."""

import math

from fetcard.extract.solver.problem import Parameter
from fetcard.model.fet_topology import TIME_CONSTANTS

_SIGNED = ("gm", "gmi", "Xds")


def parameter(name: str, omega: float) -> Parameter:
    """The parameter for an element, by its name's first letter. ``omega`` is the top of the band, in rad/s.

    Whatever follows an @ only tells parameters apart.
    """
    element = name.partition("@")[0]
    if element in TIME_CONSTANTS:  # A corner far above the band would only copy the element beside it.
        return Parameter(name, 0.7 / omega, 3000 / omega, (30 if element == "tii" else 8) / omega)
    scale = {"R": 10.0, "L": 10 / omega, "C": 0.01 / omega, "X": 0.01 / omega, "t": 0.3 / omega}.get(element[0], 0.01)
    upper = {"tau": 3 / omega, "tds": 30 / omega}.get(element, 1e5 * scale)
    return Parameter(name, -math.inf if element in _SIGNED else 0.0, upper, 0.05 if element == "gm" else scale)

"""Finds a lifted probe at a cold point from the low-frequency capacitances, with no fit.

A fit cannot be relied on here: such a point looks like a tiny pinched FET, and hot points barely
object to the pads that it asks for.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fetcard.extract.cold_fet import Trace, low_end
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.arrays import Floats

#: A hot FET is in saturation, where its Cgd is least, when Cgd is under this share of its input capacitance.
SATURATED_FEEDBACK = 0.3
#: Even deep in pinch-off, Cgd at Vds = 0 is over half of that in saturation. Under this share, the gate is cut off.
LEAST_FEEDBACK = 1 / 3
#: The admittance of a lifted port is under this share of that in saturation, too.
LEAST_ADMITTANCE = 0.5


def lifted_cold_points(points: Sequence[FitPoint]) -> Iterator[tuple[FitPoint, int]]:
    """Each cold point that has less feedback than a FET can have, and the port (1 or 2) that looks open."""
    seen = {point: _capacitances(point) for point in points}
    hot = [c for point, c in seen.items() if point.measurement.role == "hot"]
    if not (saturated := [c for c in hot if c[0, 1] < SATURATED_FEEDBACK * c[0, 0]]):
        return
    usual = np.median(saturated, axis=0)
    # The lower quartile stands for the least, and one lifted hot point cannot set it.
    feedback = np.quantile([c[0, 1] for c in saturated], 0.25)
    for point, c in seen.items():
        looks_open = (np.diagonal(c) < LEAST_ADMITTANCE * np.diagonal(usual)).any()
        if point.measurement.role != "hot" and c[0, 1] < LEAST_FEEDBACK * feedback and looks_open:
            yield point, 1 if c[0, 0] < c[1, 1] else 2


def _capacitances(point: FitPoint) -> Floats:
    """|Y|/ω at the low end of the band."""
    trace = Trace.of(point)
    low = low_end(trace.f)
    result: Floats = np.median(np.abs(trace.y[low]) / trace.w[low, None, None], axis=0)
    return result

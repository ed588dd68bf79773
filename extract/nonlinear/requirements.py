"""Refuses measurements from which no nonlinear card can be made."""

from collections.abc import Sequence

import numpy as np

from fetcard.core.errors import InputError, some
from fetcard.extract.nonlinear.data import pin_voltages
from fetcard.measure.measurement import Dataset, Measurement, device_of_data
from fetcard.model.arrays import Floats

#: Fewer hot biases, or values of Vgs or Vds among them, cannot show pinch-off, the rise of gm and the output slope.
FEWEST_BIASES, FEWEST_VGS, FEWEST_VDS = 12, 4, 3
#: Voltages closer than this share of their span are one value of a sweep.
_SAME_VOLTAGE = 0.02


def check_for_nonlinear(dataset: Dataset) -> None:
    """Refuse data from which no nonlinear card can be made, and say what to measure."""
    if not device_of_data(dataset).biased:
        raise InputError("--nonlinear is for a FET in common source, not for a switch.")
    check_biases(dataset.points)


def check_biases(points: Sequence[Measurement]) -> None:
    """Refuse too few biases, and those whose voltages or currents are not known."""
    hot = [point for point in points if point.role == "hot"]
    usable = [point for point in hot if is_usable(point)]
    wanted = (
        f"Measure S and the drain current at {FEWEST_BIASES} or more hot biases, with at least {FEWEST_VGS} values of "
        f"Vgs from pinch-off to an open channel, and {FEWEST_VDS} of Vds from the knee up; give vgs, vds and id in "
        "bias.csv."
    )
    if len(usable) < min(len(hot), FEWEST_BIASES):
        lacking = some([point.id for point in hot if not is_usable(point)], 3)
        raise InputError(
            f"--nonlinear needs Vgs, Vds and the drain current of each bias; {lacking} lack some. {wanted}"
        )
    vgs, vds = pin_voltages(usable) if usable else np.zeros((2, 0))
    counts = len(usable), _distinct(vgs), _distinct(vds)
    if any(count < least for count, least in zip(counts, (FEWEST_BIASES, FEWEST_VGS, FEWEST_VDS), strict=True)):
        raise InputError("--nonlinear: {} hot biases, at {} Vgs and {} Vds, are too few. ".format(*counts) + wanted)
    currents = np.array([point.bias.id for point in usable], float) * np.sign(vds)
    if currents.max() <= -currents.min():
        raise InputError("--nonlinear: the drain currents are zero, or have the opposite sign to Vds; check the bias.")


def is_usable(point: Measurement) -> bool:
    """Whether enough of its bias is known."""
    return point.bias.voltages is not None and (point.bias.id is not None or point.role != "hot")


def _distinct(volts: Floats) -> int:
    """The most values that can be picked from a sweep with none the same as another, however fine its steps are."""
    count, last = 0, -np.inf
    for value in np.sort(volts):
        if value - last > _SAME_VOLTAGE * np.ptp(volts):
            count, last = count + 1, value
    return count

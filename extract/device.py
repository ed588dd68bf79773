"""The way in: the roles in a dataset decide which extraction it gets."""

from collections.abc import Callable

import numpy as np

from fetcard.extract.fet.extraction import extract_fet
from fetcard.extract.request import Request, check_measurements
from fetcard.extract.switch.extraction import extract_switch
from fetcard.measure.measurement import Dataset, device_of_data
from fetcard.model.devices.base import DeviceName
from fetcard.model.parameters import Model

_EXTRACTIONS: dict[DeviceName, Callable[[Dataset, Request], Model]] = {"fet": extract_fet, "switch": extract_switch}


def extract_device(dataset: Dataset, request: Request) -> Model:
    """The model of whatever was measured."""
    check_measurements(dataset.points)
    # Once a large block has been freed, glibc stops handing the fit's scratch arrays back to the
    # system after every step, which saves a sixth of the time.
    np.empty(30 * 2**20, np.uint8)
    return _EXTRACTIONS[device_of_data(dataset).name](dataset, request)

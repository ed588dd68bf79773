"""The way in: the roles in a dataset decide whether it is a FET or a switch."""

import numpy as np

from fetcard.extract.fet.extraction import extract_fet
from fetcard.extract.request import Request, check_measurements
from fetcard.extract.switch.extraction import extract_switch
from fetcard.measure.measurement import Dataset
from fetcard.model.parameters import Model


def extract_device(dataset: Dataset, request: Request) -> Model:
    """The model of whatever was measured."""
    check_measurements(dataset.points)
    # Once a large block has been freed, glibc stops handing the fit's scratch arrays back to the
    # system after every step, which saves a sixth of the time.
    np.empty(30 * 2**20, np.uint8)
    return (extract_switch if dataset.is_switch else extract_fet)(dataset, request)

"""Which measurements lie near each other in the bias plane."""

from collections.abc import Sequence

import numpy as np

from fetcard.extract.solver.weights import FitPoint
from fetcard.model.arrays import Floats, Indices


def places(points: Sequence[FitPoint]) -> Floats:
    """Coordinates from 0 to 1: the ranks of Vgs and Vds or, with those unknown, two features of the data."""
    voltages = [point.measurement.bias.voltages for point in points]
    if None in voltages:
        voltages = [(float(point.rms[0, 1, 0]), float(point.rms[0, 0, 1])) for point in points]
    columns = [np.unique(np.round(column, 3), return_inverse=True)[1] for column in np.array(voltages).reshape(-1, 2).T]
    return np.column_stack([column / max(column.max(initial=0), 1) for column in columns])


def spread_out(points: Floats, count: int) -> list[int]:
    """Points that cover the plane: the most central, then always the farthest from those chosen."""
    if len(points) <= count:
        return list(range(len(points)))
    chosen = [int(np.argmin(np.sum((points - points.mean(axis=0)) ** 2, axis=1)))]
    distance = np.full(len(points), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.sum((points - points[chosen[-1]]) ** 2, axis=1))
        distance[chosen] = -1
        chosen.append(int(np.argmax(distance)))
    return chosen


def nearest(points: Floats, among: Floats, count: int) -> Indices:
    """For each point, the rows of the nearest others, nearest first."""
    found = []
    for part in np.array_split(points, max(1, len(points) * len(among) // 1_000_000)):
        distance = np.sum((part[:, None] - among[None]) ** 2, axis=2)
        rows = np.argpartition(distance, count - 1, axis=1)[:, :count]
        found.append(np.take_along_axis(rows, np.argsort(np.take_along_axis(distance, rows, 1), 1, "stable"), 1))
    return np.concatenate(found)

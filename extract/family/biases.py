"""Finds the biases that several devices share."""

from collections.abc import Sequence

from fetcard.measure.measurement import Dataset, Measurement
from fetcard.model.bias import ACROSS_SIZES, paired_biases


def shared_biases(datasets: Sequence[Dataset]) -> list[list[Measurement]]:
    """For each bias of the first that all have, every device's measurement. Unknown biases are matched by name."""
    first = datasets[0].points
    partners = [_partners(first, dataset.points) for dataset in datasets]
    return [[of[point] for of in partners] for point in first if all(point in of for of in partners)]


def _partners(points: Sequence[Measurement], others: Sequence[Measurement]) -> dict[Measurement, Measurement]:
    """The other device's measurement for each point that has one. A hot point never pairs with a cold one."""
    partners = dict[Measurement, Measurement]()
    for hot in (True, False):
        own, offered = ([point for point in side if (point.role == "hot") == hot] for side in (points, others))
        by_name = {other.id: other for other in offered}
        for point in own:
            if (namesake := by_name.get(point.id)) and not (point.bias.voltages and namesake.bias.voltages):
                partners[point] = by_name.pop(point.id)
        own, offered = [point for point in own if point not in partners], list(by_name.values())
        columns = paired_biases([point.bias for point in own], [other.bias for other in offered], ACROSS_SIZES)
        partners |= {point: offered[column] for point, column in zip(own, columns, strict=True) if column is not None}
    return partners

"""Finds the biases that several devices share."""

from collections.abc import Sequence

from fetcard.measure.measurement import Dataset, Measurement

#: Two voltages are one bias within this many volts plus this share: a supply's lead drop differs with the size.
_SAME_VOLTS, _SAME_SHARE = 0.005, 0.01


def shared_biases(datasets: Sequence[Dataset]) -> list[list[Measurement]]:
    """For each bias of the first that all have, every device's measurement. Unknown biases are matched by name."""
    rows, used = [], set[Measurement]()
    for point in datasets[0].points:
        row = [
            min((p for p in one.points if p not in used), key=lambda p: _distance(point, p), default=None)
            for one in datasets
        ]
        if len(found := [p for p in row if p and _distance(point, p) <= 1]) == len(datasets):
            rows.append(found)
            used.update(found)
    return rows


def _distance(first: Measurement, second: Measurement) -> float:
    """In units of the tolerance."""
    if (first.role == "hot") != (second.role == "hot"):
        return float("inf")
    if not first.bias.voltages or not second.bias.voltages:
        return 0.0 if first.id == second.id else float("inf")
    pairs = zip(first.bias.voltages, second.bias.voltages, strict=True)
    return max(abs(a - b) / (_SAME_VOLTS + _SAME_SHARE * abs(a)) for a, b in pairs)

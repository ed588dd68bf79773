"""What was read, and what is doubtful in it."""

from typing import Any

from fetcard.core.diagnostics import sentences
from fetcard.extract.request import FEWEST_FREQUENCIES
from fetcard.measure.measurement import Dataset, device_of_data
from fetcard.measure.quality import doubts, noise_level, outliers, ports_look_swapped


def inspect_dataset(dataset: Dataset) -> dict[str, Any]:
    """The content of ``fetcard inspect --json``."""
    points = []
    for point in dataset.points:
        noise = noise_level(point.f, point.s)
        few = ["too few frequencies to extract from"] if len(point.f) < FEWEST_FREQUENCIES else []
        points.append(
            {
                "id": point.id,
                "source": point.source,
                "format": point.format,
                "role": point.role,
                "bias": vars(point.bias),
                "band": [float(point.f[0]), float(point.f[-1])],
                "frequencies": len(point.f),
                "noise_level": None if noise is None else float(noise.mean()),
                "noise_frequencies": 0 if point.noise is None else len(point.noise),
                "outliers": point.f[outliers(point.f, point.s)].tolist(),
                "doubts": sentences(doubts(point)) + few,
            }
        )
    return {
        "name": dataset.name,
        "device": device_of_data(dataset).name,
        "reference_plane": dataset.reference_plane,
        "ports_look_swapped": bool(ports_look_swapped(dataset.points)),
        "notices": dataset.notices,
        "points": points,
    }

"""Statistics over the devices of a batch: the spread of each element, outliers, and the most typical device."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fetcard.core.display import Row, Shown
from fetcard.core.units import quantity_text
from fetcard.model.bias import Bias, matching_bias
from fetcard.model.parameters import Model, Point, device_of
from fetcard.pipeline.wafer_figures import designer_figures

#: In robust standard deviations. With hundreds of values on a wafer, three would flag some by chance.
OUTLIER = 5.0
#: The standard deviation of a normal distribution over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826
#: As a fraction of the median, and the same in dB: among nearly identical devices, a trivial difference is no outlier.
_LEAST_SIGMA, _LEAST_SIGMA_DB = 0.005, 0.02
#: With fewer devices the median absolute deviation is too rough to call one an outlier.
_FEWEST_DEVICES = 5
#: The score of a device that lacks an element which most have, so that it is unlikely to be the typical one.
_MISSING_SCORE = 2.0

#: For each device, a value and its own sigma, which is None where it is undetermined.
_Column = Mapping[str, tuple[float, float | None]]


@dataclass(frozen=True, repr=False)
class Spread(Shown):
    """One element, or one figure, over the devices of a batch.

    Attributes:
        name: The element, such as ``Rg``; or the figure, such as ``fT``.
        unit: The unit of its values: SI, or dB.
        median: Its median.
        sigma: Its robust standard deviation: 1.4826 times the median absolute deviation.
        values: Its value, by the name of the device.
        outliers: The devices more than five sigmas from the median, counting their own uncertainty.
    """

    name: str
    unit: str
    median: float
    sigma: float
    values: dict[str, float]
    outliers: list[str]


@dataclass(frozen=True, repr=False)
class Statistics(Shown):
    """The spread of a batch.

    Attributes:
        bias: The bias at which the intrinsics are compared; None if no device was released.
        spreads: One for each element.
        typical: The device nearest to the medians, a passing one if there is any.
        notices: Sentences on what makes the statistics less reliable.
        figures: ``gain``, ``mu``, ``fT``, ``fmax`` and ``NFmin`` at that bias, over the FETs that passed.
        figures_note: A sentence on how those were found; None if there are none.
    """

    bias: str | None
    spreads: list[Spread]
    typical: str | None
    notices: list[str]
    figures: list[Spread] = field(default_factory=list)
    figures_note: str | None = None

    def _sentences(self) -> list[str]:
        return self.notices

    def _tables(self) -> list[list[Row]]:
        def row(kind: str, s: Spread) -> Row:
            median, sigma = (quantity_text(x, s.unit, 3) for x in (s.median, s.sigma))
            return {kind: s.name, "median": median, "sigma": sigma, "outliers": ", ".join(s.outliers)}

        kinds = (("figure", self.figures), ("element", self.spreads))
        return [[row(kind, spread) for spread in spreads] for kind, spreads in kinds if spreads]


def _points_by_bias(models: Mapping[str, Model]) -> dict[str, dict[str, Point]]:
    """Each device's point at each bias. A bias is named after its commonest reading or, without voltages, by the id."""
    readings = Counter(p.bias.voltages for model in models.values() for p in model.points if p.bias.voltages)
    settings, setting_of = list[Bias](), dict[tuple[float, float], Bias]()
    for voltages in sorted(readings, key=lambda voltages: (-readings[voltages], voltages)):
        if (index := matching_bias(Bias(*voltages), settings)) is None:
            index = len(settings)
            settings.append(Bias(*voltages))
        setting_of[voltages] = settings[index]
    points: dict[str, dict[str, Point]] = {}
    for device, model in models.items():
        for point in model.points:
            setting = setting_of[point.bias.voltages] if point.bias.voltages else None
            at_bias = points.setdefault(f"Vgs={setting.vgs:g} V, Vds={setting.vds:g} V" if setting else point.id, {})
            earlier = at_bias.setdefault(device, point)
            if setting and matching_bias(setting, [earlier.bias, point.bias]) == 1:
                at_bias[device] = point
    return points


def statistics(models: Mapping[str, Model], passed: set[str]) -> Statistics:
    """Compare the devices at the bias that most have; among those, the one with most gain, or the off state."""
    if not models:
        return Statistics(None, [], None, [])
    points = _points_by_bias(models)

    def merit(bias: str) -> float:
        return sum(device_of(models[device]).merit(p.role, p.elements) for device, p in points[bias].items())

    bias = max(sorted(points), key=lambda bias: (len(points[bias]), merit(bias)))
    columns: dict[tuple[str, str], dict[str, tuple[float, float | None]]] = {}
    hot: dict[str, tuple[Model, Point]] = {}
    for device, model in models.items():
        common = points[bias].get(device)
        if common and common.role == "hot" and device in passed:
            hot[device] = model, common
        values = model.extrinsic | model.figures | (common.elements if common else {})
        sigmas = dict.fromkeys(model.figures, 0.0) | model.uncertainty | (common.uncertainty if common else {})
        units = {name: e.unit for name, e in device_of(model).elements.items()} | dict(device_of(model).figure_units)
        for name, value in values.items():
            known = sigmas.get(name) if model.refined else 0.0
            columns.setdefault((name, units.get(name, "")), {})[device] = value, known
    spreads, distance = [], dict.fromkeys(models, 0.0)
    for key, column in columns.items():
        spread, scores = _spread(*key, column)
        for device in models:
            distance[device] += min(scores.get(device, _MISSING_SCORE * (2 * len(column) > len(models))), OUTLIER) ** 2
        spreads += [spread] * any(spread.values.values())
    found, note = designer_figures(hot)
    figures = [_spread(*key, {device: (x, 0.0) for device, x in own.items()})[0] for key, own in found.items()]
    circuits = Counter((model.topology, model.pads) for model in models.values())
    notices = []
    if len(circuits) > 1:
        topology, pads = circuits.most_common(1)[0][0]
        notices.append(
            f"the devices got {len(circuits)} different circuits, which widens the spread; to compare like with like, "
            f"rerun with --topology {topology} --pads {pads}"
        )
    typical = min(models, key=lambda device: (device not in passed, distance[device]))
    return Statistics(bias, spreads, typical, notices, figures, note)


def _spread(name: str, unit: str, column: _Column) -> tuple[Spread, dict[str, float]]:
    """The spread of some values, and each device's distance from their median, in sigmas."""
    x = np.array([value for value, _ in column.values()])
    median = float(np.median(x))
    sigma = _SIGMA_PER_MAD * float(np.median(np.abs(x - median)))
    least = _LEAST_SIGMA_DB if unit == "dB" else _LEAST_SIGMA * abs(median)
    # A device stands out only by more than its own uncertainty; an undetermined value never does.
    scores = {
        device: 0.0 if own is None else abs(value - median) / (np.hypot(max(sigma, least), own) or np.inf)
        for device, (value, own) in column.items()
    }
    outliers = [device for device, score in scores.items() if score > OUTLIER and len(x) >= _FEWEST_DEVICES]
    return Spread(name, unit, median, sigma, dict(zip(column, x.tolist(), strict=True)), outliers), scores

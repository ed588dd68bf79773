"""Tries a change of options: a new extraction, judged by the closed form as ngspice would judge its cards."""

import logging
import math
from dataclasses import dataclass, field, replace

from fetcard.core.diagnostics import faults_of
from fetcard.core.errors import InputError
from fetcard.core.progress import Progress, watched_by
from fetcard.measure.loading import narrowed
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.measure.scatter import error_floor
from fetcard.model.arrays import TwoPort
from fetcard.model.parameters import Model, response
from fetcard.model.twoport import S_PARAMETERS, luo_error
from fetcard.pipeline.advice.change import Change
from fetcard.pipeline.delivery import predicted
from fetcard.pipeline.extraction import model_to_release
from fetcard.pipeline.kinds.linear import LinearCards
from fetcard.pipeline.settings import Settings
from fetcard.verification.gates import refuse_idle_limits
from fetcard.verification.gates.measurement import LuoError
from fetcard.verification.judge import NOISE_SHARE
from fetcard.verification.limits import Limit, Limits

#: Errors count this much larger than they are, which covers the rounding between the closed form and ngspice.
_MARGIN = 1.001
#: The scatter of n rows is known to about 0.75/√n of itself. It may be this much over √n larger than estimated.
_SCATTER_DOUBT = 2.0
#: Fewer rows than this earn no more of that doubt, or a narrow band would pass a misfit off as scatter.
DOUBT_ROWS = 30
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Scattered:
    """An S-parameter of one point that misses its limit only by the fault of its data. Errors are in percent."""

    parameter: str
    error: float
    floor: float
    rounded: bool


@dataclass(frozen=True)
class Trial:
    """What a change gave.

    Attributes:
        excess: For each point, its largest error as a multiple of the limit, or of what its scatter explains.
        sound: Whether there is a model, every gate but that of the Luo error holds, and no data are at fault.
        worst: The largest Luo error, in percent.
        scattered: The errors that need a looser limit, and deserve one.
        quiet_band: The band over which this model, not refitted, would pass at every point.
        model: The model that was judged.
    """

    change: Change
    excess: dict[str, float] = field(default_factory=dict)
    sound: bool = False
    worst: float = math.inf
    scattered: list[Scattered] = field(default_factory=list)
    quiet_band: tuple[float, float] | None = None
    model: Model | None = field(default=None, repr=False)

    @property
    def most_excess(self) -> float:
        """The excess of the worst point."""
        return max(self.excess.values(), default=math.inf)

    @property
    def passed(self) -> bool:
        """Whether a release with the change and with ``limits`` passes."""
        return self.sound and self.most_excess <= 1

    @property
    def limits(self) -> tuple[str, ...]:
        """The looser limits that it needs, as ``--limit`` takes them."""
        errors = {one.parameter: one.error for one in sorted(self.scattered, key=lambda one: one.error)}
        return tuple(f"{name}={limit_above(error):g}" for name, error in sorted(errors.items()))


def limit_above(error: float) -> float:
    """The lowest limit of two digits that an error meets."""
    unit = 10.0 ** (math.floor(math.log10(error * _MARGIN)) - 1)
    return math.ceil(error * _MARGIN / unit) * unit


def tried(change: Change, settings: Settings, dataset: Dataset) -> Trial:
    """Extract again with a change. One that fetcard would refuse fails."""
    changed = change.applied(settings)
    try:
        data = selected(change, settings, dataset)
        refuse_idle_limits(changed.all_limits, data.points)
        with watched_by(Progress()):
            trial = assessed(change, model_to_release(changed, data), changed, data)
    except InputError as error:
        _log.info("%s is refused: %s", " ".join(change.options(settings)), error)
        return Trial(change)
    outcome = "passes" if trial.passed else "fails" if trial.sound else "fails a check"
    words = " ".join(change.options(settings, trial.limits))
    _log.info("tried %s on %d point(s): %s, worst Luo error %.3g%%", words, len(data.points), outcome, trial.worst)
    return trial


def selected(change: Change, settings: Settings, dataset: Dataset) -> Dataset:
    """The data that are left after a change. The user's own exclusions are gone from them already."""
    changed = change.applied(replace(settings, exclude=()))
    return narrowed(dataset, changed.band, changed.exclude)


def assessed(change: Change, model: Model, settings: Settings, dataset: Dataset) -> Trial:
    """Judge a model against data. Nothing is extracted."""
    points = {point.id: point for point in model.points}
    excess, scattered, worst, low, high = {}, list[Scattered](), 0.0, 0.0, math.inf
    for one in dataset.points:
        if one.id not in points:  # A test structure that has no card.
            continue
        s = response(model, points[one.id], one.f)
        limits, own = _tolerated(one, s, settings.limit)
        excess[one.id], scattered = _MARGIN * limits.excess(one.f, s, one.s), scattered + own
        worst = max(worst, float(luo_error(s, one.s).mean(axis=0).max()))
        if excess[one.id] > 1:
            start, stop = limits.passing_band(one.f, s, one.s) or (math.inf, 0.0)
            low, high = max(low, start), min(high, stop)
    quiet_band = (low, high) if low < high else None
    return Trial(change, excess, _is_sound(model, settings, dataset), worst, scattered, quiet_band, model)


def _tolerated(one: Measurement, s: TwoPort, limits: Limits) -> tuple[Limits, list[Scattered]]:
    """The limits, each raised as far as the point's own scatter explains; and the errors that need that.

    Scatter and misfit add in quadrature. So the circuit's own share must still be within the user's limit.
    """
    errors, whole = luo_error(s, one.s).mean(axis=0), limits.whole_band
    if (errors * _MARGIN <= whole).all():
        return limits, []
    floor, raised, found = error_floor(one.f, one.s, s), [], []
    for name, place in S_PARAMETERS.items():
        if errors[place] * _MARGIN > whole[place] and floor.total[place] > NOISE_SHARE * whole[place]:
            most = math.hypot(
                whole[place], floor.total[place] * (1 + _SCATTER_DOUBT / math.sqrt(max(len(one.f), DOUBT_ROWS)))
            )
            raised.append(Limit(most, name))
            if errors[place] <= most:
                found.append(Scattered(name, float(errors[place]), float(floor.total[place]), floor.is_rounding(place)))
    return Limits((*limits.each, *raised)), found


def _is_sound(model: Model, settings: Settings, dataset: Dataset) -> bool:
    """Whether a model's linear cards would pass every gate but that of the Luo error, and no data are at fault."""
    measured = {point.id: point for point in dataset.points}
    # Where the data were narrowed, each point is judged at the frequencies that are left.
    grids = [*model.grids, *(measured[p.id].f.tolist() if p.id in measured else [] for p in model.points)]
    points = [
        replace(point, grid=len(model.grids) + row) if point.id in measured else point
        for row, point in enumerate(model.points)
    ]
    results = predicted(
        LinearCards(replace(model, points=points, grids=grids), measured), settings, with_poles=True
    ).points
    return not any(
        {*result.failed_gates} - {LuoError.name} or faults_of(result.id, model.diagnostics) for result in results
    )

"""--drop-failing: ship the points that pass, with elements that owe nothing to the others."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from fetcard.core.diagnostics import INCONSISTENT_POINT, Diagnostic
from fetcard.core.errors import InputError, some
from fetcard.measure.measurement import Dataset
from fetcard.model.parameters import Model, device_of
from fetcard.pipeline.delivery import Delivered, deliver, withdraw
from fetcard.pipeline.extraction import model_to_release
from fetcard.pipeline.kinds.base import Simulator
from fetcard.pipeline.kinds.linear import LinearCards
from fetcard.pipeline.settings import Settings
from fetcard.verification import codes
from fetcard.verification.gates import refuse_idle_limits
from fetcard.verification.results import PointResult, with_notices

#: Each extraction moves the cards a little, so points near the limit may fail in turn. If they still do after this
#: many, the circuit does not fit the device, and dropping more would only hide that.
_MOST_ROUNDS = 6
_log = logging.getLogger(__name__)


def without_failing(
    cards: LinearCards, delivered: Delivered, dataset: Dataset, settings: Settings, simulator: Simulator
) -> tuple[LinearCards, Delivered]:
    """Drop the failing points and extract again, until all pass. Points that cannot be dropped stay, and fail."""
    dropped: list[tuple[Model, PointResult]] = []
    refusals = []
    for done in range(_MOST_ROUNDS + 1):
        if not (failing := [result for result in delivered.verification.points if not result.passed]):
            break
        ids = [result.id for result in failing]
        try:
            if done == _MOST_ROUNDS:
                raise InputError(f"points still fail after {done} rounds of dropping, so the circuit does not fit")
            _check_enough_is_left(cards.model, ids)
            _log.info("dropping %s", some(ids))
            gone = {*ids, *(result.id for _, result in dropped)}
            rest = replace(dataset, points=[point for point in dataset.points if point.id not in gone])
            model = _model_of_rest(settings, rest, cards.model, failing)
        except InputError as error:
            text = f"the failing points were not dropped: {str(error).rstrip('.')}"
            refusals.append(Diagnostic(codes.NOT_DROPPED, ids, text))
            break
        dropped += [(cards.model, result) for result in failing]
        cards = replace(cards, model=replace(model, points=[point for point in model.points if point.id not in gone]))
        withdraw(delivered, simulator.folder)
        delivered = deliver(cards, settings, simulator)
    verification = replace(with_notices(delivered.verification, refusals), dropped=[result for _, result in dropped])
    cards = replace(cards, with_dropped=_with_dropped(cards.model, dropped, dataset))
    return cards, replace(delivered, cards=cards, verification=verification)


def _check_enough_is_left(model: Model, failing: Collection[str]) -> None:
    measured = [point for point in model.points if point.leave_one_out is None]
    left = {point.role for point in measured if point.id not in failing}
    for role in device_of(model).essential:
        if role not in left and any(point.role == role for point in measured):
            raise InputError(f"every {role} point fails, and the rest would be no model of the device")
    if not left:
        raise InputError("every point fails")


def _had_a_say(model: Model, result: PointResult) -> bool:
    """Whether a point shaped the shared elements, as an interpolated or an inconsistent one did not."""
    interpolated = model.point(result.id).leave_one_out is not None
    return not interpolated and all(failure.code != INCONSISTENT_POINT for failure in result.diagnostics)


def _model_of_rest(settings: Settings, rest: Dataset, model: Model, failing: Sequence[PointResult]) -> Model:
    """A model that owes nothing to the failing points."""
    try:
        refuse_idle_limits(settings.all_limits, rest.points)
        return model_to_release(settings, rest) if any(_had_a_say(model, result) for result in failing) else model
    except InputError as error:
        raise InputError(f"without them, {error}") from None


def _with_dropped(model: Model, dropped: list[tuple[Model, PointResult]], dataset: Dataset) -> Model:
    """The model with each dropped point as it was when it failed, in the order of the measurements."""
    points, grids = list(model.points), list(model.grids)
    for earlier, result in dropped:
        point = earlier.point(result.id)
        if (grid := earlier.grids[point.grid]) not in grids:
            grids.append(grid)
        points.append(replace(point, grid=grids.index(grid)))
    order = {point.id: k for k, point in enumerate(dataset.points)}
    return replace(model, points=sorted(points, key=lambda point: order.get(point.id, len(order))), grids=grids)

"""The last advice, for a few rough rows that nothing fits: the limits that the cards meet as they are."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.measure.measurement import Dataset
from fetcard.measure.scatter import error_floor
from fetcard.model.parameters import Model, response
from fetcard.model.twoport import S_PARAMETERS, luo_error
from fetcard.pipeline.advice.change import Change
from fetcard.pipeline.advice.trial import DOUBT_ROWS, Trial, assessed, limit_above
from fetcard.pipeline.advice.wording import rough_data_text
from fetcard.pipeline.settings import Settings
from fetcard.verification.limits import Limit, Limits
from fetcard.verification.results import Advice


def limits_as_they_are(model: Model, settings: Settings, dataset: Dataset, trials: Sequence[Trial]) -> Advice | None:
    """None unless every failing point has too few rows to tell scatter from misfit, and scatters past a limit."""
    allowed, worst, roughest = settings.limit.whole_band, np.zeros((2, 2)), np.zeros((2, 2))
    excess = assessed(Change(), model, settings, dataset).excess
    for one in (one for one in dataset.points if excess.get(one.id, 0.0) > 1):
        s = response(model, model.point(one.id), one.f)
        floor = error_floor(one.f, one.s, s).total
        if len(one.f) >= DOUBT_ROWS or (floor <= allowed).all():
            return None
        worst, roughest = np.maximum(worst, luo_error(s, one.s).mean(axis=0)), np.maximum(roughest, floor)
    needed = {name: limit_above(worst[place]) for name, place in S_PARAMETERS.items() if worst[place] > allowed[place]}
    looser = Limits((*settings.limit.each, *(Limit(percent, name) for name, percent in needed.items())))
    if not needed or not assessed(Change(), model, replace(settings, limit=looser), dataset).passed:
        return None
    scatter = {name: float(roughest[place]) for name, place in S_PARAMETERS.items() if roughest[place] > allowed[place]}
    options = Change().options(settings, tuple(f"{name}={percent:g}" for name, percent in needed.items()))
    return Advice(options, rough_data_text(scatter, float(worst.max()), trials, settings))

"""The sentence that each card's header gives as its verdict."""

from collections.abc import Mapping

from fetcard.export.cards import Rendering
from fetcard.measure.measurement import Measurement
from fetcard.model.parameters import Model, Point, response
from fetcard.model.twoport import S_PARAMETERS
from fetcard.options.parsers import Settings
from fetcard.verification.limits import Limits


def rendering(settings: Settings, verdicts: Mapping[str, str], *always: str) -> Rendering:
    """How a call wants its cards written."""
    formats = tuple(dict.fromkeys([*always, *settings.get("format", Rendering.formats)]))
    plane, sweep, templates = settings.get("plane", "probe"), settings.get("sweep"), settings.get("templates")
    return Rendering(formats, plane, sweep, templates, settings.get("model_version"), verdicts)


def unverified(model: Model, limits: Limits) -> dict[str, str]:
    """For cards that no simulator has seen."""

    def sentence(point: Point) -> str:
        if not point.luo:
            return "not verified in a simulator"
        within = all(point.luo[name]["mean"] <= limits.whole_band[place] for name, place in S_PARAMETERS.items())
        return f"not verified in a simulator (by the closed form it would {'pass' if within else 'FAIL'} at {limits})"

    return {point.id: sentence(point) for point in model.points}


def verified(model: Model, passed: Mapping[str, bool], limits: Limits, ngspice: str) -> dict[str, str]:
    """For the cards of a release."""

    def sentence(point: Point) -> str:
        if not passed[point.id]:
            return f"FAIL in ngspice {ngspice} (limit {limits}), see verification.json"
        if point.leave_one_out is not None:
            return f"equals its model in ngspice {ngspice}, with no measurement to compare"
        return f"PASS in ngspice {ngspice} (limit {limits})"

    return {point.id: sentence(point) for point in model.points}


def expected(model: Model, measured: Mapping[str, Measurement], limits: Limits) -> dict[str, bool]:
    """Which points the closed form says will pass. Only ngspice's answer is ever published."""
    return {
        p.id: not ((one := measured.get(p.id)) and limits.failures(one.f, response(model, p, one.f), one.s))
        for p in model.points
    }

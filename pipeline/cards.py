"""The cards of a release: written, simulated, and headed by the verdicts that ngspice gave."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError
from fetcard.core.output import put
from fetcard.core.progress import watcher
from fetcard.export.environment import Templates
from fetcard.export.render import card_path, chosen_formats, render_cards
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.model.interpolation import interpolate
from fetcard.model.parameters import Model
from fetcard.pipeline import verdicts
from fetcard.pipeline.extraction import extract
from fetcard.pipeline.settings import Settings
from fetcard.verification import codes
from fetcard.verification.delivered import CardFiles, verify_delivered
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.noise.judge import equals_model
from fetcard.verification.results import Verification, with_faults, with_notices

#: Every release has the card that is simulated, and a bench to try it in.
_ALWAYS = ("spice", "testbench")
#: A verdict that the closed form predicted wrongly takes a round. More than a few mean that a template lets the
#: verdict change the circuit.
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Cards:
    """A model, the files of its cards, and their verification."""

    model: Model
    files: CardFiles
    verification: Verification


def model_to_release(settings: Settings, dataset: Dataset) -> Model:
    """The model of a dataset, with the points that ``at`` adds."""
    model = extract(settings, dataset)
    return interpolate(model, settings.at)[0] if settings.at else model


def verified_cards(
    staged: Path, measured: Mapping[str, Measurement], settings: Settings, ngspice: Ngspice, model: Model
) -> Cards:
    """Write cards in place of any earlier ones, until the verdicts in their headers are the ones that ngspice gave."""
    limits = settings.all_limits
    passed, noiseless = verdicts.expected(model, measured, limits), set[str]()
    for _ in range(_MOST_ROUNDS):
        watcher().stage("cards")
        headers = verdicts.verified(model, passed, limits, ngspice.version, noiseless)
        how = verdicts.rendering(settings, headers, *_ALWAYS)
        for earlier in staged.iterdir():
            shutil.rmtree(earlier)
        put(staged, render_cards(model, how))
        forms = chosen_formats(Templates(how.templates), how.formats)
        files = {form.name: {p.id: card_path(form, model, p.id) for p in model.points} for form in forms}
        watcher().stage("ngspice", len(model.points))
        try:
            result = verify_delivered(ngspice, staged, files, model, measured, how.plane, limits, watcher().advance)
        except InputError as error:
            raise about_rendered_card(error, staged) from None
        result = with_faults(result, model.diagnostics)
        found = {point.id: point.passed for point in result.points}, _noiseless(model, result)
        if found == (passed, noiseless):
            return Cards(model, files, with_notices(result, _on_interpolation(model, limits)))
        passed, noiseless = found
    raise InputError("the cards keep changing with the verdicts in their headers; use the verdict in comments only.")


def about_rendered_card(error: InputError, staged: Path) -> InputError:
    """An error in a card, without the staging folder, which the user never sees."""
    return InputError("the rendered card " + str(error).replace(f"{staged}{os.sep}", ""))


def _noiseless(model: Model, result: Verification) -> set[str]:
    """The points that pass with a SPICE card that lacks their noise model."""
    pairs = zip(model.points, result.points, strict=True)
    return {point.id for point, one in pairs if point.noise and one.passed and not equals_model(one.noise_vs_model)}


def _on_interpolation(model: Model, limits: Limits) -> list[Diagnostic]:
    return [
        Diagnostic(
            codes.INTERPOLATION_ERROR,
            [p.id],
            f"{p.id} is interpolated, and its leave-one-out error of {p.leave_one_out:.1f}% is above the limit",
        )
        for p in model.points
        if (p.leave_one_out or 0.0) > limits.whole_band.min()
    ]

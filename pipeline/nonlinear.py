"""The nonlinear card of a release: fitted, written, simulated, and headed by the verdict that ngspice gave."""

from dataclasses import replace
from pathlib import Path

from fetcard.core.errors import InputError
from fetcard.core.output import put
from fetcard.core.progress import watcher
from fetcard.export.nonlinear import render_nonlinear
from fetcard.export.verdict import Verdict
from fetcard.extract.nonlinear.extraction import with_nonlinear
from fetcard.measure.measurement import Dataset
from fetcard.pipeline import verdicts
from fetcard.pipeline.cards import Cards, about_rendered_card
from fetcard.pipeline.settings import Settings
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.nonlinear import DEFAULT_LIMIT, verify_nonlinear


def with_nonlinear_card(staged: Path, cards: Cards, dataset: Dataset, settings: Settings, ngspice: Ngspice) -> Cards:
    """The verified linear cards, with the nonlinear one beside them."""
    model, measured = with_nonlinear(cards.model, dataset), {point.id: point for point in dataset.points}
    limit = DEFAULT_LIMIT if settings.nonlinear_limit is None else settings.nonlinear_limit
    expected = verify_nonlinear(None, staged, model, measured, settings.plane, limit)
    for _ in range(2):  # The closed form's verdict, and if that was wrong, ngspice's.
        verdict = Verdict("passed" if expected.passed else "failed", f"{limit:g}%", ngspice.version)
        how = replace(verdicts.rendering(settings, {}), nonlinear_verdict=verdict)
        put(staged, render_nonlinear(model, how, [point.id for point in expected.points if not point.passed]))
        watcher().stage("nonlinear in ngspice", len(expected.points))
        try:
            found = verify_nonlinear(ngspice, staged, model, measured, settings.plane, limit, watcher().advance)
        except InputError as error:
            raise about_rendered_card(error, staged) from None
        if [point.passed for point in found.points] == [point.passed for point in expected.points]:
            return replace(cards, model=model, verification=replace(cards.verification, nonlinear=found))
        expected = found
    raise InputError("the nonlinear card changes with the verdict in its header; use the verdict in comments only.")

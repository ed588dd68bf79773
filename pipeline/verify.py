"""Verifies a card on disk against measurements."""

from pathlib import Path

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import some
from fetcard.core.output import refuse_to_overwrite, write_file
from fetcard.core.progress import watcher
from fetcard.measure.measurement import Dataset
from fetcard.measure.quality import ports_look_swapped
from fetcard.pipeline.inputs import read_dataset, read_model
from fetcard.pipeline.manifest import MANIFEST
from fetcard.pipeline.settings import Settings
from fetcard.verification import codes
from fetcard.verification.junit import junit_xml
from fetcard.verification.results import Verification, with_notices
from fetcard.verification.third_party.verify import Selection, verify_card


def verify_file(card: Path, settings: Settings) -> Verification:
    """Compare a card with the inputs, and with its model if it has one."""
    dataset = read_dataset(settings)
    if settings.junit:
        refuse_to_overwrite([settings.junit], [card, *dataset.files, *filter(None, [settings.project])])
    model = settings.model or _model_of_release(card)
    chosen = Selection(settings.subckt, settings.pins, settings.section, read_model(model) if model else None)
    watcher().stage("ngspice", len(dataset.points))
    result = verify_card(card, dataset.points, chosen, settings.limit, watcher().advance)
    result = with_notices(result, _on_inputs(dataset))
    if settings.junit:
        write_file(settings.junit, junit_xml(card.stem, result))
    return result


def _model_of_release(card: Path) -> Path | None:
    """A release keeps its model one folder above its cards."""
    model = card.resolve().parent.parent / "model.json"
    return model if model.is_file() and model.with_name(MANIFEST).is_file() else None


def _on_inputs(dataset: Dataset) -> list[Diagnostic]:
    notices = [Diagnostic(codes.INPUT_NOTICE, [], text) for text in dataset.notices]
    if ids := ports_look_swapped(dataset.points):
        text = f"there is gain in S12 at {some(ids, 3)}; see --swap-ports"
        notices.append(Diagnostic(codes.PORTS_SWAPPED, ids, text))
    return notices

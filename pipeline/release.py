"""The main job: extract, export, verify and report, all in a staging folder that appears at the end."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from fetcard.core.display import Row, Shown
from fetcard.core.errors import InputError, at, some
from fetcard.core.json_files import json_text
from fetcard.core.output import publish, put, refuse_to_overwrite, staging, write_file
from fetcard.core.parallel import in_turn
from fetcard.core.progress import watcher
from fetcard.export.environment import Templates
from fetcard.export.render import chosen_formats
from fetcard.extract.request import check_measurements
from fetcard.measure.measurement import Dataset
from fetcard.model.parameters import Model, Plane
from fetcard.pipeline import manifest
from fetcard.pipeline.advice.search import with_advice
from fetcard.pipeline.cards import model_to_release, verified_cards
from fetcard.pipeline.dropping import without_failing
from fetcard.pipeline.extraction import check_nonlinear_request
from fetcard.pipeline.nonlinear import with_nonlinear_card
from fetcard.pipeline.report.linear import release_report
from fetcard.pipeline.settings import Settings
from fetcard.verification.junit import junit_xml
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.results import Verification


@dataclass(frozen=True, repr=False)
class Release(Shown):
    """A release on disk, as ``release`` returns it.

    Attributes:
        folder: Where it was written.
        model: The model as shipped, without any dropped points.
        verification: What ngspice found for each card.

    Example:
        >>> result = fetcard.release("measurements/vgs-0.30_vds3.s2p", "out")
        >>> result.passed, result.folder.name, len(result.model.points)
        (True, 'out', 1)
    """

    folder: Path
    model: Model
    verification: Verification

    _essentials = ("passed", "folder", "model", "verification")

    @property
    def passed(self) -> bool:
        """Whether every card that was shipped passed."""
        return self.verification.passed

    def _sentences(self) -> list[str]:
        return [*self.model.notices, *self.verification._sentences()]

    def _tables(self) -> list[list[Row]]:
        return self.verification._tables()


def make_release(
    settings: Settings, dataset: Dataset, ngspice: Ngspice, extras: Mapping[str, str] | None = None
) -> Release:
    """Release a dataset. ``extras`` are further files to ship."""
    folder, junit = settings.destination(), settings.junit
    refuse_to_overwrite(filter(None, [folder, junit]), manifest.input_files(settings, dataset))
    check_destination(folder, settings.force)
    check_measurements(dataset.points)
    settings.limit.check_bands([point.f for point in dataset.points])
    settings.all_limits.check_noise_data(dataset.points)
    check_nonlinear_request(settings, dataset)
    chosen_formats(Templates(settings.templates), settings.format)
    provenance = manifest.provenance(settings, dataset, ngspice.version)
    whole = model_to_release(settings, dataset)
    measured = {point.id: point for point in dataset.points}
    with staging(folder) as staged:
        verify = partial(verified_cards, staged, measured, settings, ngspice)
        first = cards = verify(whole)
        if settings.drop_failing:
            whole, cards = without_failing(cards, dataset, settings, verify)
        if settings.nonlinear:
            cards = with_nonlinear_card(staged, cards, dataset, settings, ngspice)
            whole = replace(whole, nonlinear=cards.model.nonlinear)
        model, verification = cards.model, with_advice(cards.verification, first, settings, dataset)
        watcher().stage("report")
        with in_turn(json_text, [model, verification.to_json()]) as stored:
            report = release_report(whole, verification, measured, provenance, settings)
            texts: dict[str, str | bytes] = {"model.json": next(stored), "verification.json": next(stored)}
        texts["report.html"] = report
        results = junit_xml(model.name, verification)
        if junit and junit.resolve().is_relative_to(folder.resolve()):
            name, junit = junit.resolve().relative_to(folder.resolve()).as_posix(), None
            if name in (*texts, manifest.MANIFEST) or (staged / name).exists():
                raise InputError(f"--junit: the release has a {name} of its own; choose another name.")
            texts[name] = results
        put(staged, texts | dict(extras or {}))
        # A format has one file for all points, or one for each, named after the point.
        files = {name: sorted(set(paths.values())) for name, paths in cards.files.items()}
        put_manifest(staged, provenance, verification, settings.plane, files)
        if junit:
            write_file(junit, results)
        check_destination(folder, settings.force)
        publish(staged, folder)
    return Release(folder, model, verification)


def put_manifest(
    staged: Path, provenance: dict[str, Any], verification: Verification, plane: Plane, cards: dict[str, list[str]]
) -> None:
    """Seal a release, once all its other files are there. ``cards`` lists the files of each format."""
    content = provenance | {
        "passed": verification.passed,
        "failed": [point.id for point in verification.points if not point.passed],
        "dropped": [point.id for point in verification.dropped],
        "plane": plane,
        "cards": cards,
        "outputs": manifest.digests(staged),
    }
    put(staged, {manifest.MANIFEST: json_text(content | {"seal": manifest.seal(content)})})


def check_destination(folder: Path, force: bool) -> None:
    """Only an empty folder may be taken, or with force an earlier release that holds nothing else."""
    if os.path.exists(folder) and Path.cwd().is_relative_to(folder.resolve()):
        raise at(folder, None, "a release replaces its whole folder, so it cannot be the one you are in.")
    if not os.path.exists(folder) or (folder.is_dir() and not any(folder.iterdir())):
        return
    if not manifest.is_release(folder):
        raise at(folder, None, "it is there already and is not a release, so it is never replaced; choose another.")
    if not force:
        raise at(folder, None, "it holds an earlier release; add --force to replace it, or choose another folder.")
    if added := sorted(manifest.digests(folder).keys() - manifest.read_manifest(folder)["outputs"].keys()):
        raise at(
            folder,
            None,
            f"replacing it would lose files that are not the release's: {some(added)}. Move them away.",
        )

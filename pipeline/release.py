"""The main job: extract, export, verify and report, all in a staging folder that appears at the end."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError, at, some
from fetcard.core.json_files import json_text
from fetcard.core.output import publish, put, refuse_to_overwrite, staging, write_file
from fetcard.core.progress import watcher
from fetcard.export.environment import Templates
from fetcard.export.render import card_path, chosen_formats, render_cards
from fetcard.extract.request import check_measurements
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.model.interpolation import interpolate
from fetcard.model.parameters import Model
from fetcard.pipeline import manifest, verdicts
from fetcard.pipeline.extraction import extract
from fetcard.pipeline.report import release_report
from fetcard.pipeline.settings import Settings
from fetcard.verification import codes
from fetcard.verification.delivered import CardFiles, verify_delivered
from fetcard.verification.junit import junit_xml
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.results import Verification, with_notices

#: Every release has the card that is simulated, and a bench to try it in.
_ALWAYS = ("spice", "testbench")
#: Dropping points takes a round, and so does a verdict that the closed form predicted wrongly. More than a few
#: mean that a template lets the verdict change the circuit.
_MOST_ROUNDS = 5


@dataclass(frozen=True)
class Release:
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

    @property
    def passed(self) -> bool:
        """Whether every card that was shipped passed."""
        return self.verification.passed


def make_release(
    settings: Settings, dataset: Dataset, ngspice: Ngspice, extras: Mapping[str, str] | None = None
) -> Release:
    """Release a dataset. ``extras`` are further files to ship."""
    folder, junit = settings.destination(), settings.junit
    refuse_to_overwrite(filter(None, [folder, junit]), manifest.input_files(settings, dataset))
    _check_destination(folder, settings.force)
    check_measurements(dataset.points)
    settings.limit.check_bands([point.f for point in dataset.points])
    chosen_formats(Templates(settings.templates), settings.format)
    provenance = manifest.provenance(settings, dataset, ngspice.version)
    whole = extract(settings, dataset)
    modelled = {point.id for point in whole.points}
    measured = {point.id: point for point in dataset.points if point.id in modelled}
    with staging(folder) as staged:
        whole, model, verification, files = _verified_cards(staged, whole, measured, settings, ngspice)
        watcher().stage("report")
        texts = {"model.json": json_text(model), "verification.json": json_text(verification.to_json())}
        texts["report.html"] = release_report(whole, verification, measured, provenance, settings)
        results = junit_xml(model.name, verification)
        if junit and junit.resolve().is_relative_to(folder.resolve()):
            name, junit = junit.resolve().relative_to(folder.resolve()).as_posix(), None
            if name in (*texts, manifest.MANIFEST) or (staged / name).exists():
                raise InputError(f"--junit: the release has a {name} of its own; choose another name.")
            texts[name] = results
        put(staged, texts | dict(extras or {}))
        verdict = {
            "passed": verification.passed,
            "failed": [point.id for point in verification.points if not point.passed],
            "dropped": [point.id for point in verification.dropped],
        }
        # A format has one file for all points, or one for each, named after the point.
        cards = {name: sorted(set(paths.values())) for name, paths in files.items()}
        content = provenance | verdict | {"plane": settings.plane, "cards": cards, "outputs": manifest.digests(staged)}
        put(staged, {manifest.MANIFEST: json_text(content | {"seal": manifest.seal(content)})})
        if junit:
            write_file(junit, results)
        _check_destination(folder, settings.force)
        publish(staged, folder)
    return Release(folder, model, verification)


def _check_destination(folder: Path, force: bool) -> None:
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


def _verified_cards(
    staged: Path, whole: Model, measured: Mapping[str, Measurement], settings: Settings, ngspice: Ngspice
) -> tuple[Model, Model, Verification, CardFiles]:
    """Write cards and simulate them until the verdicts in their headers are the ones that ngspice gave.

    Returns the model with every point, the model as shipped, its verification, and the cards' files.
    """
    limits = settings.limit
    if settings.at:
        whole = interpolate(whole, settings.at)[0]
    model, passed, dropped = whole, verdicts.expected(whole, measured, limits), []
    for _ in range(_MOST_ROUNDS):
        watcher().stage("cards")
        how = verdicts.rendering(settings, verdicts.verified(model, passed, limits, ngspice.version), *_ALWAYS)
        for earlier in staged.iterdir():
            shutil.rmtree(earlier)
        put(staged, render_cards(model, how))
        forms = chosen_formats(Templates(how.templates), how.formats)
        files = {form.name: {p.id: card_path(form, model, p.id) for p in model.points} for form in forms}
        watcher().stage("ngspice", len(model.points))
        try:
            result = verify_delivered(ngspice, staged, files, model, measured, how.plane, limits, watcher().advance)
        except InputError as error:
            raise InputError("the rendered card " + str(error).replace(f"{staged}{os.sep}", "")) from None
        found = {point.id: point.passed for point in result.points}
        if settings.drop_failing and not result.passed and any(found.get(name) for name in measured):
            dropped += [point for point in result.points if not point.passed]
            model = replace(model, points=[point for point in model.points if found[point.id]])
        elif all(passed[name] == verdict for name, verdict in found.items()):
            result = with_notices(replace(result, dropped=dropped), _on_interpolation(model, limits))
            return whole, model, result, files
        passed = found
    raise InputError("the cards keep changing with the verdicts in their headers; use the verdict in comments only.")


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

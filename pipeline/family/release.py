"""The release of a family: extract, write the scalable cards, verify them at each size, and report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fetcard.core.display import Row, Shown
from fetcard.core.errors import InputError
from fetcard.core.json_files import json_text
from fetcard.core.names import distinct, file_stem
from fetcard.core.output import publish, put, refuse_to_overwrite, staging
from fetcard.core.progress import watcher
from fetcard.export.family import FORMATS, family_path, render_family
from fetcard.export.verdict import Verdict
from fetcard.extract.family.extraction import Sized, extract_family
from fetcard.extract.request import Request
from fetcard.measure.measurement import Measurement
from fetcard.measure.size_names import size_in
from fetcard.model.family.file import FAMILY_FILE
from fetcard.model.family.parameters import Family, Size
from fetcard.pipeline import manifest, verdicts
from fetcard.pipeline.batch import device_name
from fetcard.pipeline.inputs import read_dataset
from fetcard.pipeline.release import check_destination, put_manifest
from fetcard.pipeline.report.family import family_report
from fetcard.pipeline.settings import Settings
from fetcard.verification.family import verify_family
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.results import Verification


@dataclass(frozen=True, repr=False)
class FamilyRelease(Shown):
    """A family's release on disk, as ``family`` returns it.

    Attributes:
        folder: Where it was written.
        family: The rules, as in ``family.json``. ``family.at(fingers, width)`` is the ``Model`` of one size.
        verification: What ngspice found, with a point ``member/point`` for each measured size and bias.
    """

    folder: Path
    family: Family
    verification: Verification

    _essentials = ("passed", "folder", "family", "verification")

    @property
    def passed(self) -> bool:
        """Whether every card passed at every measured size."""
        return self.verification.passed

    def _sentences(self) -> list[str]:
        return self.verification._sentences()

    def _tables(self) -> list[list[Row]]:
        return self.verification._tables()


def release_family(members: Mapping[Path, Settings], settings: Settings, ngspice: Ngspice) -> FamilyRelease:
    """Release the devices at some paths, each read by its own settings, as one family."""
    folder, names = settings.destination(), distinct(file_stem(device_name(path)) for path in members)
    check_destination(folder, settings.force)
    sizes = [_size(path, own) for path, own in members.items()]
    devices = [Sized(n, size, read_dataset(own)) for n, size, own in zip(names, sizes, members.values(), strict=True)]
    pairs = list(zip(members.values(), devices, strict=True))
    refuse_to_overwrite([folder], [file for own, one in pairs for file in manifest.input_files(own, one.dataset)])
    settings.limit.check_bands([point.f for device in devices for point in device.dataset.points])
    if len(temperatures := {own.temperature for own in members.values()}) > 1:
        raise InputError("the devices' projects give different temperatures; a family has one.")
    request = Request(
        settings.name or "family",
        topology=settings.topology,
        pads=settings.pads,
        temperature=temperatures.pop(),
        drain_temperature=settings.drain_temperature,
    )
    family, measured = extract_family(devices, request)
    inputs = [
        entry | {"member": one.name}
        for own, one in pairs
        for entry in manifest.provenance(own, one.dataset, ngspice.version)["inputs"]
    ]
    provenance = manifest.provenance(settings, devices[0].dataset, ngspice.version) | {
        "name": family.name,
        "inputs": inputs,
    }
    with staging(folder) as staged:
        verification = _verified_cards(staged, family, measured, settings, ngspice)
        watcher().stage("report")
        texts = {FAMILY_FILE: json_text(family), "verification.json": json_text(verification.to_json())}
        put(staged, texts | {"report.html": family_report(family, verification, measured, provenance)})
        files = {form: [family_path(family, form)] for form in FORMATS}
        put_manifest(staged, provenance, verification, settings.plane, files)
        check_destination(folder, settings.force)
        publish(staged, folder)
    return FamilyRelease(folder, family, verification)


def _size(path: Path, settings: Settings) -> Size:
    """From the device's project file, and else from its name."""
    named = size_in(device_name(path))
    fingers, width = settings.fingers or (named and named.fingers), settings.finger_width or (named and named.width)
    if not fingers or not width:
        raise InputError(
            f"{path}: its size is unknown. Name it like 4x50um, or give it a project file with fingers = 4 and "
            'finger-width = "50um".'
        )
    return Size(fingers, width)


def _verified_cards(
    staged: Path, family: Family, measured: Sequence[Sequence[Measurement]], settings: Settings, ngspice: Ngspice
) -> Verification:
    """Write the cards with the closed form's verdicts and, if those were wrong, again with ngspice's."""

    def passed(result: Verification) -> list[bool]:
        count = len(family.points)
        return [all(one.passed for one in result.points[row::count]) for row in range(count)]

    expected = passed(verify_family(None, staged, family, measured, settings.plane, settings.limit))
    for _ in range(2):
        headers = {
            point.id: Verdict("passed" if good else "failed", str(settings.limit), ngspice.version)
            for point, good in zip(family.points, expected, strict=True)
        }
        put(staged, render_family(family, verdicts.rendering(settings, headers)))
        watcher().stage("ngspice", len(family.points) * len(family.members))
        found = verify_family(ngspice, staged, family, measured, settings.plane, settings.limit, watcher().advance)
        if passed(found) == expected:
            return found
        expected = passed(found)
    raise InputError("the cards keep changing with the verdicts in their headers; use the verdict in comments only.")

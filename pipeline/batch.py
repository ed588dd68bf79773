"""One release a device, in parallel on any concurrent.futures executor."""

import logging
import os
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fetcard.core.display import Row, Shown, data_frame
from fetcard.core.errors import FetcardError, InputError, at
from fetcard.core.json_files import json_text, read_json
from fetcard.core.names import distinct, file_stem
from fetcard.core.output import refuse_to_overwrite, write_files
from fetcard.core.progress import Progress, watched_by, watcher
from fetcard.core.tables import csv_text
from fetcard.measure.formats import is_measurement
from fetcard.model.file import load_model
from fetcard.pipeline import manifest
from fetcard.pipeline.corners import EVIDENCE, FOLDER, Corners, write_corners
from fetcard.pipeline.executors import or_local
from fetcard.pipeline.inputs import read_dataset
from fetcard.pipeline.release import make_release
from fetcard.pipeline.report.linear import batch_report
from fetcard.pipeline.settings import Settings
from fetcard.pipeline.wafer import Statistics, statistics
from fetcard.verification.ngspice.process import Ngspice

_SUMMARY = ("batch.json", "batch.csv", "batch.html")
_SUPERSEDED = ".superseded"
_log = logging.getLogger(__name__)

#: Gives the settings of one device from its path. It is called in a worker, so it must be picklable.
SettingsOf = Callable[[Path], Settings]


@dataclass(frozen=True, repr=False)
class Device(Shown):
    """One device of a batch.

    Attributes:
        name: The name of its folder in the output.
        status: ``passed``, ``partial`` (it passed only by dropping points), ``failed`` or ``error``.
        skipped: Whether its release was already up to date.
        mean_error: Its mean Luo error, in percent.
        points: The number of its points, dropped ones too.
        failing: The number of those that failed.
        error: Why it could not be released.
        dropped: The number of failing points that its release left out.
    """

    name: str
    status: str
    skipped: bool = False
    mean_error: float | None = None
    points: int = 0
    failing: int = 0
    error: str | None = None
    dropped: int = 0

    _essentials = ("name", "status", "mean_error")


@dataclass(frozen=True, repr=False)
class Batch(Shown):
    """What ``batch`` returns.

    Attributes:
        folder: The output, with a release for each device and the summary.
        devices: The outcome of each device, in the order given.
        statistics: The spread of each element over the devices.
        corners: The verdict on the wafer's corners, if they were asked for.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> with ThreadPoolExecutor(1) as executor:
        ...     result = fetcard.batch(["measurements/vgs-0.30_vds3.s2p", "absent.s2p"], "out", executor)
        >>> result.yield_percent, [device.status for device in result.devices]
        (50.0, ['passed', 'error'])
    """

    folder: Path
    devices: list[Device]
    statistics: Statistics
    corners: Corners | None = None

    _essentials = ("passed", "yield_percent", "folder", "devices")

    @property
    def passed(self) -> bool:
        """Whether every device was released and passed, with no point dropped; and any corners passed too."""
        return all(device.status == "passed" for device in self.devices) and (not self.corners or self.corners.passed)

    @property
    def yield_percent(self) -> float:
        """The share of all devices that passed with no point dropped, in percent."""
        return 100 * sum(device.status == "passed" for device in self.devices) / len(self.devices)

    def to_dataframe(self) -> Any:
        """A pandas data frame with a row for each device: its outcome, its elements and its figures."""
        spreads = [*self.statistics.spreads, *self.statistics.figures]
        return data_frame([vars(d) | {s.name: s.values.get(d.name) for s in spreads} for d in self.devices], "name")

    def _sentences(self) -> list[str]:
        return self.statistics.notices

    def _tables(self) -> list[list[Row]]:
        return [[vars(device) for device in self.devices], *self.statistics._tables()]


def release_batch(
    devices: list[Path], folder: Path, settings_of: SettingsOf, executor: Executor | None, corners: bool = False
) -> Batch:
    """Release each device (a folder, a file or a project) into a folder of its own under ``folder``."""
    paths = device_paths(devices, folder)
    names = distinct((file_stem(device_name(path)) for path in paths), _SUMMARY)
    refuse_to_overwrite([folder, *(folder / name for name in names)], paths)
    _check_folder(folder)
    if corners:
        _check_corners_folder(folder, names, paths)
    with Ngspice() as ngspice:  # Without a simulator every device would fail alike.
        assert ngspice.version
    _retire_corners(folder)
    watcher().stage("devices", len(paths))
    with or_local(executor, len(paths)) as pool:
        futures = {
            pool.submit(release_device, path.resolve(), folder.resolve() / name, settings_of): name
            for path, name in zip(paths, names, strict=True)
        }
        done = {}
        for future in as_completed(futures):
            name, failure = futures[future], future.exception()
            done[name] = Device(name, "error", error=f"its worker failed: {failure!r}") if failure else future.result()
            _log.info("%s: %s", name, done[name].status)
            watcher().advance()
    results = [done[name] for name in names]
    models = {device.name: load_model(folder / device.name) for device in results if device.status != "error"}
    passed = {name: path for name, path in zip(names, paths, strict=True) if done[name].status == "passed"}
    result = Batch(folder, results, statistics(models, set(passed)))
    if corners:
        good = {name: (models[name], settings_of(path.resolve())) for name, path in passed.items()}
        result = replace(result, corners=write_corners(folder, good, len(results)))
    write_files(folder, _summary(result))
    return result


def device_name(path: Path) -> str:
    """A project or a bias table with a usual name goes by its folder."""
    generic = path.name.lower() in ("fetcard.toml", "project.toml", "bias.csv")
    return path.resolve().parent.name if generic else path.resolve().name if path.is_dir() else path.stem


def device_paths(paths: list[Path], output: Path) -> list[Path]:
    """A lone folder that holds only folders is a wafer: each of those is a device."""
    if not paths:
        raise InputError("there is no device; name a folder for each.")
    if len(paths) == 1 and paths[0].is_dir():
        inside = sorted(
            path for path in paths[0].iterdir() if path.name[0] != "." and path.resolve() != output.resolve()
        )
        if any(path.is_dir() for path in inside) and not any(
            path.is_file() and is_measurement(path) for path in inside
        ):
            return [path for path in inside if path.is_dir()]
    return list({path.resolve(): path for path in paths if path.resolve() != output.resolve()}.values()) or paths


def _check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise at(folder, None, "this is a file; the output of a batch is a folder.")
    if manifest.is_release(folder):
        raise at(folder, None, "this is a release; give the batch a folder of its own.")
    if any((folder / name).exists() for name in _SUMMARY) and not (folder / _SUMMARY[0]).is_file():
        raise at(folder, None, f"it has a {' or '.join(_SUMMARY[1:])} that is no batch's; choose another folder.")


def _check_corners_folder(folder: Path, names: list[str], paths: list[Path]) -> None:
    place = folder / FOLDER
    refuse_to_overwrite([place], paths)
    if FOLDER in map(str.lower, names):
        raise at(place, None, "--corners writes here, and so would a device of that name; rename the device.")
    if place.exists() and not (place / EVIDENCE).is_file():
        raise at(place, None, "--corners writes here, but it holds something else; move that away.")


def _retire_corners(folder: Path) -> None:
    """Move earlier corners aside before any device changes, so that they never pass for this run's."""
    if (folder / FOLDER / EVIDENCE).is_file():
        backup = _backup_of(folder / FOLDER)
        try:
            backup.parent.mkdir(exist_ok=True)
            (folder / FOLDER).rename(backup)
        except OSError as error:
            raise at(backup, None, f"cannot move the earlier corners here: {error.strerror}.") from None


def _backup_of(folder: Path) -> Path:
    backups = folder.parent / _SUPERSEDED
    return backups / distinct([folder.name], (path.name for path in backups.glob("*")))[0]


def release_device(path: Path, folder: Path, settings_of: SettingsOf) -> Device:
    """Release one device unless its release is up to date. Runs in a worker."""
    try:
        with watched_by(Progress()), Ngspice() as ngspice:
            settings = replace(settings_of(path), output=folder)
            dataset = read_dataset(settings)
            earlier = manifest.read_manifest(folder) if manifest.is_release(folder) else None
            provenance = manifest.provenance(settings, dataset, ngspice.version).items()
            skipped = bool(
                earlier and provenance <= earlier.items() and not manifest.changes(manifest.digests(folder), earlier)
            )
            if not skipped:
                with _backed_up(folder) if earlier and not settings.force else nullcontext():
                    make_release(replace(settings, force=True, no_advice=True), dataset, ngspice)
        stored = read_json(folder / "verification.json", "a verification")
    except FetcardError as error:
        return Device(folder.name, "error", error=str(error).replace(f"{path.parent}{os.sep}", ""))
    points = stored["points"] + stored["dropped"]
    failing = sum(not point["passed"] for point in points)
    dropped = len(stored["dropped"])
    status = "failed" if not stored["passed"] else "partial" if dropped else "passed"
    return Device(folder.name, status, skipped, stored["mean_error"], len(points), failing, dropped=dropped)


@contextmanager
def _backed_up(folder: Path) -> Iterator[None]:
    """Keep a copy of a release that is about to be superseded, so that a rerun loses nothing."""
    copy = _backup_of(folder)
    try:
        shutil.copytree(folder, copy, symlinks=True)
        yield
    except (OSError, FetcardError) as error:
        shutil.rmtree(copy, ignore_errors=True)
        raise (error if isinstance(error, FetcardError) else at(copy, None, f"cannot write it: {error}.")) from None


def _summary(result: Batch) -> dict[str, str | bytes]:
    """Whether a device was skipped is left out, so that a rerun gives the same files."""
    devices = [{key: value for key, value in vars(d).items() if key != "skipped"} for d in result.devices]
    content = {
        "passed": result.passed,
        "yield": result.yield_percent,
        "devices": devices,
        **vars(result.statistics),
    }
    if result.corners:
        content["corners"] = vars(result.corners) | {"verdict": result.corners.verdict}
    spreads = [*result.statistics.spreads, *result.statistics.figures]
    table: list[list[object]] = [[*devices[0], *(spread.name for spread in spreads)]]
    table += [[*device.values(), *(spread.values.get(device["name"]) for spread in spreads)] for device in devices]
    return dict(zip(_SUMMARY, (json_text(content), csv_text(table), batch_report(content)), strict=True))

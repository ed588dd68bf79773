"""One release a device, in parallel on any concurrent.futures executor."""

import multiprocessing
import os
import shutil
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fetcard.core.errors import FetcardError, InputError, at
from fetcard.core.names import distinct, file_stem
from fetcard.core.output import refuse_to_overwrite, write_files
from fetcard.core.progress import Progress, watched_by, watcher
from fetcard.core.tables import csv_text
from fetcard.measure.formats import is_measurement
from fetcard.model.file import json_text, load_model, read_json
from fetcard.options import BY_NAME
from fetcard.options.parsers import as_path, settle_options
from fetcard.pipeline import manifest
from fetcard.pipeline.release import make_release
from fetcard.pipeline.report import batch_report
from fetcard.pipeline.wafer import Statistics, statistics
from fetcard.verification.ngspice.process import Ngspice

_SUMMARY = ("batch.json", "batch.csv", "batch.html")
_SUPERSEDED = ".superseded"


@dataclass(frozen=True)
class Device:
    """``status`` is passed, failed or error. ``skipped`` means that its release was already up to date."""

    name: str
    status: str
    skipped: bool = False
    mean_error: float | None = None
    points: int = 0
    failing: int = 0
    error: str | None = None


@dataclass(frozen=True)
class Batch:
    """The devices of a batch, and their statistics."""

    folder: Path
    devices: list[Device]
    statistics: Statistics

    @property
    def passed(self) -> bool:
        """Whether every device was released and passed."""
        return all(device.status == "passed" for device in self.devices)

    @property
    def yield_percent(self) -> float:
        """The share of all devices that passed."""
        return 100 * sum(device.status == "passed" for device in self.devices) / len(self.devices)


def batch(devices: Any, output: str | Path, executor: Executor | None = None, **options: Any) -> Batch:
    """Release each device (a folder, a file or a project) into a folder of its own under ``output``.

    Without an executor, local processes do the work, so a script must call this under
    ``if __name__ == "__main__":``. Other machines must see the same paths.
    """
    settle_options("batch", [], options)
    folder = as_path(output)
    paths = _devices([as_path(d) for d in ([devices] if isinstance(devices, str | os.PathLike) else devices)], folder)
    names = distinct((file_stem(_name_of(path)) for path in paths), _SUMMARY)
    refuse_to_overwrite([folder, *(folder / name for name in names)], paths)
    _check_folder(folder)
    with Ngspice() as ngspice:  # Without a simulator every device would fail alike.
        assert ngspice.version
    options = {
        name: as_path(value).resolve() if BY_NAME[name].shape == "path" and isinstance(value, str | Path) else value
        for name, value in options.items()
    }
    watcher().stage("devices", len(paths))
    with _or_local(executor, len(paths)) as pool:
        futures = {
            pool.submit(release_device, path.resolve(), folder.resolve() / name, options): name
            for path, name in zip(paths, names, strict=True)
        }
        done = {}
        for future in as_completed(futures):
            name, failure = futures[future], future.exception()
            done[name] = Device(name, "error", error=f"its worker failed: {failure!r}") if failure else future.result()
            watcher().advance()
    results = [done[name] for name in names]
    models = {device.name: load_model(folder / device.name) for device in results if device.status != "error"}
    result = Batch(folder, results, statistics(models, {d.name for d in results if d.status == "passed"}))
    write_files(folder, _summary(result))
    return result


def _name_of(path: Path) -> str:
    generic = path.name.lower() in ("fetcard.toml", "project.toml", "bias.csv")
    return path.resolve().parent.name if generic else path.resolve().name if path.is_dir() else path.stem


def _devices(paths: list[Path], output: Path) -> list[Path]:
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


@contextmanager
def _or_local(executor: Executor | None, jobs: int) -> Iterator[Executor]:
    if executor is not None:
        yield executor
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with local_pool(min(cores, jobs)) as pool:
        yield pool


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Processes on this machine, which end with their parent and drop their queue when interrupted."""
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def release_device(path: Path, folder: Path, options: Mapping[str, Any]) -> Device:
    """Release one device unless its release is up to date. Runs in a worker."""
    try:
        with watched_by(Progress()), Ngspice() as ngspice:
            settings = settle_options("release", path, options, folder)
            dataset = settings.dataset()
            earlier = manifest.read_manifest(folder) if manifest.is_release(folder) else None
            recipe = manifest.recipe(settings, dataset, ngspice.version).items()
            skipped = bool(
                earlier and recipe <= earlier.items() and not manifest.changes(manifest.digests(folder), earlier)
            )
            if not skipped:
                with _kept(folder, earlier and not settings.get("force")):
                    make_release(replace(settings, values=settings.values | {"force": True}), dataset, ngspice)
        stored = read_json(folder / "verification.json", "a verification")
    except FetcardError as error:
        return Device(folder.name, "error", error=str(error).replace(f"{path.parent}{os.sep}", ""))
    points = stored["points"] + stored["dropped"]
    failing = sum(not point["passed"] for point in points)
    return Device(
        folder.name,
        "passed" if stored["passed"] else "failed",
        skipped,
        stored["mean_error"],
        len(points),
        failing,
    )


@contextmanager
def _kept(folder: Path, wanted: object) -> Iterator[None]:
    """Keep a copy of a release that is about to be superseded, so that a rerun loses nothing."""
    if not wanted:
        yield
        return
    shelf = folder.parent / _SUPERSEDED
    copy = shelf / distinct([folder.name], (path.name for path in shelf.glob("*")))[0]
    try:
        shutil.copytree(folder, copy, symlinks=True)
        yield
    except (OSError, FetcardError) as error:
        shutil.rmtree(copy, ignore_errors=True)
        raise (error if isinstance(error, FetcardError) else at(copy, None, f"cannot write it: {error}.")) from None


def _summary(result: Batch) -> dict[str, str]:
    """Whether a device was skipped is left out, so that a rerun gives the same files."""
    devices = [{key: value for key, value in vars(d).items() if key != "skipped"} for d in result.devices]
    content = {
        "passed": result.passed,
        "yield": result.yield_percent,
        "devices": devices,
        **vars(result.statistics),
    }
    spreads = result.statistics.spreads
    table: list[list[object]] = [[*devices[0], *(spread.name for spread in spreads)]]
    table += [[*device.values(), *(spread.values.get(device["name"]) for spread in spreads)] for device in devices]
    return dict(zip(_SUMMARY, (json_text(content), csv_text(table), batch_report(content)), strict=True))

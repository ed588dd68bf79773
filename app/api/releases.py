"""Making, checking and comparing releases."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Unpack

from fetcard.options import options_of
from fetcard.options.keywords import BatchOptions, ReleaseOptions
from fetcard.options.resolve import resolve_settings
from fetcard.options.types import Inputs, PathLike
from fetcard.options.values import as_path, is_path
from fetcard.pipeline.batch import Batch, release_batch
from fetcard.pipeline.check import Check, check_release
from fetcard.pipeline.diff import DEFAULT_TOLERANCE, diff_releases
from fetcard.pipeline.inputs import read_dataset
from fetcard.pipeline.kinds.difference import Difference
from fetcard.pipeline.release import Release, make_release
from fetcard.verification.ngspice.process import Ngspice


def release(inputs: Inputs, output: PathLike | None = None, **options: Unpack[ReleaseOptions]) -> Release:
    """Extract a model, write its cards, verify them in ngspice, and write the report and the manifest.

    Args:
        inputs: The measurements of one device: what ``load`` takes, or what it gave.
        output: The folder of the release, which appears whole or not at all. A project file may give it instead.
        **options: Those of ``extract_model`` and ``export_cards``, and ``drop_failing``, ``no_advice``, ``junit``
            and ``force``. ``limit`` is the largest Luo error, in percent; 3 by default.

    Returns:
        The release. A missed limit raises nothing: everything is written, ``passed`` is false, and
        ``verification.advice`` has the options that were found to pass.

    Raises:
        InputError: The data, the output or an option cannot be used.
        SimulatorError: ngspice is missing, crashed or hung.

    Example:
        >>> result = fetcard.release("measurements", "out", name="dut", limit=1)
        >>> result.passed, (result.folder / "spice" / "dut.lib").is_file()
        (True, True)
    """
    settings = resolve_settings("release", inputs, options, output)
    with Ngspice() as ngspice:
        return make_release(settings, read_dataset(settings), ngspice)


def batch(
    devices: PathLike | Iterable[PathLike],
    output: PathLike,
    executor: Executor | None = None,
    **options: Unpack[BatchOptions],
) -> Batch:
    """Release many devices in parallel, and sum them up. A device whose release is up to date is skipped.

    Args:
        devices: A folder, a file or a project for each device; or one folder that holds a folder for each.
        output: The folder that gets a release for each device, and batch.html, batch.json and batch.csv.
        executor: Any ``concurrent.futures`` executor; its workers must see the same paths. Without one, local
            processes do the work, so a script must call this under ``if __name__ == "__main__":``.
        **options: Those of ``release``, but for ``name`` and ``no_advice``: a batch seeks no advice. ``junit``
            gets a suite for each device. With ``corners``, the release corners/ gets the wafer's typical, slow,
            fast and Monte Carlo cards.

    Returns:
        The outcome of each device and the spread of each element. A bad device does not stop the rest.

    Raises:
        InputError: The output or an option cannot be used.
        SimulatorError: ngspice is missing.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> with ThreadPoolExecutor(1) as executor:
        ...     fetcard.batch(["measurements"], "wafer", executor, topology="classic").yield_percent
        100.0
    """
    settings = resolve_settings("batch", [], options, output)  # A bad option is refused once, not by every device.
    shapes = {name: option.shape for name, option in options_of("batch").items()}
    paths = [
        as_path(device) for device in (devices if isinstance(devices, Iterable) and not is_path(devices) else [devices])
    ]
    # A worker may have another working folder.
    absolute = {
        name: as_path(value).resolve() if shapes[name] == "path" and isinstance(value, str | Path) else value
        for name, value in options.items()
        if name not in ("corners", "junit")
    }
    return release_batch(paths, settings, partial(resolve_settings, "release", options=absolute), executor)


def check(folder: PathLike) -> Check:
    """Verify a release's hashes, and simulate its cards again. Needs no measurements.

    Args:
        folder: The release.

    Returns:
        Every change since the release was made; ``passed`` if there is none.

    Raises:
        InputError: The folder is not a release, or a newer fetcard wrote it.
        SimulatorError: ngspice is missing, crashed or hung.

    Example:
        >>> result = fetcard.release("measurements/vgs-0.30_vds3.s2p", "out")
        >>> fetcard.check(result.folder).passed
        True
    """
    return check_release(as_path(folder))


def diff(old: PathLike, new: PathLike, tolerance: float = DEFAULT_TOLERANCE) -> Difference:
    """Compare two releases or model files. Points are matched by id, or else by bias.

    Args:
        old: The earlier release or model file.
        new: The later one.
        tolerance: The rise of a Luo error, in percentage points, that is no regression.

    Returns:
        The elements and errors that changed; ``passed`` if nothing got worse.

    Raises:
        InputError: Either cannot be read, or the tolerance is negative.

    Example:
        >>> fetcard.extract_model("measurements/vgs-0.30_vds3.s2p", name="a").save("a.json")
        >>> fetcard.extract_model("measurements/vgs-0.30_vds3.s2p", name="b").save("b.json")
        >>> difference = fetcard.diff("a.json", "b.json")
        >>> difference.passed, difference.changes
        (True, ['name: a → b'])
    """
    return diff_releases(as_path(old), as_path(new), tolerance)

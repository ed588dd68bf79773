"""Releasing several sizes of one process as scalable cards."""

from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

from fetcard.options.keywords import FamilyOptions
from fetcard.options.resolve import resolve_settings
from fetcard.options.types import PathLike
from fetcard.options.values import as_path, is_path
from fetcard.pipeline.family import FamilyRelease, release_family
from fetcard.pipeline.inputs import device_paths
from fetcard.verification.ngspice.process import Ngspice


def family(devices: PathLike | Iterable[PathLike], output: PathLike, **options: Unpack[FamilyOptions]) -> FamilyRelease:
    """Fit one circuit and its scaling rules to several sizes, and release cards that take ``fingers`` and ``width``.

    Args:
        devices: A folder, a file or a project for each device; or one folder that holds a folder for each. A size
            comes from the project's ``fingers`` and ``finger-width``, or from a name such as ``4x50um``.
        output: The folder of the release, which appears whole or not at all.
        **options: Those of ``load``, for every device; and ``name``, ``topology``, ``pads``, ``drain_temperature``,
            ``format``, ``plane``, ``templates``, ``model_version``, the limits, ``junit`` and ``force`` as in
            ``release``. They replace what the devices' projects say.

    Returns:
        The release. A missed limit raises nothing: everything is written, and ``passed`` is false.

    Raises:
        InputError: A size is unknown, there are fewer than two, or the data, the output or an option cannot be used.
        SimulatorError: ngspice is missing, crashed or hung.

    Example:
        >>> fetcard.family(["measurements"], "kit")
        Traceback (most recent call last):
        fetcard.core.errors.InputError: measurements: its size is unknown. Name it like 4x50um, or give it a project file with fingers = 4 and finger-width = "50um".
    """  # noqa: E501
    folder = as_path(output)
    settings = resolve_settings("family", [], options, folder)
    listed = devices if isinstance(devices, Iterable) and not is_path(devices) else [devices]
    members = {
        path: resolve_settings("release", _project_in(path), options)
        for path in device_paths([as_path(device) for device in listed], folder)
    }
    with Ngspice() as ngspice:
        return release_family(members, settings, ngspice)


def _project_in(path: Path) -> Path:
    """A folder's only project file stands for it."""
    projects = sorted(path.glob("*.toml")) if path.is_dir() else []
    return projects[0] if len(projects) == 1 else path

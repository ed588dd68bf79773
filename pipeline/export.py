"""Writes a model's cards without verifying them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from fetcard.core.errors import InputError
from fetcard.core.output import refuse_to_overwrite, write_files
from fetcard.core.text import read_bytes
from fetcard.export.header import read_header
from fetcard.export.render import render_cards
from fetcard.model.interpolation import interpolate
from fetcard.model.parameters import Model, Point
from fetcard.pipeline.inputs import read_model
from fetcard.pipeline.manifest import is_release
from fetcard.pipeline.settings import Settings
from fetcard.pipeline.verdicts import rendering, unverified

#: Every bundled format has its signature within this many bytes.
_HEAD_BYTES = 4000


@dataclass(frozen=True)
class Export:
    """The model as it was read, the files that were written, and the points interpolated for them."""

    model: Model
    paths: list[Path]
    interpolated: list[Point]


def export_model(source: Model | Path, settings: Settings) -> Export:
    """Write the cards of every point, or with ``at`` of those biases alone."""
    model, folder = read_model(source), settings.destination()
    if is_release(folder):
        raise InputError(f"{folder} is a release, which adding files would invalidate; export to another folder.")
    if any(limit.band for limit in settings.limit.each):
        raise InputError("--limit: a limit on a band needs the measurement; use release or verify.")
    if settings.noise_limit is not None and not any(point.noise and point.noise.errors for point in model.points):
        raise InputError("--noise-limit has nothing to check: no point of this model was fitted to noise data.")
    chosen, interpolated = model, []
    if settings.at:
        extended, ids = interpolate(model, settings.at)
        chosen = replace(extended, points=[extended.point(name) for name in dict.fromkeys(ids)])
        interpolated = extended.points[len(model.points) :]
    files = render_cards(chosen, rendering(settings, unverified(chosen, settings.all_limits)))
    refuse_to_overwrite([folder / name for name in files], [source] if isinstance(source, Path) else [])
    _replace_cards_only(folder, files)
    return Export(model, write_files(folder, files), interpolated)


def _replace_cards_only(folder: Path, files: Mapping[str, str]) -> None:
    """Cards replace earlier cards, but never a measurement or anything else of the same name."""
    for name, text in files.items():
        path = folder / name
        if not (path.is_file() and read_header(text[:_HEAD_BYTES]).signed):
            continue
        if not read_header(read_bytes(path, _HEAD_BYTES).decode("latin-1")).signed:
            raise InputError(f"{path} is there already and is not a card of fetcard's; export to another folder.")

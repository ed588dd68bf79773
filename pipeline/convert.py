"""Rewrites measurements as plain Touchstone files."""

from dataclasses import replace

from fetcard.core.errors import at, some
from fetcard.core.output import refuse_to_overwrite, write_files
from fetcard.export.render import render_measurements
from fetcard.measure.measurement import Dataset
from fetcard.pipeline.inputs import read_dataset
from fetcard.pipeline.settings import Settings


def convert_measurements(settings: Settings) -> Dataset:
    """Write one .s2p a bias, any .nf, and bias.csv. A file with other content is replaced only with ``force``."""
    folder, dataset = settings.destination(), read_dataset(settings)
    files = render_measurements(dataset)
    refuse_to_overwrite([folder / name for name in files], dataset.files)
    differing = [
        name for name, text in files.items() if (path := folder / name).is_file() and path.read_bytes() != text.encode()
    ]
    if differing and not settings.force:
        raise at(folder, None, f"it already has another {some(differing, 3)}; add --force, or choose another folder.")
    if stale := [name for p in dataset.points if (name := f"{p.id}.nf") not in files and (folder / name).exists()]:
        raise at(folder, None, f"its {some(stale, 3)} would be read as part of these data; choose another folder.")
    write_files(folder, files)
    if lost := [point.id for point in dataset.points if point.noise_figure is not None and point.fixture]:
        notice = f"{some(lost, 3)}: the noise figure was not written, because it belongs to the plane of the probes"
        return replace(dataset, notices=[*dataset.notices, notice])
    return dataset

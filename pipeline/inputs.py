"""Reads what a run starts from: measurements, or a model."""

from pathlib import Path

from fetcard.core.errors import InputError
from fetcard.core.progress import watcher
from fetcard.measure.loading import Preparation, load_dataset
from fetcard.measure.measurement import Dataset
from fetcard.model.file import check_model, load_model
from fetcard.model.parameters import Model
from fetcard.pipeline.settings import Settings


def read_dataset(settings: Settings) -> Dataset:
    """The measurements of a run."""
    watcher().stage("reading")
    preparation = Preparation(
        open=settings.open,
        short=settings.short,
        swap_ports=settings.swap_ports,
        band=settings.band,
        exclude=settings.exclude,
        roles=settings.role,
        port_delay=settings.port_delay,
        temperature=settings.temperature,
    )
    loaded = [item for item in settings.inputs if isinstance(item, Dataset)]
    if not loaded:
        return load_dataset(settings.inputs, preparation)
    # The dummies are tested first, because a skrf.Network cannot be compared with None.
    has_dummy = settings.open is not None or settings.short is not None
    if len(settings.inputs) > 1 or has_dummy or preparation != Preparation(temperature=settings.temperature):
        raise InputError("a loaded dataset stands alone; give other inputs and reading options to load().")
    for kelvin in {point.fixture.temperature for point in loaded[0].points if point.fixture} - {settings.temperature}:
        raise InputError(f"the dataset's noise was de-embedded at {kelvin:g} K; give load() and this one temperature.")
    return loaded[0]


def read_model(model: Model | Path) -> Model:
    """A checked model, from memory or from its file."""
    if not isinstance(model, Model):
        return load_model(model)
    check_model(model)
    return model

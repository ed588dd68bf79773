"""fetcard turns measured FET S-parameters into model cards that ngspice has verified.

The names in ``__all__`` are the public API; everything else may change. They load on first use,
so that importing fetcard, or any layer of it, stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fetcard.core.version import VERSION as __version__

if TYPE_CHECKING:
    from fetcard.api.families import family
    from fetcard.api.releases import batch, check, diff, release
    from fetcard.api.steps import compare, export_cards, extract_model, load, verify
    from fetcard.core.errors import FetcardError, InputError, SimulatorError
    from fetcard.measure.measurement import Dataset, Measurement
    from fetcard.model.file import load_model
    from fetcard.model.parameters import Model, Point
    from fetcard.pipeline.release import Release
    from fetcard.verification.results import Verification

__all__ = [
    "Dataset",
    "FetcardError",
    "InputError",
    "Measurement",
    "Model",
    "Point",
    "Release",
    "SimulatorError",
    "Verification",
    "__version__",
    "batch",
    "check",
    "compare",
    "diff",
    "export_cards",
    "extract_model",
    "family",
    "load",
    "load_model",
    "release",
    "verify",
]  # fmt: skip

_MODULES = {
    "api.steps": ("compare", "export_cards", "extract_model", "load", "verify"),
    "api.releases": ("batch", "check", "diff", "release"),
    "api.families": ("family",),
    "measure.measurement": ("Dataset", "Measurement"),
    "core.errors": ("FetcardError", "InputError", "SimulatorError"),
    "model.file": ("load_model",),
    "model.parameters": ("Model", "Point"),
    "pipeline.release": ("Release",),
    "verification.results": ("Verification",),
}


if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"fetcard.{module}"), name)
        raise AttributeError(f"module 'fetcard' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

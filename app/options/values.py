"""Brings a value from Python or TOML into the form in which the command line would give it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeGuard

import numpy as np

from fetcard.core.errors import InputError
from fetcard.model.parameters import Model
from fetcard.pipeline.option import Option


def as_written(option: Option, value: object) -> object:
    """A flag, a path, a text or a list of texts. A network or a model in place of a path stays as it is."""

    def text(item: object) -> str:
        if isinstance(item, Mapping) and option.name == "at":
            return ",".join(f"{key}={text(each)}" for key, each in item.items())
        if isinstance(item, list | tuple) and option.name in ("band", "exclude", "sweep"):
            return ":".join(map(text, item))
        if isinstance(item, list | tuple) and option.name == "port_delay":
            return ",".join(map(text, item))
        if isinstance(item, bool) or not isinstance(item, str | int | float | np.number):
            raise InputError(f"{item!r} does not fit; write it like {option.example}.")
        return str(item)

    if option.shape == "flag":
        if not isinstance(value, bool):
            raise InputError(f"it must be true or false, not {value!r}.")
        return value
    if option.shape == "path":
        if option.name == "model" and (isinstance(value, Model) or value is False):
            return value
        return value if option.name in ("open", "short") and not is_path(value) else as_path(value)
    if option.shape == "text":
        return text(value)
    if isinstance(value, Mapping) and option.name != "at":
        return [f"{key}={text(item)}" for key, item in value.items()]
    return [text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def is_path(value: object) -> TypeGuard[str | os.PathLike[str]]:
    """Whether a value has the type of a path."""
    return isinstance(value, str | os.PathLike)


def as_path(value: object) -> Path:
    """A path, or a clear error."""
    if not is_path(value) or not os.fspath(value) or "\0" in os.fspath(value):
        raise InputError(f"{value!r} is not a path.")
    return Path(value)

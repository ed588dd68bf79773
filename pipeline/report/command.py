"""The command line that makes a release again."""

import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fetcard.pipeline.settings import Settings


def option_words(options: Mapping[str, Any]) -> list[str]:
    """A manifest's options as the command line takes them: a list is its flag repeated."""
    words = list[str]()
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        for one in value if isinstance(value, list) else [value]:
            words += [flag] if one is True else [f"{flag}={one}"] if one.startswith("-") else [flag, one]
    return words


def release_command(settings: Settings, provenance: Mapping[str, Any]) -> str | None:
    """For the folder that holds the inputs, since a release records no path. None if any came from Python."""
    paths = [item for item in settings.inputs if isinstance(item, Path)]
    if len(paths) < len(settings.inputs) or any("network" in one for one in provenance["inputs"]):
        return None
    alone = len(paths) == 1 and paths[0].is_dir()
    names = ["."] if alone else [f"./{name}" if name.startswith("-") else name for name in _names(paths)]
    return shlex.join(["fetcard", "release", *names, "-o", "again", *option_words(provenance["options"])])


def _names(paths: list[Path]) -> list[str]:
    return [path.name or path.resolve().name for path in paths]

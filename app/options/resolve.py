"""Checks the arguments of one call, and merges them with a project file into Settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fetcard.core.errors import InputError, at, suggestion
from fetcard.core.text import read_text
from fetcard.measure.measurement import Dataset
from fetcard.options import options_of
from fetcard.options.project import line_of, read_project
from fetcard.options.types import Inputs, PathLike
from fetcard.options.values import as_path, as_written, is_path
from fetcard.pipeline.settings import Settings, all_options
from fetcard.verification.gates import GATES


def resolve_settings(
    command: str, inputs: Inputs, options: Mapping[str, object], output: PathLike | None = None
) -> Settings:
    """The settings of a call. An option that is None was not given; one that is given replaces the project's."""
    allowed = list(options_of(command))
    for name in options.keys() - set(allowed):
        raise InputError(f"there is no option {name!r} here. {suggestion(name, allowed)}")
    items = _listed(inputs)
    project = _project_among(items)
    items, stored = read_project(project) if project else (items, {})
    stored_output = stored.pop("output", None)
    flags = {name: value for name, value in options.items() if value is not None}
    parsed = _parsed(stored, project) | _parsed(flags, None)
    kept = {name: parsed[name] for name in allowed if name in parsed and _is_set(parsed[name][0])}
    gates = {gate.option.name: gate.name for gate in GATES if gate.option}
    return Settings(
        inputs=tuple(items),
        project=project,
        output=as_path(output) if output is not None else stored_output if command == "release" else None,
        given={name: written for name, (written, _) in kept.items()},
        from_project=frozenset(kept.keys() - flags.keys()),
        gate_limits={gates[name]: value for name, (_, value) in kept.items() if name in gates},
        **{name: value for name, (_, value) in kept.items() if name not in gates},
    )


def _listed(inputs: Any) -> list[Any]:
    items = [inputs] if is_path(inputs) or isinstance(inputs, Dataset) or hasattr(inputs, "z0") else inputs
    try:
        return [as_path(item) if is_path(item) else item for item in items]
    except TypeError:
        raise InputError(f"an input must be a path or a skrf.Network, not {type(inputs).__name__}.") from None


def _project_among(items: list[Any]) -> Path | None:
    projects = [item for item in items if isinstance(item, Path) and item.suffix.lower() == ".toml"]
    if projects and len(items) > 1:
        raise InputError("a project file stands alone; list the other inputs in it.")
    return projects[0] if projects else None


def _parsed(options: Mapping[str, object], project: Path | None) -> dict[str, tuple[object, Any]]:
    """Each option as written and as parsed. An error names the flag, or the line of the project that they are from."""
    found, declared = {}, all_options()
    for name, value in options.items():
        option = declared[name]
        try:
            written = as_written(option, value)
            found[name] = written, option.parse(written) if option.parse else written
        except InputError as error:
            if project:
                raise at(project, line_of(read_text(project), name), f"{option.key}: {error}") from None
            raise InputError(f"--{option.key}: {error}") from None
    return found


def _is_set(written: object) -> bool:
    """A false flag and an empty list mean the default, and the manifest does not record them."""
    return written is not False and not (isinstance(written, list) and not written)

"""Checks the options of one call, merges them with a project file, and hands each layer its own."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fetcard.core.errors import InputError, at, suggestion
from fetcard.core.text import read_text
from fetcard.core.units import parse_band, parse_quantity
from fetcard.measure.bias_table import parse_role
from fetcard.measure.loading import Preparation, load_dataset
from fetcard.measure.measurement import Dataset
from fetcard.measure.sweep import MOST_FREQUENCIES, TOP_FREQUENCY
from fetcard.model.arrays import Floats
from fetcard.model.fet_topology import fet_topology, parse_topology
from fetcard.model.switch_topology import MOST_GATES, switch_topology
from fetcard.options import BY_NAME, COMMANDS, Option
from fetcard.options.project import line_of, read_project
from fetcard.verification.limits import Limits

_METHODS = ("auto", "dambrine", "white", "lai", "liu", "parker", "luo")


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise InputError(f"{text!r} is not known. {suggestion(text, choices)}")
        return text.lower()

    return parse


def _pairs(texts: list[str], example: str) -> list[tuple[str, str]]:
    if not all("=" in text for text in texts):
        raise InputError(f"write it like {example}.")
    return [(key.strip(), value.strip()) for key, _, value in (text.rpartition("=") for text in texts)]


def _fixed(texts: list[str]) -> dict[str, float]:
    units = {e.name: e.unit for e in (*fet_topology(False).elements, *switch_topology(2).elements)} | {"Rc": "Ω"}
    found = {}
    for name, value in _pairs([part for text in texts for part in re.split(r",(?=\s*[A-Za-z])", text)], "Rg=0.36"):
        if name not in units:
            raise InputError(f"there is no element {name!r}. {suggestion(name, units)}")
        found[name] = parse_quantity(value, units[name])
        if abs(found[name]) > {"F": 1e-6, "H": 1e-4, "s": 1e-4}.get(units[name], 1e12):
            raise InputError(f"{name} = {value} is in SI units; did you leave out a prefix, as in 8p?")
    return found


def _excluded(texts: list[str]) -> tuple[tuple[float, float], ...]:
    def single(text: str) -> tuple[float, float]:
        return (f := parse_quantity(text, "Hz")), f

    return tuple(parse_band(text) if ":" in text else single(text) for text in texts)


def _gates(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,4}", text) or not 1 <= int(text) <= MOST_GATES:
        raise InputError(f"{text!r} is not a whole number from 1 to {MOST_GATES}.")
    return int(text)


def _resistor(text: str) -> float:
    if (ohms := parse_quantity(text, "Ω")) <= 0:
        raise InputError("it must be above zero.")
    return ohms


def _sweep(text: str) -> Floats:
    match = re.fullmatch(r"([^:]+:[^:]+):([^:]+)(:log|:lin)?", text.replace(" ", ""))
    if not match:
        raise InputError("write it like 0.1GHz:40GHz:400, with a number of points or a step such as 100MHz.")
    (low, high), log = parse_band(match[1]), match[3] == ":log"
    step = None if re.fullmatch(r"[0-9]{1,12}", match[2]) else parse_quantity(match[2], "Hz")
    count = int(match[2]) if step is None else math.floor(min((high - low) / max(step, 1e-9), 1e9) + 1e-6) + 1
    if not 2 <= count <= MOST_FREQUENCIES or high > TOP_FREQUENCY or (log and (low == 0 or step)):
        raise InputError(
            f"it needs 2 to {MOST_FREQUENCIES:,} points; a logarithmic one a count and a start above zero."
        )
    f = (np.geomspace if log else np.linspace)(low, high if step is None else low + step * (count - 1), count)
    return np.unique([float(f"{x:.12g}") for x in f])


def _biases(texts: list[str]) -> list[tuple[float, float]]:
    found = []
    for text in texts:
        values = {key.lower(): value for key, value in _pairs(text.split(","), "vgs=-0.35,vds=5")}
        if values.keys() != {"vgs", "vds"}:
            raise InputError("write it like vgs=-0.35,vds=5.")
        found.append((parse_quantity(values["vgs"], "V"), parse_quantity(values["vds"], "V")))
    return found


def _topology(text: str) -> str:
    if text != "switch":
        parse_topology(text)
    return text


def _name(text: str) -> str:
    if not text.strip():
        raise InputError("it cannot be empty.")
    return text


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "band": parse_band,
    "exclude": _excluded,
    "role": lambda texts: {name: parse_role(role) for name, role in _pairs(texts, "a.s2p=pinched")},
    "name": _name,
    "method": _one_of(*_METHODS),
    "topology": _topology,
    "pads": _one_of("auto", "inside", "outside"),
    "fix": _fixed,
    "gates": _gates,
    "gate_resistor": _resistor,
    "format": lambda texts: tuple(name.strip().lower() for text in texts for name in text.split(",")),
    "plane": _one_of("probe", "device"),
    "sweep": _sweep,
    "at": _biases,
    "limit": Limits.parse,
}


def _as_typed(option: Option, value: Any) -> Any:
    """A value from Python or TOML, as it would have been typed on the command line."""

    def text(item: Any) -> str:
        if isinstance(item, Mapping) and option.name == "at":
            return ",".join(f"{key}={text(each)}" for key, each in item.items())
        if isinstance(item, list | tuple) and option.name in ("band", "exclude", "sweep"):
            return ":".join(map(text, item))
        if isinstance(item, bool) or not isinstance(item, str | int | float | np.number):
            raise InputError(f"{item!r} does not fit; write it like {option.example}.")
        return str(item)

    if option.shape == "flag":
        if not isinstance(value, bool):
            raise InputError(f"it must be true or false, not {value!r}.")
        return value
    if option.shape == "path":
        return value if option.name in ("open", "short", "model") and not _is_path(value) else as_path(value)
    if option.shape == "text":
        return text(value)
    if isinstance(value, Mapping) and option.name != "at":
        return [f"{key}={text(item)}" for key, item in value.items()]
    return [text(item) for item in (value if isinstance(value, list | tuple) else [value])]


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def as_path(value: Any) -> Path:
    """A path, or a clear error."""
    if not _is_path(value) or not os.fspath(value) or "\0" in os.fspath(value):
        raise InputError(f"{value!r} is not a path.")
    return Path(value)


@dataclass(frozen=True)
class Settings:
    """The inputs and options of one call. ``typed`` holds the options as text, ``values`` as parsed."""

    inputs: list[Any]
    typed: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    project: Path | None = None
    output: Path | None = None

    def get(self, name: str, default: Any = None) -> Any:
        """An option's parsed value."""
        return self.values.get(name, default)

    @property
    def limits(self) -> Limits:
        """The limits."""
        limits: Limits = self.get("limit", Limits())
        return limits

    def destination(self) -> Path:
        """The output, which this call needs."""
        if self.output is None:
            raise InputError("say where the output goes: -o on the command line, or output in the project file.")
        return self.output

    def dataset(self) -> Dataset:
        """Read the inputs."""
        asked = {
            name: self.values[name]
            for name in ("open", "short", "swap_ports", "band", "exclude")
            if name in self.values
        }
        if any(isinstance(item, Dataset) for item in self.inputs):
            if len(self.inputs) > 1 or asked or "role" in self.values:
                raise InputError("a loaded dataset stands alone; give other inputs and reading options to load().")
            dataset: Dataset = self.inputs[0]
            return dataset
        return load_dataset(self.inputs, Preparation(**asked, roles=self.get("role", {})))


def settle_options(command: str, inputs: Any, options: Mapping[str, Any], output: Any = None) -> Settings:
    """The settings of a call. An option that is None was not given."""
    allowed = [option.name for option in COMMANDS[command]]
    for name in options.keys() - set(allowed):
        raise InputError(f"there is no option {name!r} here. {suggestion(name, allowed)}")
    items = [inputs] if _is_path(inputs) or isinstance(inputs, Dataset) or hasattr(inputs, "z0") else inputs
    try:
        items = [as_path(item) if _is_path(item) else item for item in items]
    except TypeError:
        raise InputError(f"an input must be a path or a skrf.Network, not {type(inputs).__name__}.") from None
    projects = [item for item in items if isinstance(item, Path) and item.suffix.lower() == ".toml"]
    if projects and len(items) > 1:
        raise InputError("a project file stands alone; list the other inputs in it.")
    project = projects[0] if projects else None
    items, stored = read_project(project) if project else (items, {})
    stored_output, typed, values = stored.pop("output", None), {}, {}
    given = {name: value for name, value in options.items() if value is not None}
    for source in (stored, given):
        for name, value in source.items():
            try:
                typed[name] = _as_typed(BY_NAME[name], value)
                values[name] = _PARSERS.get(name, lambda same: same)(typed[name])
            except InputError as error:
                if source is stored and project:
                    raise at(project, line_of(read_text(project), name), f"{BY_NAME[name].key}: {error}") from None
                raise InputError(f"--{BY_NAME[name].key}: {error}") from None
    kept = [name for name in allowed if name in typed and _is_set(typed[name])]
    output = as_path(output) if output is not None else stored_output if command == "release" else None
    return Settings(items, {n: typed[n] for n in kept}, {n: values[n] for n in kept}, project, output)


def _is_set(value: Any) -> bool:
    return value is not False and not (isinstance(value, list) and not value)

"""The model file: JSON, checked against the dataclasses by pydantic."""

import json
import math
import re
from dataclasses import is_dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from fetcard.core.errors import InputError, NewerFormatError, at, suggestion
from fetcard.core.names import FILE_STEM, IDENTIFIER
from fetcard.core.output import write_file
from fetcard.core.text import read_text
from fetcard.model import switch_topology
from fetcard.model.fet_topology import CLASSIC_INTRINSIC
from fetcard.model.parameters import FORMAT, Model, Point, topology_of
from fetcard.model.twoport import S_PARAMETERS


def json_text(value: Any) -> str:
    """JSON with one key a line and each list of numbers on one line, so that diffs stay readable."""

    def write(item: Any, indent: str) -> str:
        item, inner = vars(item) if is_dataclass(item) else item, indent + " "
        if isinstance(item, dict) and item:
            rows = [f"{inner}{json.dumps(key)}: {write(each, inner)}" for key, each in item.items()]
            return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
        if isinstance(item, list | tuple) and item and not isinstance(item[0], int | float):
            return "[\n" + ",\n".join(inner + write(each, inner) for each in item) + f"\n{indent}]"
        return repr(item) if type(item) is float and math.isfinite(item) else json.dumps(item, allow_nan=False)

    return write(value, "") + "\n"


def read_json(path: Path, what: str) -> dict[str, Any]:
    """A JSON object from a file, refused if a newer fetcard wrote it."""

    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise ValueError(f"it holds the number {text}")
        return number

    text = read_text(path)
    try:
        data = json.loads(text, parse_constant=finite, parse_float=finite)
    except json.JSONDecodeError as error:
        raise at(path, error.lineno, f"this is not {what}: broken JSON ({error.msg}).") from None
    except (ValueError, RecursionError) as error:
        raise at(path, None, f"this is not {what}: {error}.") from None
    if not isinstance(data, dict):
        raise at(path, None, f"this is not {what}: it holds no JSON object.")
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        message = f"format {data['format']} is newer than this fetcard reads (format {FORMAT}); upgrade fetcard."
        raise NewerFormatError(f"{path}: {message}")
    return data


def save_model(model: Model, path: Path) -> None:
    """Write a model file."""
    write_file(path, json_text(model))


def load_model(path: str | Path) -> Model:
    """Read a model file, or the one in a release folder."""
    from pydantic import TypeAdapter, ValidationError

    file = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    data = read_json(file, "a model file")
    try:
        model = TypeAdapter(Model).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise at(file, None, f"not a model file: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    try:
        check_model(model)
    except InputError as error:
        raise at(file, None, str(error)) from None
    return model


def model_schema() -> dict[str, Any]:
    """The JSON Schema of the model file."""
    from pydantic import TypeAdapter

    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **TypeAdapter(Model).json_schema()}


def check_model(model: Model) -> None:
    """Refuse a model whose parts do not fit together, as after an edit by hand."""
    if not model.points:
        raise InputError("the model has no points.")
    if not 1 <= model.gates <= switch_topology.MOST_GATES:
        raise InputError(f"gates must be from 1 to {switch_topology.MOST_GATES}.")
    if not all(grid and grid[0] > 0 and all(a < b for a, b in pairwise(grid)) for grid in model.grids):
        raise InputError("each grid must hold rising frequencies above zero.")
    for key, pattern in (("id", FILE_STEM), ("subckt", IDENTIFIER)):
        names = [getattr(point, key) for point in model.points]
        if len({name.lower() for name in names}) < len(names):
            raise InputError(f"two points have the same {key}.")
        for name in names:
            if not re.fullmatch(pattern, name):
                raise InputError(f"the {key} {name!r} cannot be used in a card; it must match {pattern}.")
    for point in model.points:
        _check_point(model, point)


def _check_point(model: Model, point: Point) -> None:
    topology = topology_of(model)
    intrinsic = [name for name in topology.by_name if name not in topology.extrinsic]
    for values, known in ((model.extrinsic, list(topology.extrinsic)), (point.elements, intrinsic)):
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{name!r} is not an element in that place. {suggestion(name, known)}")
            if not abs(value) < 1e15:
                raise InputError(f"{name} is {value}, which no circuit has.")
    values = model.extrinsic | point.elements
    needed = {name for name in CLASSIC_INTRINSIC if name != "tau"}
    if model.device == "switch":
        needed = {"Cds", *(positive := ("Cgs", "Cgd", "Rds", "RG"))}
        if any(values.get(name, 1) <= 0 for name in positive):
            raise InputError(f"point {point.id} needs {', '.join(positive)} above zero.")
    for together in ({"Cgs2", "tgs2"}, {"Cgd2", "tgd2"}, {"Cds2", "tds2"}, {"gdi", "gmi", "tii"}):
        needed |= together if together & values.keys() else set()
    if missing := sorted(needed - values.keys()):
        raise InputError(f"point {point.id} lacks {', '.join(missing)}.")
    if not 0 <= point.grid < len(model.grids):
        raise InputError(f"point {point.id} names a grid that the model does not have.")
    if point.luo and not all("mean" in point.luo.get(name, {}) for name in S_PARAMETERS):
        raise InputError(f"point {point.id} needs a mean Luo error for each S-parameter, or none at all.")

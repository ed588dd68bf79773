"""The model file: JSON, checked against the dataclasses by pydantic."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, get_args

from fetcard.core.errors import InputError, at, suggestion
from fetcard.core.json_files import read_json
from fetcard.core.names import FILE_STEM, IDENTIFIER
from fetcard.model.correction import RATIONAL, Correction
from fetcard.model.devices.switch import MOST_GATES
from fetcard.model.noise.sources import noise_values
from fetcard.model.nonlinear.forms import AnyCore, check_nonlinear
from fetcard.model.parameters import Model, Point, circuit_of, device_of
from fetcard.model.twoport import S_PARAMETERS

#: No element has such a value in SI units, so it is a mistake.
ABSURD_VALUE = 1e15
_FORMS = {form.__name__ for form in get_args(AnyCore)}
_Stored = TypeVar("_Stored")


def load_model(path: str | Path) -> Model:
    """Read a model file.

    Args:
        path: A ``model.json``, or the folder of a release.

    Returns:
        The model, with its element values in SI units.

    Raises:
        InputError: The file is no model file, its parts do not fit together, or a newer fetcard wrote it.

    Example:
        >>> fetcard.extract_model("measurements", name="dut").save("dut.json")
        >>> fetcard.load_model("dut.json").name
        'dut'
    """
    file = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    model = validated(Model, file, "a model file")
    try:
        check_model(model)
    except InputError as error:
        raise at(file, None, str(error)) from None
    return model


def validated(kind: type[_Stored], file: Path, what: str) -> _Stored:
    """A dataclass from its JSON file."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return TypeAdapter(kind).validate_python(read_json(file, what))
    except ValidationError as error:
        # Where a value can be of two classes, each has its errors, under its name. The one with fewer was meant.
        forms = Counter(key for one in error.errors() for key in one["loc"] if key in _FORMS)
        first = min(error.errors(), key=lambda one: sum(forms[key] for key in one["loc"]))
        place = ".".join(str(key) for key in first["loc"] if key not in _FORMS)
        raise at(file, None, f"not {what}: {place}: {first['msg']}.") from None


def model_schema() -> dict[str, Any]:
    """The JSON Schema of the model file."""
    from pydantic import TypeAdapter

    schema = TypeAdapter(Model).json_schema()
    for part in (schema, *schema["$defs"].values()):
        if "description" in part:  # The examples of a docstring are Python, not JSON.
            part["description"] = part["description"].partition("\n\nExample:")[0]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def check_model(model: Model) -> None:
    """Refuse a model whose parts do not fit together, as after an edit by hand."""
    if not model.points:
        raise InputError("the model has no points.")
    if not 1 <= model.gates <= MOST_GATES:
        raise InputError(f"gates must be from 1 to {MOST_GATES}.")
    if not all(grid and grid[0] > 0 and all(a < b for a, b in pairwise(grid)) for grid in model.grids):
        raise InputError("each grid must hold rising frequencies above zero.")
    for key, pattern in (("id", FILE_STEM), ("subckt", IDENTIFIER)):
        names = [getattr(point, key) for point in model.points]
        if len({name.lower() for name in names}) < len(names):
            raise InputError(f"two points have the same {key}.")
        for name in names:
            if not re.fullmatch(pattern, name):
                raise InputError(f"the {key} {name!r} cannot be used in a card; it must match {pattern}.")
    if not 0 < model.temperature < ABSURD_VALUE:
        raise InputError("the temperature must be above 0 K.")
    for point in model.points:
        _check_point(model, point)
    if model.nonlinear:
        if not device_of(model).biased:
            raise InputError("only a FET can have a nonlinear card.")
        check_nonlinear(model.nonlinear)


def _check_point(model: Model, point: Point) -> None:
    device = device_of(model)
    intrinsic = [name for name in device.elements if name not in device.extrinsic]
    for values, known in ((model.extrinsic, list(device.extrinsic)), (point.elements, intrinsic)):
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{name!r} is not an element in that place. {suggestion(name, known)}")
            if not abs(value) < ABSURD_VALUE:
                raise InputError(f"{name} is {value}, which no circuit has.")
    values = model.extrinsic | point.elements
    if any(values.get(name, 1) <= 0 for name in device.positive):
        raise InputError(f"point {point.id} needs {', '.join(device.positive)} above zero.")
    if missing := circuit_of(model).missing(values):
        raise InputError(f"point {point.id} lacks {', '.join(missing)}.")
    if not 0 <= point.grid < len(model.grids):
        raise InputError(f"point {point.id} names a grid that the model does not have.")
    if point.luo and not all("mean" in point.luo.get(name, {}) for name in S_PARAMETERS):
        raise InputError(f"point {point.id} needs a mean Luo error for each S-parameter, or none at all.")
    if point.noise and point.role != "hot":
        raise InputError(f"point {point.id} is passive, so it can have no noise model.")
    if not all(0 <= x < ABSURD_VALUE for x in noise_values(point.noise, model.temperature).values()):
        raise InputError(f"the noise of point {point.id} needs Tg, Td and Ig of zero or more.")
    if point.correction:
        _check_correction(model, point, point.correction)


def _check_correction(model: Model, point: Point, correction: Correction) -> None:
    whose, sections = f"the correction of point {point.id}", correction.sections
    if RATIONAL not in model.topology.split("+"):
        raise InputError(f"{whose} needs a topology with +{RATIONAL}.")
    positive = [correction.corner, *(x for section in sections for x in (section.frequency, section.q))]
    if not all(1 / ABSURD_VALUE < x < ABSURD_VALUE for x in positive):
        raise InputError(f"{whose} needs a corner, frequencies and q above zero, or it would be unstable.")
    rows = [row for section in sections for row in (section.bandpass, section.highpass)]
    if not rows or not all(len(row) == len(S_PARAMETERS) and all(abs(x) < ABSURD_VALUE for x in row) for row in rows):
        raise InputError(f"{whose} needs sections, each with four bandpass and four highpass coefficients.")
    if any(errors.keys() != S_PARAMETERS.keys() for errors in (correction.luo_without, correction.luo_left_out)):
        raise InputError(f"{whose} needs luo_without and luo_left_out for each S-parameter.")

"""Lists the public interface of the installed fetcard, one fact a line.

To freeze the interface of a release, run this from tests/ with that release installed:

    python -m compatibility.interface > fixtures/interface-VERSION/listing.json
"""

import dataclasses
import inspect
import json
import re
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import typer.main

import fetcard
from compatibility.common import (
    CLASSIC,
    FORMATS,
    SWITCH,
    command,
    read_json,
    rendered,
    small_fet,
    small_switch,
    spoiled,
)

#: Mappings whose keys come from the data or the fit: the names of elements, files and devices.
_KEYED_BY_DATA = {"elements", "extrinsic", "uncertainty", "published", "values", "outputs", "shapes"}
_KINDS = {
    "boolean": bool | np.bool_,
    "number": int | float | np.number,
    "text": str,
    "path": Path,
    "list": list | tuple | np.ndarray,
}


def key_paths(value, path=""):
    """Each path into a value, such as `.points[].bias.vgs`, and again with its kind unless it is None."""
    kind = next((name for name, types in _KINDS.items() if isinstance(value, types)), None)
    found = {path, f"{path}: {kind}"} if kind else {path}
    if kind == "list" and not isinstance(value, np.ndarray):
        children = [("[]", item) for item in (value[:1] if all(type(x) is float for x in value) else value)]
    elif isinstance(value, Mapping):
        by_data = path.rpartition(".")[2] in _KEYED_BY_DATA
        children = [(".*" if by_data else f".{key}", item) for key, item in value.items()]
    elif kind is None and type(value).__module__.startswith("fetcard"):
        children = [(f".{name}", getattr(value, name)) for name in dir(value) if not name.startswith("_")]
    else:
        children = []
    for step, child in children:
        found |= {path + step} if callable(child) else key_paths(child, path + step)
    return found - {""}


def _signature(name, function):
    """The position of each argument, and whether it may be left out. Options are exercised in test_options.py."""
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: argument {position} is {parameter.name}"
            if parameter.default is not parameter.empty:
                yield f"{name}: {parameter.name} is optional"


def _constructors(value, path):
    """The signature of each dataclass in a result. A class without a public name goes by the way to it."""
    if isinstance(value, list):
        for item in value:
            yield from _constructors(item, f"{path}[]")
    elif dataclasses.is_dataclass(value):
        path = type(value).__name__ if type(value).__name__ in fetcard.__all__ else path
        yield from _signature(path, type(value))
        for name, method in inspect.getmembers(value, inspect.ismethod):
            if not name.startswith("_"):
                yield from _signature(f"{path}.{name}", method)
        for field in dataclasses.fields(value):
            yield from _constructors(getattr(value, field.name), f"{path}.{field.name}")


def _commands():
    with mock.patch.object(typer.Typer, "__call__", autospec=True) as started:
        command()
    group = typer.main.get_command(started.call_args.args[0])
    for name, each in {"fetcard": group, **group.commands}.items():
        yield name
        for parameter in each.params:
            for flag in parameter.opts if parameter.param_type_name == "option" else []:
                yield f"{name} {flag}{'' if parameter.is_flag else ' VALUE'}"
                if parameter.multiple:
                    yield f"{name} {flag} repeats"


def _releases(folder):
    """A FET with an interpolated and a dropped point, and a switch: between them they fill every key."""
    fet = spoiled(small_fet(), "hot8").write(folder / "fet")
    switch = small_switch().write(folder / "switch")
    options = {"at": "vgs=-0.4,vds=2.5", "drop_failing": True, "model_version": "1", "fix": "Ls=4p", **CLASSIC}
    return [
        (fet, fetcard.release(fet, folder / "fet-release", format=FORMATS, **options)),
        (switch, fetcard.release(switch, folder / "switch-release", format=FORMATS, **SWITCH)),
    ]


def describe(folder):
    """The interface by section, found by running fetcard in an empty folder."""
    found, results = defaultdict(set), defaultdict(list)
    found["names"] = set(fetcard.__all__)
    found["commands"] = set(_commands())
    with rendered() as calls:
        releases = _releases(folder)
    shared = defaultdict(dict)  # Most values go to many templates, and are listed once.
    for template, variables in calls:
        kind = "report" if template.name == "report.html.j2" else "point" if ".point." in template.name else "model"
        shared[kind] |= {(name, id(value)): value for name, value in variables.items()}
    for kind, variables in shared.items():
        for (name, _), value in variables.items():
            found[f"variables of a {kind} template"] |= key_paths(value, f".{name}")

    def printed(name, *arguments):
        found[f"{name} --json"] |= key_paths(json.loads(command(name, *arguments, "--json")))

    for inputs, release in releases:
        for name in ("model.json", "verification.json", "manifest.json"):
            found[name] |= key_paths(read_json(release.folder / name))
        printed("inspect", inputs)
        results["release"].append(release)
        results["load"].append(fetcard.load(inputs))

    (fet, release), (switch, switch_release) = releases
    printed("check", release.folder)
    printed("verify", switch_release.folder / "spice" / "switch.lib", switch)
    printed("compare", fet, "--no-refine")
    results["compare"] = fetcard.compare(fet, no_refine=True)
    results["check"] = [fetcard.check(switch_release.folder)]

    dies = [small_fet(seed).only("pinched", "channel", "hot4").write(folder / f"die{seed}") for seed in (1, 2)]
    with ThreadPoolExecutor(1) as pool:
        results["batch"] = [fetcard.batch(dies, folder / "batch", pool, **CLASSIC)]
    found["batch.json"] = key_paths(read_json(folder / "batch" / "batch.json"))
    pair = folder / "batch" / "die1", folder / "batch" / "die2"
    printed("diff", *pair, "--tolerance", 3)
    results["diff"] = [fetcard.diff(*pair)]

    for name, values in results.items():
        for value in values:
            found[f"result of {name}"] |= key_paths(value)
            found["signatures"] |= set(_constructors(value, f"{name}()"))
    for name in fetcard.__all__:
        if inspect.isfunction(function := getattr(fetcard, name)):
            found["signatures"] |= set(_signature(name, function))
    return found


def lasting(facts):
    """Without what depends on the data: an empty list of sentences is no break, nor is a diagram's layout state."""
    sentences = r"\.(notices|notes|doubts|changes|regressions|unphysical|outliers)\[\]"
    layout = r"^\.diagram\.(?!(top|bottom|x|wires|symbols|dots|pins|shapes)\b)"
    return sorted(fact for fact in facts if not re.search(f"{sentences}|{layout}", fact))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps({name: lasting(facts) for name, facts in sorted(describe(Path(scratch)).items())}, indent=1))

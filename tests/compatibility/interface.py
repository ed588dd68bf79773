"""Lists the public interface of the installed fetcard, one fact a line.

To freeze the interface of a release, run this from tests/ with that release installed:

    python -m compatibility.interface > fixtures/interface-VERSION/listing.json
"""

import dataclasses
import inspect
import json
import re
import tempfile
import typing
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
    STORED_0_2,
    SWITCH,
    command,
    read_json,
    rendered,
    small_fet,
    small_switch,
    spoiled,
)

#: Mappings whose keys come from the data or the fit: the names of elements, files, devices and scaling terms.
_KEYED_BY_DATA = {"elements", "extrinsic", "uncertainty", "published", "values", "outputs", "shapes", "rules", "*"}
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
        elif parameter.kind is parameter.KEYWORD_ONLY:
            yield f"{name}: takes the keyword {parameter.name}"


def _keywords(name, function):
    """The options that a function declares as ``**options: Unpack[...]``."""
    for declared in typing.get_args(typing.get_type_hints(function).get("options")):
        yield from (f"{name}: takes the keyword {keyword}" for keyword in typing.get_type_hints(declared))


def _project_keys(folder):
    """The keys that a new project file offers."""
    command("init", STORED_0_2 / "noise" / "measurements", "-o", folder / "project.toml")
    return re.findall(r"(?m)^(?:# )?([a-z-]+) = ", (folder / "project.toml").read_text(encoding="utf-8"))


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


def _stored_projects(folder):
    """Releases with noise, with a behavioural correction and with a nonlinear card, and the bundled report."""
    templates = folder / "templates"  # In place of the projects' own, which replace the report.
    templates.mkdir()
    (templates / "_unused.j2").touch()
    projects = [STORED_0_2 / name / "project.toml" for name in ("noise", "correction", "nonlinear")]
    return [(path, fetcard.release(path, folder / path.parent.name, templates=templates)) for path in projects]


def _template_kind(name):
    """Templates of one kind get the same variables."""
    if name == "report.html.j2":
        return "report"
    return "nonlinear" if name.startswith("_nonlinear.") else "point" if ".point." in name else "model"


def describe(folder):
    """The interface by section, found by running fetcard in an empty folder."""
    found, results = defaultdict(set), defaultdict(list)
    found["names"] = set(fetcard.__all__)
    found["commands"] = set(_commands())
    found["project keys"] = set(_project_keys(folder))
    with rendered() as calls:
        releases = _releases(folder) + _stored_projects(folder)
    shared = defaultdict(dict)  # Most values go to many templates, and are listed once.
    for template, variables in calls:
        shared[_template_kind(template.name)] |= {(name, id(value)): value for name, value in variables.items()}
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

    (fet, release), (switch, switch_release), (noisy, noisy_release), *_ = releases
    printed("check", release.folder)
    printed("verify", switch_release.folder / "spice" / "switch.lib", switch)
    printed("verify", noisy_release.folder / "spice" / "noisy.lib", noisy)
    printed("compare", fet, "--no-refine")
    results["compare"] = fetcard.compare(fet, no_refine=True)
    results["check"] = [fetcard.check(switch_release.folder)]

    dies = [small_fet(seed).only("pinched", "channel", "hot4").write(folder / f"die{seed}") for seed in (1, 2)]
    wafer = sorted((STORED_0_2 / "batch" / "wafer").iterdir())[:3]  # The fewest that get corners.
    with ThreadPoolExecutor(1) as pool:
        results["batch"].append(fetcard.batch(wafer, folder / "wafer", pool, corners=True, **CLASSIC))
        results["batch"].append(fetcard.batch(dies, folder / "batch", pool, **CLASSIC))
    for name in ("batch", "wafer"):
        found["batch.json"] |= key_paths(read_json(folder / name / "batch.json"))
    found["corners.json"] = key_paths(read_json(folder / "wafer" / "corners" / "corners.json"))
    pair = folder / "batch" / "die1", folder / "batch" / "die2"
    printed("diff", *pair, "--tolerance", 3)
    results["diff"] = [fetcard.diff(*pair)]

    kit = fetcard.family(STORED_0_2 / "family" / "measurements", folder / "kit", **CLASSIC)
    results["family"] = [kit]
    for name in ("family.json", "verification.json", "manifest.json"):
        found[f"{name} of a family"] = key_paths(read_json(kit.folder / name))

    for name, values in results.items():
        for value in values:
            found[f"result of {name}"] |= key_paths(value)
            found["signatures"] |= set(_constructors(value, f"{name}()"))
    for name in fetcard.__all__:
        if inspect.isfunction(function := getattr(fetcard, name)):
            found["signatures"] |= {*_signature(name, function), *_keywords(name, function)}
    return found


def describe_stored_additive(folder):
    """What only a nonlinear card of 0.2.0 has: the parts of its core, and the charges that its templates get."""
    model = fetcard.load_model(STORED_0_2 / "nonlinear" / "release")
    model.save(folder / "model.json")
    with rendered() as calls:
        fetcard.export_cards(model, folder)
    (variables,) = (variables for template, variables in calls if template.name == "_nonlinear.va.j2")
    of_model = key_paths(model.nonlinear, ".model.nonlinear")
    found = {
        "model.json": key_paths(read_json(folder / "model.json")["nonlinear"], ".nonlinear"),
        "result of release": of_model,
        "variables of a report template": of_model,
        "signatures": set(_constructors(model.nonlinear, "Model.nonlinear")),
        "variables of a nonlinear template": key_paths(variables["charges"], ".charges"),
    }
    lasting_names = r"nonlinear\.(polarity|channel|corner|gate_source|gate_drain|linear|vgs|vds|errors)\b"
    return {section: {fact for fact in facts if not re.search(lasting_names, fact)} for section, facts in found.items()}


def lasting(facts):
    """Without what depends on the data: an empty list of sentences is no break, nor is a diagram's layout state."""
    sentences = r"\.(notices|notes|doubts|changes|regressions|unphysical|outliers|assumed)\[\]"
    diagnostics = r"(?<!dropped\[\])\.diagnostics\[\]"  # Only a dropped point is sure to have one.
    layout = r"^\.diagram\.(?!(top|bottom|x|wires|symbols|dots|pins|shapes)\b)"
    return sorted(fact for fact in facts if not re.search(f"{sentences}|{diagnostics}|{layout}", fact))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps({name: lasting(facts) for name, facts in sorted(describe(Path(scratch)).items())}, indent=1))

"""The steps of a release, one function each.

``inputs`` is a path, a ``skrf.Network``, a list of those, a project file, or what ``load`` gave.
Keyword options are the command line's long options with underscores: see docs/commands.md.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError, some
from fetcard.core.output import refuse_to_overwrite, write_file, write_files
from fetcard.core.progress import watcher
from fetcard.extract.device import extract_device
from fetcard.extract.fet.comparison import MethodResult, compare_methods
from fetcard.extract.request import Request
from fetcard.measure.measurement import Dataset
from fetcard.measure.quality import ports_look_swapped
from fetcard.model.file import check_model, load_model
from fetcard.model.interpolation import interpolate
from fetcard.model.parameters import Model
from fetcard.options.parsers import Settings, as_path, settle_options
from fetcard.verification import codes
from fetcard.verification.results import with_notices

if TYPE_CHECKING:
    from fetcard.verification.results import Verification


def load(inputs: Any, **options: Any) -> Dataset:
    """Read measurements, find their biases and roles, and de-embed them."""
    return read(settle_options("load", inputs, options))


def read(settings: Settings) -> Dataset:
    """The dataset of a call."""
    watcher().stage("reading")
    return settings.dataset()


def request_for(settings: Settings, dataset: Dataset) -> Request:
    """The extraction that a call asks for."""
    plain = {
        name: settings.values[name]
        for name in ("method", "topology", "pads", "gates", "gate_resistor")
        if name in settings.values
    }
    name, refine = settings.get("name", dataset.name), not settings.get("no_refine")
    return Request(name, refine=refine, fixed=settings.get("fix", {}), report=watcher().stage, **plain)


def extract_model(inputs: Any, **options: Any) -> Model:
    """Find the equivalent circuit of a FET or a switch. Needs no simulator."""
    settings = settle_options("extract", inputs, options)
    dataset = read(settings)
    return extract_device(dataset, request_for(settings, dataset))


def compare(inputs: Any, **options: Any) -> list[MethodResult]:
    """Run every published method that the measurements allow."""
    settings = settle_options("compare", inputs, options)
    dataset = read(settings)
    return compare_methods(dataset, request_for(settings, dataset))


def as_model(model: Model | str | Path) -> Model:
    """A checked model, from memory or from its file."""
    if not isinstance(model, Model):
        return load_model(as_path(model))
    check_model(model)
    return model


def export_cards(model: Model | str | Path, output: str | Path, **options: Any) -> list[Path]:
    """Write a model's cards, marked as not verified, and return their paths. With ``at``, only those biases."""
    from fetcard.export.render import render_cards
    from fetcard.pipeline.manifest import is_release
    from fetcard.pipeline.verdicts import rendering, unverified

    settings, loaded = settle_options("export", [], options, output), as_model(model)
    folder = settings.destination()
    if is_release(folder):
        raise InputError(f"{folder} is a release, which adding files would invalidate; export to another folder.")
    if any(limit.band for limit in settings.limits.each):
        raise InputError("--limit: a limit on a band needs the measurement; use release or verify.")
    if settings.get("at"):
        loaded, ids = interpolate(loaded, settings.get("at"))
        loaded = replace(loaded, points=[loaded.point(name) for name in dict.fromkeys(ids)])
    files = render_cards(loaded, rendering(settings, unverified(loaded, settings.limits)))
    refuse_to_overwrite([folder / name for name in files], [] if isinstance(model, Model) else [Path(model)])
    _keep_foreign_files(folder, files)
    return write_files(folder, files)


def _keep_foreign_files(folder: Path, files: dict[str, str]) -> None:
    """Cards replace earlier cards, but never a measurement or anything else of the same name."""
    for name, text in files.items():
        if (path := folder / name).is_file() and "written by fetcard" in text[:4000]:
            with path.open("rb") as file:
                if b"written by fetcard" not in file.read(4000):
                    raise InputError(
                        f"{path} is there already and is not a card of fetcard's; export to another folder."
                    )


def verify(card: str | Path, inputs: Any, **options: Any) -> Verification:
    """Simulate any SPICE card in ngspice, or read a Touchstone card, and compare it with measurements."""
    from fetcard.verification.junit import junit_xml
    from fetcard.verification.third_party.verify import Selection, verify_card

    settings, path = settle_options("verify", inputs, options), as_path(card)
    dataset = read(settings)
    if junit := settings.get("junit"):
        refuse_to_overwrite([junit], [path, *dataset.files, *filter(None, [settings.project])])
    beside = path.resolve().parent.parent / "model.json"
    model = settings.get("model", beside if beside.is_file() and beside.with_name("manifest.json").is_file() else None)
    chosen = Selection(settings.get("subckt"), settings.get("pins"), settings.get("section"), model and as_model(model))
    watcher().stage("ngspice", len(dataset.points))
    result = verify_card(path, dataset.points, chosen, settings.limits, watcher().advance)
    notices = [Diagnostic(codes.INPUT_NOTICE, [], text) for text in dataset.notices]
    if ids := ports_look_swapped(dataset.points):
        notices.append(
            Diagnostic(codes.PORTS_SWAPPED, ids, f"there is gain in S12 at {some(ids, 3)}; see --swap-ports")
        )
    result = with_notices(result, notices)
    if junit:
        write_file(junit, junit_xml(path.stem, result))
    return result

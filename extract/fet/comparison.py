"""Every published method on the same data, side by side."""

from dataclasses import dataclass, field, replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.extract import methods
from fetcard.extract.cold import Evidence
from fetcard.extract.fet.extraction import extract_fet
from fetcard.extract.request import Request, check_measurements
from fetcard.extract.solver.weights import Sample
from fetcard.measure.measurement import Dataset
from fetcard.model.parameters import Model, unphysical


@dataclass(frozen=True)
class MethodResult:
    """A method's own values in SI, and the mean Luo error in percent without and with the joint fit.

    A method that cannot run has only ``skipped``, which says what to measure.
    """

    method: str
    skipped: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    unphysical: list[str] = field(default_factory=list)
    pads: str | None = None
    luo: float | None = None
    luo_refined: float | None = None
    notes: list[str] = field(default_factory=list)


def mean_error(model: Model) -> float:
    """The Luo error over all points and all four S-parameters."""
    return float(np.mean([luo["mean"] for point in model.points for luo in point.luo.values()]))


def compare_methods(dataset: Dataset, request: Request) -> list[MethodResult]:
    """Run each method on a FET."""
    check_measurements(dataset.points)
    if dataset.is_switch:
        raise InputError("a switch has only Luo's method, so there is nothing to compare.")
    evidence = Evidence.of([Sample.of(point) for point in dataset.points], request.fixed)
    results = []
    for name, method in methods.PUBLISHED.items():
        if missing := method.missing(evidence):
            results.append(MethodResult(name, f"it needs {missing}"))
            continue
        request.report(name)
        asked = replace(request, method=name, report=lambda stage: None)
        own = extract_fet(dataset, replace(asked, refine=False, topology="auto", pads="auto"))
        negative = [
            *unphysical(own, own.extrinsic),
            *(n for n in ("Cb", "Cc", "Rc") if own.published.get(n, 0) < 0),
        ]
        refined = mean_error(extract_fet(dataset, asked)) if request.refine else None
        estimate = methods.run(method, evidence)
        notes = [*estimate.notes, *(text[0].upper() + text[1:] + "." for text in estimate.warnings)]
        results.append(MethodResult(name, None, own.published, negative, own.pads, mean_error(own), refined, notes))
    if all(result.skipped for result in results):
        raise InputError(f"no published method can run: even Liu's needs {methods.PUBLISHED['liu'].missing(evidence)}.")
    return results

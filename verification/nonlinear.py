"""Verifies the nonlinear card as it lies on disk, at every measured bias."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from fetcard.core.diagnostics import Diagnostic, sentences
from fetcard.core.errors import at
from fetcard.core.units import engineering
from fetcard.export.nonlinear import nonlinear_path, nonlinear_subckt
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import TwoPort
from fetcard.model.nonlinear.card import nonlinear_at, with_probe_access
from fetcard.model.parameters import Model, Plane, Point, circuit_of, grid_of
from fetcard.model.twoport import luo_error, luo_summary
from fetcard.verification import codes
from fetcard.verification.card import read_card
from fetcard.verification.judge import TOLERANCE, model_mismatch
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.biased_bench import simulate_biased
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.nonlinear_results import NonlinearPoint, NonlinearVerification

#: In percent: of each Luo error, and of the error in Id against the largest current.
DEFAULT_LIMIT = 5.0


def verify_nonlinear(
    ngspice: Ngspice | None,
    folder: Path,
    model: Model,
    measured: Mapping[str, Measurement],
    plane: Plane,
    limit: float,
    advance: Callable[[int], None] = lambda done: None,
) -> NonlinearVerification:
    """Bias the card at each point whose voltages are known. With no ngspice, the closed form predicts the result."""
    points = [point for point in model.points if point.bias.voltages and point.leave_one_out is None]
    biases = [(*(point.bias.voltages or (0.0, 0.0)), grid_of(model, point)) for point in points]
    expected, currents = nonlinear_at(model, biases, plane)
    largest = max(abs(point.bias.id or 0.0) for point in points) or float(np.abs(currents).max())
    found = [(s, float(amperes), list[str]()) for s, amperes in zip(expected, currents, strict=True)]
    if ngspice:
        card, subckt = read_card(folder / nonlinear_path(model)), nonlinear_subckt(model)
        if subckt not in card.subcircuits or len(card.subcircuits[subckt].pins) != len(pins := circuit_of(model).pins):
            raise at(card.path, None, f"it must define `.subckt {subckt} g d s`.")
        for k, (vgs, vds, f) in enumerate(biases):
            found[k] = simulate_biased(
                ngspice, card, Job(subckt, ("1", "2", *["ground"] * (len(pins) - 2)), f, (vgs, vds))
            )
            advance(1)
    results = []
    for point, (s, amperes, warnings), closed, closed_amperes in zip(points, found, expected, currents, strict=True):
        distance = max(float(np.abs(s - closed).max()), abs(amperes - closed_amperes) / largest)
        failures = [model_mismatch(point.id, distance)] * (not distance < TOLERANCE)
        failures += [Diagnostic(codes.SIMULATOR_WARNING, [point.id], f"ngspice warns: {w}") for w in warnings[:1]]
        outer = with_probe_access(model, grid_of(model, point), s) if plane == "device" else s
        results.append(_judged(point, outer, amperes, measured.get(point.id), largest, limit, distance, failures))
    left_out = {name: model.nonlinear.errors.get(f"{name}_left_out") for name in ("luo", "id") if model.nonlinear}
    return NonlinearVerification.of(results, limit, left_out)


def _judged(
    point: Point,
    s: TwoPort,
    amperes: float,
    measured: Measurement | None,
    largest: float,
    limit: float,
    distance: float,
    failures: list[Diagnostic],
) -> NonlinearPoint:
    luo = luo_summary(luo_error(s, measured.s)) if measured else {}
    missed = [f"{name} {one['mean']:.3g}% > {limit:g}%" for name, one in luo.items() if not one["mean"] <= limit]
    id_error = None if point.bias.id is None or not measured else 100 * abs(amperes - point.bias.id) / largest
    if id_error is not None and not id_error <= limit:
        missed.append(f"Id is {engineering(amperes, 'A')}, off by {id_error:.3g}% of the largest > {limit:g}%")
    every = [*(Diagnostic(codes.LIMIT_EXCEEDED, [point.id], text) for text in missed), *failures]
    return NonlinearPoint(
        point.id, point.role, not every, luo, amperes, id_error, float(distance), sentences(every), every
    )

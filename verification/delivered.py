"""Verifies the cards of a model as they lie on disk."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import at
from fetcard.export.cards import state_subckt
from fetcard.measure.formats import read_sweeps
from fetcard.measure.measurement import Measurement
from fetcard.model.parameters import Model, Plane, Point, circuit_of, grid_of, state_points
from fetcard.verification import codes
from fetcard.verification.card import Card, read_card
from fetcard.verification.judge import TOLERANCE, Subject, distance_from_model, judge, model_mismatch
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.bench import Job, simulate
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.poles import unstable_poles
from fetcard.verification.results import PointResult, Verification, common_residual, with_failures

NETLISTS = ("lib", "cir", "sp", "spi", "spice", "sub", "ckt", "inc", "mod", "net")
TABLES = ("s2p", "ts", "mdf", "mdif")

#: For each format, the file of each point id, relative to the folder.
CardFiles = Mapping[str, Mapping[str, str]]


def verify_delivered(
    ngspice: Ngspice,
    folder: Path,
    files: CardFiles,
    model: Model,
    measured: Mapping[str, Measurement],
    plane: Plane,
    limits: Limits,
    advance: Callable[[int], None] = lambda done: None,
) -> Verification:
    """Simulate every netlist and read back every table. The Luo errors are those of the format ``spice``."""
    results: dict[str, PointResult] = {}
    for name in sorted(files, key=lambda name: name != "spice"):
        by_file: dict[str, list[Point]] = defaultdict(list)
        for point in model.points:
            by_file[files[name][point.id]].append(point)
        for file, points in by_file.items():
            extension = file.rpartition(".")[2]
            if name == "spice" or (extension in NETLISTS and name != "testbench"):
                card = read_card(folder / file)
                for label, subject, warnings in _simulated(ngspice, card, model, points, plane, name, advance):
                    one = judge(
                        replace(subject, measured=measured.get(subject.id) if label == "spice" else None),
                        limits,
                    )
                    warned = [Diagnostic(codes.SIMULATOR_WARNING, [one.id], f"ngspice warns: {w}") for w in warnings]
                    one = with_failures(one, warned[:1])
                    if label == "spice":
                        results[one.id] = replace(one, checks=one.checks | {"no_warnings": not warnings})
                    else:
                        results[one.id] = _with_format(
                            results[one.id], label, one.card_vs_model or 0.0, one.diagnostics
                        )
            elif extension in TABLES:
                for point, distance in _read_back(folder / file, model, points, plane):
                    failures = [] if distance < TOLERANCE else [model_mismatch(point.id, distance)]
                    results[point.id] = _with_format(results[point.id], name, distance, failures)
    pairs = [
        (one.f, s, one.s) for one in measured.values() if one.id in results and (s := results[one.id].s) is not None
    ]
    return Verification(
        [results[point.id] for point in model.points], str(limits), ngspice.version, common_residual(pairs)
    )


def _with_format(result: PointResult, label: str, distance: float, failures: Sequence[Diagnostic]) -> PointResult:
    """A point's result with what another format, or a state of the two-state card, adds to it."""
    labelled = [
        Diagnostic(
            codes.READ_BACK_MISMATCH if f.code == codes.MODEL_MISMATCH else f.code, f.points, f"{label}: {f.text}"
        )
        for f in failures
    ]
    return with_failures(replace(result, read_back=result.read_back | {label: distance}), labelled)


def _simulated(
    ngspice: Ngspice,
    card: Card,
    model: Model,
    points: Sequence[Point],
    plane: Plane,
    name: str,
    advance: Callable[[int], None],
) -> Iterator[tuple[str, Subject, list[str]]]:
    """Each point's subcircuit; and a switch's two-state subcircuit, in both states."""
    pins = circuit_of(model).pins
    wiring = ("1", "2", *["ground"] * (len(pins) - 2))
    work = [(name, point, Job(point.subckt, wiring, grid_of(model, point))) for point in points]
    states = state_points(model)
    if states and (both := state_subckt(model)) in card.subcircuits:
        for value, point in states.items():
            if point in points:
                work.append(
                    (
                        f"{name} state={value}",
                        point,
                        Job(both, wiring, grid_of(model, point), None, f"state={value}"),
                    )
                )
    for _, _, job in work:
        if job.subckt not in card.subcircuits or len(card.subcircuits[job.subckt].pins) != len(pins):
            raise at(card.path, None, f"it must define `.subckt {job.subckt} {' '.join(pins)}`.")
    found, warnings = simulate(ngspice, card, [job for _, _, job in work], advance)
    for (label, point, job), s, own in zip(work, found, warnings, strict=True):
        poles = unstable_poles(card.subcircuits[job.subckt], wiring, job.f[-1])
        yield (
            label,
            Subject(point.id, point.role, job.f, s, None, model, point, plane, job.subckt, poles),
            own,
        )


def _read_back(path: Path, model: Model, points: Sequence[Point], plane: Plane) -> Iterator[tuple[Point, float]]:
    """How far each sweep of a Touchstone or MDIF card is from the model."""
    sweeps = read_sweeps(path)[2]
    if len(sweeps) != len(points):
        raise at(path, None, f"it holds {len(sweeps)} sweeps where {len(points)} belong.")
    for point, sweep in zip(points, sweeps, strict=True):
        if sweep.kind != "S" or not np.all(np.asarray(sweep.z0) == 50):
            raise at(path, None, "a card must hold S-parameters at 50 Ω.")
        yield point, distance_from_model(model, point, sweep.f, sweep.matrix, plane)

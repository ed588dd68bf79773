"""Verifies the cards of a model as they lie on disk."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import at
from fetcard.core.parallel import BIASES, in_parallel, in_turn
from fetcard.export.cards import state_subckt
from fetcard.measure.bias_sources import from_variables
from fetcard.measure.formats import read_sweeps
from fetcard.measure.measurement import Measurement
from fetcard.measure.sweep import Sweep
from fetcard.model.arrays import TwoPort
from fetcard.model.bias import Bias, paired_biases
from fetcard.model.parameters import Model, Plane, Point, circuit_of, grid_of, responses, state_points
from fetcard.verification import codes
from fetcard.verification.card import Card, read_card
from fetcard.verification.judge import TOLERANCE, Subject, distance_from_model, judge, model_mismatch
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.bench import Job, simulate
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.noise.judge import judge_noise, noise_notices, with_noise
from fetcard.verification.noise.subject import CardNoise, NoNoise, netlist_noise, noise_frequencies, table_noise
from fetcard.verification.poles import unstable_poles
from fetcard.verification.results import PointResult, Verification, common_residual, with_failures, with_notices

NETLISTS = ("lib", "cir", "sp", "spi", "spice", "sub", "ckt", "inc", "mod", "net")
TABLES = ("s2p", "ts", "mdf", "mdif")

#: For each format, the file of each point id, relative to the folder.
CardFiles = Mapping[str, Mapping[str, str]]


class _Run(NamedTuple):
    """What ngspice gave for one subcircuit. The label is its format, with the state of a two-state card."""

    label: str
    point: Point
    job: Job
    s: TwoPort
    warnings: list[str]
    poles: list[complex] | None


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
    notices: list[Diagnostic] = []
    grids = [grid_of(model, point) for point in model.points]
    expected = dict(zip((p.id for p in model.points), responses(model, model.points, grids, plane), strict=True))

    def add_noise(label: str, subject: Subject, noise: CardNoise | NoNoise) -> None:
        found, result = judge_noise(subject, noise, limits), results[subject.id]
        notices.extend(_labelled(label, found.notices))
        if label == "spice":
            results[subject.id] = with_noise(result, found)
            return
        distances = result.noise_read_back | ({label: found.distance} if found.distance else {})
        results[subject.id] = with_failures(
            replace(result, noise_read_back=distances), _labelled(label, found.failures)
        )

    def add_netlist(name: str, path: Path, points: list[Point]) -> None:
        card = read_card(path)
        runs = _simulated(ngspice, card, model, points, name, advance)
        judged = in_parallel(lambda run: judge(subject_of(run), limits), runs, BIASES)
        for run, result in zip(runs, judged, strict=True):
            subject = subject_of(run)
            results[subject.id] = _with_netlist(results.get(subject.id), run.label, result, run.warnings)
            if (f := noise_frequencies(subject.point, subject.measured, subject.f)) is not None:
                add_noise(run.label, subject, netlist_noise(ngspice, card, run.job, f))

    def subject_of(run: _Run) -> Subject:
        point, own = run.point, measured.get(run.point.id) if run.label == "spice" else None
        return Subject(
            point.id,
            point.role,
            run.job.f,
            run.s,
            own,
            model,
            point,
            plane,
            run.job.subckt,
            run.poles,
            closed_form=expected[point.id],
        )

    def add_table(name: str, point: Point, sweep: Sweep) -> None:
        distance = distance_from_model(model, point, sweep.f, sweep.matrix, plane, expected[point.id])
        failures = [] if distance < TOLERANCE else [model_mismatch(point.id, distance)]
        results[point.id] = _with_format(results[point.id], name, distance, failures)
        if point.noise:
            subject = Subject(point.id, point.role, sweep.f, sweep.matrix, None, model, point, plane)
            add_noise(name, subject, table_noise(sweep.f, sweep.matrix, sweep.noise))

    contents: dict[tuple[str, Path], list[Point]] = defaultdict(list)
    for name in sorted(files, key=lambda name: name != "spice"):
        for point in model.points:
            contents[name, folder / files[name][point.id]].append(point)
    tables = {key: points for key, points in contents.items() if key[0] != "spice" and key[1].suffix[1:] in TABLES}
    # The tables are read while ngspice runs.
    with in_turn(lambda key: _read_back(key[1], tables[key]), tables, BIASES) as read:
        for (name, path), points in contents.items():
            if (name, path) in tables:
                for point, sweep in zip(points, next(read), strict=True):
                    add_table(name, point, sweep)
            elif name == "spice" or (path.suffix[1:] in NETLISTS and name != "testbench"):
                add_netlist(name, path, points)
    pairs = [
        (one.f, s, one.s) for one in measured.values() if one.id in results and (s := results[one.id].s) is not None
    ]
    ordered = [results[point.id] for point in model.points]
    verification = Verification(ordered, str(limits), ngspice.version, common_residual(pairs))
    return with_notices(verification, noise_notices(notices))


def _labelled(label: str, diagnostics: Sequence[Diagnostic]) -> list[Diagnostic]:
    """Findings on any format but ``spice`` name it."""
    return [d if label == "spice" else replace(d, text=f"{label}: {d.text}") for d in diagnostics]


def _with_netlist(earlier: PointResult | None, label: str, one: PointResult, warnings: Sequence[str]) -> PointResult:
    """A point's result with one more netlist. The first is that of the format ``spice``."""
    warned = [Diagnostic(codes.SIMULATOR_WARNING, [one.id], f"ngspice warns: {text}") for text in warnings]
    one = with_failures(one, warned[:1])
    if earlier is None:
        return replace(one, checks=one.checks | {"no_warnings": not warnings})
    return _with_format(earlier, label, one.card_vs_model or 0.0, one.diagnostics)


def _with_format(result: PointResult, label: str, distance: float, failures: Sequence[Diagnostic]) -> PointResult:
    """A point's result with what another format, or a state of the two-state card, adds to it."""
    recoded = [replace(f, code=codes.READ_BACK_MISMATCH) if f.code == codes.MODEL_MISMATCH else f for f in failures]
    return with_failures(replace(result, read_back=result.read_back | {label: distance}), _labelled(label, recoded))


def _simulated(
    ngspice: Ngspice,
    card: Card,
    model: Model,
    points: Sequence[Point],
    name: str,
    advance: Callable[[int], None],
) -> list[_Run]:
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
    jobs = [job for _, _, job in work]

    def poles_of(job: Job) -> list[complex] | None:
        return unstable_poles(card, job)

    with in_turn(poles_of, jobs, BIASES) as poles:  # They are found while ngspice runs.
        found, warnings = simulate(ngspice, card, jobs, advance)
        return [_Run(*what, s, own, p) for what, s, own, p in zip(work, found, warnings, poles, strict=True)]


def _read_back(path: Path, points: Sequence[Point]) -> list[Sweep]:
    """The sweep of each point in a Touchstone or MDIF card: by its bias if the blocks state theirs, or else in turn."""
    sweeps = read_sweeps(path)[2]
    if len(sweeps) != len(points):
        raise at(path, None, f"it holds {len(sweeps)} sweeps where {len(points)} belong.")
    stated = [Bias(**from_variables(sweep.variables)) for sweep in sweeps]
    paired = [sweeps[k] for k in paired_biases([point.bias for point in points], stated) if k is not None]
    if len(paired) == len(points):
        sweeps = paired
    if any(sweep.kind != "S" or not np.all(np.asarray(sweep.z0) == 50) for sweep in sweeps):
        raise at(path, None, "a card must hold S-parameters at 50 Ω.")
    return sweeps

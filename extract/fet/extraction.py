"""From a FET's measurements to its model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.core.progress import watcher
from fetcard.core.version import FORMAT
from fetcard.extract import methods
from fetcard.extract.cold_fet import ColdFetData, Trace
from fetcard.extract.diagnostics import with_diagnostics
from fetcard.extract.fet.cards import as_cards, finished_cards
from fetcard.extract.fet.diagnostics import on_fet
from fetcard.extract.fet.first_fit import first_fits
from fetcard.extract.fet.fit import Fit, Values
from fetcard.extract.fet.joint_fit import joint_fit
from fetcard.extract.fet.search_space import SearchSpace, search_space
from fetcard.extract.fet.seed import SEED_FREQUENCIES, seeded
from fetcard.extract.fet.select import Selection, select
from fetcard.extract.fet.uncertainty import Sigmas, fet_sigmas
from fetcard.extract.intrinsics import against_frequency, constant_values, intrinsic_y
from fetcard.extract.methods import direct, parker
from fetcard.extract.methods.base import Estimate, Method
from fetcard.extract.request import Request, blank_points, check_fixed, scored
from fetcard.extract.solver.effort import PRECISE
from fetcard.extract.solver.weights import FitPoint
from fetcard.measure.measurement import Dataset
from fetcard.model.bias import COLD_ROLES
from fetcard.model.devices.fet import FET
from fetcard.model.parameters import Model

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Seed:
    """A published method's answer, why that method was taken, and the data that it worked on."""

    method: Method
    estimate: Estimate
    reason: str
    cold: ColdFetData


@dataclass(frozen=True)
class Result:
    """The values of the cards, their sigmas, and why they have this circuit."""

    fit: Fit
    extrinsic: Values
    intrinsics: list[Values]
    sigmas: Sigmas
    reason: str


def extract_fet(dataset: Dataset, request: Request) -> Model:
    """The model of a FET."""
    if request.gates or request.gate_resistor:
        raise InputError("--gates and --gate-resistor are for a switch; give its files the roles on and off.")
    check_fixed(request.fixed, FET.elements, "Rc")
    points = [FitPoint.of(point) for point in dataset.points]
    seed, result = (_refined if request.refine else _unrefined)(points, request)
    model = scored(_model(dataset, request, points, seed, result), dataset.points)
    return with_diagnostics(model, dataset, on_fet(model, points, seed.estimate, result.fit.converged))


def _refined(points: Sequence[FitPoint], request: Request) -> tuple[Seed, Result]:
    """The five stages: seed, select, joint fit, cards, uncertainty."""
    watcher().stage("seed")
    seed = _seed(points, request)
    watcher().stage("select")
    selections = _selections(points, seed, search_space(request, seed.method, seed.estimate))
    watcher().stage("joint fit")
    fits = [(joint_fit(points, one.fit, seed.cold), one) for one in selections]
    joint, selection = min(fits, key=lambda pair: pair[0].worst_errors().mean()) if len(fits) > 1 else fits[0]
    watcher().stage("cards")
    cards = finished_cards(joint)
    watcher().stage("uncertainty")
    sigmas = fet_sigmas(joint, cards, selection)
    return seed, Result(cards, cards.extrinsic, _intrinsics(cards), sigmas, selection.reason)


def _seed(points: Sequence[FitPoint], request: Request) -> Seed:
    cold = ColdFetData.of(points, request.fixed)
    method, why = methods.choose(request.method, cold)
    try:
        estimate = methods.run(method, cold)
    except InputError as error:
        if request.method != "auto" or method is direct.METHOD:
            raise
        method, estimate, why = direct.METHOD, methods.run(direct.METHOD, cold), f"On these data {error}"
    log.info("method %s: %s", method.name, why)
    log.debug("its extrinsics: %s", ", ".join(f"{name} {x:.4g}" for name, x in estimate.extrinsic.items()))
    return Seed(method, estimate, why, cold)


def _selections(points: Sequence[FitPoint], seed: Seed, space: SearchSpace) -> list[Selection]:
    """The chosen circuit. With no search, which could move them, both sides of the pads go on to the joint fit."""
    starts = direct.guesses(seed.cold)
    if seed.method is not direct.METHOD:  # With an open channel the method is seldom far off.
        starts = [seed.estimate.extrinsic, *starts[: 1 if seed.cold.conducting else 3]]
    fits = first_fits(points, seed.cold, space.topologies, starts)
    if not space.candidates:
        return [Selection(fit) for fit in fits]
    method_fits = []
    if own := seed.method.features & set(space.candidates):
        topology = replace(space.topologies[0], features=space.topologies[0].features | own)
        for one in (seeded(fits[0].points, topology, start, fits[0].omega) for start in starts):
            method_fits.append(replace(fits[0], topology=topology, shared=fits[0].shared | one.shared, local=one.local))
    return [select(fits[0], seed.cold, space.candidates, method_fits)]


def _unrefined(points: Sequence[FitPoint], request: Request) -> tuple[Seed, Result]:
    """Hot points by exact inversion. No method says what a cold point's card is, so those are fitted."""
    watcher().stage("seed")
    seed = _seed(points, request)
    if seed.method is direct.METHOD:
        raise InputError(
            f"--no-refine gives a published method's own answer. {seed.reason} Measure one, or drop --no-refine."
        )
    topology = search_space(request, seed.method, seed.estimate).topologies[0]
    fit = seeded(points, topology, seed.estimate.extrinsic, seed.cold.omega)
    cold = fit.rows(*COLD_ROLES)
    fit = as_cards(fit.with_rows(cold, fit.only(cold).with_intrinsics_solved(PRECISE).local))
    intrinsics = _intrinsics(fit)
    for k in fit.rows("hot"):
        trace = Trace.of(points[k])
        y = intrinsic_y(trace.f, trace.s, fit.extrinsic, topology.pads)
        found = constant_values(trace.f, against_frequency(trace.f, y, topology.features))
        intrinsics[k] = {name: topology.fixed.get(name, found[name]) for name in intrinsics[k]}
    sigmas = Sigmas({name: 0.0 for name in fit.extrinsic if name in request.fixed}, [{} for _ in points])
    extrinsic = fit.extrinsic | seed.estimate.extrinsic
    return seed, Result(fit, extrinsic, intrinsics, sigmas, "The method's own circuit, not refined.")


def _intrinsics(fit: Fit) -> list[Values]:
    """The intrinsics of each point. Whatever its circuit lacks is zero."""
    names = [name for name in fit.topology.names if name not in FET.extrinsic]
    absent = {name: fit.topology.fixed.get(name, 0.0) if name == "tau" else 0.0 for name in names}
    return [absent | {name: x for name, x in row.items() if name not in FET.extrinsic} for row in fit.values()]


def _model(dataset: Dataset, request: Request, points: Sequence[FitPoint], seed: Seed, result: Result) -> Model:
    blank, grids = blank_points(request.name, dataset.points)
    topology, estimate = result.fit.topology, seed.estimate
    return Model(
        format=FORMAT,
        name=request.name,
        topology=FET.topology_name(topology.features),
        method=seed.method.name,
        extrinsic=result.extrinsic,
        uncertainty={name: result.sigmas.extrinsic.get(name) for name in result.extrinsic},
        points=[
            replace(
                point,
                elements=values,
                uncertainty={name: sigma.get(name) for name in values},
                traces=_traces(one, result.fit),
                derived=parker.common_gate(values) if "Xds" in values else {},
            )
            for point, values, sigma, one in zip(blank, result.intrinsics, result.sigmas.points, points, strict=True)
        ],
        grids=grids,
        pads=topology.pads,
        refined=request.refine,
        reference_plane=dataset.reference_plane,
        fixed=dict(request.fixed),
        reasons={"method": " ".join([seed.reason, *estimate.notes]), "topology": result.reason},
        published={} if seed.method is direct.METHOD else estimate.extrinsic | estimate.others,
        plots=estimate.plots,
    )


def _traces(point: FitPoint, fit: Fit) -> dict[str, list[float]]:
    """A hot point's intrinsics against frequency, for the report."""
    if point.measurement.role != "hot":
        return {}
    few = point.decimated(SEED_FREQUENCIES)
    y = intrinsic_y(few.f, few.s, fit.extrinsic, fit.topology.pads)
    traces = {"f": few.f, **against_frequency(few.f, y, fit.topology.features - {"extended"})}
    table = np.nan_to_num(np.array(list(traces.values())), posinf=0, neginf=0).tolist()
    return {name: [float(f"{x:.4g}") for x in row] for name, row in zip(traces, table, strict=True)}

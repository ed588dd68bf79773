"""From a FET's measurements to its model: a published method, the choice of circuit, the joint fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.extract import diagnostics as remarks
from fetcard.extract import methods
from fetcard.extract.cold import Evidence, Trace
from fetcard.extract.fet import joint_fit as refine
from fetcard.extract.fet.fit import Circuit, Fit, Values
from fetcard.extract.fet.select import Choice, first_fit, search
from fetcard.extract.fet.stability import stabilised
from fetcard.extract.fet.uncertainty import Sigmas, fet_sigmas
from fetcard.extract.intrinsics import against_frequency, constant_values, intrinsic_y
from fetcard.extract.methods import direct, parker
from fetcard.extract.methods.base import Estimate, Method
from fetcard.extract.request import Request, blank_points, check_fixed, scored
from fetcard.extract.solver.weights import Sample
from fetcard.measure.measurement import Dataset
from fetcard.model.bias import COLD_ROLES
from fetcard.model.fet_topology import (
    EXTRINSIC,
    FEATURES,
    element_names,
    fet_topology,
    parse_topology,
    topology_name,
)
from fetcard.model.parameters import FORMAT, Model

#: The features whose elements follow from the Y-parameters without a fit.
_INVERTIBLE = frozenset({"extended", "transcapacitance"})
_TRACE_FREQUENCIES = 24


def extract_fet(dataset: Dataset, request: Request) -> Model:
    """The model of a FET."""
    if request.gates or request.gate_resistor:
        raise InputError("--gates and --gate-resistor are for a switch; give its files the roles on and off.")
    check_fixed(request.fixed, fet_topology(False), "Rc")
    request.report("cold-FET extrinsics")
    samples = [Sample.of(point) for point in dataset.points]
    evidence = Evidence.of(samples, request.fixed)
    method, estimate, why = _estimate(request, evidence)
    circuits, moves = _circuits(request, method, estimate)
    if request.refine:
        fit, sigmas, reason = _refined(samples, evidence, circuits, moves, method, estimate, request)
        extrinsic, elements = fit.extrinsic, _elements(fit)
    else:
        fit, elements = _unrefined(samples, evidence, circuits[0], estimate)
        extrinsic, reason = fit.extrinsic | estimate.extrinsic, "The method's own circuit, not refined."
        sigmas = Sigmas({name: 0.0 for name in extrinsic if name in request.fixed}, [{} for _ in samples])
    points, grids = blank_points(request.name, dataset.points)
    common_gate = "transcapacitance" in fit.circuit.features
    model = Model(
        format=FORMAT,
        name=request.name,
        topology=topology_name(fit.circuit.features),
        method=method.name,
        extrinsic=extrinsic,
        uncertainty={name: sigmas.extrinsic.get(name) for name in extrinsic},
        points=[
            replace(
                point,
                elements=values,
                uncertainty={name: sigma.get(name) for name in values},
                traces=_traces(sample, fit),
                derived=parker.common_gate(values) if common_gate else {},
            )
            for point, values, sigma, sample in zip(points, elements, sigmas.points, samples, strict=True)
        ],
        grids=grids,
        pads="outside" if fit.circuit.pads_outside else "inside",
        refined=request.refine,
        reference_plane=dataset.reference_plane,
        fixed=dict(request.fixed),
        reasons={"method": " ".join([why, *estimate.notes]), "topology": reason},
        published={} if method is direct.METHOD else estimate.extrinsic | estimate.others,
        plots=estimate.plots,
    )
    model = scored(model, dataset.points)
    return replace(model, notices=[*dataset.notices, *remarks.on_fet(model, samples, estimate, fit.converged)])


def _estimate(request: Request, evidence: Evidence) -> tuple[Method, Estimate, str]:
    method, why = methods.choose(request.method, evidence)
    try:
        estimate = methods.run(method, evidence)
    except InputError as error:
        if request.method != "auto" or method is direct.METHOD:
            raise
        method, estimate, why = direct.METHOD, methods.run(direct.METHOD, evidence), f"On these data {error}"
    if method is direct.METHOD and not request.refine:
        raise InputError(f"--no-refine gives a published method's own answer. {why} Measure one, or drop --no-refine.")
    return method, estimate, why


def _circuits(request: Request, method: Method, estimate: Estimate) -> tuple[list[Circuit], list[str]]:
    """The circuits to start from, and the features that a search may add."""
    features, auto = parse_topology(request.topology)
    features |= {name for name, added in FEATURES.items() if request.fixed.keys() & set(added)}
    if not request.refine:
        features |= method.features if auto else method.features & {"cpgd"}
    elif auto and request.method != "auto":
        features |= method.features
    if "tau" in request.fixed and "transcapacitance" in features:
        raise InputError("--fix: a circuit with the transcapacitance Xds has no tau.")
    if "inner" in features and request.pads == "inside":
        raise InputError("inner capacitances need the pads outside the leads; drop --pads inside.")
    if not request.refine and (beyond := features - _INVERTIBLE - method.features):
        raise InputError(f"only the joint fit can find {', '.join(sorted(beyond))}; drop --no-refine.")
    if not request.refine and request.pads not in (
        "auto",
        own := "outside" if estimate.pads_outside else "inside",
    ):
        raise InputError(f"the method {method.name} has its pads {own}; drop --pads or --no-refine.")
    if "inner" in features or request.pads != "auto":
        sides = [request.pads != "inside"]
    else:
        sides = [estimate.pads_outside, not estimate.pads_outside]
    barred = {
        "asymmetric",
        "inner" if request.pads == "inside" else "",
        "transcapacitance" if "tau" in request.fixed else "",
    }
    moves = [name for name in FEATURES if auto and name not in features | barred]
    return [Circuit(features, outside, request.fixed) for outside in sides], moves


def _refined(
    samples: Sequence[Sample],
    evidence: Evidence,
    circuits: Sequence[Circuit],
    moves: Sequence[str],
    method: Method,
    estimate: Estimate,
    request: Request,
) -> tuple[Fit, Sigmas, str]:
    request.report("choice of circuit")
    guesses = direct.guesses(evidence)
    starts = guesses if method is direct.METHOD else [estimate.extrinsic, *guesses[: 1 if evidence.conducting else 3]]
    (panel, *runners_up), rows = first_fit(samples, evidence, circuits, starts)
    if not np.isfinite(panel.cost):
        raise InputError("no FET circuit can be fitted to these data; look at them with fetcard inspect.")
    suggested = []
    if own := method.features & set(moves):
        circuit = replace(circuits[0], features=circuits[0].features | own)
        fresh = (Fit.start(panel.samples, circuit, start, panel.omega) for start in starts)
        suggested = [
            replace(panel, circuit=circuit, shared=panel.shared | one.shared, local=one.local) for one in fresh
        ]
    choice = search(panel, rows, evidence, moves, len(circuits) > 1, suggested)
    request.report("joint fit")
    # With no search, which could move them later, the side of the pads is settled on all the data.
    choices = [choice, *(Choice(other, rows, "", []) for other in runners_up if not moves)]
    fits = [(refine.joint_fit(samples, one, evidence), one) for one in choices]
    joint, choice = min(fits, key=lambda pair: refine.worst_errors(pair[0]).mean()) if len(fits) > 1 else fits[0]
    request.report("cards and uncertainty")
    fit = stabilised(refine.finish(refine.as_cards(joint)))
    return fit, fet_sigmas(joint, fit, choice), choice.reason if moves else "It was asked for."


def _unrefined(
    samples: Sequence[Sample], evidence: Evidence, circuit: Circuit, estimate: Estimate
) -> tuple[Fit, list[Values]]:
    """Hot points by exact inversion. No method says what a cold point's card is, so those are fitted."""
    fit = Fit.start(samples, circuit, estimate.extrinsic, evidence.omega)
    if cold := fit.rows(*COLD_ROLES):
        fit = fit.with_rows(cold, fit.only(cold).solved(1e-6, 60, hold_shared=True).local)
    fit = refine.as_cards(fit)
    elements = _elements(fit)
    for k in fit.rows("hot"):
        trace = Trace.of(samples[k])
        y = intrinsic_y(trace.f, trace.s, fit.extrinsic, circuit.pads_outside)
        found = constant_values(trace.f, against_frequency(trace.f, y, circuit.features))
        elements[k] = {name: circuit.fixed.get(name, found[name]) for name in elements[k]}
    return fit, elements


def _elements(fit: Fit) -> list[Values]:
    """The intrinsics of each point. Whatever its circuit lacks is zero."""
    problem, state = fit.problem()
    names = [name for name in element_names(fit.circuit.features) if name not in EXTRINSIC]
    absent = {name: fit.circuit.fixed.get(name, 0.0) if name == "tau" else 0.0 for name in names}
    rows = (problem.values(state, row) for row in range(len(fit.samples)))
    return [absent | {name: value for name, value in row.items() if name not in EXTRINSIC} for row in rows]


def _traces(sample: Sample, fit: Fit) -> dict[str, list[float]]:
    """A hot point's intrinsics against frequency, for the report."""
    if sample.point.role != "hot":
        return {}
    thin = sample.thinned(_TRACE_FREQUENCIES)
    y = intrinsic_y(thin.f, thin.s, fit.extrinsic, fit.circuit.pads_outside)
    traces = {"f": thin.f, **against_frequency(thin.f, y, fit.circuit.features - {"extended"})}
    table = np.nan_to_num(np.array(list(traces.values())), posinf=0, neginf=0).tolist()
    return {name: [float(f"{x:.4g}") for x in row] for name, row in zip(traces, table, strict=True)}

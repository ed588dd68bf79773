"""From a switch's structures to its model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError, some
from fetcard.core.progress import watcher
from fetcard.core.version import FORMAT
from fetcard.extract.cold_fet import Trace
from fetcard.extract.diagnostics import on_points, with_diagnostics
from fetcard.extract.methods import luo
from fetcard.extract.methods.luo import SwitchState, Values
from fetcard.extract.request import Request, blank_points, check_fixed, scored
from fetcard.extract.solver.covariance import stated
from fetcard.extract.solver.weights import FitPoint
from fetcard.extract.switch.diagnostics import on_structures, on_switch
from fetcard.extract.switch.joint_fit import Structure, refine, switch_parameter
from fetcard.measure.measurement import Dataset
from fetcard.measure.plausibility import lab_mistakes
from fetcard.model.bias import SWITCH_STATE, Bias, paired_biases
from fetcard.model.blocks.switch import CHANNEL_CONDUCTANCE, off_capacitance
from fetcard.model.devices.switch import SWITCH, switch_circuit
from fetcard.model.parameters import Model, Plot

Follows = dict[str, str | float]
#: A capacitance counts as determined if three sigmas are within 5% of it.
CAPACITANCE_SIGMA = 0.05 / 3
#: Luo's value, in ohms.
_USUAL_GATE_RESISTOR = 20e3
#: The fit cannot move a resistor off zero, so Rd and Rs start at this share of Ron, and Rgs and Rgd at these ohms.
_CONTACT_SHARE, _GATE_SIDE_OHMS = 0.1, 0.5
#: Below this frequency, an |S21| under the first number is a switch that is off, and over the second one that is on.
_ROLE_FREQUENCY, _SURELY_OFF, _SURELY_ON = 1e9, 0.2, 0.8
_ROLES = (*SWITCH.roles, *SWITCH.structures)


def extract_switch(dataset: Dataset, request: Request) -> Model:
    """The model of a series switch, with a point for each on and off measurement."""
    gates, notices = request.gates or 1, list[Diagnostic]()
    fixed = _held(request)
    watcher().stage("Luo's steps")
    traces = [Trace.of(FitPoint.of(point)) for point in dataset.points]
    states, opened = (
        _states(traces, notices),
        next((t for t in traces if t.measurement.role == "open"), None),
    )
    omega = max(trace.w[-1] for trace in traces)
    with np.errstate(all="ignore"):
        start, plots = _luo(states, opened, gates, fixed, request.refine)
    if not all(map(math.isfinite, start.values())):
        raise InputError("Luo's steps give no finite answer on these data; check the roles of the files.")
    outer, inner = _parameters(states, opened, gates, fixed)
    structures = _structures(states, opened, gates, outer, inner)
    watcher().stage("joint fit")
    values, sigmas = refine(structures, start, omega) if request.refine else (start, {})

    def named(follows: Follows, unknown: Sequence[str]) -> tuple[Values, dict[str, float | None]]:
        found = {name: values.get(p, 0.0) if isinstance(p, str) else p for name, p in follows.items()}
        spread = {
            name: 0.0 if not isinstance(p, str) else None if name in unknown else _stated(p, found[name], sigmas, omega)
            for name, p in follows.items()
        }
        if "gds" in found:
            gds, sigma = max(found.pop("gds"), CHANNEL_CONDUCTANCE.quantity.lower), spread.pop("gds")
            found["Rds"], spread["Rds"] = (
                1 / gds,
                sigma / gds**2 if sigma is not None and sigma < gds / 2 else None,
            )
        order = [name for name in (SWITCH.intrinsic if "Rds" in found else SWITCH.extrinsic) if name in found]
        return {name: found[name] for name in order}, {name: spread[name] for name in order}

    alone = not any(state.common_gate for state in states)
    extrinsic, uncertainty = named(outer, ("Rd", "Rs", "Ld", "Ls") * alone + SWITCH.pads * (opened is None))
    measurements = [state.switch.measurement for state in states]
    points, grids = blank_points(request.name, measurements)
    for k, state in enumerate(states):
        unknown = ["Cds", "Cgg"] * (state.on or (opened is None and not dataset.deembedded))
        unknown += [] if state.common_gate else ["Cgs", "Cgd", "Cds", "Cgg", "Rgs", "Rgd", *["gds"] * state.on]
        elements, spread = named(inner[k], unknown)
        if not request.refine:  # The ladder cannot do without these two, so a negative one cannot be left out.
            _refuse_negative(elements)
        derived = {"Ron": extrinsic["Rd"] + extrinsic["Rs"] + elements["Rds"]} if state.on else {}
        derived = derived or {"Coff": off_capacitance({n: max(x, 0.0) for n, x in elements.items()}, gates)}
        points[k] = replace(points[k], elements=elements, uncertainty=spread, derived=derived)
    figures = {name: x for point in reversed(points) for name, x in point.derived.items()}
    figures |= {"RonCoff": figures["Ron"] * figures["Coff"]} if len(figures) == 2 else {}
    model = Model(
        format=FORMAT,
        name=request.name,
        topology="switch",
        method="luo",
        extrinsic=extrinsic,
        uncertainty=uncertainty,
        points=points,
        grids=grids,
        device="switch",
        pads="outside",
        gates=gates,
        refined=request.refine,
        reference_plane=dataset.reference_plane,
        fixed=fixed,
        reasons={
            "method": "The roles are those of a switch.",
            "topology": f"A series switch of {gates} gate(s).",
        },
        published={_label(name, states): x for name, x in start.items()},
        figures=figures | {"Ld+Ls": extrinsic["Ld"] + extrinsic["Ls"]},
        plots=plots,
        temperature=request.temperature,
    )
    model = scored(model, measurements)
    notices += [*on_points([trace.fit_point for trace in traces]), *on_structures(structures, values)]
    notices += on_switch(model, request.gates, opened is not None or dataset.deembedded, not alone)
    return with_diagnostics(model, dataset, lab_mistakes(dataset), notices)


def _held(request: Request) -> Values:
    if request.drain_temperature is not None:
        raise InputError("a switch is passive, so all its noise follows from --temperature; drop --drain-temperature.")
    if request.method not in ("auto", "luo") or request.topology not in ("auto", "switch") or request.pads == "inside":
        raise InputError("a switch has one method and one topology; drop --method, --topology and --pads.")
    fixed = dict(request.fixed) | ({"RG": request.gate_resistor} if request.gate_resistor else {})
    check_fixed(fixed, SWITCH.elements)
    if any(fixed.get(name, 1) <= 0 for name in SWITCH.positive):
        raise InputError("--fix: RG, Rds, Cgs and Cgd of a switch must be above zero.")
    return fixed


def _states(traces: Sequence[Trace], notices: list[Diagnostic]) -> list[SwitchState]:
    """The on states, most open first, then the off states, deepest first; each with its common-gate partner."""
    if others := [t.measurement.id for t in traces if t.measurement.role not in (*_ROLES, "open")]:
        raise InputError(f"beside a switch's files, {some(others)} need a role too: {', '.join(_ROLES)} or open.")
    states = []
    for role, sign in (("on", -1), ("off", 1)):
        own, spare = ([t for t in traces if t.measurement.role == name] for name in (role, f"common_gate_{role}"))
        own.sort(key=lambda t: sign * (t.measurement.bias.vgs or 0.0))
        for trace, partner in zip(own, _common_gate_partners(own, spare), strict=True):
            through = abs(trace.s[0, 1, 0])
            if trace.f[0] < _ROLE_FREQUENCY and (through < _SURELY_OFF if role == "on" else through > _SURELY_ON):
                raise InputError(f"{trace.measurement.source} has the role {role} but does not measure so; check it.")
            states.append(SwitchState(trace, partner))
            spare = [t for t in spare if t is not partner]
        for name in (trace.measurement.id for trace in spare):
            notices.append(
                Diagnostic("unused_point", [name], f"{name} was not used: no {role} measurement has its Vgs")
            )
    if not states:
        raise InputError("a switch needs a measurement with the role on or off, beside its test structures.")
    return states


def _common_gate_partners(traces: Sequence[Trace], structures: Sequence[Trace]) -> list[Trace | None]:
    """For each trace, the common-gate structure at its Vgs; failing that, a spare one if either's Vgs is unknown."""
    biases, offered = ([Bias(t.measurement.bias.vgs, 0.0) for t in side] for side in (traces, structures))
    columns = paired_biases(biases, offered, SWITCH_STATE)
    for row, bias in enumerate(biases):
        if columns[row] is None:
            spare = (k for k, other in enumerate(offered) if k not in columns and None in (bias.vgs, other.vgs))
            columns[row] = next(spare, None)
    return [None if column is None else structures[column] for column in columns]


def _luo(
    states: Sequence[SwitchState], opened: Trace | None, gates: int, fixed: Values, refining: bool
) -> tuple[Values, list[Plot]]:
    """The paper's steps, in its order. Names end in @ and the number of their state."""
    plots: list[Plot] = []
    if opened:
        found, plot = luo.pads(opened)
        plots.append(plot)
    else:
        found = luo.pads_without_open(states[-1])
    found = {"Rd": 0.0, "Rs": 0.0, "Ld": 0.0, "Ls": 0.0, "RG": _USUAL_GATE_RESISTOR} | found
    found |= {name: x for name, x in fixed.items() if name in SWITCH.extrinsic}
    pads, own = {name: x for name, x in found.items() if name in SWITCH.pads}, [Values() for _ in states]
    on = [k for k, state in enumerate(states) if state.on]
    for _ in range(3):  # The series elements and the channel each need the other.
        paths = [luo.series_path(states[k], pads, own[k] and own[k] | {"RG": found["RG"]}, gates) for k in on]
        if paths:  # The paper never parts Rd and Rs from Rds. The fit can, given a start away from zero.
            found |= paths[0][1] | dict.fromkeys(("Rd", "Rs"), _CONTACT_SHARE * paths[0][0] * refining)
            found |= {name: x for name, x in fixed.items() if name in SWITCH.extrinsic}
        access = {name: max(x, 0.0) for name, x in found.items()}
        offs = [luo.off_state(state, access, gates) for state in states[len(on) :]]
        deepest = offs[0][0] if offs else {"Cgs": 1e-13, "Cds": 0.0, "Cgg": 0.0}
        own = [luo.on_state(states[k], access, paths[k][0], deepest) for k in on] + [values for values, _ in offs]
    for k, values in enumerate(own):
        found |= {
            f"{name}@{k}": x for name, x in (values | dict.fromkeys(("Rgs", "Rgd"), _GATE_SIDE_OHMS * refining)).items()
        }
    return found, plots + [path[2] for path in paths[:1]] + (offs[0][1] if offs else [])


def _parameters(
    states: Sequence[SwitchState], opened: Trace | None, gates: int, fixed: Values
) -> tuple[Follows, list[Follows]]:
    """What each extrinsic, and each intrinsic of each state, follows."""
    outer: Follows = {
        name: fixed.get(name, name) for name in SWITCH.extrinsic if opened or name != "Cdsp" or name in fixed
    }
    deepest = next((k for k, state in enumerate(states) if not state.on), None)
    inner = []
    for k, state in enumerate(states):
        own: Follows = {name: f"{name}@{k}" for name in ("Cgs", "Cgd", "Cds", "Cgg", "gds", "Rgs", "Rgd")} | {"Rm": 0.0}
        if state.on:
            own |= {name: 0.0 if deepest is None else f"{name}@{deepest}" for name in ("Cds", "Cgg")}
        own |= {"Cgg": 0.0} if gates == 1 else {}
        own |= {name: x for name, x in fixed.items() if name in own}
        inner.append(own | ({"gds": 1 / fixed["Rds"]} if "Rds" in fixed else {}))
    return outer, inner


def _structures(
    states: Sequence[SwitchState], opened: Trace | None, gates: int, outer: Follows, inner: Sequence[Follows]
) -> list[Structure]:
    found = (
        [Structure(opened.fit_point, switch_circuit(gates, "open"), {n: outer[n] for n in SWITCH.pads})]
        if opened
        else []
    )
    for state, own in zip(states, inner, strict=True):
        found.append(Structure(state.switch.fit_point, switch_circuit(gates), outer | own))
        if state.common_gate:
            found.append(Structure(state.common_gate.fit_point, switch_circuit(gates, "common_gate"), outer | own))
    return found


def _stated(name: str, value: float, sigmas: Mapping[str, float], omega: float) -> float | None:
    sigma = sigmas.get(name, math.inf)
    if name.startswith(("Cg", "Cds@")) and sigma > CAPACITANCE_SIGMA * value:
        return None
    return stated(value, sigma, switch_parameter(name, omega))


def _refuse_negative(elements: Values) -> None:
    if negative := [name for name in ("Cgs", "Cgd") if elements[name] <= 0]:
        raise InputError(
            f"Luo's steps give a negative {' and '.join(negative)}, and no card can be made; drop --no-refine."
        )


def _label(name: str, states: Sequence[SwitchState]) -> str:
    element, _, index = name.partition("@")
    return f"{element} ({states[int(index)].switch.measurement.id})" if index else element

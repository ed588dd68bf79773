"""The values of the linearised core at some biases, and their derivatives by the unknowns.

The model's own equations are differenced, so no formula is written twice. That is quick because many trials go through
them as one array, and because a step or a charge term depends only on its own few unknowns: all can be moved at once.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fetcard.extract.nonlinear.unknowns import Groups, Unknowns
from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.equations import (
    ChannelLaw,
    ChannelVoltages,
    WithSlopes,
    capacitances,
    channel_values,
    charge_terms,
    functions_at,
    steps_at,
    weighted_sums,
)
from fetcard.model.nonlinear.parameters import CHARGES, FUNCTIONS, NonlinearCore

#: The change in an unknown. The slopes within the equations are differences too, and good to 1e-10.
_STEP = 1e-5
_CHARGE_GROUPS = ("angle", "width", "centre", "farads", "mirror_farads")

Values = dict[str, Floats]


class Biases(NamedTuple):
    """vgs and vds inside the linear model's resistances, and the channel's current."""

    vgs: Floats
    vds: Floats
    amperes: Floats


class Derivatives(NamedTuple):
    """Those of some values by one group of unknowns, shaped (bias, value, unknown)."""

    group: str
    names: list[str]
    table: Floats


def intrinsic(core: NonlinearCore, biases: Biases) -> tuple[Floats, Floats]:
    """vgs and vds inside the card's further access resistances too."""
    source, drain = (biases.amperes * core.access[name] for name in ("Rs", "Rd"))
    return biases.vgs - source, biases.vds - source - drain


def channel_at(core: NonlinearCore, biases: Biases) -> Values:
    """The core's constants, its further ``Rs`` and ``Rd``, and its values at each bias but for the capacitances."""
    at = ChannelVoltages.of(core.channel, *intrinsic(core, biases))
    return _with_constants(core, at, functions_at(core, at), biases)


def values_at(core: NonlinearCore, biases: Biases) -> Values:
    """All its values."""
    return channel_at(core, biases) | capacitances(core, *intrinsic(core, biases))


def _with_constants(
    core: NonlinearCore,
    at: ChannelVoltages,
    functions: Mapping[str, WithSlopes],
    biases: Biases,
    law: ChannelLaw | None = None,
) -> Values:
    """``law`` may be given where it is known already."""
    constants, watts = {name: np.asarray(x) for name, x in (core.linear | core.access).items()}, biases.amperes * at.vds
    return constants | channel_values(
        core, at, functions, watts, law or ChannelLaw.of(core, at, functions["trap_gate"][0], watts)
    )


def derivatives_at(
    unknowns: Unknowns, groups: Groups, core: NonlinearCore, biases: Biases
) -> tuple[Values, list[Derivatives]]:
    """The values of the core that some unknowns make, and their derivatives by every group."""
    count = len(biases.vgs)
    vgs, vds = intrinsic(core, biases)
    at = ChannelVoltages.of(core.channel, vgs, vds)
    steps = {kind: steps_at(own, at) for kind, own in core.steps.items()}
    functions = {n: x for kind in steps for n, x in weighted_sums(core.steps[kind].weights, steps[kind]).items()}
    law = ChannelLaw.of(core, at, functions["trap_gate"][0], biases.amperes * vds)
    values = _with_constants(core, at, functions, biases, law) | capacitances(core, vgs, vds)

    def differences(trials: Values) -> tuple[list[str], Floats]:
        """Of the values that the trials changed. The others have no axis of trials."""
        names = [name for name, trial in trials.items() if trial.ndim == 2]
        changes = [np.broadcast_to(trials[name] - values[name], (len(trials[name]), count)) for name in names]
        return names, np.transpose(changes, (2, 0, 1)) / _STEP

    found = []
    for name in ("law", "heating", "constants", "rounding", "access"):
        trial = unknowns.core({**groups, name: (groups[name] + _STEP * np.eye(len(groups[name])))[:, None, :]})
        if name in ("rounding", "access"):  # They move the voltages at which all is worked out.
            trials = values_at(trial, biases)
        else:
            trials = _with_constants(trial, at, functions, biases, law if name == "constants" else None)
        found.append(Derivatives(name, *differences(trials)))
    for kind, names in FUNCTIONS.items():
        # The value and the two slopes of each function in turn, as trials.
        moves = _STEP * np.eye(3 * len(names)).reshape(len(names), 3, -1, 1)
        moved = {name: functions[name][:, None] + move for name, move in zip(names, moves, strict=True)}
        trials = _with_constants(core, at, functions | moved, biases, None if "trap_gate" in names else law)
        changed, table = differences(trials)
        found += _by_steps(unknowns, groups, kind, at, steps[kind], changed, table.reshape(count, -1, len(names), 3))
    return values, [*found, *(one for kind in CHARGES for one in by_charges(unknowns, groups, kind, vgs, vds))]


def _by_steps(
    unknowns: Unknowns,
    groups: Groups,
    kind: str,
    at: ChannelVoltages,
    steps: WithSlopes,
    names: list[str],
    by_function: Floats,
) -> Iterator[Derivatives]:
    """``by_function`` is shaped (bias, value, function, the function itself or a slope)."""
    basis = np.concatenate([np.broadcast_to([[[1.0]], [[0.0]], [[0.0]]], (*steps.shape[:2], 1)), steps], axis=-1)
    for k, function in enumerate(FUNCTIONS[kind]):
        rows = np.flatnonzero(by_function[:, :, k].any(axis=(0, 2)))
        table = by_function[:, rows, k] @ basis.swapaxes(0, 1) * unknowns.unit_of(function)
        yield Derivatives(function, [names[row] for row in rows], table)
    weights = np.array(list(unknowns.steps(kind, groups).weights.values()))[:, 1:]
    by_step = np.moveaxis(by_function, -1, 0) @ weights
    for name in (f"{kind} gate", f"{kind} drain", f"{kind} offset"):
        change = steps_at(unknowns.steps(kind, {**groups, name: groups[name] + _STEP}), at) - steps
        yield Derivatives(name, names, (by_step * change[:, :, None]).sum(axis=0) / _STEP)


def by_charges(unknowns: Unknowns, groups: Groups, kind: str, vgs: Floats, vds: Floats) -> list[Derivatives]:
    """The derivatives of the capacitances of a pair of charges, at some intrinsic voltages."""
    names, terms = list(CHARGES[kind][:3]), charge_terms(unknowns.charges(kind, groups), vgs, vds)
    found = [
        Derivatives(f"{kind} constant", names, np.broadcast_to(unknowns.scales.farads * np.eye(3), (len(vgs), 3, 3)))
    ]
    for name in (f"{kind} {group}" for group in _CHARGE_GROUPS):
        change = charge_terms(unknowns.charges(kind, {**groups, name: groups[name] + _STEP}), vgs, vds) - terms
        found.append(Derivatives(name, names, change.swapaxes(0, 1) / _STEP))
    return found


def jacobian(unknowns: Unknowns, derivatives: list[Derivatives], name: str, rows: slice) -> Floats:
    """The derivatives of one value at some of the biases, shaped (bias, unknown)."""
    whole = np.zeros((len(derivatives[0].table[rows]), unknowns.size))
    for group, names, table in derivatives:
        if name in names:
            whole[:, unknowns.place[group]] = table[rows, names.index(name)]
    return whole

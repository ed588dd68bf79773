"""The closed form of a two-port: a core inside shells of series and shunt branches.

Each branch adds a rank-one term to the Z or Y matrix of its shell. The derivative of S by any
element is then the outer product of two port states, one of the circuit and one of its adjoint
(Tellegen's theorem), so the whole Jacobian costs little more than one evaluation.

Matrices here are shaped (2, 2, bias, frequency), which keeps the inner loops long and contiguous.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fetcard.model.arrays import Complexes, Floats, TwoPort, Value
from fetcard.model.twoport import Z0, inverse, s_to_y, y_to_s

#: How much of each port's voltage (shunt) or current (series) a branch sees.
Tap = tuple[Value, Value]
PORT1: Tap = (1, 0)
PORT2: Tap = (0, 1)
COMMON: Tap = (1, 1)
ACROSS: Tap = (1, -1)

Values = Mapping[str, Value]


class Branch(NamedTuple):
    """An admittance or impedance, and its derivative by each element in it."""

    tap: Tap
    value: Value
    partials: dict[str, Value]
    control: Tap | None = None  # Where a controlled source senses; otherwise the same as tap.


class Shell(NamedTuple):
    """Branches that all lie in series with the ports, or all in shunt."""

    series: bool
    branches: list[Branch]


#: Gives the shells, the core first, from jω and the element values.
Circuit = Callable[[Value, Values], list[Shell]]


def series_rc(tap: Tap, jw: Value, v: Values, r: str, c: str, g: str = "") -> Branch:
    """The admittance of R and C in series, with a conductance across both."""
    lag = 1 / (1 + jw * (v[r] * v[c])) if r in v else 1.0
    y = jw * v[c] * lag
    return Branch(tap, y + v.get(g, 0.0), {c: jw * lag * lag, r: -y * y, g: 1.0})


def series_rl(tap: Tap, jw: Value, v: Values, r: str, ind: str) -> Branch:
    """The impedance of R and L in series."""
    return Branch(tap, v.get(r, 0.0) + jw * v.get(ind, 0.0), {r: 1.0, ind: jw})


def _seen(tap: Tap, state: Complexes) -> Complexes:
    """What a branch sees of a port state, for each excitation."""
    if tap is PORT1 or tap is PORT2:
        return np.asarray(state[0 if tap is PORT1 else 1])
    if tap is COMMON or tap is ACROSS:
        return np.asarray(state[0] + state[1] if tap is COMMON else state[0] - state[1])
    return np.asarray(tap[0] * state[0] + tap[1] * state[1])


def _add(target: Complexes, shell: Shell, source: Complexes, sign: int) -> None:
    """target += sign · (the shell's matrix) · source."""
    # Branches in parallel are summed first, which is cheaper than carrying each through.
    summed: dict[tuple[int, int], tuple[Tap, Tap, Value]] = {}
    for tap, value, _, control in shell.branches:
        key = id(tap), id(control or tap)
        summed[key] = tap, control or tap, summed[key][2] + value if key in summed else value
    for tap, control, value in summed.values():
        flow = (value if sign > 0 else -value) * _seen(control, source)
        for port, share in enumerate(tap):
            if not isinstance(share, int):
                target[port] += share * flow
            elif share:
                (np.add if share > 0 else np.subtract)(target[port], flow, out=target[port])


def scattering(shells: Sequence[Shell], biases: int, frequencies: int) -> Complexes:
    """S-parameters, found by carrying two independent port states from the core outwards."""
    v = np.zeros((2, 2, biases, frequencies), complex)
    i = np.zeros_like(v)
    start = i if shells[0].series else v
    start[0, 0] = start[1, 1] = 1
    for shell in shells:
        _add(v, shell, i, 1) if shell.series else _add(i, shell, v, 1)
    i *= Z0
    a, b = v + i, v - i
    a *= 1 / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])
    v[:, 0] = b[:, 0] * a[1, 1] - b[:, 1] * a[1, 0]
    v[:, 1] = b[:, 1] * a[0, 0] - b[:, 0] * a[0, 1]
    return v


def sensitivities(shells: Sequence[Shell], s: Complexes, weight: Value = 1.0) -> Iterator[tuple[Branch, Complexes]]:
    """Each branch with weight · dS/d(its value). Only the core may be non-reciprocal."""
    # The circuit and its adjoint side by side, under unit incident waves.
    both, eyes = np.concatenate([s, s.swapaxes(0, 1)], axis=1), np.tile(np.eye(2), 2)[:, :, None, None]
    v, i = (eyes + both) * complex(0.5), (eyes - both) * complex(0.5 / Z0)
    in_series, in_shunt = weight * complex(2 * Z0), weight * complex(-2 * Z0)
    for shell in reversed(shells):
        state, known = i if shell.series else v, dict[tuple[int, int], Complexes]()
        for branch in shell.branches:
            if (key := (id(branch.tap), id(branch.control or branch.tap))) not in known:
                seen = _seen(branch.tap, state)
                sensed = _seen(branch.control, state) if branch.control else seen
                known[key] = seen[2:, None] * sensed[None, :2]
                known[key] *= in_series if shell.series else in_shunt
            yield branch, known[key]
        if shell is not shells[0]:
            _add(v, shell, i, -1) if shell.series else _add(i, shell, v, -1)


def evaluate(circuit: Circuit, f: Floats, values: Mapping[str, float]) -> TwoPort:
    """S-parameters of one parameter set, shaped (frequency, 2, 2)."""
    s = scattering(circuit(2j * np.pi * f[None, :], values), 1, len(f))
    return np.ascontiguousarray(s[:, :, 0].transpose(2, 0, 1))


def _shift(y: TwoPort, shell: Shell, sign: int) -> TwoPort:
    matrix = np.zeros((2, 2, 1, y.shape[-3]), complex)
    _add(matrix, shell, np.eye(2, dtype=complex)[:, :, None, None], sign)
    term = matrix[:, :, 0].transpose(2, 0, 1)
    return inverse(inverse(y) + term) if shell.series else y + term


def peel(s: TwoPort, shells: Sequence[Shell]) -> TwoPort:
    """The Y-parameters that are left inside these shells."""
    y = s_to_y(s)
    for shell in reversed(shells):
        y = _shift(y, shell, -1)
    return y


def wrap(y: TwoPort, shells: Sequence[Shell]) -> TwoPort:
    """The S-parameters of these Y-parameters inside the shells."""
    for shell in shells:
        y = _shift(y, shell, 1)
    return y_to_s(y)

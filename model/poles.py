"""The natural frequencies of a netlist between 50 Ω terminations.

An AC sweep looks the same whether a pole is stable or not, but a transient run does not.
"""

from collections.abc import Collection, Sequence

import numpy as np

from fetcard.model.parts import Part
from fetcard.model.twoport import Z0

#: Poles further out than this many times the band cannot be told from rounding.
REACH = 1e3


def right_half_poles(
    parts: Sequence[Part], ports: Collection[str], grounded: Collection[str], top_frequency: float
) -> list[complex] | None:
    """The unstable poles, in Hz. None if the circuit has no solution."""
    if (poles := natural_frequencies(parts, ports, grounded, top_frequency)) is None:
        return None
    return [pole for pole in poles if pole.real > 1e-6 * max(abs(pole), top_frequency)]


def natural_frequencies(
    parts: Sequence[Part], ports: Collection[str], grounded: Collection[str], top_frequency: float
) -> list[complex] | None:
    """The poles in Hz, one of each pair, of parts of kind R, L, C, G and E. None if the circuit has no solution."""
    parts = [*parts, *(Part("load", "R", (port, "0"), Z0) for port in ports)]
    ground = {"0", *grounded}
    nodes = [node for node in dict.fromkeys(node for part in parts for node in part.nodes) if node not in ground]
    size, omega = len(nodes) + sum(part.kind in "LE" for part in parts), 2 * np.pi * top_frequency
    row = dict.fromkeys(ground, size) | {node: k for k, node in enumerate(nodes)}
    # Modified nodal analysis, (g + s·c)·x = 0, with s in units of the band. The last row is ground.
    g, c = ([[0.0] * (size + 1) for _ in range(size + 1)] for _ in range(2))
    extra = len(nodes)

    def stamp(matrix: list[list[float]], rows: list[int], columns: list[int], value: float) -> None:
        for own, signed in ((matrix[rows[0]], value), (matrix[rows[1]], -value)):
            own[columns[0]] += signed
            own[columns[1]] -= signed

    for part in parts:
        ends, current = [row[node] for node in part.nodes], [extra, size]
        if part.kind in "LE":
            stamp(g, ends[:2], current, 1)
            stamp(g, current, ends[:2], 1)
            extra += 1
        match part.kind:
            case "L":
                stamp(c, current, current, -part.value * omega)
            case "E":
                stamp(g, current, ends[2:], -part.value)
            case "C":
                stamp(c, ends, ends, part.value * omega)
            case _:  # ngspice reads a resistor of zero as 1 mΩ.
                stamp(g, ends[:2], ends[-2:], part.value if part.kind == "G" else 1 / (part.value or 1e-3))
    shift = 0.731  # Any point that is not a pole.
    conductances, storage = np.array([g, c])[:, :-1, :-1]
    states = np.flatnonzero(storage.any(axis=0))  # The other unknowns only add eigenvalues of zero.
    try:
        mu = np.linalg.eigvals(np.linalg.solve(conductances + shift * storage, storage[:, states])[states])
    except np.linalg.LinAlgError:
        return None
    poles = shift - 1 / mu[np.abs(mu) > 1 / REACH]
    return [complex(pole) * top_frequency for pole in poles if pole.imag >= 0]

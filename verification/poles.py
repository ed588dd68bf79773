"""The natural frequencies of a card between 50 Ω terminations, from the parts in its own text.

An AC sweep looks the same whether a pole is stable or not, but a transient run does not.
"""

import re

import numpy as np

from fetcard.model.twoport import Z0
from fetcard.verification.card import Subcircuit

#: Poles further out than this many times the band cannot be told from rounding.
REACH = 1e3
_SUFFIXES = {
    "t": 1e12,
    "g": 1e9,
    "meg": 1e6,
    "k": 1e3,
    "m": 1e-3,
    "u": 1e-6,
    "n": 1e-9,
    "p": 1e-12,
    "f": 1e-15,
}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkunpf]|m(?!il))?(?:ohms?|[fhs])?")
_MOST_PARTS = 1500


def _parts(subcircuit: Subcircuit) -> list[tuple[str, list[str], float]] | None:
    parts = []
    for statement in subcircuit.statements[1:-1]:
        name, *rest = statement.text.split()
        match = _VALUE.fullmatch(rest[-1]) if rest else None
        if not match or len(rest) != {"r": 3, "l": 3, "c": 3, "g": 5, "e": 5}.get(name[0]):
            return None
        parts.append((name[0], rest[:-1], float(match[1]) * _SUFFIXES.get(match[2], 1.0)))
    return parts if len(parts) <= _MOST_PARTS else None


def unstable_poles(subcircuit: Subcircuit, wiring: tuple[str, ...], top_frequency: float) -> list[complex] | None:
    """Poles in the right half-plane, in Hz. None if the card holds more than plain R, L, C, G and E."""
    if (parts := _parts(subcircuit)) is None:
        return None
    parts += [("r", [pin, "0"], Z0) for pin, to in zip(subcircuit.pins, wiring, strict=True) if to in "12"]
    grounded = {"0", "gnd", *(pin for pin, to in zip(subcircuit.pins, wiring, strict=True) if to == "ground")}
    nodes = [node for node in dict.fromkeys(node for _, nodes, _ in parts for node in nodes) if node not in grounded]
    size, omega = len(nodes) + sum(kind in "le" for kind, _, _ in parts), 2 * np.pi * top_frequency
    row = dict.fromkeys(grounded, size) | {node: k for k, node in enumerate(nodes)}
    # Modified nodal analysis, (g + s·c)·x = 0, with s in units of the band. The last row is ground.
    g, c, extra = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1)), len(nodes)

    def stamp(matrix: np.ndarray, rows: list[int], columns: list[int], value: float) -> None:
        for i, first in zip(rows, (1, -1), strict=True):
            for j, second in zip(columns, (1, -1), strict=True):
                matrix[i, j] += first * second * value

    for kind, names, value in parts:
        ends = [row[name] for name in names]
        if kind in "le":
            stamp(g, ends[:2], [extra, size], 1)
            stamp(g, [extra, size], ends[:2], 1)
            stamp(c, [extra, size], [extra, size], -value * omega) if kind == "l" else stamp(
                g, [extra, size], ends[2:], -value
            )
            extra += 1
        elif kind == "c":
            stamp(c, ends, ends, value * omega)
        else:
            stamp(g, ends[:2], ends[-2:], value if kind == "g" else 1 / (value or 1e-3))
    shift = 0.731  # Any point that is not a pole.
    try:
        mu = np.linalg.eigvals(np.linalg.solve(g[:-1, :-1] + shift * c[:-1, :-1], c[:-1, :-1]))
    except np.linalg.LinAlgError:
        return None
    poles = shift - 1 / mu[np.abs(mu) > 1 / REACH]
    return [complex(pole) * top_frequency for pole in poles if pole.real > 1e-6 * max(abs(pole), 1) and pole.imag >= 0]

"""Vgs with the wrong sign: an n-channel opens as Vgs rises and runs at positive Vds, and a p-channel is its mirror."""

from collections.abc import Sequence

import numpy as np

from fetcard.core.diagnostics import BIAS_SIGN, Diagnostic
from fetcard.core.errors import some
from fetcard.measure.measurement import Measurement
from fetcard.measure.plausibility.low_end import low_end
from fetcard.measure.quality import CALIBRATION_FLOOR
from fetcard.measure.roles import COLD_VOLTS
from fetcard.model.arrays import Flags
from fetcard.model.twoport import Z0

#: A current or a conductance must differ by this ratio to count: drift and self-heating move it by less.
_CLEARLY = 1.2
#: The same for the input capacitance, of which the pads and fringes are a large constant part.
_MORE_CHARGE = 1.02
#: Past its peak gm falls, but not by this ratio while the output conductance falls too.
_PINCHING = 3.0
#: A drain current below this many times the gate's may be leakage, which grows as the channel closes.
_ABOVE_LEAKAGE = 10.0
#: The conductance that moves S by the calibration's floor, ten times over.
_LEAST_SIEMENS = 10 * CALIBRATION_FLOOR / (2 * Z0)
#: Pairs of points that contradict the sign must outnumber the others by this, which one bad file cannot bring about.
_MAJORITY = 2


def bias_sign(points: Sequence[Measurement]) -> list[Diagnostic]:
    """Compare every two points that share a Vds, and name the sweeps of Vgs that run backwards."""
    polarity, known = _polarity(points), [point for point in points if point.bias.vgs is not None]
    if not polarity:
        return []
    votes = [(line, *_votes(line, polarity)) for line in _lines(known)]
    if sum(wrong for _, wrong, _ in votes) > _MAJORITY * sum(right for _, _, right in votes):
        ids, where = [point.id for point in known], ""
    else:
        ids = [point.id for line, wrong, right in votes if wrong > _MAJORITY * max(right, 1) for point in line]
        where = f" at {some(ids, 3)}"
    moves, drain = ("falls", "positive") if polarity > 0 else ("rises", "negative")
    text = (
        f"Vgs seems to have the wrong sign{where}: the channel opens as Vgs {moves}, although the drain is {drain}. "
        "Correct the signs in bias.csv; a p-channel device has both Vgs and Vds negative"
    )
    return [Diagnostic(BIAS_SIGN, ids, text)] if ids else []


def _polarity(points: Sequence[Measurement]) -> int:
    """1 for an n-channel and −1 for a p-channel, by the side to which the drain is taken further; 0 if unknown."""
    hot = [point.bias for point in points if point.role == "hot"]
    drain = [bias.vds for bias in hot if bias.vds] or [bias.id for bias in hot if bias.id] or [0.0]
    return int(max(drain) > -_CLEARLY * min(*drain, 0.0)) - int(-min(drain) > _CLEARLY * max(*drain, 0.0))


def _lines(points: Sequence[Measurement]) -> list[list[Measurement]]:
    """The points by drain voltage, within the scatter of a read-back. Hot points of unknown Vds are one line."""
    lines: list[list[Measurement]] = []
    hot, start = [point for point in points if point.role == "hot"], -np.inf
    for vds, k in sorted((p.bias.vds, k) for k, p in enumerate(hot) if p.bias.vds is not None):
        if vds - start > COLD_VOLTS * max(1.0, abs(vds)):
            lines.append([])
            start = vds
        lines[-1].append(hot[k])
    lines += [[p for p in hot if p.bias.vds is None], [p for p in points if p.role != "hot"]]
    return [line for line in lines if len(line) > 1]


def _votes(line: Sequence[Measurement], polarity: int) -> tuple[int, int]:
    """The number of pairs in which the channel is more open at the lower gate drive, and at the higher."""
    drive, more_open = polarity * np.array([point.bias.vgs for point in line], float), _more_open(line)
    return int((more_open & (drive[:, None] < drive)).sum()), int((more_open & (drive[:, None] > drive)).sum())


def _more_open(line: Sequence[Measurement]) -> Flags:
    """Whether the channel of each row's point is clearly more open than that of each column's.

    An opening channel gains both charge and conductance. A gm past its peak or a lifted probe changes only one.
    """

    def exceeds(values: Sequence[float], ratio: float, floor: float = 0.0) -> Flags:
        x = np.maximum(values, floor)
        return np.asarray(x[:, None] > ratio * x)

    start = max(point.f[0] for point in line)
    low = [low_end(point, start) for point in line]
    gm, gds = [one.gm for one in low], [one.gds for one in low]
    charge = exceeds([one.capacitance for one in low], _MORE_CHARGE)
    if line[0].role != "hot":
        return charge & exceeds(gds, _CLEARLY, _LEAST_SIEMENS)
    amplifies = np.array([one.gm > max(abs(one.y12), _LEAST_SIEMENS) for one in low])[:, None]
    if all(point.bias.id is not None for point in line):
        leakage = _ABOVE_LEAKAGE * max(abs(point.bias.ig or 0.0) for point in line)
        if (by_current := amplifies & exceeds([abs(p.bias.id or 0.0) for p in line], _CLEARLY, leakage)).any():
            return np.asarray(by_current)
    opening = charge & exceeds(gm, _CLEARLY) & ~exceeds(gds, _MORE_CHARGE, _LEAST_SIEMENS).T
    opening |= exceeds(gm, _PINCHING) & exceeds(gds, _PINCHING, _LEAST_SIEMENS)
    # Above the input's series resonance, more charge means less admittance.
    capacitive = np.array([one.y11.imag > 0 for one in low])
    return np.asarray(opening & amplifies & capacitive & capacitive[:, None])

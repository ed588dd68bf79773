"""Where the steps of the fitted functions lie, and what keeps those functions smooth between the data."""

from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.functions import Axis, Surface

#: Steps within the data along vgs and vds: for currents and charges, and for lags and other small corrections.
#: More than these predict left-out biases no better, and each is a node of the card.
FINE, COARSE = (13, 8), (7, 4)
#: The share of the steps that follows the hot biases. The rest are spread evenly, which also covers gaps.
_FOLLOWING = 0.6
#: Along vds "evenly" means in ln(vds + this share of the largest), since the knee needs more steps than saturation.
_KNEE_SHARE = 0.06
#: Steps that reach from the lowest vgs down to the lowest vgd.
_REVERSE_STEPS = 5
#: Beside a function's curvature, its slope counts this much: where there are no data it levels off.
_SLOPE_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Plane:
    """The axes of a surface, and a lattice over them at which its shape is judged."""

    gate: Axis
    drain: Axis

    @classmethod
    def over(cls, vgs: Floats, vds: Floats, hot: Floats, counts: tuple[int, int]) -> "Plane":
        """For intrinsic voltages, of which those where ``hot`` is set count most."""
        offset = _KNEE_SHARE * vds.max()
        drain = np.exp(_centres(np.log(np.abs(vds) + offset), hot, counts[1])) - offset
        return cls(_axis(_centres(vgs, hot, counts[0])), _axis(drain))

    def basis(self, vgs: Floats, vds: Floats) -> Floats:
        """Each term of a surface, shaped (bias, weight)."""
        return (self.gate.steps(vgs)[:, :, None] * self.drain.steps(vds)[:, None, :]).reshape(len(vgs), -1)

    def surface(self, weights: Floats) -> Surface:
        """The surface with these weights."""
        return Surface(self.gate, self.drain, rounded(weights).reshape(len(self.gate.centres) + 1, -1).tolist())

    @property
    def lattice(self) -> tuple[Floats, Floats]:
        """vgs and vds at two points a step, and one step past the outermost."""
        gate, drain = np.meshgrid(_between(self.gate), _between(self.drain), indexing="ij")
        return gate.ravel(), drain.ravel()

    def roughness(self, values: Floats) -> Floats:
        """The matrix whose quadratic form is the mean square roughness of ``values``·weights over the lattice."""
        table = values.reshape(len(_between(self.gate)), len(_between(self.drain)), -1)
        rows = [
            share * np.diff(table, n, axis).reshape(-1, table.shape[-1])
            for axis in (0, 1)
            for n, share in ((2, 1.0), (1, _SLOPE_SHARE))
        ]
        stacked = np.concatenate(rows)
        return stacked.T @ stacked / len(values)


def reverse_axis(gate: Axis, lowest: float) -> Axis:
    """The axis of vgd: that of vgs, which it equals at vds = 0, and then ever wider steps down to ``lowest``."""
    first, width = gate.centres[0], gate.widths[0]
    reach = np.geomspace(width, max(first - lowest, _REVERSE_STEPS * width) + width, _REVERSE_STEPS + 1)[1:] - width
    return _axis(np.concatenate([first - reach[::-1], gate.centres]))


def rounded(values: Floats) -> Floats:
    """To the digits that a card holds, so that the card and the model are the same numbers."""
    return np.array([float(f"{x:.9g}") for x in values])


def _centres(v: Floats, hot: Floats, most: int) -> Floats:
    """From the lowest voltage to the highest, closer together where the hot biases are."""
    x = np.linspace(v.min(), v.max(), 200)
    blur = np.ptp(v) / most
    following = np.tanh((x[:, None] - v[hot > 0]) / blur).mean(axis=1)
    share = _FOLLOWING * (following - following[0]) / np.ptp(following) + (1 - _FOLLOWING) * np.linspace(0, 1, len(x))
    count = int(np.clip(1.2 * np.sqrt(len(v)) * most / np.sqrt(np.prod(FINE)), 3, most))
    return np.interp(np.linspace(0, 1, count), share, x)


def _axis(centres: Floats) -> Axis:
    """Steps as wide as their spacing add up to a straight line without ripple."""
    return Axis(rounded(centres).tolist(), rounded(np.gradient(centres)).tolist())


def _between(axis: Axis) -> Floats:
    ends = [axis.centres[0] - axis.widths[0], *axis.centres, axis.centres[-1] + axis.widths[-1]]
    return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)

"""Functions of one and two voltages as products of steps, which level off outside their data."""

from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """The steps (1 + tanh((v − centre)/width))/2 along one voltage, after a constant term."""

    centres: list[float]
    widths: list[float]

    def steps(self, v: Floats) -> Floats:
        """One, and then each step, shaped (voltage, term)."""
        return np.column_stack([np.ones_like(v), (1 + np.tanh((v[:, None] - self.centres) / self.widths)) / 2])


@dataclass(frozen=True)
class Surface:
    """A function of vgs and vds: the sum of ``weights[i][j]`` times term i of ``gate`` times term j of ``drain``."""

    gate: Axis
    drain: Axis
    weights: list[list[float]]

    def __call__(self, vgs: Floats, vds: Floats) -> Floats:
        found: Floats = np.sum((self.gate.steps(vgs) @ np.array(self.weights)) * self.drain.steps(vds), axis=1)
        return found


@dataclass(frozen=True)
class Curve:
    """A capacitance of one voltage: the weights of its axis, in farads. Its charge is the integral."""

    axis: Axis
    weights: list[float]

    def __call__(self, v: Floats) -> Floats:
        found: Floats = self.axis.steps(v) @ np.array(self.weights)
        return found

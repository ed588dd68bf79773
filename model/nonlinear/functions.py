"""Smooth functions of one and two voltages, built from steps so that they level off outside their data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats

#: The logarithm of a fitted factor saturates here, so that no voltage can make it overflow.
MOST_LOG = 8.0
#: Of central differences, in volts: far below any feature of a FET, and far above rounding.
_STEP = 1e-5


def softplus(x: Floats) -> Floats:
    """ln(1 + eˣ): exponential below zero and linear above."""
    return np.logaddexp(0.0, x)


def factor(logarithm: Floats) -> Floats:
    """The exponential, within e^±MOST_LOG."""
    found: Floats = np.exp(MOST_LOG * np.tanh(logarithm / MOST_LOG))
    return found


def factor_slope(logarithm: Floats) -> Floats:
    """Its derivative."""
    found: Floats = factor(logarithm) * (1 - np.tanh(logarithm / MOST_LOG) ** 2)
    return found


def slopes(function: Callable[[Floats, Floats], Floats], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The two partial derivatives."""
    return (
        (function(x + _STEP, y) - function(x - _STEP, y)) / (2 * _STEP),
        (function(x, y + _STEP) - function(x, y - _STEP)) / (2 * _STEP),
    )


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

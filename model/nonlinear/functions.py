"""The smooth functions that the nonlinear card is built from."""

from collections.abc import Callable

import numpy as np

from fetcard.model.arrays import Floats

#: The logarithm of a fitted factor saturates here, so that no voltage can make it overflow.
MOST_LOG = 8.0
#: The same for a factor on a resistor or a delay. Pinched off, the data put no limit on them, and a card whose gate
#: charged ever more slowly there would turn on late under a large drive.
MOST_LAG_LOG = 6.0
#: Of central differences, in volts: far below any feature of a FET, and far above rounding.
_STEP = 1e-5


def softplus(x: Floats) -> Floats:
    """ln(1 + eˣ): exponential below zero and linear above."""
    return np.logaddexp(0.0, x)


def factor(logarithm: Floats, most: float = MOST_LOG) -> Floats:
    """The exponential, within e^±most."""
    found: Floats = np.exp(most * np.tanh(logarithm / most))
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

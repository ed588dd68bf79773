"""Named array types, and the test of which frequencies lie in a band."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

#: Two-port parameters, shaped (..., frequency, port, port).
TwoPort: TypeAlias = Complexes

#: A number, or an array that broadcasts against (bias, frequency).
Value: TypeAlias = Any

#: Added to a denominator that can be exactly zero. It is far below any physical value in SI units, even squared.
TINY = 1e-100


def in_band(f: Floats, low: float, high: float) -> Flags:
    """The frequencies from low to high. One that misses an edge only by rounding is inside."""
    return (f >= low * (1 - 1e-9)) & (f <= high * (1 + 1e-9))

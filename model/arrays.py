"""Named array types."""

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

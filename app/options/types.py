"""The types of the public functions' arguments, so that an editor completes and checks them.

Every option takes the text that the command line takes, or Python values; None means not given.
Plain numbers are in SI units, and limits in percent. docs/commands.md gives the meaning of each.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import SupportsFloat, TypeAlias

from fetcard.measure.measurement import Dataset
from fetcard.pipeline.settings import Network

PathLike: TypeAlias = str | os.PathLike[str]
#: Measurement files and folders, networks, or any mix of them; or one project file; or what ``load`` gave.
Inputs: TypeAlias = PathLike | Network | Dataset | Iterable[PathLike | Network | Dataset]
#: A number, or text such as ``"20k"``.
Value: TypeAlias = str | SupportsFloat
#: ``"1GHz:20GHz"``, or its parts: ``(1e9, 20e9)``.
Range: TypeAlias = str | Sequence[Value]
#: ``"Rg=0.36"``, or ``{"Rg": 0.36}``.
Pairs: TypeAlias = str | Mapping[str, Value]

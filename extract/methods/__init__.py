"""The extraction methods for a FET, one module each, and the choice among them."""

from dataclasses import replace

import numpy as np

from fetcard.core.errors import InputError, suggestion
from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.methods import dambrine, direct, lai, liu, parker, white
from fetcard.extract.methods.base import Estimate, Method

PUBLISHED = {m.METHOD.name: m.METHOD for m in (dambrine, white, lai, liu, parker)}
#: A value this large, in SI units, comes from a division by nearly zero.
_ABSURD = 1e9


def choose(name: str, cold: ColdFetData) -> tuple[Method, str]:
    """The method of that name, or for ``auto`` the one that suits the data; and why."""
    if name != "auto":
        if name not in PUBLISHED:
            raise InputError(f"there is no method {name!r} for a FET. {suggestion(name, ['auto', *PUBLISHED])}")
        if missing := PUBLISHED[name].missing(cold):
            raise InputError(f"the method {name} needs {missing}. Measure that, or use --method auto.")
        return PUBLISHED[name], "It was asked for."
    if cold.pinched and cold.forward:
        return (
            lai.METHOD,
            "There are pinched-off and forward-biased points, and Lai's circuit tells Cpd from Cds.",
        )
    if cold.pinched and cold.open_channel:
        return (
            parker.METHOD,
            "There are pinched-off and open-channel points, but none with a conducting gate.",
        )
    if cold.pinched:
        return liu.METHOD, "The only cold points are pinched off."
    return direct.METHOD, "There is no pinched-off point, which every published method needs."


def run(method: Method, cold: ColdFetData) -> Estimate:
    """A method's answer, with the elements that the user holds put in."""
    try:
        with np.errstate(all="ignore"):
            estimate = method.estimate(cold)
        usable = all(abs(value) < _ABSURD for value in (estimate.extrinsic | estimate.others).values())
    except (np.linalg.LinAlgError, ZeroDivisionError):
        usable = False
    if not usable:
        raise InputError(f"the method {method.name} gives no finite answer on these cold points; check their roles.")
    held = {name: value for name, value in cold.fixed.items() if name in estimate.extrinsic}
    return replace(estimate, extrinsic=estimate.extrinsic | held)

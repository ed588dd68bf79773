"""The terms that each element's rule may have, and those of them that some sizes can tell apart."""

from collections.abc import Sequence

import numpy as np

from fetcard.model.blocks.lines import FeedLines
from fetcard.model.devices.fet import FET
from fetcard.model.family.parameters import Size

#: In each list the first term is the textbook's, the second its usual offset, and the rest are seen in some layouts.
_IN_PARALLEL, _IN_SERIES = ("n*w", "n", "1", "w"), ("1/(n*w)", "1", "1/n")
_GATE_METAL, _LAYOUT = ("w/n", "1", "1/n", "1/(n*w)"), ("1", "n", "w", "n*w")
_LEADS = ("1", "w", "n", "w/n", "1/n")
#: A term is told apart from the others if this share of it, over the measured sizes, is no sum of theirs.
_INDEPENDENT = 0.02


def usual_terms(name: str) -> tuple[str, ...]:
    """The terms of an element, the likeliest first. Delays, time constants and feed lines do not scale."""
    element = FET.elements[name]
    if element.unit == "s" or name in FeedLines().names:
        return ("1",)
    if name == "Rg":
        return _GATE_METAL
    if name in ("Rs", "Rd") or name not in FET.extrinsic:
        return _IN_SERIES if element.unit == "Ω" else _IN_PARALLEL
    return _LEADS if element.unit == "H" else _LAYOUT


def determined_terms(name: str, sizes: Sequence[Size]) -> list[str]:
    """Those that these sizes can determine. Beyond the second, one size is kept over to test the rest."""
    kept: list[str] = []
    for term in usual_terms(name):
        columns = np.array([[size.term(one, sizes[0]) for one in (*kept, term)] for size in sizes])
        own = np.abs(np.linalg.qr(columns).R[-1, -1]) if len(kept) < len(sizes) else 0.0
        if own > _INDEPENDENT * np.linalg.norm(columns[:, -1]) and len(kept) < max(len(set(sizes)) - 1, 2):
            kept.append(term)
    return kept


def assumptions(sizes: Sequence[Size]) -> list[str]:
    """What these sizes leave open, in words."""
    fingers, widths = {size.fingers for size in sizes}, {size.width for size in sizes}
    if len(fingers) == 1:
        return [f"every device has {fingers.pop()} fingers, so the dependence on fingers is the textbook's"]
    if len(widths) == 1:
        return [f"every finger is {1e6 * widths.pop():g} um wide, so the dependence on width is the textbook's"]
    logs = np.log([[size.fingers, size.width] for size in sizes])
    if np.linalg.svd(logs - logs.mean(axis=0), compute_uv=False)[1] < _INDEPENDENT:
        return ["fingers and width only change together, so how each acts alone is the textbook's"]
    return []

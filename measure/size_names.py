"""Reads a device's size from its name."""

import re

from fetcard.model.family.parameters import Size

#: Fingers, then x or F, then one finger's width. A p may stand for the point, and the unit is µm unless it is given.
_SIZE = re.compile(
    r"(?<![\d.])(?<!\d[px×f])(\d{1,3})[ _]?[x×f][ _]?(\d+(?:[.p]\d+)?)(?!\d|[.p]\d)[ _]?(nm|mm)?(?![x×]\d)",
    re.IGNORECASE,
)
_EXPONENTS = {"": -6, "nm": -9, "mm": -3}


def size_in(name: str) -> Size | None:
    """The size in a name such as ``4x50um``, ``dut_4F50`` or ``2x1p65``. None unless it holds exactly one."""
    sizes = {
        Size(int(fingers), float(f"{width.lower().replace('p', '.')}e{_EXPONENTS[unit.lower()]}"))
        for fingers, width, unit in _SIZE.findall(name)
    }
    return size if len(sizes) == 1 and (size := sizes.pop()).fingers and size.width else None

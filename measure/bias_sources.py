"""Finds the bias in a file's variables, its comments and its name."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from fetcard.core.errors import InputError
from fetcard.core.units import parse_quantity

#: A bipolar transistor's base and collector count as gate and drain: they are ports 1 and 2.
_ALIASES = {
    "vgs": "vgs vg v1 vbe vb vgate gatevoltage vctl vcontrol",
    "vds": "vds vd v2 vce vc vdrain drainvoltage",
    "ig": "ig igs i1 ib igate gatecurrent",
    "id": "id ids i2 ic idq idrain draincurrent",
    "vs": "vs",
    "ve": "ve",
}
_QUANTITIES = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_RANKS = {"set": 0, "": 1, "dc": 1, "meas": 2, "measured": 2, "m": 2, "read": 2}
_LABEL = re.compile(
    r"(?:out\.)?([a-z]+?[\s_]?(?:voltage|current|gs|ds|g|d)|[vi][12]|[a-z]+?)[\s_.]*(set|dc|meas|measured|m|read)?"
    r"(?:[\s_,/(\[]+(?:in\s)?([munµμk]?)(v|a|volts?|amps?)[)\]]?)?"
)
_NUMBER = r"[-+−]?\s?(?:\d+(?:[.,]\d+)?|\.\d+)\.?(?:[eE][-+]?\d+)?"
_IN_COMMENT = re.compile(
    rf"(?<![\w.])([vi]_?(?:gs|ds|dq|g|d|be|ce)(?:_[a-z]+)?)\s*(?:[(\[]\s*(\w{{1,2}})\s*[)\]])?\s*([=:\s,;])\s*"
    rf"({_NUMBER})(?:\s*([munµμ]?[VA])(?![a-z]))?(?!\w|[.,]\d|\s*(?:to|\.\.)\s*[-+\d])",
    re.IGNORECASE,
)
_DIGITS = r"(\d+(?:[p.,]\d+|v\d+(?=[_\s-]|$))?|[p.]\d+)"
_IN_NAME = re.compile(
    rf"(?:(?<![a-z])|(?<=\dv)|(?<=\d[mu][va])|(?<=\da))(vgs?|vds?|ids?|idq|igs?)[_=\s]*(-|\+|m|n|neg|minus|p(?=\d+p))?_?"
    rf"{_DIGITS}(?:_?([mu]?)(v(?![gd])|(?<=[mu])[va]|a(?![a-z]))|(m)(?![a-z\d]))?"
)
_BARE = re.compile(rf"(?<![a-z\d.+-]){_DIGITS}v[_\s-]*{_DIGITS}(m?)a(?![a-z])")


@dataclass(frozen=True)
class Quantity:
    """What a label means. A set value (rank 0) is preferred to a plain one, and that to a read-back."""

    name: str
    rank: int
    prefix: str

    def read(self, text: str) -> float:
        """The value in volts or amperes. A unit on the value itself overrides the label's."""
        text = re.sub(r"\s", "", text).replace(",", ".").replace("−", "-")
        unit = "V" if self.name[0] == "v" else "A"
        plain = re.fullmatch(r"[-+.\deE]+", text)
        return parse_quantity(re.sub(r"M(?=[VA]$)", "m", text) + (self.prefix if plain else ""), unit)


def quantity_named(label: str) -> Quantity | None:
    """Understand a label such as ``Vgs``, ``V1_SET``, ``Id [mA]`` or ``vds_meas``."""
    match = _LABEL.fullmatch(" ".join(label.lower().split()))
    name = _QUANTITIES.get(re.sub(r"[\s_]", "", match[1])) if match else None
    if not match or not name or (match[4] and (match[4][0] == "v") != (name[0] == "v")):
        return None
    return Quantity(name, _RANKS[match[2] or ""], match[3] or "")


def from_variables(variables: Mapping[str, str]) -> dict[str, float]:
    """The bias among a file's variables. Gate and drain voltages are referred to the source."""
    found: dict[str, tuple[int, str, float]] = {}
    for label, text in variables.items():
        if (quantity := quantity_named(label)) and quantity.rank < found.get(quantity.name, (9,))[0]:
            try:
                found[quantity.name] = (quantity.rank, label.lower(), quantity.read(text))
            except InputError:
                continue
    common = found.get("ve", found.get("vs", (0, "", 0.0)))[2]  # Beside an emitter, vs is the substrate.
    return {
        name: value - (common if label in ("vg", "vd", "vb", "vc") else 0.0)
        for name, (_, label, value) in found.items()
        if name not in ("vs", "ve")
    }


def from_comments(comments: Iterable[str]) -> dict[str, float]:
    """The first value of each quantity in comments such as ``Vgs=-0.5 V`` or ``Id [mA]= 20``."""
    variables: dict[str, str] = {}
    for comment in comments:
        for label, unit, sign, value, own_unit in _IN_COMMENT.findall(comment[:1000]):
            if label.lower() != "id" or unit or own_unit or (sign == "=" and "." in value):  # "ID 7" is a number.
                variables.setdefault(f"{label} ({unit})" if unit else label, value + own_unit)
    return from_variables(variables)


def from_name(stem: str) -> dict[str, float]:
    """The bias in a name such as ``Vgs_-10mV_Vds_0p5V``, ``vgm2p8_vd28`` or ``12V_50mA``."""
    found: dict[str, float] = {}
    text = stem.lower().replace("µ", "u")
    for label, sign, digits, prefix, unit, milli in _IN_NAME.findall(text):
        name, negative = _QUANTITIES[label], sign not in ("", "+", "p")
        if sign == "-" and name in ("vds", "id"):
            return {}  # Here the hyphens may be separators, so no sign in this name can be trusted.
        if (not unit and name[0] == "v") or (unit and (unit == "v") == (name[0] == "v")):
            found.setdefault(name, _decimal(digits, prefix or milli) * (-1 if negative else 1) + 0.0)
    if not found and (match := _BARE.search(text)):
        found = {"vds": _decimal(match[1], ""), "id": _decimal(match[2], match[3])}
    return found


def _decimal(digits: str, prefix: str) -> float:
    return parse_quantity(re.sub("[pv,]", ".", digits[:40]) + prefix)


def merge(sources: Iterable[tuple[str, Mapping[str, float]]]) -> tuple[dict[str, float], list[str]]:
    """Take each quantity from the first source that has it, and say where voltages disagree."""
    merged: dict[str, tuple[str, float]] = {}
    notices = []
    for origin, values in sources:
        for name, value in values.items():
            if name not in merged and origin == "the file name":
                notices.append("the bias was taken from the file name")
            first, kept = merged.setdefault(name, (origin, value))
            if name[0] == "v" and not math.isclose(kept, value, rel_tol=0.02, abs_tol=0.02):
                notices.append(f"{name} differs between {first} and {origin}; the value from {first} was used")
    return {name: value for name, (_, value) in merged.items()}, notices

"""Reads each option from its text, as the command line gives it, into the type of its field in Settings."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from fetcard.core.errors import InputError, suggestion
from fetcard.core.units import engineering, parse_band, parse_quantity
from fetcard.measure.bias_table import parse_role
from fetcard.measure.port_extension import Delays
from fetcard.measure.sweep import MOST_FREQUENCIES, TOP_FREQUENCY
from fetcard.model.arrays import Floats
from fetcard.model.devices import DEVICES
from fetcard.model.devices.fet import FET
from fetcard.model.devices.switch import MOST_GATES, SWITCH
from fetcard.verification.limits import Limits
from fetcard.verification.third_party.dialects import DIALECTS

_METHODS = ("auto", "dambrine", "white", "lai", "liu", "parker", "luo")
#: No element of a microwave FET comes near these, so a larger value has lost its SI prefix.
_LARGEST, _LARGEST_OTHER = {"F": 1e-6, "H": 1e-4, "s": 1e-4}, 1e12
#: In seconds: some 20 m of cable. No port extension is longer, so a larger value has lost its SI prefix.
_LONGEST_DELAY = 1e-7
#: In kelvin. No FET works above the first, and no channel is as noisy as the second.
_HOTTEST_DEVICE, _HOTTEST_DRAIN = 1000.0, 1e7
_ZERO_CELSIUS = 273.15
#: In metres. A width outside these has lost its SI prefix.
_FINGER_WIDTHS = (1e-8, 2e-2)
#: A sweep that ends within this fraction of a step of its upper edge still includes that edge.
_STEP_ROUNDING = 1e-6


def _one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise InputError(f"{text!r} is not known. {suggestion(text, choices)}")
        return text.lower()

    return parse


def _pairs(texts: list[str], example: str) -> list[tuple[str, str]]:
    if not all("=" in text for text in texts):
        raise InputError(f"write it like {example}.")
    return [(key.strip(), value.strip()) for key, _, value in (text.rpartition("=") for text in texts)]


def _fixed(texts: list[str]) -> dict[str, float]:
    """The names keep the user's letter case: only the device can tell whether ``rg`` is its Rg or its RG."""
    units = {e.name.lower(): e.unit for device in DEVICES.values() for e in device.elements.values()} | {"rc": "Ω"}
    found = {}
    for name, value in _pairs([part for text in texts for part in re.split(r",(?=\s*[A-Za-z])", text)], "Rg=0.36"):
        if (unit := units.get(name.lower())) is None:
            fet, switch = suggestion(name, [*FET.elements, "Rc"]), suggestion(name, SWITCH.elements)
            raise InputError(f"there is no element {name!r}. {fet}" + f" (For a switch: {switch})" * (fet != switch))
        found[name] = parse_quantity(value, unit)
        if abs(found[name]) > _LARGEST.get(unit, _LARGEST_OTHER):
            raise InputError(f"{name} = {value} is in SI units; did you leave out a prefix, as in 8p?")
    return found


def _excluded(texts: list[str]) -> tuple[tuple[float, float], ...]:
    def single(text: str) -> tuple[float, float]:
        return (f := parse_quantity(text, "Hz")), f

    return tuple(parse_band(text) if ":" in text else single(text) for text in texts)


def _port_delay(text: str) -> Delays:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) > 2:
        raise InputError("give one delay for both ports, or two, as in 5ps,4ps.")
    delays = [parse_quantity(part, "s") for part in parts]
    for part, delay in zip(parts, delays, strict=True):
        if abs(delay) > _LONGEST_DELAY:
            raise InputError(f"{part} is {engineering(delay, 's')}; did you leave out a prefix, as in 5ps or 5ps,4ps?")
    return delays[0], delays[-1]


def _gates(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,4}", text) or not 1 <= int(text) <= MOST_GATES:
        raise InputError(f"{text!r} is not a whole number from 1 to {MOST_GATES}.")
    return int(text)


def _fingers(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,4}", text) or not int(text):
        raise InputError(f"{text!r} is not a whole number of fingers.")
    return int(text)


def _finger_width(text: str) -> float:
    if not _FINGER_WIDTHS[0] <= (metres := parse_quantity(text, "m")) <= _FINGER_WIDTHS[1]:
        raise InputError(f"{text} is {engineering(metres, 'm')}, which no finger is; write it like 50um.")
    return metres


def _resistor(text: str) -> float:
    if (ohms := parse_quantity(text, "Ω")) <= 0:
        raise InputError("it must be above zero.")
    return ohms


def _temperature(hottest: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        match = re.fullmatch(r"(.*?)\s*(?:(?:°|deg)?\s*(C)|K|kelvin)?", text.strip(), re.IGNORECASE | re.DOTALL)
        try:
            kelvin = parse_quantity(match[1]) + _ZERO_CELSIUS * bool(match[2]) if match else 0.0
        except InputError:
            raise InputError(f"cannot read {text!r} as a temperature; write it like 300K or 27C.") from None
        if not 0 < kelvin <= hottest:
            raise InputError(f"{kelvin:g} K is not above 0 K and at most {hottest:g} K.")
        return round(kelvin, 9)

    return parse


def _limit_in(unit: str, example: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            limit = parse_quantity(text, unit)
        except InputError:
            limit = -1.0
        if limit < 0:
            raise InputError(f"{text!r} is no limit in {unit}; write it like {example}.")
        return limit

    return parse


def _sweep(text: str) -> Floats:
    match = re.fullmatch(r"([^:]+:[^:]+):([^:]+)(:log|:lin)?", text.replace(" ", ""))
    if not match:
        raise InputError("write it like 0.1GHz:40GHz:400, with a number of points or a step such as 100MHz.")
    (low, high), log = parse_band(match[1]), match[3] == ":log"
    step = None if re.fullmatch(r"[0-9]{1,12}", match[2]) else parse_quantity(match[2], "Hz")
    # The bounds keep a step of zero and an open band finite, for the test below to refuse.
    count = int(match[2]) if step is None else math.floor(min((high - low) / max(step, 1e-9), 1e9) + _STEP_ROUNDING) + 1
    if not 2 <= count <= MOST_FREQUENCIES or high > TOP_FREQUENCY or (log and (low == 0 or step)):
        raise InputError(
            f"it needs 2 to {MOST_FREQUENCIES:,} points; a logarithmic one a count and a start above zero."
        )
    f = (np.geomspace if log else np.linspace)(low, high if step is None else low + step * (count - 1), count)
    return np.unique([float(f"{x:.12g}") for x in f])


def _biases(texts: list[str]) -> tuple[tuple[float, float], ...]:
    found = []
    for text in texts:
        values = {key.lower(): value for key, value in _pairs(text.split(","), "vgs=-0.35,vds=5")}
        if values.keys() != {"vgs", "vds"}:
            raise InputError("write it like vgs=-0.35,vds=5.")
        found.append((parse_quantity(values["vgs"], "V"), parse_quantity(values["vds"], "V")))
    return tuple(found)


def _topology(text: str) -> str:
    if text != "switch":
        FET.parse_topology(text)
    return text


def _name(text: str) -> str:
    if not text.strip():
        raise InputError("it cannot be empty.")
    return text


#: An option that is not here is taken as it is.
PARSERS: dict[str, Callable[[Any], Any]] = {
    "port_delay": _port_delay,
    "band": parse_band,
    "exclude": _excluded,
    "role": lambda texts: {name: parse_role(role) for name, role in _pairs(texts, "a.s2p=pinched")},
    "temperature": _temperature(_HOTTEST_DEVICE),
    "drain_temperature": _temperature(_HOTTEST_DRAIN),
    "noise_limit": _limit_in("dB", "0.2dB"),
    "nonlinear_limit": _limit_in("%", "5"),
    "name": _name,
    "method": _one_of(*_METHODS),
    "topology": _topology,
    "pads": _one_of("auto", "inside", "outside"),
    "dialect": _one_of("auto", *DIALECTS),
    "fix": _fixed,
    "gates": _gates,
    "fingers": _fingers,
    "finger_width": _finger_width,
    "gate_resistor": _resistor,
    "format": lambda texts: tuple(name.strip().lower() for text in texts for name in text.split(",")),
    "plane": _one_of("probe", "device"),
    "sweep": _sweep,
    "at": _biases,
    "limit": Limits.parse,
}

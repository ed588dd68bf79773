"""What a card says of its noise: the lines of its header, and a noise block."""

from collections.abc import Sequence

import numpy as np

from fetcard.core.units import band_text, engineering
from fetcard.model.arrays import Floats
from fetcard.model.noise.card import card_noise
from fetcard.model.noise.sources import Noise
from fetcard.model.parameters import Model, Plane, Point
from fetcard.model.parts import LEAK_PREFIX, Part
from fetcard.model.twoport import Z0

_ERRORS = {
    "nfmin_db": "NFmin {:.2f} dB",
    "gamma_opt": "Gamma_opt {:.3f}",
    "rn": "Rn {:.1f}%",
    "nf50_db": "50 ohm noise figure {:.2f} dB",
}
#: The smallest relative step in frequency that survives the 12 digits which are written.
_LEAST_STEP = 1e-10


def noise_header(model: Model, point: Point, parts: Sequence[Part]) -> list[str]:
    """Where a card's noise comes from, and what of it follows the simulator's temperature."""
    ambient = f"{model.temperature:g} K"
    if point.noise:
        lines, resistors = _on_sources(point.noise), f"all other losses at {ambient}"
    elif point.role == "hot":
        return ["noise: NOT MODELLED. A netlist has only the noise of its resistors, which is too low"]
    else:
        lines, resistors = ["noise: thermal, of a passive network"], ambient
    if any(part.kind == "R" and not part.tc1 and not part.name.startswith(LEAK_PREFIX) for part in parts):
        follows = "in a netlist they follow" if point.noise else "in a netlist it follows"
        return [*lines, f"noise temperature: {resistors}, but {follows} the simulator temperature"]
    return [*lines, f"noise temperature: {resistors}, whatever the simulator temperature"]


def _on_sources(noise: Noise) -> list[str]:
    measured = f" to noise data from {band_text(*noise.band)}" if noise.band else ""
    origin = {
        "fitted": f"fitted{measured}",
        "interpolated": "with Td INTERPOLATED from other biases, not measured at this one",
        "given": "with Td given by the user, not fitted",
    }[noise.origin]
    # "shot" keeps readers of bias comments from taking the fitted current for a measured one.
    values = [_value(noise, "Tg", "Tg", "K"), _value(noise, "Td", "Td", "K"), _value(noise, "Ig", "Ig_shot", "A")]
    lines = [f"noise: Pospieszalski model, {origin}", f"noise sources: {', '.join(values)}"]
    if errors := [text.format(noise.errors[name]) for name, text in _ERRORS.items() if name in noise.errors]:
        lines.append(f"noise error, mean against those data: {', '.join(errors)}")
    return lines


def _value(noise: Noise, name: str, label: str, unit: str) -> str:
    def written(x: float, digits: int) -> str:
        return f"{float(f'{x:.{digits}g}'):g} K" if unit == "K" else engineering(x, unit, digits)

    text = f"{label} {written(getattr(noise, name), 5 if unit == 'K' else 3)}"
    if noise.origin != "fitted":
        return text
    if (sigma := noise.uncertainty.get(name)) is None:
        return f"{text} (undetermined)"
    return f"{text} +/- {written(sigma, 2)}" if sigma else f"{text} (held)"


def noise_rows(model: Model, point: Point, f: Floats, plane: Plane) -> Floats:
    """The noise block of a card, with Rn in ohms. It has no rows without a noise model, and none at 0 Hz."""
    f = f[f > 0]
    return card_noise(model, point, f, plane).rows(f) if point.noise and len(f) else np.zeros((0, 5))


def as_version_1(rows: Floats, last_frequency: float) -> Floats:
    """A noise block with Rn over 50 Ω. Only a step back in frequency marks it, and some readers need a real step."""
    found: Floats = rows[np.argsort(rows[:, 0], kind="stable")].astype(float)
    found[:, 4] /= Z0
    found[:1, 0] *= 1 - _LEAST_STEP * np.isclose(found[:1, 0], last_frequency, rtol=_LEAST_STEP / 10, atol=0)
    return found

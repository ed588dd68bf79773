"""The noise that a point's card should have."""

import numpy as np

from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.noise.parameters import NoiseParameters, passive_waves
from fetcard.model.noise.sources import noise_values
from fetcard.model.noise.waves import currents_inside, noisy_scattering, waves_outside
from fetcard.model.parameters import Model, Plane, Point, card_values, circuit_of, response, with_pads


def has_noise(point: Point) -> bool:
    """Whether a card has its device's noise: it is passive, or has a noise model. Otherwise its noise is too low."""
    return point.role != "hot" or point.noise is not None


def card_waves(model: Model, point: Point, f: Floats, plane: Plane = "probe") -> TwoPort:
    """The noise waves of a card, from the closed form. A behavioural correction adds none."""
    if point.role != "hot":
        return passive_waves(response(model, point, f, plane, corrected=False), model.temperature)
    values = card_values(model, point, plane) | noise_values(point.noise, model.temperature)
    waves: TwoPort = noisy_scattering(circuit_of(model), 2j * np.pi * f[None, :], values, model.temperature)[1][0]
    return waves


def card_noise(model: Model, point: Point, f: Floats, plane: Plane = "probe") -> NoiseParameters:
    """NFmin, Γopt and Rn of a card at frequencies above zero, from the closed form."""
    return NoiseParameters.of_waves(response(model, point, f, plane), card_waves(model, point, f, plane))


def waves_with_pads(model: Model, point: Point, f: Floats, s: TwoPort, waves: TwoPort) -> TwoPort:
    """Put the model's pads and lines, and their noise, back around a two-port of the device plane."""
    access, jw, ambient = circuit_of(model).access_stages, 2j * np.pi * f[None, :], model.temperature
    currents = currents_inside(waves[None], s[None], access(jw, card_values(model, point, "device")), ambient)
    outer = with_pads(model, point, f, s)[None]
    found: TwoPort = waves_outside(currents, outer, access(jw, card_values(model, point)), ambient)[0]
    return found

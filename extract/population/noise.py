"""Carries a device's noise model over to its values in the wafer's circuit."""

from fetcard.extract.fet.fit import Values
from fetcard.model.parameters import Point

#: Each of Pospieszalski's temperatures, and the element whose noise it sets.
_HEATED = {"Tg": "Ri", "Td": "gds"}


def with_noise(values: Values, own: Point) -> Values:
    """The values with Tg, Td and Ig. Noise data determine Tg·Ri and Td·gds, so those products are kept."""
    assert own.noise
    temperatures = {
        name: getattr(own.noise, name) * (own.elements[element] / values[element] if values[element] else 1.0)
        for name, element in _HEATED.items()
    }
    return values | temperatures | {"Ig": own.noise.Ig}

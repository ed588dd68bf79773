"""Removes a known length of lossless 50 Ω line from each port, as an analyser's port extension does."""

import numpy as np

from fetcard.core.units import engineering
from fetcard.model.arrays import Floats, TwoPort

#: The one-way delay at port 1 and at port 2, in seconds. A negative one adds line.
Delays = tuple[float, float]
NO_DELAY: Delays = (0.0, 0.0)


def s_without_lines(f: Floats, s: TwoPort, delays: Delays) -> TwoPort:
    """50-ohm S-parameters at the inner ends of the lines. Sij has passed through line i and line j."""
    advanced: TwoPort = s * np.exp(2j * np.pi * f[:, None, None] * np.add.outer(delays, delays))
    return advanced


def noise_without_lines(noise: Floats, delays: Delays) -> Floats:
    """A noise block at the inner ends of the lines.

    A lossless line adds no noise, so NFmin and Lange's invariant Rn·Gopt stay. The line at port 1 turns
    Γopt as it turns any source, and the one at port 2 changes nothing.
    """
    f, nfmin, magnitude, degrees, rn = noise.T
    outer = magnitude * np.exp(1j * np.radians(degrees))
    inner = outer * np.exp(-4j * np.pi * f * delays[0])
    # Gopt = (1 − |Γopt|²) / (Z0·|1 + Γopt|²), and |Γopt| stays.
    rn = rn * np.abs(1 + inner) ** 2 / np.abs(1 + outer) ** 2
    return np.column_stack([f, nfmin, magnitude, np.degrees(np.angle(inner)), rn])


def extension_text(delays: Delays) -> str:
    """What was done, for the reference plane."""

    def moved(delay: float, where: str) -> str:
        return f"{engineering(abs(delay), 's', 6)} of line {'removed' if delay > 0 else 'added'} at {where}"

    if delays[0] == delays[1]:
        return moved(delays[0], "each port")
    return " and ".join(moved(delay, f"port {port}") for port, delay in enumerate(delays, 1) if delay)

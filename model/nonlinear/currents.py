"""The channel's current and the gate's diodes. Voltages are intrinsic, with the signs of an n-channel FET."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.functions import factor, softplus


@dataclass(frozen=True)
class Channel:
    """A physical law, which fitted factors correct. It pinches off, saturates, and has the sign of vds.

    With the drive q = ln(1 + exp((vgs − threshold + shift·r)/swing)) and r = tanh(vds/span), the current is
    amperes · q²/((1 + q/linear)(1 + q/full)) · (1 + rise·r) · tanh(vds/(knee + knee_rise·q/(1 + q/full))).
    For a negative vds, source and drain change places; ``rounding`` volts smooth that change.
    """

    amperes: float
    threshold: float
    swing: float
    linear: float
    full: float
    knee: float
    knee_rise: float
    shift: float
    rise: float
    span: float
    rounding: float

    def folded(self, vgs: Floats, vds: Floats) -> tuple[Floats, Floats]:
        """The gate's voltage against the lower end of the channel, and |vds|."""
        size = np.sqrt(vds**2 + self.rounding**2)
        return vgs + (size - vds) / 2, size

    def law(self, vgs: Floats, vds: Floats) -> Floats:
        """The current without a factor."""
        return self.law_at_gate(self.folded(vgs, vds)[0], vds)

    def drive(self, gate: Floats, vds: Floats) -> tuple[Floats, Floats]:
        """q and r, for the gate's voltage against the lower end of the channel."""
        r = np.tanh(np.sqrt(vds**2 + self.rounding**2) / self.span)
        return softplus((gate - self.threshold + self.shift * r) / self.swing), r

    def law_at_gate(self, gate: Floats, vds: Floats, widening: Floats | float = 1.0) -> Floats:
        """The same for the gate's voltage against the lower end of the channel, with the knee voltage multiplied."""
        q, r = self.drive(gate, vds)
        held = q / (1 + q / self.full)
        saturated = self.amperes * held * q / (1 + q / self.linear) * (1 + self.rise * r)
        found: Floats = saturated * np.tanh(vds / widening / (self.knee + self.knee_rise * held))
        return found

    def current(self, logarithm: Callable[[Floats, Floats], Floats], vgs: Floats, vds: Floats) -> Floats:
        """The current with the factor whose logarithm a function of the folded voltages gives."""
        return self.law(vgs, vds) * factor(logarithm(*self.folded(vgs, vds)))


@dataclass(frozen=True)
class Diode:
    """The current siemens·swing·ln(1 + exp((v − volts)/swing)), less its value at zero: exponential, then linear.

    With a negative ``swing`` it conducts in reverse, as leakage does.
    """

    siemens: float
    volts: float
    swing: float

    def __call__(self, v: Floats) -> Floats:
        return self.siemens * self.swing * (softplus((v - self.volts) / self.swing) - self.at_zero)

    @property
    def at_zero(self) -> float:
        """The logarithm at v = 0."""
        return float(np.logaddexp(0.0, -self.volts / self.swing))


def junction(diodes: list[Diode], v: Floats) -> Floats:
    """The current of diodes in parallel."""
    return sum((diode(v) for diode in diodes), np.zeros_like(v))


def tapped_junctions(source: list[Diode], drain: list[Diode], tap: float, vgs: Floats, vds: Floats) -> Floats:
    """The currents into gate and drain, shaped (2, bias), of diodes that meet the channel a share in from its ends.

    Each current divides between source and drain as its voltage does, so the diodes only dissipate.
    """
    first, second = junction(source, vgs - tap * vds), junction(drain, vgs - (1 - tap) * vds)
    return np.array([first + second, -tap * first - (1 - tap) * second])

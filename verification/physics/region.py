"""The voltages over which a nonlinear card is tried, and the drives within them."""

from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats
from fetcard.model.twoport import Z0
from fetcard.verification.physics.bench import Bench, Drive, NoSolutionError

#: The channel counts as pinched off where it carries this share of its largest current, beyond its leakage.
_PINCHED_SHARE = 0.003
#: Pinch-off is sought from this near below the highest Vgs, in volts, in so many steps that grow.
_FIRST_STEP, _SEARCH_STEPS = 0.02, 40
#: The region reaches these shares of the gate's swing below pinch-off and above the highest measured Vgs.
_BELOW, _ABOVE = 0.5, 0.2
#: The resistances behind the drives, in ohms. A low one at the drain lets its source set the voltage there.
_GATE_OHMS, _DRAIN_OHMS = (5.0, 50.0), (1.0, 10.0)
#: No drive is slower than this, in Hz, or than the lowest measured frequency: so traps and heat do not follow it.
_SLOWEST_DRIVE = 1e8
#: So many drives, spread over the band, are aimed and not drawn.
_AIMED = 3


@dataclass(frozen=True)
class Region:
    """From pinch-off to the highest measured Vgs and Vds, and the drain current at that corner."""

    pinch_off: float
    top_vgs: float
    top_vds: float
    amperes: float

    @classmethod
    def of(cls, bench: Bench, vgs: Floats, vds: Floats) -> "Region":
        """For the measured biases. The card itself says where it pinches off, so one bias is enough."""
        top_vgs, top_vds = float(vgs.max()), float(vds.max())
        reach = max(2 * float(np.ptp(vgs)), 2 * abs(top_vgs), top_vds, 1.0)
        gate = top_vgs - np.append(0.0, np.geomspace(_FIRST_STEP, reach, _SEARCH_STEPS))
        gate_current, drain_current = bench.dc_currents(gate, np.full_like(gate, top_vds))
        channel = drain_current + np.minimum(gate_current, 0.0)
        if not np.isfinite(channel).all():
            raise NoSolutionError(f"it has no operating point at Vgs = {gate[~np.isfinite(channel)][0]:.3g} V")
        excess = channel - np.abs(channel).min()
        pinched = (excess <= _PINCHED_SHARE * excess.max()) & (np.arange(len(gate)) > excess.argmax())
        return cls(float(gate[pinched.argmax() if pinched.any() else -1]), top_vgs, top_vds, float(channel.max()))

    @property
    def swing(self) -> float:
        """From pinch-off to the highest measured Vgs."""
        return self.top_vgs - self.pinch_off

    @property
    def vgs(self) -> tuple[float, float]:
        """The lowest and highest Vgs that are tried."""
        return self.pinch_off - _BELOW * self.swing, self.top_vgs + _ABOVE * self.swing

    def grid(self, gates: int, drain_shares: Floats) -> tuple[Floats, Floats]:
        """Vgs and Vds, shaped (drain, gate), at some shares of the highest Vds."""
        vgs, vds = np.meshgrid(np.linspace(*self.vgs, gates), self.top_vds * drain_shares)
        return vgs, vds

    def aimed_drives(self, bench: Bench, band: tuple[float, float]) -> list[Drive]:
        """Drives of the pinched card, in the ratio and phase at which it absorbs least of a small signal."""
        vgs, vds, f = self.vgs[0], 0.6 * self.top_vds, np.linspace(0.0, band[1], _AIMED + 1)[1:]
        drives = []
        for hertz, (gate, drain) in zip(f, bench.strongest_waves(vgs, vds, f), strict=True):
            volts = 1 / max(abs(gate) / (self.pinch_off - vgs), abs(drain) / vds) / 2
            radians = float(np.angle(drain) - np.angle(gate))
            drives.append(Drive(hertz, vgs, vds, volts * abs(gate), volts * abs(drain), radians, Z0, Z0))
        return drives

    def drives(self, count: int, band: tuple[float, float]) -> list[Drive]:
        """Large drives, in turn of the three kinds in which a card dissipates least beside the power that it handles.

        It stays pinched off; it conducts for a part of each period, as in class B or C; or it is a switch or a mixer.
        """
        rng, (low, high) = np.random.default_rng(0), self.vgs
        slowest = min(max(band[0], _SLOWEST_DRIVE), band[1])
        drives = []
        for k in range(count):
            vds, radians = self.top_vds * rng.uniform(0.3, 1.0), rng.uniform(-np.pi, np.pi)
            drain_peak = vds * rng.uniform(0.3, 1.0)
            if k % 3 == 0:
                vgs = rng.uniform(low - self.swing / 2, self.pinch_off - self.swing / 10)
                gate_peak = (self.pinch_off - vgs) * rng.uniform(0.0, 1.0)
            elif k % 3 == 1:
                vgs, radians = rng.uniform(low, self.pinch_off + self.swing / 4), np.pi + radians / 6
                gate_peak = rng.uniform(max(vgs, self.pinch_off), high) - vgs
            else:
                vgs, vds, drain_peak = rng.uniform(low, self.top_vgs), 0.0, min(drain_peak, self.swing) / 2
                gate_peak = (high - vgs) * rng.uniform(0.3, 1.0)
            hertz = float(np.exp(rng.uniform(np.log(slowest), np.log(max(slowest, band[1] / 2)))))
            ohms = rng.uniform(*_GATE_OHMS), rng.uniform(*_DRAIN_OHMS)
            drives.append(Drive(hertz, vgs, vds, gate_peak, drain_peak, radians, *ohms))
        return drives

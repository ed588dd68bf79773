"""What every nonlinear card must do, wherever it is used. No option changes these limits."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from fetcard.core.units import engineering
from fetcard.model.arrays import Floats
from fetcard.verification import codes
from fetcard.verification.physics.bench import Bench, NoSolutionError
from fetcard.verification.physics.region import Region

DRIVES = 24
#: The grid has so many values of Vgs, at these shares of the highest Vds: in the knee, and then in saturation.
_GATE_STEPS, _DRAIN_SHARES = 81, np.array([0.03, 0.1, 0.25, 0.5, 0.75, 1.0])
_SATURATED_SHARE = 0.25
#: The DC currents and the poles are found at every so many of those values of Vgs.
_DC_STRIDE, _POLE_STRIDE = 4, 8
#: gm is read at the lowest measured frequency or at this one if it is lower, in Hz, where no lag turns its phase.
_GM_HERTZ = 1e8
#: A lobe of gm3 counts if its peak is this share of the highest at that Vds, and if it bends gm by this share of
#: gm's own peak from one step of the grid to the next, which is above rounding.
_LOBE_SHARE, _LEAST_BEND = 0.1, 1e-4


@dataclass(frozen=True)
class Trial:
    """A card on the bench, and the region over which it is tried."""

    bench: Bench
    region: Region

    @cached_property
    def grid(self) -> tuple[Floats, Floats]:
        """Vgs and Vds, shaped (drain, gate)."""
        return self.region.grid(_GATE_STEPS, _DRAIN_SHARES)

    def every(self, stride: int) -> tuple[Floats, Floats]:
        """Vgs and Vds of a coarser grid, in one row."""
        return self.grid[0][:, ::stride].ravel(), self.grid[1][:, ::stride].ravel()

    @cached_property
    def conductances(self) -> Floats:
        """The gate's RF conductance and gm on the grid, shaped (2, drain, gate)."""
        vgs, vds = (volts.ravel() for volts in self.grid)
        siemens = self.bench.conductances(vgs, vds, min(float(self.bench.job.f[0]), _GM_HERTZ))
        self.solved(siemens.sum(axis=0), vgs, vds)
        return siemens.reshape(2, *self.grid[0].shape)

    def solved(self, values: Floats, vgs: Floats, vds: Floats) -> Floats:
        """The values, unless ngspice found no operating point for one."""
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            raise NoSolutionError(f"it has no operating point at {self.bias(vgs[k], vds[k])}")
        return values

    def bias(self, vgs: float, vds: float) -> str:
        """A bias in words, with the signs at the pins."""
        return f"Vgs = {self.bench.polarity * vgs:.3g} V, Vds = {self.bench.polarity * vds + 0.0:.3g} V"


class Worst(NamedTuple):
    """A check's figure, and where it was found, in words."""

    figure: float
    place: str


class PhysicsCheck(ABC):
    """A figure of a whole card, which fails it if it is above a limit.

    Attributes:
        code: That of its failure, and its key under ``physics``.
        title: What the report calls its figure.
        failure: A failure in words, with ``{figure}`` and ``{place}``.
    """

    code: ClassVar[str]
    title: ClassVar[str]
    unit: ClassVar[str] = "%"
    limit: ClassVar[float]
    failure: ClassVar[str]

    @abstractmethod
    def worst(self, trial: Trial) -> Worst | None:
        """None if this card's text does not allow the check."""


class NetPower(PhysicsCheck):
    """The net power out of the pins, supplies included, as a share of all that flows in and out of them.

    The limit leaves room for the error of a transient run on a lossless card.
    """

    code, title, limit = codes.MAKES_ENERGY, "Net power out under a large drive", 0.25
    failure = "it makes energy: {figure:.3g}% of the power at its pins is a net flow out of it, {place}"

    def worst(self, trial: Trial) -> Worst:
        band = float(trial.bench.job.f[0]), float(trial.bench.job.f[-1])
        aimed = trial.region.aimed_drives(trial.bench, band)
        powers = {
            drive: trial.bench.power(drive) for drive in (*aimed, *trial.region.drives(DRIVES - len(aimed), band))
        }
        shares = {
            drive: -100 * power.net / power.exchanged if power.exchanged else 0.0 for drive, power in powers.items()
        }
        drive = max(shares, key=shares.__getitem__)
        peaks = f"{drive.gate_peak:.2g} V at the gate and {drive.drain_peak:.2g} V at the drain"
        place = f"driven at {engineering(drive.hertz, 'Hz', 3)} with {peaks}, about {trial.bias(drive.vgs, drive.vds)}"
        return Worst(max(shares[drive], 0.0), place)


class ReverseCurrent(PhysicsCheck):
    """The channel's current against Vds, as a share of the largest: at DC, and pinched off after a pulse.

    A series RC across the channel rightly discharges after the drain has stepped down. So a pulse from a conducting
    bias is compared with the same step of the drain when the gate was pinched off all along. The limit allows for the
    gate's forward current, of which a part flows to the drain.
    """

    code, title, limit = codes.REVERSE_CURRENT, "Drain current against Vds, of the largest", 0.2
    failure = "its drain current flows against Vds, by {figure:.3g}% of the largest, {place}"

    def worst(self, trial: Trial) -> Worst:
        region, bench, (vgs, vds) = trial.region, trial.bench, trial.every(_DC_STRIDE)
        gate, drain = bench.dc_currents(vgs, vds)
        reverse = -trial.solved(drain + np.maximum(gate, 0.0), vgs, vds)
        cases = [(float(reverse.max()), f"at {trial.bias(vgs[reverse.argmax()], vds[reverse.argmax()])}")]
        pulsed = region.vgs[0], 0.3 * region.top_vds
        discharge = min(bench.pulsed_current((pulsed[0], region.top_vds), pulsed), 0.0)
        for share in (0.25, 0.6):
            quiescent = region.pinch_off + share * region.swing, region.top_vds
            place = f"pulsed from {trial.bias(*quiescent)} to {trial.bias(*pulsed)}"
            cases.append((discharge - bench.pulsed_current(quiescent, pulsed), place))
        amperes, place = max(cases)
        return Worst(100 * max(0.0, amperes) / region.amperes, place)


class NegativeTransconductance(PhysicsCheck):
    """How far gm falls below zero, as a share of its peak. What a conducting gate passes to the drain is left out."""

    code, title, limit = codes.NEGATIVE_GM, "gm below zero, of its peak", 2.0
    failure = "its gm is negative, by {figure:.3g}% of its peak, {place}"

    def worst(self, trial: Trial) -> Worst:
        gate, transfer = trial.conductances
        gm, vgs, vds = (x.ravel() for x in (transfer + np.maximum(gate, 0.0), *trial.grid))
        lowest = gm.argmin()
        return Worst(
            100 * max(float(-gm[lowest] / np.abs(transfer).max()), 0.0), f"at {trial.bias(vgs[lowest], vds[lowest])}"
        )


class Ripple(PhysicsCheck):
    """The changes of sign of gm3 along Vgs in saturation. Each is a sweet spot of IP3.

    A gm that rises, peaks and falls has two, and a second hump, as of a HEMT's parallel conduction, adds two more.
    """

    code, title, unit, limit = codes.GM_RIPPLE, "Changes of sign of gm3 along Vgs", "", 4.0
    failure = "its gm ripples: gm3 changes its sign {figure:g} times along Vgs, {place}"

    def worst(self, trial: Trial) -> Worst:
        changes, gm = {}, trial.conductances[1]
        for row in np.flatnonzero(_DRAIN_SHARES >= _SATURATED_SHARE):
            curvature = np.diff(gm[row], 2)
            least = max(_LOBE_SHARE * np.abs(curvature).max(), _LEAST_BEND * np.abs(gm).max())
            signs = np.sign(curvature[np.abs(curvature) > least])
            changes[trial.bench.polarity * trial.grid[1][row, 0]] = np.count_nonzero(np.diff(signs))
        vds = max(changes, key=changes.__getitem__)
        return Worst(float(changes[vds]), f"at Vds = {vds:.3g} V")


class Stability(PhysicsCheck):
    """The biases at which the card has a pole in the right half-plane, between 50 Ω terminations."""

    code, title, unit, limit = codes.UNSTABLE_BIAS, "Unstable biases between and beyond the data", "", 0.0
    failure = "it is unstable at {figure:g} biases of a grid, such as {place}"

    def worst(self, trial: Trial) -> Worst | None:
        vgs, vds = trial.every(_POLE_STRIDE)
        poles = trial.bench.unstable_poles(vgs, vds)
        unstable = [k for k, own in enumerate(poles) if own]
        if not unstable and None in poles:
            return None
        return Worst(float(len(unstable)), trial.bias(vgs[unstable[0]], vds[unstable[0]]) if unstable else "")


#: One that is listed here is in each verdict, JSON file and report. The transient runs come last,
#: since one that fails can leave the simulator unfit for more.
PHYSICS_CHECKS: list[PhysicsCheck] = [NegativeTransconductance(), Ripple(), Stability(), ReverseCurrent(), NetPower()]

"""The measurements as the nonlinear fit sees them, and the sizes of the device, by which its unknowns are scaled."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetcard.extract.nonlinear.dc import Currents, Gate, fitted_gate
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Flags, Floats
from fetcard.model.nonlinear.card import access_values
from fetcard.model.nonlinear.currents import tapped_junctions
from fetcard.model.nonlinear.operating_point import drops
from fetcard.model.parameters import Model, Point
from fetcard.model.twoport import Z0, trace_rms

#: The channel is taken to turn on where it carries this share of the largest current, at the nearest few biases.
_TURN_ON_SHARE, _TURN_ON_BIASES = 0.04, 5
#: Below this share of the largest current, vds/Id says nothing of the open channel.
_OPEN_SHARE = 0.1
#: No FET has more gm for each ampere than q/kT allows, which is under this many siemens at room temperature.
_MOST_GM_PER_AMPERE = 40.0
#: |S21 − S12| beyond what that gm gives, as a share of the rms of S21, that is more than a calibration's error.
_UNEXPLAINED_SHARE = 0.05


@dataclass(frozen=True)
class Scales:
    """The sizes of a device, in SI units.

    Attributes:
        turn_on: The vgs at which its current begins.
        gate_volts: The largest current over the largest gm: about the swing from pinch-off to an open channel.
        drain_volts: The largest vds.
        amperes: The largest current.
        farads: The usual Cgs.
        open_ohms: The least vds/Id.
        top: The highest angular frequency.
        low: The lowest.
    """

    turn_on: float
    gate_volts: float
    drain_volts: float
    amperes: float
    farads: float
    open_ohms: float
    top: float
    low: float

    @property
    def siemens(self) -> float:
        """The largest gm."""
        return self.amperes / self.gate_volts


def pin_voltages(points: Sequence[Measurement | Point]) -> Floats:
    """Vgs and Vds, shaped (2, bias)."""
    return np.array([point.bias.voltages for point in points], float).T


def has_gain_without_current(point: Measurement) -> bool:
    """Whether a hot point is further from reciprocal than its drain current can make it. Such data make energy."""
    if point.role != "hot" or point.bias.id is None:
        return False
    most_gm = _MOST_GM_PER_AMPERE * abs(point.bias.id)
    excess = np.abs(point.s[:, 1, 0] - point.s[:, 0, 1]).mean() - 2 * Z0 * most_gm
    return bool(excess > _UNEXPLAINED_SHARE * trace_rms(point.s)[0, 1, 0])


@dataclass(frozen=True, eq=False)
class FitData:
    """Some measurements and the linear model of them. Voltages and currents have the signs of an n-channel FET."""

    model: Model
    points: Sequence[Measurement]

    @cached_property
    def hot(self) -> Flags:
        """Which points are hot."""
        return np.array([point.role == "hot" for point in self.points])

    @cached_property
    def polarity(self) -> int:
        """1 for an n-channel FET, and −1 for a p-channel one."""
        return 1 if np.median(pin_voltages(self.points)[1, self.hot]) > 0 else -1

    def element(self, name: str) -> Floats:
        """An element of the linear model at each point; zero where it has none."""
        by_id = {point.id: point.elements.get(name, 0.0) for point in self.model.points}
        return np.array([by_id[point.id] for point in self.points])

    def usual(self, name: str) -> float:
        """The median of an element over the hot points."""
        return float(np.median(self.element(name)[self.hot]))

    @cached_property
    def currents(self) -> Currents:
        """The measured currents, at the voltages inside the linear model's resistances."""
        ig, amperes = self.polarity * np.array([(p.bias.ig, p.bias.id) for p in self.points], float).T
        inside = drops(access_values(self.model)) @ np.nan_to_num([ig, amperes])
        vgs, vds = self.polarity * pin_voltages(self.points) - inside
        return Currents(vgs, vds, ig, np.nan_to_num(amperes), np.where(self.hot, np.nan, self.element("gds")))

    @cached_property
    def gate(self) -> Gate:
        """The gate's diodes."""
        return fitted_gate(self.currents)

    @cached_property
    def channel_current(self) -> Floats:
        """The measured drain current without what the gate adds to it."""
        from_gate: Floats = tapped_junctions(*self.gate, self.currents.vgs, self.currents.vds)[1]
        return self.currents.id - from_gate

    @cached_property
    def scales(self) -> Scales:
        """The sizes of the device."""
        vgs, vds, amperes = (x[self.hot] for x in (self.currents.vgs, self.currents.vds, self.currents.id))
        largest = float(amperes.max())
        nearest, is_open = np.argsort(np.abs(amperes / largest - _TURN_ON_SHARE)), amperes > _OPEN_SHARE * largest
        return Scales(
            turn_on=float(np.median(vgs[nearest[:_TURN_ON_BIASES]])),
            gate_volts=largest / float(np.abs(self.element("gm")).max()),
            drain_volts=float(vds.max()),
            amperes=largest,
            farads=max(self.usual("Cgs") + self.usual("Cgs2"), self.usual("Cgd"), self.usual("Cds") / 10),
            open_ohms=float(np.abs(vds[is_open] / amperes[is_open]).min()),
            top=2 * np.pi * max(float(point.f[-1]) for point in self.points),
            low=2 * np.pi * min(float(point.f[0]) for point in self.points),
        )

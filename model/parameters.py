"""A model: shared extrinsics, one parameter set for each bias, and how they were found."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Final, Literal

import numpy as np
from numpy.typing import ArrayLike

from fetcard.core.errors import InputError, suggestion
from fetcard.core.units import engineering
from fetcard.core.version import VERSION
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.bias import Bias, Role
from fetcard.model.cascade import evaluate, peel, wrap
from fetcard.model.fet_form import FetForm
from fetcard.model.fet_topology import fet_topology
from fetcard.model.switch_form import SwitchForm
from fetcard.model.switch_topology import switch_topology
from fetcard.model.topology import Topology

if TYPE_CHECKING:
    import skrf

FORMAT: Final = 1
#: The reference plane of data that were taken as they came.
NOT_DEEMBEDDED = "as in the input files"
Plane = Literal["probe", "device"]


@dataclass(frozen=True)
class Series:
    """One trace of a plot. A fitted trace is drawn as a line, a measured one as dots."""

    label: str
    x: list[float]
    y: list[float]
    fitted: bool = False


@dataclass(frozen=True)
class Plot:
    """One regression of an extraction method, in SI units."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]


@dataclass(frozen=True)
class Point:
    """The intrinsic elements at one bias.

    ``grid`` is an index into the model's grids. ``luo`` holds the errors of the closed form, in
    percent. ``traces`` holds each intrinsic as found frequency by frequency, at ``traces["f"]``.
    ``derived`` holds figures that follow from the elements, such as Ron or the common-gate view.
    ``leave_one_out`` is set, in percent, on a point that was interpolated and not measured.
    """

    id: str
    source: str
    role: Role
    subckt: str
    bias: Bias
    elements: dict[str, float]
    uncertainty: dict[str, float | None]
    grid: int
    luo: dict[str, dict[str, float]] = field(default_factory=dict)
    traces: dict[str, list[float]] = field(default_factory=dict)
    derived: dict[str, float] = field(default_factory=dict)
    leave_one_out: float | None = None


@dataclass(frozen=True)
class Model:
    """Element values in SI units. An uncertainty is one sigma, or None where undetermined."""

    format: Literal[1]
    name: str
    topology: str
    method: str
    extrinsic: dict[str, float]
    uncertainty: dict[str, float | None]
    points: list[Point]
    grids: list[list[float]]
    device: Literal["fet", "switch"] = "fet"
    pads: Literal["inside", "outside"] = "inside"
    gates: int = 1
    refined: bool = True
    reference_plane: str = NOT_DEEMBEDDED
    fixed: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    published: dict[str, float] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    plots: list[Plot] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    fetcard: str = VERSION

    def point(self, point_id: str) -> Point:
        """The point with this id."""
        for point in self.points:
            if point.id == point_id:
                return point
        raise InputError(f"the model has no point {point_id!r}. {suggestion(point_id, [p.id for p in self.points])}")

    def network(self, point: str | Point | None = None, frequencies: ArrayLike | None = None) -> skrf.Network:
        """One point as a 50-ohm network, at its measured frequencies unless others are given (Hz)."""
        if point is None and len(self.points) > 1:
            raise InputError(f"the model has {len(self.points)} points; name one, such as {self.points[0].id!r}.")
        chosen = self.point(point) if isinstance(point, str) else point or self.points[0]
        f = grid_of(self, chosen) if frequencies is None else np.atleast_1d(np.asarray(frequencies, float))
        return as_network(chosen.id, f, response(self, chosen, f))

    def save(self, path: str | Path) -> None:
        """Write the model file, whole or not at all."""
        from fetcard.model.file import save_model

        save_model(self, Path(path))


def as_network(name: str, f: Floats, s: TwoPort) -> skrf.Network:
    """A 50-ohm scikit-rf network."""
    import skrf

    return skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s.copy(), z0=50, name=name)


def topology_of(model: Model) -> Topology:
    """The list of elements that the model's values belong to."""
    return switch_topology(model.gates) if model.device == "switch" else fet_topology(model.pads == "outside")


def form_of(model: Model) -> FetForm | SwitchForm:
    """The model's closed form."""
    return SwitchForm(model.gates) if model.device == "switch" else FetForm(model.pads == "outside")


def grid_of(model: Model, point: Point) -> Floats:
    """The frequencies at which a point was measured."""
    return np.array(model.grids[point.grid])


def unphysical(model: Model, values: dict[str, float]) -> dict[str, str]:
    """The elements that are negative and may not be, with their values in words."""
    elements = topology_of(model).by_name
    return {
        name: f"{name} = {engineering(value, elements[name].unit)}"
        for name, value in values.items()
        if value < 0 and not elements[name].signed
    }


def card_values(model: Model, point: Point, plane: Plane = "probe") -> dict[str, float]:
    """What goes into a card: unphysical elements are zero, and the device plane has no pads."""
    values = model.extrinsic | point.elements
    values |= dict.fromkeys(unphysical(model, values), 0.0)
    left_out = topology_of(model).pads if plane == "device" else ()
    return {name: value for name, value in values.items() if name not in left_out}


def response(model: Model, point: Point, f: Floats, plane: Plane = "probe") -> TwoPort:
    """The S-parameters that a point's card should have, from the closed form."""
    # A picohertz stands in for DC, where a chain of capacitors has no solution.
    return evaluate(form_of(model), np.maximum(f, 1e-12), card_values(model, point, plane))


def with_pads(model: Model, point: Point, f: Floats, s: TwoPort) -> TwoPort:
    """Put the model's pads back around S-parameters of the device plane."""
    access, jw = form_of(model).access, 2j * np.pi * f[None, :]
    core = peel(s, access(jw, card_values(model, point, "device")))
    return wrap(core, access(jw, card_values(model, point)))

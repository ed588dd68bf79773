"""A card between measured biases, with an estimate of how far it can be trusted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.diagnostics import faults_of
from fetcard.core.errors import InputError, some
from fetcard.core.names import distinct, file_stem, identifier
from fetcard.model.arrays import Floats
from fetcard.model.bias import Bias
from fetcard.model.noise.sources import Noise, noise_values
from fetcard.model.parameters import Model, Point, device_of, grid_of, response
from fetcard.model.twoport import luo_error


class BiasTable:
    """The intrinsics of a FET's measured points over the bias plane, but for those whose data are at fault."""

    def __init__(self, model: Model) -> None:
        faulty = [p.id for p in model.points if faults_of(p.id, model.diagnostics)]
        measured = [p for p in model.points if p.leave_one_out is None and p.id not in faulty]
        unique, device = {p.bias.voltages: p for p in measured if p.bias.voltages}, device_of(model)
        self.left_aside = f" The data of {some(faulty, 3)} are at fault, so they do not count." if faulty else ""
        if not device.biased or len(unique) < 2:
            raise InputError("--at needs a FET that was measured at several known biases." + self.left_aside)
        self.model, self.points = model, list(unique.values())
        self.names = list(dict.fromkeys(name for point in self.points for name in point.elements))
        self.where = np.array(list(unique), float)
        # A time constant that only some points have is the same there, and means nothing elsewhere.
        filler = {name: x for p in self.points for name, x in p.elements.items() if device.elements[name].shared}
        self.values = np.array([[p.elements.get(n) or filler.get(n, 0.0) for n in self.names] for p in self.points])
        self.span = np.maximum(np.ptp(self.where, axis=0), 1e-9)

    def elements(self, target: Floats, rows: np.ndarray | slice = slice(None)) -> dict[str, float] | None:
        """The elements at a bias, from some of the points; None if those do not surround it."""
        found = self._at(self.where[rows], self.values[rows], target)
        return None if found is None else dict(zip(self.names, found.tolist(), strict=True))

    def noise(self, target: Floats) -> Noise | None:
        """The noise at a hot bias that the points surround; None unless every hot point has a noise model."""
        if not all(point.noise for point in self.points if point.role == "hot"):
            return None
        values = np.array([list(noise_values(p.noise, self.model.temperature).values()) for p in self.points])
        found = self._at(self.where, values, target)
        return None if found is None else Noise(float(found[0]), float(found[1]), float(found[2]), "interpolated")

    def _at(self, where: Floats, values: Floats, target: Floats) -> Floats | None:
        found = _along_lines(where, values, target)
        if found is None and (hot := np.abs(where[:, 1]) > 0.01).any():  # Cold points would stretch the hull.
            found = _in_triangles(where[hot] / self.span, values[hot], target / self.span)
        return None if found is None else np.clip(found, values.min(axis=0), values.max(axis=0))

    def left_out(self, row: int, axis: int) -> Point | None:
        """A measured point as it is interpolated without every point that shares its Vgs (axis 0) or Vds (1)."""
        others = ~np.isclose(self.where[:, axis], self.where[row, axis], rtol=0, atol=1e-6)
        elements = self.elements(self.where[row], others) if others.any() else None
        return replace(self.points[row], elements=elements, correction=None) if elements else None

    def error_near(self, target: Floats) -> float:
        """The worst leave-one-out Luo error of the nearest points, along each axis that is interpolated."""
        order = np.argsort(np.sum(((self.where - target) / self.span) ** 2, axis=1), kind="stable")
        errors = []
        for axis in (0, 1):
            if not np.isclose(self.where[:, axis], target[axis], rtol=0, atol=1e-6).any():
                errors.append(self._error_along(order, axis))
        return (
            max(errors) if errors else max(self._error_along(order, axis) for axis in (0, 1) if self.span[axis] > 1e-6)
        )

    def _error_along(self, order: np.ndarray, axis: int) -> float:
        errors: list[float] = []
        for row in order.tolist():
            if len(errors) < 2 and (guess := self.left_out(row, axis)):
                errors.append(self._against(guess, self.points[row]))
        if not errors:  # Two values along this axis: the whole step between them bounds the error.
            far = next(k for k in order if abs(self.where[k, axis] - self.where[order[0], axis]) > 1e-6)
            errors.append(self._against(self.points[far], self.points[order[0]]))
        return max(errors)

    def _against(self, guess: Point, known: Point) -> float:
        # An interpolated card has no correction, so the error that the known point's one removes counts against it.
        f, guess = grid_of(self.model, known), replace(guess, correction=None)
        error = luo_error(response(self.model, guess, f), response(self.model, known, f)).mean(axis=0).max()
        return float(np.hypot(error, max((luo["mean"] for luo in known.luo.values()), default=0.0)))


def _curve(x: Floats, values: Floats, at: float) -> Floats | None:
    """Monotone cubic interpolation, which never overshoots and so keeps elements positive."""
    from scipy.interpolate import PchipInterpolator

    if (hit := np.flatnonzero(np.abs(x - at) <= 1e-6)).size:
        return np.asarray(values[hit[0]])
    if not x.min() < at < x.max():
        return None
    x, first = np.unique(x, return_index=True)
    return np.asarray(PchipInterpolator(x, values[first])(at))


def _along_lines(where: Floats, values: Floats, target: Floats) -> Floats | None:
    """On a grid: along Vgs on each line of constant Vds, then along Vds."""
    lines = np.unique(np.round(where[:, 1], 6))
    above = int(np.searchsorted(lines, target[1] - 1e-6))
    found = {}
    for k in range(max(above - 2, 0), min(above + 2, len(lines))):
        on_line = np.abs(where[:, 1] - lines[k]) <= 1e-6
        if (there := _curve(where[on_line, 0], values[on_line], target[0])) is not None:
            found[k] = there
    exact = above < len(lines) and abs(lines[above] - target[1]) <= 1e-6
    if above not in found or not (exact or above - 1 in found):
        return None
    return _curve(lines[list(found)], np.array(list(found.values())), target[1])


def _in_triangles(where: Floats, values: Floats, target: Floats) -> Floats | None:
    """For scattered biases: linearly within the Delaunay triangle."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        found: Floats = LinearNDInterpolator(where, values)(target[None])[0]
    except (QhullError, ValueError):
        return None
    return found if np.isfinite(found).all() else None


def interpolate(model: Model, biases: Sequence[tuple[float, float]]) -> tuple[Model, list[str]]:
    """The model with a point for each (Vgs, Vds), and those points' ids. A measured bias is taken as it is."""
    table, ids = BiasTable(model), []
    for vgs, vds in dict.fromkeys(biases):
        target = np.array([vgs, vds])
        distance = np.abs((table.where - target) / table.span).sum(axis=1)
        near = table.points[int(np.argmin(distance))]
        if distance.min() < 1e-7:
            ids.append(near.id)
            continue
        elements = table.elements(target)
        if elements is None or _bridges_to_cold(table, vds):
            low, high = (
                table.where[table.where[:, 1] != 0].min(axis=0, initial=np.inf),
                table.where.max(axis=0),
            )
            raise InputError(
                f"Vgs={vgs:g} V, Vds={vds:g} V lies outside the measured biases (Vgs {low[0]:g} to {high[0]:g} V, Vds "
                f"{low[1]:g} to {high[1]:g} V, not every combination). fetcard does not extrapolate; measure there."
                + table.left_aside
            )
        name = distinct([file_stem(f"at_vgs{vgs:g}_vds{vds:g}")], (p.id for p in model.points))[0]
        subckt = distinct([identifier(file_stem(model.name), name)], (p.subckt for p in model.points))[0]
        role = "hot" if vds else near.role
        error, noise = table.error_near(target), table.noise(target) if role == "hot" else None
        point = Point(name, "interpolated", role, subckt, Bias(vgs, vds), elements, dict.fromkeys(elements), near.grid)
        model = replace(model, points=[*model.points, replace(point, leave_one_out=error, noise=noise)])
        ids.append(name)
    return model, ids


def _bridges_to_cold(table: BiasTable, vds: float) -> bool:
    """Whether the bias lies between Vds = 0 and hot points much further off than the sweep's own step.

    The knee lies in such a gap, and nothing measured says where.
    """
    hot = np.unique(np.abs([p.bias.vds or 0.0 for p in table.points if p.role == "hot"]))
    if not len(hot) or not 0 < abs(vds) < hot[0] - 1e-6:
        return False
    return len(hot) < 2 or bool(hot[0] > 1.5 * np.median(np.diff(hot)))

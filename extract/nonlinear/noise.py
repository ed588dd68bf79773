"""Carries the linear model's noise over to the nonlinear card, as functions of the mean bias."""

from dataclasses import replace

import numpy as np

from fetcard.extract.nonlinear.axes import Plane
from fetcard.model.noise.sources import Q_OVER_K, noise_values
from fetcard.model.nonlinear.additive.parameters import NOISE_SOURCES, Nonlinear
from fetcard.model.nonlinear.additive.small_signal import operating_point
from fetcard.model.nonlinear.card import access_values
from fetcard.model.nonlinear.functions import MOST_LOG
from fetcard.model.parameters import Model, Point

#: The penalty on roughness, against the mean square error of a source's logarithm.
_ROUGHNESS = 0.01
#: A source is followed between these multiples of its median over the hot biases.
_RANGE = (0.1, 100.0)


def with_noise_sources(core: Nonlinear, model: Model) -> Nonlinear:
    """The core with noise, if every hot point of the model has it."""
    points = [point for point in model.points if point.bias.voltages and point.leave_one_out is None]
    if not all(point.noise for point in points if point.role == "hot"):
        return core
    at = operating_point(core, access_values(model), *np.array([point.bias.voltages for point in points], float).T)
    plane = Plane(core.dc.gate, core.dc.drain)
    basis, rough = plane.basis(*core.channel.folded(at.vgs, at.vds)), plane.roughness(plane.basis(*plane.lattice))
    strengths, surfaces, units = np.array([_strengths(point, model.temperature) for point in points]), {}, {}
    hot = [point.role == "hot" for point in points]
    for name, values in zip(NOISE_SOURCES, strengths.T, strict=True):
        if (unit := float(f"{np.median(values[hot]):.3g}")) > 0:
            wanted = MOST_LOG * np.arctanh(np.log(np.clip(values / unit, *_RANGE)) / MOST_LOG)
            weights = np.linalg.lstsq(basis.T @ basis / len(basis) + _ROUGHNESS * rough, basis.T @ wanted / len(basis))[
                0
            ]
            surfaces[name], units[name] = plane.surface(weights), unit
    return replace(core, noise=surfaces, noise_units=units)


def _strengths(point: Point, ambient: float) -> list[float]:
    """T·R of the two voltages and T·G of the two currents, in the order of NOISE_SOURCES."""
    v, own = point.elements, noise_values(point.noise, ambient)
    gate = ambient * v.get("Ggs", 0.0) + Q_OVER_K * own["Ig"] / 2
    return [own["Tg"] * v["Ri"], ambient * v.get("Rgd", 0.0), gate, own["Td"] * v["gds"]]

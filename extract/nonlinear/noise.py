"""Fits the noise sources of the nonlinear core, so that at each bias it has the noise of that bias's linear card."""

from dataclasses import replace

import numpy as np

from fetcard.extract.nonlinear.data import pin_voltages
from fetcard.extract.nonlinear.dc import rounded
from fetcard.extract.nonlinear.solver import Quadratic, minimised, objective, squares
from fetcard.extract.solver.effort import Effort
from fetcard.model.arrays import Floats
from fetcard.model.noise.card import card_waves
from fetcard.model.nonlinear.card import linearised_values, operating_point, waves_with
from fetcard.model.nonlinear.equations import ChannelVoltages, noise_share, steps_at
from fetcard.model.nonlinear.form import NOISE_SOURCES
from fetcard.model.nonlinear.functions import factor, factor_slope
from fetcard.model.nonlinear.operating_point import OperatingPoint
from fetcard.model.nonlinear.parameters import NonlinearCore
from fetcard.model.parameters import Model, Point, grid_of

#: The noise is compared at so many frequencies across the band.
_FREQUENCIES = 5
#: The penalty on the square of a weight, and the mean square relative error below which the fit need not go.
_STIFFNESS, _LEAST_MISFIT = 0.003, 1e-5
#: A cold point counts this much: its noise is thermal, and seldom what a design depends on.
_COLD_WEIGHT = 0.3
#: No error is divided by a noise temperature below this, in kelvin: it is nothing beside that of any source.
_LEAST_KELVIN = 1.0
#: Each source starts at no less than this share of the noise at its most telling bias.
_LEAST_SHARE = 1e-3
_EFFORT = Effort(1e-3, 60)


def with_noise_sources(model: Model, core: NonlinearCore, points: list[Point]) -> NonlinearCore:
    """The core with noise, if every hot one of these points has it."""
    from scipy.optimize import nnls

    if not all(point.noise for point in points if point.role == "hot"):
        return core
    model = replace(model, nonlinear=core)
    at = operating_point(model, *pin_voltages(points))
    voltages = ChannelVoltages.of(core.channel, at.vgs, at.vds)
    rows = np.array([_rows(model, p, OperatingPoint(*(x[[k]] for x in at))) for k, p in enumerate(points)])
    shares = np.column_stack([noise_share(core, voltages, name) for name in NOISE_SOURCES])
    by_source, wanted = rows[:, :, :-1] * shares[:, None, :], rows[:, :, -1]
    sizes = np.linalg.norm(by_source, axis=1).max(axis=0)
    constants = nnls((by_source / sizes).reshape(-1, len(sizes)), wanted.ravel())[0]
    units = np.array(rounded(np.maximum(constants, _LEAST_SHARE) / sizes))
    basis = np.column_stack([np.ones(len(points)), steps_at(core.steps["fast"], voltages)[0]])

    def near(x: Floats) -> Quadratic:
        logarithms, scale = basis @ x.reshape(len(units), -1).T, 1 / np.sqrt(wanted.size)
        misses = (by_source @ (units * factor(logarithms))[:, :, None])[:, :, 0] - wanted
        slopes = (by_source * (units * factor_slope(logarithms))[:, None, :])[..., None] * basis[:, None, None, :]
        misfit = squares(scale * misses.ravel(), scale * slopes.reshape(wanted.size, -1))
        return objective(misfit, squares(np.sqrt(_STIFFNESS) * x, np.sqrt(_STIFFNESS) * np.eye(len(x))), _LEAST_MISFIT)

    weights = minimised(near, np.zeros(len(units) * basis.shape[1]), _EFFORT).reshape(len(units), -1)
    noise = dict(zip(NOISE_SOURCES, map(rounded, weights), strict=True))
    return replace(core, noise=noise, noise_units=dict(zip(NOISE_SOURCES, units.tolist(), strict=True)))


def _rows(model: Model, point: Point, at: OperatingPoint) -> Floats:
    """What a unit of each source adds to the noise waves, and last what is wanted of them all.

    The waves are divided by the linear card's own, so an error is a relative one for any source impedance.
    """
    grid, values = grid_of(model, point), linearised_values(model, at)
    f = np.linspace(grid[0], grid[-1], _FREQUENCIES)
    wanted, without = card_waves(model, point, f), waves_with(model, values, {}, f)
    waves = [*(waves_with(model, values, {name: 1.0}, f) - without for name in NOISE_SOURCES), wanted - without]
    kelvin, vectors = np.linalg.eigh(wanted)
    whitening = vectors / np.sqrt(np.maximum(kelvin, _LEAST_KELVIN))[:, None, :]
    relative = (whitening.conj().swapaxes(1, 2) @ np.array(waves) @ whitening).reshape(len(waves), -1)
    rows: Floats = np.hstack([relative.real, relative.imag]).T
    return rows if point.role == "hot" else _COLD_WEIGHT * rows

"""Fits the channel and the gate's diodes to measured currents. Signs are those of an n-channel FET."""

from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from fetcard.extract.nonlinear.axes import Plane, rounded
from fetcard.extract.nonlinear.solver import Quadratic, minimised, quadratic_form, squares
from fetcard.extract.solver.effort import CONVERGED
from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.currents import Channel, Diode, junction
from fetcard.model.nonlinear.functions import factor, factor_slope

#: A current's error counts against this share of the largest, plus its own size: so pinch-off is followed too.
_SMALL_CURRENT = 0.1
#: The shares of the largest current down to which the law may follow pinch-off. A sharp threshold needs the deeper,
#: and a source meter's offset misleads it.
DEPTHS = (_SMALL_CURRENT, 1e-7)
#: A cold point stands for the current that its RF conductance gives at this share of the largest vds.
_COLD_VOLTS = 0.004
#: It counts this much, since RF and DC conductances differ.
_COLD_WEIGHT = 0.3
#: |vds| is rounded within this share of the largest vds.
_ROUNDING = 0.01
#: The penalties on the roughness and on the size of the factor's logarithm.
ROUGHNESS, SIZE = 1000.0, 0.3
#: A source meter's error, as a share of the reading: a fit need not be closer.
_METER_ERROR = 3e-3
#: Gate currents below this share of the largest drain current are an open circuit to a designer.
_NEGLIGIBLE_GATE = 1e-6
#: An ideal junction at room temperature, and the softest forward diode, in volts for each factor of e.
_SWINGS = (0.02, 0.3)


@dataclass(frozen=True, eq=False)
class Currents:
    """Measured currents at intrinsic voltages. ``ig`` is NaN where unknown, and so is ``gds`` but at cold points."""

    vgs: Floats
    vds: Floats
    ig: Floats
    id: Floats
    gds: Floats


def fitted_diodes(data: Currents) -> tuple[list[Diode], list[Diode]]:
    """The gate-source and gate-drain diodes. Both have one forward law, and each its own leakage."""
    from scipy.optimize import least_squares

    known, floor = np.isfinite(data.ig), _NEGLIGIBLE_GATE * np.abs(data.id).max()
    vgs, vgd, ig = data.vgs[known], (data.vgs - data.vds)[known], data.ig[known]
    if not known.any() or (largest := np.abs(ig).max()) < floor:
        return [], []
    top, reach, scale = max(vgs.max(), 0.1), max(-vgd.min(), 1.0), np.abs(ig) + max(0.01 * largest, floor)
    forward, leak = ig.max() > max(floor, -ig.min() / 10), np.log(max(-ig.min(), floor) / reach)

    def diodes(x: Floats) -> tuple[list[Diode], list[Diode]]:
        shared = [Diode(np.exp(x[0]), x[1], x[2])] if forward else []
        first, second = ([*shared, Diode(np.exp(g), v, -reach / 8)] for g, v in (x[3:5], x[5:7]))
        return first, second

    def misses(x: Floats) -> Floats:
        source, drain = diodes(x)
        return np.append((junction(source, vgs) + junction(drain, vgd) - ig) / scale, 1e-3 * (x - start))

    # Beyond the data a junction stays exponential, until its conductance is about that of the channel.
    siemens = np.log(np.abs(data.id).max() / np.ptp(data.vgs))
    volts = top + 0.05 * np.clip(siemens + np.log(0.05) - np.log(max(ig.max(), floor)), 0.0, 30.0)
    start = np.array([siemens, volts, 0.05, leak, 0.0, leak, 0.0])
    lower = [siemens - 4, 0.0, _SWINGS[0], leak - 15, -reach, leak - 15, -reach]
    upper = [siemens + 3, top + 10, _SWINGS[1], leak + 3, reach, leak + 3, reach]
    found = diodes(least_squares(misses, start, bounds=(lower, upper), loss="soft_l1", f_scale=0.1, max_nfev=60).x)
    source, drain = ([Diode(*rounded(np.array(astuple(one))).tolist()) for one in side] for side in found)
    return source, drain


def fitted_channel(data: Currents, gate_drain: list[Diode], plane: Plane, depth: float) -> tuple[Channel, Floats]:
    """The law, and the weights of its factor's logarithm."""
    cold, probe = np.isfinite(data.gds), _COLD_VOLTS * data.vds.max()
    vgs, vds = data.vgs, np.where(cold, probe, data.vds)
    amperes = np.where(cold, probe * np.nan_to_num(data.gds), data.id + junction(gate_drain, vgs - data.vds))
    largest = np.where(cold, np.abs(amperes[cold]).max(initial=0.0) + 1e-3 * probe * amperes.max(), amperes.max())
    weight = np.where(cold, _COLD_WEIGHT, 1.0) / (np.abs(amperes) + _SMALL_CURRENT * largest) / np.sqrt(len(vgs))
    deep = weight * np.sqrt((np.abs(amperes) + _SMALL_CURRENT * largest) / (np.abs(amperes) + depth * largest))
    channel = _fitted_law(vgs, vds, amperes, deep)
    law, basis = channel.law(vgs, vds) * weight, plane.basis(*channel.folded(vgs, vds))

    def misfit(x: Floats) -> Quadratic:
        return squares(law * factor(basis @ x) - amperes * weight, (law * factor_slope(basis @ x))[:, None] * basis)

    lattice = plane.basis(*plane.lattice)
    penalty = partial(quadratic_form, ROUGHNESS * plane.roughness(lattice) + SIZE * lattice.T @ lattice / len(lattice))
    return channel, minimised(misfit, penalty, np.zeros(basis.shape[1]), _METER_ERROR**2, CONVERGED)


def _fitted_law(vgs: Floats, vds: Floats, amperes: Floats, weight: Floats) -> Channel:
    """From thresholds across the sweep. The bounds keep the law physical where the data do not reach."""
    from scipy.optimize import least_squares

    gate, span, most = float(np.ptp(vgs)), float(vds.max()), float(amperes.max())

    def channel(x: Floats) -> Channel:
        size, swing, linear, full, knee, knee_rise = np.exp(x[:6]).tolist()
        threshold, shift, rise = x[6:].tolist()
        return Channel(size, threshold, swing, linear, full, knee, knee_rise, shift, rise, span, _ROUNDING * span)

    def misses(x: Floats) -> Floats:
        return (channel(x).law(vgs, vds) - amperes) * weight

    lower = [*np.log([most / 1e6, gate / 600, 0.1, 3.0, span / 200, span / 1e6]), vgs.min() - gate, 0.0, 0.0]
    upper = [*np.log([most * 10, gate, 1e3, 1e3, span, span / 2]), vgs.max(), gate, 3.0]
    first = np.log([most / 10, gate / 20, 2.0, 20.0, span / 20, span / 200])
    starts = (
        np.array([*first, threshold, gate / 20, 0.1]) for threshold in vgs.min() + gate * np.array([0.1, 0.35, 0.6])
    )
    best = min(
        (least_squares(misses, x, bounds=(lower, upper), ftol=1e-5, max_nfev=100) for x in starts), key=lambda r: r.cost
    )
    return Channel(*rounded(np.array(astuple(channel(best.x)))).tolist())

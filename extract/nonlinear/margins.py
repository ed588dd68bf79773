"""What keeps a card physical between its data and beyond them: capacitances, gm and gds that are not negative."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.extract.nonlinear.dc import rounded
from fetcard.extract.nonlinear.derivatives import Biases, Derivatives, Values, by_charges, channel_at, jacobian
from fetcard.extract.nonlinear.solver import Quadratic, squares, summed
from fetcard.extract.nonlinear.unknowns import Groups, Unknowns
from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.equations import capacitance_matrix, least_capacitance
from fetcard.model.nonlinear.functions import softplus
from fetcard.model.nonlinear.parameters import CHARGES, Charges, NonlinearCore

#: A margin is counted in widths: this share of the usual Cgs, or of the largest gm.
_CAPACITANCE_WIDTH, _CONDUCTANCE_WIDTH = 0.002, 0.003
#: The sums that must not be negative: gm above the lag ``tii``, below it, and at DC; and gds above it.
_CONDUCTANCES = (("gm",), ("gm", "gmi"), ("gm", "gmi", "gm_slow"), ("gds",))
#: The grids reach this many times the largest vds, and this many gate swings below turn-on and above the data.
_DRAIN_REACH, _REACH_BELOW, _REACH_ABOVE = 3.0, 6.0, 6.0
#: The numbers of gate and drain voltages of the grids that every step of the fit sees, and of the fine ones.
_COARSE_GRID, _FINE_GRID = (25, 11), (161, 81)
#: Up to so many dips of a fine grid join the coarse one at a time: for a capacitance, those below so many widths.
_ADDED, _DIP_WIDTHS = 60, 2.0
#: The penalty on a capacitance is nothing beyond so many widths.
_FELT_WIDTHS = 6.0
#: The least capacitance that is left anywhere, as a share of the usual Cgs.
_LEAST_SHARE = 1e-3
#: A conductance may be left this many widths below zero: half a percent of the largest gm.
_TOLERATED_WIDTHS = 5 / 3


class Margins:
    """Every step of the fit is penalised at the worst places of coarse grids, to which ``refine`` adds."""

    def __init__(self, unknowns: Unknowns) -> None:
        self.unknowns, self.scales = unknowns, unknowns.scales
        self._capacitance_unit = _CAPACITANCE_WIDTH * self.scales.farads
        self._conductance_unit = _CONDUCTANCE_WIDTH * self.scales.siemens
        coarse = [grid.reshape(2, -1) for grid in self._grids(*_COARSE_GRID)]
        self._for_channel, self._for_charges = coarse[0], dict.fromkeys(CHARGES, np.hstack(coarse))
        self._fine = self._grids(*_FINE_GRID)

    def _grids(self, gates: int, drains: int) -> list[Floats]:
        """vgs and vds, shaped (2, gate, drain), and closest together where the FET changes fastest.

        The first grid has vds above zero, which is enough for the symmetric channel. The second is its mirror image.
        The third is close in both vgs and vgd near turn-on, as a gate's two charges need.
        """
        scales, volts = self.scales, self.scales.gate_volts
        far = _DRAIN_REACH * max(scales.drain_volts, volts)
        above = max(float(self.unknowns.data.currents.vgs.max()) - scales.turn_on, volts) + _REACH_ABOVE * volts

        def spread(low: float, high: float, near: float, count: int) -> Floats:
            return near * np.sinh(np.linspace(np.arcsinh(low / near), np.arcsinh(high / near), count))

        gate = scales.turn_on + spread(-_REACH_BELOW * volts, above, volts / 2, gates)
        vgs, vds = np.meshgrid(gate, spread(0.0, far, 0.15 * volts, drains), indexing="ij")
        source, drain = np.meshgrid(*[scales.turn_on + spread(-far, above, volts / 3, gates)] * 2)
        return [np.array(pair) for pair in ((vgs, vds), (vgs - vds, -vds), (source, source - drain))]

    def _capacitance_margins(self, charges: Charges, grid: Floats) -> Floats:
        return least_capacitance(capacitance_matrix(charges, *grid)) / self._capacitance_unit

    def _conductance_margins(self, values: Values) -> Floats:
        """Shaped (sum, bias)."""
        sums: Floats = np.array([sum(values[name] for name in names) for names in _CONDUCTANCES])
        return sums / self._conductance_unit

    def _lowest_conductance(self, core: NonlinearCore, grid: Floats) -> Floats:
        lowest: Floats = self._conductance_margins(channel_at(core, _unwarmed(grid.reshape(2, -1)))).min(axis=0)
        return lowest.reshape(grid.shape[1:])

    def refine(self, core: NonlinearCore) -> None:
        """Add the places where the fine grids show this core's margins to dip."""
        for kind, charges in core.charges.items():
            dips = [_dips(grid, self._capacitance_margins(charges, grid), _DIP_WIDTHS) for grid in self._fine]
            self._for_charges[kind] = np.hstack([self._for_charges[kind], *dips])
        channel = self._fine[0]
        self._for_channel = np.hstack(
            [self._for_channel, _dips(channel, self._lowest_conductance(core, channel), -1.0)]
        )

    def hold(self, core: NonlinearCore) -> bool:
        """Whether a core keeps its margins on the fine grids."""
        conducts = self._lowest_conductance(core, self._fine[0]).min() > -_TOLERATED_WIDTHS
        return bool(conducts) and not any(map(self._lack, core.charges.values()))

    def _lack(self, charges: Charges) -> float:
        """The farads by which the lowest capacitance falls short."""
        lowest = min(float(least_capacitance(capacitance_matrix(charges, *grid)).min()) for grid in self._fine)
        return max(_LEAST_SHARE * self.scales.farads - lowest, 0.0)

    def with_positive_capacitances(self, core: NonlinearCore) -> NonlinearCore:
        """The core, with what its charges still lack added, and taken from its fringing capacitances."""
        lacks, least = {kind: self._lack(own) for kind, own in core.charges.items()}, _LEAST_SHARE * self.scales.farads
        charges = {
            kind: replace(own, constant=rounded(own.constant + lacks[kind] * np.array([1.0, 0.0, 1.0])))
            for kind, own in core.charges.items()
        }
        fringes = {name: core.linear[name] for name in ("Cgs0", "Cgd0")}
        fringes = {name: rounded(max(x - sum(lacks.values()), min(x, least)))[0] for name, x in fringes.items()}
        return replace(core, charges=charges, linear=core.linear | fringes)

    def on_capacitances(self, groups: Groups, weight: float) -> Quadratic:
        """The penalty on the lower eigenvalue of each pair's capacitances."""
        return summed(*(self._on_pair(groups, kind, weight) for kind in CHARGES))

    def _on_pair(self, groups: Groups, kind: str, weight: float) -> Quadratic:
        """Where both eigenvalues meet, as in pinch-off, the lower has a corner, so that is rounded."""
        grid, unit = self._for_charges[kind], self._capacitance_unit
        source, mutual, drain = capacitance_matrix(self.unknowns.charges(kind, groups), *grid) / unit
        apart = (source - drain) / 2
        radius = np.sqrt(apart**2 + mutual**2 + 1)
        margins = (source + drain) / 2 - radius
        near = np.flatnonzero(margins < _FELT_WIDTHS)
        derivatives = by_charges(self.unknowns, groups, kind, *grid[:, near])
        gs, by_mutual, gd = (jacobian(self.unknowns, derivatives, n, slice(None)) / unit for n in CHARGES[kind][:3])
        by_apart, (apart, mutual, radius) = (gs - gd) / 2, (x[near, None] for x in (apart, mutual, radius))
        slopes = (gs + gd) / 2 - (apart * by_apart + mutual * by_mutual) / radius
        # A step that turns the matrix lowers the eigenvalue too, in the second order.
        turns = [(apart * by_mutual - mutual * by_apart) / radius, by_apart / radius, by_mutual / radius]
        return _penalty(margins[near], slopes, weight, [turn / np.sqrt(radius) for turn in turns])

    def least_conducting(self, core: NonlinearCore) -> Biases:
        """The biases at which gm or gds is below zero."""
        margins = self._lowest_conductance(core, self._for_channel)
        return _unwarmed(self._for_channel[:, margins < 0])

    def on_conductances(self, values: Values, derivatives: list[Derivatives], rows: slice, weight: float) -> Quadratic:
        """The penalty on gm and gds, whose values at those biases lie in some rows."""
        names = dict.fromkeys(name for names in _CONDUCTANCES for name in names)
        by = {name: jacobian(self.unknowns, derivatives, name, rows) for name in names}
        slopes = np.concatenate([sum(by[name] for name in names) for names in _CONDUCTANCES])
        margins = self._conductance_margins({name: values[name][rows] for name in names})
        below = margins.ravel() < 0
        return squares(weight * margins.ravel()[below], weight * slopes[below] / self._conductance_unit)


def _unwarmed(grid: Floats) -> Biases:
    """Self-heating changes the size of gm and gds, but not their signs."""
    return Biases(grid[0], grid[1], np.zeros_like(grid[0]))


def _dips(grid: Floats, margins: Floats, level: float) -> Floats:
    """The voltages of some places below a level, each the lowest along one axis, from the worst to the mildest."""
    from scipy.ndimage import minimum_filter

    is_dip = (margins == minimum_filter(margins, (5, 1))) | (margins == minimum_filter(margins, (1, 5)))
    chosen = is_dip & (margins < level)
    order = np.argsort(margins[chosen], kind="stable")
    ranks = np.unique(np.geomspace(1, len(order) or 1, _ADDED).astype(int))[: len(order)] - 1
    return grid[:, chosen][:, order[ranks]]


def _penalty(margins: Floats, slopes: Floats, weight: float, bends: Sequence[Floats]) -> Quadratic:
    """It is smooth, so that a step sees it coming. A step also lowers a margin by half the square of each bend."""
    used = np.flatnonzero(slopes.any(axis=0))  # Few unknowns, so that the products are quick.
    residual, onset = weight * softplus(-margins), weight * (1 - np.tanh(margins / 2)) / 2
    own = squares(residual, -onset[:, None] * slopes[:, used])
    curved = [np.sqrt(residual * onset)[:, None] * bend[:, used] for bend in bends]
    gradient, hessian = np.zeros(slopes.shape[1]), np.zeros((slopes.shape[1],) * 2)
    gradient[used], hessian[np.ix_(used, used)] = own.gradient, sum((rows.T @ rows for rows in curved), own.hessian)
    return Quadratic(own.cost, gradient, hessian)

"""Fits the whole nonlinear core to the S-parameters and the drain currents of all biases at once.

The small-signal solver gives the normal equations of each bias in the values of the linearised core. They are chained
to the unknowns through the derivatives of those values.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fetcard.extract.nonlinear.data import FitData, has_gain_without_current
from fetcard.extract.nonlinear.dc import fitted_law
from fetcard.extract.nonlinear.derivatives import Biases, Derivatives, Values, derivatives_at, jacobian, values_at
from fetcard.extract.nonlinear.margins import Margins
from fetcard.extract.nonlinear.priors import Priors
from fetcard.extract.nonlinear.solver import Quadratic, minimised, objective, squares, summed
from fetcard.extract.solver.effort import Effort
from fetcard.extract.solver.problem import Iterate, Normal, Parameter, Problem
from fetcard.extract.solver.targets import Group, Target
from fetcard.extract.solver.weights import FitPoint
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Floats
from fetcard.model.nonlinear.card import access_values
from fetcard.model.nonlinear.equations import diode_conductances
from fetcard.model.nonlinear.linearised import BLOCKS
from fetcard.model.nonlinear.parameters import CHARGES, CONSTANTS, NonlinearCore
from fetcard.model.parameters import circuit_of

#: So many frequencies stand for each sweep. The core has few poles, so more would add only time.
_FREQUENCIES = 14
#: The sum of four squared Luo errors that a good calibration leaves: a fit need not be closer.
_LEAST_MISFIT = 4e-6
#: An error in Id counts as much as one in S if it is the same share of the current plus this share of the largest.
_SMALL_CURRENT = 0.15
#: An S-parameter that misses by this many times the usual counts half.
_OUTLIER_SCALE = 5.0
#: The fit goes in stages. Before each but the first, the data are weighed again.
_STAGES = (Effort(0.0, 12), Effort(2e-4, 40), Effort(3e-4, 60), Effort(3e-4, 50))
#: The weight on the margins. While one is still broken, the fit goes on in short stages with a higher weight.
_MARGIN_WEIGHT, _REPAIR_WEIGHT = 0.003, 0.01
_REPAIR, _MOST_REPAIRS = Effort(0.0, 15), 4
#: The values of the linearised core that follow from the unknowns, and then all its values.
_FITTED = (
    *CONSTANTS, "Rs", "Rd", *(name for names in CHARGES.values() for name in names[:3]),
    "gm", "gds", "gmi", "gdi", "source_share", "gds_heat", "heat_loop", "heat_share",
)  # fmt: skip
_NAMES = (*_FITTED, "Ggs_dc", "Ggd_dc", "Gds_dc")


def fitted_core(data: FitData) -> NonlinearCore:
    """The core that fits best."""
    fit = _Fit(Priors(data, fitted_law(data.currents, data.channel_current)))
    for effort in _STAGES:
        fit.descend(effort, _MARGIN_WEIGHT)
        fit.reweigh()
    for _ in range(_MOST_REPAIRS):
        if fit.margins.hold(fit.core):
            break
        fit.descend(_REPAIR, _REPAIR_WEIGHT)
    return fit.margins.with_positive_capacitances(fit.unknowns.stored_core(fit.x))


def _counted(point: Measurement) -> Floats:
    """One for each S-parameter, but zero for an S21 that no passive card can follow."""
    return np.array([[1.0, 1.0], [0.0 if has_gain_without_current(point) else 1.0, 1.0]])


class _Fit:
    """The unknowns ``x`` so far, and the weights of the data."""

    def __init__(self, priors: Priors) -> None:
        self.priors, self.unknowns, self.x, data = priors, priors.unknowns, priors.first, priors.data
        self.measured = Biases(data.currents.vgs, data.currents.vds, data.channel_current)
        self.extrinsic, count = access_values(data.model), len(data.points)
        group = Group(replace(circuit_of(data.model), core=BLOCKS), {**self.extrinsic, **{n: n for n in _NAMES}})
        few = (FitPoint.of(point).decimated(_FREQUENCIES) for point in data.points)
        targets = [Target(group, p.f, p.s, p.weight * _counted(p.measurement) / np.sqrt(count)) for p in few]
        self.plain = self.problem = Problem([], [Parameter(name, -np.inf, np.inf, 1.0) for name in _NAMES], targets)
        sizes = np.abs(self.measured.amperes) + _SMALL_CURRENT * data.scales.amperes
        self.current_weight = data.hot / sizes / np.sqrt(count)
        self.margins = Margins(self.unknowns)
        self.diodes = diode_conductances(self.core, data.currents.vgs, data.currents.vds)
        # The derivatives of the values by the unknowns, and the normal equations times those: too large to make anew.
        self._chain, self._through = np.zeros((2, count, len(_FITTED), len(self.x)))

    @property
    def core(self) -> NonlinearCore:
        return self.unknowns.core(self.unknowns.groups(self.x))

    def descend(self, effort: Effort, weight: float) -> None:
        """Improve the unknowns, with this weight on the margins."""
        self.margins.refine(self.core)
        self.x = minimised(partial(self._near, weight), self.x, effort)

    def reweigh(self) -> None:
        """Give each S-parameter of each bias a Cauchy weight."""
        targets, simulated = self.plain.targets, self.plain.simulate(self._iterate(values_at(self.core, self.measured)))
        residuals = ((s - target.s) * target.weight for s, target in zip(simulated, targets, strict=True))
        misses = np.array([np.linalg.norm(residual, axis=0) for residual in residuals])
        shares = 1 / np.hypot(1, misses / (_OUTLIER_SCALE * np.median(misses)))
        self.problem = self.plain.reweighted([t.weight * share for t, share in zip(targets, shares, strict=True)])

    def _iterate(self, values: Values) -> Iterate:
        every = values | self.diodes | {name: values[name] + self.extrinsic.get(name, 0.0) for name in ("Rs", "Rd")}
        return Iterate(np.zeros(0), np.column_stack(np.broadcast_arrays(*(every[name] for name in _NAMES))))

    def _near(self, weight: float, x: Floats) -> Quadratic:
        unknowns, count = self.unknowns, len(self.measured.vgs)
        core = unknowns.core(groups := unknowns.groups(x))
        biases = Biases(*np.hstack([self.measured, self.margins.least_conducting(core)]))
        values, derivatives = derivatives_at(unknowns, groups, core, biases)
        at_data = {name: value[:count] if value.ndim else value for name, value in values.items()}
        by_current = jacobian(unknowns, derivatives, "Ich", slice(count)) * self.current_weight[:, None]
        misfit = summed(
            self._chained(self.problem.normal(self._iterate(at_data)), derivatives),
            squares((at_data["Ich"] - self.measured.amperes) * self.current_weight, by_current),
        )
        penalty = summed(
            self.priors.penalty(x),
            self.margins.on_capacitances(groups, weight),
            self.margins.on_conductances(values, derivatives, slice(count, None), weight),
        )
        return objective(misfit, penalty, _LEAST_MISFIT)

    def _chained(self, normal: Normal, derivatives: list[Derivatives]) -> Quadratic:
        """The misfit in S. Each value follows from few of the unknowns, which is what makes this quick."""
        count, size = len(normal.cost), len(self.x)
        chain, through, reached = self._chain, self._through, np.zeros((len(_FITTED), size), bool)
        for group, names, table in derivatives:
            used = [k for k, name in enumerate(names) if name in _FITTED]
            rows, place = [_FITTED.index(names[k]) for k in used], self.unknowns.place[group]
            chain[:, rows, place] = own = table[:count, used]
            reached[rows, place] = own.any(axis=0)
        np.matmul(normal.hessian[:, : len(_FITTED), : len(_FITTED)], chain, out=through)
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        for row, columns in enumerate(reached):
            own = chain[:, row, columns].T
            gradient[columns] += own @ normal.gradient[:, row]
            hessian[columns] += own @ through[:, row]
        return Quadratic(float(normal.cost.sum()), gradient, hessian)

"""Fits the charges, the RF current and the lags to the S-parameters of all biases at once.

Each value of the linearised core follows from a few groups of weights, so the normal equations of each bias in
those values, which the small-signal solver gives, are chained to the weights.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fetcard.extract.nonlinear.axes import Plane, reverse_axis, rounded
from fetcard.extract.nonlinear.solver import Quadratic, minimised, quadratic_form
from fetcard.extract.solver.effort import Effort
from fetcard.extract.solver.problem import Iterate, Parameter, Problem
from fetcard.extract.solver.targets import Group, Target
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.arrays import Floats
from fetcard.model.circuit import Circuit
from fetcard.model.nonlinear.additive.parameters import BRANCHES, LAGS, PICOSECOND, Nonlinear
from fetcard.model.nonlinear.additive.small_signal import OperatingPoint, linearised, small_signal
from fetcard.model.nonlinear.functions import Curve, factor, factor_slope, slopes

#: Penalties, against the logarithm of the misfit, on the mean square roughness of each kind of function: in units
#: of the usual Cgs, of the usual gm, or as a logarithm.
_ROUGHNESS = {"charge": 200.0, "rf": 5.0, "gds": 2e3, "lag": 1.0}
#: And on the mean square of: the capacitances beyond those of one voltage each; the RF factor against the DC one;
#: the variation of the conductance that is no slope of a current; a lag's logarithm against its start.
_SIZE = {"charge": 0.5, "rf": 0.1, "gds": 200.0, "lag": 0.01}
#: Everywhere on the lattice each capacitance keeps this share of the least that the linear model has, or a
#: transient run could diverge between the measured biases. The penalty on falling short is the second.
_LEAST_SHARE, _SHORTFALL = 0.3, 3e4
#: A cold point counts this much: an amplifier only passes through it, and its distributed channel fits no lumped core.
_COLD_WEIGHT = 0.5
#: The sum of four squared Luo errors that a good calibration leaves: a fit need not be closer.
_LEAST_MISFIT = 4e-6
_EFFORT = Effort(2e-3, 40)
_CAPACITANCES = ("Cgs", "Cgs_gd", "Cgd_gs", "Cgd", "Cds")
_VALUES = (*_CAPACITANCES, "gm", "gds", "gds_rf", *LAGS, "Ggs", "Ggd", *(f"C{name}2" for name in BRANCHES))

#: A value of the linearised core, a group of weights, and the derivative of the first by the second at each bias.
Link = tuple[str, str, Floats]


@dataclass(frozen=True, eq=False)
class Start:
    """A core with its DC part fitted, the planes of its functions, and the usual small-signal values.

    ``usual`` has the linear model's medians, and ``least`` its smallest Cgs and Cgd.
    """

    core: Nonlinear
    fine: Plane
    coarse: Plane
    usual: Mapping[str, float]
    least: Mapping[str, float]


def fitted_rf(
    start: Start, points: Sequence[FitPoint], at: OperatingPoint, circuit: Circuit, extrinsic: Mapping[str, float]
) -> Nonlinear:
    """The core with its RF part fitted."""
    weights = _Weights(start, at)
    known = small_signal(start.core, at.vgs, at.vds)
    held = {**extrinsic, **start.core.linear, "t_slow": 1 / (2 * np.pi * start.core.corner)}
    names = (*_VALUES, "Ggs_dc", "Ggd_dc")
    group = Group(linearised(circuit), {**held, **{name: name for name in names}})
    shares = np.array([1.0 if point.measurement.role == "hot" else _COLD_WEIGHT for point in points])
    targets = [
        Target(group, p.f, p.s, p.weight * k / np.linalg.norm(shares)) for p, k in zip(points, shares, strict=True)
    ]
    problem = Problem([], [Parameter(name, -np.inf, np.inf, 1.0) for name in names], targets)

    def misfit(x: Floats) -> Quadratic:
        values, links = weights.linearised(x)
        normal = problem.normal(Iterate(np.zeros(0), np.column_stack([(known | values)[name] for name in names])))
        gradient, hessian = np.zeros(len(x)), np.zeros((len(x), len(x)))
        indexed = [(names.index(value), weights.place[name], matrix) for value, name, matrix in links]
        for k, (a, rows, first) in enumerate(indexed):
            gradient[rows] += first.T @ normal.gradient[:, a]
            for b, columns, second in indexed[k:]:
                block = first.T @ (normal.hessian[:, a, b, None] * second)
                hessian[rows, columns] += block / 2 if second is first else block
        return Quadratic(float(normal.cost.sum()), gradient, hessian + hessian.T)

    return weights.core(minimised(misfit, weights.penalty, weights.first, _LEAST_MISFIT, _EFFORT))


class _Weights:
    """The vector of all weights, in units near one, and what follows from it."""

    def __init__(self, start: Start, at: OperatingPoint) -> None:
        self.start, self.at, self.farads, self.siemens = start, at, start.usual["Cgs"], start.usual["gm"]
        fine, coarse, usual = start.fine, start.coarse, start.usual
        lowest = float((at.vgs - at.vds).min())
        self.axes = {"gs": fine.gate, "gd": reverse_axis(fine.gate, lowest), "ds": coarse.drain}
        wide, narrow = (plane.basis(at.vgs[:1], at.vds[:1]).size for plane in (fine, coarse))

        def constant(value: float, size: int) -> Floats:
            return np.append(value, np.zeros(size - 1))

        groups = {
            **{f"C{n}": constant(usual[f"C{n}"] / self.farads, len(axis.centres) + 1) for n, axis in self.axes.items()},
            "Qgs": np.zeros(wide),
            "Qgd": np.zeros(wide),
            "rf": np.ravel(start.core.dc.weights),
            "gds_rf": np.zeros(narrow),
            **{name: constant(np.log(usual[name] / PICOSECOND), narrow) for name in LAGS},
            **{name: np.log([value]) for name, value in start.core.linear.items() if name in _VALUES},
        }
        ends = np.cumsum([len(one) for one in groups.values()]).tolist()
        self.place = {name: slice(end - len(one), end) for (name, one), end in zip(groups.items(), ends, strict=True)}
        self.first = np.concatenate(list(groups.values()))
        self.charge_links = list(self._capacitance_links(at.vgs, at.vds))
        self.mean_basis = coarse.basis(*start.core.channel.folded(at.vgs, at.vds))

    def _capacitance_links(self, vgs: Floats, vds: Floats) -> Iterator[Link]:
        by_gate, by_drain = (self.farads * x for x in slopes(self.start.fine.basis, vgs, vds))
        for name, v in (("gs", vgs), ("gd", vgs - vds), ("ds", vds)):
            yield f"C{name}", f"C{name}", self.farads * self.axes[name].steps(v)
        yield from (("Cgs", "Qgs", by_gate + by_drain), ("Cgs_gd", "Qgs", -by_drain))
        yield from (("Cgd_gs", "Qgd", by_gate + by_drain), ("Cgd", "Qgd", -by_drain))

    def linearised(self, x: Floats) -> tuple[dict[str, Floats], list[Link]]:
        """The values of the linearised core at each bias, and their derivatives."""
        at, channel, part = self.at, self.start.core.channel, {name: x[place] for name, place in self.place.items()}
        links = [*self.charge_links, ("gds_rf", "gds_rf", self.siemens * self.mean_basis)]
        values: dict[str, Floats] = {name: np.zeros(len(at.vgs)) for name in _VALUES}
        for value, name, matrix in links:
            values[value] += matrix @ part[name]

        def current(vgs: Floats, vds: Floats) -> Floats:
            basis = self.start.fine.basis(*channel.folded(vgs, vds))
            logarithm = basis @ part["rf"]
            return channel.law(vgs, vds)[:, None] * np.column_stack(
                [factor(logarithm), factor_slope(logarithm)[:, None] * basis]
            )

        for name, slope in zip(("gm", "gds"), slopes(current, at.vgs, at.vds), strict=True):
            values[name] = slope[:, 0]
            links.append((name, "rf", slope[:, 1:]))
        for name in LAGS:
            values[name] = PICOSECOND * factor(logarithm := self.mean_basis @ part[name])
            links.append((name, name, PICOSECOND * factor_slope(logarithm)[:, None] * self.mean_basis))
        for name in sorted(self.start.core.linear.keys() & part.keys()):
            values[name] += np.exp(part[name])
            links.append((name, name, values[name][:, None]))
        return values, links

    @cached_property
    def _on_lattice(self) -> tuple[Floats, Floats, Floats]:
        """The quadratic penalty; and rows of capacitances with the floor of each."""
        fine, coarse, size = self.start.fine, self.start.coarse, len(self.first)
        lattice, form = fine.lattice, np.zeros((size, size))
        maps = {name: np.zeros((len(lattice[0]), size)) for name in _CAPACITANCES}
        for value, name, matrix in self._capacitance_links(*lattice):
            maps[value][:, self.place[name]] = matrix / self.farads
            if name.startswith("Q"):
                form[self.place[name], self.place[name]] += _SIZE["charge"] * _mean_square(matrix / self.farads)
        charges = slice(0, self.place["Qgd"].stop)
        form[charges, charges] += _ROUGHNESS["charge"] * sum(fine.roughness(m[:, charges]) for m in maps.values())
        for name, kind, plane in (("rf", "rf", fine), ("gds_rf", "gds", coarse), *((n, "lag", coarse) for n in LAGS)):
            basis = plane.basis(*plane.lattice)
            spread = basis - basis.mean(axis=0) if kind == "gds" else basis
            form[self.place[name], self.place[name]] += _ROUGHNESS[kind] * plane.roughness(basis) + _SIZE[
                kind
            ] * _mean_square(spread)
        for name in self.start.core.linear.keys() & self.place.keys():
            form[self.place[name], self.place[name]] += _SIZE["lag"] / 10
        least = {name: _LEAST_SHARE * x / self.farads for name, x in self.start.least.items()}
        gate = maps["Cgs"] + maps["Cgs_gd"] + maps["Cgd_gs"] + maps["Cgd"]
        floors = ((maps["Cgs"], least["Cgs"]), (maps["Cgd"], least["Cgd"]), (gate, least["Cgs"]), (maps["Cds"], 0.0))
        return form, np.concatenate([m for m, _ in floors]), np.repeat([x for _, x in floors], len(gate))

    def penalty(self, x: Floats) -> Quadratic:
        """What keeps the functions smooth and physical where the data do not."""
        form, capacitances, floors = self._on_lattice
        smooth = quadratic_form(form, x - self.first)
        short = np.flatnonzero((miss := capacitances @ x - floors) < 0)
        rows, weight = capacitances[short], _SHORTFALL / len(floors)
        return Quadratic(
            smooth.cost + weight * float(miss[short] @ miss[short]),
            smooth.gradient + weight * rows.T @ miss[short],
            smooth.hessian + weight * rows.T @ rows,
        )

    def core(self, x: Floats) -> Nonlinear:
        """The core with these weights."""
        start, part = self.start, {name: x[place] for name, place in self.place.items()}
        return replace(
            start.core,
            rf=start.fine.surface(part["rf"]),
            gds=start.coarse.surface(self.siemens * part["gds_rf"]),
            capacitances={
                n: Curve(axis, rounded(self.farads * part[f"C{n}"]).tolist()) for n, axis in self.axes.items()
            },
            charges={name: start.fine.surface(self.farads * part[f"Q{name}"]) for name in ("gs", "gd")},
            lags={name: start.coarse.surface(part[name]) for name in LAGS},
            linear={n: rounded(np.exp(part[n])).item() if n in part else v for n, v in start.core.linear.items()},
        )


def _mean_square(rows: Floats) -> Floats:
    return rows.T @ rows / len(rows)

"""Fits every device of a wafer with one circuit, at the biases that they share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fetcard.core.errors import InputError
from fetcard.core.progress import watcher
from fetcard.extract.fet.fit import Fit, Values
from fetcard.extract.fet.topology import Topology
from fetcard.extract.population.noise import with_noise
from fetcard.extract.solver.effort import CONVERGED
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Prior
from fetcard.extract.solver.weights import FitPoint
from fetcard.measure.measurement import Dataset, Measurement
from fetcard.model.arrays import Floats
from fetcard.model.bias import matching_bias, paired_biases
from fetcard.model.circuit import Circuit
from fetcard.model.devices.fet import FET
from fetcard.model.parameters import Model, Point

#: The prior's sigma, as a share of an element's value. It is wider than a process, so it acts only in flat valleys.
_PRIOR_SIGMA = 0.2
#: A sweep's misfit counts as this many independent values, five for each real trace, since much of it is smooth.
_VALUES_PER_SWEEP = 40
#: The cost of a sweep whose four S-parameters miss by 0.1%. No calibration is better, so no prior is weaker.
_LEAST_COST = 4e-6
#: As shares of an element's typical size: how far it may leave zero while the median is sought, and afterwards.
_LOOSE, _TIGHT = 0.05, 1e-6
#: Enough frequencies to find the median device, which only centres the prior.
_ROUGH_FREQUENCIES = 30
#: The frequencies, spread evenly over the common band, at which devices are compared.
_COMPARED_FREQUENCIES = 15


@dataclass(frozen=True, eq=False)
class Die:
    """One device in the wafer's circuit, with an entry for each shared bias.

    ``model`` and ``cards`` are from its own release.
    ``halves`` holds the values from the even and from the odd frequencies. They differ by the fit's own scatter.
    """

    name: str
    model: Model
    cards: list[Point]
    points: Sequence[FitPoint]
    halves: tuple[list[Values], list[Values]]


@dataclass(frozen=True, eq=False)
class Wafer:
    """Devices in one circuit. ``model`` is the one that lent it, and ``points`` are those of its that all share."""

    model: Model
    topology: Topology
    points: list[Point]
    dies: list[Die]
    f: Floats

    @property
    def circuit(self) -> Circuit:
        """The circuit of every card."""
        return FET.circuit(self.topology.pads)

    @property
    def noisy(self) -> list[int]:
        """The rows of the biases at which every device has a noise model."""
        return [row for row, values in enumerate(self.dies[0].halves[0]) if "Td" in values]

    @property
    def main(self) -> int:
        """The row of the hot bias with the most transconductance, whose fT defines the corners."""
        hot = [k for k, point in enumerate(self.points) if point.role == "hot"]
        return max(hot, key=lambda k: self.points[k].elements["gm"])


def refitted(devices: Mapping[str, tuple[Model, Dataset]]) -> Wafer:
    """The devices in the circuit that most of them got. Raises InputError if they have too little in common."""
    if any(model.device != FET.name for model, _ in devices.values()):
        raise InputError("corners are defined by fT, which a switch does not have")
    lender = _lender({name: model for name, (model, _) in devices.items()})
    model = devices[lender][0]
    lent = _without_repeats(devices[lender][1])
    measured = {name: _partners(lent, dataset) for name, (_, dataset) in devices.items()}
    keys = [point for point in lent if all(point in partners for partners in measured.values())]
    cards = {name: [devices[name][0].point(found[key].id) for key in keys] for name, found in measured.items()}
    points = cards[lender]
    if not any(point.role == "hot" for point in points):
        raise InputError("the devices that passed share no hot bias")
    sweeps = {name: [FitPoint.of(found[key]) for key in keys] for name, found in measured.items()}
    low = max(point.f[0] for own in sweeps.values() for point in own)
    high = min(point.f[-1] for own in sweeps.values() for point in own)
    if low >= high:
        raise InputError("the devices that passed share no band")

    start = _start(model, points, sweeps[lender], high)
    watcher().stage("corners: one circuit", 2 * len(sweeps))
    rough = []
    for own in sweeps.values():
        rough.append(_near(start, [point.decimated(_ROUGH_FREQUENCIES) for point in own], _LOOSE, start))
        watcher().advance()
    median = replace(
        start,
        shared=_median([fit.shared for fit in rough]),
        local=[_median([fit.local[k] for fit in rough]) for k in range(len(keys))],
    )
    noisy = [row for row in range(len(keys)) if all(own[row].noise for own in cards.values())]
    dies = []
    for (name, own), fit in zip(sweeps.items(), rough, strict=True):
        even, odd = (_near(median, [_half(point, first) for point in own], _TIGHT, fit).values() for first in (0, 1))
        for row in noisy:
            even[row], odd[row] = (with_noise(half[row], cards[name][row]) for half in (even, odd))
        dies.append(Die(name, devices[name][0], cards[name], own, (even, odd)))
        watcher().advance()
    return Wafer(model, start.topology, points, dies, np.linspace(low, high, _COMPARED_FREQUENCIES))


def _without_repeats(dataset: Dataset) -> list[Measurement]:
    """The FET's measurements, but only the first of those that have one role and the same voltages."""
    kept: list[Measurement] = []
    for point in dataset.points:
        earlier = [other.bias for other in kept if other.role == point.role]
        if point.role in FET.roles and (not point.bias.voltages or matching_bias(point.bias, earlier) is None):
            kept.append(point)
    return kept


def _partners(points: Sequence[Measurement], dataset: Dataset) -> dict[Measurement, Measurement]:
    """The dataset's measurement for each of these points that has one, in the same role and at the same bias.

    A point without voltages goes by its role if it is the only one of that role, and otherwise by its id.
    """
    partners = dict[Measurement, Measurement]()
    for role in FET.roles:
        own, offered = ([point for point in side if point.role == role] for side in (points, dataset.points))
        with_voltages = [other for other in offered if other.bias.voltages]
        columns = paired_biases([point.bias for point in own], [other.bias for other in with_voltages])
        partners |= {point: with_voltages[k] for point, k in zip(own, columns, strict=True) if k is not None}
        for point, other in product(own, [other for other in offered if not other.bias.voltages]):
            if not point.bias.voltages and (point.id == other.id or len(own) == len(offered) == 1):
                partners[point] = other
    return partners


def _lender(models: Mapping[str, Model]) -> str:
    """Of the devices with the commonest circuit, the one with the median transconductance."""
    circuit = Counter((model.topology, model.pads) for model in models.values()).most_common(1)[0][0]
    alike = [name for name, model in models.items() if (model.topology, model.pads) == circuit]
    alike.sort(key=lambda name: max(point.elements.get("gm", 0.0) for point in models[name].points))
    return alike[len(alike) // 2]


def _start(model: Model, points: Sequence[Point], sweeps: Sequence[FitPoint], top_frequency: float) -> Fit:
    features = FET.parse_topology(model.topology)[0] - {"rational"}
    time_constants = frozenset(name for name, element in FET.elements.items() if element.shared)
    own = time_constants if "asymmetric" in features else frozenset()
    topology = Topology(features, model.pads, model.fixed, cards=True, own=own)
    hot = next(point for point in points if point.role == "hot")
    shared = model.extrinsic | {name: x for name, x in hot.elements.items() if name in time_constants}
    return Fit(sweeps, topology, shared, [point.elements for point in points], 2 * np.pi * top_frequency)


def _near(centre: Fit, points: Sequence[FitPoint], least_size: float, start: Fit) -> Fit:
    """The fit of these points that leaves the centre only as far as they demand."""
    fit = replace(centre, points=points)
    problem, middle = fit.problem()
    iterate = replace(start, points=points).problem()[1]
    sizes = least_size * problem.scale
    local = _PRIOR_SIGMA * np.maximum(np.abs(middle.local), sizes[: len(problem.local)])
    shared = _PRIOR_SIGMA * np.maximum(np.abs(middle.shared), sizes[len(problem.local) :])
    # The prior is weighed against the misfit, which is known only after a fit.
    for _ in range(2):
        variance = max(float(fit.at(problem, iterate).costs().mean()), _LEAST_COST) / _VALUES_PER_SWEEP
        rows = np.diag(np.sqrt(variance) / shared)
        prior = Prior(rows, rows @ middle.shared, middle.local, variance / local**2)
        iterate = solve(replace(problem, prior=prior), iterate, CONVERGED).iterate
    return fit.at(problem, iterate)


def _half(point: FitPoint, first: int) -> FitPoint:
    rows = np.flatnonzero(point.share)[first::2]
    share = np.full(len(rows), 1 / len(rows))
    return replace(point, f=point.f[rows], s=point.s[rows], share=share, robust_weight=point.robust_weight[rows])


def _median(values: Sequence[Values]) -> Values:
    return {name: float(np.median([one[name] for one in values])) for name in values[0]}

"""Which elements each kind of FET measurement has, and a fit of them held by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fetcard.extract.intrinsics import against_frequency, constant_values, intrinsic_y
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Group, Prior, Problem, State, Target
from fetcard.extract.solver.scales import parameter
from fetcard.extract.solver.weights import Sample, luo_errors, reweigh
from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.fet_form import FetForm
from fetcard.model.fet_topology import EXTRINSIC, TIME_CONSTANTS, element_names, fet_topology
from fetcard.model.netlist import netlist
from fetcard.model.poles import right_half_poles

Values = dict[str, float]
_MIRROR = {"Cgd": "Cgs", "Rgd": "Ri", "Ggd": "Ggs"}


@dataclass(frozen=True)
class Circuit:
    """A topology for a whole dataset.

    With ``cards`` the forward-biased points have the card's circuit and not Dambrine's T. With
    ``own_times`` each point has its own dispersive time constants; otherwise all share them.
    """

    features: frozenset[str] = frozenset()
    pads_outside: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    cards: bool = False
    own_times: bool = False

    def group(self, role: str, channel_known: bool = False) -> Group:
        """The circuit of one role. ``channel_known`` marks the point that a fixed Rc belongs to."""
        names = element_names(self.features)
        follows = {name: name for name in names if role == "hot" or name in EXTRINSIC}
        tee = role == "forward" and not self.cards
        held = dict(self.fixed)
        if tee:
            follows |= {name: name for name in ("Rc", "Gdy", "Cdy")}
        elif role != "hot":
            follows |= self._cold(role, names)
            held |= {to: held[name] for name, to in follows.items() if name in held and to not in held}
            held |= {"gds": 1 / held["Rc"]} if channel_known and held.get("Rc") else {}
        elements = {name: held.get(name, held.get(to, to)) for name, to in follows.items()}
        return Group(FetForm(self.pads_outside, tee), elements)

    def _cold(self, role: str, names: Sequence[str]) -> dict[str, str]:
        """No transconductance, and a drain side that mirrors the source side."""
        own = ["Cgs", "Cds", "gds", *(name for name in ("Ggs", "tds", "Cds2", "tds2") if name in names)]
        own += ["Ri"] if role != "pinched" or "extended" in self.features or "Ri" in self.fixed else []
        free = "asymmetric" in self.features and self.cards
        own += ["Ggs", "tds"] if role == "forward" else ["Ri", "tds"] if free else []
        follows = {name: name for name in own}
        follows |= {drain: drain if free else source for drain, source in _MIRROR.items() if source in own}
        for side in ("gs2", "gd2"):  # One dispersive branch, on both sides; the drain's if there are two.
            if f"C{side}" in names:
                sides = (side,) if free else ("gs2", "gd2")
                follows |= {f"{kind}{each}": f"{kind}{side}" for kind in "Ct" for each in sides}
        return follows


@dataclass(frozen=True)
class Anchor:
    """A belief about the extrinsics: Σ coefficient·element = value ± sigma.

    Being one sigma off costs ``price`` times the systematic part of the cost. So an anchor has no
    say on data that the circuit explains down to the noise.
    """

    coefficients: Mapping[str, float]
    value: float
    sigma: float
    price: float


@dataclass(frozen=True)
class Fit:
    """Samples, a circuit, and the present values of its elements."""

    samples: Sequence[Sample]
    circuit: Circuit
    shared: Values
    local: Sequence[Values]
    omega: float
    anchors: Sequence[Anchor] = ()
    systematic: float = 0.0
    cost: float = np.inf
    converged: bool = True

    @classmethod
    def start(cls, samples: Sequence[Sample], circuit: Circuit, extrinsic: Mapping[str, float], omega: float) -> "Fit":
        """Extrinsics as given, and intrinsics by exact inversion."""
        shared = {name: max(value, 0.0) for name, value in {**extrinsic, **circuit.fixed}.items()}
        return cls(samples, circuit, shared, [seed(sample, circuit, shared) for sample in samples], omega)

    def problem(self) -> tuple[Problem, State]:
        """The least-squares problem, and the present state of it."""
        circuit, best = self.circuit, _most_open(self.samples) if "Rc" in self.circuit.fixed else None
        keys = [(sample.point.role, sample is best) for sample in self.samples]
        groups = {key: circuit.group(*key) for key in dict.fromkeys(keys)}
        names = dict.fromkeys(p for group in groups.values() for p in group.elements.values() if isinstance(p, str))
        shared = [n for n in names if n in EXTRINSIC or (n in TIME_CONSTANTS and not circuit.own_times)]
        problem = Problem(
            [parameter(name, self.omega) for name in shared],
            [parameter(name, self.omega) for name in names if name not in shared],
            [Target(groups[key], s.f, s.s, s.weight) for key, s in zip(keys, self.samples, strict=True)],
        )
        state = problem.state(self.shared, [self.shared | values for values in self.local])
        return replace(problem, prior=self._prior(shared, state)), state

    def _prior(self, shared: list[str], state: State) -> Prior:
        rows, values = np.zeros((len(self.anchors), len(shared))), np.zeros(len(self.anchors))
        for k, anchor in enumerate(self.anchors):
            weight = np.sqrt(anchor.price * self.systematic) / anchor.sigma
            held = sum(c * self.circuit.fixed.get(name, 0.0) for name, c in anchor.coefficients.items())
            rows[k] = [weight * anchor.coefficients.get(name, 0.0) for name in shared]
            values[k] = weight * (anchor.value - held) * rows[k].any()
        return Prior(rows, values, state.local, np.zeros_like(state.local))

    def at(self, problem: Problem, state: State) -> "Fit":
        """This fit with the values of a state."""
        names = [p.name for p in problem.local]
        local = [dict(zip(names, row, strict=True)) for row in state.local.tolist()]
        return replace(self, shared=self.shared | problem.shared_values(state), local=local)

    def solved(self, tolerance: float, most: int, hold_shared: bool = False, near: bool = False) -> "Fit":
        """The fit after minimising its cost."""
        problem, state = self.problem()
        solution = solve(problem, state, tolerance, most, hold_shared, near)
        return replace(self.at(problem, solution.state), cost=solution.cost, converged=solution.converged)

    def simulate(self) -> list[TwoPort]:
        """The model's S-parameters for each sample."""
        problem, state = self.problem()
        return problem.simulate(state)

    def errors(self) -> Floats:
        """The Luo errors of each sample without its outliers, in percent: (sample, 2, 2)."""
        return luo_errors(self.samples, self.simulate())

    def unstable_rows(self) -> list[int]:
        """The hot samples whose card would have a pole in the right half-plane."""
        (problem, state), topology = self.problem(), fet_topology(self.circuit.pads_outside)

        def unstable(row: int) -> bool:
            top = float(self.samples[row].f[-1])
            return bool(right_half_poles(netlist(topology, problem.values(state, row), top), ("g", "d"), ("s",), top))

        return list(filter(unstable, self.rows("hot")))

    def reweighed(self, mean_error: bool = False) -> "Fit":
        """The fit with trust renewed from its residuals."""
        return replace(self, samples=reweigh(self.samples, self.simulate(), mean_error))

    def only(self, rows: Sequence[int]) -> "Fit":
        """The fit of some of the samples."""
        return replace(self, samples=[self.samples[k] for k in rows], local=[self.local[k] for k in rows])

    def with_rows(self, rows: Sequence[int], local: Sequence[Values]) -> "Fit":
        """The fit with other values for some of the samples."""
        changed = dict(zip(rows, local, strict=True))
        return replace(self, local=[changed.get(k, values) for k, values in enumerate(self.local)])

    def rows(self, *roles: str) -> list[int]:
        """The numbers of the samples with these roles."""
        return [k for k, sample in enumerate(self.samples) if sample.point.role in roles]

    @property
    def extrinsic(self) -> Values:
        """The extrinsics of this circuit."""
        values = self.shared | dict(self.circuit.fixed)
        return {name: values.get(name, 0.0) for name in element_names(self.circuit.features) if name in EXTRINSIC}


def _most_open(samples: Sequence[Sample]) -> Sample | None:
    """The open-channel sample that stands in for a forward-biased one."""
    if any(sample.point.role == "forward" for sample in samples):
        return None
    opened = [sample for sample in samples if sample.point.role == "open_channel"]
    return min(opened, key=lambda sample: sample.point.s[0, 1, 1].real, default=None)


def seed(sample: Sample, circuit: Circuit, extrinsic: Mapping[str, float]) -> Values:
    """Starting intrinsics for one sample."""
    thin = sample.thinned(24)
    access = {name: extrinsic.get(name, 0.0) for name in element_names(circuit.features) if name in EXTRINSIC}
    y = intrinsic_y(thin.f, thin.s, access, circuit.pads_outside)
    values = constant_values(thin.f, against_frequency(thin.f, y, circuit.features - {"extended"}))
    # Where a resistance in the access network is off, the low end still shows the capacitances.
    low, w = slice(0, max(2, len(thin.f) // 3)), 2 * np.pi * thin.f
    plain = float(np.median((y[:, 0, 0].imag / w)[low]))
    if sample.point.role == "hot":
        usable = 0 < values["Cgs"] < 3 * plain
        return values | ({} if usable else {"Cgs": abs(plain) / 2, "Ri": 0.0})
    # A cold point is seeded at its terminals, which no error in the access resistances can turn negative.
    z = np.linalg.pinv(intrinsic_y(thin.f, thin.s, access | {"Rg": 0, "Rs": 0, "Rd": 0}, circuit.pads_outside))
    if sample.point.role == "pinched":
        return {"Cgs": abs(plain) / 2, "Cds": values["Cds"], "gds": float(np.median((y[:, 1, 1]).real[low]))}
    total = float(np.median(z[low, 1, 1].real))
    channel = max(total - access["Rs"] - access["Rd"], 0.2 * abs(total), 1e-3)
    gate = 1 / (z[low, 0, 0] - z[low, 0, 1] - access["Rg"] + 1e-9)
    leak, cap = abs(float(gate[0].real)), max(float(np.median(gate.imag / w[low])), 0.003 / w[-1])
    if sample.point.role == "open_channel":
        return {"Cgs": cap / 2, "Ri": channel / 6, "gds": 1 / channel, "Cds": min(values["Cds"], 2 / (w[-1] * channel))}
    if z[-1, 0, 0].real > 0.7 * z[0, 0, 0].real:  # The diode shunts its capacitance throughout the band.
        leak = 1 / max((z[0, 0, 0] - z[0, 0, 1]).real - access["Rg"] + channel / 6, channel / 4)
        cap = 0.1 * leak / w[-1]
    return {"Rc": channel, "Gdy": leak, "Cdy": cap}


def forward_card_seed(tee: Mapping[str, float]) -> Values:
    """The π that is nearest to Dambrine's T."""
    channel = max(tee["Rc"], 1e-3)
    sides = {"Cgs": tee["Cdy"] / 2, "Ggs": tee["Gdy"] / 2, "Ri": channel / 6}
    return sides | {"gds": 1 / channel, "tds": channel * tee["Cdy"] / 4, "Cds": 0.0}

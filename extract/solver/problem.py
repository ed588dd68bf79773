"""A least-squares problem over many measurements: shared parameters, and local ones for each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fetcard.model.arrays import Complexes, Floats, Indices, TwoPort
from fetcard.model.cascade import ClosedForm, Stage, scattering, sensitivities
from fetcard.model.elements import Element

#: Frequency points evaluated at once. Small enough that the Jacobian stays in the cache.
CHUNK = 2400


@dataclass(frozen=True)
class Parameter:
    """A free parameter, with its bounds and a size that is typical in this band, all in SI."""

    name: str
    lower: float
    upper: float
    scale: float

    @classmethod
    def of(cls, element: Element, omega: float, name: str = "") -> "Parameter":
        """The parameter of an element, for a band that ends at ``omega`` rad/s."""
        quantity = element.quantity
        return cls(name or element.name, *quantity.bounds(omega), quantity.in_si(quantity.typical, omega))


@dataclass(frozen=True, eq=False)
class Group:
    """A circuit, and for each of its elements the parameter that it follows or the value that it holds."""

    circuit: ClosedForm
    elements: Mapping[str, str | float]


@dataclass(frozen=True, eq=False)
class Target:
    """One measurement to be fitted. The residual is weight · (S_model − s)."""

    group: Group
    f: Floats
    s: TwoPort
    weight: Floats


@dataclass(frozen=True)
class Iterate:
    """Parameter values in SI: (shared,) and (target, local)."""

    shared: Floats
    local: Floats


@dataclass(frozen=True)
class Prior:
    """Adds |rows·shared − values|² and Σ stiffness·(local − centre)² to the cost.

    ``variances`` holds the expected square of each row's miss at the true values, where that is known.
    """

    rows: Floats
    values: Floats
    centre: Floats
    stiffness: Floats
    variances: Floats | None = None

    @classmethod
    def on_local(cls, problem: "Problem", centre: Floats, stiffness: Floats) -> "Prior":
        """A prior on the local parameters alone."""
        return cls(np.zeros((0, len(problem.shared))), np.zeros(0), centre, stiffness)


@dataclass(frozen=True)
class Normal:
    """JᵀJ, Jᵀr and rᵀr of each target, in units of the scales; local parameters come first."""

    hessian: Floats
    gradient: Floats
    cost: Floats


@dataclass(frozen=True)
class _Chunk:
    """Targets of one group, stacked. Shorter sweeps are padded with points of no weight."""

    group: Group
    rows: Indices
    jw: Complexes
    s: Complexes
    weight: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be fitted. A group uses only the parameters that its elements name."""

    shared: Sequence[Parameter]
    local: Sequence[Parameter]
    targets: Sequence[Target]
    prior: Prior | None = field(default=None)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Local, then shared: the order of the normal equations."""
        return [*self.local, *self.shared]

    @cached_property
    def scale(self) -> Floats:
        """The scale of each parameter."""
        return np.array([p.scale for p in self.parameters])

    @cached_property
    def _column(self) -> dict[str, int]:
        return {p.name: k for k, p in enumerate(self.parameters)}

    @cached_property
    def _chunks(self) -> list[_Chunk]:
        alike: dict[tuple[Group, int], list[int]] = {}
        for row, target in enumerate(self.targets):
            alike.setdefault((target.group, len(target.f).bit_length()), []).append(row)
        chunks = []
        for rows in alike.values():
            pieces = min(len(rows), -(-sum(len(self.targets[r].f) for r in rows) // CHUNK))
            chunks += [self._stack(part) for part in np.array_split(np.array(rows), pieces)]
        return chunks

    def _stack(self, rows: Indices) -> _Chunk:
        targets = [self.targets[r] for r in rows]
        size = max(len(t.f) for t in targets)
        f = np.empty((len(rows), size))
        s = np.zeros((2, 2, len(rows), size), complex)
        weight = np.zeros(s.shape)
        for k, t in enumerate(targets):
            f[k], f[k, : len(t.f)] = t.f[-1], t.f
            s[:, :, k, : len(t.f)] = t.s.transpose(1, 2, 0)
            weight[:, :, k, : len(t.f)] = t.weight.transpose(1, 2, 0)
        return _Chunk(targets[0].group, rows, 2j * np.pi * (f[:1] if (f == f[0]).all() else f), s, weight)

    def reweighted(self, weights: Sequence[Floats]) -> "Problem":
        """The same problem under other weights."""
        return replace(self, targets=[replace(t, weight=w) for t, w in zip(self.targets, weights, strict=True)])

    def iterate(self, shared: Mapping[str, float], local: Sequence[Mapping[str, float]]) -> Iterate:
        """An iterate from named values, brought within the bounds. What is not named is zero."""

        def vector(values: Mapping[str, float], parameters: Sequence[Parameter]) -> list[float]:
            return [min(max(values.get(p.name, 0.0), p.lower), p.upper) for p in parameters]

        rows = np.array([vector(values, self.local) for values in local], float)
        return Iterate(np.array(vector(shared, self.shared), float), rows.reshape(len(local), len(self.local)))

    def shared_values(self, iterate: Iterate) -> dict[str, float]:
        """The shared parameters by name."""
        return {p.name: float(x) for p, x in zip(self.shared, iterate.shared, strict=True)}

    def values(self, iterate: Iterate, row: int) -> dict[str, float]:
        """Every element of one target's circuit."""
        x = [*iterate.local[row].tolist(), *iterate.shared.tolist()]
        elements = self.targets[row].group.elements
        return {name: x[self._column[p]] if isinstance(p, str) else p for name, p in elements.items()}

    def _evaluate(self, iterate: Iterate) -> Iterator[tuple[_Chunk, list[Stage], Complexes]]:
        for chunk in self._chunks:
            x = [*iterate.local[chunk.rows].T[:, :, None], *iterate.shared.tolist()]
            values = {n: x[self._column[p]] if isinstance(p, str) else p for n, p in chunk.group.elements.items()}
            stages = chunk.group.circuit(chunk.jw, values)
            yield chunk, stages, scattering(stages, len(chunk.rows), chunk.s.shape[-1])

    def simulate(self, iterate: Iterate) -> list[TwoPort]:
        """The model's S-parameters for each target."""
        found: dict[int, TwoPort] = {}
        for chunk, _, s in self._evaluate(iterate):
            for row, one in zip(chunk.rows.tolist(), s.transpose(2, 3, 0, 1).copy(), strict=True):
                found[row] = one[: len(self.targets[row].f)]
        return [found[row] for row in range(len(self.targets))]

    def residuals(self, iterate: Iterate) -> Iterator[tuple[Indices, Floats]]:
        """Target numbers and their real residuals, chunk by chunk."""
        for chunk, _, s in self._evaluate(iterate):
            yield (
                chunk.rows,
                np.moveaxis((s - chunk.s) * chunk.weight, 2, 0).copy().reshape(len(chunk.rows), -1).view(float),
            )

    def normal(self, iterate: Iterate) -> Normal:
        """The normal equations of each target, from analytic derivatives."""
        size = len(self.parameters)
        products = np.zeros((len(self.targets), size + 1, size + 1))
        for chunk, stages, s in self._evaluate(iterate):
            columns, jacobian = self._jacobian(chunk, stages, s)
            products[np.ix_(chunk.rows, np.array(columns), np.array(columns))] = (
                jacobian @ jacobian.swapaxes(2, 3)
            ).sum(axis=0)
        scale = np.append(self.scale, 1.0)
        products *= scale[:, None] * scale
        return Normal(products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1])

    def scores(self, iterate: Iterate, modulations: Callable[[Floats], Complexes]) -> Complexes:
        """Jᴴ·(m·r) in units of the scales, shaped (target, parameter, S-parameter, m).

        ``modulations`` gives the factors m at some frequencies, along a new last axis.
        """
        found = np.zeros((len(self.targets), len(self.parameters), 4, modulations(np.ones(1)).shape[-1]), complex)
        for chunk, stages, s in self._evaluate(iterate):
            columns, rows = self._jacobian(chunk, stages, s)
            jacobian = rows.view(complex)
            modulated = jacobian[:, :, -1, :, None] * modulations(chunk.jw.imag / (2 * np.pi))
            found[np.ix_(chunk.rows, np.array(columns[:-1]))] = (jacobian[:, :, :-1].conj() @ modulated).transpose(
                1, 2, 0, 3
            )
        found *= self.scale[:, None, None]
        return found

    def _jacobian(self, chunk: _Chunk, stages: list[Stage], s: Complexes) -> tuple[list[int], Floats]:
        """Rows of derivatives, (S-parameter, bias, parameter, frequency), with the residual itself as the last."""
        follows = {name: self._column[p] for name, p in chunk.group.elements.items() if isinstance(p, str)}
        columns = sorted(set(follows.values()))
        place = {column: k for k, column in enumerate(columns)}
        jacobian = np.empty((len(columns) + 1, *s.shape), complex)
        unwritten = set(place.values())
        for partials, by_value in sensitivities(stages, s, chunk.weight):
            for k, partial in ((place[follows[name]], d) for name, d in partials.items() if name in follows):
                if k in unwritten:
                    unwritten.remove(k)
                    np.multiply(by_value, partial, out=jacobian[k])
                else:
                    jacobian[k] += by_value * partial
        jacobian[sorted(unwritten)] = 0
        np.multiply(s - chunk.s, chunk.weight, out=jacobian[-1])
        rows = jacobian.view(float).reshape(len(jacobian), 4, s.shape[2], -1)
        return [*columns, len(self.parameters)], rows.transpose(1, 2, 0, 3)

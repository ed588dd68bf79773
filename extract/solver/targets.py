"""The measurements of a fit, and how they are stacked so that numpy evaluates many at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fetcard.model.arrays import Complexes, Floats, Indices, TwoPort, Value
from fetcard.model.cascade import CHUNK, ClosedForm, Stage, scattering, sensitivities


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


class Chunk:
    """Targets of one circuit, stacked. Shorter sweeps are padded with points of no weight.

    Their groups may differ, since an element that a group lacks is zero. A small fit's time goes into the number of
    numpy calls and not their size, so hot and cold points together take little longer than either.
    """

    def __init__(self, targets: Sequence[Target], rows: Indices, column: Mapping[str, int], local: int) -> None:
        self.rows, own = rows, [targets[row] for row in rows]
        self.circuit, size = own[0].group.circuit, max(len(target.f) for target in own)
        f = np.array([t.f if len(t.f) == size else np.pad(t.f, (0, size - len(t.f)), "edge") for t in own])
        self._targets, self._size = own, size
        self.jw = 2j * np.pi * (f[:1] if (f == f[0]).all() else f)
        groups = {group: k for k, group in enumerate(dict.fromkeys(target.group for target in own))}
        self._names = list(dict.fromkeys(name for group in groups for name in group.elements))
        follows = [[group.elements.get(name, 0.0) for name in self._names] for group in groups]
        # For each target and element: the parameter that it follows, or else −1 and the value that it holds.
        which = [groups[target.group] for target in own]
        self._columns = np.array([[column[p] if isinstance(p, str) else -1 for p in row] for row in follows])[which]
        self._held = np.array([[0.0 if isinstance(p, str) else p for p in row] for row in follows])[which]
        is_local = ((self._columns >= 0) & (self._columns < local)).any(axis=0)
        alike = ((self._columns == self._columns[0]) & (self._held == self._held[0])).all(axis=0)
        self._scalar = (alike & ~is_local).tolist()
        varied = np.flatnonzero((self._columns >= 0).any(axis=0))
        self._place = {self._names[element]: k for k, element in enumerate(varied.tolist())}
        self._to_parameters = (self._columns[:, varied, None] == np.arange(len(column))).astype(float)

    @cached_property
    def s(self) -> Complexes:
        """The measured S-parameters. They and the weights are stacked on first use, as a simulation needs neither."""
        return _stacked([target.s for target in self._targets], self._size)

    @cached_property
    def weight(self) -> Complexes:
        """The factor on each residual."""
        return _stacked([target.weight for target in self._targets], self._size)

    @cached_property
    def has_weight(self) -> bool:
        """Whether any of its values counts in the cost."""
        return bool(self.weight.any())

    def evaluate(self, local: Floats, shared: Floats) -> tuple[list[Stage], Complexes]:
        """The circuit's stages at these parameters, and its S-parameters."""
        count = len(self.rows)
        x = np.zeros((count, local.shape[1] + len(shared) + 1))  # The last column serves the elements that are held.
        x[:, : local.shape[1]], x[:, local.shape[1] : -1] = local[self.rows], shared
        table = (x[np.arange(count)[:, None], self._columns] + self._held).T.copy()
        each = zip(self._names, self._scalar, table[:, 0].tolist(), table[:, :, None], strict=True)
        values: dict[str, Value] = {name: one if scalar else many for name, scalar, one, many in each}
        stages = self.circuit(self.jw, values)
        return stages, scattering(stages, count, self._size)

    def residual(self, s: Complexes) -> Complexes:
        """The weighted miss of these S-parameters."""
        return (s - self.s) * self.weight

    def jacobian(self, stages: list[Stage], s: Complexes, residual: Complexes) -> tuple[Floats, Floats]:
        """Derivatives by the elements that vary, and a matrix (target, element, parameter) of which follows which.

        They are shaped (S-parameter, target, element, frequency), with the residual itself as the last element.
        """
        place = self._place
        jacobian = np.empty((len(place) + 1, *s.shape), complex)
        unwritten = set(place.values())
        for partials, by_value in sensitivities(stages, s, self.weight, place):
            for name, partial in partials.items():
                if (k := place.get(name)) in unwritten:
                    unwritten.remove(k)
                    np.multiply(by_value, partial, out=jacobian[k])
                elif k is not None:
                    jacobian[k] += by_value * partial
        jacobian[sorted(unwritten)] = 0
        jacobian[-1] = residual
        rows = jacobian.view(float).reshape(len(jacobian), 4, s.shape[2], -1).transpose(1, 2, 0, 3)
        return rows, self._to_parameters


def _stacked(sweeps: Sequence[Value], size: int) -> Complexes:
    """Shaped (2, 2, target, frequency). Even weights are complex, or numpy would convert them at every product."""
    whole = [x if len(x) == size else np.concatenate([x, np.zeros((size - len(x), 2, 2))]) for x in sweeps]
    return np.ascontiguousarray(np.array(whole).transpose(2, 3, 0, 1), complex)


def chunks_of(targets: Sequence[Target], column: Mapping[str, int], local: int) -> list[Chunk]:
    """Every target in a chunk. ``column`` numbers the parameters; the first ``local`` are a target's own."""
    alike: dict[tuple[ClosedForm, int], list[int]] = {}
    for row, target in enumerate(targets):
        alike.setdefault((target.group.circuit, len(target.f).bit_length()), []).append(row)
    chunks = []
    for rows in alike.values():
        pieces = min(len(rows), -(-sum(len(targets[row].f) for row in rows) // CHUNK))
        chunks += [Chunk(targets, part, column, local) for part in np.array_split(np.array(rows), pieces)]
    return chunks

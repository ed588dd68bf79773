"""What differs between two releases."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fetcard.core.display import Row, Shown
from fetcard.verification.cases import Case

#: A smaller change of S, or relative change of an element, is rounding in the fit.
SMALLEST_CHANGE = 1e-6


@dataclass(frozen=True)
class ElementChange:
    """One element that differs between two models.

    Attributes:
        name: The element, such as ``Rg``, or one of the noise model's ``Tg``, ``Td`` and ``Ig``.
        unit: Its SI unit.
        old: Its value before, or None if that model lacks it.
        new: Its value after, or None if that model lacks it.
        point: For an intrinsic, the id of the point where it moved most.
        sigmas: The change over the combined uncertainty of both values, or None if either is undetermined.
    """

    name: str
    unit: str
    old: float | None
    new: float | None
    point: str | None = None
    sigmas: float | None = None


@dataclass(frozen=True)
class ErrorChange:
    """How the largest of a point's four Luo errors changed.

    Attributes:
        id: The point, by its id in the new model.
        old: The error before, in percent.
        new: The error after, in percent.
    """

    id: str
    old: float
    new: float


@dataclass(frozen=True, repr=False)
class Difference(Shown):
    """What ``diff`` found.

    Attributes:
        regressions: A sentence for each lost point, point that now fails, error that rose, narrower band,
            lost noise model or kind of card, or other reference plane.
        changes: A sentence for each other change, such as another circuit or a new point.
        elements: The elements that changed.
        errors: The errors of every point that both have.

    Example:
        >>> fetcard.extract_model("measurements/vgs-0.30_vds3.s2p").save("wide.json")
        >>> fetcard.extract_model("measurements/vgs-0.30_vds3.s2p", band=":20GHz").save("narrow.json")
        >>> fetcard.diff("wide.json", "narrow.json").regressions[-1]
        'vgs-0.30_vds3: the valid band is narrower'
    """

    regressions: list[str]
    changes: list[str] = field(default_factory=list)
    elements: list[ElementChange] = field(default_factory=list)
    errors: list[ErrorChange] = field(default_factory=list)

    _essentials = ("passed", "regressions", "changes", "elements")

    @property
    def passed(self) -> bool:
        """Whether nothing got worse."""
        return not self.regressions

    def _sentences(self) -> list[str]:
        return [*self.regressions, *self.changes]

    def _tables(self) -> list[list[Row]]:
        return [[vars(element) for element in self.elements]]


def joined(differences: Sequence[Difference]) -> Difference:
    """Several differences as one."""
    return Difference(
        [text for part in differences for text in part.regressions],
        [text for part in differences for text in part.changes],
        [element for part in differences for element in part.elements],
        [error for part in differences for error in part.errors],
    )


def changed_attributes(before: object, after: object, names: Iterable[str]) -> list[str]:
    """A line such as ``name: a → b`` for each attribute that differs."""
    values = ((name, getattr(before, name), getattr(after, name)) for name in names)
    return [f"{name}: {old} → {new}" for name, old, new in values if old != new]


def largest_change_in_s(pairs: Iterable[tuple[Case, Case]]) -> float:
    """The largest |ΔS| between the closed forms of old and new cases, at the old ones' frequencies."""
    changes = [
        float(np.abs(old.closed_form.s(old.job.f) - new.closed_form.s(old.job.f)).max())
        for old, new in pairs
        if old.closed_form and new.closed_form
    ]
    return max(changes, default=0.0)

"""Finds a point by its name or by its bias."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from fetcard.core.errors import InputError, some, suggestion
from fetcard.model.bias import READ_BACK, Bias, Tolerance

#: A voltage that is typed as it was stored differs from it by rounding alone.
_EXACT = Tolerance(1e-7)


class _Biased(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def bias(self) -> Bias: ...


Found = TypeVar("Found", bound=_Biased)


def find_point(points: Sequence[Found], owner: str, name: str | None, vgs: float | None, vds: float | None) -> Found:
    """The one point that has a name, or these voltages. With nothing given there must be only one."""
    asked = {key: volts for key, volts in (("vgs", vgs), ("vds", vds)) if volts is not None}
    if name is not None and asked:
        raise InputError("give a point's id or its bias, not both.")
    if name is not None:
        if (found := next((point for point in points if point.id == name), None)) is None:
            raise InputError(f"the {owner} has no point {name!r}. {suggestion(name, [point.id for point in points])}")
        return found
    if not asked and len(points) > 1:
        raise InputError(f"the {owner} has {len(points)} points; name one, such as {points[0].id!r}, or give its bias.")
    return _at_bias(points, owner, asked) if asked else points[0]


def _at_bias(points: Sequence[Found], owner: str, asked: dict[str, float]) -> Found:
    wanted = Bias(**asked)
    if not (known := [point for point in points if all(getattr(point.bias, key) is not None for key in asked)]):
        raise InputError(f"no point of the {owner} has a known {' and '.join(asked)}; name one: {points[0].id!r}.")

    def points_within(tolerance: Tolerance) -> list[Found]:
        # A voltage that was not asked for is set to zero on both sides, so that it tells no points apart.
        def as_asked(bias: Bias) -> Bias:
            return Bias(*(getattr(bias, key) if key in asked else 0.0 for key in ("vgs", "vds")))

        target = as_asked(wanted)
        return [point for point in known if as_asked(point.bias).is_same_as(target, tolerance)]

    # In a sweep that is finer than the tolerance, an exact match settles it.
    if len(matches := points_within(_EXACT) or points_within(READ_BACK)) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{len(matches)} points are at {wanted}; name one of {some([point.id for point in matches])}.")
    sweeps = {key: [getattr(point.bias, key) for point in known] for key in asked}
    spans = {key: max(volts) - min(volts) + READ_BACK.around(asked[key]) for key, volts in sweeps.items()}
    nearest = min(known, key=lambda p: sum(((getattr(p.bias, key) - x) / spans[key]) ** 2 for key, x in asked.items()))
    where = Bias(nearest.bias.vgs, nearest.bias.vds)
    raise InputError(f"the {owner} has no point at {wanted}. The nearest is {nearest.id!r}, at {where}.")

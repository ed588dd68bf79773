"""What changed between the nonlinear cards of two releases, or of two model files."""

from pathlib import Path

import numpy as np

from fetcard.core.json_files import read_json
from fetcard.model.nonlinear.card import nonlinear_at
from fetcard.model.parameters import Model, grid_of

_ERRORS = {
    "luo": "mean Luo error",
    "id": "mean error in Id",
    "luo_left_out": "Luo error at left-out biases",
    "id_left_out": "error in Id at left-out biases",
}
#: A smaller change of S, or share of the largest current, is rounding in the fit.
_SMALLEST_CHANGE = 1e-6


def nonlinear_changes(
    old: tuple[Path, Model], new: tuple[Path, Model], tolerance: float
) -> tuple[list[str], list[str]]:
    """The regressions, and the other changes. ``tolerance`` is in percentage points."""
    before, after = old[1].nonlinear, new[1].nonlinear
    was, now = _failing(old[0]), _failing(new[0])
    if before is None:
        return ["the nonlinear card is new and fails"] * bool(now), ["the nonlinear card is new"] * bool(
            after and not now
        )
    if after is None:
        return ["the nonlinear card is gone"], []
    worse = [
        f"the nonlinear card's {words} rose from {before.errors[name]:.2f}% to {after.errors[name]:.2f}%"
        for name, words in _ERRORS.items()
        if name in before.errors and after.errors.get(name, 0.0) - before.errors[name] > tolerance
    ]
    if was is not None and now:
        worse += [f"the nonlinear card now fails at {name}" for name in sorted(now - was)]
    return worse, _moved(old[1], new[1])


def _failing(path: Path) -> set[str] | None:
    """The points at which a release's nonlinear card fails; None for a model file."""
    stored = read_json(path / "verification.json", "a verification").get("nonlinear") if path.is_dir() else None
    points = stored.get("points") if isinstance(stored, dict) else None
    return (
        {str(p.get("id")) for p in points if isinstance(p, dict) and not p.get("passed")}
        if isinstance(points, list)
        else None
    )


def _moved(old: Model, new: Model) -> list[str]:
    """How far the two cards lie apart at the old one's biases. No single weight would say that."""
    if not (biases := [(*p.bias.voltages, grid_of(old, p)) for p in old.points if p.bias.voltages]):
        return []
    (first, was), (second, now) = nonlinear_at(old, biases), nonlinear_at(new, biases)
    apart = max(float(np.abs(a - b).max()) for a, b in zip(first, second, strict=True))
    share = float(np.abs(now - was).max() / np.abs(was).max())
    text = f"the nonlinear card changed by up to {apart:.2g} in S, and in Id by {100 * share:.2g}% of the largest"
    return [text] * (max(apart, share) > _SMALLEST_CHANGE)

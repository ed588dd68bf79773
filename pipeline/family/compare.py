"""What check and diff find in a family's release."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fetcard.core.json_files import read_json
from fetcard.core.progress import watcher
from fetcard.model.family.file import load_family
from fetcard.model.family.parameters import Family
from fetcard.model.parameters import response
from fetcard.verification.family import verify_family
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.process import Ngspice

#: A smaller change of S is rounding in the fit.
_SMALLEST_CHANGE = 1e-6


def simulate_family_again(folder: Path, manifest: Mapping[str, Any]) -> tuple[int, list[str]]:
    """The number of cards simulated, and their failures that the release did not report."""
    family, stored = load_family(folder), read_json(folder / "verification.json", "a verification")
    watcher().stage("ngspice", len(family.points) * len(family.members))
    with Ngspice() as ngspice:
        again = verify_family(ngspice, folder, family, None, manifest["plane"], Limits(), watcher().advance)
    known = {point["id"]: {d["code"] for d in point["diagnostics"]} for point in stored["points"]}
    problems = [f"{p.id}: {d.text}" for p in again.points for d in p.diagnostics if d.code not in known[p.id]]
    if not manifest["passed"] == stored["passed"] == all(point["passed"] for point in stored["points"]):
        problems.append("the verdicts of the manifest and of verification.json disagree")
    return len(again.points), problems


def family_changes(old: Path, new: Path, tolerance: float) -> tuple[list[str], list[str]]:
    """The regressions, and the other changes. ``tolerance`` is in percentage points."""
    before, after = load_family(old), load_family(new)
    members, ids = {member.size: member for member in after.members}, {point.id for point in after.points}
    worse = [f"{point.id} is gone" for point in before.points if point.id not in ids]
    worse += [f"the size {member.size} is gone" for member in before.members if member.size not in members]
    for member, match in ((member, members[member.size]) for member in before.members if member.size in members):
        for words, was, now in (("error", member.luo, match.luo), ("left-out error", member.left_out, match.left_out)):
            worse += [f"{match.name}: the mean {words} rose from {was:.2f}% to {now:.2f}%"] * (now - was > tolerance)
    if old.is_dir() and new.is_dir():
        worse += [f"{name} now fails" for name in sorted(_failing(new) - _failing(old))]
    keys = ("name", "topology", "pads", "reference_plane", "temperature", "assumed")
    other = [f"{key}: {a} → {b}" for key in keys if (a := getattr(before, key)) != (b := getattr(after, key))]
    other += [f"the size {size} is new" for size in members if size not in {member.size for member in before.members}]
    other += [f"{point.id} is new" for point in after.points if point.id not in {p.id for p in before.points}]
    return worse, other + _moved(before, after)


def _failing(folder: Path) -> set[str]:
    points = read_json(folder / "verification.json", "a verification").get("points", [])
    return {str(point.get("id")) for point in points if isinstance(point, dict) and not point.get("passed")}


def _moved(before: Family, after: Family) -> list[str]:
    """How far the cards lie apart at the old sizes."""
    found = []
    for member in before.members:
        old, new = (family.at(member.size.fingers, member.size.width) for family in (before, after))
        points = {point.id: point for point in new.points}
        pairs = [(p, np.array(f)) for p, f in zip(old.points, member.grids, strict=True) if p.id in points]
        apart = max((np.abs(response(old, p, f) - response(new, points[p.id], f)).max() for p, f in pairs), default=0.0)
        found += [f"at {member.size} the cards changed by up to {apart:.2g} in S"] * bool(apart > _SMALLEST_CHANGE)
    noise = {point.id: point.noise for point in after.points}
    changed = sum(point.noise != noise.get(point.id, point.noise) for point in before.points)
    return found + [f"the noise model changed at {changed} biases"] * bool(changed)

"""Checks that a release is as it was made, and that its cards still simulate to its model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fetcard.core.errors import InputError, NewerFormatError
from fetcard.core.progress import watcher
from fetcard.model.file import load_model, read_json
from fetcard.options.parsers import as_path
from fetcard.pipeline import manifest
from fetcard.verification.delivered import verify_delivered
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.process import Ngspice


@dataclass(frozen=True)
class Check:
    """``problems`` lists every change. ``release_passed`` is the release's own verdict."""

    problems: list[str]
    files: int = 0
    cards: int = 0
    release_passed: bool = False

    @property
    def passed(self) -> bool:
        """Whether the release is unchanged."""
        return not self.problems


def check(folder: str | Path) -> Check:
    """Verify a release's hashes, and simulate its cards again."""
    path = as_path(folder)
    try:
        content = manifest.read_manifest(path)
    except NewerFormatError:
        raise
    except InputError:
        if not all((path / name).is_file() for name in ("model.json", "verification.json")):
            raise
        return Check([f"{manifest.MANIFEST} is missing or damaged"])
    present = manifest.digests(path)
    problems, cards = manifest.changes(present, content), 0
    try:
        cards, found = _simulate_again(path, content, present)
    except (InputError, LookupError, TypeError, AttributeError) as error:
        found = [f"the cards cannot be simulated again: {error}"]
    return Check(problems + found, len(content["outputs"]), cards, content.get("passed") is True)


def _simulate_again(folder: Path, content: dict[str, Any], present: dict[str, str]) -> tuple[int, list[str]]:
    model, stored = (
        load_model(folder / "model.json"),
        read_json(folder / "verification.json", "a verification"),
    )
    files = {}
    for name, paths in content["cards"].items():
        if absent := [path for path in paths if present.get(path, "not a file") == "not a file"]:
            raise InputError(f"{absent[0]} is not in the release")
        by_point = {Path(path).stem: path for path in paths}
        files[name] = {p.id: paths[0] if len(paths) == 1 else by_point[p.id] for p in model.points}
    watcher().stage("ngspice", len(model.points))
    with Ngspice() as ngspice:
        again = verify_delivered(ngspice, folder, files, model, {}, content["plane"], Limits(), watcher().advance)
    # What the release itself reported is no change.
    known = {point["id"]: {text.split()[0] for text in point["failures"]} for point in stored["points"]}
    problems = [f"{p.id}: {text}" for p in again.points for text in p.failures if text.split()[0] not in known[p.id]]
    if not content["passed"] == stored["passed"] == all(point["passed"] for point in stored["points"]):
        problems.append("the verdicts of the manifest and of verification.json disagree")
    return len(again.points), problems

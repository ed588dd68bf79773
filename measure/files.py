"""Decides which files an input stands for, and what bias.csv says of each."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fetcard.core.errors import at, some
from fetcard.measure.bias_table import Row, find_table, name_key, read_table
from fetcard.measure.formats import is_measurement
from fetcard.measure.sweep import MOST_BIASES

_BACKUP = re.compile(r"^[.~]|~$|\.(bak|old|orig|tmp|swp)$", re.IGNORECASE)
_OTHER_PORTS = re.compile(r"\.s(?!2p)\d+p$", re.IGNORECASE)


@dataclass
class Listing:
    """Measurement files with their rows of bias.csv, the tables that were read, and notices."""

    files: dict[Path, Row | None] = field(default_factory=dict)
    tables: dict[Path, dict[Path, Row]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    _seen: set[Path] = field(default_factory=set)

    def _add(self, path: Path, row: Row | None) -> None:
        if (real := path.parent.resolve() / path.name) not in self._seen:
            self._seen.add(real)
            self.files[path] = row

    def _rows(self, folder: Path, whole: bool) -> dict[Path, Row]:
        """The table's rows by file. With ``whole``, every file that it lists must be there."""
        if (table := find_table(folder)) is None:
            return {}
        if table not in self.tables or whole:
            rows, notices = read_table(table)
            self.notices += notices if table not in self.tables else []
            present = {name_key(path.name): path for path in sorted(folder.iterdir())}
            found: dict[Path, Row] = {}
            for row in rows:
                names = (name_key(row.file), name_key(row.file + ".s2p"))
                path = folder / row.file
                if not os.path.isfile(path):
                    path = next((present[name] for name in names if name in present), path)
                if whole and not os.path.isfile(path):
                    raise at(
                        table,
                        row.line,
                        f"{row.file!r} is listed but is not there; correct or delete the row.",
                    )
                if found.setdefault(path, row) is not row:
                    raise at(
                        table,
                        row.line,
                        f"{row.file!r} is already listed on line {found[path].line}; keep one.",
                    )
            self.tables[table] = found
        return self.tables[table]

    def add_file(self, path: Path) -> None:
        """A file that the user named. The bias.csv beside it still applies."""
        self._add(path, self._rows(path.parent, whole=False).get(path.parent / path.name))

    def add_folder(self, folder: Path) -> None:
        """Every measurement in a folder: first those that its table lists, then the rest by name."""
        rows, table = self._rows(folder, whole=True), find_table(folder)
        paths = sorted(folder.iterdir())
        if len(paths) > MOST_BIASES:
            raise at(folder, None, f"it holds {len(paths):,} files; the limit is {MOST_BIASES:,}.")
        unlisted, stray = list[Path](), list[Path]()
        for path in paths:
            if path not in rows and path != table and not _is_our_output(path):
                skip = path.is_dir() or _BACKUP.search(path.name) or _OTHER_PORTS.search(path.name)
                special = path.exists() and not path.is_file()
                (stray if skip or special or not is_measurement(path) else unlisted).append(path)
        if not rows and not unlisted:
            raise at(folder, None, "there is no two-port measurement in this folder (subfolders are not searched).")
        if stray:
            self.notices.append(f"skipped, as no two-port measurements: {some([p.name for p in stray])}")
        if table and unlisted:
            self.notices.append(f"read although {table.name} does not list them: {some([p.name for p in unlisted])}")
        for path in [*rows, *unlisted]:
            self._add(path, rows.get(path))


def _is_our_output(path: Path) -> bool:
    """A release beside its inputs gets no notice, or the next release of them would differ from it."""
    return path.name.startswith(".fetcard-") or any(os.path.isfile(path / n) for n in ("manifest.json", "batch.json"))


def list_files(inputs: Sequence[Path]) -> Listing:
    """Expand files and folders. A bias.csv among the inputs stands for its folder."""
    listing = Listing()
    for path in inputs:
        try:
            if not path.exists():
                raise at(path, None, "there is no such file or folder.")
            if path.is_dir() or path.name.lower() == "bias.csv":
                listing.add_folder(path if path.is_dir() else path.parent)
            else:
                listing.add_file(path)
        except OSError as error:
            raise at(error.filename or path, None, f"cannot read it: {error.strerror}.") from None
    return listing

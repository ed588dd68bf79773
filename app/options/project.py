"""The project file: TOML whose keys are the long options."""

import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fetcard.core.errors import at, suggestion
from fetcard.core.text import decode, read_bytes
from fetcard.pipeline.settings import all_options

_ALIASES = {"input": "inputs", "roles": "role", "formats": "format"}


def line_of(text: str, key: str) -> int | None:
    """The line on which a key is set."""
    pattern = re.compile(rf"\s*\[*[\"']?{re.escape(key).replace('_', '[-_]')}s?[\"']?\s*[=\].]")
    return next((n for n, line in enumerate(text.split("\n"), 1) if pattern.match(line)), None)


def read_project(path: Path) -> tuple[list[Path], dict[str, Any]]:
    """The inputs and options of a project. Its paths count from its own folder."""
    # A word processor puts no-break spaces around a key. A byte that is not UTF-8 may stand only in a comment.
    text = re.sub(r"(?m)^\s*[\w-]+\s*=\s*", lambda m: m[0].replace("\xa0", " "), decode(read_bytes(path), "utf-8"))
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise at(
            path,
            None,
            f"this is not valid TOML: {error}. Put text in 'single quotes', and write 1.5, not 1,5.",
        ) from None
    if not table:
        raise at(path, None, "the project file sets nothing; fetcard init writes one to start from.")
    options = all_options()
    known = ["inputs", "output", *(option.key for option in options.values())]
    found: dict[str, Any] = {}
    for key, value in table.items():
        name = _ALIASES.get(key, key.replace("-", "_"))
        if name not in (*options, "inputs", "output"):
            raise at(path, line_of(text, key), f"there is no key {key!r}. {suggestion(key, known)}")
        if "\ufffd" in str(value):
            raise at(path, line_of(text, key), f"{key!r} holds text that is not UTF-8; save the file as UTF-8.")
        if name in found:
            raise at(path, line_of(text, key), f"{key!r} is set twice, in two spellings; keep one.")
        if name in ("inputs", "output") or options[name].shape == "path":
            items = value if isinstance(value, list) and name == "inputs" else [value]
            if not all(isinstance(item, str) and item.isprintable() for item in items):
                raise at(path, line_of(text, key), f"{key!r} must be a path in quotes, with / between folders.")
            paths = [path.parent / item.replace("\\", "/") for item in items]
            value = paths if name == "inputs" else paths[0]
        found[name] = value
    return found.pop("inputs", [path.parent]), found


def project_text(inputs: Sequence[str]) -> str:
    """A new project file, with every option as a comment."""
    lines = [
        "# A fetcard project. Run it with: fetcard release THIS_FILE",
        "# The keys are the long options; the command line overrides them. Paths count from this file.",
        "",
        f"inputs = {json.dumps(list(inputs), ensure_ascii=False)}",
        'output = "out"',
    ]
    for option in all_options().values():
        lines += ["", f"# {option.help}", f"# {option.key} = {option.example}"]
    return "\n".join(lines) + "\n"

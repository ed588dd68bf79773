"""The errors that fetcard raises on purpose. Each carries the command's exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class FetcardError(Exception):
    """Base class. The message is a sentence meant for the user."""

    exit_status = 2


class InputError(FetcardError, ValueError):
    """A file, an option or an output location cannot be used."""


class NewerFormatError(InputError):
    """A later fetcard wrote the file, so it is not damaged."""


class SimulatorError(FetcardError):
    """ngspice is missing, crashed or did not answer."""

    exit_status = 3


def at(source: object, line: int | None, message: str) -> InputError:
    """An error that names the file and, where there is one, the line."""
    return InputError(f"{source}, line {line}: {message}" if line else f"{source}: {message}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"Did you mean {by_lower[near[0]]!r}?"
    return f"Choose from: {some(list(by_lower.values()), 30)}."


def some(names: list[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")

"""What is declared of an option. Its flag, its project key, its keyword and its help all follow from that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

Stage = Literal["read", "extract", "export", "limit", "verify", "release", "size", "batch"]


@dataclass(frozen=True)
class Option:
    """One option.

    Attributes:
        stage: The part of the work that it belongs to. A command takes the options of its stages.
        shape: ``list`` is text that may be repeated.
        metavar: The form of its value in ``--help``.
        example: A value, as TOML.
        parse: Reads its text into the value that the pipeline uses. With None, it is taken as it is.
        keyword: The type of its Python keyword, by the names in ``options/types.py``; by default that of its shape.
        name: The Python keyword. With hyphens it is the flag and the project key. It is that of the setting.
    """

    stage: Stage
    shape: Literal["flag", "text", "path", "list"]
    metavar: str
    example: str
    help: str
    parse: Callable[[Any], Any] | None = None
    keyword: str = ""
    name: str = ""

    @property
    def key(self) -> str:
        """The long option without its dashes."""
        return self.name.replace("_", "-")


def flag_of(name: str) -> str:
    """The flag of the option with a Python keyword."""
    return f"--{name.replace('_', '-')}"

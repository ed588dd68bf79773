"""What a user must be told, as data. Programs read the code; only people read the sentence."""

from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Diagnostic:
    """One finding about the data, the model or a card.

    Attributes:
        code: What kind of finding it is, such as ``outlier``. Codes never change; sentences may.
        points: The ids of the points that it concerns; empty if it concerns the whole device.
        text: A sentence that gives the finding and its remedy.
    """

    code: str
    points: list[str] = field(default_factory=list)
    text: str = ""


def sentences(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """The texts, as ``notices`` lists them."""
    return [diagnostic.text for diagnostic in diagnostics]

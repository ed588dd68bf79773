"""A gate: one way in which a card can fail at a bias."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from fetcard.core.diagnostics import Diagnostic
from fetcard.measure.measurement import Measurement
from fetcard.verification.limits import Limits
from fetcard.verification.subject import Subject


@dataclass(frozen=True)
class GateOption:
    """The option that sets a gate's limit. ``name`` is its Python keyword, and ``example`` a value such as 0.2dB."""

    name: str
    example: str
    help: str


class Gate(ABC):
    """A figure of a card, which fails if it is above a limit.

    Attributes:
        name: Its key in a point's ``gates``.
        code: That of its failures.
        title: What the report calls its figure.
        unit: Of the figure and the limit.
        default: The limit, unless an option or a kind of card sets another. With None the figure is only reported.
        option: The option that sets the limit, if there is one.
        check: Its key in a point's ``checks``, if it has one there.
        on_read_back: Whether it also judges a release's Touchstone and MDIF cards, which are read back.
    """

    name: ClassVar[str]
    code: ClassVar[str]
    title: ClassVar[str]
    unit: ClassVar[str] = ""
    default: ClassVar[float | None] = None
    option: ClassVar[GateOption | None] = None
    check: ClassVar[str | None] = None
    on_read_back: ClassVar[bool] = False

    def applies(self, subject: Subject) -> bool:
        """Whether this gate has anything to say of a card at a bias."""
        return True

    @abstractmethod
    def figure(self, subject: Subject) -> float | None:
        """The figure, in ``unit``; None if it cannot be found."""

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        """A failure in words."""
        return f"{self.title} is {self.quantity(figure)} > {self.quantity(limit)}"

    def limit(self, limits: Limits) -> float | None:
        """The limit that applies."""
        return limits.others.get(self.name, self.default)

    def limit_text(self, limits: Limits) -> str:
        """The limit in words; empty if there is none."""
        limit = self.limit(limits)
        return "" if limit is None else self.quantity(limit)

    def failures(self, subject: Subject, figure: float | None, limits: Limits) -> list[Diagnostic]:
        """Why the card fails this gate; empty if it passes. A figure that is not a number fails."""
        limit = self.limit(limits)
        if figure is None or limit is None or figure <= limit:
            return []
        return [Diagnostic(self.code, [subject.id], self.sentence(subject, figure, limit))]

    def lack_of_data(self, measurements: Sequence[Measurement]) -> str | None:
        """Why a limit could never fail on these measurements; None if it could."""
        return None

    def quantity(self, value: float) -> str:
        """A figure or a limit with its unit."""
        return f"{value:.3g}{self.unit}" if self.unit in ("", "%") else f"{value:.3g} {self.unit}"

    def in_header(self, limit: float) -> str:
        """How a card's header and the verdict quote the limit that its option set."""
        return f"{self.name} {self.quantity(limit)}"

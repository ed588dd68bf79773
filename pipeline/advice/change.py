"""A change of options: as the settings that it gives, and as a user would type it."""

from dataclasses import dataclass, replace

from fetcard.core.units import parse_band, parse_quantity
from fetcard.model.correction import RATIONAL
from fetcard.pipeline.settings import Settings


@dataclass(frozen=True)
class Change:
    """Options to add to the user's own. Values are kept as they will be printed, so a trial runs on just those.

    Attributes:
        band: A band within the user's, such as ``2GHz:18GHz``.
        exclude: Further frequencies to leave out.
        corrected: Whether the behavioural correction is added to the user's topology.
    """

    band: str | None = None
    exclude: tuple[str, ...] = ()
    corrected: bool = False

    def within(self, band: str) -> "Change":
        """The change with a band, and without the exclusions that then lie outside it."""
        low, high = parse_band(band)
        return replace(
            self, band=band, exclude=tuple(f for f in self.exclude if low <= parse_quantity(f, "Hz") <= high)
        )

    def applied(self, settings: Settings) -> Settings:
        """The settings of the same command with these options added."""
        spikes = [parse_quantity(text, "Hz") for text in self.exclude]
        return replace(
            settings,
            band=parse_band(self.band) if self.band else settings.band,
            exclude=(*settings.exclude, *((f, f) for f in spikes)),
            topology=f"{''.join(settings.topology.split())}+{RATIONAL}" if self.corrected else settings.topology,
        )

    def options(self, settings: Settings, limits: tuple[str, ...] = ()) -> list[str]:
        """The words to add to the command line, with these further limits."""
        words = ["--band", self.band] if self.band else []
        words += _repeated("exclude", self.exclude, settings)
        words += ["--topology", self.applied(settings).topology] if self.corrected else []
        return words + _repeated("limit", limits, settings)


def _repeated(name: str, values: tuple[str, ...], settings: Settings) -> list[str]:
    """A repeatable option. On the command line it replaces a project's whole list, so that is given again."""
    own = settings.given.get(name) if values and settings.project else None
    return [word for value in (*(own if isinstance(own, list) else ()), *values) for word in (f"--{name}", value)]

"""An element of a circuit: its name, its unit, its bounds and its typical size."""

import math
from dataclasses import dataclass
from typing import Literal

Symbol = Literal["R", "L", "C", "source", "line"]

#: Without a bound of its own, an element may be this many times its typical size. That only stops a runaway fit.
RUNAWAY = 1e5


@dataclass(frozen=True)
class Quantity:
    """The size and bounds of a kind of element.

    Inductances, capacitances and times are given multiplied by ω at the top of the band, so that
    the same numbers serve a 1 GHz power device and a 100 GHz HEMT.
    """

    unit: str
    typical: float
    lower: float = 0.0
    upper: float | None = None

    def in_si(self, normalised: float, omega: float) -> float:
        """A number of this table in SI units, for a band that ends at ``omega`` rad/s."""
        return normalised * omega ** {"H": -1, "F": -1, "s": -1, "1/F": 1}.get(self.unit, 0)

    def bounds(self, omega: float) -> tuple[float, float]:
        """The least and the largest value, in SI units."""
        upper = RUNAWAY * self.typical if self.upper is None else self.upper
        return self.in_si(self.lower, omega), self.in_si(upper, omega)


#: The typical sizes change S by about a tenth or more in a 50 Ω system: 10 Ω in series, or 10 mS in shunt.
RESISTANCE = Quantity("Ω", 10.0)
INDUCTANCE = Quantity("H", 10.0)
CAPACITANCE = Quantity("F", 0.01)
CONDUCTANCE = Quantity("S", 0.01)
#: A controlled source may have either sign.
TRANSCONDUCTANCE = Quantity("S", 0.01, lower=-math.inf)

_SYMBOLS: dict[str, Symbol] = {"Ω": "R", "S": "R", "H": "L", "F": "C"}


@dataclass(frozen=True)
class Element:
    """One named value of a block.

    Attributes:
        symbol: How it is drawn, where its unit does not say.
        seeds: Starting values to try when a fit first gets this element, normalised like its quantity.
        shared: Whether all biases have one value although it is an intrinsic, as a trap's time constant does.
        prominent: Whether it shapes S at every bias, so that each bias determines it without its neighbours.
        nominal: Whether it is made to have its first seed as its value, as a line is made to have 50 Ω.
        needs_cold: Whether hot data alone cannot tell it from the intrinsics beside it.
    """

    name: str
    quantity: Quantity
    symbol: Symbol | None = None
    seeds: tuple[float, ...] = ()
    shared: bool = False
    prominent: bool = False
    needs_cold: bool = False
    nominal: bool = False

    @property
    def unit(self) -> str:
        """The SI unit."""
        return self.quantity.unit

    @property
    def signed(self) -> bool:
        """Whether a negative value is physical."""
        return self.quantity.lower < 0

    @property
    def shape(self) -> Symbol:
        """Its symbol in a diagram."""
        return self.symbol or _SYMBOLS.get(self.unit, "source")

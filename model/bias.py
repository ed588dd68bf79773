"""The bias of a measurement and the role that it plays."""

from dataclasses import dataclass
from typing import Literal, get_args

from fetcard.core.units import engineering

Role = Literal[
    "hot", "pinched", "open_channel", "forward", "open", "short", "on", "off", "common_gate_on", "common_gate_off"
]  # fmt: skip
ROLES: tuple[Role, ...] = get_args(Role)
COLD_ROLES: tuple[Role, ...] = ("pinched", "open_channel", "forward")
DUMMY_ROLES: tuple[Role, ...] = ("open", "short")


@dataclass(frozen=True)
class Bias:
    """Volts and amperes; None where unknown."""

    vgs: float | None = None
    vds: float | None = None
    ig: float | None = None
    id: float | None = None

    @property
    def voltages(self) -> tuple[float, float] | None:
        """Vgs and Vds, if both are known."""
        return None if self.vgs is None or self.vds is None else (self.vgs, self.vds)

    def __str__(self) -> str:
        parts = [f"{name}={v:.6g} V" for name, v in (("Vgs", self.vgs), ("Vds", self.vds)) if v is not None]
        parts += [f"{name}={engineering(i, 'A')}" for name, i in (("Ig", self.ig), ("Id", self.id)) if i is not None]
        return ", ".join(parts) or "unknown"

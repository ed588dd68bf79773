"""What the equations of a nonlinear core must give. The card of today has one form, and that of 0.2.0 another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from fetcard.model.arrays import Floats
from fetcard.model.blocks.base import Block
from fetcard.model.nonlinear.netlist import Netlist, Surroundings

Core = TypeVar("Core")

#: The noise voltages in series with the two gate charges, and the noise currents of gate and drain.
NOISE_SOURCES = ("egs", "egd", "igs", "ids")


@dataclass(frozen=True)
class Form(Generic[Core]):
    """The functions of one form. Voltages are the intrinsic vgs and vds, with the signs of an n-channel FET.

    Attributes:
        blocks: The core, linearised at a bias.
        dc_currents: Ig and Id, shaped (2, bias).
        small_signal: The values of ``blocks`` at each bias, apart from the core's constants.
        gate_capacitances: Cgs and Cgd at low frequency, from all values of ``blocks``.
        noise_strengths: T·R in K·Ω or T·G in K·S, for those of ``NOISE_SOURCES`` that the core has.
        netlist: The whole card. It shares no formula with the functions above.
        needs: What a card cannot be written without, and whether the core has each.
    """

    blocks: tuple[Block, ...]
    dc_currents: Callable[[Core, Floats, Floats], Floats]
    small_signal: Callable[[Core, Floats, Floats], dict[str, Floats]]
    gate_capacitances: Callable[[Mapping[str, Floats]], tuple[Floats, Floats]]
    noise_strengths: Callable[[Core, Floats, Floats], dict[str, Floats]]
    netlist: Callable[[Core, Surroundings], Netlist]
    needs: Callable[[Core], dict[str, bool]]

"""The closed form of a FET's noise.

A source reaches the ports as the adjoint circuit's state reaches the source (Tellegen's theorem). So a passive
part sends out its temperature times the power that it absorbs in the adjoint, and only the core needs more.
"""

from collections.abc import Sequence

import numpy as np

from fetcard.model.arrays import TwoPort, Value
from fetcard.model.cascade import Stage, Values, adjoint_inside, scattering
from fetcard.model.circuit import Circuit
from fetcard.model.noise.parameters import passive_waves, transformed
from fetcard.model.twoport import inverse


def noisy_scattering(
    circuit: Circuit, jw: Value, v: Values, ambient: float, biases: int = 1
) -> tuple[TwoPort, TwoPort]:
    """S and the noise waves, shaped (bias, frequency, 2, 2). ``v`` holds Tg, Td and Ig beside the elements."""
    stages = circuit(jw, v)
    s = scattering(stages, biases, jw.shape[-1]).transpose(2, 3, 0, 1)
    currents = np.zeros(s.shape, complex)
    for block in circuit.core:
        for tap, strength in () if block.names.isdisjoint(v) else block.noise(jw, v, ambient):
            for row, column in np.ndindex(2, 2):
                currents[..., row, column] += strength * tap[row] * np.conj(tap[column])
    return s, waves_outside(currents, s, stages[1:], ambient)


def waves_outside(currents: TwoPort, s: TwoPort, access: Sequence[Stage], ambient: float) -> TwoPort:
    """The noise waves of a core whose short-circuit currents have the correlation 4k·``currents``, in K·S."""
    transfer, thermal = _access(s, access, ambient)
    return thermal + transformed(transfer, currents)


def currents_inside(waves: TwoPort, s: TwoPort, access: Sequence[Stage], ambient: float) -> TwoPort:
    """The inverse of ``waves_outside``."""
    transfer, thermal = _access(s, access, ambient)
    return transformed(inverse(transfer), waves - thermal)


def _access(s: TwoPort, access: Sequence[Stage], ambient: float) -> tuple[TwoPort, TwoPort]:
    """How the core's noise currents reach the ports, and the noise waves of the access network itself."""
    v, i = (state.swapaxes(-1, -2) for state in adjoint_inside(s, access))
    power = v @ i.conj().swapaxes(-1, -2)
    reaching_core = (power + power.conj().swapaxes(-1, -2)) / 2
    return v, passive_waves(s, ambient) - ambient * reaching_core

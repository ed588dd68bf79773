"""The closed form of the nonlinear card's noise at an operating point."""

from collections.abc import Mapping

import numpy as np

from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.circuit import Circuit
from fetcard.model.noise.waves import noisy_scattering
from fetcard.model.nonlinear.additive.parameters import NOISE_SOURCES, Nonlinear
from fetcard.model.nonlinear.additive.small_signal import OperatingPoint, linearised, linearised_values
from fetcard.model.nonlinear.functions import factor


def noise_waves(
    core: Nonlinear, circuit: Circuit, extrinsic: Mapping[str, float], at: OperatingPoint, f: Floats, ambient: float
) -> TwoPort:
    """The correlation matrix of the noise waves at one operating point, in kelvin."""
    mean = core.channel.folded(at.vgs, at.vds)
    strengths = {
        name: core.noise_units[name] * factor(core.noise[name](*mean)) if name in core.noise else 0.0
        for name in NOISE_SOURCES
    }
    values = {**linearised_values(core, extrinsic, at), **strengths}
    waves: TwoPort = noisy_scattering(linearised(circuit), 2j * np.pi * f[None, :], values, ambient)[1][0]
    return waves

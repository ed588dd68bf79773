"""Tells the role of a measurement from its bias and its S-parameters."""

import re

import numpy as np

from fetcard.model.arrays import Floats, TwoPort
from fetcard.model.bias import Bias, Role
from fetcard.model.twoport import largest_gain, s_to_y, s_to_z, trace_rms

#: A drain voltage this small is a read-back of zero.
COLD_VOLTS = 0.01
#: A gate that passes this much, or is this conductive, shunts its own capacitance at low frequency.
FORWARD_AMPS, FORWARD_SIEMENS = 2e-4, 3e-3


def non_reciprocity(s: TwoPort) -> float:
    """The typical |S21 − S12|, as a fraction of the transmission."""
    return float(np.median(np.abs(s[:, 1, 0] - s[:, 0, 1])) / trace_rms(s)[0][[0, 1], [1, 0]].max())


def infer_role(stem: str, f: Floats, s: TwoPort, bias: Bias) -> Role:
    """hot, pinched, open_channel or forward; or a dummy, where name and data both say so."""
    low = slice(0, max(1, min(len(f) // 10, 5)))
    passive = non_reciprocity(s) < 0.05 and np.median(largest_gain(s)) < 1.02
    words = set(re.findall(r"[a-z]+", stem.lower()))
    if passive and not bias.vgs and not bias.vds and not words & {"channel", "ch", "chan"}:
        reflections = np.diagonal(s[0]).real
        if "open" in words and (reflections > 0.7).all():
            return "open"
        if "short" in words and (reflections < -0.7).all():
            return "short"
    # With Vds unknown, a point that draws current is hot however reciprocal it looks.
    cold = passive and abs(bias.id or 0) <= max(2e-3, abs(bias.ig or 0))
    if not (cold if bias.vds is None else abs(bias.vds) <= COLD_VOLTS):
        return "hot"
    y, z = s_to_y(s[low]), s_to_z(s[low])
    channel = y[:, 1, 1] + y[:, 0, 1]
    if np.median(channel.real) < 2e-3 + 0.25 * np.median(np.abs(y[:, 1, 1].imag)):
        return "pinched"
    if bias.ig:
        return "forward" if bias.ig >= FORWARD_AMPS else "open_channel"
    # A conducting gate has a resistance of its own, and no capacitive reactance that grows towards DC.
    gate = (z[:, 0, 0] - z[:, 0, 1])[0]
    conducts = (1 / (gate + 1e-30)).real > FORWARD_SIEMENS and gate.real > -gate.imag
    return "forward" if conducts and (bias.vgs is None or bias.vgs > 0) else "open_channel"

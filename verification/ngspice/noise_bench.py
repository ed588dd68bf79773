"""The noise waves of a subcircuit, from ngspice's .noise analysis.

Between silent 50 Ω loads the voltages of the ports are the noise waves. .noise gives one power at a time, so their
correlation comes from the powers of v1 − v2 and v1 − j·v2. The .sp analysis is not used: older versions lack it, and
its noise parameters are wrong in ngspice 39.
"""

import numpy as np

from fetcard.model.arrays import TwoPort
from fetcard.model.twoport import Z0
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import BIASED_OPTIONS, Job, analyses, check_run, instance
from fetcard.verification.ngspice.process import Ngspice

_BOLTZMANN = 1.380649e-23
#: A bias tee's resistance at DC. It drops 10 µV at 100 mA.
_TEE_OHMS = 1e-4
_OUTPUTS = ("v(fc0d1p1)", "v(fc0d1p2)", "v(fc0d1p1,fc0d1p2)", "v(fc0d1p1,fcturned)")


def simulate_waves(ngspice: Ngspice, card: Card, job: Job) -> TwoPort:
    """The correlation matrix of the noise waves in kelvin, at frequencies above zero."""
    statements, f = card.needed_by([job.subckt]), job.f
    middle = float(np.sqrt(f[0] * f[-1]))
    lines = ["fetcard noise bench", *(statement.text for statement in statements), *instance("fc0d1", job)]
    for port, volts in enumerate(job.bias or (0.0, 0.0), 1):
        lines += [
            f"vfc{port} fcfeed{port} 0 dc {volts:.12g} ac 1",
            f"rfc{port} fcfeed{port} fc0d1p{port} {_TEE_OHMS if job.bias else Z0:g} ac={Z0:g} noisy=0",
        ]
    # Through an inductor, v2 becomes j·(f/middle)·v2.
    lines += ["gfcturn 0 fcturned fc0d1p2 0 1", f"lfcturn fcturned 0 {1 / (2 * np.pi * middle):.17g}"]
    lines += [BIASED_OPTIONS] if job.bias else []
    sweeps = [text.removeprefix(".ac ") for _, text in analyses(f)]
    commands = [f"noise {output} vfc1 {sweep}" for output in _OUTPUTS for sweep in sweeps]
    table, messages = ngspice.run_noise(card.deck([*lines, ".end"]), commands)
    check_run(card, statements, table, np.tile(f, len(_OUTPUTS)), messages)
    first, second, apart, turned = table[:, 1].real.reshape(len(_OUTPUTS), -1) ** 2 / (_BOLTZMANN * Z0)
    x = f / middle
    cross = (first + second - apart) / 2 + 1j * (first + x**2 * second - turned) / (2 * x)
    return np.stack([first, cross, cross.conj(), second], axis=-1).reshape(-1, 2, 2)

"""The DC operating points of a subcircuit between ideal bias tees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Floats
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import BIASED_OPTIONS, Job, instance, pin_nodes
from fetcard.verification.ngspice.process import Ngspice

_COPY = "fc0d1"
#: Operating points a request, so that a large set of biases stays within the simulator's time limit.
_PER_REQUEST = 50


@dataclass(frozen=True)
class OperatingPoints:
    """For each bias: the voltage of each node and pin, by the subcircuit's own name for it; and the current into
    port 2, in amperes. They are NaN where ngspice found no solution.
    """

    voltages: dict[str, Floats]
    drain_currents: Floats


def operating_points(ngspice: Ngspice, card: Card, jobs: Sequence[Job]) -> OperatingPoints:
    """One instance at the bias of each job. Each operating point is solved from nothing, as a designer's is."""
    job = jobs[0]
    lines = ["fetcard operating points", *(line.text for line in card.needed_by([job.subckt])), *instance(_COPY, job)]
    lines += [f"vfc{port} {_COPY}p{port} 0 dc 0" for port in (1, 2)]
    deck = card.deck([*lines, BIASED_OPTIONS, ".end"])
    steps = [[f"alter vfc{port} dc={volts:.12g}" for port, volts in enumerate(one.bias or (), 1)] for one in jobs]
    solutions = [
        solution
        for start in range(0, len(steps), _PER_REQUEST)
        for solution in ngspice.run_operating_points(deck, steps[start : start + _PER_REQUEST])
    ]

    def column(vector: str) -> Floats:
        return np.array([solution.get(vector, np.nan) for solution in solutions])

    inside = f"x{_COPY}."
    vectors = dict.fromkeys(vector for solution in solutions for vector in solution if vector.startswith(inside))
    voltages = {vector.removeprefix(inside): column(vector) for vector in vectors}
    for pin, node in zip(card.subcircuits[job.subckt].pins, pin_nodes(_COPY, job), strict=True):
        voltages[pin] = np.zeros(len(jobs)) if node == "0" else column(node)
    return OperatingPoints(voltages, -column("vfc2#branch"))

"""The poles of subcircuits, and the drain currents of those that are biased."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fetcard.core.parallel import BIASES, in_parallel
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.operating_point import operating_points
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.poles import Poles, unstable_poles, unstable_poles_at


class AtBias(NamedTuple):
    """The unstable poles of a subcircuit, and the drain current in amperes if it was biased."""

    poles: Poles
    drain_current: float | None = None


def poles_and_currents(ngspice: Ngspice, card: Card, jobs: Sequence[Job]) -> list[AtBias]:
    """For each job, from the card's own text and, where it is biased, from ngspice's operating point."""
    linear = [row for row, job in enumerate(jobs) if not job.bias]
    poles = in_parallel(lambda row: unstable_poles(card, jobs[row]), linear, BIASES)
    found = {row: AtBias(own) for row, own in zip(linear, poles, strict=True)}
    instances: dict[object, list[int]] = defaultdict(list)
    for row, job in enumerate(jobs):
        if job.bias:
            instances[job.subckt, job.wiring, job.parameters].append(row)
    for rows in instances.values():
        biased = [jobs[row] for row in rows]
        solved = operating_points(ngspice, card, biased)
        for row, own, amperes in zip(rows, unstable_poles_at(card, biased, solved), solved.drain_currents, strict=True):
            found[row] = AtBias(own, float(amperes) if np.isfinite(amperes) else None)
    return [found[row] for row in range(len(jobs))]

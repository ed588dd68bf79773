"""The poles of a card, from the parts in its own text."""

import math
from collections.abc import Sequence

from fetcard.core.parallel import BIASES, in_parallel
from fetcard.model.parts import Part
from fetcard.model.poles import right_half_poles
from fetcard.model.twoport import Z0
from fetcard.verification.card import Card
from fetcard.verification.linearised import GROUND_NODES, read_circuit
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.operating_point import OperatingPoints

#: The eigenvalue problem is dense, so its time grows with the cube of the size.
_MOST_PARTS = 1500
#: A biased card has the chokes of its bias tees beside the terminations, which they equal this far below the band.
#: Self-heating gives a large FET a negative output resistance at DC, and no supply meets that with 50 Ω.
_CHOKE_BELOW_BAND = 30.0

#: The poles in the right half-plane between 50 Ω terminations, in Hz; None where they cannot be found.
Poles = list[complex] | None


def unstable_poles(card: Card, job: Job) -> Poles:
    """The unstable poles of a linear subcircuit."""
    circuit = read_circuit(card, job.subckt, job.parameters)
    if circuit is None or circuit.sources or len(circuit.parts) > _MOST_PARTS:
        return None
    return _poles_of(circuit.parts, card, job)


def unstable_poles_at(card: Card, jobs: Sequence[Job], solved: OperatingPoints) -> list[Poles]:
    """The unstable poles of one instance at each job's bias, linearised at the operating points that ngspice found."""
    circuit = read_circuit(card, jobs[0].subckt, jobs[0].parameters)
    small = circuit is not None and len(circuit.parts) + len(circuit.sources) <= _MOST_PARTS
    linearised = circuit.linearised(solved.voltages, len(jobs)) if circuit and small else None
    if linearised is None:
        return [None] * len(jobs)
    return in_parallel(lambda k: _poles_of(linearised[k], card, jobs[k]), range(len(jobs)), BIASES)


def _poles_of(parts: Sequence[Part], card: Card, job: Job) -> Poles:
    pins = list(zip(card.subcircuits[job.subckt].pins, job.wiring, strict=True))
    ports = [pin for pin, to in pins if to in ("1", "2")]
    grounded = [*GROUND_NODES, *(pin for pin, to in pins if to not in ("1", "2", "open"))]
    if job.bias:
        henries = Z0 * _CHOKE_BELOW_BAND / (2 * math.pi * float(job.f[0]))
        parts = [*parts, *(Part("choke", "L", (port, "0"), henries) for port in ports)]
    return right_half_poles(parts, ports, grounded, float(job.f[-1]))

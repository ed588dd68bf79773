"""S-parameters and the DC drain current of a self-biasing subcircuit between ideal bias tees."""

import numpy as np

from fetcard.model.arrays import TwoPort
from fetcard.model.twoport import y_to_s
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import Job, driven_copies, swept
from fetcard.verification.ngspice.process import Ngspice


def simulate_biased(ngspice: Ngspice, card: Card, job: Job) -> tuple[TwoPort, float, list[str]]:
    """S, the current into port 2, and ngspice's warnings. The operating point is solved from nothing."""
    lines, vectors = driven_copies(0, job)
    # The slope of i·v by v is the DC current i, which so comes out of the same AC analysis.
    lines += ["vfcunit fcunit 0 dc 0 ac 1", "bfcdc fcdc 0 v=-i(vfc0d1p2)*v(fcunit)"]
    table, warnings = swept(ngspice, card, [job], lines, [*vectors, "fcdc"])
    return y_to_s(-table[:, :4].reshape(-1, 2, 2)), float(np.real(table[0, 4])), warnings

"""How hard a fit tries. Every fit in fetcard uses one of these settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """A fit stops when its steps gain less than ``tolerance`` of the cost, or after ``iterations`` of them."""

    tolerance: float
    iterations: int


#: Takes the worst out of a start that will be fitted again.
ROUGH = Effort(3e-2, 8)
#: Ranks starts and circuits, whose costs must differ by several percent to matter.
SCREENING = Effort(4e-3, 10)
#: For measured data, where further steps only creep along valleys, well inside the sigmas.
CONVERGED = Effort(1e-3, 40)
#: For data that the circuit explains down to their noise, and for fits that are too small to cost time.
PRECISE = Effort(1e-6, 80)

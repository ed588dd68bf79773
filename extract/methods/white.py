"""White and Healy, IEEE Microwave and Guided Wave Letters 3(12), 1993, as given by Lai and Hsu."""

from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.methods import dambrine
from fetcard.extract.methods.base import Estimate, Method


def estimate(cold: ColdFetData) -> Estimate:
    """Lai's eqs. 36–38: three equal capacitances Cb meet under the gate.

    This overstates the drain–source capacitance, so Cpd can come out negative.
    """
    (c11, c12, c22), plot = dambrine.pinched_slopes(cold.pinched[0])
    cb = -3 * c12
    pads = {"Cpg": c11 - 2 * cb / 3, "Cpd": c22 - 2 * cb / 3}
    return dambrine.with_series_elements(cold, pads, {"Cb": cb}, plot)


METHOD = Method("white", dambrine.METHOD.needs, estimate)

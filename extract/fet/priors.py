"""Priors on the access network that hold whatever the intrinsic circuit is.

Hot data fit equally well over a wide range of Rs and Rd, so a small systematic error decides
where a free fit ends. These priors keep it where a symmetric cold FET says that it must be.
"""

from collections.abc import Mapping

import numpy as np

from fetcard.extract.cold_fet import ColdFetData, Trace, limit_at_dc, low_end
from fetcard.extract.fet.fit import LinearPrior
from fetcard.model.arrays import Complexes
from fetcard.model.twoport import inverse

#: What one sigma costs, as a share of the systematic cost: for a measured relation, and for a rule of thumb.
MEASURED_WEIGHT, WEAK_WEIGHT = 0.1, 0.02
#: A weak prior pulls no harder beyond this many sigmas (Huber's loss), so that clear data overrule it.
HUBER_SIGMAS = 2.5
#: Cold points within this factor of the least Re Z22 are open enough to give Rd − Rs.
MOST_OPEN = 1.15
#: Rd − Rs is uncertain by this share of Re Z22, and by a milliohm, even where all points agree.
DIFFERENCE_SHARE, DIFFERENCE_OHMS = 0.01, 1e-3
#: Rg is most of Re(Z11 − Z12), within a sigma that is a share of that and at least a share of Re Z22.
RG_SHARE, RG_SIGMA, RG_LEAST_SIGMA = 0.75, 0.4, 0.1
#: Probe pads are far apart, so Cpgd is a small share of the feedback capacitance.
CPGD_SIGMA = 0.1
#: The gate pad's usual share of the least input capacitance, which is also its sigma.
CPG_SHARE = 0.2


def access_priors(cold: ColdFetData, extrinsic: Mapping[str, float]) -> list[LinearPrior]:
    """Every prior that these data support."""
    return [*(_resistances(cold, extrinsic) if cold.conducting else []), *_pads(cold, extrinsic)]


def _resistances(cold: ColdFetData, extrinsic: Mapping[str, float]) -> list[LinearPrior]:
    """Rd − Rs; and weakly, that Rs and Rg lie well within their possible ranges."""
    least = min(trace.resistance for trace in cold.conducting)
    traces = [t for t in cold.forward or cold.open_channel if t.resistance <= MOST_OPEN * abs(least)]
    traces = traces or [min(cold.conducting, key=lambda trace: trace.resistance)]
    differences, pad_errors = np.array([_difference(trace, extrinsic) for trace in traces]).T
    difference = float(np.median(differences))
    sigma = float(DIFFERENCE_SHARE * abs(least) + np.std(differences) + np.median(pad_errors)) + DIFFERENCE_OHMS
    found = [LinearPrior({"Rd": 1, "Rs": -1}, difference, sigma, MEASURED_WEIGHT)]
    z = _without_pads(traces[0], extrinsic)
    # Rs + Rd + Rc is the whole; with Rc and the smaller of Rs and Rd at least zero, Rs has this range.
    low, high = max(-difference, 0.0), (least - difference) / 2
    if high > low:
        found.append(_weak({"Rs": 1}, (low + high) / 2, (high - low) / 4, extrinsic))
    gate = float(np.median((z[:, 0, 0] - z[:, 0, 1]).real[len(z) // 3 :]))
    if gate > 0:
        found.append(_weak({"Rg": 1}, RG_SHARE * gate, max(RG_SIGMA * gate, RG_LEAST_SIGMA * abs(least)), extrinsic))
    return found


def _weak(coefficients: dict[str, float], value: float, sigma: float, extrinsic: Mapping[str, float]) -> LinearPrior:
    miss = abs(sum(c * extrinsic.get(name, 0.0) for name, c in coefficients.items()) - value)
    return LinearPrior(coefficients, value, max(sigma, miss / HUBER_SIGMAS), WEAK_WEIGHT)


def _pads(cold: ColdFetData, extrinsic: Mapping[str, float]) -> list[LinearPrior]:
    """Weakly: Cpgd is a small part of the feedback capacitance; and, with no cold point, Cpg of the input's."""
    traces = cold.pinched[:1] or cold.some_hot
    seen = [np.median((t.y[:, 0].imag / t.w[:, None])[low_end(t.f, least=2)], axis=0) for t in traces]
    gate, feedback = (float(x) for x in np.min(np.abs(seen), axis=0)) if seen else (0.0, 0.0)
    found = [_weak({"Cpgd": 1}, 0.0, CPGD_SIGMA * feedback, extrinsic)] if feedback else []
    if gate and not cold.pinched and not cold.conducting:
        found.append(_weak({"Cpg": 1, "Cig": 1}, CPG_SHARE * gate, CPG_SHARE * gate, extrinsic))
    return found


def _without_pads(trace: Trace, extrinsic: Mapping[str, float]) -> Complexes:
    """At low frequency it does not matter on which side of the leads the pads lie."""
    gate, drain, across = (extrinsic.get(name, 0.0) for name in ("Cpg", "Cpd", "Cpgd"))
    gate, drain = gate + extrinsic.get("Cig", 0.0), drain + extrinsic.get("Cid", 0.0)
    pads = np.array([[gate + across, -across], [-across, drain + across]])
    return inverse(trace.y - 1j * trace.w[:, None, None] * pads)


def _difference(trace: Trace, extrinsic: Mapping[str, float]) -> tuple[float, float]:
    """Re(Z22 − Z12 − Z21) as ω → 0, in which a symmetric channel cancels; and the error that the pads may add."""
    low = low_end(trace.f, least=4)
    raw, inside = (
        (z[low, 1, 1] - z[low, 0, 1] - z[low, 1, 0]).real for z in (trace.z, _without_pads(trace, extrinsic))
    )
    if trace.measurement.role == "forward":  # Towards DC the diode shunts the pads, whatever they are.
        return float(np.median(raw[low_end(raw)])), 0.0
    # Otherwise the gate pad and the gate divide the channel's voltage, down to DC.
    with_pads, without = (limit_at_dc(trace.w[low], values, 0, trace.z_weight[low]) for values in (raw, inside))
    return without, abs(with_pads - without) / 2

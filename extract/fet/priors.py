"""Priors on the elements that hot data leave open.

Hot data fit equally well over a wide range of Rs and Rd, so a small systematic error decides
where a free fit ends. With an open channel, priors keep it where a symmetric cold FET says that it
must be. Without one, they come from the proportions that all FETs share.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fetcard.extract.cold_fet import ColdFetData, Trace, limit_at_dc, low_end
from fetcard.extract.fet.fit import Fit, LinearPrior
from fetcard.extract.fet.proportions import usual_proportions
from fetcard.extract.intrinsics import intrinsic_y
from fetcard.model.arrays import Complexes
from fetcard.model.twoport import inverse

#: What one sigma costs, as a share of the systematic cost: for a measured relation, and for a rule of thumb.
MEASURED_WEIGHT, WEAK_WEIGHT = 0.1, 0.02
#: A prior gives way beyond this many sigmas.
HUBER_SIGMAS = 2.5
#: Cold points within this factor of the least Re Z22 are open enough to give Rd − Rs.
MOST_OPEN = 1.15
#: Rd − Rs is uncertain by this share of Re Z22, and by a milliohm, even where all points agree.
DIFFERENCE_SHARE, DIFFERENCE_OHMS = 0.01, 1e-3
#: Rg is most of Re(Z11 − Z12), within a sigma that is a share of that and at least a share of Re Z22.
RG_SHARE, RG_SIGMA, RG_LEAST_SIGMA = 0.75, 0.4, 0.1


def priors_for(fit: Fit, cold: ColdFetData) -> list[LinearPrior]:
    """Every prior that these data support, at the present values of a fit."""
    values = fit.extrinsic
    if hot := fit.rows("hot"):
        own = [fit.local[k] for k in hot]
        values |= {name: float(np.median([one.get(name, 0.0) for one in own])) for name in own[0] if name not in values}
    symmetric = not fit.topology.free_cold
    measured = _resistances(cold, fit) if cold.conducting and symmetric else []
    return [*measured, *(_huber(prior, values) for prior in usual_proportions(cold, symmetric))]


def _huber(prior: LinearPrior, values: Mapping[str, float]) -> LinearPrior:
    """Beyond a few sigmas a prior pulls no harder, so that clear data overrule it."""
    miss = abs(sum(c * values.get(name, 0.0) for name, c in prior.coefficients.items()) - prior.value)
    return replace(prior, sigma=max(prior.sigma, np.sqrt(prior.sigma * miss / HUBER_SIGMAS)))


def _resistances(cold: ColdFetData, fit: Fit) -> list[LinearPrior]:
    """Rd − Rs; and weakly, that Rs and Rg lie well within their possible ranges."""
    extrinsic = fit.extrinsic
    least = min(trace.resistance for trace in cold.conducting)
    traces = [t for t in cold.forward or cold.open_channel if t.resistance <= MOST_OPEN * abs(least)]
    traces = traces or [min(cold.conducting, key=lambda trace: trace.resistance)]
    differences, pad_errors = np.array([_difference(trace, fit) for trace in traces]).T
    difference = float(np.median(differences))
    sigma = float(DIFFERENCE_SHARE * abs(least) + np.std(differences) + np.median(pad_errors)) + DIFFERENCE_OHMS
    found = [LinearPrior({"Rd": 1, "Rs": -1}, difference, sigma, MEASURED_WEIGHT)]
    z = _inside(traces[0], fit)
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


def _inside(trace: Trace, fit: Fit) -> Complexes:
    """The Z-parameters of the core and its contact resistances."""
    outer = {name: x for name, x in fit.extrinsic.items() if name not in ("Rg", "Rd", "Rs")}
    return inverse(intrinsic_y(trace.f, trace.s, outer, fit.topology.pads))


def _difference(trace: Trace, fit: Fit) -> tuple[float, float]:
    """Re(Z22 − Z12 − Z21) as ω → 0, in which a symmetric channel cancels; and the error that the pads may add."""
    low = low_end(trace.f, least=4)
    raw, inside = ((z[low, 1, 1] - z[low, 0, 1] - z[low, 1, 0]).real for z in (trace.z, _inside(trace, fit)))
    if trace.measurement.role == "forward":  # Towards DC the diode shunts the pads, whatever they are.
        return float(np.median(raw[low_end(raw)])), 0.0
    # Otherwise the gate pad and the gate divide the channel's voltage, down to DC.
    with_pads, without = (limit_at_dc(trace.w[low], values, 0, trace.z_weight[low]) for values in (raw, inside))
    return without, abs(with_pads - without) / 2

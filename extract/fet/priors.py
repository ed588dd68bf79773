"""What the cold points say about the access resistances, whatever the intrinsic circuit is.

Hot data fit equally well over a wide range of Rs and Rd, so a small systematic error decides
where a free fit lands. These beliefs keep it where a symmetric cold FET says that it must be.
"""

from collections.abc import Mapping

import numpy as np

from fetcard.extract.cold import Evidence, Trace, limit_at_dc
from fetcard.extract.fet.fit import Anchor
from fetcard.model.arrays import Complexes
from fetcard.model.twoport import inverse


def anchors(evidence: Evidence, extrinsic: Mapping[str, float]) -> list[Anchor]:
    """Every belief that these data support."""
    return [*(_resistances(evidence, extrinsic) if evidence.conducting else []), *_modest_pads(evidence, extrinsic)]


def _resistances(evidence: Evidence, extrinsic: Mapping[str, float]) -> list[Anchor]:
    """Rd − Rs; and loosely, that Rs and Rg lie well within their possible ranges."""
    least = min(trace.resistance for trace in evidence.conducting)
    traces = [t for t in evidence.forward or evidence.open_channel if t.resistance <= 1.15 * abs(least)]
    traces = traces or [min(evidence.conducting, key=lambda trace: trace.resistance)]
    differences, doubts = np.array([_difference(trace, extrinsic) for trace in traces]).T
    difference = float(np.median(differences))
    sigma = float(0.01 * abs(least) + np.std(differences) + np.median(doubts)) + 1e-3
    found = [Anchor({"Rd": 1, "Rs": -1}, difference, sigma, 0.1)]
    z = _without_pads(traces[0], extrinsic)
    # Rs + Rd + Rc is the whole; with Rc and the smaller of Rs and Rd at least zero, Rs has this range.
    low, high = max(-difference, 0.0), (least - difference) / 2
    if high > low:
        found.append(_loose({"Rs": 1}, (low + high) / 2, (high - low) / 4, extrinsic))
    gate = float(np.median((z[:, 0, 0] - z[:, 0, 1]).real[len(z) // 3 :]))
    if gate > 0:
        found.append(_loose({"Rg": 1}, 0.75 * gate, max(0.4 * gate, 0.1 * abs(least)), extrinsic))
    return found


def _loose(coefficients: dict[str, float], value: float, sigma: float, extrinsic: Mapping[str, float]) -> Anchor:
    """A belief that gives way: where the data insist on something far off, its pull stops growing."""
    miss = abs(sum(c * extrinsic.get(name, 0.0) for name, c in coefficients.items()) - value)
    return Anchor(coefficients, value, max(sigma, miss / 2.5), 0.02)


def _modest_pads(evidence: Evidence, extrinsic: Mapping[str, float]) -> list[Anchor]:
    """Loosely: Cpgd is a small part of the feedback capacitance; and, with no cold point, Cpg of the input's."""
    traces = evidence.pinched[:1] or [Trace.of(sample) for sample in evidence.hot[:: max(1, len(evidence.hot) // 8)]]
    seen = [np.median((t.y[:, 0].imag / t.w[:, None])[: max(2, len(t.f) // 5)], axis=0) for t in traces]
    gate, feedback = (float(x) for x in np.min(np.abs(seen), axis=0)) if seen else (0.0, 0.0)
    found = [_loose({"Cpgd": 1}, 0.0, 0.1 * feedback, extrinsic)] if feedback else []
    if gate and not evidence.pinched and not evidence.conducting:
        found.append(_loose({"Cpg": 1, "Cig": 1}, 0.2 * gate, 0.2 * gate, extrinsic))
    return found


def _without_pads(trace: Trace, extrinsic: Mapping[str, float]) -> Complexes:
    """At low frequency it does not matter on which side of the leads the pads lie."""
    gate, drain, across = (extrinsic.get(name, 0.0) for name in ("Cpg", "Cpd", "Cpgd"))
    gate, drain = gate + extrinsic.get("Cig", 0.0), drain + extrinsic.get("Cid", 0.0)
    pads = np.array([[gate + across, -across], [-across, drain + across]])
    return inverse(trace.y - 1j * trace.w[:, None, None] * pads)


def _difference(trace: Trace, extrinsic: Mapping[str, float]) -> tuple[float, float]:
    """Re(Z22 − Z12 − Z21) as ω → 0, in which a symmetric channel cancels; and the doubt that the pads add."""
    low = slice(0, max(4, len(trace.f) // 5))
    raw, inside = (
        (z[low, 1, 1] - z[low, 0, 1] - z[low, 1, 0]).real for z in (trace.z, _without_pads(trace, extrinsic))
    )
    if trace.sample.point.role == "forward":  # Towards DC the diode shunts the pads, whatever they are.
        return float(np.median(raw[: max(3, len(raw) // 5)])), 0.0
    # Otherwise the gate pad and the gate divide the channel's voltage, down to DC.
    with_pads, without = (limit_at_dc(trace.w[low], values, 0, trace.z_weight[low]) for values in (raw, inside))
    return without, abs(with_pads - without) / 2

"""What a user must be told about a model: flagged, undetermined and doubtful things."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fetcard.core.errors import some
from fetcard.core.units import engineering
from fetcard.extract.methods.base import Estimate
from fetcard.extract.solver.weights import Sample
from fetcard.measure.quality import doubts
from fetcard.model.bias import COLD_ROLES
from fetcard.model.fet_topology import CLASSIC_EXTRINSIC
from fetcard.model.parameters import Model, unphysical
from fetcard.model.twoport import s_to_z


def on_unphysical(model: Model) -> list[str]:
    """Negative elements, which the model file keeps and the cards do not."""
    notices = [
        f"{text} is negative, which is not physical; the cards have zero in its place"
        for text in unphysical(model, model.extrinsic).values()
    ]
    where: dict[str, list[str]] = defaultdict(list)
    for point in model.points:
        for name in unphysical(model, point.elements):
            where[name].append(point.id)
    cause = "which is not physical; those cards have zero in its place"
    return notices + [f"{name} is negative at {some(ids, 3)}, {cause}" for name, ids in where.items()]


def on_samples(samples: Sequence[Sample]) -> list[str]:
    """Outliers, and cold points that do not look cold."""
    spikes = [
        f"{sample.point.id} at {some([engineering(f, 'Hz', 6) for f in sample.f[sample.share == 0]], 2)}"
        for sample in samples
        if not sample.share.all()
    ]
    notices = [f"outliers were left out of the fit but still count in the errors (see --exclude): {some(spikes, 4)}"]
    where: dict[str, list[str]] = defaultdict(list)
    for point in (sample.point for sample in samples if sample.point.role != "hot"):
        for doubt in doubts(point):
            if doubt.startswith("cold"):
                where[doubt.partition(" (")[0]].append(point.id)
    return notices * bool(spikes) + [f"{doubt}: {some(ids, 4)}; see fetcard inspect" for doubt, ids in where.items()]


def on_fet(model: Model, samples: Sequence[Sample], estimate: Estimate, converged: bool) -> list[str]:
    """Every remark on a FET's model."""
    notices = [*estimate.warnings, *on_samples(samples), *on_unphysical(model)]
    if not model.refined:
        return [*notices, "without the joint fit no element has an uncertainty"]
    if negative := unphysical(model, estimate.extrinsic if model.published else {}):
        listed = ", ".join(negative.values())
        notices.append(
            f"the method {model.method} alone gives {listed}, which is not physical; the joint fit replaced it"
        )
    free = [name for name in model.extrinsic if name not in model.fixed]
    if at_zero := [name for name in free if name in CLASSIC_EXTRINSIC and model.extrinsic[name] == 0]:
        notices.append(f"the fit stopped at the bound of zero for {', '.join(at_zero)}")
    unknown = [name for name in free if model.uncertainty[name] is None]
    if not any(point.role in COLD_ROLES for point in model.points):
        notices.append(
            f"there is no cold point, so {', '.join(unknown or free)} are only fitted numbers: do not scale or "
            "degenerate this model. Measure at Vds = 0, pinched off and with the channel open, or use --fix"
        )
    elif unknown:
        notices.append(f"the data do not determine {', '.join(unknown)}: only fitted numbers")
    if lopsided := _asymmetric(model, samples):
        notices.append(
            f"the channel is not symmetric at the cold points {some(lopsided, 4)}, so their symmetric cards fit "
            "badly; --topology auto+asymmetric frees them"
        )
    return notices + ([] if converged else ["the joint fit was still creeping when it stopped; trust the sigmas less"])


def _asymmetric(model: Model, samples: Sequence[Sample]) -> list[str]:
    """Badly fitted open-channel points at which Re(Z22 − Z12 − Z21) is far from Rd − Rs."""
    found = []
    for point, sample in zip(model.points, samples, strict=True):
        if point.role == "open_channel" and max(luo["mean"] for luo in point.luo.values()) > 2.5:
            z = s_to_z(sample.s[: max(3, len(sample.f) // 8)]).real
            off = np.median(z[:, 1, 1] - z[:, 0, 1] - z[:, 1, 0]) - model.extrinsic["Rd"] + model.extrinsic["Rs"]
            found += [point.id] if abs(off) > 0.03 * np.median(z[:, 1, 1]) else []
    return [] if "asymmetric" in model.topology else found


def on_switch(model: Model, gates: int | None, has_open: bool, has_common_gate: bool) -> list[str]:
    """Every remark on a switch's model."""
    notices, roles = on_unphysical(model), {point.role for point in model.points}
    if gates is None:
        notices.append("--gates was not given, so one gate was assumed")
    if "RG" not in model.fixed:
        how = "fitted" if model.refined else "assumed"
        notices.append(f"--gate-resistor was not given, so RG was {how}: {engineering(model.extrinsic['RG'], 'Ω')}")
    if roles == {"on", "off"}:
        notices.append("when on, Cds and Cgg hide behind the channel, so they were taken from the off state")
    else:
        notices.append(f"only the {roles.pop()} state was measured, so only it has a card")
    if not has_common_gate:
        notices.append(
            "there is no common-gate structure: the data determine Ron, Coff and Ld + Ls, but not how they split "
            "into Rd, Rs and Rds, into Cgs, Cgd, Cds and Cgg, or into Ld and Ls. Those are only fitted numbers"
        )
    if not has_open and "de-embedded" not in model.reference_plane:
        notices.append("there is no open: the pads are only fitted numbers, and Coff includes their Cdsp")
    for point in model.points:
        unknown = [name for name in ("Cgs", "Cgd", "Cds", "Cgg") if point.uncertainty[name] is None]
        if unknown and point.role == "off" and has_common_gate and model.refined:
            notices.append(f"{point.id}: the data do not determine {', '.join(unknown)} to within 5%")
    return notices

"""What a user must be told about a FET's model: flagged, undetermined and doubtful things."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import some
from fetcard.extract.cold_fet import low_end
from fetcard.extract.diagnostics import on_points, on_unphysical
from fetcard.extract.methods.base import Estimate
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.bias import COLD_ROLES
from fetcard.model.devices.fet import FET
from fetcard.model.parameters import Model, unphysical
from fetcard.model.twoport import s_to_z

#: A cold card that misses by this many percent, and whose Rd − Rs is off by this share of Re Z22, is not symmetric.
POOR_FIT, ASYMMETRY = 2.5, 0.03


def on_fet(
    model: Model, points: Sequence[FitPoint], estimate: Estimate, converged: bool, inconsistent: Sequence[Diagnostic]
) -> list[Diagnostic]:
    """Every diagnostic of a FET's model."""
    found = [*inconsistent, *(Diagnostic("method_warning", [], text) for text in estimate.warnings)]
    found += [*on_points(points), *on_unphysical(model)]
    if not model.refined:
        return [*found, Diagnostic("not_refined", [], "without the joint fit no element has an uncertainty")]
    found += [Diagnostic(code, [], text) for code, text in _on_extrinsics(model, estimate)]
    if ids := [name for name in _asymmetric(model, points) if not any(name in one.points for one in inconsistent)]:
        text = (
            f"the channel is not symmetric at the cold points {some(ids, 4)}, so their symmetric cards fit "
            "badly; --topology auto+asymmetric frees them"
        )
        found.append(Diagnostic("asymmetric_channel", ids, text))
    if not converged:
        found.append(
            Diagnostic("not_converged", [], "the joint fit stopped before it converged; trust the sigmas less")
        )
    return found


def on_unused(asked: Mapping[str, float], model: Model) -> list[Diagnostic]:
    """Values that the user gave and that nothing in these data could take."""
    text = "--fix Rc was not used: Rc is the channel of a cold point that conducts, and there is none"
    return [Diagnostic("unused_option", [], text)] if "Rc" in asked.keys() - model.fixed.keys() else []


def _on_extrinsics(model: Model, estimate: Estimate) -> Iterator[tuple[str, str]]:
    if negative := unphysical(model, estimate.extrinsic if model.published else {}):
        listed = ", ".join(negative.values())
        text = f"the method {model.method} alone gives {listed}, which is not physical; the joint fit replaced it"
        yield "method_warning", text
    free = [name for name in model.extrinsic if name not in model.fixed]
    if at_zero := [name for name in free if name in FET.classic and model.extrinsic[name] == 0]:
        yield "at_bound", f"the fit stopped at the bound of zero for {', '.join(at_zero)}"
    unknown = [name for name in free if model.uncertainty[name] is None]
    if not any(point.role in COLD_ROLES for point in model.points):
        text = (
            f"there is no cold point, so {', '.join(unknown or free)} are only fitted numbers: do not scale or "
            "degenerate this model. Measure at Vds = 0, pinched off and with the channel open, or use --fix"
        )
        yield "no_cold_point", text
    elif unknown:
        yield "undetermined", f"the data do not determine {', '.join(unknown)}: only fitted numbers"


def _asymmetric(model: Model, points: Sequence[FitPoint]) -> list[str]:
    """Badly fitted open-channel points at which Re(Z22 − Z12 − Z21) is far from Rd − Rs."""
    found = []
    for card, point in zip(model.points, points, strict=True):
        if card.role == "open_channel" and max(luo["mean"] for luo in card.luo.values()) > POOR_FIT:
            z = s_to_z(point.s[low_end(point.f, 8)]).real
            off = np.median(z[:, 1, 1] - z[:, 0, 1] - z[:, 1, 0]) - model.extrinsic["Rd"] + model.extrinsic["Rs"]
            found += [card.id] if abs(off) > ASYMMETRY * np.median(z[:, 1, 1]) else []
    return [] if "asymmetric" in FET.parse_topology(model.topology)[0] else found

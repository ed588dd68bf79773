"""Open and open-short de-embedding, by scikit-rf."""

from dataclasses import replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.core.units import band_text
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Floats, TwoPort, in_band
from fetcard.model.parameters import as_network


def resample(f: Floats, s: TwoPort, at: Floats) -> tuple[TwoPort, bool]:
    """S-parameters at frequencies within their band, and whether any had to be interpolated."""
    nearest = np.searchsorted((f[1:] + f[:-1]) / 2, at)
    if np.allclose(f[nearest], at, rtol=1e-9, atol=0):
        return s[nearest], False
    from scipy.interpolate import CubicSpline

    return CubicSpline(f, s, axis=0)(at), True


def deembed(point: Measurement, opened: Measurement, shorted: Measurement | None) -> tuple[Measurement, list[str]]:
    """The point without its pads and, given a short, its leads; and notices."""
    from skrf.calibration.deembedding import Open, OpenShort

    dummies, notices = [opened, *([shorted] if shorted else [])], []
    low, high = max(d.f[0] for d in dummies), min(d.f[-1] for d in dummies)
    inside = in_band(point.f, low, high)
    if not inside.any():
        band = band_text(point.f[0], point.f[-1])
        raise InputError(f"{point.source}: the dummies share no frequency with it ({band}); measure them there.")
    f = point.f[inside]
    if not inside.all():
        notices.append(f"only {band_text(f[0], f[-1])} was kept, because the dummies are never extrapolated")
    networks = []
    for dummy in dummies:
        s, interpolated = resample(dummy.f, dummy.s, f)
        networks.append(as_network(dummy.id, f, s))
        notices += [f"the dummy {dummy.source} was interpolated onto its frequencies"] if interpolated else []
    try:
        with np.errstate(all="ignore"):
            s = (OpenShort if shorted else Open)(*networks).deembed(as_network(point.id, f, point.s[inside])).s
    except np.linalg.LinAlgError:
        s = np.full(1, np.nan)
    if not np.isfinite(s).all():
        raise InputError(f"{point.source}: de-embedding leaves nothing; check that the dummies are the right files.")
    if point.noise is not None:
        notices.append("the noise block was dropped, because it belongs to the plane before de-embedding")
    return replace(point, f=f, s=s, noise=None), notices


def check_dummy(dummy: Measurement) -> None:
    """Refuse an open that looks like a short, or the reverse."""
    reflections = np.diagonal(dummy.s[0]).real * (1 if dummy.role == "open" else -1)
    if (reflections < -0.3).all() and dummy.f[0] < 20e9:
        other = "a short" if dummy.role == "open" else "an open"
        raise InputError(f"{dummy.source}: it is given as the {dummy.role} but measures like {other}; exchange them.")

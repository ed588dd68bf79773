"""Open and open-short de-embedding: of S by scikit-rf, and of noise by correlation matrices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.errors import InputError, some
from fetcard.core.units import band_text, engineering
from fetcard.measure.fixture import Fixture
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Floats, TwoPort, in_band
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.model.noise.sources import ROOM_TEMPERATURE
from fetcard.model.parameters import as_network

#: An NFmin this far below 0 dB is no scatter: more noise was taken off than was measured.
_LEAST_NFMIN_DB = -3.0


def resample(f: Floats, s: TwoPort, at: Floats) -> tuple[TwoPort, bool]:
    """S-parameters at frequencies within their band, and whether any had to be interpolated."""
    nearest = np.searchsorted((f[1:] + f[:-1]) / 2, at)
    if np.allclose(f[nearest], at, rtol=1e-9, atol=0):
        return s[nearest], False
    from scipy.interpolate import CubicSpline

    return CubicSpline(f, s, axis=0)(at), True


def deembed(
    point: Measurement, opened: Measurement, shorted: Measurement | None, temperature: float = ROOM_TEMPERATURE
) -> tuple[Measurement, list[str]]:
    """The point without its pads and, given a short, its leads; and notices. The dummies are at ``temperature``."""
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
    noise, figure = (_within(rows, f, notices) for rows in (point.noise, point.noise_figure))
    fixture = None
    if noise is not None:
        noise = _inner_noise(point, noise, fixture := _fixture(dummies, noise[:, 0], temperature), notices)
    # One number a frequency is too few to move to another plane, so a model is put into the fixture to compare.
    if figure is not None:
        fixture = _fixture(dummies, figure[:, 0], temperature)
    return replace(point, f=f, s=s, noise=noise, noise_figure=figure, fixture=fixture), notices


def _within(rows: Floats | None, f: Floats, notices: list[str]) -> Floats | None:
    if rows is None:
        return None
    inside = in_band(rows[:, 0], f[0], f[-1])
    if not inside.all():
        notices.append(f"noise data outside {band_text(f[0], f[-1])} were dropped, because they cannot be de-embedded")
    return rows[inside] if inside.any() else None


def _fixture(dummies: Sequence[Measurement], f: Floats, temperature: float) -> Fixture:
    opened, *shorted = (resample(dummy.f, dummy.s, f)[0] for dummy in dummies)
    return Fixture.of_dummies(f, opened, shorted[0] if shorted else None, temperature)


def _inner_noise(point: Measurement, rows: Floats, fixture: Fixture, notices: list[str]) -> Floats | None:
    """The noise block inside the fixture. A row that is only slightly unphysical stays, for the fit to flag."""
    s = resample(point.f, point.s, fixture.f)[0]
    with np.errstate(all="ignore"):
        inner = NoiseParameters.of_waves(*fixture.removed(s, NoiseParameters.of_rows(rows).waves(s)))
    kept = (inner.nfmin_db > _LEAST_NFMIN_DB) & (np.abs(inner.gamma_opt) < 1) & (inner.rn > 0) & (rows[:, 2] < 1)
    if not kept.all():
        where = some([engineering(x, "Hz", 6) for x in fixture.f[~kept]], 3)
        notices.append(
            f"the noise at {where} was dropped, because de-embedding leaves no noise parameters; "
            "check --temperature, and that the noise was measured with the pads"
        )
    return inner.rows(fixture.f)[kept] if kept.any() else None


def check_dummy(dummy: Measurement) -> None:
    """Refuse an open that looks like a short, or the reverse."""
    reflections = np.diagonal(dummy.s[0]).real * (1 if dummy.role == "open" else -1)
    if (reflections < -0.3).all() and dummy.f[0] < 20e9:
        other = "a short" if dummy.role == "open" else "an open"
        raise InputError(f"{dummy.source}: it is given as the {dummy.role} but measures like {other}; exchange them.")

"""Keeps the frequencies that --band and --exclude leave."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.core.units import band_text, engineering
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Flags, Floats, in_band

Range = tuple[float, float]
#: A single frequency may be off by this share, as when it is typed from a rounded display.
_ROUNDING = 1e-3


def range_text(start: float, stop: float) -> str:
    """A band, or one frequency."""
    return engineering(start, "Hz", 6) if start == stop else band_text(start, stop)


def selected(point: Measurement, band: Range | None, exclude: Sequence[Range]) -> tuple[Measurement, list[str]]:
    """The point within the band and without the excluded frequencies, in S and in its noise; and notices."""
    grids = [point.f, *(rows[:, 0] for rows in (point.noise, point.noise_figure) if rows is not None and len(rows))]
    notices = [
        f"it has no frequency at {range_text(*one)} to exclude"
        for one in exclude
        if not any(_hit(f, *one).any() for f in grids)
    ]
    keep = in_band(point.f, *(band or (0.0, np.inf))) & _left(point.f, exclude)
    if not keep.any():
        whole = band_text(point.f[0], point.f[-1])
        raise InputError(f"{point.source}: --band and --exclude leave no frequency of its {whole}; widen the band.")
    if keep.all() and not exclude:
        return point, notices
    noise, figure = (_rows_left(rows, exclude) for rows in (point.noise, point.noise_figure))
    return replace(point, f=point.f[keep], s=point.s[keep], noise=noise, noise_figure=figure), notices


def _hit(f: Floats, start: float, stop: float) -> Flags:
    hit = in_band(f, start, stop)
    if start == stop and abs(f[k := np.argmin(np.abs(f - start))] - start) < _ROUNDING * start:
        hit[k] = True
    return hit


def _left(f: Floats, exclude: Sequence[Range]) -> Flags:
    keep = np.ones(len(f), bool)
    for one in exclude:
        keep &= ~_hit(f, *one)
    return keep


def _rows_left(rows: Floats | None, exclude: Sequence[Range]) -> Floats | None:
    return rows[keep] if rows is not None and len(rows) and (keep := _left(rows[:, 0], exclude)).any() else None

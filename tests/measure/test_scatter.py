"""The error floor against scatter and rounding that are known."""

import numpy as np
import pytest

from fetcard.measure.scatter import error_floor
from fetcard.model.twoport import luo_error
from support import devices

DEVICE = devices.packaged(0)
F, S = DEVICE.f, DEVICE.points["part"][0]


def significant(x, digits):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(x)


ROUNDED = {
    "MA": np.abs(S).round(2) * np.exp(1j * np.radians(np.angle(S, deg=True).round())),
    "MA, two digits": significant(np.abs(S), 2) * np.exp(1j * np.radians(np.angle(S, deg=True).round(1))),
    "RI": S.round(2),
}


@pytest.mark.parametrize("form", ROUNDED)
def test_rounding_is_read_from_the_values(form):
    floor = error_floor(F, ROUNDED[form], S)
    assert floor.rounding == pytest.approx(luo_error(S, ROUNDED[form]).mean(axis=0), rel=0.35)


def test_rounding_in_decibels():
    rounded = 10 ** ((20 * np.log10(np.abs(S))).round(1) / 20) * np.exp(1j * np.angle(S))
    assert error_floor(F, rounded, S).rounding == pytest.approx(luo_error(S, rounded).mean(axis=0), rel=0.35)


def test_full_digits_and_a_constant_trace_are_not_rounded():
    assert not error_floor(F, S, S).rounding.any()
    assert not error_floor(F, np.full_like(S, 0.5), S).rounding.any()


@pytest.mark.parametrize("step", [1, 2])
def test_scatter_on_a_coarse_grid_is_unbiased(step):
    f, s, rng, ratios = F[::step], S[::step], np.random.default_rng(0), []
    for _ in range(40):
        noisy = s * (1 + rng.normal(0, 0.02, (len(f), 2, 4)).view(complex))
        ratios.append(error_floor(f, noisy, s).scatter / luo_error(s, noisy).mean(axis=0))
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.15)


def test_a_bend_a_misfit_and_a_spike_are_no_scatter():
    f, s = F[::2], S[::2].copy()
    misfit = s * (1 + 0.1 * np.exp(-2j * np.pi * f * 30e-12))[:, None, None]
    s[9] *= 2
    assert (error_floor(f, s, misfit).total < 0.5).all()

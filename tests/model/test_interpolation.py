from dataclasses import replace

import numpy as np
import pytest

import fetcard
from fetcard.model.interpolation import BiasTable, interpolate
from fetcard.model.parameters import response
from fetcard.model.twoport import luo_error
from support import devices, nodal


@pytest.fixture(scope="module")
def dense():
    device = devices.phemt(2, np.linspace(-0.7, 0, 8), (2.0, 3.0, 4.0, 5.0), count=21)
    return device, fetcard.extract_model(device.networks(), topology="classic")


def true_error(device, model, vgs, vds):
    size = device.points["pinched"][2]["Cgs"] / 50e-15
    between, (name,) = interpolate(model, [(vgs, vds)])
    truth = nodal.fet(device.f, device.extrinsic | devices.hot_elements(vgs, vds, size))
    return luo_error(between.network(name).s, truth).mean(axis=0).max(), between.point(name).leave_one_out


@pytest.mark.parametrize("bias", [(-0.35, 3.0), (-0.3, 3.5), (-0.45, 2.4), (-0.05, 4.9)])
def test_the_stated_error_covers_the_true_one(dense, bias):
    error, stated = true_error(*dense, *bias)
    assert error < min(stated, 1.0)


def test_scattered_biases_use_triangles(dense):
    device, model = dense
    rng = np.random.default_rng(0)
    moved = [
        replace(p, bias=replace(p.bias, vds=p.bias.vds + rng.normal(0, 1e-3))) for p in model.points if p.role == "hot"
    ]
    assert true_error(device, replace(model, points=moved), -0.35, 3.4)[0] < 2


@pytest.mark.parametrize("bias", [(-0.35, 5.5), (-0.9, 3.0), (0.1, 2.5), (-0.1, 1.0), (-0.3, -1.0)])
def test_outside_the_measured_biases_is_refused(dense, bias):
    with pytest.raises(fetcard.InputError, match="outside the measured biases"):
        interpolate(dense[1], [bias])


def test_a_measured_bias_is_not_interpolated(dense):
    model, (name,) = interpolate(dense[1], [(-0.3, 3.0)])
    assert model.point(name).leave_one_out is None


def test_leave_one_out_on_the_measured_phemt(released_phemt, data):
    model, known = released_phemt.model, {p.id: p for p in fetcard.load(data / "measured" / "phemt").points}
    table = BiasTable(model)
    guesses = [table.left_out(row, 0) for row, point in enumerate(table.points) if point.role == "hot"]
    errors = [luo_error(response(model, p, known[p.id].f), known[p.id].s).mean() for p in guesses if p]
    assert len(errors) == 11 * 15
    assert np.mean(errors) < 1.5

from dataclasses import replace

import numpy as np
import pytest

import fetcard
from fetcard.model.noise.card import card_noise, card_waves, waves_with_pads
from fetcard.model.noise.parameters import NoiseParameters, kelvin, passive_waves
from fetcard.model.noise.sources import Noise
from fetcard.model.parameters import response
from support import devices, noise
from support.models import GRID, LINES, PACKAGE, RICH, fet_model


def noisy(values, sources, temperature=noise.ROOM, outside=True):
    model = fet_model(values, outside)
    return replace(model, temperature=temperature, points=[replace(model.points[0], noise=sources)])


def test_pospieszalskis_fhr01fh():
    values = {
        "Cgs": 280e-15, "Ri": 2.5, "Cgd": 42e-15, "Cds": 67e-15, "gm": 0.057, "tau": 3e-12, "gds": 1 / 400, "Rg": 0.5,
        "Rd": 2.2, "Rs": 0.5, "Ls": 72e-12, "Cig": 150e-15, "Cid": 230e-15, "Lg": 360e-12, "Ld": 340e-12,
        "Cpg": 110e-15, "Cpd": 100e-15, "Cpgd": 7e-15,
    }  # fmt: skip
    model = noisy(values, Noise(300.0, 5513.0), 300.0)
    nfmin, gamma, rn = card_noise(model, model.points[0], np.array([8.53e9]))
    best = 50 * (1 + gamma[0]) / (1 - gamma[0])
    assert [kelvin(nfmin)[0], best.real, best.imag, rn[0]] == pytest.approx([70.2, 9.54, 19.2, 5.35], rel=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_closed_form_agrees_with_nodal_analysis(seed):
    rng, device = np.random.default_rng(seed), devices.phemt(seed, count=2)
    values = device.extrinsic | device.points["hot4"][2] | {"Rpg": 40.0, "Rpd": 90.0, "Glg": 2e-3}
    ambient, sources = (
        rng.uniform(20, 400),
        dict(zip(("Tg", "Td", "Ig"), rng.uniform(0, [600, 5000, 1e-5]), strict=True)),
    )
    model = noisy(values, Noise(**sources), ambient, outside=seed % 2)
    expected = noise.parameters(GRID, values | sources, ambient, outside=seed % 2)
    for found, true in zip(card_noise(model, model.points[0], GRID), expected, strict=True):
        assert found == pytest.approx(true, rel=1e-4)


def test_without_gain_or_heat_every_block_obeys_bosmas_theorem():
    model = noisy(RICH | PACKAGE | LINES | {"gm": 0.0, "Xds": 0.0, "gmi": 0.0}, Noise(77.0, 77.0), 77.0)
    point = model.points[0]
    assert card_waves(model, point, GRID) == pytest.approx(passive_waves(response(model, point, GRID), 77.0))


@pytest.mark.parametrize("outside", [False, True])
def test_pads_and_lines_go_back_around_the_device_plane(outside):
    model = noisy(RICH | PACKAGE | LINES, Noise(350.0, 2500.0, 1e-6), outside=outside)
    point = model.points[0]
    inner = response(model, point, GRID, "device"), card_waves(model, point, GRID, "device")
    assert waves_with_pads(model, point, GRID, *inner) == pytest.approx(card_waves(model, point, GRID))
    assert inner[1] != pytest.approx(card_waves(model, point, GRID), rel=0.01)


def test_parameters_and_waves_are_inverses():
    model = noisy(RICH, Noise(350.0, 2500.0))
    point = model.points[0]
    found = card_noise(model, point, GRID)
    assert found.physical.all()
    assert found.waves(response(model, point, GRID)) == pytest.approx(card_waves(model, point, GRID))
    assert found.figure_db(found.gamma_opt) == pytest.approx(found.nfmin_db)


def test_what_no_two_port_can_have():
    rows = [[1, 1.0, 0.5, 0, 30], [2, -0.1, 0.5, 0, 30], [3, 1.0, 1.01, 0, 30], [4, 1.0, 0.5, 0, 9], [5, 1, 0.5, 0, 10]]
    assert NoiseParameters.of_rows(np.array(rows)).physical.tolist() == [True, False, False, False, True]


def test_a_model_file_keeps_its_noise_and_refuses_a_negative_temperature(tmp_path):
    (model := noisy(RICH, Noise(350.0, 2500.0, 1e-6), 77.0)).save(tmp_path / "m.json")
    assert fetcard.load_model(tmp_path / "m.json") == model
    noisy(RICH, Noise(350.0, -1.0)).save(tmp_path / "m.json")
    with pytest.raises(fetcard.InputError, match="Td"):
        fetcard.load_model(tmp_path / "m.json")

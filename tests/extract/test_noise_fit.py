import json
from dataclasses import replace

import numpy as np
import pytest

import fetcard
from fetcard.model.interpolation import interpolate
from support import noise

#: Of Td, NFmin in dB, Γopt and Rn, against the true device and past the noise data.
LIMITS = [0.05, 0.03, 0.015, 0.03]
pytestmark = pytest.mark.slow


def extracted(dataset, **options):
    return fetcard.extract_model(dataset, topology="classic", **options)


def codes(model):
    return {d.code: d for d in model.diagnostics}


def test_the_synthetic_phemt(data):
    folder = data / "synthetic" / "noise-phemt"
    model, stored = fetcard.extract_model(folder), json.loads((folder / "truth.json").read_text())
    truth = {name.removesuffix(".s2p"): stored["extrinsic"] | v for name, v in stored["points"].items() if "Td" in v}
    assert (noise.misses(model, truth) < LIMITS).all()
    assert [p.noise.Tg for p in model.points if p.noise] == [noise.ROOM] * 4


@pytest.mark.parametrize("seed", range(3))
def test_drawn_devices(seed):
    misses, scores = noise.drawn_misses(seed)
    assert (misses < LIMITS).all() and max(scores) < 4


def test_the_measured_mosfet(data):
    model = fetcard.extract_model(data / "measured" / "noise")
    point = model.points[0]
    assert max(luo["mean"] for luo in point.luo.values()) < 3
    assert (np.array(list(point.noise.errors.values())) <= [0.22, 0.05, 15]).all()
    assert "10 GHz" in codes(model)["noise_outlier"].text


def test_a_hot_gate_and_shot_noise_are_found_in_the_cold():
    dataset, truth = noise.noisy_phemt(1, ambient=77.0, scatter=0.3, more={"Tg": 250.0, "Ig": 8e-6})
    model = extracted(dataset, temperature="77K")
    for name, values in truth.items():
        found = model.point(name).noise
        assert [found.Td, found.Tg, found.Ig] == pytest.approx([values["Td"], 250, 8e-6], rel=0.1)


def test_outliers_and_unphysical_rows_have_no_weight_and_count_in_the_errors():
    dataset, truth = noise.noisy_phemt(2)
    rows = next(p.noise for p in dataset.points if p.id == "hot1").copy()
    rows[5, 4] *= 3
    rows[9, 1] = -0.4
    model = extracted(noise.changed(dataset, "hot1", noise=rows))
    assert (noise.misses(model, truth) < LIMITS).all()
    assert "hot1 at 12 GHz" in codes(model)["noise_outlier"].text
    assert "hot1 at 20 GHz" in codes(model)["noise_not_physical"].text
    assert model.point("hot1").noise.errors["rn"] > 5 > model.point("hot0").noise.errors["rn"]


def test_a_fifty_ohm_noise_figure_is_enough():
    dataset, truth = noise.noisy_phemt(3)
    for name, values in truth.items():
        decibels = 10 * np.log10(noise.figure(noise.FREQUENCIES, values, 0.02))
        decibels += np.random.default_rng(0).normal(0, 0.03, len(decibels))
        dataset = noise.changed(dataset, name, noise=None, noise_figure=np.column_stack([noise.FREQUENCIES, decibels]))
    model = extracted(dataset)
    assert (noise.misses(model, truth) < LIMITS).all()
    assert model.point("hot0").noise.errors.keys() == {"nf50_db"}


@pytest.mark.parametrize("currents", [False, True])
def test_a_bias_without_data_follows_the_trend(currents):
    dataset, truth = noise.noisy_phemt(4)
    for point in dataset.points if currents else ():
        amperes = (truth[point.id]["Td"] - 350) * 2e-5 if point.id in truth else 0.0
        dataset = noise.changed(dataset, point.id, bias=replace(point.bias, id=amperes))
    model = extracted(noise.changed(dataset, "hot1", noise=None))
    found = model.point("hot1").noise
    assert found.origin == "interpolated" and found.Td == pytest.approx(truth["hot1"]["Td"], rel=0.05)
    assert ("gm" not in codes(model)["noise_interpolated"].text) == currents
    between = interpolate(model, [(-0.35, 3.0)])[0].points[-1].noise
    assert between.origin == "interpolated" and found.Td < between.Td < model.point("hot2").noise.Td


def test_a_given_drain_temperature_is_only_for_biases_without_data():
    dataset, _ = noise.noisy_phemt(4)
    model = extracted(noise.changed(dataset, "hot1", noise=None), drain_temperature="2000K")
    assert [(p.noise.origin, p.noise.Td == 2000) for p in model.points if p.noise] == [
        ("fitted", False),
        ("given", True),
        ("fitted", False),
    ]
    assert "unused_option" in codes(extracted(dataset, drain_temperature=2000))


def test_noise_of_another_device_is_named_and_does_not_spoil_s():
    dataset, _ = noise.noisy_phemt(5)
    clean = extracted(dataset)
    for point in (p for p in dataset.points if p.role == "hot"):
        rows = point.noise * [1, 1, 1, 1, 3]
        rows[:, 1] = 4 - rows[:, 1]
        rows[:, 4] *= 5
        dataset = noise.changed(dataset, point.id, noise=rows)
    model = extracted(dataset)
    assert "noise_misfit" in codes(model)
    for spoiled, point in zip(model.points, clean.points, strict=True):
        assert max(x["mean"] for x in spoiled.luo.values()) < 1.1 * max(x["mean"] for x in point.luo.values()) + 0.02


@pytest.mark.parametrize(("text", "kelvin"), [("77K", 77), ("25C", 298.15), ("-40 °C", 233.15), (300, 300)])
def test_temperatures_are_read(device, text, kelvin):
    assert extracted(device.only("hot4").networks(), temperature=text).temperature == pytest.approx(kelvin)


@pytest.mark.parametrize("text", ["0K", "-300C", "warm", "3000K", ""])
def test_impossible_temperatures_are_refused(device, text):
    with pytest.raises(fetcard.InputError, match="temperature"):
        extracted(device.only("hot4").networks(), temperature=text)

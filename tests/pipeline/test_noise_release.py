"""--noise-limit through a whole release, on a synthetic pHEMT."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import fetcard
from support import noise

pytestmark = pytest.mark.slow
OPTIONS = {"topology": "classic", "format": ["spice"], "noise_limit": "0.1dB"}


@pytest.fixture(scope="module")
def dataset():
    """The first hot point's NFmin alternates by 20%, which no model follows. The last has no noise data."""
    dataset = noise.noisy_phemt(1, count=21)[0]
    first, _, last = (point for point in dataset.points if point.role == "hot")
    rows = first.noise.copy()
    rows[:, 1] *= 1 + 0.2 * (-1) ** np.arange(len(rows))
    return noise.changed(noise.changed(dataset, first.id, noise=rows), last.id, noise=None)


@pytest.fixture(scope="module")
def release(dataset, tmp_path_factory):
    folder = tmp_path_factory.mktemp("noise") / "out"
    return fetcard.release(dataset, folder, junit=folder / "junit.xml", **OPTIONS)


def test_the_point_over_the_limit_fails_everywhere(release, tmp_path):
    assert [point.id for point in release.verification.points if not point.passed] == ["hot0"]
    assert (release.folder / "junit.xml").read_text().count("<failure") == 1
    assert fetcard.check(release.folder).passed
    fetcard.export_cards(release.model, tmp_path, format=["spice"], noise_limit="0.1dB")
    assert next(tmp_path.rglob("*.lib")).read_text().count("would FAIL") == 1


def test_the_report_draws_the_noise_and_names_its_origin(release):
    page = (release.folder / "report.html").read_text()
    shown = {p["id"]: p["noise"] for p in json.loads(re.search(r'application/json">(.*?)</script>', page)[1])["points"]}
    assert shown["hot1"]["simulated"]["rn"] == pytest.approx(shown["hot1"]["measured"]["rn"], rel=0.05)
    assert "interpolated" in shown["hot2"]["statement"] and shown["hot2"]["simulated"] and not shown["hot2"]["measured"]
    assert "passive" in shown["pinched"]["statement"]


def test_dropping_leaves_the_limit_something_to_check(dataset, tmp_path):
    result = fetcard.release(dataset, tmp_path / "some", drop_failing=True, **OPTIONS)
    assert result.passed and [point.id for point in result.verification.dropped] == ["hot0"]
    result = fetcard.release(noise.changed(dataset, "hot1", noise=None), tmp_path / "all", drop_failing=True, **OPTIONS)
    assert not result.passed and "not_dropped" in {d.code for d in result.verification.diagnostics}


def test_advice_is_given_only_if_it_meets_the_noise_limit(dataset, tmp_path):
    point = next(point for point in dataset.points if point.id == "hot1")
    s = point.s.copy()
    s[10, 0, 0] += 0.9
    spiked = replace(dataset, points=[replace(point, s=s)])
    loose, tight = (
        fetcard.release(spiked, tmp_path / limit, **OPTIONS | {"noise_limit": limit}).verification
        for limit in ("1dB", "0.0001dB")
    )
    assert loose.advice and not tight.advice


def test_diff_shows_the_noise_model(release, tmp_path):
    model = release.model
    hotter = [replace(p, noise=replace(p.noise, Td=2 * p.noise.Td)) if p.noise else p for p in model.points]
    replace(model, points=hotter, temperature=77.0).save(tmp_path / "new.json")
    found = fetcard.diff(release.folder / "model.json", tmp_path / "new.json")
    assert [(change.name, change.unit) for change in found.elements] == [("Td", "K")]
    assert [line.split(":")[0] for line in found.changes] == ["temperature"]

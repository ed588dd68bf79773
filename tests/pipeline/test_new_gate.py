"""A gate that is added to the one list is in every output, and its option in every way of giving one."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from compatibility.common import CLASSIC, STORED_0_2, command

import fetcard
from fetcard.verification.gates import GATES
from fetcard.verification.gates.base import Gate, GateOption

DEVICE = STORED_0_2 / "batch" / "wafer" / "die00"


class LargestGain(Gate):
    name, code, title, unit = "largest_gain", "too_much_gain", "Largest gain", "dB"
    option = GateOption("largest_gain", "20dB", "Largest |S21|.")

    def figure(self, subject):
        return float(20 * np.log10(np.abs(subject.s[:, 1, 0]).max()))


@pytest.fixture
def gate():
    GATES.append(LargestGain())
    yield
    GATES.pop()


def test_it_is_in_the_verdict_the_header_json_junit_and_the_report(gate, tmp_path):
    out, junit = tmp_path / "out", tmp_path / "junit.xml"
    options = ("--topology", "classic", "--largest-gain", "3dB", "--junit", junit)
    printed = command("release", DEVICE, "-o", out, *options, status=1)
    stored = json.loads((out / "verification.json").read_text())
    (failing,) = (point for point in stored["points"] if not point["passed"])
    measured = 20 * np.log10(np.abs(fetcard.load(DEVICE).point(failing["id"]).s[:, 1, 0]).max())
    assert failing["gates"]["largest_gain"] == pytest.approx(measured, abs=0.05)
    assert not stored["passed"] and [found["code"] for found in failing["diagnostics"]] == ["too_much_gain"]
    sentence = f"Largest gain is {failing['gates']['largest_gain']:.3g} dB > 3 dB"
    assert sentence in printed and "FAIL: 2 of 3 points pass (limit 3%, largest_gain 3 dB)" in printed
    header = "(limit 3%, largest_gain 3 dB), see verification.json: too_much_gain"
    assert header in (out / "spice" / "die00.lib").read_text()
    assert [failure.get("message") for failure in ElementTree.parse(junit).iter("failure")] == [sentence]
    assert "<tr><td>Largest gain</td><td>3 dB</td>" in (out / "report.html").read_text()


@pytest.mark.slow
def test_it_judges_other_kinds_and_other_commands(gate, tmp_path):
    sizes = STORED_0_2 / "family" / "measurements"
    family = fetcard.family(sizes, tmp_path / "kit", largest_gain=0, **CLASSIC)
    (tmp_path / "fetcard.toml").write_text(f"inputs = ['{sizes / '2x25um'}']\nlargest-gain = '0dB'")
    verified = fetcard.verify(tmp_path / "kit" / "spice" / "family.lib", tmp_path / "fetcard.toml")
    for result in (family.verification, verified):
        assert [point.failed_gates for point in result.points] == [
            ["largest_gain"] if point.role == "hot" else [] for point in result.points
        ]


def test_a_stored_release_that_it_would_fail_is_unchanged_and_gets_a_notice(gate, monkeypatch):
    monkeypatch.setattr(LargestGain, "default", 3.0)
    result = fetcard.check(STORED_0_2 / "batch" / "release" / "die00")
    assert result.passed and "newer than this release fails it: hot0: Largest gain" in result.notices[0]

"""When two biases are the same, and that every step which compares biases agrees."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fetcard
from fetcard.extract.family.biases import shared_biases
from fetcard.model.bias import ACROSS_SIZES, READ_BACK, Bias, matching_bias, paired_biases
from fetcard.pipeline.wafer import statistics
from fetcard.verification.third_party.matching import Selection, matched
from support import devices
from support.running import ROOT

volts = st.floats(-60, 60)
jitter = st.floats(-0.0039, 0.0039)
biases = st.builds(Bias, *[st.none() | st.sampled_from([0.0, 0.003, 0.01, 0.0105, 3.0, 3.002, 3.02])] * 4)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        (Bias(-0.3, 3), Bias(-0.3004, 2.998), True),
        (Bias(-0.30049, 3), Bias(-0.30051, 3), True),  # They round to different millivolts.
        (Bias(-0.3, 3, id=0.02), Bias(-0.3, 3, id=0.04), True),  # Two sizes.
        (Bias(-3, 48), Bias(-3.01, 48), False),
        (Bias(-3, 48), Bias(-3, 48.01), False),
        (Bias(vds=3, id=0.02), Bias(vds=3, id=0.021), True),
        (Bias(vds=3, id=0.02), Bias(vds=3, id=0.03), False),
        (Bias(vds=3, id=0.02), Bias(-0.3, 3, id=0.02), False),
        (Bias(vds=3, id=0.0), Bias(vds=3, id=0.0), False),
        (Bias(vds=3), Bias(vds=3), False),
        (Bias(), Bias(), False),
    ],
)
def test_examples(first, second, same):
    assert first.is_same_as(second) is same


@given(biases, st.lists(biases, max_size=8), st.sampled_from([(), (READ_BACK,), (ACROSS_SIZES,)]))
def test_sameness_is_mutual_and_decides_what_matches(bias, candidates, tolerance):
    same = [k for k, other in enumerate(candidates) if bias.is_same_as(other, *tolerance)]
    assert same == [k for k, other in enumerate(candidates) if other.is_same_as(bias, *tolerance)]
    assert matching_bias(bias, candidates, *tolerance) in (same or [None])


@given(volts, volts, jitter, jitter, st.permutations([(i, j) for i in range(3) for j in range(3)]))
def test_a_reading_belongs_to_one_step_of_a_dense_sweep(vgs, vds, gate_error, drain_error, steps):
    sweep = [Bias(vgs + 0.01 * i, vds + 0.01 * j) for i, j in steps]
    for k, setting in enumerate(sweep):
        reading = Bias(setting.vgs + gate_error, setting.vds + drain_error)
        assert [other for other in sweep if reading.is_same_as(other)] == [setting]
        assert matching_bias(reading, sweep) == matching_bias(reading, sweep, ACROSS_SIZES) == k


def test_repeats_pair_in_turn():
    assert matching_bias(Bias(0, 3), [Bias(0.002, 3), Bias(0, 3), Bias(0, 3)]) == 1
    assert paired_biases([Bias(0, 3)] * 3, [Bias(0, 3)] * 2) == [0, 1, None]


def gate_sweep(*voltages):
    f, s = np.array([1e9, 2e9, 3e9]), np.tile([[0.9, 0.01], [-3, 0.6]], (3, 1, 1))
    return fetcard.load([devices.network(f, s, f"p{k}", vgs=v, vds=28, role="hot") for k, v in enumerate(voltages)])


def test_a_step_that_one_size_lacks_does_not_take_its_neighbours_measurement():
    rows = shared_biases([gate_sweep(-3.0, -2.99, -2.98), gate_sweep(-2.98, -2.99)])
    assert [[point.bias.vgs for point in row] for row in rows] == [[-2.99, -2.99], [-2.98, -2.98]]


def test_a_point_is_found_by_its_read_back_and_exactly_in_a_dense_sweep():
    assert gate_sweep(-3.009, -2.5).point(vgs=-3, vds=28.05).id == "p0"
    assert gate_sweep(-3.0, -2.99, -2.98).point(vgs=-2.99).id == "p1"


def test_a_cards_entry_meets_the_measurements_at_its_bias_only():
    labels = {"low": ("", Bias(-3.0, 28)), "high": ("", Bias(-2.99, 28))}
    pairs = matched(Path("card.lib"), labels, gate_sweep(-2.991, -3.001, -2.98).points, Selection(), [])
    assert {point.id: entry for entry, point in pairs} == {"p0": "high", "p1": "low"}


def test_a_wafer_is_compared_at_one_bias_though_its_read_backs_differ():
    model = fetcard.load_model(ROOT / "tests" / "fixtures" / "format-1" / "release")

    def read_back(error):
        return replace(model, points=[replace(p, bias=Bias(p.bias.vgs + error, p.bias.vds)) for p in model.points])

    wafer = statistics({"a": read_back(0.001), "b": model, "c": model, "d": read_back(-0.002)}, set())
    assert wafer.bias == statistics({"b": model}, set()).bias
    assert next(spread for spread in wafer.spreads if spread.name == "gm").values.keys() == set("abcd")

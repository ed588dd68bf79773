import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fetcard import InputError
from fetcard.core import names
from fetcard.core.units import engineering, parse_band, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("20k", "Ω", 2e4),
        ("20 kOhm", "Ω", 2e4),
        ("1M", "Ω", 1e6),
        ("5mΩ", "Ω", 5e-3),
        ("12f", "F", 12e-15),
        ("12fF", "F", 12e-15),
        ("0.1pf", "F", 1e-13),
        ("8pH", "H", 8e-12),
        ("1.5ghz", "Hz", 1.5e9),
        ("500mhz", "Hz", 5e8),
        ("−350mV", "V", -0.35),
        ("2ps", "s", 2e-12),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1,5", "1e999", "3 apples", "1pH"])
def test_bad_quantities(text):
    with pytest.raises(InputError):
        parse_quantity(text, "F")


@given(st.floats(1e-17, 1e13))
def test_what_is_written_can_be_read(value):
    assert parse_quantity(engineering(value, "H", 6), "H") == pytest.approx(value, rel=1e-5, abs=0)


def test_bands():
    assert parse_band("1GHz:20GHz") == (1e9, 2e10)
    with pytest.raises(InputError, match="lower to a higher"):
        parse_band("20GHz:1GHz")


@given(st.text(min_size=1, max_size=300))
def test_any_text_gives_safe_names(text):
    stem = names.file_stem(text)
    assert re.fullmatch(names.FILE_STEM, stem)
    assert re.fullmatch(names.IDENTIFIER, names.identifier(stem, stem))
    assert re.fullmatch(r"[ -~]*", line := names.one_line(text))
    assert not set(line) & set("\\`$#\"'{};!")


def test_names_stay_apart():
    assert len({names.identifier(names.file_stem(text)) for text in ("器件", "设备", "a b", "a_b", "a/b")}) == 5
    assert names.identifier("dut", "vgs-0.5") != names.identifier("dut", "vgs+0.5")
    assert names.distinct(["a", "A", "a_2", "a"]) == ["a", "A_2", "a_2_2", "a_3"]

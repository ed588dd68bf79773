"""A 50 Ω noise figure, in a column or in a file beside the measurement."""

import numpy as np
import pytest

import fetcard
from fetcard.pipeline.convert import convert_measurements
from fetcard.pipeline.settings import Settings

ROWS = np.array([[2e9, 0.8], [4e9, 1.1], [6e9, 1.5]])
S = [0.9, -0.1, -3.0, 1.0, 0.01, 0.02, 0.6, -0.2]
NAMES = ["S11", "S21", "S12", "S22"]


def body(values, delimiter=" "):
    return "".join(delimiter.join(map(str, [f, *S, x])) + "\n" for f, x in zip(ROWS[:, 0], values, strict=True))


def table(kind, name, values=ROWS[:, 1]):
    if kind == "csv":
        return f"Freq(Hz),{','.join(f'{n}(RE),{n}(IM)' for n in NAMES)},{name}\n{body(values, ',')}"
    if kind == "mdm":
        columns = " ".join(f"{part}:S({n[1]},{n[2]})" for n in NAMES for part in "RI")
        return f"BEGIN_HEADER\nEND_HEADER\nBEGIN_DB\n#freq {columns} {name}\n{body(values)}END_DB\n"
    if kind == "mdf":
        columns = " ".join(f"S[{n[1]},{n[2]}](complex)" for n in NAMES)
        return f"VAR Vds = 3\nBEGIN data\n% freq(real) {columns} {name}(real)\n{body(values)}END\n"
    blocks = [f"{S[k]},{S[k + 1]}\n" * 3 for k in range(0, 8, 2)] + ["".join(f"{x},0\n" for x in values)]
    head = "CITIFILE A.01.00\nVAR freq MAG 3\n" + "".join(f"DATA S[{n[1]},{n[2]}] RI\n" for n in NAMES)
    head += f"DATA {name} DBANGLE\nVAR_LIST_BEGIN\n2e9\n4e9\n6e9\nVAR_LIST_END\n"
    return head + "".join(f"BEGIN\n{block}END\n" for block in blocks)


def loaded(path, text, **options):
    path.write_text(text)
    return fetcard.load(path.parent, **options)


@pytest.fixture
def side(tmp_path):
    (tmp_path / "a.s2p").write_text("# Hz S RI R 50\n" + body([""] * 3))
    return tmp_path / "a.nf"


@pytest.mark.parametrize("kind", ["csv", "mdm", "mdf", "cti"])
@pytest.mark.parametrize("name", ["NF", "NF50", "nf[2]", "NF_dB"])
def test_a_column(tmp_path, kind, name):
    assert loaded(tmp_path / f"a.{kind}", table(kind, name)).points[0].noise_figure == pytest.approx(ROWS)


def test_a_column_may_have_gaps(tmp_path):
    dataset = loaded(tmp_path / "a.csv", table("csv", "Noise Figure (dB)", [0.8, "", 1.5]))
    assert dataset.points[0].noise_figure == pytest.approx(ROWS[::2])


@pytest.mark.parametrize(("name", "values"), [("nf", [4, 4, 4]), ("NF", [60, 80, 120]), ("NFmin", ROWS[:, 1])])
def test_columns_that_are_no_noise_figure(tmp_path, name, values):
    assert loaded(tmp_path / "a.mdm", table("mdm", name, values)).points[0].noise_figure is None


@pytest.mark.parametrize(
    ("text", "assumed"),
    [
        ("Freq(GHz) NF(dB)\n2 0.8\n4 1.1\n6 1.5\n", False),
        ('\ufeff2 stages, bandwidth 4 kHz\r\n"f_MHz";"NF50"\r\n6000;1,5\r\n2000;0,8\r\n4000;1,1\r\n;\r\n', False),
        ("! bandwidth 4 MHz\n2,0.8\n4,1.1\n6,1.5 ! last\n", True),
        ("2e9\t0.8\n4e9\t1.1\n6e9\t1.5\n", True),
    ],
)
def test_a_side_file(side, text, assumed):
    dataset = loaded(side, text, port_delay="5ps")
    assert dataset.points[0].noise_figure == pytest.approx(ROWS)
    assert side in dataset.files and any("a.nf" in notice and "unit" in notice for notice in dataset.notices) == assumed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "rows"),
        ("GHz dB\n2 0.8 14\n", "3 numbers"),
        ("GHz dB\n2 0.8\n4 oops\n", "oops"),
        ("GHz dB\n2 0.8\n2 0.9\n", "repeats"),
        ("GHz dB\nn/a 0.8\n4 1.1\n", "n/a"),
        ("GHz dB\n2 oops\n4 1.1\n", "oops"),
        ("NF(dB),Freq(GHz)\n2.5,4\n", "first column"),
        ("GHz\n2 75\n", "no noise figure"),
        ("Freq(GHz) Te(K)\n2 25\n", "in dB"),
        ("Freq(GHz) NFmin(dB)\n2 0.5\n", "NFmin"),
        ("MHz dB\n2 0.8\n", "check the unit"),
        ("20 0.8\n", "no unit"),
    ],
)
def test_a_side_file_that_cannot_be_trusted(side, text, words):
    with pytest.raises(fetcard.InputError, match=rf"a\.nf.*{words}"):
        loaded(side, text)


def test_a_side_file_follows_its_measurement(side):
    measurement, text = side.with_suffix(".s2p"), "GHz dB\n2 0.8\n"
    side.with_name("b.nf").write_text(text)
    assert any("b.nf" in notice for notice in loaded(side.with_name("A.NF.csv"), text).notices)
    for inputs in (measurement, [side.with_name("A.NF.csv"), measurement]):
        assert fetcard.load(inputs).points[0].noise_figure == pytest.approx(ROWS[:1])
    with pytest.raises(fetcard.InputError, match="same name"):
        fetcard.load([measurement, side.with_name("b.nf")])
    with pytest.raises(fetcard.InputError, match="keep one"):
        loaded(side, text)


def test_convert_writes_it_again(tmp_path):
    (tmp_path / "a.csv").write_text(table("csv", "NF"))
    convert_measurements(settings := Settings(inputs=(tmp_path / "a.csv",), output=tmp_path / "out", force=True))
    assert fetcard.load(tmp_path / "out").points[0].noise_figure == pytest.approx(ROWS)
    (tmp_path / "a.csv").write_text(table("csv", "other"))
    with pytest.raises(fetcard.InputError, match=r"a\.nf"):
        convert_measurements(settings)

"""Write a network in many ways, read it back; and damage it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fetcard
from support import devices, nodal
from support.models import RICH

F = np.array([0.5e9, 1e9, 2e9, 4e9, 8e9, 16e9])
S = nodal.fet(F, RICH, True)


def pairs(matrix, form):
    first = {"RI": matrix.real, "MA": np.abs(matrix), "DB": 20 * np.log10(np.abs(matrix))}[form]
    return np.stack([first, matrix.imag if form == "RI" else np.angle(matrix, deg=True)], axis=-1).reshape(
        len(matrix), -1
    )


def in_kind(kind, r):
    """The network as S, or as Z, Y, H or G normalised to r."""
    z = 50 * np.linalg.solve(np.eye(2) - S, np.eye(2) + S) / r
    h = (
        np.array([[np.linalg.det(z), z[:, 0, 1]], [-z[:, 1, 0], np.ones(len(z))]]).transpose(2, 0, 1)
        / z[:, 1, 1, None, None]
    )
    return {
        "S": np.linalg.solve(z + np.eye(2), z - np.eye(2)),
        "Z": z,
        "Y": np.linalg.inv(z),
        "H": h,
        "G": np.linalg.inv(h),
    }[kind]


def rows_text(rows, separator=" "):
    return "\n".join(separator.join(f"{x:.12e}" for x in row) for row in rows) + "\n"


def texts():
    rows = np.column_stack([F, pairs(S, "RI")])
    names = ("11", "12", "21", "22")
    blocks = "".join(f"BEGIN\n{rows_text(rows[:, k : k + 2], ',')}END\n" for k in (1, 3, 5, 7))
    return {
        "a.s2p": devices.touchstone(F, S),
        "a.ts": "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        f"[Number of Frequencies] 6\n[Network Data]\n{rows_text(rows)}[End]\n",
        "a.mdf": f"VAR Vg(real) = -1\nBEGIN x\n% freq(real) {' '.join(f'S[{a},{b}](complex)' for a, b in names)}\n"
        f"{rows_text(rows)}END\n",
        "a.cti": f"CITIFILE A.01.00\nVAR freq MAG 6\n{''.join(f'DATA S[{a},{b}] RI{chr(10)}' for a, b in names)}"
        f"VAR_LIST_BEGIN\n{rows_text(F[:, None])}VAR_LIST_END\n{blocks}",
        "a.mdm": "BEGIN_HEADER\n ICCAP_INPUTS\n  freq F LIST 1 6\nEND_HEADER\nBEGIN_DB\n ICCAP_VAR vg -1\n"
        f" #freq {' '.join(f'R:S({a},{b}) I:S({a},{b})' for a, b in names)}\n{rows_text(rows)}END_DB\n",
        "a.csv": f"Freq(Hz),{','.join(f'S{n}(REAL),S{n}(IMAG)' for n in names)}\n{rows_text(rows, ',')}",
    }


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")

    def read(text, name="a.s2p"):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return fetcard.load(folder / name)

    return read


def assert_is_the_network(dataset):
    (point,) = dataset.points
    assert np.array_equal(point.f, F)
    assert np.abs(point.s - S).max() < 1e-8


@given(
    st.sampled_from("SZYHG"),
    st.sampled_from(["RI", "MA", "DB"]),
    st.sampled_from([("Hz", 1), ("kHz", 1e3), ("MHZ", 1e6), ("ghz", 1e9)]),
    st.sampled_from([1, 50, 75]),
    st.permutations(range(4)),
    st.permutations(range(6)),
    st.sampled_from([9, 5, 4, 3, 1]),
    st.sampled_from([" ", "\t", ", ", ";"]),
    st.booleans(),
    st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=30),
)
def test_touchstone_in_any_ordinary_form(
    read, kind, form, unit, r, option_order, row_order, width, separator, commas, comment
):
    options = [unit[0], kind, form, f"R {r}"]
    rows = np.column_stack([F / unit[1], pairs(in_kind(kind, r).transpose(0, 2, 1), form)])[list(row_order)]
    body = rows_text([row[k : k + width] for row in rows for k in range(0, 9, width)], separator)
    body = body.replace(".", ",") if commas and "," not in separator else body
    assert_is_the_network(read(f"! {comment}\n# {' '.join(options[k] for k in option_order)}\n{body}! {comment}\n"))


@given(
    st.sampled_from(sorted(texts())),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([str, str.lower, str.upper]),
    st.booleans(),
)
def test_every_format_is_recognised_by_content(read, name, encoding, line_end, case, renamed):
    text = case(f"! 25 °C\n{texts()[name]}").replace("\n", line_end)
    assert_is_the_network(read(text.encode(encoding), "data.txt" if renamed else name))


@pytest.mark.parametrize(
    ("header", "form", "separator", "factor"),
    [
        (
            "freq[Hz];" + ";".join(f"re:Trc{k}_S{n};im:Trc{k}_S{n}" for k, n in enumerate((11, 12, 21, 22), 1)) + ";",
            "RI",
            ";",
            1,
        ),
        (
            "Frequency (GHz)\t" + "\t".join(f"S{n} Log Mag (dB)\tS{n} Phase (deg)" for n in (11, 12, 21, 22)),
            "DB",
            "\t",
            1e9,
        ),
        (
            '"Freq [MHz]",'
            + ",".join(f'"mag(S({a},{b})) []","ang_deg(S({a},{b})) [deg]"' for a, b in ("11", "12", "21", "22")),
            "MA",
            ",",
            1e6,
        ),
    ],
)
def test_analyser_tables(read, header, form, separator, factor):
    body = rows_text(np.column_stack([F / factor, pairs(S, form)]), separator)
    assert_is_the_network(read(f"Wafer 7\n\n{header}\n{body.replace('.', ',') if separator == ';' else body}", "a.csv"))


def test_a_table_of_several_biases(read):
    header, *rows = texts()["a.csv"].splitlines()
    text = "\n".join([f"Vgs (mV),Vds,{header}", *(f"{vgs},3,{row}" for vgs in (-500, -250) for row in rows)])
    assert [point.bias.voltages for point in read(text + "\n", "a.csv").points] == [(-0.5, 3), (-0.25, 3)]


def test_citi_variables_in_any_order(read):
    """Each value spells its own frequency and bias."""
    lists = "".join(f"VAR_LIST_BEGIN\n{values}\nVAR_LIST_END\n" for values in ("-1\n-2", "1e9\n2e9", "3\n4\n5"))
    block = "BEGIN\n" + "".join(f"{g * 10 - f},{d}\n" for g in (-1, -2) for f in (1, 2) for d in (3, 4, 5)) + "END\n"
    head = "CITIFILE A.01.00\nVAR Vg MAG 2\nVAR freq MAG 2\nVAR Vd MAG 3\n" + "".join(
        f"DATA S{n} RI\n" for n in (11, 12, 21, 22)
    )
    points = read(head + lists + block * 4, "a.cti").points
    assert len(points) == 6
    assert all(np.array_equal(p.s[:, 0, 0], p.bias.vgs * 10 - p.f / 1e9 + 1j * p.bias.vds) for p in points)


@given(
    st.sampled_from(sorted(texts())),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 40),
            st.sampled_from(
                [
                    "",
                    "\n",
                    " ",
                    ",",
                    "-",
                    "e",
                    "9" * 30,
                    "nan",
                    "#",
                    "!",
                    "[",
                    "%",
                    "\0",
                    '"',
                    "END\n",
                    "BEGIN\n",
                    "0",
                    "1e308",
                    "VAR x = 1\n",
                ]
            ),
        ),
        min_size=1,
        max_size=3,
    ),
)
@pytest.mark.parametrize("repeat", range(6))
def test_a_mutated_file_gives_a_result_or_a_refusal(read, repeat, name, edits):
    text = texts()[name]
    for place, cut, insert in edits:
        k = int(place ** (1 + repeat / 2) * len(text))
        text = text[:k] + insert + text[k + cut :]
    try:
        points = read(text, name).points
    except fetcard.InputError as error:
        assert name in str(error)
    else:
        assert all(np.isfinite(p.s).all() and (np.diff(p.f) > 0).all() for p in points)


@pytest.mark.parametrize("name", ["a.ts", "a.mdf", "a.cti", "a.mdm"])
def test_a_format_with_an_end_is_never_read_short(read, name):
    text = texts()[name]
    for cut in range(1, len(text) - 8, 7):
        with pytest.raises(fetcard.InputError):
            read(text[:cut], name)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.s2p", "\n2000000000 ", "\n9.91E+37 ", "line 5: .*not-a-number marker"),
        ("a.s2p", "\n2000000000 ", "\n1.#QNAN ", "line 5: .*non-finite"),
        ("a.s2p", "\n2000000000 ", "\n2000000000 1 ", "line 5: the row is too long"),
        ("a.s2p", "# Hz", "# GHz", "frequency unit"),
        ("a.s2p", "R 50", "R 0", "above zero"),
        ("a.s2p", "RI", "RI MA", "contradicts"),
        ("a.ts", "Frequencies] 6", "Frequencies] 99999999999", "limit"),
        ("a.cti", "MAG 6", "MAG 99999999999", "limit"),
        ("a.mdm", "LIST 1 6", "LIST 1 7", "6 of the 7"),
        (
            "a.csv",
            "S12(REAL),S12(IMAG),S21(REAL),S21(IMAG),S22",
            "a,b,S21(REAL),S21(IMAG),S22",
            "S12 were not measured",
        ),
        ("a.csv", "S11(IMAG)", "x", "needs two columns"),
    ],
)
def test_refusals_name_their_cause(read, name, old, new, cause):
    with pytest.raises(fetcard.InputError, match=cause):
        read(texts()[name].replace(old, new), name)


def test_a_file_cut_inside_its_last_number_is_refused(read):
    with pytest.raises(fetcard.InputError, match="truncated"):
        read(texts()["a.csv"][:-6], "a.csv")


def test_a_file_beyond_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.s2p").open("wb") as file:
        file.truncate(2**30)
    with pytest.raises(fetcard.InputError, match="limit of 512 MiB"):
        fetcard.load(tmp_path / "a.s2p")


def test_a_pickle_is_not_loaded(read):
    with pytest.raises(fetcard.InputError, match="binary"):
        read(pickle.dumps(devices.network(F, S)))

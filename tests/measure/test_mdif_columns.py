"""MDIF with the column names that scripts and other tools write."""

import numpy as np
import pytest

import fetcard
from support import nodal
from support.models import RICH

F = np.array([1e9, 2e9, 4e9])
S = nodal.fet(F, RICH, True)
PARTS = {
    "re": S.real, "im": S.imag, "mag": np.abs(S), "db": 20 * np.log10(np.abs(S)),
    "deg": np.angle(S, deg=True), "rad": np.angle(S),
}  # fmt: skip
PLACES = [(2, 2), (1, 2), (1, 1), (2, 1)]


def load(folder, names, columns, options="", frequency=("freq(real)", F)):
    rows = "\n".join(" ".join(map(str, row)) for row in np.column_stack([frequency[1], *columns]))
    text = f"VAR Vgs(mV) = -300\nBEGIN sp\n{options}\n% {frequency[0]} {' '.join(names)}\n{rows}\nEND\n"
    (folder / "a.mdf").write_text(text)
    return fetcard.load(folder / "a.mdf").points[0]


@pytest.mark.parametrize(
    "spelling",
    [
        {"db": "s{}{}_db(real)", "deg": "s{}{}_deg(real)"},
        {"deg": "angS{}{}", "mag": "magS{}{}"},
        {"re": "S{}{}(real)", "im": "S{}{}(imag)"},
        {"im": "Im(S[{},{}])", "re": "Re(S[{},{}])"},
        {"mag": "S{}{}M", "deg": "S{}{}A"},
        {"db": "S{}{} (dB)", "rad": "S{}{} (rad) \\\n"},
    ],
)
def test_halves_in_any_order(tmp_path, spelling):
    names = [name.format(i, j) for name in spelling.values() for i, j in PLACES]
    names[-1] = names[-1].rstrip("\\\n")
    point = load(tmp_path, names, [PARTS[part][:, i - 1, j - 1] for part in spelling for i, j in PLACES])
    assert np.allclose(point.s, S)
    assert (point.f.tolist(), point.bias.vgs) == (F.tolist(), -0.3)


@pytest.mark.parametrize("options", ["# ( Hz S DB R 50 )", "#[Hz S DB R 50]", "# AC (Hz S DB R 50 FC 1 0)"])
@pytest.mark.parametrize("name", ["S{}{}", "S[{},{}]"])
def test_one_name_a_pair_follows_the_option_line(tmp_path, name, options):
    columns = [PARTS[part][:, i - 1, j - 1] for i, j in PLACES for part in ("db", "deg")]
    assert np.allclose(load(tmp_path, [name.format(*place) for place in PLACES], columns, options).s, S)


@pytest.mark.parametrize(
    ("parts", "more", "cause"),
    [
        (["db"], {}, "needs two columns"),
        (["db", "deg"], {"frequency": ("freq", F / 1e9)}, "names no unit"),
        (["re", "im"], {"options": "# Hz Y RI R 50"}, "option line says Y"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, parts, more, cause):
    names = [f"S{i}{j}_{part}" for i, j in PLACES for part in parts]
    with pytest.raises(fetcard.InputError, match=cause):
        load(tmp_path, names, [PARTS[part][:, i - 1, j - 1] for i, j in PLACES for part in parts], **more)

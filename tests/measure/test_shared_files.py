"""Files that real instruments and other programs wrote."""

import csv
import re

import numpy as np
import pytest
import skrf

import fetcard
from support.running import cli

REFUSALS = {
    "truncated_last_row.s2p": "line 10: the row is short",
    "nan_value.s2p": "line 6: .*non-finite",
    "empty.s2p": "is empty",
    "header_only.s2p": "no data rows",
    "html_page.s2p": "HTML",
    "one_port_8_rows.s2p": "1-port",
    "forward_only_s12_s22_zero.s2p": "reverse direction was not measured",
    "two_sweeps_concatenated.s2p": "repeats with different data",
    "v2_fewer_rows_than_declared.ts": "5 of the 8 frequencies",
    "time_axis.s2p": "not a frequency sweep",
}
NOT_TWO_PORTS = r"MIXER|oneport|^seg_sweep|threeport|ansys\.ts|s3p|ex_(1|2|4|5|6|7|8|9|10|14|16)\.|_1p_|pna_csv"


def test_every_form_reads_as_the_clean_file(data):
    clean = skrf.io.Touchstone(data / "forms" / "clean.s2p")
    for path in (paths := sorted((data / "forms" / "same").iterdir())):
        (point,) = fetcard.load(path).points
        assert np.allclose(point.f, clean.f, rtol=1e-12), path.name
        assert np.abs(point.s - clean.s).max() < 1e-6, path.name
    assert len(paths) >= 43


def test_convert_writes_what_scikit_rf_reads(data, tmp_path):
    done = cli("convert", data / "forms" / "same", "-o", tmp_path)
    assert all(
        word in done.stderr for word in ("decimal commas", "sorted", "DC row", "no option line", "repeated rows")
    )
    clean, files = skrf.io.Touchstone(data / "forms" / "clean.s2p"), list(tmp_path.glob("*.s2p"))
    assert len(files) == len(list((data / "forms" / "same").iterdir()))
    assert all(np.abs(skrf.io.Touchstone(path).s - clean.s).max() < 1e-6 for path in files)
    assert fetcard.load(tmp_path / "v21_noise.s2p").points[0].noise[0] == pytest.approx([2e9, 0.4, 0.8, 20, 15])


def test_every_broken_form_is_refused_with_its_cause(data):
    assert {path.name for path in (data / "forms" / "refuse").iterdir()} == REFUSALS.keys()
    for name, cause in REFUSALS.items():
        with pytest.raises(fetcard.InputError, match=f"{name}.*{cause}"):
            fetcard.load(data / "forms" / "refuse" / name)


def test_public_two_ports_are_read_and_the_rest_named(data):
    for path in sorted((data / "public-formats").glob("*/*")):
        if re.search(NOT_TWO_PORTS, path.name):
            with pytest.raises(fetcard.InputError, match=r"\d-port|no S-parameters"):
                fetcard.load(path)
        else:
            assert fetcard.load(path).points, path.name


@pytest.mark.parametrize("name", ["ntwk1.s2p", "ex_17.ts", "ex_12.ts", "hfss_twoport.s2p"])
def test_touchstone_agrees_with_scikit_rf(data, name):
    path = data / "public-formats" / "scikit-rf" / name
    theirs = skrf.Network()
    theirs.read_touchstone(path)
    theirs.s_def = skrf.io.Touchstone(path).s_def or "power"
    theirs.renormalize(50)
    assert np.abs(fetcard.load(path).points[0].s - theirs.s).max() < 1e-9


def test_one_network_in_three_formats(data):
    first, *others = (
        fetcard.load(data / "public-formats/hftools" / f"simout.{e}").points[0] for e in ("s2p", "citi", "mdif")
    )
    for other in others:
        assert np.abs(other.s - first.s).max() < 1e-6
        assert np.allclose(other.noise, first.noise, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "count", "first", "last"),
    [
        ("phemt", 208, (-1.5, 0), (0.9, 15)),
        ("gan/FP1.mdif", 79, (-6, 0), (-2, 20)),
        ("hemt-hot", 78, (-0.3, 0.25), (0.3, 1.5)),
        ("noise", 1, (0.55, 1), (0.55, 1)),
        ("mdm/s_at_f_vs_Vg.mdm", 51, (-1, 3.5), (2, 3.5)),
        ("mdm/s_vs_f_at_VgVd.mdm", 1, (0.74, 3.8), (0.74, 3.8)),
        ("mdm/spar_vb.mdm", 25, (0.6, 0), (-1.8, 0)),
        ("mdm/spar_vce.mdm", 37, (0.68, 1.2), (1.04, 1.2)),
    ],
)
def test_measured_biases(data, name, count, first, last):
    points = fetcard.load(data / "measured" / name).points
    assert (len({p.bias.voltages for p in points}), points[0].bias.voltages, points[-1].bias.voltages) == (
        count,
        first,
        last,
    )


def test_citi_labels_follow_the_data(data):
    """The file also holds the voltages as data, and gain rises with the gate voltage."""
    points = {p.bias.voltages: p for p in fetcard.load(data / "measured" / "hemt-hot").points}
    gains = [abs(points[vgs, 1.0].s[5, 1, 0]) for vgs in (-0.2, -0.1, 0.0, 0.1)]
    assert gains == sorted(gains)


def test_open_short_matches_ihp(data):
    folder = data / "measured" / "mdm"
    dataset = fetcard.load(
        folder / "spar_vb.mdm", open=folder / "dummy_open_D53.mdm", short=folder / "dummy_short_D63.mdm"
    )
    blocks = re.findall(r"#freq[^\n]*\n(.*?)END_DB", (folder / "spar_vb.mdm").read_text(), re.DOTALL)
    for point, block in zip(dataset.points, blocks, strict=True):
        theirs = np.array(block.split(), float).reshape(-1, 18)[:, 10:].copy().view(complex).reshape(-1, 2, 2)
        assert np.abs(point.s - theirs).max() < 1e-4
    assert dataset.reference_plane.startswith("open-short")


def test_more_forms_read_as_expected(data):
    clean = skrf.io.Touchstone(data / "forms" / "clean.s2p")
    rows = list(csv.DictReader((data / "more-forms" / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t"))
    for row in rows:
        (point,) = fetcard.load(data / "more-forms" / row.pop("name")).points
        assert np.allclose(point.f, clean.f), point.id
        assert np.abs(point.s - clean.s).max() < 1e-6, point.id
        assert {k: getattr(point.bias, k) for k in row} == {k: float(v) if v else None for k, v in row.items()}
    assert len(rows) >= 8


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("gan-wideband/deviceVg-2.75VD28.s2p", "Vgs=-2.75 V, Vds=28 V"),
        ("gan-wideband/deviceVg0VD0.s2p", "Vgs=0 V, Vds=0 V"),
        ("pd55008/PD55008E_800mA.s2p", "Vds=12.5 V, Id=800 mA"),
        ("vmmk1218", "Vgs=0.5799 V, Vds=2 V, Ig=0 A, Id=20.29 mA"),
        ("atf13336", "Vds=2.5 V, Id=20 mA"),
    ],
)
def test_field_biases(data, name, bias):
    assert str(fetcard.load(data / "field" / name).points[0].bias) == bias


def test_clean_and_converted_files_raise_no_doubt_of_their_bias(data, tmp_path):
    cli("convert", data / "forms" / "same", "-o", tmp_path)
    measured = data / "measured"
    for path in [tmp_path, data / "forms" / "same", measured / "gan", measured / "noise", *measured.glob("mdm/*")]:
        assert not [n for n in fetcard.load(path).notices if re.search("looks like a bias|state both", n)]

import shutil

import numpy as np
import pytest

import fetcard
from fetcard.measure import quality
from fetcard.measure.bias_sources import from_comments, from_name, from_variables
from support import devices, nodal
from support.models import RICH


@pytest.mark.parametrize(
    ("name", "bias"),
    [
        ("Vgs_-10mV_Vds_0p5V", {"vgs": -0.01, "vds": 0.5}),
        ("vgm2p8_vd28", {"vgs": -2.8, "vds": 28}),
        ("CGH_12V_50mA", {"vds": 12, "id": 0.05}),
        ("vgs+0.10_vds00.00", {"vgs": 0.1, "vds": 0}),
        ("die7_VG=-0,5V_VD=3V3", {"vgs": -0.5, "vds": 3.3}),
        ("Vd5VVgn0p35V", {"vds": 5, "vgs": -0.35}),
        ("vds28_idq100mA", {"vds": 28, "id": 0.1}),
        ("vgs-1-vds-3", {}),
        ("vgs-500mVdc_vds3", {"vgs": -0.5, "vds": 3}),
        ("forward_20mA", {}),
        ("id17_avg4", {}),
    ],
)
def test_bias_in_names(name, bias):
    assert from_name(name) == bias


@pytest.mark.parametrize(
    ("comment", "bias"),
    [
        ("Vgs=-0.5 V Vds=3.0V Id=12.5mA", {"vgs": -0.5, "vds": 3, "id": 0.0125}),
        ("Ig [uA]= 0.3", {"ig": 3e-7}),
        ("Vg   =     .550 V", {"vgs": 0.55}),
        ("VDS: 2,5 V, VGS: -350 mV", {"vds": 2.5, "vgs": -0.35}),
        ("Wafer ID: 7", {}),
        ("wafer id 7, lot id: 12", {}),
        ("Vgs = -2 to 0 V", {}),
    ],
)
def test_bias_in_comments(comment, bias):
    assert from_comments([comment]) == bias


def test_variables_prefer_set_values_and_refer_to_the_source():
    assert from_variables({"Vgs_meas": "-0.499", "V1_SET": "-0.5"}) == {"vgs": -0.5}
    assert from_variables({"vg": "0", "vd": "4", "vs": "1"}) == {"vgs": -1, "vds": 3}


@pytest.fixture
def folder(measured, tmp_path):
    for name, source in (("a", "hot0"), ("b", "pinched")):
        shutil.copy(measured / f"{source}.s2p", tmp_path / f"{name}.s2p")
    return tmp_path


def test_a_spreadsheets_table(folder):
    text = "Wafer 7;;;\r\n;;;\r\nFile name;Vgs (V);Vds [V];Id [mA];Role\r\n"
    text += "A.S2P;−0,5;3;12,5;\r\nb;-2;0;;Pinched off\r\n;;;\r\n"
    (folder / "Bias.CSV").write_bytes(text.encode("utf-16"))
    a, b = fetcard.load(folder).points
    assert (a.bias.voltages, a.bias.id, a.role, b.bias.id, b.role) == (
        (-0.5, 3),
        0.0125,
        "hot",
        None,
        "pinched",
    )
    assert fetcard.load(folder / "a.s2p").points[0].bias == a.bias


def test_a_row_of_units(folder):
    (folder / "bias.csv").write_text("file,vgs,vds,id\n,mV,V,[mA]\na.s2p,-500,3,20\n")
    assert str(fetcard.load(folder).points[0].bias) == "Vgs=-0.5 V, Vds=3 V, Id=20 mA"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("file,vgs\nc.s2p,1\n", "line 2: 'c.s2p' is listed but is not there"),
        ("file,vgs\na.s2p,-0,5\n", "line 2: .*more cells"),
        ("file,vgs\na.s2p,low\n", "line 2: cannot read 'low'"),
        ("file,role\na.s2p,pinchd\n", "Did you mean 'pinched'"),
        ("file,vgs\na.s2p,1\na.s2p,2\n", "line 3: .*already listed"),
        ("file,vgs,vg\na.s2p,1,2\n", "say the same"),
        ("file,Vgs (furlong)\na.s2p,1\n", "line 1: .*unit"),
        ("vgs,vds\n1,2\n", "no header with a 'file' column"),
    ],
)
def test_a_broken_table_is_refused(folder, table, cause):
    (folder / "bias.csv").write_text(table)
    with pytest.raises(fetcard.InputError, match=cause):
        fetcard.load(folder)


def test_the_table_wins_and_a_conflict_is_told(folder):
    (folder / "a.s2p").rename(folder / "vgs-1_vds9.s2p")
    (folder / "bias.csv").write_text("file,vgs,vds\nvgs-1_vds9.s2p,-1,3\n")
    dataset = fetcard.load(folder)
    assert dataset.points[0].bias.vds == 3
    assert any("vds differs" in notice for notice in dataset.notices)
    assert any("does not list them: b.s2p" in notice for notice in dataset.notices)


def test_strays_are_skipped_but_a_broken_measurement_is_not(folder):
    for name, content in (
        ("notes.txt", b"# Notes\nfreq sweep ok\n"),
        ("._a.s2p", b"\0\5"),
        ("photo.png", b"\x89PNG\0"),
        ("iv.csv", b"vgs,id\n0,1\n"),
    ):
        (folder / name).write_bytes(content)
    dataset = fetcard.load(folder)
    assert [point.id for point in dataset.points] == ["a", "b"]
    assert "notes.txt" in dataset.notices[0]
    for name in ("c.s2p", "c.dat"):
        (folder / name).write_text((folder / "a.s2p").read_text()[:-60] + "\n")
        with pytest.raises(fetcard.InputError, match=f"{name}, line 43"):
            fetcard.load(folder)
        (folder / name).unlink()


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("draw", [devices.phemt, devices.mesfet, devices.parker_hemt])
def test_roles_follow_from_the_s_parameters_alone(draw, seed):
    device = draw(seed).with_noise(5e-4)
    for name, (s, _, _) in device.points.items():
        role = fetcard.load(devices.network(device.f, s)).points[0].role
        assert role == name.rstrip("0123456789").replace("channel", "open_channel"), name


def test_dummies_on_another_grid_are_interpolated_but_not_extrapolated():
    def pads(f):
        jw = 2j * np.pi * f
        return nodal.solve(f, [("1", "0", jw * 20e-15), ("2", "0", jw * 25e-15), ("1", "2", jw * 2e-15)])

    f, coarse = np.linspace(1e9, 40e9, 40), np.linspace(0.5e9, 30.5e9, 17)
    bare = {name: x for name, x in RICH.items() if name not in ("Cpg", "Cpd", "Cpgd", "Rpg", "Rpd")}
    raw = nodal.fet(f, bare | {"Cpg": 20e-15, "Cpd": 25e-15, "Cpgd": 2e-15}, True)
    dataset = fetcard.load(devices.network(f, raw), open=devices.network(coarse, pads(coarse), "open"))
    assert dataset.points[0].f[-1] == 30e9
    assert np.abs(dataset.points[0].s - nodal.fet(f[:30], bare, True)).max() < 1e-5
    assert all(any(word in notice for notice in dataset.notices) for word in ("interpolated", "never extrapolated"))


def test_noise_and_outliers_are_found(device):
    noisy = devices.phemt(0).with_noise(1e-3)
    s = noisy.points["hot3"][0].copy()
    assert quality.noise_level(noisy.f, s).mean() == pytest.approx(np.sqrt(2) * 1e-3, rel=0.2)
    s[[40, 41, 100], 0, 1] += 0.2
    assert np.flatnonzero(quality.outliers(noisy.f, s)).tolist() == [40, 41, 100]
    assert not any(quality.outliers(device.f, s).any() for s, _, _ in device.points.values())


def test_a_cold_point_with_gain_is_doubted(device):
    point = fetcard.load(devices.network(device.f, device.points["hot4"][0], vgs=0, vds=0)).points[0]
    assert [doubt.code for doubt in quality.doubts(point)] == ["not_passive", "not_reciprocal"]

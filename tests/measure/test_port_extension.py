"""--port-delay against lines that scikit-rf puts around a device."""

import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0

import fetcard
from support import devices

DEVICE = devices.phemt(1, (-0.3,), (3.0,), count=21)
F, TRUE_S = DEVICE.f, DEVICE.points["hot0"][0]


def behind_lines(network, first, second):
    media = DefinedGammaZ0(network.frequency, z0=50, gamma=2j * np.pi * network.f)  # At 1 m/s, a length is a delay.
    return media.line(first, "m") ** network ** media.line(second, "m")


def measured(s, first, second, name="dut"):
    return devices.network(F, behind_lines(devices.network(F, s), first, second).s, name)


@pytest.mark.parametrize(
    ("option", "delays"),
    [("5ps", (5, 5)), (5e-12, (5, 5)), ("5ps, 4ps", (5, 4)), ((5e-12, "4p"), (5, 4)), ("0,-3ps", (0, -3))],
)
def test_the_lines_come_off(option, delays):
    dataset = fetcard.load(measured(TRUE_S, *np.multiply(delays, 1e-12)), port_delay=option)
    assert dataset.points[0].s == pytest.approx(TRUE_S, abs=1e-7)
    assert not dataset.deembedded
    assert all(f"{abs(delay)} ps" in dataset.reference_plane for delay in delays if delay)
    assert ("added" in dataset.reference_plane) == (min(delays) < 0)


def test_the_ports_are_the_devices_after_a_swap():
    swapped = devices.network(F, measured(TRUE_S, 5e-12, 2e-12).s[:, ::-1, ::-1])
    assert fetcard.load(swapped, swap_ports=True, port_delay="5ps,2ps").points[0].s == pytest.approx(TRUE_S, abs=1e-7)


def test_the_dummies_lose_their_lines_before_they_are_removed():
    jw = 2j * np.pi * F[:, None, None]
    pads, leads = (
        jw * np.array([[30, -4], [-4, 25]]) * 1e-15,
        0.5 * np.eye(2) + jw * np.array([[40, 8], [8, 30]]) * 1e-12,
    )

    def on_wafer(y):
        return measured(skrf.network.y2s(pads + y), 5e-12, 4e-12)

    device, short = on_wafer(np.linalg.inv(leads + skrf.network.s2z(TRUE_S))), on_wafer(np.linalg.inv(leads))
    dataset = fetcard.load(device, open=on_wafer(0), short=short, port_delay="5ps,4ps")
    assert dataset.points[0].s == pytest.approx(TRUE_S, abs=1e-6)
    assert dataset.deembedded and dataset.reference_plane.index("5 ps") < dataset.reference_plane.index("open-short")


def test_a_noise_block_moves_with_the_plane(tmp_path):
    inner = devices.network(F, TRUE_S)
    gamma = np.linspace(0.8, 0.4, len(F)) * np.exp(1j * np.linspace(0.1, 2.5, len(F)))
    nfmin, rn = np.linspace(0.3, 1.8, len(F)), np.linspace(25, 9, len(F))
    inner.set_noise_a(inner.frequency, nfmin, gamma, rn)
    outer = behind_lines(inner, 5e-12, 9e-12)
    rows = np.column_stack([F, outer.nfmin_db, np.abs(outer.g_opt), np.angle(outer.g_opt, deg=True), outer.rn / 50])
    block = "".join(" ".join(f"{x:.12g}" for x in row) + "\n" for row in rows)
    (tmp_path / "a.s2p").write_text(devices.touchstone(F, outer.s) + block)
    noise = fetcard.load(tmp_path / "a.s2p", port_delay="5ps,9ps").points[0].noise
    assert noise == pytest.approx(np.column_stack([F, nfmin, np.abs(gamma), np.angle(gamma, deg=True), rn]), rel=1e-5)


@pytest.mark.parametrize("option", ["5", 5, "5,4ps", "-0.005", "5ps,4ps,3ps", "5pF", "5ps,", True, (), float("nan")])
def test_what_is_no_delay_is_refused(option):
    with pytest.raises(fetcard.InputError, match="--port-delay"):
        fetcard.load(devices.network(F, TRUE_S), port_delay=option)


def test_a_project_takes_a_pair_and_the_card_names_its_planes(tmp_path):
    (tmp_path / "a.s2p").write_text(devices.touchstone(F, measured(TRUE_S, 5e-12, 4e-12).s))
    (tmp_path / "p.toml").write_text('inputs = ["a.s2p"]\nport-delay = [5e-12, "4ps"]\ntopology = "classic"\n')
    result = fetcard.release(tmp_path / "p.toml", tmp_path / "out", name="dut", plane="device", limit=0.1)
    assert result.passed and "5 ps" in result.model.reference_plane
    card, report = ((result.folder / name).read_text() for name in ("spice/dut.lib", "report.html"))
    line = next(line for line in card.splitlines() if "plane: device" in line)
    sentence = line[line.index("(") + 1 : line.index(")")]
    left_out, kept = (set(part.split(":")[1].split()) for part in sentence.split(","))
    assert left_out == {"Cpg", "Cpd"} and kept == result.model.extrinsic.keys() - left_out
    assert sentence in report and all(result.model.reference_plane in text for text in (line, report))

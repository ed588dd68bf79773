"""The poles that are found from a card's text, against circuits whose poles are known."""

import numpy as np
import pytest

from fetcard.verification.card import read_card
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.operating_point import operating_points
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.poles import unstable_poles, unstable_poles_at

WIRING, F = ("1", "2", "ground"), np.array([1e9, 1e10])


def card_of(tmp_path, body, before="", parameters=""):
    (tmp_path / "card.lib").write_text(f"* card\n{before}\n.subckt dut g d s {parameters}\n{body}\n.ends\n")
    return read_card(tmp_path / "card.lib")


def pole_of(siemens, farads):
    """Of a conductance and a capacitance beside the 50 Ω load, in Hz."""
    return -(siemens + 0.02) / farads / (2 * np.pi)


@pytest.mark.parametrize(("given", "siemens"), [("", None), ("n=9", -0.03), ("n=16 unit=2m", -0.08)])
def test_parameters_of_the_instance_replace_those_of_the_card(tmp_path, given, siemens):
    body = ".param k={ max(sqrt(n), 0.5) * 10 }\nG1 d s d s {-k*unit}\nC1 d s 1pF"
    card = card_of(tmp_path, body, ".param unit = 1m", "params: n=1")
    expected = [] if siemens is None else [pytest.approx(pole_of(siemens, 1e-12))]
    assert unstable_poles(card, Job("dut", WIRING, F, None, given)) == expected


@pytest.mark.parametrize(
    "line",
    [
        "R1 d s {agauss(1,1,1)}", "R1 d s {missing}", "R1 d s 5 m=2", "R1 d s {2**3}", "X1 d s other", "R1 d s {1/0}",
        ".param a={b} b={a}\nR1 d s {a}", "G1 d s poly(1) d s 0 1", "B1 d s v=v(g)", "R1 d s {v(g)}", "R1 d",
        ".param a=1 + 2\nR1 d s {a}",
    ],
)  # fmt: skip
def test_what_is_not_understood_is_not_guessed(tmp_path, line):
    assert unstable_poles(card_of(tmp_path, line), Job("dut", WIRING, F)) is None


@pytest.mark.parametrize("source", ["B1 x s I={}", "G1 x s VALUE={{{}}}"])
def test_a_tunnel_diode_is_unstable_only_on_its_falling_slope(tmp_path, source):
    """i = 0.1·(v³/3 − v) behind 1 Ω, so the voltage of the inner node has to come from ngspice."""
    body = source.format("0.1*(V(x,s)*V(x)*V(x)/3-V(x))") + "\nR1 d x 1\nC1 x s 1p\nR2 g s 1k"
    card, inner = card_of(tmp_path, body), np.array([0.0, 0.5, 2.0])
    amperes = 0.1 * (inner**3 / 3 - inner)
    jobs = [Job("dut", WIRING, F, (0.0, volts)) for volts in inner + amperes]
    with Ngspice() as ngspice:
        solved = operating_points(ngspice, card, jobs)
    assert solved.drain_currents == pytest.approx(amperes, abs=1e-7)
    choke = 50 * 30 / (2 * np.pi * F[0])  # Beside the 50 Ω, it has that reactance at a thirtieth of the band's start.
    for siemens, found in zip(0.1 * (inner**2 - 1), unstable_poles_at(card, jobs, solved), strict=True):
        # (g + sC)·(1 + Z) + 1 = 0, with Z = 50·sL/(50 + sL)
        roots = np.roots(np.polyadd(np.polymul([1e-12, siemens], [51 * choke, 50]), [choke, 50])) / (2 * np.pi)
        assert sorted(np.real(found)) == pytest.approx(sorted(roots[roots.real > 0].real), rel=1e-5)
        assert bool(found) == (siemens < 0)

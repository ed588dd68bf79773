"""The closed form of a FET, for the fit.

It shares only element names with the netlist in ``fet_topology``, so that their agreement in
ngspice is a real check. An element that is absent from the values is absent from the circuit.
"""

from dataclasses import dataclass

import numpy as np

from fetcard.model.arrays import Value
from fetcard.model.cascade import (
    ACROSS,
    COMMON,
    PORT1,
    PORT2,
    Branch,
    Shell,
    Tap,
    Values,
    series_rc,
    series_rl,
)


@dataclass(frozen=True)
class FetForm:
    """A core in its access network. ``tee`` takes Dambrine's forward-gate circuit as the core."""

    pads_outside: bool = False
    tee: bool = False

    def __call__(self, jw: Value, v: Values) -> list[Shell]:
        return [_tee(jw, v) if self.tee else _core(jw, v), *self.access(jw, v)]

    def access(self, jw: Value, v: Values) -> list[Shell]:
        """The extrinsic shells, from the core outwards."""
        pads = _capacitors(jw, v, (PORT1, "Rpg", "Cpg"), (PORT2, "Rpd", "Cpd"), (ACROSS, "", "Cpgd"))
        inner = _capacitors(jw, v, (PORT1, "", "Cig"), (PORT2, "", "Cid"))
        resistors = [
            series_rl(PORT1, jw, v, "Rg", ""),
            series_rl(PORT2, jw, v, "Rd", ""),
            series_rl(COMMON, jw, v, "Rs", "Ls"),
        ]
        leads = Shell(True, [_lead(PORT1, jw, v, "Lg", "Glg"), _lead(PORT2, jw, v, "Ld", "Gld")])
        outer = [inner, leads, pads] if self.pads_outside else [pads, leads]
        return [Shell(True, resistors), *(shell for shell in outer if shell.branches)]


def _capacitors(jw: Value, v: Values, *places: tuple[Tap, str, str]) -> Shell:
    return Shell(False, [series_rc(tap, jw, v, r, c) for tap, r, c in places if c in v])


def _lead(tap: Tap, jw: Value, v: Values, ind: str, g: str) -> Branch:
    """An inductance with a conductance across it: a loss that grows with frequency."""
    lag = 1 / (1 + jw * (v[ind] * v[g])) if g in v else 1.0
    z = jw * v.get(ind, 0.0) * lag
    return Branch(tap, z, {ind: jw * lag * lag, g: -z * z})


def _core(jw: Value, v: Values) -> Shell:
    """Dambrine 1988, eqs. 1–4, with whichever further elements are present."""
    drain, partials = v.get("gds", 0.0), {"gds": 1.0, "Cds": jw}
    if "tds" in v:  # A distributed channel makes the drain current lag.
        lag = 1 / (1 + jw * v["tds"])
        drain = drain * lag
        partials |= {"gds": lag, "tds": -jw * drain * lag}
    branches = [
        series_rc(PORT1, jw, v, "Ri", "Cgs", "Ggs"),
        series_rc(ACROSS, jw, v, "Rgd", "Cgd", "Ggd"),
        Branch(PORT2, drain + jw * v.get("Cds", 0.0), partials),
    ]
    if "gm" in v:
        branches.append(_transadmittance(jw, v))
    for tap, c, t in ((PORT1, "Cgs2", "tgs2"), (ACROSS, "Cgd2", "tgd2"), (PORT2, "Cds2", "tds2")):
        if c in v:
            lag = 1 / (1 + jw * v[t])
            y = jw * lag
            branches.append(Branch(tap, v[c] * y, {c: y, t: -v[c] * (y * y)}))
    if "tii" in v:  # Slow drain current, from impact ionisation or traps: it rolls off above 1/tii.
        lag = 1 / (1 + jw * v["tii"])
        for g, control in (("gdi", PORT2), ("gmi", PORT1)):
            y = v[g] * lag
            branches.append(Branch(PORT2, y, {g: lag, "tii": -jw * y * lag}, control))
    return Shell(False, branches)


def _transadmittance(jw: Value, v: Values) -> Branch:
    """(gm·exp(−jωτ) − jω·Xds) times the voltage on Cgs. Xds is Parker and Mahon's eq. 12."""
    ri = v.get("Ri", 0.0)
    lag = 1 / (1 + jw * (ri * v["Cgs"]))
    delayed = np.exp(-jw * v["tau"]) * lag if "tau" in v else lag
    y = v["gm"] * delayed
    partials = {"gm": delayed, "tau": -jw * y}
    if "Xds" in v:
        partials["Xds"] = -jw * lag
        y = y + v["Xds"] * partials["Xds"]
    by_time_constant = -jw * y * lag
    partials |= {"Ri": by_time_constant * v["Cgs"], "Cgs": by_time_constant * ri}
    return Branch(PORT2, y, partials, control=PORT1)


def _tee(jw: Value, v: Values) -> Shell:
    """The distributed channel under a conducting gate: Dambrine 1988, eqs. 9–12."""
    zdy = 1 / (v["Gdy"] + jw * v["Cdy"])
    half = v["Rc"] / 2 + 0 * jw
    gate = Branch(PORT1, zdy - v["Rc"] / 6, {"Gdy": -zdy * zdy, "Cdy": -jw * zdy * zdy, "Rc": -1 / 6})
    return Shell(True, [gate, Branch(PORT2, half, {"Rc": 0.5}), Branch(COMMON, half, {"Rc": 0.5})])

"""The small-signal circuit of the nonlinear core at a bias, with its derivatives and its noise."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from fetcard.model.arrays import Floats, Value
from fetcard.model.blocks.base import Block, NoiseCurrent, Site
from fetcard.model.blocks.dispersion import SeriesRC
from fetcard.model.cascade import ACROSS, PORT1, PORT2, Branch, Tap, Values
from fetcard.model.elements import CAPACITANCE, Element
from fetcard.model.nonlinear.parameters import CHARGES, ChargeNames
from fetcard.model.parts import NEGLIGIBLE, Part, capacitor

#: The two terminals, as places in ``Terminals``, and the tap of each branch.
_BRANCHES = {"gs": (0, 2, PORT1), "gd": (0, 1, ACROSS), "ds": (1, 2, PORT2)}
_FIXED_CAPACITORS = {"gs": "Cgs0", "gd": "Cgd0", "ds": "Cds"}


class FixedBranches(Block):
    """Between each pair of terminals: a capacitance, and a conductance in series with the capacitance t_leak·G."""

    title = "Fringing capacitances, and RF leakage as series RCs"
    elements = tuple(Element(name, CAPACITANCE) for name in _FIXED_CAPACITORS.values())
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        for branch, (first, second, _) in _BRANCHES.items():
            name, siemens, middle = _FIXED_CAPACITORS[branch], v[f"G{branch}"], f"leak_{branch}"
            yield from capacitor(name, (site.inner[first], site.inner[second]), v[name])
            if siemens > NEGLIGIBLE["S"]:
                yield Part(f"C_G{branch}", "C", (site.inner[first], middle), v["t_leak"] * siemens)
                yield Part(f"R_G{branch}", "R", (middle, site.inner[second]), 1 / siemens)

    def closed_form(self, jw: Value, v: Values) -> list[Branch]:
        lag, branches = 1 / (1 + jw * v["t_leak"]), []
        for branch, (_, _, tap) in _BRANCHES.items():
            c, g = _FIXED_CAPACITORS[branch], f"G{branch}"
            partials = {c: jw, g: 1 - lag, "t_leak": v[g] * jw * lag * lag}
            branches.append(Branch(tap, jw * v[c] + v[g] * (1 - lag), partials))
        return branches


class _Charging(NamedTuple):
    """One gate charge behind its resistor.

    Attributes:
        voltage: That on the charge, for a unit vgs and a unit vds.
        current: That through the resistor, likewise.
        ports: The currents into both ports, for a unit voltage in series with the resistor.
        control: What that voltage adds to the channel's current.
    """

    voltage: Tap
    current: Tap
    ports: Tap
    control: Value


class Linearised(Block):
    """The charges, the channel and the diodes. ``equations.small_signal`` gives their values.

    The gate's voltage against the lower end of the channel is ``source_share`` of the voltage on the channel's gs
    charge, and the rest of that on its gd charge. ``gmi`` and ``gdi`` act after the lag ``tii``, and ``gm_slow`` and
    ``gds_slow`` after ``t_slow``. Warming has ``heat_share`` of the first lag and the rest of the second. It adds
    ``gds_heat``, and feeds the current back on itself with the loop gain ``heat_loop``.
    """

    elements = (Element("Cgs", CAPACITANCE),)
    drawing = ()

    def parts(self, v: Mapping[str, float], site: Site) -> Iterator[Part]:
        raise NotImplementedError("the card is the nonlinear netlist, which a simulator linearises")

    def closed_form(self, jw: Value, v: Values) -> list[Branch]:
        transfer, output = _channel(jw, v)
        gs, gd = _charging(jw, v, CHARGES["channel"], transfer.value)
        apart = (gs.voltage[0] - gd.voltage[0], gs.voltage[1] - gd.voltage[1])
        gate = (gd.voltage[0] + v["source_share"] * apart[0], gd.voltage[1] + v["source_share"] * apart[1])
        return [
            transfer._replace(control=gate),
            Branch(PORT2, 0.0, {"source_share": transfer.value}, apart),
            output,
            *_charge_branches(jw, v, CHARGES["channel"], gs, gd),
            *_charge_branches(jw, v, CHARGES["edge"], *_charging(jw, v, CHARGES["edge"], 0.0)),
            *(Branch(tap, v[f"G{branch}_dc"], {}) for branch, (_, _, tap) in _BRANCHES.items()),
        ]

    def noise(self, jw: Value, v: Values, ambient: float) -> list[NoiseCurrent]:
        """The voltages ``egs`` and ``egd`` are in series with Ri and Rgd; ``igs`` and ``ids`` are currents."""
        gs, gd = _charging(jw, v, CHARGES["channel"], _channel(jw, v)[0].value)
        taps = {"egs": gs.ports, "egd": gd.ports, "igs": PORT1, "ids": PORT2}
        return [NoiseCurrent(tap, v[name]) for name, tap in taps.items()]


def _channel(jw: Value, v: Values) -> tuple[Branch, Branch]:
    """The channel's current for a unit voltage of the gate, and for a unit vds."""
    lag, half = 1 / (1 + jw * v["tii"]), 1 / (1 + jw * v["tau"] / 2)
    slow = 1 / (1 + jw * v["t_slow"]) if "t_slow" in v else 0.0  # The fit leaves out what dies far below its band.
    warming = v["heat_share"] * lag + (1 - v["heat_share"]) * slow
    cooled, by_tii = 1 / (1 + v["heat_loop"] * warming), -jw * lag * lag
    delayed, lagged = (2 * half - 1) * cooled, lag * cooled
    transfer = v["gm"] * delayed + v["gmi"] * lagged + v.get("gm_slow", 0.0) * slow * cooled
    output = (v["gds"] + v["gds_heat"] * warming + v.get("gds_slow", 0.0) * slow) * cooled + v["gdi"] * lagged

    def branch(value: Value, of_lag: Value, of_warming: Value, partials: dict[str, Value]) -> Branch:
        by_warming = (of_warming - v["heat_loop"] * value) * cooled
        through_heat = {"heat_loop": -warming * cooled * value, "heat_share": by_warming * lag}
        return Branch(
            PORT2, value, partials | through_heat | {"tii": (of_lag * cooled + v["heat_share"] * by_warming) * by_tii}
        )

    return (
        branch(transfer, v["gmi"], 0.0, {"gm": delayed, "gmi": lagged, "tau": -jw * v["gm"] * half * half * cooled}),
        branch(output, v["gdi"], v["gds_heat"], {"gds": cooled, "gdi": lagged, "gds_heat": warming * cooled}),
    )


def _charge_branches(jw: Value, v: Values, names: ChargeNames, gs: _Charging, gd: _Charging) -> list[Branch]:
    """The two currents of a pair of charges; and then branches that carry only derivatives."""
    # A current that is fed to a charge past its resistor reaches the ports as these.
    fed_gs, fed_gd = ((c.voltage[0], c.voltage[1] - c.control * v[r]) for c, r in zip((gs, gd), names[3:], strict=True))
    return [
        Branch(PORT1, 1.0, {}, gs.current),
        Branch(ACROSS, 1.0, {}, gd.current),
        Branch(fed_gs, 0.0, {names.source: jw}, gs.voltage),
        Branch(fed_gs, 0.0, {names.mutual: jw}, gd.voltage),
        Branch(fed_gd, 0.0, {names.mutual: jw}, gs.voltage),
        Branch(fed_gd, 0.0, {names.drain: jw}, gd.voltage),
        Branch(gs.ports, 0.0, {names.source_resistor: -1.0}, gs.current),
        Branch(gd.ports, 0.0, {names.drain_resistor: -1.0}, gd.current),
    ]


def _charging(jw: Value, v: Values, names: ChargeNames, transfer: Value) -> tuple[_Charging, _Charging]:
    """Solves (1 + jω·R·C)·u = (vgs, vgd) for the voltages u on a pair of charges, which may control a current."""
    (gs, mutual, gd), (source, drain) = (jw * v[name] for name in names[:3]), (v[name] for name in names[3:])
    m11, m12, m21, m22, share = 1 + drain * gd, -source * mutual, -drain * mutual, 1 + source * gs, v["source_share"]
    inverse = 1 / (m11 * m22 - m12 * m21)
    m11, m12, m21, m22 = m11 * inverse, m12 * inverse, m21 * inverse, m22 * inverse
    first, second = (m11 + m12, -m12), (m21 + m22, -m22)

    def charging(voltage: Tap, by_first: Value, by_second: Value, gate: Value) -> _Charging:
        current = (by_first * first[0] + by_second * second[0], by_first * first[1] + by_second * second[1])
        control = transfer * gate
        return _Charging(voltage, current, (current[0], current[1] + control), control)

    return (
        charging(first, gs, mutual, share * m11 + (1 - share) * m21),
        charging(second, mutual, gd, share * m12 + (1 - share) * m22),
    )


def gate_capacitances(v: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Cgs and Cgd of the π circuit, at low frequency."""
    mutual = v["Cgs_gd"] + v["Ces_ed"]
    return v["Cgs0"] + v["Cgs2"] + v["Cgs"] + v["Ces"] + mutual, v["Cgd0"] + v["Cgd2"] + v["Cgd"] + v["Ced"] + mutual


#: The blocks that are plain parts of the card, and all blocks of the core.
LINEAR_BLOCKS = (FixedBranches(), SeriesRC("gs", ()), SeriesRC("gd", ()), SeriesRC("ds", ()))
BLOCKS = (Linearised(), *LINEAR_BLOCKS)

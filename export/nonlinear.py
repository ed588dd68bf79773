"""Renders the nonlinear card, in SPICE and in Verilog-A."""

import re
import textwrap
from typing import Any

from fetcard.core.errors import some
from fetcard.core.names import file_stem, identifier, one_line
from fetcard.core.units import band_text, engineering
from fetcard.export.cards import WHOLE_CARD, Files, Rendering, model_header, model_warnings
from fetcard.export.environment import Templates
from fetcard.export.header import NONLINEAR_MARK
from fetcard.export.verdict import Verdict
from fetcard.model.nonlinear.additive.netlist import GROUND, Netlist
from fetcard.model.nonlinear.additive.parameters import Nonlinear
from fetcard.model.nonlinear.card import card_netlist
from fetcard.model.parameters import Model, circuit_of

#: An expression is broken into lines of about this length, since some simulators limit a line.
_LINE = 110
#: For each format: its extension, and how it refers to a signal.
_DIALECTS = {"spice": ("lib", r"V(\1)"), "veriloga": ("va", r"\1")}
FORMATS = tuple(_DIALECTS)


def nonlinear_subckt(model: Model) -> str:
    """The name of the subcircuit, and of the Verilog-A module."""
    return identifier(file_stem(model.name))


def nonlinear_path(model: Model, extension: str = "lib") -> str:
    """Where the card goes, within the output folder."""
    return f"nonlinear/{file_stem(model.name)}.{extension}"


def render_nonlinear(model: Model, how: Rendering) -> Files:
    """The nonlinear card of a model that has one."""
    assert model.nonlinear
    verdict = how.verdict(WHOLE_CARD)
    failing = list(verdict.failing)
    netlist, pins, templates = card_netlist(model, how.plane), circuit_of(model).pins, Templates(how.templates)
    ends = [part.nodes for part in netlist.parts] + [one.nodes for one in (*netlist.currents, *netlist.charges)]
    nodes = dict.fromkeys(node for each in ends for node in each)
    common = {
        "subckt": nonlinear_subckt(model),
        "pins": list(pins),
        "header": [
            *model_header(model, how),
            *_header(model, model.nonlinear, verdict),
            *([f"it fails at {len(failing)} biases: {some(failing, 6)}"] if failing else []),
            *model_warnings(model),
        ],
        "parts": [part._asdict() | {"off": None} for part in netlist.parts],
        "nodes": [node for node in nodes if node not in (*pins, GROUND)],
    }
    files: Files = {}
    for form in how.formats:
        extension, signal = _DIALECTS[form]
        text = templates.render(f"_nonlinear.{extension}.j2", common | _sources(netlist, signal))
        files[form] = {nonlinear_path(model, extension): text}
    return files


def _sources(netlist: Netlist, signal: str) -> dict[str, Any]:
    """Each expression as lines, with the references to signals in one dialect's form."""

    def lines(expression: str) -> list[str]:
        spaced = re.sub(r"(?<![eE])\+", " +", re.sub(r"\{(\w+)\}", signal, expression))
        return [
            line.replace(" ", "")
            for line in textwrap.wrap(spaced, _LINE, break_long_words=False, break_on_hyphens=False)
        ]

    return {
        "signals": [{"name": name, "lines": lines(text)} for name, text in netlist.signals.items()],
        **{
            kind: [{"name": one.name, "nodes": list(one.nodes), "lines": lines(one.expression)} for one in sources]
            for kind, sources in (("currents", netlist.currents), ("charges", netlist.charges))
        },
    }


def _header(model: Model, core: Nonlinear, verdict: Verdict) -> list[str]:
    errors, band = core.errors, band_text(min(g[0] for g in model.grids), max(g[-1] for g in model.grids))
    lines = [
        f"{NONLINEAR_MARK} one card for all biases, which draws its own DC current",
        "measured: Vgs {:g} to {:g} V, Vds {:g} to {:g} V (not every combination), ".format(*core.vgs, *core.vds)
        + band,
        "outside those biases and in gaps between them it is bounded, but only an estimate, and it has no breakdown",
        "checked against DC and small-signal data ONLY: no power sweep, pulsed I-V or temperature",
        f"the change from DC to RF behaviour is ASSUMED at {engineering(core.corner, 'Hz', 3)}",
    ]
    if {"luo", "id", "luo_left_out", "id_left_out"} <= errors.keys():
        lines += [
            f"mean error over the hot biases: Luo {errors['luo']:.2f}%, Id {errors['id']:.2f}% of the largest",
            f"at biases left out of the fit: Luo {errors['luo_left_out']:.2f}%, Id {errors['id_left_out']:.2f}%",
        ]
    if not core.gate_source:
        lines.append("gate: no gate current was measured, so the card has NO gate diodes")
    elif not any(diode.swing > 0 for diode in core.gate_source):
        lines.append("gate: no forward current was measured, so the gate of the card only leaks and NEVER turns on")
    if any(point.correction for point in model.points):
        lines.append("the behavioural correction of the linear cards is not in this one")
    noise = "that of the linear cards, smoothed over bias" if core.noise else "NOT modelled, so far too low"
    return [one_line(line) for line in (*lines, f"noise: {noise}", f"verdict: {verdict.text}")]

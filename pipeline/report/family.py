"""Gathers what a family's report shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fetcard.core.units import engineering
from fetcard.export.family import left_out_text, size_range_text
from fetcard.export.phrases import figure_rows
from fetcard.measure.measurement import Measurement
from fetcard.model.devices.fet import FET
from fetcard.model.family.parameters import Family, Rule
from fetcard.model.twoport import S_PARAMETERS
from fetcard.pipeline.report.page import Page
from fetcard.verification.results import PointResult, Verification

#: Frequencies drawn of each size. The errors come from every frequency.
_DRAWN = 41


def family_page(family: Family, verification: Verification, measured: Mapping[str, Measurement]) -> Page:
    """The report of a family. Its charts and intrinsic rules are those of the bias with the most gm."""
    count, points = len(family.points), family.at(family.reference.fingers, family.reference.width).points
    row = max(range(count), key=lambda k: abs(points[k].elements.get("gm", 0.0)))
    results = [verification.points[k * count : (k + 1) * count] for k in range(len(family.members))]
    variables = {
        "family": family,
        "sizes": size_range_text(family),
        "left_out": left_out_text(family),
        "members": [
            (member, sum(one.passed for one in own)) for member, own in zip(family.members, results, strict=True)
        ],
        "shown": family.points[row],
        "figures": [[(title, card) for title, _, card in figure_rows(own[row].figures)] for own in results],
        "rules": [
            (name, _rule_text(name, rule)) for name, rule in (family.extrinsic | family.points[row].rules).items()
        ],
        "notices": [*(d.text for d in family.diagnostics), *verification.notices],
    }
    traces = [
        _traces(member.name, own[row], measured[own[row].id])
        for member, own in zip(family.members, results, strict=True)
    ]
    return Page("family", variables, {"sizes": traces})


def _rule_text(name: str, rule: Rule) -> str:
    terms = (
        engineering(x, FET.elements[name].unit)
        + ("" if term == "1" else f" {term[1:]}" if term[0] == "1" else f" · {term}")
        for term, x in rule.items()
    )
    return " + ".join(terms).replace("+ -", "− ").replace("*", "·") or "0"


def _traces(name: str, result: PointResult, measured: Measurement) -> dict[str, Any]:
    assert result.s is not None
    rows = np.unique(np.linspace(0, len(measured.f) - 1, _DRAWN).astype(int))
    both = 20 * np.log10(np.abs([measured.s[rows], result.s[rows]]) + 1e-12)
    decibels = {key: both[:, :, i, j].round(3).tolist() for key, (i, j) in S_PARAMETERS.items()}
    return {"name": name, "GHz": (measured.f[rows] / 1e9).tolist(), **decibels}

"""Verifies a family's SPICE cards as they lie on disk, at every measured size."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fetcard.core.diagnostics import Diagnostic, sentences
from fetcard.core.errors import at
from fetcard.export.family import family_path
from fetcard.measure.measurement import Measurement
from fetcard.model.family.parameters import Family
from fetcard.model.parameters import Plane, card_parts, circuit_of, response
from fetcard.model.poles import right_half_poles
from fetcard.verification import codes
from fetcard.verification.card import read_card
from fetcard.verification.judge import Subject, judge
from fetcard.verification.limits import Limits
from fetcard.verification.ngspice.bench import Job, simulate
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.results import Verification, with_failures, with_faults


def verify_family(
    ngspice: Ngspice | None,
    folder: Path,
    family: Family,
    measured: Sequence[Sequence[Measurement]] | None,
    plane: Plane,
    limits: Limits,
    advance: Callable[[int], None] = lambda done: None,
) -> Verification:
    """One result for each member and point, named ``member/point``. With no ngspice, the closed form predicts it.

    ``measured`` holds, for each point, each member's measurement.
    """
    card, results = read_card(folder / family_path(family)) if ngspice else None, []
    for subckt in (p.subckt for p in family.points if card and p.subckt not in card.subcircuits):
        raise at(folder / family_path(family), None, f"it must define `.subckt {subckt} g d s`.")
    for k, member in enumerate(family.members):
        model, size = (
            family.at(member.size.fingers, member.size.width),
            f"fingers={member.size.fingers} width={member.size.width:.11e}",
        )
        jobs = [
            Job(p.subckt, ("1", "2", "ground"), np.array(f), None, size)
            for p, f in zip(model.points, member.grids, strict=True)
        ]
        if ngspice and card:
            found, warnings = simulate(ngspice, card, jobs, advance)
        else:
            found, warnings = (
                [response(model, p, j.f, plane) for p, j in zip(model.points, jobs, strict=True)],
                [[] for _ in jobs],
            )
        pins = circuit_of(model).pins
        for row, (point, job, s, own) in enumerate(zip(model.points, jobs, found, warnings, strict=True)):
            # The card's text holds expressions, so its poles are those of the parts that it must equal.
            poles = right_half_poles(card_parts(model, point, plane), pins[:2], pins[2:], job.f[-1])
            name, one = f"{member.name}/{point.id}", measured[row][k] if measured else None
            result = judge(Subject(name, point.role, job.f, s, one, model, point, plane, point.subckt, poles), limits)
            warned = [Diagnostic(codes.SIMULATOR_WARNING, [name], f"ngspice warns: {text}") for text in own[:1]]
            results.append(replace(with_failures(result, warned), passing_band=None))
    doubts = [
        Diagnostic(
            codes.INTERPOLATION_ERROR,
            [],
            f"left out of the fit, {m.name} is up to {m.left_out_worst:.1f}% off, which is above the limit",
        )
        for m in family.members
        if m.left_out_worst > limits.whole_band.min()
    ]
    version = ngspice.version if ngspice else None
    return with_faults(
        Verification(results, str(limits), version, notices=sentences(doubts), diagnostics=doubts), family.diagnostics
    )

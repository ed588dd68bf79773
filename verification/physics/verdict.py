"""Runs every check of physics on a nonlinear card, and adds the outcome to its verification."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError, SimulatorError
from fetcard.core.progress import watcher
from fetcard.verification import codes
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.process import Ngspice
from fetcard.verification.physics.bench import Bench, NoSolutionError
from fetcard.verification.physics.checks import PHYSICS_CHECKS, Trial
from fetcard.verification.physics.region import Region
from fetcard.verification.results import Verification, with_notices

#: With no measured Vds above this, in volts, nothing says in which region the card is meant to work.
_LEAST_VDS = 0.05
#: Measurements whose Vgs span this share of the gate's swing show that a card is meant for all of it. A polynomial
#: model of one bias is not.
_SWEPT_SHARE = 0.25


def with_physics(
    verification: Verification, card: Card, jobs: Sequence[Job], ours: bool, for_all_biases: bool = True
) -> Verification:
    """The verification with ``physics``, and a failure for each check that the card misses.

    Args:
        jobs: One instance at its measured biases.
        ours: Whether fetcard wrote the card. Then a check that cannot be run fails it, and otherwise gives a notice.
        for_all_biases: Whether the card is known to be meant for more than its measured biases. If it is not, and
            those are only a part of its swing, what it does far from them gives notices.
    """
    watcher().stage("physics in ngspice")
    physics: dict[str, Any] = {"passed": True, "vgs": None, "vds": None, "checks": {}}
    failures, cause = [], "its text has parts that fetcard cannot linearise"
    try:
        with Ngspice() as ngspice:  # Its own, since a card that hangs or crashes it has still been compared.
            trial = _trial(ngspice, card, jobs)
            sign, region = trial.bench.polarity, trial.region
            physics |= {"vgs": sorted(sign * v for v in region.vgs), "vds": sorted([0.0, sign * region.top_vds])}
            span = np.ptp([job.bias[0] for job in jobs if job.bias])
            binding = for_all_biases or span >= _SWEPT_SHARE * region.swing
            for check in PHYSICS_CHECKS:
                if (worst := check.worst(trial)) is None:
                    continue
                passed = worst.figure <= check.limit
                physics["checks"][check.code] = {"passed": passed, "limit": check.limit, **worst._asdict()}
                if not passed:
                    failures.append(_failure(check.code, check.failure.format(**worst._asdict()), binding))
    except (InputError, SimulatorError) as error:
        cause = str(error).rstrip(".")
    if unchecked := [check.code for check in PHYSICS_CHECKS if check.code not in physics["checks"]]:
        text = f"it was not checked for {', '.join(unchecked)}: {cause}"
        failures.append(Diagnostic(codes.PHYSICS_UNPROVED if ours else codes.PHYSICS_UNCHECKED, [], text))
    physics["passed"] = all(failure.code == codes.PHYSICS_UNCHECKED for failure in failures)
    return with_notices(replace(verification, physics=physics), failures)


def _failure(code: str, text: str, binding: bool) -> Diagnostic:
    if binding:
        return Diagnostic(code, [], text)
    return Diagnostic(
        codes.UNPHYSICAL_ELSEWHERE, [], f"do not use the card far from the measured bias: {text} ({code})"
    )


def _trial(ngspice: Ngspice, card: Card, jobs: Sequence[Job]) -> Trial:
    vgs, vds = np.array([job.bias for job in jobs], float).T
    if np.abs(vds).max() < _LEAST_VDS:
        raise NoSolutionError("no measurement has a drain voltage")
    polarity = 1 if vds[np.abs(vds).argmax()] > 0 else -1
    band = np.array([min(job.f[0] for job in jobs), max(job.f[-1] for job in jobs)])
    bench = Bench(ngspice, card, replace(jobs[0], f=band), polarity)
    region = Region.of(bench, polarity * vgs, polarity * vds)
    if not region.amperes > 0:
        raise NoSolutionError("it draws no drain current")
    return Trial(bench, region)

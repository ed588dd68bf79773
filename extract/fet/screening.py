"""The first stages, seed and select and then the joint fit, repeated without any point that proves inconsistent."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError
from fetcard.core.parallel import in_background
from fetcard.core.progress import watcher
from fetcard.extract import methods
from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet import consistency
from fetcard.extract.fet.first_fit import first_fits
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.joint_fit import carried_to, joint_fit
from fetcard.extract.fet.search_space import SearchSpace, search_space
from fetcard.extract.fet.seed import seeded
from fetcard.extract.fet.select import Selection, select
from fetcard.extract.methods import direct
from fetcard.extract.methods.base import Estimate, Method
from fetcard.extract.request import Request
from fetcard.extract.solver.weights import FitPoint

_CONTESTED = "The points disagree, so no richer circuit was tried."

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Seed:
    """A published method's answer, why that method was taken, and the data that it worked on."""

    method: Method
    estimate: Estimate
    reason: str
    cold: ColdFetData

    @property
    def starts(self) -> list[dict[str, float]]:
        """The extrinsics to fit from. With an open channel the method is seldom far off, so fewer guesses do."""
        guesses = direct.guesses(self.cold)
        if self.method is direct.METHOD:
            return guesses
        return [self.estimate.extrinsic, *guesses[: 1 if self.cold.conducting else 3]]


@dataclass(frozen=True)
class Screened:
    """The points that agree, and all that was found from them alone.

    Attributes:
        candidates: Each selected circuit, with every point fitted inside it. There are two if no search
            could move the pads and both sides fit about as well.
        diagnostics: The points that disagree.
        contested: Where too few points disagree to tell which is at fault, the fit for each case.
    """

    points: list[FitPoint]
    seed: Seed
    candidates: list[tuple[Selection, Fit]]
    diagnostics: list[Diagnostic]
    contested: list[Fit] = field(default_factory=list)


def seed_of(points: Sequence[FitPoint], request: Request) -> Seed:
    """The answer of the method that was asked for, or that suits the data."""
    cold = ColdFetData.of(points, request.fixed)
    method, why = methods.choose(request.method, cold)
    try:
        estimate = methods.run(method, cold)
    except InputError as error:
        if request.method != "auto" or method is direct.METHOD:
            raise
        method, estimate, why = direct.METHOD, methods.run(direct.METHOD, cold), f"On these data {error}"
    log.info("method %s: %s", method.name, why)
    log.debug("its extrinsics: %s", ", ".join(f"{name} {x:.4g}" for name, x in estimate.extrinsic.items()))
    return Seed(method, estimate, why, cold)


def seed_and_select(points: Sequence[FitPoint], request: Request, jointly: bool = False) -> Screened:
    """Seed the fit and select its circuit. It starts again without any point that proves inconsistent.

    With ``jointly`` the candidates are joint fits. A spare core begins them while the points are being tested.
    """
    diagnostics = consistency.lifted_at_sight(points)
    while True:
        points = without(points, diagnostics)
        watcher().stage("seed")
        try:
            seed = seed_of(points, request)
        except InputError as error:
            raise after(diagnostics, error) from None
        space = search_space(request, seed.method, seed.estimate)
        fits = first_fits(points, seed.cold, space.topologies, seed.starts)
        if not (found := _spoiled(fits[0], len(points), request)):
            watcher().stage("select")
            # Among a few points that disagree, a richer circuit would only hide it.
            disagreement, contested = consistency.disagreement_among_few(fits[0])
            selections = [Selection(fits[0], _CONTESTED)] if disagreement else _selections(fits, seed, space)
            starts = [carried_to(points, one.fit) for one in selections]
            fit_jointly = partial(_joint_fits, points, starts, seed)
            with in_background(fit_jointly) if jointly else nullcontext(starts.copy) as await_fits:
                if not (found := consistency.inconsistent_points(starts[0], selections[0].fit, any_cause=True)):
                    if not disagreement:
                        disagreement, contested = consistency.disagreement_among_few(starts[0])
                    if jointly:
                        watcher().stage("joint fit")
                    fits = [_with_measurements_of(points, fit) for fit in await_fits()]
                    candidates = list(zip(selections, fits, strict=True))
                    return Screened(points, seed, candidates, diagnostics + disagreement, contested)
        diagnostics += found


def _joint_fits(points: Sequence[FitPoint], starts: Sequence[Fit], seed: Seed) -> list[Fit]:
    return [joint_fit(points, start, seed.cold) for start in starts]


def _with_measurements_of(points: Sequence[FitPoint], copy: Fit) -> Fit:
    """A copy of a fit of these points, with the original measurements: other fits know a point by their identity."""
    pairs = zip(copy.points, points, strict=True)
    return replace(copy, points=[replace(point, measurement=original.measurement) for point, original in pairs])


def without(points: Sequence[FitPoint], diagnostics: Sequence[Diagnostic]) -> list[FitPoint]:
    """The points that these diagnostics do not name."""
    named = {name for diagnostic in diagnostics for name in diagnostic.points}
    return [point for point in points if point.measurement.id not in named]


def after(diagnostics: Sequence[Diagnostic], error: InputError) -> InputError:
    """An error that may come from leaving points out, with the reason for that."""
    return InputError(" ".join([*(f"{diagnostic.text}." for diagnostic in diagnostics), str(error)]))


def _spoiled(first: Fit, count: int, request: Request) -> list[Diagnostic]:
    """The faulty probes in the first fit, before the selection can bend a circuit to suit them."""
    if count >= consistency.FEWEST_FOR_MAJORITY:
        return consistency.inconsistent_points(first, first, any_cause=False)

    def first_fit(points: Sequence[FitPoint]) -> Fit:
        seed = seed_of(points, replace(request, method="auto"))
        return first_fits(points, seed.cold, [first.topology], seed.starts)[0]

    return consistency.lifted_among_few(first, first_fit)


def _selections(fits: Sequence[Fit], seed: Seed, space: SearchSpace) -> list[Selection]:
    if not space.candidates:
        return [Selection(fit) for fit in fits]
    method_fits = []
    if own := seed.method.features & set(space.candidates):
        topology = replace(space.topologies[0], features=space.topologies[0].features | own)
        for one in (seeded(fits[0].points, topology, start, fits[0].omega) for start in seed.starts):
            method_fits.append(replace(fits[0], topology=topology, shared=fits[0].shared | one.shared, local=one.local))
    candidates = [
        name for name in space.candidates if name != "asymmetric" or seed.cold.pinched or seed.cold.open_channel
    ]
    return [select(fits[0], seed.cold, candidates, space.sides, method_fits)]

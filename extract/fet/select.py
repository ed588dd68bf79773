"""Chooses the simplest circuit that the data support."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet.fit import Fit
from fetcard.extract.fet.reweighting import robustly_solved
from fetcard.extract.fet.seed import feature_seeds
from fetcard.extract.solver.effort import CONVERGED, ROUGH, SCREENING
from fetcard.extract.solver.weights import Residual
from fetcard.model.blocks.base import PadSide
from fetcard.model.devices.fet import FET

#: A feature must remove this share of the systematic cost, as well as its BIC penalty.
LEAST_GAIN = 0.07
#: With an rms error below this on every trace, nothing is left to explain.
EXACT = 2e-6
#: A trial that has not converged but is below this share of the cost may be on its way to the true circuit.
STILL_FALLING = 0.7
#: Gains shrink as the circuit grows, so a candidate whose last gain was under this share of its penalty is not retried.
WORTH_RETRYING = 0.5
#: A circuit within this ratio of the chosen one's cost fits about as well, and enters the sigmas.
ABOUT_AS_GOOD = 1.25
#: The candidate that is no feature: moving the pads to the other side of the leads.
MOVE_PADS = "pads"
_OTHER_SIDE: dict[PadSide, PadSide] = {"inside": "outside", "outside": "inside"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    """The fit of the subset, why its circuit was chosen, and other circuits that fit about as well."""

    fit: Fit
    reason: str = "It was asked for."
    alternatives: list[Fit] = field(default_factory=list)


def select(fit: Fit, cold: ColdFetData, candidates: Sequence[str], method_fits: Sequence[Fit] = ()) -> Selection:
    """Stepwise selection among features and ``MOVE_PADS``.

    ``method_fits`` are starts of the published method's own circuit, which single steps can miss.
    """
    search = _Search(fit, cold, candidates)
    search.try_whole_circuit(method_fits)
    while search.fit.cost > EXACT**2 * len(fit.points) and len(search.steps) < 2 * len(candidates) and search.forward():
        pass
    search.backward()
    close = [other for other in search.alternatives.values() if other.cost < ABOUT_AS_GOOD * search.fit.cost]
    if not search.steps:
        return Selection(search.fit, "No richer circuit fitted enough better to justify its elements.", close)
    reason = f"From the simplest circuit, {'; '.join(search.steps)}. No other feature justified its elements."
    return Selection(search.fit, reason, close)


class _Search:
    """The state of a stepwise selection. ``scores`` holds each candidate's last gain over its penalty."""

    def __init__(self, fit: Fit, cold: ColdFetData, candidates: Sequence[str]) -> None:
        self.fit, self.cold, self.candidates = fit, cold, candidates
        self.scores: dict[str, float] = {}
        self.alternatives: dict[str, Fit] = {}
        self.steps: list[str] = []
        self.added: list[list[str]] = []
        self.cost_when_scored = np.inf

    def _accept(self, trial: Fit, words: str) -> None:
        self.steps.append(f"{words} cut the cost by {1 - trial.cost / self.fit.cost:.0%}")
        log.info("%s", self.steps[-1])
        if features := sorted(trial.topology.features - self.fit.topology.features):
            self.added.append(features)
        self.fit = robustly_solved(trial, self.cold)

    def try_whole_circuit(self, starts: Sequence[Fit]) -> None:
        """Take several features at once, but only if they halve the cost."""
        fit = self.fit
        trials = (start.with_intrinsics_solved(ROUGH).solved(CONVERGED) for start in starts)
        trial = min(trials, key=lambda one: one.cost, default=fit)
        if fit.cost - trial.cost > max(fit.cost / 2, penalty(fit, trial, fit.residual())):
            self._accept(
                trial, f"the method's own {' and '.join(sorted(trial.topology.features - fit.topology.features))}"
            )

    def forward(self) -> bool:
        """Forward selection: take the candidate with the largest cost reduction over its penalty, if one exceeds it."""
        fit, residual = self.fit, self.fit.residual()
        if 2 * fit.cost < self.cost_when_scored:  # So much has changed that earlier trials say little.
            self.scores, self.cost_when_scored = dict.fromkeys(self.candidates, np.inf), fit.cost
        best: tuple[float, str, Fit] | None = None
        for name in sorted(self.scores, key=lambda name: -self.scores[name]):
            if name in fit.topology.features or (name == MOVE_PADS and _required_side(fit.topology.features)):
                continue
            if self.scores[name] < max(best[0] if best else 0.0, WORTH_RETRYING):
                break
            self.alternatives[name] = trial = self._trial(name)
            self.scores[name] = (fit.cost - trial.cost) / penalty(fit, trial, residual)
            log.debug("trial of %s: cost %.3g, %.2f times its penalty", name, trial.cost, self.scores[name])
            if self.scores[name] > (best[0] if best else 1.0) and _no_less_stable(trial, fit):
                best = self.scores[name], name, trial
        if best:
            _, name, trial = best
            self.scores[name], self.alternatives[name] = 0.0, fit
            self._accept(trial, _in_words(name, trial))
        return best is not None

    def backward(self) -> None:
        """Backward elimination: drop a feature if later ones have left it under half of its penalty."""
        # A feature that was added last, and alone, is known to be needed.
        earlier = self.added[:-1] if self.added and len(self.added[-1]) == 1 else self.added
        for name in (name for step in earlier for name in step):
            trial = self._trial(name)
            if 2 * (trial.cost - self.fit.cost) < penalty(trial, self.fit, self.fit.residual()):
                self.alternatives[name], self.fit = self.fit, trial
                self.steps.append(f"{name} was then no longer needed")
                log.info("%s", self.steps[-1])

    def _trial(self, name: str) -> Fit:
        starts = list(_toggled(self.fit, name, MOVE_PADS in self.candidates))
        if len(starts) > 1:
            starts = [min((start.solved(ROUGH) for start in starts), key=lambda start: start.cost)]
        trial = starts[0].solved(SCREENING)
        return trial.solved(CONVERGED) if not trial.converged and trial.cost < STILL_FALLING * self.fit.cost else trial


def _required_side(features: frozenset[str]) -> PadSide | None:
    return next((side for name in features if (side := FET.features[name].pads)), None)


def _toggled(fit: Fit, name: str, free_pads: bool) -> Iterator[Fit]:
    """The starts of a fit with one feature added or taken away, or with its pads moved."""
    old = fit.topology
    if name == MOVE_PADS:
        yield replace(fit, topology=replace(old, pads=_OTHER_SIDE[old.pads]))
        return
    feature, adding = FET.features[name], name not in old.features
    if convert := feature.convert:
        shared, *local = (values | convert(values, adding, old.pads) for values in (fit.shared, *fit.local))
        fit = replace(fit, shared=shared, local=local)
    fit = replace(fit, topology=replace(old, features=old.features ^ {name}, pads=feature.pads or old.pads))
    if not adding and feature.pads and free_pads and not _required_side(fit.topology.features):
        yield from _toggled(fit, MOVE_PADS, free_pads)
    for seeds in feature_seeds(frozenset({name}), fit.omega) if adding else [{}]:
        yield replace(fit, shared=fit.shared | seeds)


def _size(fit: Fit) -> int:
    """The number of free parameters."""
    problem = fit.problem()[0]
    own = {p.name for p in problem.local}
    return len(problem.shared) + sum(len(own & set(t.group.elements.values())) for t in problem.targets)


def penalty(simpler: Fit, richer: Fit, residual: Residual) -> float:
    """What the richer circuit must gain: a share of the systematic cost, and the Bayesian information criterion.

    A change that adds no parameter needs half that share, and a feature that is expected a third.
    """
    added = max(_size(richer) - _size(simpler), 0)
    share, variance = LEAST_GAIN if added else LEAST_GAIN / 2, residual.cost.sum() / residual.count.sum()
    if any(FET.features[name].expected for name in richer.topology.features - simpler.topology.features):
        share, variance = share / 3, residual.noise_variance
    bic = (added + 1) * np.log(residual.count.sum()) * variance
    return float(share * residual.systematic.sum() + bic + EXACT**2 * len(simpler.points))


def _no_less_stable(trial: Fit, fit: Fit) -> bool:
    unstable = trial.unstable_rows()
    return not unstable or len(unstable) <= len(fit.unstable_rows())


def _in_words(name: str, fit: Fit) -> str:
    if name == MOVE_PADS:
        return f"moving the pads {fit.topology.pads} the leads"
    return f"{name} ({', '.join(FET.features[name].elements)})"

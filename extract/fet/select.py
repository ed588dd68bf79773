"""Chooses the simplest circuit that the data support, on a few biases and frequencies that stand for all."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fetcard.extract.cold import Evidence
from fetcard.extract.fet.bias_plane import places, spread_out
from fetcard.extract.fet.fit import Circuit, Fit
from fetcard.extract.fet.priors import anchors
from fetcard.extract.solver.weights import Residual, Sample
from fetcard.model.fet_topology import FEATURES

PANEL_HOT, PANEL_WORST, PANEL_COLD, PANEL_FREQUENCIES = 11, 4, 2, 34
#: A feature must remove this share of the systematic cost, and more than noise could explain.
LEAST_GAIN = 0.07
#: With an rms error below this on every trace, nothing is left to explain.
EXACT = 2e-6
_PADS = "pads"
#: Starting time constants, times ω at the top of the band.
_TIMES = {"gs_rc": (4, 25), "gd_rc": (2.5, 15), "ds_rc": (4, 25), "slow_drain": (12, 90)}


@dataclass(frozen=True)
class Choice:
    """The fit of the panel, why its circuit was chosen, and other circuits that fit about as well."""

    fit: Fit
    rows: list[int]
    reason: str
    rivals: list[Fit]


def first_fit(
    samples: Sequence[Sample],
    evidence: Evidence,
    circuits: Sequence[Circuit],
    starts: Sequence[Mapping[str, float]],
) -> tuple[list[Fit], list[int]]:
    """The best fit of a panel of samples, then any close one of the other circuit; and which samples those are."""
    hot = [k for k, sample in enumerate(samples) if sample.point.role == "hot"]
    cold = {
        t.sample for group in (evidence.pinched, evidence.open_channel, evidence.forward) for t in group[:PANEL_COLD]
    }
    rows = [hot[k] for k in spread_out(places([samples[k] for k in hot]), PANEL_HOT)]
    rows += [k for k, sample in enumerate(samples) if sample in cold]
    thin = [sample.thinned(PANEL_FREQUENCIES) for sample in samples]
    fits = [
        _with_times(Fit.start([thin[k] for k in rows], circuit, start, evidence.omega), circuit.features, 0)
        .solved(3e-2, 5, hold_shared=True)
        .solved(1e-2, 10)
        for circuit in circuits
        for start in starts
    ]
    fits.sort(key=lambda fit: fit.cost)
    leaders = {fit.circuit.pads_outside: fit for fit in reversed(fits)}.values()
    finalists = [fit for k, fit in enumerate(fits) if k < 2 or any(fit is leader for leader in leaders)]
    fits = sorted((fit.solved(1e-3, 40) for fit in finalists), key=lambda fit: fit.cost)
    # Anchors and weights can reverse the order, so the best with the pads on the other side stays in the race.
    others = [fit for fit in fits if fit.circuit != fits[0].circuit and fit.cost < 1.6 * fits[0].cost][:1]
    worst = _fitted_worst(fits[0], [thin[k] for k in hot if k not in rows])
    settled = []
    for fit in (fits[0], *others):
        more = Fit.start(worst, fit.circuit, fit.shared, fit.omega)
        more = more.solved(3e-2, 5, hold_shared=True) if worst else more
        settled.append(settle(replace(fit, samples=[*fit.samples, *worst], local=[*fit.local, *more.local]), evidence))
    return sorted(settled, key=lambda fit: fit.errors().mean()), rows + [thin.index(sample) for sample in worst]


def _fitted_worst(fit: Fit, samples: Sequence[Sample]) -> list[Sample]:
    """The samples that this circuit fits worst. They may need a feature that the rest do not."""
    if not samples:
        return []
    errors = Fit.start(samples, fit.circuit, fit.shared, fit.omega).solved(3e-2, 5, hold_shared=True).errors()
    return [samples[k] for k in np.argsort(-errors.max(axis=(1, 2)))[:PANEL_WORST]]


def settle(fit: Fit, evidence: Evidence, tolerance: float = 1e-3, mean_error: bool = False) -> Fit:
    """Renew weights and anchors, and fit again, for as long as that changes the picture."""
    for _ in range(6):
        fit = fit.reweighed(mean_error)
        before = Residual.of(*fit.problem())
        fit = replace(fit, anchors=anchors(evidence, fit.extrinsic), systematic=float(before.systematic.sum()))
        fit = fit.solved(tolerance, 40, near=True)
        after = Residual.of(*fit.problem())
        steady = after.cost.sum() > 0.5 * before.cost.sum() and after.systematic.sum() >= 0.5 * fit.systematic
        if steady or fit.cost < EXACT**2 * 1e-6:
            break
    return fit


def _with_times(fit: Fit, features: frozenset[str], which: int) -> Fit:
    times = {FEATURES[name][-1]: starts[which] / fit.omega for name, starts in _TIMES.items() if name in features}
    return replace(fit, shared=fit.shared | times)


def _starts(fit: Fit, move: str, free_pads: bool) -> Iterator[Fit]:
    """The fit with one feature added or taken away, or with its pads moved; from one start or two."""
    circuit, shared, local = fit.circuit, dict(fit.shared), list(fit.local)
    if move == _PADS:
        yield replace(fit, circuit=replace(circuit, pads_outside=not circuit.pads_outside))
        return
    adding = move not in circuit.features
    if move == "transcapacitance":
        local = [
            v | ({"Xds": v["gm"] * v["tau"]} if adding else {"tau": v["Xds"] / (v["gm"] or 1)}) if "gm" in v else v
            for v in local
        ]
    elif move == "inner":
        for pad, inner in (("Cpg", "Cig"), ("Cpd", "Cid")):
            total = shared.get(pad, 0.0) + shared.get(inner, 0.0)
            shared[inner] = total * (0.0 if not adding else 0.3 if circuit.pads_outside else 0.7)
            shared[pad] = total - shared[inner]
    outside = circuit.pads_outside or move == "inner"
    circuit = replace(circuit, features=circuit.features ^ {move}, pads_outside=outside)
    moved = replace(fit, circuit=circuit, shared=shared, local=local)
    if move == "inner" and not adding and free_pads:  # The one capacitance that is left may be the inner one.
        yield replace(moved, circuit=replace(circuit, pads_outside=False))
    for which in (0, 1) if adding and move in _TIMES else (0,):
        yield _with_times(moved, frozenset({move}), which)


def _trial(fit: Fit, move: str, free_pads: bool) -> Fit:
    starts = list(_starts(fit, move, free_pads))
    if len(starts) > 1:
        starts = [min((start.solved(1e-2, 3) for start in starts), key=lambda start: start.cost)]
    trial = starts[0].solved(4e-3, 10)
    # A trial that is still falling fast may be on its way to the true circuit.
    return trial.solved(2e-3, 40) if not trial.converged and trial.cost < 0.7 * fit.cost else trial


def _size(fit: Fit) -> int:
    problem = fit.problem()[0]
    own = {p.name for p in problem.local}
    return len(problem.shared) + sum(len(own & set(t.group.elements.values())) for t in problem.targets)


def _price(simpler: Fit, richer: Fit, residual: Residual) -> float:
    """What the richer circuit must gain: a share of the systematic cost, and Schwarz's criterion."""
    added = max(_size(richer) - _size(simpler), 0)
    share, variance = LEAST_GAIN if added else LEAST_GAIN / 2, residual.cost.sum() / residual.count.sum()
    if "extended" in richer.circuit.features - simpler.circuit.features:
        # Gate leakage hardly moves S, but it is always there, and it sets K and U at low frequency.
        share, variance = share / 3, residual.noise_variance
    chance = (added + 1) * np.log(residual.count.sum()) * variance
    return float(share * residual.systematic.sum() + chance + EXACT**2 * len(simpler.samples))


def search(
    fit: Fit,
    rows: list[int],
    evidence: Evidence,
    moves: Sequence[str],
    free_pads: bool,
    suggested: Sequence[Fit] = (),
) -> Choice:
    """Take the move that pays best until none pays; then drop what later moves have made needless.

    ``suggested`` are starts of the method's own circuit, which single moves can miss. It is taken
    only if it halves the cost.
    """
    moves, steps = [*moves, *([_PADS] if free_pads and moves else [])], list[str]()
    hopes: dict[str, float] = {}
    rivals: dict[str, Fit] = {}
    surveyed, taken = np.inf, list[str]()
    trial = min(
        (start.solved(3e-2, 5, hold_shared=True).solved(2e-3, 30) for start in suggested),
        key=lambda one: one.cost,
        default=fit,
    )
    if fit.cost - trial.cost > max(fit.cost / 2, _price(fit, trial, Residual.of(*fit.problem()))):
        taken = [*sorted(trial.circuit.features - fit.circuit.features), ""]
        steps.append(f"the method's own {' and '.join(taken[:-1])} cut the cost by {1 - trial.cost / fit.cost:.0%}")
        fit = settle(trial, evidence, 2e-3)
    while fit.cost > EXACT**2 * len(fit.samples) and len(steps) < 2 * len(FEATURES):
        residual = Residual.of(*fit.problem())
        if fit.cost < 0.5 * surveyed:  # So much has changed that earlier trials say little.
            hopes, surveyed = dict.fromkeys(moves, np.inf), fit.cost
        best: tuple[float, str, Fit] | None = None
        for move in sorted(hopes, key=lambda name: -hopes[name]):
            if move in taken or (move == _PADS and "inner" in fit.circuit.features):
                continue
            if hopes[move] < max(best[0] if best else 0.0, 0.5):
                break  # Gains shrink as the circuit grows, so the rest cannot win.
            rivals[move] = trial = _trial(fit, move, free_pads)
            hopes[move] = (fit.cost - trial.cost) / _price(fit, trial, residual)
            if hopes[move] > (best[0] if best else 1.0) and _no_less_stable(trial, fit):
                best = hopes[move], move, trial
        if best is None:
            break
        _, move, trial = best
        steps.append(f"{_in_words(move, trial)} cut the cost by {1 - trial.cost / fit.cost:.0%}")
        hopes[move], taken = 0.0, taken + ([] if move == _PADS else [move])
        rivals[move] = fit
        fit = settle(trial, evidence, 2e-3)
    for move in filter(None, taken[:-1]):  # The last move is known to be needed.
        trial, residual = _trial(fit, move, free_pads), Residual.of(*fit.problem())
        if trial.cost - fit.cost < 0.5 * _price(trial, fit, residual):
            rivals[move], fit = fit, trial
            steps.append(f"{move} was then no longer needed")
    close = [rival for rival in rivals.values() if rival.cost < 1.25 * fit.cost]
    reason = f"From the simplest circuit, {'; '.join(steps)}. Nothing else paid its way." if steps else ""
    return Choice(fit, rows, reason or "No richer circuit fitted enough better to pay for its elements.", close)


def _no_less_stable(trial: Fit, fit: Fit) -> bool:
    unstable = trial.unstable_rows()
    return not unstable or len(unstable) <= len(fit.unstable_rows())


def _in_words(move: str, fit: Fit) -> str:
    if move == _PADS:
        return f"moving the pads {'outside' if fit.circuit.pads_outside else 'inside'} the leads"
    return f"{move} ({', '.join(FEATURES[move])})"

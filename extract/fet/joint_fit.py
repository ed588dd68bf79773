"""The joint fit of all biases, and the last touches to each card with the extrinsics held."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fetcard.extract.cold import Evidence
from fetcard.extract.fet.bias_plane import nearest, places
from fetcard.extract.fet.fit import Fit, Values, forward_card_seed, seed
from fetcard.extract.fet.select import PANEL_FREQUENCIES, Choice, settle
from fetcard.extract.solver.covariance import INDEPENDENT_VALUES
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Prior, Problem, State
from fetcard.extract.solver.weights import Residual, Sample, luo_errors
from fetcard.model.arrays import Floats
from fetcard.model.bias import COLD_ROLES
from fetcard.model.fet_topology import TIME_CONSTANTS
from fetcard.model.twoport import USUAL_LIMIT, luo_error

#: A card with a Luo error above this, in percent, gets more effort.
STRUGGLING = 0.87 * USUAL_LIMIT
#: These shape the S-parameters at every bias, so they need no help from their neighbours.
_ALWAYS_SEEN = ("Cgs", "Cgd", "gm", "gds", "Ggs", "Ggd")


def joint_fit(samples: Sequence[Sample], choice: Choice, evidence: Evidence) -> Fit:
    """Carry the panel's circuit to every bias, then fit them all together."""
    panel = choice.fit
    thin = replace(panel, samples=[sample.thinned(PANEL_FREQUENCIES) for sample in samples])
    fit = replace(thin, local=[seed(sample, panel.circuit, panel.shared) for sample in thin.samples])
    fit = fit.with_rows(choice.rows, panel.local).solved(2e-2, 8, hold_shared=True)
    fit = _from_neighbours(fit, [k for k in fit.rows("hot") if k not in choice.rows], choice.rows)
    fit = replace(fit, samples=samples)
    for _ in range(5):  # Until the weights, which follow the residuals, no longer move the extrinsics.
        before, fit = (
            fit.extrinsic,
            settle(fit, evidence, 1e-3 if fit.systematic > 1e-7 else 1e-7, mean_error=True),
        )
        if all(abs(x - before[name]) <= 5e-3 * abs(x) for name, x in fit.extrinsic.items()):
            break
    return fit


def worst_errors(fit: Fit) -> Floats:
    """The largest of each sample's four Luo errors, without its outliers."""
    worst: Floats = fit.errors().max(axis=(1, 2))
    return worst


def _from_neighbours(fit: Fit, rows: Sequence[int], donors: Sequence[int]) -> Fit:
    """Give the worse half of these hot samples a second start: the values of the nearest donor."""
    hot = fit.rows("hot")
    donors = [k for k in donors if fit.samples[k].point.role == "hot"]
    if not rows or not donors:
        return fit
    errors = worst_errors(fit)
    usual = np.median(errors[hot])
    rows = [k for k in rows if errors[k] >= usual]
    where = dict(zip(hot, places([fit.samples[k] for k in hot]), strict=True))
    near = nearest(np.array([where[k] for k in rows]).reshape(-1, 2), np.array([where[k] for k in donors]), 1)[:, 0]
    return _try_starts(fit, rows, [fit.local[donors[k]] for k in near], errors)


def _try_starts(fit: Fit, rows: Sequence[int], starts: Sequence[Values], errors: Floats) -> Fit:
    """Refit some samples from other values, and keep what comes out clearly better."""
    if not rows:
        return fit
    again = replace(fit.only(rows), local=starts).solved(1e-2, 12, hold_shared=True)
    better = np.flatnonzero(worst_errors(again) < 0.95 * errors[list(rows)]).tolist()
    return fit.with_rows([rows[k] for k in better], [again.local[k] for k in better])


def as_cards(fit: Fit) -> Fit:
    """Give forward-biased points the card's circuit, and refit the cold points with the extrinsics held."""
    fixed, local = fit.circuit.fixed, list(fit.local)
    for k in fit.rows("forward"):
        local[k] = forward_card_seed(local[k] | dict(fixed))
    cold = fit.rows(*COLD_ROLES)
    for k in cold:
        local[k] = local[k] | {
            "Cgd": local[k].get("Cgs", 0.0),
            "Rgd": local[k].get("Ri", 0.0),
            "Ggd": local[k].get("Ggs", 0.0),
        }
    free = "asymmetric" in fit.circuit.features
    fit = replace(fit, circuit=replace(fit.circuit, cards=True, own_times=free), local=local)
    rows = refitted_as_cards(fit)
    if not rows:
        return fit
    return fit.with_rows(rows, _fully_trusted(fit.only(rows)).solved(1e-6, 60, hold_shared=True).local)


def refitted_as_cards(fit: Fit) -> list[int]:
    """The samples whose card has another circuit than they had in the joint fit."""
    return fit.rows(*COLD_ROLES) if "asymmetric" in fit.circuit.features else fit.rows("forward")


def _fully_trusted(fit: Fit) -> Fit:
    return replace(fit, samples=[replace(sample, trust=np.ones(sample.s.shape)) for sample in fit.samples])


def finish(fit: Fit) -> Fit:
    """Smooth what the data leave open, and work on the cards that fit worst."""
    fit = _smoothed(fit)
    errors = worst_errors(fit)
    rows = np.flatnonzero(errors > STRUGGLING).tolist()
    if not rows:
        return fit
    part = replace(fit.only(rows), circuit=replace(fit.circuit, own_times=True))
    part = replace(part, samples=[sample.thinned(4 * PANEL_FREQUENCIES) for sample in part.samples])
    part = _balanced(_fully_trusted(part))
    before, after = fit.only(rows).errors(), replace(part, samples=fit.only(rows).samples).errors()
    # Evening out the four errors raises their mean, which is worth it only for a card that it rescues.
    worst, cheap = after.max(axis=(1, 2)), after.mean(axis=(1, 2)) <= before.mean(axis=(1, 2))
    better = np.flatnonzero((worst < 0.97 * errors[rows]) & (cheap | (worst < USUAL_LIMIT))).tolist()
    return replace(fit.with_rows([rows[k] for k in better], [part.local[k] for k in better]), circuit=part.circuit)


def _balanced(fit: Fit) -> Fit:
    """Lower the worst of the four Luo errors, by which a card is judged, in small steps from the joint fit."""
    problem, start = fit.problem()
    count, n = start.local.shape
    sizes = np.abs(start.local) + problem.scale[:n]
    residual = Residual.of(problem, start)
    stiffness = 0.01 * residual.cost[:, None] / sizes**2
    problem = replace(problem, prior=Prior(np.zeros((0, len(start.shared))), np.zeros(0), start.local, stiffness))
    state, best, least, emphasis = start, start.local.copy(), np.full(count, np.inf), np.ones((count, 2, 2))
    for round_number in range(6):
        simulated = problem.simulate(state)
        errors = luo_errors(fit.samples, simulated)
        worst = errors.max(axis=(1, 2))
        best[worst < least], least = state.local[worst < least], np.minimum(worst, least)
        if round_number < 5:
            emphasis = emphasis * np.sqrt(errors / worst[:, None, None] + 0.02)
            emphasis /= np.sqrt(np.mean(emphasis**2, axis=(1, 2), keepdims=True))
            weights = []
            for sample, s, factor in zip(fit.samples, simulated, emphasis, strict=True):
                miss = luo_error(s, sample.s)
                weights.append(sample.weight * factor / (0.3 + miss / (miss.mean(axis=0) + 1e-9)) ** 0.5)
            state = solve(problem.reweighted(weights), state, 5e-3, 10, hold_shared=True).state
    return fit.at(problem, State(start.shared, best))


def _smoothed(fit: Fit) -> Fit:
    """Draw each hot element towards its neighbours in bias, as far as its own data cannot tell the difference."""
    hot = fit.rows("hot")
    if len(hot) < 6 or any(fit.samples[k].point.bias.voltages is None for k in hot):
        return fit
    part = replace(fit.only(hot), circuit=replace(fit.circuit, own_times=False))
    problem, state = part.problem()
    where, residual = places(part.samples), Residual.of(problem, state)
    around = nearest(where, where, 5)[:, 1:]
    variance = residual.noise_variance + residual.systematic / (4 * INDEPENDENT_VALUES)
    for _ in range(2):
        smoothing = replace(problem, prior=_towards_neighbours(problem, state, around, variance))
        state = solve(smoothing, state, 3e-3, 3, hold_shared=True).state
    return fit.with_rows(hot, part.at(problem, state).local)


def _towards_neighbours(problem: Problem, state: State, around: np.ndarray, variance: Floats) -> Prior:
    """A heavy-tailed prior: a value far from its neighbours is pulled gently, so that a real step survives."""
    centre = np.median(state.local[around], axis=1)
    away = state.local - centre
    usual = 2 * np.median(np.abs(away), axis=0) + 0.1 * np.abs(centre) + 0.02 * problem.scale[: len(problem.local)]
    weak = np.array([p.name not in (*_ALWAYS_SEEN, *TIME_CONSTANTS) for p in problem.local])
    stiffness = weak * variance[:, None] / (usual**2 + 0.25 * away**2)
    return Prior(np.zeros((0, len(state.shared))), np.zeros(0), centre, stiffness)

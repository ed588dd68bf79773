"""Starts for a package and for feed lines, which a fit cannot reach from a bare device.

Their delays wrap the phase, so the cost has many minima. Many starts are fitted side by side to one
bias, first on the lower half of the band, and the worse half of them is dropped after each round.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fetcard.extract.cold_fet import ColdFetData, Trace
from fetcard.extract.fet.fit import Fit, Values
from fetcard.extract.fet.proportions import DELAY, RESISTANCES, terminal, typical_ohms, usual_proportions
from fetcard.extract.fet.seed import feature_seeds
from fetcard.extract.fet.topology import Topology
from fetcard.extract.solver.covariance import sub_band
from fetcard.extract.solver.effort import SCREENING
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Prior
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.devices.fet import FET
from fetcard.model.twoport import Z0

#: For each round, the share of the band and the number of starts. Six times as many found nothing better.
ROUNDS = ((0.5, 24), (1.0, 12), (1.0, 6), (1.0, 3))
FREQUENCIES = 20
#: The ranges from which the starts are drawn. Of a port's phase lag: the line's share, and of the rest the leads'
#: (in decades). Of the leads: the bond wire's share, and the source's. Of its capacitance: the pad's and the case's.
LINE_SHARE, LEAD_DECADES, BOND_SHARE, SOURCE_SHARE = (0.0, 0.8), (-1.2, 0.0), (0.2, 0.8), (0.0, 0.15)
PAD_SHARE, CASE_SHARE = (0.0, 0.25), (0.0, 0.4)
#: Whatever is drawn, the core starts with this share of a port's capacitance; and a port has this lag, in radians.
LEAST_CORE_SHARE, LEAST_LAG = 0.1, 0.3
#: A start's priors weigh in proportion to its own cost, up to that of a 7% error: a far start must be free to move.
MOST_PRIOR_COST = 0.02

log = logging.getLogger(__name__)


def searched_access(fit: Fit, topology: Topology, cold: ColdFetData) -> tuple[FitPoint, Values]:
    """The point of a fit that has the most gain, and the values with which a topology fits it best."""
    best = max(fit.points, key=lambda point: point.rms[0, 1, 0])
    point, topology = best.decimated(FREQUENCIES), replace(topology, own=frozenset(topology.names))
    starts = list(_drawn(point, topology, cold.omega))
    for reach, count in ROUNDS:
        part = replace(point, robust_weight=np.ones(point.s.shape) * sub_band(point.f, 0.0, reach))
        starts = _ranked(Fit([part] * count, topology, {}, starts[:count], fit.omega), cold)
    return best, starts[0]


def _drawn(point: FitPoint, topology: Topology, omega: float) -> Iterator[Values]:
    """Starts that share each port's phase lag, and its capacitance, among the elements that could cause it."""
    seen, rng = terminal(Trace.of(point)), np.random.default_rng(0)
    ohms, has_lines, has_package = (
        typical_ohms(seen, omega),
        "lines" in topology.features,
        "package" in topology.features,
    )
    # A wave passes each port twice.
    lags = [max(-np.unwrap(np.angle(point.s[:, k, k]))[-1] / 2, LEAST_LAG) / (2 * np.pi * point.f[-1]) for k in (0, 1)]
    base = feature_seeds(topology.features, omega)[0] | {name: share * ohms for name, (share, _) in RESISTANCES.items()}
    base |= {"gm": seen.gm, "gds": seen.gds, "Cgd": seen.feedback_capacitance}
    base |= {"tau": DELAY[0] * ohms * seen.input_capacitance}
    ports = (("g", "Cgs", lags[0], seen.input_capacitance), ("d", "Cds", lags[1], seen.output_capacitance))
    for _ in range(ROUNDS[0][1]):
        values = dict(base)
        for side, core, lag, total in ports:
            line = lag * rng.uniform(*LINE_SHARE) * has_lines
            leads, bond = (
                Z0 * (lag - line) * 10 ** rng.uniform(*LEAD_DECADES),
                rng.uniform(*BOND_SHARE) if has_package else 1.0,
            )
            left = max(total - line / Z0, 2 * LEAST_CORE_SHARE * total)
            pad, case = left * rng.uniform(*PAD_SHARE), left * rng.uniform(*CASE_SHARE) * has_package
            values |= {f"Tf{side}": line, f"L{side}": bond * leads, f"Lk{side}": (1 - bond) * leads}
            values |= {f"Cp{side}": pad, f"Ck{side}": case}
            values[core] = max(left - pad - case - seen.feedback_capacitance, LEAST_CORE_SHARE * left)
        source = rng.uniform(*SOURCE_SHARE)
        yield values | {"Ls": source * values["Lg"], "Lks": source * values["Lkg"]}


def _ranked(fit: Fit, cold: ColdFetData) -> list[Values]:
    """Each start solved by itself, best first."""
    problem, iterate = fit.problem()
    names = [p.name for p in problem.local]
    centre, weights = iterate.local.copy(), np.zeros(len(names))
    for prior in usual_proportions(cold, symmetric=False):
        if (name := next(iter(prior.coefficients))) in names:
            centre[:, names.index(name)], weights[names.index(name)] = prior.value, prior.weight / prior.sigma**2
    priors = Prior.on_local(problem, centre, np.minimum(fit.costs(), MOST_PRIOR_COST)[:, None] * weights)
    iterate = solve(replace(problem, prior=priors), iterate, SCREENING, hold_shared=True).iterate
    fit = fit.at(problem, iterate)
    scores = fit.costs() * (1 + np.sum(weights * (iterate.local - centre) ** 2, axis=1))
    log.debug("%d starts of %s: best %.3g", len(scores), FET.topology_name(fit.topology.features), scores.min())
    return [fit.local[k] for k in np.argsort(scores, kind="stable")]

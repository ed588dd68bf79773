"""Finds a wafer that holds two populations, which one normal distribution cannot describe."""

import numpy as np

from fetcard.extract.population.components import CORNER_SIGMAS, Population
from fetcard.model.arrays import Floats, Indices

#: The log-likelihood by which two groups must beat one. Two equal groups of 15 reach it about five sigmas apart.
_EVIDENCE = 7.0
#: Later components move S too little for a split in them to matter.
_LEADING_COMPONENTS = 5


def second_population(population: Population) -> list[str]:
    """The smaller of two groups of devices that lie apart in fT or in a leading component. Empty if there is one."""
    scores = population.scores
    axes = [*scores.T[:_LEADING_COMPONENTS], scores @ population.corners()["fast"] / CORNER_SIGMAS]
    evidence, rows = max(map(_best_split, axes), key=lambda split: split[0])
    return [population.wafer.dies[k].name for k in sorted(rows)] if evidence > _EVIDENCE else []


def _best_split(x: Floats) -> tuple[float, Indices]:
    """The gain in log-likelihood of two normal groups of one variance over a single one, and the smaller group."""
    order, n = np.argsort(x), len(x)
    below = np.arange(1, n)
    between = np.cumsum(x[order] - x.mean())[:-1] ** 2 * n / (below * (n - below))
    within = np.maximum(1 - between / (n * x.var()), np.finfo(float).eps)
    gain = -n / 2 * np.log(within) + below * np.log(below / n) + (n - below) * np.log(1 - below / n)
    cut = int(np.argmax(gain)) + 1
    return float(gain[cut - 1]), min(order[:cut], order[cut:], key=len)

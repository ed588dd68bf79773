"""The noise of a wafer's typical corner, against that of its devices' own cards."""

import numpy as np

from fetcard.extract.population.components import Population
from fetcard.model.noise.card import card_noise
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.verification.card import Card
from fetcard.verification.ngspice.bench import Job
from fetcard.verification.ngspice.noise_bench import simulate_waves
from fetcard.verification.ngspice.process import Ngspice


def noise_error(ngspice: Ngspice, typical: Card, job: Job, population: Population, row: int) -> float:
    """The mean distance from the devices' mean in dB: of NFmin or of the 50 Ω noise figure, whichever is larger."""
    s = population.response(row, np.zeros(population.size))
    simulated = NoiseParameters.of_waves(s, simulate_waves(ngspice, typical, job))
    devices = [card_noise(die.model, die.cards[row], job.f) for die in population.wafer.dies]
    means = np.mean([(one.nfmin_db, one.figure_db()) for one in devices], axis=0)
    return float(np.abs(means - (simulated.nfmin_db, simulated.figure_db())).mean(axis=1).max())

"""The noise of a card: from ngspice for a netlist, and from its noise block for a table."""

from dataclasses import dataclass, replace

import numpy as np

from fetcard.core.errors import InputError
from fetcard.core.units import band_text
from fetcard.measure.deembed import resample
from fetcard.measure.measurement import Measurement
from fetcard.measure.noise_data import noise_data
from fetcard.model.arrays import Floats, TwoPort, in_band
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.verification.card import Card
from fetcard.verification.closed_form import ClosedForm
from fetcard.verification.ngspice.bench import Job, simulate
from fetcard.verification.ngspice.noise_bench import simulate_waves
from fetcard.verification.ngspice.process import Ngspice

#: With no noise data, so many even steps up to the top of the band. They show a wrong source, and draw a curve.
_STEPS = 8
#: In kelvin. A card that sends out less than this has no noise at all: it is the rounding of the bench.
_SILENT = 1e-6


@dataclass(frozen=True, eq=False)
class CardNoise:
    """S and the noise waves of a card, at the frequencies of the noise data if there are any.

    ``sourceless`` marks a netlist with none of the parts by which fetcard gives a card its noise.
    """

    f: Floats
    s: TwoPort
    waves: TwoPort
    sourceless: bool = False

    @property
    def parameters(self) -> NoiseParameters:
        """NFmin, Γopt and Rn."""
        return NoiseParameters.of_waves(self.s, self.waves)


@dataclass(frozen=True)
class NoNoise:
    """Why a card's noise is not known."""

    reason: str


def noise_frequencies(closed_form: ClosedForm | None, measured: Measurement | None, f: Floats) -> Floats | None:
    """Where to verify the noise of a card whose S is verified at ``f``. None if there is nothing to compare with."""
    if measured and (data := noise_data(measured)):
        return data.f
    if closed_form and closed_form.has_noise and f[-1] > 0:
        return np.unique(np.linspace(max(f[0], f[-1] / _STEPS), f[-1], _STEPS))
    return None


def netlist_noise(ngspice: Ngspice, card: Card, job: Job, f: Floats) -> CardNoise | NoNoise:
    """The noise of a job's subcircuit at other frequencies."""
    job = replace(job, f=f)
    try:
        s, waves = simulate(ngspice, card, [job])[0][0], simulate_waves(ngspice, card, job)
    except InputError as error:
        return NoNoise(f"its noise analysis fails ({str(error).rpartition('simulate it: ')[2].rstrip('.')})")
    if np.abs(waves).max() < _SILENT:
        return NoNoise("the card has no noise")
    return CardNoise(f, s, waves, not any("_noise_" in line.text for line in card.needed_by([job.subckt])))


def table_noise(f: Floats, s: TwoPort, block: Floats | None, at: Floats | None = None) -> CardNoise | NoNoise:
    """The noise of a table: at the rows of its noise block that lie within its sweep, or interpolated between them."""
    if block is None or not len(block := block[(block[:, 0] > 0) & in_band(block[:, 0], f[0], f[-1])]):
        return NoNoise("the card has no noise block")
    block = block[np.unique(block[:, 0], return_index=True)[1]]
    own, at = block[:, 0], block[:, 0] if at is None else at
    if not in_band(at, own[0], own[-1]).all():
        return NoNoise(f"the card's noise block covers only {band_text(own[0], own[-1])}; see --band")
    nfmin_db, gamma_opt, rn = resample(own, np.column_stack(NoiseParameters.of_rows(block)), at)[0].T
    s = resample(f, s, at)[0]
    return CardNoise(at, s, NoiseParameters(nfmin_db.real, gamma_opt, rn.real).waves(s))

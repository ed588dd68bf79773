"""What was measured of a point's noise, and how far a noisy two-port is from it."""

from dataclasses import dataclass

import numpy as np

from fetcard.measure.fixture import Fixture
from fetcard.measure.measurement import Measurement
from fetcard.model.arrays import Flags, Floats, TwoPort, in_band
from fetcard.model.noise.parameters import NoiseParameters


@dataclass(frozen=True, eq=False)
class NoiseData:
    """The noise of one point within the band of its S-parameters, at rising frequencies.

    Either ``parameters`` or ``figure_db`` is set. The figure was measured behind 50 Ω, and through ``fixture``.
    """

    f: Floats
    parameters: NoiseParameters | None = None
    figure_db: Floats | None = None
    fixture: Fixture | None = None

    @property
    def physical(self) -> Flags:
        """The frequencies at which some two-port could have these values."""
        return self.parameters.physical if self.parameters else np.asarray(self.figure_db) >= 0

    def figure_of(self, s: TwoPort, waves: TwoPort) -> Floats:
        """The noise figure that this measurement would read of a two-port, shaped (..., frequency, 2, 2)."""
        outer = self.fixture.around(s, waves) if self.fixture else (s, waves)
        return NoiseParameters.of_waves(*outer).figure_db()

    def figure_miss(self, s: TwoPort, waves: TwoPort) -> Floats:
        """That figure less the measured one, in dB."""
        miss: Floats = self.figure_of(s, waves) - np.asarray(self.figure_db)
        return miss

    def errors(self, s: TwoPort, waves: TwoPort) -> dict[str, float]:
        """The mean misses of a two-port over every frequency: the keys of ``Noise.errors``."""
        if self.parameters is None:
            return {"nf50_db": float(np.abs(self.figure_miss(s, waves)).mean())}
        misses = NoiseParameters.of_waves(s, waves).misses(self.parameters)
        return {name: float(miss.mean()) for name, miss in misses.items()}


def noise_data(point: Measurement) -> NoiseData | None:
    """A point's noise parameters, or else its 50 Ω noise figure. None if it has neither within its band."""
    if len(rows := _within(point, point.noise)):
        return NoiseData(rows[:, 0], NoiseParameters.of_rows(rows))
    if len(rows := _within(point, point.noise_figure)):
        return NoiseData(
            rows[:, 0], figure_db=rows[:, 1], fixture=point.fixture.at(rows[:, 0]) if point.fixture else None
        )
    return None


def _within(point: Measurement, rows: Floats | None) -> Floats:
    if rows is None:
        return np.zeros((0, 0))
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 0] > 0) & in_band(rows[:, 0], point.f[0], point.f[-1])]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]

"""Says why a release failed, and what a change does about it."""

from collections.abc import Mapping, Sequence

import numpy as np

from fetcard.core.units import band_text, engineering, parse_band, parse_quantity
from fetcard.measure.measurement import Dataset
from fetcard.model.arrays import in_band
from fetcard.pipeline.advice.trial import Trial
from fetcard.pipeline.settings import Settings
from fetcard.verification.results import Verification

#: Ten frequencies give 80 numbers, about three for each element of a rich circuit. Fewer are easy to fit.
_FEW_ROWS = 10


def advice_text(trial: Trial, dataset: Dataset) -> str:
    """The cause behind each option of a trial that passed, and the error that is left."""
    change, sentences = trial.change, []
    if change.band:
        f = np.concatenate([point.f for point in dataset.points])
        sentences.append(
            f"The circuit does not follow the data over all of {band_text(f.min(), f.max())}. Of the bands tried, "
            f"{band_text(*parse_band(change.band))} is the widest that passes; the cards are then valid only there."
        )
        rows = min(int(in_band(point.f, *parse_band(change.band)).sum()) for point in dataset.points)
        if rows < _FEW_ROWS:
            sentences.append(f"It holds only {rows} frequencies, so a pass says little about the elements.")
    if change.exclude:
        spikes = ", ".join(engineering(parse_quantity(text, "Hz"), "Hz", 6) for text in change.exclude)
        sentences.append(f"The data jump at {spikes}, and no circuit follows an outlier.")
    if change.corrected:
        sentences.append(
            "A rational correction takes up what the circuit misses. It is behavioural: it follows the data, "
            "fixture and all, and is no physics."
        )
    for name in sorted({one.parameter for one in trial.scattered}):
        most = max((one for one in trial.scattered if one.parameter == name), key=lambda one: one.floor)
        cause = f"The rounding of {name} in the file" if most.rounded else f"The scatter of {name} from row to row"
        sentences.append(f"{cause} alone makes an error of up to {most.floor:.2g}%, which no model can remove.")
    return " ".join([*sentences, f"Every point then passes, with a worst Luo error of {trial.worst:.3g}%."])


def rough_data_text(scatter: Mapping[str, float], worst: float, trials: Sequence[Trial], settings: Settings) -> str:
    """Why looser limits are all that is left, and that they mend nothing."""
    rough = " and ".join(f"{name} by {percent:.2g}%" for name, percent in scatter.items())
    return (
        f"The data scatter past the limit ({rough}), and have too few rows to tell the rest of the scatter from a "
        f"misfit; {_tried_in_vain(trials, settings)}. These limits mend nothing: they release the cards as they are, "
        f"up to {worst:.3g}% off. Use them only if your design bears that, or get a finer sweep."
    )


def no_remedy_text(trials: Sequence[Trial], settings: Settings) -> str:
    """What was tried in vain, and how near each came."""
    return (
        "nothing that was tried makes every point pass: scatter and outliers do not explain the errors, and "
        + _tried_in_vain(trials, settings)
    )


def only_further_text(verification: Verification) -> str:
    """Why there is no advice where the linear cards pass and another kind fails."""
    kinds = " and ".join(f"the {other.kind} card" for other in verification.further if not other.passed)
    return (
        f"the linear cards pass and only {kinds} fails. Advice is sought for the linear cards alone, which can be "
        "released without it"
    )


def _tried_in_vain(trials: Sequence[Trial], settings: Settings) -> str:
    further = "".join(f" or the limit on {name}" for name in settings.gate_limits)
    outcomes = [
        f"{' '.join(trial.change.options(settings))} (worst Luo error {trial.worst:.3g}%"
        + (")" if trial.sound else f", and a check{further} fails)")
        for trial in trials
        if trial.excess
    ]
    return f"new extractions fail with {'; '.join(outcomes)}" if outcomes else "no other band or topology can be tried"

"""Keeps a fit from oscillating far above the band.

A fit that leaves Ri or Cds at zero has gain that never rolls off, and no measurement objects. A
transient run does. Such a point is fitted again with a roll-off that the band can hardly see.
"""

from dataclasses import replace

from fetcard.extract.fet.fit import Fit, Values
from fetcard.extract.fet.joint_fit import worst_errors
from fetcard.model.twoport import Z0

#: Corner frequencies to try, as multiples of the top of the band.
_CORNERS = (100, 30, 12, 5, 2)


def _with_roll_off(fit: Fit) -> Values | None:
    """Stable values for a fit of one sample, unless they cost a fifth more error and over half a point."""
    values, error = fit.shared | fit.local[0] | dict(fit.circuit.fixed), worst_errors(fit)[0]
    for corner in _CORNERS:
        floors = {"Ri": 1 / (corner * fit.omega * max(values["Cgs"], 1e-18)), "Cds": 5 / (corner * fit.omega * Z0)}
        for names in (("Ri",), ("Cds",), ("Ri", "Cds")):
            held = {name: max(floors[name], values[name]) for name in names if name not in fit.circuit.fixed}
            trial = replace(fit, circuit=replace(fit.circuit, fixed={**fit.circuit.fixed, **held}))
            trial = trial.solved(1e-3, 15, hold_shared=True)
            if not trial.unstable_rows() and worst_errors(trial)[0] <= max(1.2 * error, error + 0.5):
                return trial.local[0] | held
    return None


def stabilised(fit: Fit) -> Fit:
    """The fit with every hot point made stable that cheaply can be. Verification fails the rest."""
    mended = {row: values for row in fit.unstable_rows() if (values := _with_roll_off(fit.only([row])))}
    return fit.with_rows(list(mended), list(mended.values()))

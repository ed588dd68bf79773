"""Wording that the terminal and the report share."""

from collections.abc import Mapping

from fetcard.core.units import band_text, engineering
from fetcard.model.parameters import Model, topology_of
from fetcard.model.switch_topology import FIGURE_UNITS

_Figures = Mapping[str, float | bool | None]
_LOSSES = {
    "insertion_loss_db": "Insertion loss",
    "return_loss_db": "Return loss",
    "isolation_db": "Isolation",
}


def model_band(model: Model) -> str:
    """The band that a model's points cover together."""
    grids = [model.grids[point.grid] for point in model.points]
    return band_text(min(grid[0] for grid in grids), max(grid[-1] for grid in grids))


def switch_figures(model: Model) -> list[tuple[str, str]]:
    """The name and the value of Ron, Coff and the like. A FET has none."""
    return [
        (name.replace("RonCoff", "Ron·Coff"), engineering(x, FIGURE_UNITS[name])) for name, x in model.figures.items()
    ]


def uncertainty_text(model: Model, name: str, value: float, sigma: float | None) -> str:
    """What to print beside a value."""
    element = topology_of(model).by_name[name]
    if value < 0 and not element.signed:
        return "(negative: not physical)"
    if name in model.fixed and sigma == 0:
        return "(held)"
    if sigma is None:
        return "(undetermined)" if model.refined else ""
    return f"± {engineering(sigma, element.unit, 2)}" if sigma else ""


def figure_rows(figures: Mapping[str, _Figures]) -> list[list[str]]:
    """Rows of a figure's name, its measured value and its simulated value."""
    sides, simulated = (
        [figures.get(side, {}) for side in ("measured", "simulated")],
        figures.get("simulated", {}),
    )

    def cells(key: str, unit: str = "", note: str = "", flag: str = "") -> list[str]:
        def cell(side: _Figures) -> str:
            if (value := side.get(key)) is None:
                return "-"
            return (engineering(value, unit, 3) if unit == "Hz" else f"{value:.2f} {unit}".strip()) + note * bool(
                side.get(flag)
            )

        return [cell(side) for side in sides]

    if "fT" not in simulated:
        return [[f"{title}, worst in band", *cells(key, "dB")] for key, title in _LOSSES.items() if key in simulated]
    at = f" at {engineering(simulated['at'] or 0.0, 'Hz', 3)}"
    return [
        ["K" + at, *cells("K")],
        ["μ" + at, *cells("mu")],
        ["MAG" + at, *cells("gain_db", "dB", " (MSG)", "gain_is_msg")],
        *([name, *cells(name, "Hz", " (extrapolated)", f"{name}_extrapolated")] for name in ("fT", "fmax")),
    ]

"""What a verification found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from fetcard.core.diagnostics import Diagnostic, sentences
from fetcard.model.arrays import TwoPort
from fetcard.model.figures import Figures
from fetcard.model.twoport import trace_rms

#: With fewer biases, independent residuals often look alike by chance.
_FEWEST_BIASES = 4


@dataclass(frozen=True)
class PointResult:
    """One card against one measurement. Errors are in percent; ``failures`` says why it did not pass.

    ``card_vs_model`` is the largest |ΔS| between the card and the closed form, or None without a
    model. In ``checks``, None means that a check could not be made. ``passing_band`` is set, in Hz,
    where a failing card would pass over part of the sweep.
    """

    id: str
    passed: bool
    card_vs_model: float | None
    luo: dict[str, dict[str, float]]
    subckt: str | None = None
    failures: list[str] = field(default_factory=list)
    checks: dict[str, bool | None] = field(default_factory=dict)
    passing_band: list[float] | None = None
    figures: dict[str, Figures] = field(default_factory=dict)
    read_back: dict[str, float] = field(default_factory=dict)
    s: TwoPort | None = field(default=None, repr=False, compare=False)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def worst(self) -> float | None:
        """The largest of the four Luo errors."""
        return max((luo["mean"] for luo in self.luo.values()), default=None)


@dataclass(frozen=True)
class Verification:
    """Every point's result. ``dropped`` holds failing points that a release left out."""

    points: list[PointResult]
    limits: str
    ngspice: str | None = None
    common_residual: float | None = None
    notices: list[str] = field(default_factory=list)
    dropped: list[PointResult] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether every point passed."""
        return bool(self.points) and all(point.passed for point in self.points)

    @property
    def mean_error(self) -> float | None:
        """The Luo error over all points and all four S-parameters, in percent."""
        errors = [luo["mean"] for point in self.points for luo in point.luo.values()]
        return float(np.mean(errors)) if errors else None

    def to_json(self) -> dict[str, Any]:
        """The content of verification.json."""

        def plain(result: PointResult | Verification) -> dict[str, Any]:
            fields = {key: value for key, value in vars(result).items() if key != "s"}
            return fields | {"diagnostics": [asdict(diagnostic) for diagnostic in result.diagnostics]}

        lists = {"dropped": [plain(p) for p in self.dropped], "points": [plain(p) for p in self.points]}
        return {"passed": self.passed, "mean_error": self.mean_error} | plain(self) | lists


def with_failures(result: PointResult, failures: Sequence[Diagnostic]) -> PointResult:
    """The result with further failures. Keeps ``passed``, ``failures`` and ``diagnostics`` in step."""
    every = [*result.diagnostics, *failures]
    return replace(result, passed=not every, failures=sentences(every), diagnostics=every)


def with_notices(verification: Verification, notices: Sequence[Diagnostic]) -> Verification:
    """The verification with notices put before its own. Keeps ``notices`` and ``diagnostics`` in step."""
    every = [*notices, *verification.diagnostics]
    return replace(verification, notices=sentences(every), diagnostics=every)


def common_residual(pairs: Sequence[tuple[np.ndarray, TwoPort, TwoPort]]) -> float | None:
    """The percentage of the squared residual that is the same at every bias of the commonest grid.

    Each pair is (frequencies, simulated, measured). Independent residuals give zero.
    """
    grids = [f.tobytes() for f, _, _ in pairs]
    commonest = max(dict.fromkeys(grids), key=grids.count, default=None)
    residuals = np.array(
        [(s - m) / trace_rms(m) for (_, s, m), grid in zip(pairs, grids, strict=True) if grid == commonest]
    )
    if (count := len(residuals)) < _FEWEST_BIASES:
        return None
    # Every bias counts alike, so that a few bad ones do not hide what the rest share.
    residuals /= np.sqrt(np.mean(np.abs(residuals) ** 2, axis=(1, 2, 3), keepdims=True)) + 1e-300
    share = np.mean(np.abs(residuals.mean(axis=0)) ** 2)
    return round(100 * max(float(count * share - 1) / (count - 1), 0.0), 2)

"""The gates that a card must pass whatever was measured."""

import numpy as np

from fetcard.core.units import engineering
from fetcard.model.twoport import largest_gain
from fetcard.verification import codes
from fetcard.verification.gates.base import Gate
from fetcard.verification.gates.model import TOLERANCE
from fetcard.verification.subject import Subject


class Stable(Gate):
    """The number of poles in the right half-plane between 50 Ω terminations. An AC sweep does not show them."""

    name, code, title, default, check = "stable", codes.UNSTABLE, "Unstable poles", 0.0, "stable"

    def figure(self, subject: Subject) -> float | None:
        return None if subject.poles is None else len(subject.poles)

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        assert subject.poles
        return f"unstable pole at {engineering(abs(subject.poles[0]), 'Hz', 3)}"


class Passive(Gate):
    """How far the largest singular value of S is above one, where the device has no supply."""

    name, code, title, default, check = "passive", codes.NOT_PASSIVE, "Gain above one when cold", TOLERANCE, "passive"

    def applies(self, subject: Subject) -> bool:
        return subject.role != "hot"

    def figure(self, subject: Subject) -> float:
        return float(np.maximum(largest_gain(subject.s).max() - 1, 0.0))

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        return f"not passive (gain {1 + figure:.4f})"


class Reciprocal(Gate):
    """The largest |S21 − S12|, where the device has no supply."""

    name, code, title, default = "reciprocal", codes.NOT_RECIPROCAL, "|S21 − S12| when cold", TOLERANCE
    check = "reciprocal"

    def applies(self, subject: Subject) -> bool:
        return subject.role != "hot"

    def figure(self, subject: Subject) -> float:
        return float(np.abs(subject.s[:, 0, 1] - subject.s[:, 1, 0]).max())

    def sentence(self, subject: Subject, figure: float, limit: float) -> str:
        return f"not reciprocal (|S21 − S12| {figure:.2g})"

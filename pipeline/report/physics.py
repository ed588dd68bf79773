"""The checks of a nonlinear card's physics, for the report and the terminal."""

from collections.abc import Iterator
from typing import Any

from fetcard.verification.physics.checks import DRIVES, PHYSICS_CHECKS
from fetcard.verification.results import Verification


def physics_rows(verification: Verification) -> dict[str, Any]:
    """The ``region`` in words, and the ``rows`` of the report's table."""
    physics, rows = verification.physics or {}, []
    for check in PHYSICS_CHECKS:
        result = physics.get("checks", {}).get(check.code, {})
        rows.append(
            {
                "title": check.title,
                "limit": f"{check.limit:g}{check.unit}",
                "worst": f"{round(result['figure'], 2):g}{check.unit}" if result else "not checked",
                "place": result["place"] if result and round(result["figure"], 2) else "",
                "passed": result.get("passed"),
            }
        )
    return {"region": _region(physics) if physics.get("vgs") else "", "rows": rows}


def physics_summary(verification: Verification) -> Iterator[str]:
    """A line on a card that passed every check. A failure is in the verdict, and an omission in a notice."""
    physics = verification.physics
    if physics and physics["passed"] and len(physics["checks"]) == len(PHYSICS_CHECKS):
        yield f"Physics: passive, stable, with a smooth gm and no reverse current, {_region(physics)}"


def _region(physics: dict[str, Any]) -> str:
    voltages = "Vgs {:.3g} to {:.3g} V and Vds {:.3g} to {:.3g} V".format(*physics["vgs"], *physics["vds"])
    return f"over {voltages}, and under {DRIVES} large drives"

"""Redraws the circuit diagrams of these pages with the report's own code. Run it from this folder."""

from pathlib import Path

from fetcard.export.diagram import diagram
from fetcard.export.environment import Templates
from fetcard.model.devices.fet import FET
from fetcard.model.devices.switch import SWITCH, switch_circuit

for name, circuit, present in (
    ("classic", FET.circuit("inside"), FET.classic),
    ("all-features", FET.circuit("outside"), FET.elements),
    ("switch", switch_circuit(2), SWITCH.elements),
):
    Path(f"images/{name}.svg").write_text(
        Templates().render("_diagram.svg.j2", {"diagram": diagram(circuit, present), "values": False})
    )

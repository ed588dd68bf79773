"""Redraws the circuit diagrams of these pages with the report's own code. Run it from this folder."""

from dataclasses import replace
from pathlib import Path

from fetcard.export.diagram import diagram
from fetcard.export.environment import Templates
from fetcard.model.fet_topology import FEATURES, element_names
from fetcard.model.parameters import Model
from fetcard.model.switch_topology import EXTRINSIC, INTRINSIC

fet = Model(1, "", "", "", {}, {}, [], [])
for name, model, present in (
    ("classic", fet, element_names(frozenset())),
    ("all-features", replace(fet, pads="outside"), [*element_names(frozenset(FEATURES)), "tau"]),
    ("switch", replace(fet, device="switch", gates=2), [*EXTRINSIC, *INTRINSIC]),
):
    Path(f"images/{name}.svg").write_text(
        Templates().render("_diagram.svg.j2", {"diagram": diagram(model, present), "values": False})
    )

"""The series switch of Luo 2020, Fig. 3, for any number of gates."""

from functools import cache

from fetcard.model.topology import Element, Topology

MOST_GATES = 32
PADS = ("Cdp", "Csp", "Cdsp", "Rdp", "Rsp")
EXTRINSIC = (*PADS, "Rd", "Rs", "Ld", "Ls", "RG")
INTRINSIC = ("Cgs", "Cgd", "Cds", "Cgg", "Rds", "Rgs", "Rgd", "Rm")
FIGURE_UNITS = {"Ron": "Ω", "Coff": "F", "RonCoff": "s", "Ld+Ls": "H"}


@cache
def switch_topology(gates: int) -> Topology:
    """Pins d, s, ctl, ref. Each gate reaches the control pin through its own RG."""
    elements = [
        Element("Cdp", "C", ("d", "pd")),
        Element("Csp", "C", ("s", "ps")),
        Element("Cdsp", "C", ("d", "s")),
        Element("Rdp", "R", ("pd", "ref")),
        Element("Rsp", "R", ("ps", "ref")),
        Element("Rd", "R", ("d1", "di")),
        Element("Rs", "R", ("s1", "si")),
        Element("Ld", "L", ("d", "d1")),
        Element("Ls", "L", ("s", "s1")),
        Element("Rds", "R", ("di", "si")),
        Element("Cds", "C", ("di", "si")),
    ]
    for k in range(1, gates + 1):
        before, after = "di" if k == 1 else f"a{k}", "si" if k == gates else f"b{k}"
        elements += [
            Element("Rgd", "R", (before, f"gd{k}")),
            Element("Cgd", "C", (f"gd{k}", f"g{k}")),
            Element("Cgs", "C", (f"g{k}", f"gs{k}")),
            Element("Rgs", "R", (f"gs{k}", after)),
            Element("RG", "R", (f"g{k}", "ctl")),
        ]
        if k < gates:
            elements += [
                Element("Cgg", "C", (f"g{k}", f"g{k + 1}")),
                Element("Rm", "R", (after, f"a{k + 1}")),
            ]
    if gates == 1:  # With no neighbouring gate these have nothing to join, but a model may still name them.
        elements += [Element("Cgg", "C", ("g1", "g1")), Element("Rm", "R", ("si", "si"))]
    return Topology(("d", "s", "ctl", "ref"), tuple(elements), EXTRINSIC, PADS)

"""The FET's equivalent circuit, and the names by which users choose how much of it to use."""

from functools import cache

from fetcard.core.errors import InputError, suggestion
from fetcard.model.topology import Element, Topology

CLASSIC_EXTRINSIC = ("Rg", "Rd", "Rs", "Lg", "Ld", "Ls", "Cpg", "Cpd")
CLASSIC_INTRINSIC = ("Cgs", "Cgd", "Cds", "Ri", "gm", "tau", "gds")
#: The time constants of the dispersive branches.
TIME_CONSTANTS = ("tgs2", "tgd2", "tds2", "tii")
EXTRINSIC = (*CLASSIC_EXTRINSIC, "Cpgd", "Cig", "Cid", "Rpg", "Rpd", "Glg", "Gld")

#: What each feature adds to the classic 15 elements.
FEATURES: dict[str, tuple[str, ...]] = {
    "extended": ("Rgd", "Ggs", "Ggd"),
    "transcapacitance": ("Xds",),  # In place of tau: within a band the two are one thing.
    "cpgd": ("Cpgd",),
    "inner": ("Cig", "Cid"),
    "lossy_pads": ("Rpg", "Rpd"),
    "lossy_leads": ("Glg", "Gld"),
    "gs_rc": ("Cgs2", "tgs2"),
    "gd_rc": ("Cgd2", "tgd2"),
    "ds_rc": ("Cds2", "tds2"),
    "slow_drain": ("gdi", "gmi", "tii"),
    "distributed": ("tds",),
    "asymmetric": (),  # Frees the drain side of cold points from the source side.
}


def parse_topology(text: str) -> tuple[frozenset[str], bool]:
    """The features in a name such as ``extended+cpgd``, and whether it asks for a search (``auto``)."""
    words = {word.strip().lower().replace("-", "_") for word in text.split("+")}
    known = ["auto", "classic", *FEATURES]
    for word in sorted(words - set(known)):
        raise InputError(f"there is no topology {word!r}. {suggestion(word, known)}")
    return frozenset(words & set(FEATURES)), "auto" in words


def topology_name(features: frozenset[str]) -> str:
    """The inverse of ``parse_topology``."""
    names = [name for name in FEATURES if name in features]
    return "+".join(names if "extended" in features else ["classic", *names])


def element_names(features: frozenset[str]) -> list[str]:
    """The elements of the classic circuit with these features."""
    names = [*CLASSIC_EXTRINSIC, *CLASSIC_INTRINSIC]
    names += [name for feature, added in FEATURES.items() if feature in features for name in added]
    return [name for name in names if name != "tau" or "transcapacitance" not in features]


@cache
def fet_topology(pads_outside: bool) -> Topology:
    """Pins g, d, s. The pads hang outside the lead inductances (Liu) or inside them (Dambrine)."""
    gate_pad, drain_pad = ("g", "d") if pads_outside else ("g1", "d1")
    elements = (
        Element("Rg", "R", ("g1", "gi")),
        Element("Rd", "R", ("d1", "di")),
        Element("Rs", "R", ("si", "s1")),
        Element("Lg", "L", ("g", "g1")),
        Element("Ld", "L", ("d", "d1")),
        Element("Ls", "L", ("s1", "s")),
        Element("Cpg", "C", (gate_pad, "pg")),
        Element("Cpd", "C", (drain_pad, "pd")),
        Element("Cpgd", "C", (gate_pad, drain_pad)),
        Element("Cig", "C", ("g1", "s")),
        Element("Cid", "C", ("d1", "s")),
        Element("Rpg", "R", ("pg", "s")),
        Element("Rpd", "R", ("pd", "s")),
        Element("Glg", "G", ("g", "g1")),
        Element("Gld", "G", ("d", "d1")),
        Element("Cgs", "C", ("gi", "gs")),
        Element("Cgd", "C", ("gi", "gd")),
        Element("Cds", "C", ("di", "si")),
        Element("Ri", "R", ("gs", "si")),
        Element("Rgd", "R", ("gd", "di")),
        Element("gm", "gm", ("di", "si", "gi", "gs"), "tau"),
        Element("tau", "delay", ()),
        Element("gds", "G", ("di", "ds")),
        Element("tds", "rl_time", ("ds", "si"), "gds"),
        Element("Ggs", "G", ("gi", "si")),
        Element("Ggd", "G", ("gi", "di")),
        Element("Xds", "transcapacitance", ("di", "si", "gi", "gs")),
        Element("Cgs2", "C", ("gi", "gs2")),
        Element("tgs2", "rc_time", ("gs2", "si"), "Cgs2"),
        Element("Cgd2", "C", ("gi", "gd2")),
        Element("tgd2", "rc_time", ("gd2", "di"), "Cgd2"),
        Element("Cds2", "C", ("di", "ds2")),
        Element("tds2", "rc_time", ("ds2", "si"), "Cds2"),
        Element("gdi", "G", ("di", "ii")),
        Element("gmi", "slow_gm", ("di", "si", "gi", "si"), "tii"),
        Element("tii", "rl_time", ("ii", "si"), "gdi"),
    )
    return Topology(("g", "d", "s"), elements, EXTRINSIC, ("Cpg", "Cpd", "Cpgd", "Rpg", "Rpd"))

"""A plain nodal solver, and the circuits of the papers written out for it."""

import numpy as np

SHORT = 1e-7


def solve(f, branches, sources=()):
    """S-parameters between the nodes 1 and 2. A branch is (node, node, admittance); "0" is ground."""
    nodes = list(dict.fromkeys(["1", "2", *(n for b in branches for n in b[:2] if n != "0"), "0"]))
    y = np.zeros((len(f), len(nodes), len(nodes)), complex)
    for a, b, c, d, value in [*((a, b, a, b, value) for a, b, value in branches), *sources]:
        for row, first in ((a, 1), (b, -1)):
            for column, second in ((c, 1), (d, -1)):
                y[:, nodes.index(row), nodes.index(column)] += first * second * value
    y[:, [0, 1], [0, 1]] += 1 / 50
    return np.linalg.inv(y[:, :-1, :-1])[:, :2, :2] * 2 / 50 - np.eye(2)


def access(jw, v, outside):
    gate, drain = ("1", "2") if outside else ("a", "b")

    def get(name):
        return v.get(name, 0.0)

    return [
        ("1", "a", 1 / (jw * get("Lg") + SHORT) + get("Glg")),
        ("2", "b", 1 / (jw * get("Ld") + SHORT) + get("Gld")),
        (gate, "0", jw * get("Cpg") / (1 + jw * get("Cpg") * get("Rpg"))),
        (drain, "0", jw * get("Cpd") / (1 + jw * get("Cpd") * get("Rpd"))),
        (gate, drain, jw * get("Cpgd")),
        ("a", "0", jw * get("Cig")),
        ("b", "0", jw * get("Cid")),
        ("a", "g", 1 / (get("Rg") or SHORT)),
        ("b", "d", 1 / (get("Rd") or SHORT)),
        ("s", "0", 1 / ((get("Rs") or SHORT) + jw * get("Ls"))),
    ]


def fet(f, v, outside=False):
    """A FET with any of fetcard's elements."""
    jw = 2j * np.pi * f

    def get(name):
        return v.get(name, 0.0)

    def lag(tau):
        return 1 / (1 + jw * tau)

    on_cgs = lag(get("Ri") * v["Cgs"])
    branches = [
        *access(jw, v, outside),
        ("g", "s", jw * v["Cgs"] * on_cgs + get("Ggs") + jw * get("Cgs2") * lag(get("tgs2"))),
        (
            "g",
            "d",
            jw * v["Cgd"] * lag(get("Rgd") * v["Cgd"]) + get("Ggd") + jw * get("Cgd2") * lag(get("tgd2")),
        ),
        ("d", "s", get("gds") * lag(get("tds")) + jw * get("Cds") + jw * get("Cds2") * lag(get("tds2"))),
        ("d", "s", get("gdi") * lag(get("tii"))),
    ]
    gain = (get("gm") * np.exp(-jw * get("tau")) - jw * get("Xds")) * on_cgs + get("gmi") * lag(get("tii"))
    return solve(f, branches, [("d", "s", "g", "s", gain)])


def forward_fet(f, v, rc, rdy, cg, outside=False):
    """Dambrine's eqs. 9-12 as a T."""
    jw = 2j * np.pi * f
    tee = [("g", "m", 1 / (rdy / (1 + jw * rdy * cg) - rc / 6)), ("m", "d", 2 / rc), ("m", "s", 2 / rc)]
    return solve(f, [*access(jw, v, outside), *tee])


def switch(f, v, gates, structure="switch"):
    """Luo's switch, its common-gate twin, or its open."""
    jw = 2j * np.pi * f

    def rc(r, c):
        return 1 / (v.get(r, 0.0) + 1 / (jw * v[c]))

    branches = [
        ("1", "0", rc("Rdp", "Cdp")),
        ("2", "0", rc("Rsp", "Csp")),
        ("1", "2", jw * v.get("Cdsp", 0.0)),
    ]
    if structure == "open":
        return solve(f, branches)
    branches += [("1", "n0", 1 / (v["Rd"] + jw * v["Ld"])), ("2", f"m{gates}", 1 / (v["Rs"] + jw * v["Ls"]))]
    branches += [("n0", f"m{gates}", 1 / v["Rds"] + jw * v["Cds"])]
    gate = ["0" if structure == "common_gate" else f"g{k}" for k in range(gates)]
    for k in range(gates):
        branches += [(f"n{k}", gate[k], rc("Rgd", "Cgd")), (gate[k], f"m{k + 1}", rc("Rgs", "Cgs"))]
        branches += [(gate[k], "0", 1 / v["RG"])]
        if k:
            branches += [(f"m{k}", f"n{k}", 1 / (v.get("Rm") or 1e-5)), (gate[k - 1], gate[k], jw * v["Cgg"])]
    return solve(f, branches)

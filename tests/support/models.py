"""Models made straight from values, with no fit."""

import numpy as np

from fetcard.model.bias import Bias
from fetcard.model.devices.fet import FET
from fetcard.model.parameters import Model, Point

GRID = np.linspace(1e9, 40e9, 14)
#: Every element that a bare FET can have.
RICH = {
    "Rg": 1.5, "Rd": 2.5, "Rs": 1.8, "Lg": 45e-12, "Ld": 38e-12, "Ls": 6e-12, "Cpg": 20e-15, "Cpd": 25e-15,
    "Cpgd": 2e-15, "Cig": 9e-15, "Cid": 11e-15, "Rpg": 4.0, "Rpd": 6.0, "Glg": 3e-3, "Gld": 8e-3,
    "Cgs": 220e-15, "Cgd": 30e-15, "Cds": 40e-15, "Ri": 2.0, "Rgd": 5.0, "gm": 0.08, "tau": 1.6e-12, "gds": 4e-3,
    "tds": 1e-12, "Ggs": 2e-5, "Ggd": 1e-5, "Xds": 15e-15, "Cgs2": 20e-15, "tgs2": 30e-12, "Cgd2": 4e-15,
    "tgd2": 12e-12, "Cds2": 10e-15, "tds2": 50e-12, "gdi": 1e-3, "gmi": -6e-3, "tii": 200e-12,
}  # fmt: skip


#: What may lie outside those.
PACKAGE = {"Ckg": 120e-15, "Ckd": 90e-15, "Ckgd": 4e-15, "Lkg": 0.2e-9, "Lkd": 0.3e-9, "Lks": 40e-12}
LINES = {"Tfg": 9e-12, "Tfd": 0.7e-12, "Zfg": 41.0, "Zfd": 63.0, "Kfg": 0.08, "Kfd": 0.2, "tf": 10e-12}


def fet_model(values, outside=True, grid=GRID):
    extrinsic = {name: x for name, x in values.items() if name in FET.extrinsic}
    elements = {name: x for name, x in values.items() if name not in FET.extrinsic}
    point = Point("p", "p.s2p", "hot", "dut_p", Bias(-0.3, 3.0), elements, dict.fromkeys(elements), 0)
    pads = "outside" if outside else "inside"
    return Model(
        1,
        "dut",
        "extended",
        "direct",
        extrinsic,
        dict.fromkeys(extrinsic),
        [point],
        [grid.tolist()],
        pads=pads,
    )

"""Synthetic families, whose rules have offsets."""

import tempfile
from pathlib import Path

import numpy as np

import fetcard
from fetcard.model.twoport import luo_error
from support import devices, nodal

SIZES = ((2, 25), (2, 75), (4, 25), (4, 100), (8, 50), (8, 100))
NEVER_MEASURED = ((3, 40), (6, 75), (4, 50), (2, 100), (8, 25))


def sized(seed, fingers, microns):
    """One drawn process at a size: two cold and two hot biases."""
    base, offsets = devices.phemt(seed, (-0.5, -0.2), (3.0,), 41), np.random.default_rng(seed).uniform(0.03, 0.2, 9)
    n, w = fingers / 4, microns / 50
    rules = {
        "Rg": w / n + offsets[0], "Rs": 1 / (n * w) + offsets[1], "Rd": 1 / (n * w) + offsets[2],
        "Lg": 1 + offsets[3] * w, "Ld": 1 + offsets[4] * w, "Ls": 1,
        "Cpg": 1 + offsets[5] * n, "Cpd": 1 + offsets[6] * n,
        **dict.fromkeys(("Cgs", "Cgd", "Cds"), n * w + offsets[7] * n), "gds": n * w, "gm": n * w - offsets[8] * n / 4,
        **dict.fromkeys(("Ri", "Rgd"), 1 / (n * w)), "tau": 1,
    }  # fmt: skip
    device = devices.Device(base.f, {name: x * rules[name] for name, x in base.extrinsic.items()})
    for name, (_, labels, elements) in base.only("pinched", "channel3", "hot").points.items():
        own = {key: x * rules[key] for key, x in elements.items()}
        device.add(name, nodal.fet(base.f, device.extrinsic | own), own, **labels)
    return device


def written(folder, seed, sizes=SIZES):
    return [
        sized(seed, *size).with_noise(5e-4, k).write(folder / "{}x{}um".format(*size)) for k, size in enumerate(sizes)
    ]


def worst_error(family, seed):
    """The largest Luo error at the hot biases of sizes that were never measured."""
    errors = []
    for fingers, microns in NEVER_MEASURED:
        model, true = family.at(fingers, microns * 1e-6), sized(seed, fingers, microns).only("hot")
        errors += [luo_error(model.network(name).s, s).mean(axis=0) for name, (s, _, _) in true.points.items()]
    return float(np.max(errors))


def unmeasured_error(seed):
    with tempfile.TemporaryDirectory() as name:
        return worst_error(fetcard.family(written(Path(name), seed), Path(name) / "kit").family, seed)

"""Pospieszalski's noise by plain nodal analysis, and synthetic noise data from it."""

from dataclasses import replace

import numpy as np

import fetcard
from support import devices, nodal

ROOM = 300.15
FREQUENCIES = np.arange(2e9, 26.1e9, 2e9)


def figure(f, v, source, ambient=ROOM, outside=False):
    """The noise factor of the classic circuit behind a source admittance. `v` may hold Tg, Td and Ig."""
    jw = 2j * np.pi * f
    losses = [(*branch, ambient) for branch in nodal.access(jw, v, outside)]
    losses += [("c", "s", 1 / v["Ri"], v.get("Tg", ambient)), ("d", "s", v["gds"], v["Td"]), ("1", "0", source, 290)]
    silent = [("g", "c", jw * v["Cgs"]), ("g", "d", jw * v["Cgd"]), ("d", "s", jw * v["Cds"]), ("2", "0", 0.02)]
    nodes = ["1", "2", "a", "b", "g", "d", "s", "c", "0"]
    y = np.zeros((len(f), len(nodes), len(nodes)), complex)

    def between(a, b):
        return np.eye(len(nodes))[nodes.index(a)] - np.eye(len(nodes))[nodes.index(b)]

    for a, b, value, *_ in (*losses, *silent):
        y += np.multiply.outer(value + 0 * jw, np.outer(between(a, b), between(a, b)))
    y += np.multiply.outer(v["gm"] * np.exp(-jw * v["tau"]), np.outer(between("d", "s"), between("g", "c")))
    to_output = np.linalg.inv(y[:, :-1, :-1])[:, 1]
    currents = [(a, b, 4 * 1.380649e-23 * kelvin * np.real(value)) for a, b, value, kelvin in losses]
    powers = [
        np.abs(to_output @ between(a, b)[:-1]) ** 2 * x
        for a, b, x in (("g", "s", 2 * 1.602177e-19 * v.get("Ig", 0)), *currents)
    ]
    return sum(powers) / powers[-1]


def parameters(f, v, ambient=ROOM, outside=False):
    """NFmin in dB, Γopt and Rn, from the noise factors at four sources (Lane 1969)."""
    y = np.array([0.02, 0.01 + 0.01j, 0.04 - 0.02j, 0.008 - 0.01j])
    basis = np.column_stack([np.ones(4), np.abs(y) ** 2 / y.real, 1 / y.real, y.imag / y.real])
    a, rn, c, d = np.linalg.solve(basis, [figure(f, v, one, ambient, outside) for one in y])
    root = np.sqrt(4 * rn * c - d * d)
    best = (root - 1j * d) / (2 * rn)
    return 10 * np.log10(a + root), (0.02 - best) / (0.02 + best), rn


def drain_temperature(elements):
    return 400 + 2500 * (elements["gm"] / elements["Cds"] * 45e-15 / 0.11) ** 2


def noisy_phemt(seed, ambient=ROOM, scatter=1.0, more=None, **shape):
    """A drawn pHEMT with noise blocks that scatter by 2% in NFmin, 0.005 in Γopt and 1% in Rn; and its true values."""
    device = devices.phemt(seed, **{"gate_volts": (-0.5, -0.4, -0.3), "drain_volts": (3.0,), "count": 41} | shape)
    dataset, rng = fetcard.load(device.with_noise(5e-4, seed).networks()), np.random.default_rng(seed)
    points, truth = [], {}
    for point in dataset.points:
        if point.role == "hot":
            elements = device.points[point.id][2]
            truth[point.id] = device.extrinsic | elements | {"Td": drain_temperature(elements)} | (more or {})
            nfmin, gamma, rn = parameters(FREQUENCIES, truth[point.id], ambient)
            a, b, c, d = scatter * rng.normal(size=(4, len(FREQUENCIES)))
            gamma = gamma + 0.005 * (b + 1j * c)
            rows = [FREQUENCIES, nfmin * (1 + 0.02 * a), np.abs(gamma), np.angle(gamma, deg=True), rn * (1 + 0.01 * d)]
            point = replace(point, noise=np.column_stack(rows))
        points.append(point)
    return replace(dataset, points=points), truth


def changed(dataset, point_id, **fields):
    return replace(dataset, points=[replace(p, **fields) if p.id == point_id else p for p in dataset.points])


def misses(model, truth, ambient=ROOM):
    """Against the true device from 2 to 38 GHz: the worst share in Td, dB in NFmin, |ΔΓopt| and share in Rn."""
    from fetcard.model.noise.card import card_noise

    f, found = np.linspace(2e9, 38e9, 19), []
    for name, values in truth.items():
        point = model.point(name)
        card, (nfmin, gamma, rn) = card_noise(model, point, f), parameters(f, values, ambient)
        errors = (point.noise.Td / values["Td"] - 1, card.nfmin_db - nfmin, card.gamma_opt - gamma, card.rn / rn - 1)
        found.append([np.abs(error).max() for error in errors])
    return np.max(found, axis=0)


def drawn_misses(seed):
    """Those misses for a drawn device, and each Td's error in its own sigmas."""
    dataset, truth = noisy_phemt(seed, count=80)
    model = fetcard.extract_model(dataset)
    sources = {name: model.point(name).noise for name in truth}
    return misses(model, truth), [abs(one.Td - truth[n]["Td"]) / one.uncertainty["Td"] for n, one in sources.items()]

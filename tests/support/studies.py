"""Studies of the fit that both the tests and the benchmarks run."""

from dataclasses import replace
from unittest import mock

import numpy as np

import fetcard
from fetcard.extract import methods
from fetcard.extract.methods import direct
from support import devices


def drawn_devices(seeds):
    """Each device's worst relative error of an extrinsic, and every error in stated sigmas."""
    errors, scores = [], []
    for seed in seeds:
        device = devices.phemt(seed).with_noise(5e-4, seed)
        model = fetcard.extract_model(device.networks())
        errors.append(max(abs(model.extrinsic[name] / x - 1) for name, x in device.extrinsic.items()))
        sets = [(device.extrinsic, model.extrinsic, model.uncertainty)]
        sets += [(device.points[p.id][2], p.elements, p.uncertainty) for p in model.points]
        scores += [
            abs(found[n] - x) / sigma[n] for truth, found, sigma in sets for n, x in truth.items() if sigma.get(n)
        ]
    return errors, np.array(scores)


def scattered_starts(dataset, count):
    """The largest relative spread of an element whose sigma is under 10%, with every start off by up to 3 times."""
    reference, rng, rows = fetcard.extract_model(dataset), np.random.default_rng(0), []
    estimate_of = methods.run

    def values(model):
        sets = [(model.extrinsic, reference.extrinsic, reference.uncertainty)]
        sets += [(p.elements, q.elements, q.uncertainty) for p, q in zip(model.points, reference.points, strict=True)]
        return [
            own[n] / x for own, known, sigma in sets for n, x in known.items() if sigma[n] and sigma[n] < 0.1 * abs(x)
        ]

    for _ in range(count):
        start = {name: x * 3 ** rng.uniform(-1, 1) for name, x in reference.extrinsic.items()}
        with (
            mock.patch.object(
                methods, "run", lambda *given, start=start: replace(estimate_of(*given), extrinsic=start)
            ),
            mock.patch.object(direct, "guesses", lambda evidence: []),
        ):
            rows.append(values(fetcard.extract_model(dataset, topology=reference.topology, pads=reference.pads)))
    return float(np.ptp(rows, axis=0).max())


def refit_scores(folder):
    """How many stated sigmas each element moves in whole extractions from other parts of the data."""
    dataset = fetcard.load(folder)
    model, top = fetcard.extract_model(dataset), dataset.points[0].f[-1]
    hot, cold = ([p for p in dataset.points if (p.role == "hot") == wanted] for wanted in (True, False))
    parts = [
        fetcard.load(folder, band=band)
        for band in ((0, 0.5 * top), (0, 0.75 * top), (0.1 * top, top), (0.3 * top, top))
    ]
    parts += [replace(dataset, points=cold + some) for some in (hot[::3], hot[: len(hot) // 2], hot[len(hot) // 2 :])]
    scores = []
    for part in parts:
        again = fetcard.extract_model(part, topology=model.topology, pads=model.pads)
        sets = [(again.extrinsic, model.extrinsic, model.uncertainty)]
        sets += [
            (p.elements, (q := model.point(p.id)).elements, q.uncertainty)
            for p in again.points[::-8]
            if p.role == "hot"
        ]
        scores += [abs(own[n] - x) / sigma[n] for own, known, sigma in sets for n, x in known.items() if sigma[n]]
    return np.array(scores)

"""Synthetic devices in a test fixture that resonates, which none of fetcard's circuits can follow."""

import numpy as np

from support import devices

PLACES = ("series", "shunt", "feedback")


def resonances(seed):
    """Two of (place, port, Hz, Q, strength), one in each half of a 40 GHz band. The seeds go through the places."""
    rng = np.random.default_rng(seed)
    return [
        (place, int(rng.integers(2)), rng.uniform(*band), np.exp(rng.uniform(np.log(5), np.log(30))), rng.uniform(1, 2))
        for place, band in ((PLACES[seed % 3], (9e9, 18e9)), (PLACES[seed // 3 % 3], (22e9, 34e9)))
    ]


def behind(f, s, resonators):
    """S-parameters behind a parallel RLC in series with a port, or a series RLC to ground or between the ports."""
    eye = np.eye(2)
    y = np.linalg.solve(eye + s, eye - s) / 50
    for place, port, centre, q, strength in resonators:
        shape = strength / (1 + 1j * q * (f / centre - centre / f))[:, None, None]
        at_port = np.outer(eye[port], eye[port])
        if place == "series":
            y = np.linalg.solve(eye + y @ (25 * shape * at_port), y)
        else:
            y = y + shape * (at_port / 100 if place == "shunt" else np.array([[1, -1], [-1, 1]]) / 600)
    return np.linalg.solve(eye + 50 * y, eye - 50 * y)


def in_fixture(seed, count=161, cold=True):
    """A pHEMT with two hot biases, and with a pinched and two open-channel points if asked, free of noise."""
    device = devices.phemt(seed, (-0.4, -0.1), (3.0,), count)
    device = device.only("hot", *(("pinched", "channel0", "channel3") if cold else ()))
    points = {name: (behind(device.f, s, resonances(seed)), *rest) for name, (s, *rest) in device.points.items()}
    return devices.Device(device.f, device.extrinsic, points)

"""A scikit-rf network as a sweep."""

from typing import Any

import numpy as np

from fetcard.core.errors import InputError
from fetcard.measure.sweep import Source, Sweep
from fetcard.model.arrays import Floats
from fetcard.model.noise.parameters import NoiseParameters
from fetcard.model.twoport import Z0


def from_network(network: Any) -> tuple[Source, list[Sweep]]:
    """A network's bias comes from its params, its comments or its name."""
    if not all(hasattr(network, name) for name in ("f", "s", "z0")):
        raise InputError(f"an input must be a path or a skrf.Network, not {type(network).__name__}.")
    source = Source(str(network.name or "network"), [])
    if network.s.shape[1:] != (2, 2):
        raise source.not_two_port(network.s.shape[1], None)
    if not (np.isfinite(network.s).all() and np.isfinite(network.f).all()):
        raise source.error(None, "it holds a non-finite value.")
    params = {"fetcard role" if k == "role" else str(k): str(v) for k, v in (network.params or {}).items()}
    f, comments = np.array(network.f, float), str(network.comments or "").split("\n")
    s, z0 = np.array(network.s, complex), np.array(network.z0, complex)
    noise = _noise(source, network) if getattr(network, "noisy", False) else None
    return source, [Sweep(f, s, np.zeros(len(f), int), "S", z0, network.s_def, params, comments, noise)]


def _noise(source: Source, network: Any) -> Floats | None:
    """From the chain correlation matrix that it stores. Its own ``nfmin`` is interpolated to the frequencies of S."""
    from skrf.constants import K_BOLTZMANN, T0

    chain = np.array(network.noise, complex) / (4 * K_BOLTZMANN * T0)
    rn, cross = chain[:, 0, 0].real, chain[:, 0, 1]
    with np.errstate(all="ignore"):
        susceptance = cross.imag / rn
        y = np.sqrt(chain[:, 1, 1].real / rn - susceptance**2) + 1j * susceptance
        nfmin = 10 * np.log10(1 + 2 * (cross.real + rn * y.real))
        rows = NoiseParameters(nfmin, (1 - y * Z0) / (1 + y * Z0), rn).rows(np.array(network.noise_freq.f, float))
    if not (finite := np.isfinite(rows).all(axis=1)).all():
        source.note("noise data that give no finite noise parameters were dropped")
    return rows[finite] if finite.any() else None

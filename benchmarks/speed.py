"""Speed and memory, as ratios within one run."""

import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from common import DATA, run  # isort: skip

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares

import fetcard
from fetcard.extract.cold_fet import ColdFetData
from fetcard.extract.fet.seed import seeded
from fetcard.extract.fet.topology import Topology
from fetcard.extract.methods import lai
from fetcard.extract.solver.effort import Effort
from fetcard.extract.solver.levenberg_marquardt import solve
from fetcard.extract.solver.problem import Iterate
from fetcard.extract.solver.weights import FitPoint
from fetcard.model.devices.fet import FET
from support import devices

#: scipy is stopped when it is this near to our cost, or after this many seconds.
NEAR, PATIENCE = 1.001, 240
#: Its last percent is its slowest, so the time to this near is given too.
ROUGHLY = 1.02


class Finished(Exception):
    pass


def scipy_fit(problem, start, goal):
    """Seconds, cost, and seconds to come roughly near, of least_squares on our residual, bounds and start."""
    count, n = start.local.shape
    names = [p.name for p in problem.local]
    used = np.array([[name in t.group.elements.values() for name in names] for t in problem.targets])
    scale, lower, upper = (
        np.concatenate([np.broadcast_to(x[:n], used.shape)[used], x[n:]])
        for x in (problem.scale, *np.array([[p.lower, p.upper] for p in problem.parameters]).T)
    )
    blocks = sparse.block_diag(
        [np.ones((8 * len(t.f), row.sum())) for t, row in zip(problem.targets, used, strict=True)]
    )
    pattern = sparse.hstack([blocks, np.ones((blocks.shape[0], len(problem.shared)))]).tocsr()
    best, rough, began = [np.inf], [], time.perf_counter()

    def residual(x):
        local, values = np.zeros(used.shape), x * scale
        local[used] = values[: used.sum()]
        rows = np.empty((count, 8 * len(problem.targets[0].f)))
        for numbers, part in problem.residuals(Iterate(values[used.sum() :], local)):
            rows[numbers] = part
        best[0] = min(best[0], float(np.sum(rows**2)))
        if best[0] <= ROUGHLY * goal:
            rough.append(time.perf_counter() - began)
        if best[0] <= NEAR * goal or time.perf_counter() - began > PATIENCE:
            raise Finished
        return rows.ravel()

    x = np.concatenate([start.local[used], start.shared]) / scale
    with suppress(Finished):
        least_squares(residual, x, bounds=(lower / scale, upper / scale), jac_sparsity=pattern, x_scale="jac")
    return time.perf_counter() - began, best[0], min(rough, default=np.inf)


def joint_fit(scratch):
    gan = DATA / "measured" / "gan"
    whole = min(run("extract", gan, "-o", scratch / "gan.json")[0] for _ in range(3))
    model, samples = (
        fetcard.load_model(scratch / "gan.json"),
        [FitPoint.of(p) for p in fetcard.load(gan).points],
    )
    cold = ColdFetData.of(samples, {})
    print(f"extract measured/gan, whole command: {whole:.2f} s")
    for topology in (model.topology, "extended"):
        circuit = Topology(FET.parse_topology(topology)[0], model.pads)
        fit = seeded(samples, circuit, lai.estimate(cold).extrinsic, cold.omega)
        times = dict.fromkeys(("tgs2", "tgd2", "tds2", "tii"), 4 / cold.omega)
        problem, start = replace(fit, shared=fit.shared | times).problem()
        began = time.perf_counter()
        ours = solve(problem, start, Effort(1e-4, 100))
        seconds = time.perf_counter() - began
        theirs, cost, rough = scipy_fit(problem, start, ours.cost)
        reached = "the same cost" if cost <= NEAR * ours.cost else f"only {cost / ours.cost:.3f} times our cost"
        print(f"joint fit, {topology}: {seconds:.2f} s; scipy {theirs:.1f} s to {reached}")
        print(f"    scipy / fit = {theirs / seconds:.0f}; scipy / whole command = {theirs / whole:.1f}")
        print(f"    to within 2% of our cost scipy needs {rough:.1f} s: {rough / seconds:.0f} and {rough / whole:.1f}")


def scaling(scratch):
    """Ten copies of the measured pHEMT, each with its own noise and its gate voltages moved a little."""
    phemt, rng = DATA / "measured" / "phemt", np.random.default_rng(0)
    points = fetcard.load(phemt).points
    large = devices.Device(points[0].f, {})
    for copy in range(10):
        for p in points:
            s = p.s + rng.normal(0, 1e-4, (len(p.f), 2, 4)).view(complex)
            large.add(f"{p.id}_{copy}", s, {}, vgs=round(p.bias.vgs + 0.02 * copy, 3), vds=p.bias.vds, ig=p.bias.ig)
    small, small_memory = min(run("release", phemt, "-o", scratch / "small", "--force") for _ in range(3))
    seconds, memory = run("release", large.write(scratch / "data"), "-o", scratch / "large")
    print(f"release, 208 biases: {small:.1f} s, {small_memory:.0f} MB")
    print(f"release, 2080 biases: {seconds:.1f} s ({seconds / small:.1f} times), {memory:.0f} MB")


def nonlinear(scratch):
    command = "release", DATA / "measured" / "phemt", "-o", scratch / "phemt", "--force"
    without, added = (run(*command, *more)[0] for more in ((), ("--nonlinear",)))
    print(f"--nonlinear on 208 biases adds {added - without:.1f} s: {added / without:.1f} times as long")


def throughput(scratch):
    for seed in range(50):
        devices.phemt(seed).with_noise(5e-4, seed).write(scratch / "wafer" / f"die{seed:02}")
    one, two = (run("batch", scratch / "wafer", "-o", scratch / f"batch{jobs}", "--jobs", jobs)[0] for jobs in (1, 2))
    print(f"batch of 50: {one:.1f} s in one process, {two:.1f} s in two: {one / two:.2f} times the throughput")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in (scaling, nonlinear, throughput, joint_fit):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(folder))

"""The figures of docs/corners.md: synthetic wafers of 30 devices through `batch --corners`, with no other option."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import run

from support import wafers

DEVICES = 30


def measure(title, **wafer):
    """Print the corners and the draws of one wafer."""
    dies = wafers.wafer(DEVICES, biases=((-0.5, -0.2), (3.0,)), frequencies=41, **wafer)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = ("batch", wafers.written(dies, folder / "wafer"), "-o", folder / "out")
        devices, corners = run(*command)[0], run(*command, "--corners")[0]
        found = json.loads((folder / "out" / "corners" / "corners.json").read_text())
    print(f"{title}: {'passed' if found['passed'] else found['failures']}")
    print(f"  {devices:.0f} s for the devices, {corners:.0f} s more for the corners")
    print(f"  {found['topology']}, {found['components']} components, {found['scatter']:.2%} left out as scatter")
    for name, corner in found["corners"].items():
        print(f"  {name}: fT {corner['ft_sigmas']:+.2f} sigmas, gain {corner['gain_sigmas']:+.2f} sigmas")
    for key in ("mean", "spread"):
        values = [x for point in found["points"] for x in point[key].values()]
        print(f"  {key}: {min(values):.2f} to {max(values):.2f}")
    print(f"  correlation: {np.max([point['correlation'] for point in found['points']]):.2f}")


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or ["1"]):
        measure(f"seed {seed}", seed=seed)

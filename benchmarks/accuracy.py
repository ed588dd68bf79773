"""The accuracy figures of docs/performance.md."""

import json
import sys
import tempfile

from common import DATA  # isort: skip

import numpy as np

import fetcard
from fetcard.model.interpolation import BiasTable
from fetcard.model.parameters import response
from fetcard.model.twoport import luo_error
from support import devices, studies


def measured():
    for name, topology in (
        ("phemt", "auto"),
        ("gan", "auto"),
        ("hemt-hot", "auto"),
        ("phemt", "auto+asymmetric"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            result = fetcard.release(DATA / "measured" / name, folder, topology=topology)
        points, values = result.verification.points, result.model.extrinsic
        print(
            f"{name} ({topology}): {result.model.topology}, mean {result.verification.mean_error:.2f}%, "
            f"{sum(p.passed for p in points)} of {len(points)} pass, Rd - Rs {values['Rd'] - values['Rs']:+.2f}, "
            f"card against model {max(p.card_vs_model for p in points):.0e}, "
            f"common {result.verification.common_residual:.0f}%"
        )


def drawn():
    errors, scores = studies.drawn_devices(range(30))
    print(f"30 drawn devices: worst extrinsic {max(errors):.1%} off; {np.mean(scores < 3):.1%} within three sigmas")
    spread = studies.scattered_starts(fetcard.load(devices.phemt(0).with_noise(5e-4).networks()), 20)
    print(f"20 scattered starts, drawn device: determined elements agree within {spread:.1e}")
    for name in ("gan", "phemt"):
        spread = studies.scattered_starts(fetcard.load(DATA / "measured" / name), 20)
        print(f"20 scattered starts, {name}: determined elements agree within {spread:.1e}")


def refits():
    for name in ("phemt", "gan"):
        scores = studies.refit_scores(DATA / "measured" / name)
        print(
            f"{name}, refits on other data: {np.mean(scores < 3):.0%} of {len(scores)} shifts within three sigmas, "
            f"median {np.median(scores):.1f}"
        )


def leave_one_out():
    dataset = fetcard.load(DATA / "measured" / "phemt")
    model, known = fetcard.extract_model(dataset), {point.id: point for point in dataset.points}
    table = BiasTable(model)
    for axis, name in enumerate(("Vgs", "Vds")):
        guesses = (table.left_out(row, axis) for row, point in enumerate(table.points) if point.role == "hot")
        errors = np.array(
            [luo_error(response(model, p, known[p.id].f), known[p.id].s).mean(axis=0) for p in guesses if p]
        )
        worst = errors.max(axis=(1, 2))
        print(
            f"leave one out along {name}: {len(errors)} points, mean {errors.mean():.1f}%; worst S-parameter: median "
            f"{np.median(worst):.1f}%, largest {worst.max():.0f}%, {np.mean(worst <= 3):.0%} within 3%"
        )


def parker():
    folder = DATA / "synthetic" / "parker-hemt"
    model, truth = (
        fetcard.extract_model(folder, method="parker", no_refine=True),
        json.loads((folder / "truth.json").read_text()),
    )
    found = model.extrinsic | model.point("hot").elements
    print(
        "parker, not refined:",
        ", ".join(f"{n} {found[n] / x - 1:+.1%}" for n, x in (truth["extrinsic"] | truth["hot"]).items()),
    )


if __name__ == "__main__":
    for part in (measured, drawn, refits, leave_one_out, parker):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()

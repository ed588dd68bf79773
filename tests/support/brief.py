"""A short fit and a coarse trial of the nonlinear card, for the tests of commands that only need some such card."""

import os
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from fetcard.extract.nonlinear import extraction, fit
from fetcard.extract.solver.effort import Effort
from fetcard.verification.physics import checks


@contextmanager
def brief_nonlinear():
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(fit, "_STAGES", (Effort(0.0, 12), Effort(0.0, 18))))
        stack.enter_context(one_further_fit())
        stack.enter_context(coarse_physics())
        yield


def one_further_fit():
    """The card is the same, and only its left-out error is from fewer biases."""
    return mock.patch.object(extraction, "_PARTS_LEFT_OUT", 1)


def coarse_physics():
    return mock.patch.multiple(checks, DRIVES=4, _GATE_STEPS=9)


def command_in(folder, shortening):
    """Writes a `fetcard` command that runs under one of those, and gives a PATH that finds it first."""
    folder.mkdir()
    lines = [
        f"#!{sys.executable}",
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})",
        "from fetcard.cli import main",
        "from support import brief",
        f"with brief.{shortening.__name__}(): main()",
    ]
    (folder / "fetcard").write_text("\n".join(lines) + "\n")
    (folder / "fetcard").chmod(0o755)
    return {"PATH": os.pathsep.join([str(folder), str(Path(sys.executable).parent), os.environ["PATH"]])}

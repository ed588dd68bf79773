"""A short fit and a coarse trial of the nonlinear card, for the tests of commands that only need some such card."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from fetcard.extract.nonlinear import extraction, fit
from fetcard.extract.solver.effort import Effort
from fetcard.verification.physics import checks


@contextmanager
def brief_nonlinear():
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(fit, "_STAGES", (Effort(0.0, 12), Effort(0.0, 18))))
        stack.enter_context(mock.patch.object(extraction, "_PARTS_LEFT_OUT", 1))
        stack.enter_context(mock.patch.multiple(checks, DRIVES=4, _GATE_STEPS=9))
        yield

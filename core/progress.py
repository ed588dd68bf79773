"""Reports how far a run has come: to the log, and to a progress bar if there is one."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger(__name__)


class Progress:
    """Logs each stage at INFO; the command line adds a bar."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A stage begins, of so many steps if that is known."""
        _log.info("stage: %s", name)

    def advance(self, steps: int = 1) -> None:
        """Steps of the present stage are done."""


_watcher: ContextVar[Progress] = ContextVar("progress")


def watcher() -> Progress:
    """The present watcher."""
    return _watcher.get(Progress())


@contextmanager
def watched_by(progress: Progress) -> Iterator[None]:
    """Report to this watcher for a while."""
    token = _watcher.set(progress)
    try:
        yield
    finally:
        _watcher.reset(token)

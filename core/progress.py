"""Tells whoever is watching how far a run has come. By default nobody is."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Progress:
    """Ignores everything; the command line puts a bar in its place."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A stage begins, of so many steps if that is known."""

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

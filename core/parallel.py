"""An ordered parallel map and a background task, whose results are the same on any number of cores.

numpy's calls are too short here for threads to gain anything, so the workers are forked processes. They see all
that their parent has, and only results are copied. Workers only save time: whatever one fails to deliver, the
parent works out itself, and so any error is raised where a plain loop would raise it.
"""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from typing import TypeVar

from fetcard.core.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
#: The pickled results of some pieces of work, by the number of the piece.
_Pickles = dict[int, bytes]

#: Work that takes about a millisecond a bias is worth a fork in pieces of this many.
BIASES = 16
#: The serial stages take so much of a run that further processes gain nothing.
_MOST_PROCESSES = 4
#: A process claims a piece by reading its number, one byte, from a pipe.
_MOST_PIECES = 256

_within_task: ContextVar[bool] = ContextVar("within_task", default=False)


def cores() -> int:
    """The cores that fetcard may use: all that this process has, or FETCARD_CORES."""
    if text := os.environ.get("FETCARD_CORES", "").strip():
        if not (text.isascii() and text.isdigit() and len(text) < 6 and int(text)):
            raise InputError(f"FETCARD_CORES must be a whole number above zero, not {text!r}.")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], size: int = 1) -> list[Result]:
    """``[work(item) for item in items]``, for work that has no side effects and whose results can be pickled.

    A process takes a piece of ``size`` items at a time. If there are several pieces, every result is a copy, also
    on one core, so that not even the layout of an array depends on which process made it.
    """
    items = list(items)
    if len(items) <= size:
        return [work(item) for item in items]
    size = max(size, -(-len(items) // _MOST_PIECES))
    pieces = [items[start : start + size] for start in range(0, len(items), size)]

    def pickled_piece(number: int) -> bytes:
        return _pickled(lambda: [work(item) for item in pieces[number]])

    with _queue_of_numbers(len(pieces)) as queue:

        def claim_pieces() -> _Pickles:
            claimed: _Pickles = {}
            with suppress(Exception):  # The piece is repeated below, where errors come in the order of the items.
                while claim := os.read(queue, 1):
                    claimed[claim[0]] = pickled_piece(claim[0])
            return claimed

        with _workers(claim_pieces, len(pieces) - 1) as pipes:
            done = claim_pieces() | _received(pipes) if pipes else {}
    return [result for k in range(len(pieces)) for result in pickle.loads(done.get(k) or pickled_piece(k))]


@contextmanager
def in_background(task: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Begin a task on a spare core while the block runs, and give a function that returns a copy of its result.

    Without a spare core the task runs when that function is called, so a result that proves needless costs nothing.
    """
    with _workers(lambda: {0: _pickled(task)}, 1) as pipes:
        yield lambda: pickle.loads(_received(pipes).get(0) or _pickled(task))


@contextmanager
def signals_blocked() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back, also in any process that starts meanwhile."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _pickled(task: Callable[[], object]) -> bytes:
    """The pickle of a task's result. The task itself starts no workers."""
    token = _within_task.set(True)
    try:
        return pickle.dumps(task(), protocol=4)
    finally:
        _within_task.reset(token)


def _spare_cores() -> int:
    """The number of workers that may run beside this process: none where a fork is unsafe or useless."""
    may_fork = (
        sys.platform == "linux"  # The system libraries of macOS do not survive a fork.
        and threading.active_count() == 1  # A lock that another thread holds would stay locked in the worker.
        and multiprocessing.parent_process() is None  # A batch already fills the cores.
        and not _within_task.get()
        and not logging.getLogger("fetcard").isEnabledFor(logging.DEBUG)  # A debug log must be whole, and in order.
    )
    return min(cores(), _MOST_PROCESSES) - 1 if may_fork else 0


@contextmanager
def _queue_of_numbers(count: int) -> Iterator[int]:
    """A pipe that holds the bytes from 0 to count − 1. Each goes to the one process that reads it first."""
    reading, writing = os.pipe()
    os.write(writing, bytes(range(count)))
    os.close(writing)
    try:
        yield reading
    finally:
        os.close(reading)


@contextmanager
def _workers(task: Callable[[], _Pickles], most: int) -> Iterator[list[Connection]]:
    """Fork at most so many workers, each to do the task and send its result down a pipe. They end with the block."""
    pipes = []
    with ExitStack() as cleanup:
        # An OSError, such as from a limit on processes, only means fewer workers. A worker never unblocks signals.
        with suppress(OSError), signals_blocked():
            for _ in range(min(most, _spare_cores())):
                receiver, sender = multiprocessing.Pipe(duplex=False)
                pipes.append(cleanup.enter_context(receiver))
                with sender:
                    if not (pid := os.fork()):
                        try:
                            receiver.close()  # So that sending fails once the parent has gone.
                            logging.disable()
                            sender.send(task())
                        finally:
                            os._exit(0)  # Never return into the parent's code, or run its clean-up.
                    cleanup.callback(_kill, pid)
        yield pipes


def _received(pipes: Iterable[Connection]) -> _Pickles:
    """Wait for what the workers send. One that has failed or was killed adds nothing."""
    done: _Pickles = {}
    for pipe in pipes:
        with suppress(EOFError, OSError):
            done |= pipe.recv()
    return done


def _kill(pid: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # A program that ignores SIGCHLD has no child to wait for.
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)

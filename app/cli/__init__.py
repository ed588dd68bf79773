"""The command line."""

import atexit
import gc
import io
import os
import signal
import sys

from fetcard.core.blas import THREAD_VARIABLES


def main() -> None:
    """Run a command. A user's mistake, or Ctrl-C at any moment, ends in an exit status and never a traceback."""
    interrupted = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    try:
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, interrupt)
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
        sys.unraisablehook = lambda error: None if interrupted else sys.__unraisablehook__(error)
        _prepare()
        _run()
    except BaseException:
        # A library that is being imported can turn the KeyboardInterrupt into any other error.
        if interrupted:
            sys.exit(128 + signal.SIGINT)
        raise
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # All is written; only Python's own exit remains.


def _prepare() -> None:
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    atexit.register(gc.freeze)  # Nothing needs collecting at exit.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def _run() -> None:
    from fetcard.cli.commands import app
    from fetcard.core.errors import FetcardError
    from fetcard.core.names import printable

    try:
        app(prog_name="fetcard")
    except FetcardError as error:
        print(f"fetcard: error: {printable(str(error))}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(
            f"fetcard: error: {printable(str(error.filename or 'a file'))}: {error.strerror}.",
            file=sys.stderr,
        )
        sys.exit(2)

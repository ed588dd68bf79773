"""The command line."""

import io
import os
import signal
import sys


def main() -> None:
    """Run a command. A user's mistake ends in a sentence and an exit status, never a traceback."""
    # The matrices are small: more BLAS threads only get in each other's way, above all in a batch.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))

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

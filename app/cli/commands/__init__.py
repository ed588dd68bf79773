"""The commands. Each imports what it needs when it runs, so that --help is instant."""

from typing import Annotated

import typer

import fetcard
from fetcard.cli.commands import families, measurements, releases, setup, steps
from fetcard.cli.terminal import say

app = typer.Typer(
    help="Turn measured FET S-parameters into model cards that ngspice has verified.",
    epilog="Exit status: 0 passed, 1 a limit or check failed, 2 bad input or usage, 3 no usable simulator.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        say(f"fetcard {fetcard.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Only declares --version."""


# In the order of --help.
app.command()(releases.release)
app.command()(steps.extract)
app.command()(steps.export)
app.command()(steps.verify)
app.command()(steps.compare)
app.command()(measurements.inspect)
app.command()(measurements.convert)
app.command()(releases.check)
app.command()(releases.diff)
app.command()(releases.batch)
app.command()(families.family)
app.command()(releases.demo)
app.command()(setup.init)
app.command()(setup.doctor)
app.command()(setup.schema)

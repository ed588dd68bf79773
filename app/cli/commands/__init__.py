"""The commands. Each imports what it needs when it runs, so that --help is instant."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fetcard
from fetcard.cli.flags import with_options
from fetcard.cli.terminal import as_json, notices, progress_bar, say
from fetcard.core.errors import InputError, at, some

if TYPE_CHECKING:
    from fetcard.pipeline.release import Release

app = typer.Typer(
    help="Turn measured FET S-parameters into model cards that ngspice has verified.",
    epilog="Exit status: 0 passed, 1 a limit or check failed, 2 bad input or usage, 3 no usable simulator.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", help="Measurement files and folders, or one project .toml."),
]
Folder = Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Output folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is there.")]


def _version(wanted: bool) -> None:
    if wanted:
        say(f"fetcard {fetcard.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Only declares --version."""


def _finish_release(result: "Release") -> None:
    from fetcard.cli.summaries import show_model, show_verification

    notices([*result.model.notices, *result.verification.notices])
    show_model(result.model)
    show_verification(result.verification)
    say(f"Report: {result.folder / 'report.html'}")
    raise typer.Exit(0 if result.passed else 1)


@app.command()
@with_options("release")
def release(
    inputs: Inputs,
    output: Annotated[Path | None, typer.Option("-o", "--output", metavar="DIR", help="Folder of the release.")] = None,
    **options: Any,
) -> None:
    """Extract, export, verify in ngspice and report."""
    with progress_bar():
        result = fetcard.release(inputs, output, **options)
    _finish_release(result)


@app.command()
@with_options("extract")
def extract(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The model file.")] = Path(
        "model.json"
    ),
    **options: Any,
) -> None:
    """Find the parameter sets alone. Needs no simulator."""
    from fetcard.api.steps import read, request_for
    from fetcard.cli.summaries import show_model
    from fetcard.core.output import refuse_to_overwrite
    from fetcard.core.text import read_bytes
    from fetcard.extract.device import extract_device
    from fetcard.extract.fet.comparison import mean_error
    from fetcard.options.parsers import settle_options

    with progress_bar():
        settings = settle_options("extract", inputs, options)
        dataset = read(settings)
        refuse_to_overwrite([output], [*dataset.files, *inputs])
        if output.is_dir() or (output.is_file() and (head := read_bytes(output, 4000)) and b'"extrinsic"' not in head):
            raise at(output, None, "it is there already and is not a model file; choose another name.")
        if output.exists() and output.with_name("manifest.json").exists():
            raise at(output, None, "it belongs to a release; choose another place.")
        model = extract_device(dataset, request_for(settings, dataset))
    model.save(output)
    notices(model.notices)
    show_model(model)
    say(f"Mean Luo error {mean_error(model):.3g}% by the closed form, not verified in a simulator. Wrote {output}")


@app.command()
@with_options("export")
def export(model: Annotated[Path, typer.Argument(help="A model.json.")], output: Folder, **options: Any) -> None:
    """Write a model's cards alone. Needs no simulator."""
    from fetcard.extract.diagnostics import on_unphysical

    loaded = fetcard.load_model(model)
    paths = fetcard.export_cards(model, output, **options)
    notices(on_unphysical(loaded))
    if options["at"]:
        from fetcard.model.interpolation import interpolate
        from fetcard.options.parsers import settle_options

        for point in interpolate(loaded, settle_options("export", [], options).get("at"))[0].points[
            len(loaded.points) :
        ]:
            say(f"{point.subckt}: interpolated at {point.bias}, leave-one-out error {point.leave_one_out:.2f}%")
    folders = list(dict.fromkeys(str(path.parent) for path in paths))
    say(f"Wrote {len(paths)} file(s), not verified in a simulator, to {some(folders, 10)}")


@app.command()
@with_options("verify")
def verify(
    card: Annotated[Path, typer.Argument(help="A SPICE library, or a Touchstone or MDIF file.")],
    inputs: Inputs,
    json: Json = False,
    **options: Any,
) -> None:
    """Compare any card, linear or not, with measurements."""
    from fetcard.cli.summaries import show_verification

    with progress_bar():
        result = fetcard.verify(card, inputs, **options)
    notices(result.notices)
    as_json(result.to_json()) if json else show_verification(result)
    raise typer.Exit(0 if result.passed else 1)


@app.command()
@with_options("compare")
def compare(inputs: Inputs, json: Json = False, **options: Any) -> None:
    """Show every applicable extraction method side by side."""
    from fetcard.api.steps import read, request_for
    from fetcard.cli.summaries import show_comparison
    from fetcard.extract.fet.comparison import compare_methods
    from fetcard.options.parsers import settle_options

    with progress_bar():
        settings = settle_options("compare", inputs, options)
        dataset = read(settings)
        results = compare_methods(dataset, request_for(settings, dataset))
    notices(dataset.notices)
    as_json({"methods": results}) if json else show_comparison(results)


@app.command()
@with_options("load")
def inspect(inputs: Inputs, json: Json = False, **options: Any) -> None:
    """Show what was read, and what is doubtful."""
    from fetcard.cli.summaries import show_inspection
    from fetcard.pipeline.inspection import inspect_dataset

    with progress_bar():
        found = inspect_dataset(fetcard.load(inputs, **options))
    notices(found["notices"])
    as_json(found) if json else show_inspection(found)


@app.command()
@with_options("load")
def convert(inputs: Inputs, output: Folder, force: Force = False, **options: Any) -> None:
    """Write one 50-ohm version 1 .s2p a bias, and bias.csv."""
    from fetcard.core.output import refuse_to_overwrite, write_files
    from fetcard.export.render import render_measurements

    dataset = fetcard.load(inputs, **options)
    files = render_measurements(dataset)
    refuse_to_overwrite([output / name for name in files], dataset.files)
    differing = [
        name for name, text in files.items() if (path := output / name).is_file() and path.read_bytes() != text.encode()
    ]
    if differing and not force:
        raise at(
            output,
            None,
            f"it already has another {some(differing, 3)}; add --force, or choose another folder.",
        )
    write_files(output, files)
    notices(dataset.notices)
    say(f"Wrote {len(dataset.points)} Touchstone file(s) and bias.csv to {output}")


@app.command()
def check(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A release.")], json: Json = False) -> None:
    """Verify a release's hashes and simulate its cards again. Exit 1 on any change."""
    with progress_bar():
        result = fetcard.check(folder)
    if json:
        as_json({"passed": result.passed, **vars(result)})
    elif result.passed:
        say(
            f"Unchanged: {result.files} files match their hashes, and {result.cards} cards were simulated again.",
            "green",
        )
        say(f"The release's own verdict is {'PASS' if result.release_passed else 'FAIL'}.")
    else:
        for problem in result.problems:
            say(problem)
        say(f"FAIL: {folder} is not as it was released.", "red")
    raise typer.Exit(0 if result.passed else 1)


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(help="A release or a model file.")],
    new: Annotated[Path, typer.Argument(help="A release or a model file.")],
    tolerance: Annotated[
        float, typer.Option(help="Rise of a Luo error, in percentage points, that is let pass.")
    ] = 0.1,
    json: Json = False,
) -> None:
    """Show how elements and errors changed. Exit 1 on a regression."""
    from fetcard.cli.summaries import show_difference

    result = fetcard.diff(old, new, tolerance)
    as_json({"passed": result.passed, **vars(result)}) if json else show_difference(result)
    raise typer.Exit(0 if result.passed else 1)


@contextmanager
def _executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    from fetcard.pipeline.batch import local_pool

    if scheduler:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask; install it with `pip install 'dask[distributed]'`.") from None
        try:
            client = Client(scheduler, timeout=15)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs:
        with local_pool(jobs) as pool:
            yield pool
    else:
        yield None


@app.command()
@with_options("batch")
def batch(
    devices: Annotated[list[Path], typer.Argument(metavar="DIR...", help="A folder, file or project for each device.")],
    output: Folder,
    jobs: Annotated[
        int | None, typer.Option("-j", "--jobs", min=1, help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    **options: Any,
) -> None:
    """Release many devices in parallel, and sum them up."""
    from fetcard.cli.summaries import show_batch

    with _executor(jobs, scheduler) as executor, progress_bar():
        result = fetcard.batch(devices, output, executor, **options)
    errors = [f"{device.name} was not released: {device.error}" for device in result.devices if device.error]
    notices([*errors, *result.statistics.notices])
    show_batch(result)
    raise typer.Exit(2 if errors else 0 if result.passed else 1)


@app.command()
def demo(
    output: Folder = Path("fetcard-demo"),
    switch: Annotated[bool, typer.Option("--switch", help="A three-gate switch in place of the pHEMT.")] = False,
    force: Force = False,
) -> None:
    """Release a bundled synthetic device."""
    from fetcard.demo import release_demo

    with progress_bar():
        result = release_demo(output, switch, force)
    _finish_release(result)


@app.command()
def init(
    inputs: Annotated[list[Path] | None, typer.Argument(metavar="[INPUT]...", help="Its measurements.")] = None,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The project file.")] = Path(
        "fetcard.toml"
    ),
    force: Force = False,
) -> None:
    """Write a commented project file."""
    from fetcard.core.output import write_file
    from fetcard.options.project import project_text

    if inputs and inputs[-1].suffix.lower() == ".toml":  # A project is never the input of another.
        output, inputs = inputs[-1], inputs[:-1]
    if output.suffix.lower() != ".toml":
        raise at(output, None, "the name of a project file must end in .toml.")
    if output.exists() and not force:
        raise at(output, None, "it is there already; add --force to replace it.")
    write_file(output, project_text([os.path.relpath(path, output.parent) for path in inputs or [output.parent]]))
    say(f"Wrote {output}. Edit it, then run: fetcard release {output}")


@app.command()
def doctor() -> None:
    """Find out whether ngspice is usable."""
    from fetcard.verification.ngspice.self_test import diagnose

    for name, version in diagnose().items():
        say(f"{name:10} {version}")
    say("ngspice solved a known circuit correctly.", "green")


@app.command()
def schema() -> None:
    """Print the JSON Schema of the model file."""
    from fetcard.model.file import model_schema

    as_json(model_schema())

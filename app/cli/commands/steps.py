"""The commands that do one step of a release."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fetcard
from fetcard.cli.flags import Folder, Inputs, Json, Verbose, with_options
from fetcard.cli.terminal import as_json, notices, reporting, say
from fetcard.core.errors import some


@with_options("extract")
def extract(
    inputs: Inputs,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The model file.")] = Path(
        "model.json"
    ),
    verbose: Verbose = 0,
    **options: Any,
) -> None:
    """Find the parameter sets alone. Needs no simulator."""
    from fetcard.cli.summaries import show_model
    from fetcard.extract.fet.comparison import mean_error
    from fetcard.options.resolve import resolve_settings
    from fetcard.pipeline.extraction import extract_to_file

    with reporting(verbose):
        model = extract_to_file(resolve_settings("extract", inputs, options, output))
    notices(model.notices)
    show_model(model)
    say(f"Mean Luo error {mean_error(model):.3g}% by the closed form, not verified in a simulator. Wrote {output}")


@with_options("export")
def export(model: Annotated[Path, typer.Argument(help="A model.json.")], output: Folder, **options: Any) -> None:
    """Write a model's cards alone. Needs no simulator."""
    from fetcard.extract.diagnostics import on_unphysical
    from fetcard.options.resolve import resolve_settings
    from fetcard.pipeline.export import export_model

    result = export_model(model, resolve_settings("export", [], options, output))
    notices(diagnostic.text for diagnostic in on_unphysical(result.model))
    for point in result.interpolated:
        say(f"{point.subckt}: interpolated at {point.bias}, leave-one-out error {point.leave_one_out:.2f}%")
    folders = list(dict.fromkeys(str(path.parent) for path in result.paths))
    say(f"Wrote {len(result.paths)} file(s), not verified in a simulator, to {some(folders, 10)}")


@with_options("verify")
def verify(
    card: Annotated[Path, typer.Argument(help="A SPICE library, or a Touchstone or MDIF file.")],
    inputs: Inputs,
    json: Json = False,
    verbose: Verbose = 0,
    **options: Any,
) -> None:
    """Compare any card, linear or not, with measurements."""
    from fetcard.cli.summaries import show_verification

    with reporting(verbose):
        result = fetcard.verify(card, inputs, **options)
    notices(result.notices)
    as_json(result.to_json()) if json else show_verification(result)
    raise typer.Exit(0 if result.passed else 1)


@with_options("compare")
def compare(inputs: Inputs, json: Json = False, verbose: Verbose = 0, **options: Any) -> None:
    """Show every applicable extraction method side by side."""
    from fetcard.cli.summaries import show_comparison
    from fetcard.options.resolve import resolve_settings
    from fetcard.pipeline import extraction
    from fetcard.pipeline.inputs import read_dataset

    with reporting(verbose):
        settings = resolve_settings("compare", inputs, options)
        dataset = read_dataset(settings)
        results = extraction.compare(settings, dataset)
    notices(dataset.notices)
    as_json({"methods": results}) if json else show_comparison(results)

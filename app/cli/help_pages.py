"""The pages of --help: options in groups, each with the form of its value, and an example."""

import shutil
from typing import Any

from typer.core import TyperCommand, TyperGroup

from fetcard.cli.flags import GIVEN_OPTIONS, flags_of

#: Wider lines are hard to read.
_MOST_COLUMNS = 110
_OTHERS = "Other options"


class _Page:
    """Written here, since the layout of Typer's own pages changes with its version and shows Python's types."""

    params: list[Any]
    help: str | None

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param.metavar for param in self.params if param.param_type_name == "argument"]
        required = [f"{param.opts[0]} {param.metavar}" for param in _options(self.params) if param.required]
        return ["COMMAND", "..."] if isinstance(self, TyperGroup) else [*arguments, *required, "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.width = min(shutil.get_terminal_size().columns, _MOST_COLUMNS)
        summary, _, example = (self.help or "").partition("Example:")
        formatter.write_usage(ctx.command_path, " ".join(self.collect_usage_pieces(ctx)))
        formatter.write_paragraph()
        formatter.write_text(summary.strip())
        if example:
            with formatter.section("Example"):  # Never wrapped, so that it can be pasted.
                formatter.write("".join(f"  {line.strip()}\n" for line in example.strip().splitlines()))
        for title, rows in self._groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(rows)

    def _groups(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        groups: dict[str, list[tuple[str, str]]] = {}
        for name, command in getattr(self, "commands", {}).items():
            groups.setdefault(command.rich_help_panel, []).append((name, command.help.splitlines()[0]))
        for param in self.params:
            if param.param_type_name == "argument":
                groups.setdefault("Arguments", []).append((param.metavar, param.help or ""))
        for param in sorted(_options(self.params), key=lambda param: _group(param) == _OTHERS):
            groups.setdefault(_group(param), []).append((f"{', '.join(param.opts)} {param.metavar or ''}", param.help))
        groups.setdefault(_OTHERS, []).append(("-h, --help", "Show this page."))
        return groups


def _options(params: list[Any]) -> list[Any]:
    return [param for param in params if param.param_type_name == "option"]


def _group(param: Any) -> str:
    return param.rich_help_panel if isinstance(param.rich_help_panel, str) else _OTHERS


class Command(_Page, TyperCommand):
    """A command whose docstring may end in ``Example:`` and some command lines.

    The flags of its options are added when they are first looked at, so that the list of commands shows at once.
    """

    _params: list[Any]
    _options_of: str | None

    @property
    def params(self) -> list[Any]:
        """Its arguments and flags."""
        if self._options_of:
            self._params, self._options_of = [*self._params, *flags_of(self._options_of)], None
        return self._params

    @params.setter
    def params(self, params: list[Any]) -> None:
        self._params, self._own_names = params, {param.name for param in params}
        self._options_of = getattr(self.callback, "options_of", None)

    def invoke(self, ctx: Any) -> Any:
        """Typer's callback knows only the function's own parameters, so the added flags go by the context."""
        given = {name: ctx.params.pop(name) for name in list(ctx.params) if name not in self._own_names}
        # A repeatable flag that was not given is an empty tuple, which would clear the project's list.
        ctx.meta[GIVEN_OPTIONS] = {
            name: (list(value) or None) if isinstance(value, tuple) else value for name, value in given.items()
        }
        return super().invoke(ctx)


class Group(_Page, TyperGroup):
    """The list of commands."""

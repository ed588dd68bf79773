"""Writes app/options/keywords.py from the declarations of the options. `make docs` runs it."""

from pathlib import Path

from fetcard.options import COMMANDS, options_of

TARGET = Path(__file__).parent.parent / "app" / "options" / "keywords.py"
KEYWORD_OF_SHAPE = {"flag": "bool", "text": "Value", "path": "PathLike", "list": "Value | Sequence[Value]"}
HEAD = '''"""The keywords of each public function, for editors and type checkers. `make docs` writes this file."""

from collections.abc import Sequence
from typing import TypedDict

from fetcard.model.parameters import Model
from fetcard.options.types import Pairs, PathLike, Range, Value
from fetcard.pipeline.settings import Network
'''


def keywords_module():
    """A TypedDict for each command. One that takes all the options of an earlier one builds on that."""
    text, earlier = HEAD, {}
    for command in sorted(COMMANDS, key=lambda command: len(options_of(command))):
        options, name = options_of(command), f"{command.title()}Options"
        bases = [base for base, names in earlier.items() if names <= options.keys()]
        bases = [base for base in bases if not any(earlier[base] < earlier[other] for other in bases)]
        inherited = set().union(*(earlier[base] for base in bases))
        text += f"\n\nclass {name}({', '.join(bases) or 'TypedDict'}, total=False):\n"
        text += f'    """The options of ``{command}``."""\n\n'
        for key, option in options.items():
            if key not in inherited:
                text += f"    {key}: {option.keyword or KEYWORD_OF_SHAPE[option.shape]} | None\n"
        earlier[name] = set(options)
    return text


if __name__ == "__main__":
    TARGET.write_text(keywords_module(), encoding="utf-8")

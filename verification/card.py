"""Reads a SPICE card from disk, with all that it includes, and refuses one that can run commands.

ngspice is given these screened lines and never the path, so it cannot read anything that was not screened.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from fetcard.core.diagnostics import Diagnostic
from fetcard.core.errors import InputError, at
from fetcard.core.text import read_text
from fetcard.verification import codes

#: Far beyond any foundry library; they stop includes that multiply without end.
MOST_LINES, DEEPEST_INCLUDE = 5_000_000, 20
_DEFINITIONS = {
    ".subckt", ".ends", ".model", ".param", ".func", ".global", ".temp", ".option", ".options", ".opt",
    ".if", ".elseif", ".else", ".endif", ".ic", ".nodeset",
}  # fmt: skip
_BENCH = {
    ".ac", ".dc", ".op", ".tran", ".noise", ".sp", ".pz", ".tf", ".disto", ".sens", ".four", ".print", ".plot",
    ".save", ".probe", ".meas", ".measure", ".width", ".title", ".end", ".csparam",
}  # fmt: skip
_ALLOWED = _DEFINITIONS | _BENCH
_COMMANDS = re.compile(r"^\.(control|endc|exec|osdi)|^[*#$;]#(?![#*\s]*$)|^\*ng_script", re.IGNORECASE)
_RUNS_PROGRAMS = re.compile(r"`|\b(d_process|d_cosim)\b", re.IGNORECASE)
_FET_MODELS = {"nmf": "z", "pmf": "z", "nhfet": "z", "phfet": "z", "njf": "j", "pjf": "j"}


@dataclass
class Statement:
    """One logical line, in lower case and without comments, and the comments just above it."""

    file: Path
    line: int
    text: str
    above: list[str] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        """Its words; ``name = value`` is one."""
        return re.sub(r"\s*=\s*", "=", self.text).split()


@dataclass(frozen=True)
class Subcircuit:
    """A definition, from .subckt to .ends. ``header`` holds the ``key: value`` comments above it."""

    name: str
    pins: list[str]
    parameters: set[str]
    header: dict[str, str]
    statements: list[Statement]


@dataclass(frozen=True)
class Card:
    """A library: its subcircuits by name, and the models and parameters outside them."""

    path: Path
    subcircuits: dict[str, Subcircuit]
    common: list[Statement]
    diagnostics: list[Diagnostic]

    def needed_by(self, names: list[str]) -> list[Statement]:
        """The common lines, these subcircuits, and those that they use."""
        wanted = list(dict.fromkeys(names))
        for name in wanted:
            wanted += [used for used in self._uses(name) if used not in wanted]
        return [*self.common, *(line for name in wanted for line in self.subcircuits[name].statements)]

    def _uses(self, name: str) -> list[str]:
        instances = (line.words for line in self.subcircuits[name].statements if line.text[0] == "x")
        return list(dict.fromkeys(word for words in instances for word in words[1:] if word in self.subcircuits))

    @property
    def outermost(self) -> list[str]:
        """The subcircuits that no other uses."""
        used = {used for name in self.subcircuits for used in self._uses(name) if used != name}
        return [name for name in self.subcircuits if name not in used]

    def needs_bias(self, name: str) -> bool:
        """Whether a subcircuit has anything in it that depends on its operating point."""
        lines = (line.text for line in self.needed_by([name]) if line.text[0] != ".")
        return any(
            text[0] not in "rlckgefhtvix" or re.search(r"\b[vi]\s*\(|poly|table|value\s*=", text) for text in lines
        )


def read_card(path: Path, section: str | None = None) -> Card:
    """Read a library, or one .lib section of it."""
    subcircuits: dict[str, Subcircuit] = {}
    common: list[Statement] = []
    body: list[Statement] = []
    depth, passed_over = 0, 0
    for count, statement in enumerate(_expanded(path, section and section.lower(), ())):
        keyword = _keyword(statement)
        if count > MOST_LINES:
            raise at(path, None, f"with its includes it has more than {MOST_LINES:,} lines.")
        if keyword in _BENCH or (depth == 0 and keyword[0] != "."):
            passed_over += keyword != ".end"
            continue
        depth += (keyword == ".subckt") - (keyword == ".ends")
        if depth < 0:
            raise at(statement.file, statement.line, "this .ends has no .subckt.")
        (body if depth or body else common).append(statement)
        if body and not depth:
            found = _subcircuit(body)
            if subcircuits.setdefault(found.name, found) is not found:
                raise at(body[0].file, body[0].line, f"the subcircuit {found.name} is defined twice.")
            body = []
    if body:
        raise at(body[0].file, body[0].line, "this .subckt has no .ends; is the file truncated?")
    subcircuits = subcircuits or _wrapped_models(common)
    if not subcircuits:
        raise at(path, None, "it defines no .subckt. If it has .lib sections, choose one with --section.")
    text = f"{path.name}: {passed_over} analysis or test-bench lines were passed over"
    return Card(path, subcircuits, common, [Diagnostic(codes.BENCH_LINES_IGNORED, [], text)] if passed_over else [])


def _keyword(statement: Statement) -> str:
    return re.split(r"[\s(]", statement.text, maxsplit=1)[0] or "?"


def _subcircuit(body: list[Statement]) -> Subcircuit:
    words = re.sub(r"[()]|params:", " ", " ".join(body[0].words)).split()[1:]
    if not words:
        raise at(body[0].file, body[0].line, "this .subckt has no name.")
    first = next((k for k, word in enumerate(words) if "=" in word), len(words))
    header = {key.strip(): value.strip() for line in reversed(body[0].above) for key, _, value in [line.partition(":")]}
    return Subcircuit(words[0], words[1:first], {word.partition("=")[0] for word in words[first:]}, header, body)


def _wrapped_models(common: list[Statement]) -> dict[str, Subcircuit]:
    """A bare .model of a three-terminal FET, as a subcircuit with the pins g, d, s."""
    found = {}
    for line in common:
        match = re.match(r"\.model\s+(\S+)\s+([a-z]+)", line.text)
        if match and match[2] in _FET_MODELS:
            texts = (f".subckt {match[1]}_fet g d s", f"{_FET_MODELS[match[2]]}1 d g s {match[1]}", ".ends")
            found[f"{match[1]}_fet"] = _subcircuit([Statement(line.file, line.line, text) for text in texts])
    return found


def _expanded(path: Path, section: str | None, parents: tuple[tuple[Path, str | None], ...]) -> Iterator[Statement]:
    """The statements of a file or of one of its sections, with includes put in place."""
    if (path.resolve(), section) in parents or len(parents) > DEEPEST_INCLUDE:
        raise at(path, None, "it includes itself, or includes are nested too deeply.")
    inside, seen = None, False
    for statement, original in _statements(path):
        keyword = _keyword(statement)
        words = [a or b or c for a, b, c in re.findall(r"\"([^\"]*)\"|'([^']*)'|(\S+)", original)][1:]
        if keyword == ".lib" and len(words) == 1 and not (path.parent / words[0]).is_file():
            inside, seen = words[0].lower(), seen or words[0].lower() == section
        elif keyword == ".endl":
            inside = None
        elif inside != section:
            continue
        elif keyword in (".include", ".inc", ".lib") and words:
            part = words[1].lower() if keyword == ".lib" and len(words) > 1 else None
            if not (target := path.parent / words[0]).is_file():
                raise at(path, statement.line, f"the included file {words[0]!r} is not there.")
            yield from _expanded(target, part, (*parents, (path.resolve(), section)))
        elif keyword[0] == "." and keyword not in _ALLOWED:
            raise at(
                path,
                statement.line,
                f"{keyword[:30]} is not a line that fetcard lets ngspice read; remove it.",
            )
        elif keyword.startswith(".opt") and not re.fullmatch(r"[\w\s=.+-]*", statement.text):
            raise _refusal(path, statement.line, "an option with special characters")
        else:
            yield statement
    if section and not seen:
        raise at(path, None, f"it has no section {section!r}.")


def _refusal(path: Path, line: int, what: str) -> InputError:
    return at(path, line, f"refused: {what} can run commands on this machine. Remove it from the card.")


def _statements(path: Path) -> list[tuple[Statement, str]]:
    """Logical lines, each also in its own letter case. Every line is screened, in whichever section."""
    found: list[tuple[int, str, list[str]]] = []
    comments: list[str] = []
    joining = False
    for number, raw in enumerate(read_text(path).split("\n"), 1):
        text = raw.strip() if raw.isprintable() else "".join(c if c.isprintable() else " " for c in raw).strip()
        if _COMMANDS.search(text):
            raise _refusal(path, number, repr(text.split()[0][:20]))
        if not text or text[0] in "*#$;" or text.startswith("//"):
            comments = [*comments, text[1:]] if text else []
            continue
        text = re.split(r";|\s\$|\s//", text, maxsplit=1)[0].rstrip()
        if (text[0] == "+" or joining) and found:
            found[-1] = (
                found[-1][0],
                f"{found[-1][1]} {text.removeprefix('+').rstrip(chr(92))}",
                found[-1][2],
            )
        else:
            found.append((number, text.rstrip("\\"), comments))
        comments, joining = [], text.endswith("\\\\")
    for number, text, _ in found:
        if match := _RUNS_PROGRAMS.search(text):
            raise _refusal(path, number, repr(match[0]))
        if not re.match(r"[A-Za-z.]", text) and number > 1:
            raise at(path, number, f"{text[:30]!r} is not a SPICE line.")
    return [(Statement(path, n, text.lower(), above), text) for n, text, above in found if re.match(r"[A-Za-z.]", text)]

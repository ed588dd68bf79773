"""MDIF: the generic form that ADS and IC-CAP write, and the ACDATA form of ADS and AWR."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from fetcard.measure.formats.columns import sweeps_of
from fetcard.measure.formats.numbers import Line, read_numbers, to_complex
from fetcard.measure.formats.option_line import OptionLine, looks_like_option_line, read_option_line
from fetcard.measure.formats.pairs import S_NAME, assume_hertz, join_pairs, part_named
from fetcard.measure.sweep import Source, Sweep
from fetcard.model.arrays import Complexes

_VARIABLE = re.compile(r"(?:VAR\s|#)\s*([^\s=(\[]+)\s*([(\[][^)\]]*[)\]])?\s*(?:\([^)]*\)\s*)?=\s*(.*)", re.IGNORECASE)
_TYPED = re.compile(r"(.+)\((real|complex|int|integer|double|float|string|\d)\)", re.IGNORECASE)
_MATRIX_ENTRY = re.compile(r"[\[(]\d+,\d+[\])]|\d\d[xy(]", re.IGNORECASE)
_AC_COLUMNS = "F n11x n11y n21x n21y n12x n12y n22x n22y"


@dataclass
class _Block:
    name: str
    line: int
    variables: dict[str, str]
    comments: list[str]
    options: OptionLine | None = None
    header: str = ""
    data: list[Line] = field(default_factory=list)


def read(source: Source) -> list[Sweep]:
    """One sweep for each data block; a noise block goes with the sweep before it."""
    sweeps: list[Sweep] = []
    for block in _blocks(source):
        if block.name == "NDATA" and sweeps:
            sweeps[-1] = replace(sweeps[-1], noise=_noise(source, block))
        elif block.name == "ACDATA" or _MATRIX_ENTRY.search(block.header) or S_NAME.search(block.header):
            sweeps += _network(source, block)
        else:
            source.note(f"the block {block.name[:40]} holds no network data and was passed over")
    return sweeps


def _blocks(source: Source) -> list[_Block]:
    blocks: list[_Block] = []
    variables: dict[str, str] = {}
    comments: list[str] = []
    block, pending = None, 0
    for n, raw in enumerate(source.lines, 1):
        text, _, comment = (part.strip() for part in raw.partition("!"))
        word = text.split(None, 1)[0].upper() if text else "REM"
        if word == "REM":
            (block.comments if block else comments).append(comment or text[3:])
        elif (word == "VAR" or word[0] == "#") and (match := _VARIABLE.fullmatch(text)):
            (block.variables if block else variables)[_untyped(match[1] + (match[2] or ""))] = match[3].strip('"')
            pending = n
        elif word == "BEGIN" and block is None:
            # Comments between blocks come first: they say more about this block than the file's header does.
            header = blocks[0].comments if blocks else []
            block = _Block(text[5:].strip().upper(), n, dict(variables), [*comments, *header[:200]])
        elif block is None:
            if word[0] != "#":
                raise source.error(n, f"{text[:30]!r} stands outside a BEGIN block.")
        elif word == "END":
            blocks.append(block)
            block, comments, pending = None, [], 0
        elif word[0] == "%" or block.header.endswith("\\"):
            block.header = block.header.rstrip("\\") + " " + text.lstrip("%")
        elif word[0] == "#":
            if block.options is None and looks_like_option_line(text):
                block.options = read_option_line(source, n, text)
        else:
            block.data.append((n, text))
    if block or pending:
        cause = "the last block has no END" if block else "variables are followed by no block"
        raise source.error(block.line if block else pending, f"{cause}: the file is truncated. Save it again.")
    return blocks


def _untyped(name: str) -> str:
    return match[1] if (match := _TYPED.fullmatch(name)) else name


def _network(source: Source, block: _Block) -> list[Sweep]:
    if not block.header:
        source.note(f"a block has no % line; assumed the columns {_AC_COLUMNS}")
    names = re.sub(r" ?, ?| (?=[(\[])", lambda m: m[0].strip(), " ".join((block.header or _AC_COLUMNS).split())).split()
    # In "S11(real) S11(imag)", real is a part and no type.
    real_parts = {name.lower().replace("(imag)", "(real)") for name in names if name.lower().endswith("(imag)")}
    plain = [name if name.lower() in real_parts else _untyped(name) for name in names]
    typed = [bool(re.search(r"\((complex|3)\)$", name, re.IGNORECASE)) for name in names]
    halved = not any(typed) and any(map(part_named, plain))
    one_name = [not halved and bool(S_NAME.fullmatch(name)) for name in names]
    wide = [a or b for a, b in zip(typed, one_name, strict=True)]
    rows, lines = read_numbers(source, block.data).rows(source, len(names) + sum(wide))
    paired = any(re.fullmatch(r"n\d_?\dx", name.lower()) for name in plain)
    needs_options = paired or any(one_name)
    if needs_options and block.options is None:
        source.note("a block has no option line; assumed the default GHz, S-parameters, magnitude and angle, 50 Ω")
    options = block.options or (OptionLine() if needs_options else OptionLine(hertz=1.0, form="RI"))
    if options.kind != "S" and (halved or any(one_name)):
        raise source.error(
            block.line, f"the columns are named S, but the option line says {options.kind}; correct one."
        )
    columns: dict[str, Complexes] = {}
    if halved:
        real = list(zip(plain, rows.T, strict=True))
        if block.options is None:
            assume_hertz(source, block.line, real)
        columns = join_pairs(source, block.line, real)
    else:
        place = 0
        for name, is_complex in zip(plain, wide, strict=True):
            first = rows[:, place]
            columns[name] = to_complex(first, rows[:, place + 1], options.form) if is_complex else first + 0j
            place += 1 + is_complex
    if paired:
        columns = _joined(source, block, columns, options)
    sweeps = sweeps_of(source, columns, lines, block.variables, block.comments, options.hertz)
    if block.options is None:
        return sweeps
    z0 = np.array(options.z0, complex)
    return [replace(s, z0=z0, matrix=options.unnormalised(s.matrix) if paired else s.matrix) for s in sweeps]


def _joined(source: Source, block: _Block, columns: dict[str, Complexes], options: OptionLine) -> dict[str, Complexes]:
    """Make one complex column of each pair such as n21x, n21y."""
    lower, joined = {name.lower(): values for name, values in columns.items()}, {}
    for name, values in lower.items():
        if not (match := re.fullmatch(r"n(\d)_?(\d)([xy])", name)):
            joined[name] = values
        elif name[:-1] + "x" not in lower or name[:-1] + "y" not in lower:
            raise source.error(block.line, f"the column {name} lacks its other half.")
        elif match[3] == "x":
            second = lower[name[:-1] + "y"].real
            joined[f"{options.kind}{match[1]}{match[2]}"] = to_complex(values.real, second, options.form)
    return joined


def _noise(source: Source, block: _Block) -> np.ndarray | None:
    options = block.options or OptionLine()
    if options.z0 != (50,):
        source.note("a noise block whose reference is not 50 Ω was passed over")
        return None
    rows = read_numbers(source, block.data).rows(source, 5)[0]
    gamma = to_complex(rows[:, 2], rows[:, 3], options.form)
    f, rn = rows[:, 0] * options.hertz, rows[:, 4] * 50
    return np.column_stack([f, rows[:, 1], np.abs(gamma), np.angle(gamma, deg=True), rn])

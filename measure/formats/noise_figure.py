"""A 50 Ω noise figure against frequency: a column beside S, or a file NAME.nf beside the measurement."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fetcard.core.text import read_text
from fetcard.core.units import FREQUENCY_UNITS, band_text, engineering
from fetcard.measure.formats.numbers import Line, read_numbers, refuse_cut_number
from fetcard.measure.sweep import MOST_FREQUENCIES, Source
from fetcard.model.arrays import Complexes, Floats, in_band

#: Spreadsheets and editors add an extension of their own.
SIDE_FILE = re.compile(r"(.+)\.nf(\.csv|\.txt)?", re.IGNORECASE)
#: ADS numbers the figure by its output port, as in nf(2).
_COLUMN = re.compile(r"(.*\.)?(nf|noise_?fig(ure)?)_?(50(_?ohms?|ω)?|[(\[]2[)\]])?[_/(\[]*(db)?[)\]]?(\.m)?")
#: A unit after a number belongs to that number, as in "bandwidth 4 MHz".
_UNIT = re.compile(r"(\d\s*)?(?<![a-z])([kmgt]?hz)(?![a-z])", re.IGNORECASE)
_NOT_DECIBELS = re.compile(r"\blin(ear)?\b|factor|kelvin|[(\[/_]k\b", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r'[-+−.]*\d[-+−\d.,;"\seEdD]*')
#: A spreadsheet's error, such as #N/A, is a cell and no comment.
_COMMENT = re.compile(r"[!%]|#(?!N/A|NUM!|REF!|DIV/0|VALUE!|NAME\?)")
_BROKEN_ROW = re.compile(r"^#|^[-+.]?\d|(^|[\s,;])[-+]?[\d.]+$")
_PADDING = ' \t,;"'
#: No transistor on a noise bench reads more: such a value is a temperature, or a frequency.
_MOST_DECIBELS = 40.0


def names_figure(name: str) -> bool:
    """Whether a column is named as a noise figure: ``NF``, ``NF50 (dB)``, ``nf(2)``, ``Noise Figure``."""
    return bool(_COLUMN.fullmatch("".join(name.lower().split())))


def figure_column(source: Source, columns: Mapping[str, Complexes], f: Floats) -> Floats | None:
    """Rows of Hz and dB from a table's noise figure, if it has one. An empty cell is NaN."""
    for name in filter(names_figure, columns):
        rows = np.column_stack([f, columns[name].real])[np.isfinite(columns[name])]
        if not len(rows):
            continue
        if not re.search("db|50|noise", name.lower()) and (rows[:, 1] == round(rows[0, 1])).all():
            source.note(f"the column {name} is one whole number, like a count of fingers; name a noise figure NF50")
        elif columns[name].imag.any() or rows[:, 1].max() > _MOST_DECIBELS:
            source.note(f"the column {name} was passed over: its values are no noise figure in dB")
        else:
            source.note(f"the column {name} was taken as the noise figure behind 50 Ω, in dB")
            return rows[np.argsort(rows[:, 0], kind="stable")]
    return None


def read_side_file(path: Path, low: float, high: float) -> tuple[Floats, list[str]]:
    """Rising rows of Hz and dB, and notices. The band of the S-parameters settles a unit that is not stated."""
    source = Source(str(path), unicodedata.normalize("NFKC", read_text(path)).split("\n"))
    header, data = _sort_lines(source)
    if not 0 < len(data) <= MOST_FREQUENCIES:
        raise source.error(None, f"it needs 1 to {MOST_FREQUENCIES:,} rows of a frequency and a noise figure in dB.")
    for line, text in header[-2:]:
        if re.search("freq|hz", text.lower()) and _NOT_DECIBELS.search(text) and "db" not in text.lower():
            raise source.error(line, "the second column must be the noise figure in dB; convert it.")
        if re.match(r"\W*(nf|noise.?fig)[^,;\t]{0,16}?[,;\s]\W*freq", text.lower()):
            raise source.error(line, "the frequency must be the first column, and the noise figure the second.")
        if re.search(r"f[\s_]?min", text.lower()):
            raise source.error(line, "NFmin is not the noise figure behind 50 Ω; give it in a Touchstone noise block.")
    refuse_cut_number(source, data)
    numbers = read_numbers(source, data)
    for k in np.flatnonzero(numbers.counts != 2)[:1]:
        cause = f"the row has {numbers.counts[k]} numbers"
        raise source.error(numbers.lines[k], f"{cause}; keep two: the frequency, and the noise figure in dB.")
    rows, lines = numbers.rows(source, 2)
    for k in np.flatnonzero(rows[:, 1] > _MOST_DECIBELS)[:1]:
        raise source.error(lines[k], f"{rows[k, 1]:g} is no noise figure in dB, which the second column must be.")
    rows = rows * [_hertz(source, header, rows[:, 0], low, high), 1]
    order = np.argsort(rows[:, 0], kind="stable")
    for k in np.flatnonzero((np.diff(rows[order, 0]) == 0) & (np.diff(rows[order, 1]) != 0))[:1]:
        again = engineering(rows[order[k], 0], "Hz")
        raise source.error(lines[order[k + 1]], f"{again} repeats with another value; keep one sweep in a file.")
    return np.unique(rows, axis=0), source.notices


def _sort_lines(source: Source) -> tuple[list[Line], list[Line]]:
    """The text above the first row, and the rows."""
    header, data = list[Line](), list[Line]()
    for n, raw in enumerate(source.lines, 1):
        text = _COMMENT.split(raw)[0].strip(_PADDING)
        # Below the names of the columns, a line that starts or ends with a number is a row, even a broken one.
        follows_names = bool(header) and re.search("freq|hz", header[-1][1].lower()) and _BROKEN_ROW.search(text)
        if text and (data or follows_names or _ONLY_NUMBERS.fullmatch(text)):
            data.append((n, text))
        elif not data and raw.strip(_PADDING):
            header.append((n, raw))
    return header, data


def _hertz(source: Source, header: list[Line], f: Floats, low: float, high: float) -> float:
    """The unit nearest above the rows, or else the only one that puts most of them in the band."""
    shares = {factor: in_band(f * factor, low, high).mean() for factor in FREQUENCY_UNITS.values()}
    band = f"the band of the S-parameters ({band_text(low, high)})"
    for line, text in reversed(header):
        if stated := [unit for number, unit in _UNIT.findall(text) if not number]:
            if not shares[factor := FREQUENCY_UNITS[stated[0].lower()]] and any(shares.values()):
                raise source.error(line, f"in {stated[0]}, none of its frequencies is in {band}; check the unit.")
            return factor
    if len(fitting := [factor for factor, share in shares.items() if share > 0.5]) != 1:
        raise source.error(None, "it names no unit of frequency; begin it with a line like 'Freq(GHz) NF(dB)'.")
    source.note(f"it names no unit of frequency; assumed {engineering(fitting[0], 'Hz').split()[1]}, to suit {band}")
    return fitting[0]

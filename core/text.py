"""Reads a user's text file, however it was saved. Every file that fetcard opens comes through here."""

import codecs
import stat
from pathlib import Path

from fetcard.core.errors import at

MOST_BYTES = 512 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, head: int | None = None) -> bytes:
    """The bytes of an ordinary file within the size limit, or only its first ``head`` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise at(path, None, "this is not an ordinary file.")
        if head is None and status.st_size > MOST_BYTES:
            raise at(path, None, f"the file is larger than the limit of {MOST_BYTES // 2**20} MiB; split it.")
        with path.open("rb") as file:
            return file.read(-1 if head is None else head)
    except OSError as error:
        raise at(path, None, f"cannot read it: {error.strerror}. Check the path.") from None


def decode(data: bytes, fallback: str = "cp1252") -> str:
    """Text with plain line ends. What is not Unicode is taken as Windows-1252, which keeps all ASCII."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    sample = data[:2000].rstrip(b"\0")
    if encoding is None and sample.count(0) > 0.3 * len(sample):
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode(fallback, "replace")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")


def read_text(path: Path) -> str:
    """The text of a file."""
    return decode(read_bytes(path))

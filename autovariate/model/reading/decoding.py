"""Bytes, as editors and spreadsheets save them, to text."""

import codecs
import io
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO

from autovariate.errors import AutovariateError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_LONGEST_LINE = 1 << 26  # room for a million numbers
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password. Save it as .xlsx or CSV, with no password",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\x93NUMPY": "a binary NumPy file. Save it with numpy.savetxt",
    b"PAR1": "a Parquet file. Save it as CSV",
    b"%PDF": "a PDF. Copy the table into a text file",
    b"{\\rtf": "rich text. Save it as plain text",
}


def read_text(path: Path, max_bytes: int | None = None) -> str:
    """The file's text with "\\n" line ends, whatever its encoding."""
    try:
        with path.open("rb") as file:
            raw = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        raise AutovariateError(f"Cannot read {path}: {error.strerror}.") from None
    if max_bytes is not None and len(raw) > max_bytes:
        raise AutovariateError(f"{path} is larger than the limit of {max_bytes:,} bytes.")
    try:
        text = raw.decode(_encoding_of(io.BytesIO(raw)))
    except UnicodeError:
        raise AutovariateError(f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def rewindable(path: str) -> Iterator[IO[bytes]]:
    """The file, or standard input for "-". A pipe is copied to disk, since its encoding is found in a first pass."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            if path != "-" and os.path.isfile(path):
                yield file
                return
            with tempfile.TemporaryFile() as copy:
                copy.write(start := file.read(_BLOCK))
                if start.startswith(b"PK") or b"\n" in start or b"\0" not in start:  # not a device of endless zeros
                    shutil.copyfileobj(file, copy)
                copy.seek(0)
                yield copy
    except OSError as error:
        raise AutovariateError(f"cannot read it: {error.strerror}.") from None


def lines_of(file: IO[bytes]) -> Iterator[str]:
    """The lines with their ends, a block at a time."""
    start = file.read(8)
    for kind in (kind for mark, kind in _NOT_TEXT.items() if start.startswith(mark)):
        raise AutovariateError(f"this is {kind}.")
    encoding = _encoding_of(file)
    file.seek(0)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    rest = ""
    try:
        while block := file.read(_BLOCK):
            text = decoder.decode(block).replace("\ufeff", "")  # joined files have a mark each
            filled = text.rstrip("\0")
            if filled.count("\0") > 1 + len(filled) // 8 or re.search("[\x01-\x06]", filled[:4096]):
                raise AutovariateError("this is not a text file. Save the data as CSV or .xlsx.")
            whole, end, rest = (rest + text).rpartition("\n")
            if len(rest) > _LONGEST_LINE:
                raise AutovariateError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters.")
            yield from io.StringIO(whole + end)
        yield (rest + decoder.decode(b"", final=True)).rstrip("\0\x1a")
    except UnicodeError:
        raise AutovariateError("this is not text in a known encoding. Save it as UTF-8.") from None


def _encoding_of(file: IO[bytes]) -> str:
    file.seek(0)
    head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4 and head.rstrip(b"\0").count(0):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    file.seek(0)
    while block := file.read(_BLOCK) + file.readline(_LONGEST_LINE):
        try:
            block.decode("utf-8")
        except UnicodeDecodeError:
            return _legacy_encoding_of(block)
    return "utf-8"


def _legacy_encoding_of(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accents fit many code pages. Windows-1252 is by far the commonest, so it wins unless it reads as noise.
    if not re.search(rb"[\x80-\xff]{3}", raw) and from_bytes(raw, cp_isolation=["cp1252"], threshold=0.3).best():
        return "cp1252"
    if (guess := from_bytes(raw).best()) is None:
        return "utf-8"
    message = f"The file is not Unicode, and is read as {guess.encoding}. If its words look wrong, save it as UTF-8."
    warnings.warn(message, stacklevel=2)
    return guess.encoding

"""Bytes, as editors and spreadsheets save them, to text."""

import codecs
import re
import warnings
from pathlib import Path

from autovariate.errors import AutovariateError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
        text = raw.decode(_encoding_of(raw))
    except UnicodeError:
        raise AutovariateError(f"{path} is not text in a known encoding. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return _legacy_encoding_of(raw)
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

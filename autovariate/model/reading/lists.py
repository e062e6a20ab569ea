"""Numbers in a list instead of a table: typed on the command line, or printed by Python, NumPy or R."""

import re
from collections.abc import Iterator

from autovariate.errors import AutovariateError
from autovariate.model.reading.csv_numbers import is_missing, is_number
from autovariate.model.reading.quantities import kind_of
from autovariate.model.reading.rows import Row

SHORTENED = "the '...' shows that this print-out omits some values. Save them all to a file."

_OPENING = re.compile(
    r"\s*(?:[\w.]{1,40} ?(?:=|<-) ?)?(?:(?:np\.|numpy\.|pd\.)?(?:array|Series|tensor)\(\s*\[|c\(|[\[({])"
)
_CLOSING = re.compile(r"(?:\](?:,\s*dtype=[\w.]+)?\)|[\])}]);?\s*\Z")
_R_COUNTER = re.compile(r"^ *\[\d+\] ", re.MULTILINE)
_WRAPPED = re.compile(r"np\.(?:float|u?int)\d+\(([^()]{1,40})\)|(?<![\w.])(\d{1,20})L\b")


def opens_list(line: str) -> bool:
    """Whether a file that starts with this line is a list, and no table with a heading or a class in brackets."""
    if line.lstrip().startswith("[1] "):
        return True
    if not (opening := _OPENING.match(line)):
        return False
    inside = _WRAPPED.sub(r"\1\2", line[opening.end() : opening.end() + 200])
    first = re.split(r"[\s,;\])}]", inside.lstrip("[ \"'"), maxsplit=1)[0].strip("\"'")
    after = re.search(r"[\])}]([^\])}]*)$", inside if len(line) < 200 else "")
    if after and inside[:1] != "[" and re.search(r"\d", after[1]) and not inside.rstrip().endswith(","):
        return False
    return (is_number(first) or is_missing(first)) and not re.fullmatch(r"\s*(\([\d.,]+\)|\(.*\]|\[.*\d\))\s*", line)


def list_rows(text: str) -> Iterator[Row]:
    """One row an item; or, for a list of lists, one row an inner list."""
    if text.lstrip().startswith("[1] "):
        if "reached getOption" in text:
            raise AutovariateError("R cut this print-out short. Save the values with write.csv.")
        text = _R_COUNTER.sub("", text)
    else:
        text = _unbracketed(text)
    line = 1
    if "[" in text:
        for piece in text.split("]"):
            before, bracket, inner = piece.partition("[")
            if before.strip(", \n\t"):
                raise AutovariateError(f"line {line}: {before.strip()[:40]!r} stands outside the inner lists.")
            if bracket and (cells := _items(inner)):
                yield line + before.count("\n"), cells
            line += piece.count("\n")
        return
    for line, part in enumerate(text.split("\n"), 1):
        yield from ((line, [item]) for item in _items(part))


def typed_items(text: str) -> list[str]:
    """The items of 1.2,3.5 or "1.2 3.5" or [1.2, 3.5]; with decimal commas, of "1,2; 3,5"."""
    if opens_list(text) and not re.search(r"[\])] ?[,;] ?[\[(]", text):
        text = _unbracketed(text)
    items = [item.strip("\"' ") for item in re.findall(r"[\[(][^\[\]()]*[\])]", text)]
    if len(items) < 2 or not all(map(kind_of, items)):
        items = _items(text)
    for item in items:
        if re.fullmatch(r"0\d\d(\.\d+)?", item):
            raise AutovariateError(f"{item!r} looks like part of a number. Type the list with no thousands separators.")
    return items


def _unbracketed(text: str) -> str:
    opening, closing = _OPENING.match(text), _CLOSING.search(text, max(0, len(text.rstrip()) - 60))
    if not opening or not closing or closing.start() < opening.end():
        raise AutovariateError("the list's bracket is never closed, or something follows it.")
    return "\n" * opening[0].count("\n") + _WRAPPED.sub(r"\1\2", text[opening.end() : closing.start()])


def _items(text: str) -> list[str]:
    text = " ".join(text.split()).strip(",; ")
    if ";" in text:
        items = text.split(";")
    elif ", " in text and not re.search(r"\d,\d", text.replace(", ", " ")) or re.search(r"\.\d*,|,\d+,\d+,", text):
        items = text.split(",")
    elif ", " in text:
        items = text.split(", ")
    elif " " in text and ("," not in text or all(map(is_number, text.split()))):
        items = text.split()
    else:
        items = text.split(",") if text else []
    if any(item.strip() in ("...", "…") for item in items):
        raise AutovariateError(SHORTENED)
    return [item.strip("\"' ") for item in items]

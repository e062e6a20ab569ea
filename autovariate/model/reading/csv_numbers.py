"""A column of numbers, spelled as people and spreadsheets spell them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError

_TIDY = str.maketrans("−–\u00a0\u202f\u2009'’０１２３４５６７８９．，＋－", "--     0123456789.,+-")
_NO_LABEL = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>"})
_NO_NUMBER = _NO_LABEL | {"none", "-", "--", "—", ".", "?", "nat", "n.a.", "missing", "\\n", "#nv"}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class NotANumber(AutovariateError):
    """A cell is no plain number, though it may be one with a unit."""


def tidy(cell: str) -> str:
    """Without padding, or the marks that make a spreadsheet keep a number as text."""
    cell = cell.strip().strip("\u200b\u200e\ufeff\0")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return (cell if cell.isascii() and "'" not in cell else cell.translate(_TIDY)).strip()


def is_missing(cell: str, among_labels: bool = False) -> bool:
    return tidy(cell).lower() in (_NO_LABEL if among_labels else _NO_NUMBER)


def is_number(cell: str) -> bool:
    plain = tidy(cell)
    return bool(_STYLES["."].fullmatch(plain) or _STYLES[","].fullmatch(plain))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks used by those cells that can be read in only one way."""
    fits = ([mark for mark, style in _STYLES.items() if style.fullmatch(tidy(cell))] for cell in cells)
    return {marks[0] for marks in fits if len(marks) == 1}


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str | None, likely: str | None
) -> NDArray[np.float64]:
    """`likely` is the decimal mark to assume where the cells themselves leave it open."""
    text = "\n".join(cells)
    if decimal != "," and likely == "." and not re.search(r"[^0-9.eE+\-\n]", text):
        try:
            return _finite(np.array(cells, dtype=float), cells, lines)
        except ValueError:
            pass  # the slow way names the cell
    plain = [tidy(cell) for cell in cells] if re.search(r"[^0-9.,eE+\-\n]", text) else cells
    misfits = {
        mark: next((i for i, cell in enumerate(plain) if not _STYLES[mark].fullmatch(cell)), None)
        for mark in decimal or ".,"
    }
    marks = [mark for mark, misfit in misfits.items() if misfit is None]
    if not marks:
        raise _misfit_error(cells, lines, [i for i in misfits.values() if i is not None], decimal)
    text = "\n".join(plain)
    if len(marks) == 2 and (found := re.search("[.,]", text)):
        if likely is None or (likely == "." and "," in text):
            i = text.count("\n", 0, found.start())
            raise AutovariateError(
                f"line {lines[i]}: {cells[i]!r} is ambiguous: its {found[0]!r} may be a decimal mark or a thousands "
                "separator. Name the decimal mark, as --decimal , or --decimal ."
            )
        marks = [likely]
    text = text.replace(" ", "").replace("," if marks[0] == "." else ".", "").replace(",", ".")
    return _finite(np.array(text.split("\n"), dtype=float), cells, lines)


def _misfit_error(
    cells: Sequence[str], lines: Sequence[int], places: list[int], decimal: str | None
) -> AutovariateError:
    first, last = min(places), max(places)
    place = f"line {lines[last]}: {cells[last][:60]!r}"
    if not is_number(cells[last]):
        return NotANumber(f"{place} is not a number. Correct it, or empty the cell to leave the row out.")
    if decimal:
        return AutovariateError(f"{place} does not have {decimal!r} as its decimal mark.")
    return AutovariateError(f"{place} and line {lines[first]}: {cells[first]!r} use different decimal marks.")


def _finite(numbers: NDArray[np.float64], cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
    for i in np.flatnonzero(~np.isfinite(numbers)).tolist():
        raise AutovariateError(f"line {lines[i]}: {cells[i][:60]!r} is too large for a double.")
    return numbers

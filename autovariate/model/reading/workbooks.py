"""The rows of an .xlsx workbook, as text."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from autovariate.errors import AutovariateError
from autovariate.model.reading.rows import Row, Sheet

_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_SHEETS = 200
_MAX_BYTES = 1 << 31
_MAX_PART_BYTES = 1 << 24  # for styles and the like, which are parsed whole
# Real sheets shrink some 5 to 30 times. A file that unpacks to far more would stall the reader.
_MAX_RATIO, _FREE_BYTES = 100, 1 << 21
_FREE_CELLS = 1 << 24  # counting the empty ones left of a filled one, which take no room in the file


def workbook_sheets(file: IO[bytes], decimal: str | None) -> list[Sheet]:
    """The visible sheets, then the hidden ones. Formulas give the values that were saved with them."""
    import openpyxl

    with _damage_reported():
        size = _unpacked_size(file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    if not sheets:
        raise AutovariateError("the workbook has no sheet of cells.")
    return [Sheet(_rows(sheet, decimal or ".", _FREE_CELLS + size), None, sheet.title) for sheet in sheets]


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            yield
    except AutovariateError:
        raise
    except Exception as error:  # a damaged file can raise nearly anything, from zipfile, the XML parser or openpyxl
        cause = f"{type(error).__name__}: {str(error).splitlines()[0][:80] if str(error) else ''}"
        raise AutovariateError(f"the workbook is damaged ({cause}). Open it and save it again.") from None


def _unpacked_size(file: IO[bytes]) -> int:
    """zipfile reads no more of a part than its declared size, so the declarations bound the work."""
    packed = file.seek(0, 2)
    with zipfile.ZipFile(file) as archive:
        parts = {part.filename: part.file_size for part in archive.infolist()}
        if "[Content_Types].xml" not in parts or "xl/workbook.bin" in parts:
            raise AutovariateError("this is an archive, or a workbook that is not .xlsx. Save it as .xlsx or CSV.")
        size = sum(parts.values())
        whole = [
            size for name, size in parts.items() if name.endswith(("styles.xml", "workbook.xml", ".rels", "].xml"))
        ]
        if size > min(_MAX_BYTES, _FREE_BYTES + _MAX_RATIO * packed) or max(whole) > _MAX_PART_BYTES:
            raise AutovariateError(f"the workbook's {packed:,} bytes unpack to {size:,}, too many. Save it as CSV.")
        if "xl/workbook.xml" in parts and archive.read("xl/workbook.xml").count(b"sheetId") > _MAX_SHEETS:
            raise AutovariateError(f"the workbook has over {_MAX_SHEETS} sheets. Save the one you need as CSV.")
    return size


def _rows(sheet: Any, decimal: str, cells_allowed: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare too few rows
    source = enumerate(sheet.iter_rows(values_only=True), 1)
    number = 0
    while True:
        batch, start = [], number
        with _damage_reported():
            for number, values in source:
                cells_allowed -= len(values)
                if number > _MAX_ROWS or cells_allowed < 0:
                    raise AutovariateError("the sheet has cells too far out. Copy the data to a new sheet.")
                cells = ["" if value is None else _text(value, decimal, sheet.parent.epoch) for value in values]
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells:
                    batch.append((number, cells))
                if len(batch) == 100:
                    break
        if number == start:
            return
        yield from batch


def _text(value: Any, decimal: str, epoch: datetime.datetime) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return (text + "0" * (text[-4:-3] == ".")).replace(".", decimal)  # 1.2340 is no thousand and more
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    elif isinstance(value, datetime.datetime) and value.year == epoch.year + (epoch.year == 1899):
        from openpyxl.utils.datetime import to_excel

        if (days := to_excel(value, epoch)) < 60:  # a day or more, in a format for times of day
            value = datetime.timedelta(milliseconds=round(days * 86_400_000))
    if isinstance(value, datetime.timedelta):
        minutes, rest = divmod(abs(value), datetime.timedelta(minutes=1))
        sign = "-" * (value < datetime.timedelta(0))
        return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}" + f".{rest.microseconds:06}".rstrip(".0")
    return str(value)

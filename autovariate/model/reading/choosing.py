"""Which columns to read, where the user has not said. A choice that is in doubt is refused."""

import re

from autovariate.errors import AutovariateError
from autovariate.model.reading.layout import Layout
from autovariate.model.reading.quantities import Kind, has_one_unit, kind_of, mixes_units
from autovariate.model.reading.rows import Remarks, counts_rows, numbers_rows

_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?(id|no|nr|#|index|key|code|zip|serial)\.?|id[\W_].*|.+[\W_]number)|.*[a-z]I[dD]"
)
_FREQUENCY = re.compile(
    r"((rel(ative|\.)?|abs(olute|\.)?)[ _]?)?(freq(uency|\.)?|häufigkeit)|prob(ability|\.)?|proportion|p\(.+\)", re.I
)
_COUNT = re.compile(r"counts?|n|f|p|weights?|anzahl|percent(age)?|share|%", re.IGNORECASE)
_THING = re.compile(
    r"customer|client|order|invoice|ticket|patient|subject|job|call|case|row|run|sample|trial|year", re.I
)
_INDEX = re.compile(r"|Unnamed: 0|\.\.\.1")


def value_columns(layout: Layout, weights: int | None, labels_allowed: bool, remarks: Remarks) -> list[int]:
    """The column of values; or, beside weights, the two that hold the ends of classes."""
    kinds = {i: kind for i, kind in layout.kinds.items() if i != weights}
    texts = [i for i in range(layout.width) if i not in layout.kinds and i != weights and layout.cells(i)]
    if layout.header and len(kinds) + len(texts) * (weights is not None) > 1 and _INDEX.fullmatch(layout.heading(0)):
        # Row numbers, as pandas and R write them; unless these are the counts of an unnamed Series.
        if kinds.pop(0, None) and layout.heading(1) in ("count", "proportion") and not numbers_rows(layout.cells(0)):
            remarks.say(f"To draw from column 1 instead, add --weights {layout.name(1)}.")
        if weights is None or len(texts) > 1 or kinds:
            texts = [i for i in texts if i]
    if len(kinds) + len(texts) == 1 and (kinds or weights is not None or labels_allowed or layout.width == 1):
        return [*kinds, *texts]
    if weights is None:
        _refuse_frequency_table(layout, kinds)
    else:
        kinds = {i: kind for i, kind in kinds.items() if not _holds_frequencies(layout, i)}
        if len(classes := [i for i, kind in kinds.items() if kind is Kind.CLASS]) == 1:
            return classes
        if len(ends := list(kinds)) == 2 and layout.cells(ends[0])[1:] == layout.cells(ends[1])[:-1] != []:
            return ends
    plain = [i for i, kind in kinds.items() if kind is Kind.NUMBER]
    dressed = [i for i in kinds if kinds[i] is not Kind.NUMBER and not _is_time_of_day(layout, i)]
    dressed += [i for i in texts if has_one_unit(layout.cells(i))]
    if len(plain) == 1 and _identifies_rows(layout, plain[0], bool(dressed), weights is not None):
        if len(dressed) == 1 and not mixes_units(layout.cells(dressed[0])):
            return dressed
        if labels_allowed and len(texts) == 1 and not dressed and not re.search(r"\d", "".join(layout.cells(texts[0]))):
            return texts
        raise AutovariateError(
            f"only column {layout.name(plain[0])} holds plain numbers, and it seems to number the rows. "
            f"Choose a column with --column, from {_names(layout, range(layout.width))}."
        )
    if len(plain) == 1:
        if dressed:
            remarks.say(f"There are numbers in column {_names(layout, dressed)} too. Choose with --column.")
        if (
            weights is None
            and len(texts) == 1
            and (labels_allowed or _FREQUENCY.fullmatch(layout.heading(plain[0])))
            and _holds_frequencies(layout, plain[0])
        ):
            remarks.say(f"To draw from column {layout.name(texts[0])} instead, add --weights {layout.name(plain[0])}.")
        return plain
    if not plain and len(others := dressed or list(kinds)) == 1:
        return others
    if kinds:
        raise AutovariateError(f"choose a column with --column; those with numbers are {_names(layout, kinds)}.")
    if labels_allowed and len(texts) == 1:
        return texts
    if labels_allowed or weights is not None:
        raise AutovariateError(f"choose a column with --column, from {_names(layout, range(layout.width))}.")
    raise AutovariateError(
        f"no column holds plain numbers. The last row read is {' | '.join(layout.body[-1][1])[:60]!r}."
    )


def curve_columns(layout: Layout, height: int | None) -> list[int]:
    """The columns of x and of the height."""
    numeric = [i for i in layout.kinds if i != height]
    wanted = 2 - (height is not None)
    if len(numeric) > wanted and layout.header and _INDEX.fullmatch(layout.heading(numeric[0])):
        numeric.pop(0)
    if len(numeric) < wanted:
        raise AutovariateError("a curve needs two columns of numbers: x, and the height at x.")
    if height is None and len(numeric) > 2:
        raise AutovariateError(f"choose the curve's two columns with --column X,Y, from {_names(layout, numeric)}.")
    return numeric if height is None else [numeric[0], height]


def remark_on_neighbours(layout: Layout, index: int, weighted: bool, remarks: Remarks) -> None:
    """Other columns that change what this one means."""
    for i in (i for i in range(len(layout.header or ())) if i != index):
        beside = (i, index, layout.width) == (1, 0, 2) and _holds_frequencies(layout, i)
        named = _FREQUENCY.fullmatch(layout.heading(i)) and len(layout.kinds) < 4
        if not weighted and i in layout.kinds and (named or beside):
            remarks.say(f"Each row counts once. To use column {layout.name(i)}, add --weights {layout.name(i)}.")
        if re.fullmatch(r"(?i)units?|currency", layout.heading(i)) and i not in layout.kinds:
            units = list(dict.fromkeys(layout.cells(i)))
            if len(units) > 1:
                remarks.say(f"Column {layout.name(i)} has both {units[0]!r} and {units[1]!r}; nothing is converted.")


def remark_on_first_row(layout: Layout, index: int, remarks: Remarks) -> None:
    """With no header, a year or pandas's 0 at the top may be one."""
    first, *rest = layout.cells(index) or [""]
    stands_out = rest and all(re.search(r"[.,]\d", cell) or (first != "0" and len(cell) < 4) for cell in rest)
    if layout.header is None and re.fullmatch(r"0|(19|20)\d\d", first) and stands_out:
        remarks.say(f"The {first} at the top is read as a value. If it is a heading, add --column {first}.")


def _names(layout: Layout, indexes: range | list[int] | dict[int, Kind]) -> str:
    return ", ".join(map(layout.name, list(indexes)[:30]))


def _holds_frequencies(layout: Layout, index: int) -> bool:
    heading = layout.heading(index)
    return bool(_FREQUENCY.fullmatch(heading) or _COUNT.fullmatch(heading) or re.match(r"(?i)cum", heading))


def _refuse_frequency_table(layout: Layout, kinds: dict[int, Kind]) -> None:
    classes = [i for i, kind in kinds.items() if kind is Kind.CLASS]
    values = classes or [i for i in kinds if not _holds_frequencies(layout, i)]
    counts = [i for i in kinds if i > values[0] or (classes and i < values[0])] if len(values) == 1 else []
    if not counts or _IDENTIFIER.fullmatch(layout.heading(values[0])[:80]):
        return
    cells = layout.cells(values[0])
    if len(set(cells)) == len(cells) and not _is_time_of_day(layout, values[0]):
        raise AutovariateError(
            f"this looks like a frequency table. Add --weights {layout.name(counts[0])} to draw from column "
            f"{layout.name(values[0])}; or choose a column with --column, from {_names(layout, kinds)}."
        )


def _is_time_of_day(layout: Layout, index: int) -> bool:
    """Clock times in order tell when a row was measured."""
    cells = layout.cells(index)
    if not all(re.fullmatch(r"([01]?[0-9]|2[0-3])(:[0-9]{2}){1,2}([.,][0-9]+)?", cell) for cell in cells):
        return False
    times = [(int(hour), rest) for hour, rest in (cell.split(":", 1) for cell in cells)]
    lasts = re.search(r"(?i)dur|elapsed|length|wait|service|dauer", layout.heading(index))
    return not lasts and times == sorted(times) and times[-1][0] > 0


def _identifies_rows(layout: Layout, index: int, beside_measures: bool, weighted: bool) -> bool:
    cells = [cell for cell in layout.cells(index) if kind_of(cell)]
    if not all(cell.isdecimal() for cell in cells):
        return False
    if _IDENTIFIER.fullmatch(layout.heading(index)[:80]) and (beside_measures or len(set(cells)) == len(cells)):
        return True
    serial = cells == sorted(set(cells)) and len(set(map(len, cells))) == 1 and len(cells[0]) > 2
    named = _THING.fullmatch(layout.heading(index))
    return not weighted and (counts_rows(cells) or (beside_measures and bool(serial or named)))

"""Numbers with something attached: units, money, percentages and durations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.model.reading.classes import is_class
from autovariate.model.reading.csv_numbers import NotANumber, is_number, read_numbers, tidy
from autovariate.model.reading.rows import Remarks

_LONGEST = 60  # characters in a quantity; this also bounds the patterns' time
_SECONDS = {
    name: Decimal(seconds)
    for seconds, names in {
        "1e-9": "ns",
        "1e-6": "us µs μs",
        "1e-3": "ms msec millisecond milliseconds",
        "1": "s sec secs second seconds sek",
        "60": "m min mins minute minutes",
        "3600": "h hr hrs hour hours std",
        "86400": "d day days",
        "604800": "wk week weeks",
    }.items()
    for name in names.split()
}
_CURRENCY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|Rs\.?|zł|Kč"
_UNIT = re.compile(
    rf"{_CURRENCY}|{'|'.join(_SECONDS)}|%|‰|°[CFK]?|℃|[kcmnµμ]?m[²³23]?|[kmµμ]?g|[mµμ]?l|[kmgt]i?b(ps|/s)?|bytes?|"
    r"[kmg]?(wh?|hz|pa|ev|v)|lbs?|oz|ft|in|mi|miles?|km/h|m/s|mph|ppm|years?|yrs?|months?|pcs|units?",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    rf"(?P<sign>[-+(]?)(?P<before>(?:{_CURRENCY})?) ?(?P<inner>[-+(]?)(?P<number>[.,]?\d(?:[\d., ]*[\d.])?"
    r"(?:[eE][+-]?\d+)?) ?(?P<after>(?:(?:[^\W\d_]|[%‰°℃$€£¥₹₩₽₺₪/])+[23.]?)?)(?P<end>[-)]?)"
)
_DATE_WORD = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?|[ap]m|st|nd|rd|th|/.*|e", re.I)
_CLOCK = re.compile(r"(?:(\d+)(?: days?,? |\.|:(?=\d+:\d+:)))?(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:[.,]\d+)?)")
_PART = rf"(\d+(?:\.\d+|,\d\d?)?) ?({'|'.join(sorted(_SECONDS, key=len, reverse=True))})\.?,? ?"


class Kind(Enum):
    NUMBER = "number"
    MEASURE = "number with a unit"
    DURATION = "duration"
    CLASS = "class interval"


@dataclass(frozen=True)
class Marks:
    """The decimal mark that the user named, and the one to assume where the cells leave it open."""

    named: str | None
    likely: str | None


@lru_cache(maxsize=4096)
def _kind_of(cell: str) -> Kind | None:
    if is_number(cell):
        return Kind.NUMBER
    if (parts := _measure(cell)) and is_number(parts[0]) and (not parts[1] or is_unit(parts[1])):
        return Kind.MEASURE if parts[1] else Kind.NUMBER
    if _seconds(cell) is not None:
        return Kind.DURATION
    return Kind.CLASS if is_class(cell) else None


def kind_of(cell: str) -> Kind | None:
    """None for text, and for a number with a word that is no well-known unit."""
    if len(cell := cell.strip()) > _LONGEST:
        return Kind.NUMBER if is_number(cell) else None
    return _kind_of(cell)


def is_unit(word: str) -> bool:
    return bool(_UNIT.fullmatch(word.rstrip(".")))


def unit_of(cell: str) -> str | None:
    """The word or sign beside the number; "" if there is none, and None if there is no number."""
    return parts[1] if (parts := _measure(cell)) else None


def has_one_unit(cells: Sequence[str]) -> bool:
    """Whether all are numbers with the same word beside them, well-known or not."""
    units = set(map(unit_of, cells))
    return len(units) == 1 and all(units)


def mixes_units(cells: Sequence[str]) -> bool:
    return len({_same_unit(unit) for cell in cells if (unit := unit_of(cell))}) > 1


def read_quantities(cells: Sequence[str], lines: Sequence[int], marks: Marks, remarks: Remarks) -> NDArray[np.float64]:
    """One unit throughout is dropped. Percentages become fractions, and durations in several units seconds."""
    if is_number(cells[0]):
        try:
            return read_numbers(cells, lines, marks.named, marks.likely)
        except NotANumber:
            pass
    durations, numerals, units, places = {}, [], [], []
    usual = unit_of(cells[0]) or ""
    for i, cell in enumerate(cells):
        bare = cell.removeprefix(usual) if usual and cell.startswith(usual) else cell.removesuffix(usual).rstrip()
        if len(bare) < len(cell) and bare.isascii() and bare.replace(".", "", 1).isdigit():  # spares the pattern
            numerals.append(bare)
            units.append(usual)
            places.append(i)
        elif ":" not in cell and (parts := _measure(cell)):
            numerals.append(parts[0])
            units.append(parts[1])
            places.append(i)
        elif (seconds := _seconds(cell)) is not None:
            durations[i] = seconds
        else:
            hint = "Correct it, or empty the cell to leave the row out."
            raise AutovariateError(f"line {lines[i]}: {cell[:60]!r} is not a number. {hint}")
    numbers = np.zeros(len(cells))
    found = [unit for unit in dict.fromkeys(units) if unit]
    if numerals:
        in_dollars = any(unit in ("$", "£") for unit in found) and marks.likely == "."
        named = marks.named or ("." if in_dollars and not re.search(r",\d\d?$", "\n".join(numerals), re.M) else None)
        numbers[places] = read_numbers(numerals, [lines[i] for i in places], named, marks.likely)
    if any(cells[i].endswith((")", "-")) for i in places):
        remarks.say("A number in brackets, or with a minus sign after it, is read as negative.")
    if not (found or durations):
        return numbers
    dressed = places[units.index(found[0])] if found else min(durations)
    if durations or not re.fullmatch(_CURRENCY, found[0]):  # accounts put the sign on the first row only
        for lone in (i for i, unit in zip(places, units, strict=True) if not unit and numbers[i]):
            raise AutovariateError(
                f"line {lines[dressed]}: {cells[dressed]!r} is not a number like {cells[lone]!r} on line "
                f"{lines[lone]}. Give every row a unit, or none."
            )
    if not durations and len(set(map(_same_unit, found))) == 1:
        if found[0] != "%":
            remarks.say(f"The numbers are in {found[0]!r}.")
            return numbers
        remarks.say("Percentages are read as fractions: 20% is 0.2.")
        return _times(numbers, Decimal("0.01"))
    for unit in (unit for unit in found if _seconds_in(unit) is None):
        odd = places[units.index(unit)]
        other = min([*durations, *(i for i, u in zip(places, units, strict=True) if u and u.lower() != unit.lower())])
        raise AutovariateError(
            f"line {lines[odd]}: {cells[odd]!r} and line {lines[other]}: {cells[other]!r} are in different units. "
            "Convert the column to one."
        )
    where, spelled = np.array(places, dtype=int), np.array(units, dtype=object)
    for unit in found:
        numbers[where[spelled == unit]] = _times(numbers[where[spelled == unit]], _seconds_in(unit) or Decimal(0))
    numbers[list(durations)] = list(durations.values())
    if durations and all(cells[i].count(":") == 1 for i in durations):
        remarks.say("Durations such as 3:25 are read as 205: seconds if they are m:ss, and minutes if they are h:mm.")
        if found:
            raise AutovariateError(f"line {lines[min(durations)]} may be m:ss or h:mm. Write it as h:mm:ss.")
    else:
        remarks.say("Durations are read in seconds.")
    return numbers


def _measure(cell: str) -> tuple[str, str] | None:
    """The signed numeral and its unit."""
    if len(cell) > _LONGEST or not (match := _MEASURE.fullmatch(tidy(cell))):
        return None
    sign, before, inner, number, after, end = match.groups()
    if (before and after) or (after and _DATE_WORD.fullmatch(after)):
        return None
    signs = {"": "", "+": "", "-": "-", "()": "-"}.get(sign + inner + end)
    return None if signs is None else (signs + number, before or after)


def _seconds_in(unit: str) -> Decimal | None:
    return _SECONDS.get((unit.lower() if len(unit) > 1 else unit).rstrip("."))  # M is no minute


def _same_unit(unit: str) -> object:
    return _seconds_in(unit) or (unit.lower().removesuffix("s") if len(unit) > 2 or unit.lower() == "kg" else unit)


@lru_cache(maxsize=1 << 14)
def _seconds(cell: str) -> float | None:
    """For 1:02:03, 3:25, 2 days 01:00:00, 1h 30min and PT1M30S."""
    if len(cell) > _LONGEST:
        return None
    text = tidy(cell).lower()
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-")
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = clock.groups("0")
        if clock[1] and (sign < 0 or not clock[2]):  # Python's "-1 day, 23:00:00" is minus an hour
            return None
        whole = 86400 * int(days) + 3600 * int(hours) + 60 * int(minutes)
        return sign * float(whole + Decimal(seconds.replace(",", ".")))
    if re.fullmatch(r"p(\d+d)?t[\d.hms]+", text):
        text = text[1:].replace("t", "")
    if not re.fullmatch(f"(?:{_PART})+", text):
        return None
    return sign * float(sum(Decimal(n.replace(",", ".")) * _SECONDS[unit] for n, unit in re.findall(_PART, text)))


def _times(numbers: NDArray[np.float64], factor: Decimal) -> NDArray[np.float64]:
    """In decimal, so that 12.3% is the double nearest 0.123."""
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array([float(Decimal(repr(x)) * factor) for x in distinct.tolist()])[places]

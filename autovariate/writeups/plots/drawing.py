"""A chart as paths and labels on a small page.

A write-up is one file in HTML and in LaTeX alike, and plotting libraries cannot write a picture that bare pdflatex
reads in line. So charts are laid out here once, and each format only strokes the paths.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from autovariate.numeric.law import Array
from autovariate.writeups.notation.boxes import Box
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.notation.numerals import fixed, numeral, power_of_ten

WIDTH, HEIGHT = 340, 240
LETTER = 6.0  # the width of an average character in a label
COLOURS = {
    "ink": "#444b55",
    "grid": "#e4e7eb",
    "fill": "#c3d7ec",
    "pale": "#6f9fd2",
    "main": "#17569b",
    "accent": "#c8501e",
}

Style = Literal["line", "dashed", "area", "dots", "crosses"]
Points = list[tuple[float, float]]


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    label: Box | str
    log: bool = False
    whole: bool = False  # ticks at whole numbers only

    def place(self, values: Array) -> Array:
        """From 0 at the low end to 1 at the high end."""
        scale = np.log if self.log else lambda v: v / 2  # halved, so that the widest range does not overflow
        return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def grid(self, count: int) -> Array:
        return (np.geomspace if self.log else np.linspace)(self.low, self.high, count)

    def ticks(self, most: int) -> list[tuple[float, Box]]:
        low, high = (math.log10(self.low), math.log10(self.high)) if self.log else (self.low, self.high)
        rough = max(high / most - low / most, self.log or self.whole)
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(size * unit for size in (1, 2, 5, 10) if size * unit >= rough)
        marks = [i * step for i in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
        if self.log:
            return [(10.0**mark, power_of_ten(round(mark))) for mark in marks]
        if 1e-4 <= step < 1e6 and max(-low, high) < 1e12:
            return [(mark, fixed(mark, max(0, -math.floor(math.log10(step))))) for mark in marks]
        return [(mark, numeral(mark, 14)) for mark in marks]


@dataclass(frozen=True)
class Series:
    x: Array
    y: Array  # a NaN breaks a line
    style: Style = "line"
    colour: str = "main"
    label: Box | str = ""


@dataclass(frozen=True)
class Shape:
    paths: list[Points]
    colour: str
    width: float = 0.0  # of the stroke, whose ends are round; 0 fills the paths
    dashed: bool = False


@dataclass(frozen=True)
class Label:
    x: float
    y: float  # of the baseline, from the top
    text: Box | str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = "ink"


@dataclass(frozen=True)
class Drawing:
    shapes: tuple[Shape, ...]
    labels: tuple[Label, ...]


def _width(text: Box | str) -> float:
    return LETTER * len(text if isinstance(text, str) else as_text(text))


def _shape(series: Series, x: Array, y: Array) -> Shape:
    known = np.isfinite(x) & np.isfinite(y)
    points = list(zip(np.round(x, 1).tolist(), np.round(y, 1).tolist(), strict=True))
    shown = [point for point, keep in zip(points, known, strict=True) if keep]
    if series.style == "dots":
        return Shape([[point, point] for point in shown], series.colour, 2.8 if len(shown) > 80 else 4.6)
    if series.style == "crosses":
        strokes = [[(a - 1.7, b - slope), (a + 1.7, b + slope)] for a, b in shown for slope in (1.7, -1.7)]
        return Shape(strokes, series.colour, 0.8)
    paths: list[Points] = [[]]
    for point, keep in zip(points, known, strict=True):
        if not keep:
            paths.append([])
        elif point not in paths[-1][-1:]:
            paths[-1].append(point)
    width = {"area": 0.0, "dashed": 1.1, "line": 1.6}[series.style]
    return Shape([path for path in paths if len(path) > 1], series.colour, width, series.style == "dashed")


def chart(across: Axis, up: Axis, series: list[Series], notes: tuple[Label, ...] = ()) -> Drawing:
    """`notes` are placed in the data's own units."""
    y_ticks = up.ticks(6)
    left = 10 + max((_width(text) for _, text in y_ticks), default=0)
    right, top, bottom = WIDTH - 14.0, 26.0, HEIGHT - 36.0
    x_ticks = _fitting_ticks(across, right - left)

    def column(values: Array | float) -> Array:
        return left + (right - left) * across.place(np.asarray(values, dtype=float))

    def line(values: Array | float) -> Array:
        return bottom - (bottom - top) * up.place(np.asarray(values, dtype=float))

    shapes = [Shape([[(left, float(line(v))), (right, float(line(v)))] for v, _ in y_ticks], "grid", 0.6)]
    for one in series:
        x, y = column(one.x), line(one.y)
        outside = (y < top - 0.01) | (y > bottom + 0.01)
        if one.style in ("dots", "crosses"):
            hidden = outside | (x < left - 0.01) | (x > right + 0.01)
        else:  # a curve stops where it leaves the frame
            hidden = (y < top) & np.r_[True, y[:-1] < top] & np.r_[y[1:] < top, True] & (one.style != "area")
        shapes.append(_shape(one, np.clip(x, left, right), np.where(hidden, np.nan, np.clip(y, top, bottom))))
    frame = [[(left, top), (left, bottom), (right, bottom)]]
    frame += [[(float(column(v)), bottom), (float(column(v)), bottom + 3.5)] for v, _ in x_ticks]
    shapes.append(Shape(frame, "ink", 0.8))

    labels = [Label(left - 5, float(line(v)) + 3.5, text, "end") for v, text in y_ticks]
    for value, text in x_ticks:
        labels.append(Label(min(float(column(value)), WIDTH - _width(text) / 2), bottom + 16, text, "middle"))
    labels += [Label((left + right) / 2, HEIGHT - 4, across.label, "middle"), Label(2, 13, up.label)]
    for note in notes:
        aside = 4 if note.anchor == "start" else -4
        labels.append(replace(note, x=float(column(note.x)) + aside, y=float(line(note.y)) - 4))
    for one in reversed([one for one in series if one.label]):
        right -= _width(one.label)
        labels.append(Label(right, 13, one.label))
        shapes.append(_key(one, right - 4))
        right -= 26
    return Drawing(tuple(shapes), tuple(labels))


def _fitting_ticks(axis: Axis, room: float) -> list[tuple[float, Box]]:
    for most in (10, 7, 5, 3, 2):
        ticks = axis.ticks(most)
        if len(ticks) * max((_width(text) + 16 for _, text in ticks), default=0) < room:
            break
    return ticks


def _key(series: Series, end: float) -> Shape:
    """A sample of the series, for the legend."""
    if series.style in ("dots", "crosses"):
        return _shape(series, np.array([end - 3]), np.array([9.5]))
    if series.style == "area":
        return _shape(series, end - np.array([14, 14, 0, 0]), np.array([5.0, 14, 14, 5]))
    return _shape(series, np.array([end - 14, end]), np.array([9.5, 9.5]))

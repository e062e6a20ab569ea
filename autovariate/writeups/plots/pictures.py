"""The pictures of a law: its density over a histogram, its CDF being inverted, and an envelope at work."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from autovariate.numeric.law import Array, Law
from autovariate.symbolic.symbols import F, R, Variate, X, f
from autovariate.writeups.document import Figure, Prose
from autovariate.writeups.notation.boxes import Box, Glyphs, row
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Axis, Label, Series, chart
from autovariate.writeups.sections.by_hand import CARRIED

ANY_VALUE = Variate("x")  # on the axis of a model that has no variable of its own
DRAWS = 20_000
BINS = 48
MOST_BARS = 60
SCATTERED = 400
WIDEST = 14  # interquartile ranges on a linear axis; with more, the body would be a spike


@dataclass(frozen=True)
class View:
    """A sample, and the stretch of the axis that shows it best."""

    draws: Array  # sorted
    axis: Axis
    discrete: bool
    variable: sp.Symbol
    notation: Notation

    @property
    def shown(self) -> Array:
        return self.draws[(self.draws >= self.axis.low) & (self.draws <= self.axis.high)]

    def grid(self) -> Array:
        """Even steps, and the sample's quantiles too, so that no narrow peak falls between the points."""
        ranks = np.linspace(0, self.shown.size - 1, 90).astype(int)
        x = np.unique(np.r_[self.axis.grid(170), self.shown[ranks]])
        nudge = 1e-4 * np.diff(x)[[0, -1]]  # off the ends, where a density may have no value
        return np.r_[x[0] + nudge[0], x[1:-1], x[-1] - nudge[1]]

    def height(self) -> Box:
        """What a density's axis shows: on a logarithmic scale, equal areas need a factor x."""
        return self.box(self.variable * f(self.variable) if self.axis.log else f(self.variable))

    def box(self, expr: sp.Basic) -> Box:
        return self.notation.inline.box(expr)


def view_of(draws: Array, law: Law | None, variable: sp.Symbol, notation: Notation) -> View | None:
    """None if the draws are too few or too large for any axis."""
    finite = np.sort(draws[np.abs(draws) < 1e300]).astype(float)
    if finite.size < 100:
        return None
    discrete = law.discrete if law else draws.dtype.kind == "i"
    whole = discrete and bool(np.all(finite == np.round(finite)))
    low, high, log = _stretch(finite, law.support if law else (-np.inf, np.inf), discrete)
    axis = Axis(low, high, notation.inline.box(variable), log, whole)
    return View(np.sort(draws).astype(float), axis, discrete, variable, notation)


def _stretch(draws: Array, support: tuple[float, float], discrete: bool) -> tuple[float, float, bool]:
    low, tenth, first, median, third, ninetieth, high = np.quantile(
        draws, [0.002, 0.1, 0.25, 0.5, 0.75, 0.9, 0.998], method="inverted_cdf"
    )
    spread = max(third - first, (ninetieth - tenth) / 4)
    if discrete and np.unique(draws).size <= MOST_BARS / 2:
        low, high = draws[0], draws[-1]
    elif low > 0 and not discrete and (high > 40 * median or median > 100 * tenth):
        return low, high, True
    elif high - low > WIDEST * spread > 0:
        reach = max(WIDEST / 2 * spread, 25 * discrete)
        low, high = max(low, first - reach), min(high, third + reach)
    margin = (high - low) / 4 or max(1.0, abs(low) * 1e-6)
    pad = 0 if discrete else margin / 10  # so that a narrow peak at either end is clear of the frame
    low = support[0] if low - support[0] < margin else low - pad
    high = support[1] if support[1] - high < margin else high + pad
    if high - low < 1e-12 * abs(low) or high - low < 1e-300:
        low, high = low - max(1.0, abs(low) * 1e-9), high + max(1.0, abs(low) * 1e-9)
    return float(low), float(high), False


def outline(edges: Array, heights: Array, label: str = "draws") -> Series:
    return Series(np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], "area", "fill", label)


def _beyond(view: View) -> Prose:
    share = 1 - view.shown.size / view.draws.size
    return (f" {100 * share:.2g}% of the draws lie outside the picture.",) if share > 0.008 else ()


def histogram(view: View, law: Law | None) -> Figure:
    if view.discrete:
        return _frequencies(view, law)
    axis = view.axis
    edges = axis.grid(BINS + 1)
    widths = np.diff(np.log(edges) if axis.log else edges)
    heights = np.histogram(view.shown, edges)[0] / view.draws.size / widths
    series, top = [outline(edges, heights)], heights.max()
    height = view.height()
    caption: Prose = (f"A histogram of {view.draws.size:,} draws.",)
    if law:
        grid = view.grid()
        curve = law.pdf(grid) * (grid if axis.log else 1)
        series.append(Series(grid, np.minimum(curve, 1e300), label="density"))
        peak = np.nanmax(curve, initial=0)
        top = max(top, min(peak, 1.5 * top))
        caption = (f"The density over a histogram of {view.draws.size:,} draws.",)
        caption += (" The curve runs off the top.",) * bool(peak > 1.08 * top)
    if axis.log:
        caption += (" The axis is logarithmic, so heights are ", height, ".")
    return Figure(chart(axis, Axis(0, 1.08 * top, height), series), caption + _beyond(view))


def _frequencies(view: View, law: Law | None) -> Figure:
    axis = view.axis
    values, counts = np.unique(view.shown, return_counts=True)
    if values.size > MOST_BARS:
        return _grouped_frequencies(view, law)
    span = axis.high - axis.low
    half = 0.36 * np.clip(np.diff(values).min(initial=span), span / 100, max(span / 6, axis.whole))
    shares = counts / view.draws.size
    corners = np.repeat(values, 4) + np.tile([-half, -half, half, half], values.size)
    series = [Series(corners, np.outer(shares, [0, 1, 1, 0]).ravel(), "area", "fill", "draws")]
    caption: Prose = (f"The share of {view.draws.size:,} draws at each value.",)
    if law:
        series.append(Series(values, law.pdf(values), "dots", label="exact"))
        caption = (f"The probability of each value, over its share of {view.draws.size:,} draws.",)
    up = Axis(0, 1.1 * max(one.y.max() for one in series), "probability")
    return Figure(
        chart(replace(axis, low=axis.low - 2 * half, high=axis.high + 2 * half), up, series), caption + _beyond(view)
    )


def _grouped_frequencies(view: View, law: Law | None) -> Figure:
    axis, edges = view.axis, view.axis.grid(BINS + 1)
    if axis.whole:  # each bin holds the same count of whole numbers
        step = np.ceil((axis.high - axis.low + 1) / BINS)
        edges = axis.low - 0.5 + step * np.arange(np.ceil((axis.high - axis.low + 1) / step) + 1)
    else:
        edges[0] = np.nextafter(edges[0], -np.inf)
    shares = np.diff(np.searchsorted(view.draws, edges, side="right")) / view.draws.size
    series = [outline(edges, shares)]
    if law:
        series.append(Series(edges[:-1] + np.diff(edges) / 2, np.diff(law.cdf(edges)), "dots", label="exact"))
    caption = (f"The probability of each range of values, from {view.draws.size:,} draws.", *_beyond(view))
    up = Axis(0, 1.1 * max(one.y.max() for one in series), "probability")
    return Figure(chart(replace(axis, low=edges[0], high=edges[-1]), up, series), caption)


def inversion(view: View, law: Law) -> Figure:
    axis, values = view.axis, np.unique(view.shown)
    if view.discrete and values.size <= 4 * MOST_BARS:
        margin = (axis.high - axis.low) / 12
        axis = replace(axis, low=axis.low - margin, high=axis.high + margin)
        edges = np.r_[axis.low, values, axis.high]
        curve = Series(np.repeat(edges, 2)[1:-1], np.repeat(law.cdf(edges[:-1]), 2))
    else:
        curve = Series(grid := view.grid(), law.cdf(grid))
    uniform = CARRIED if curve.y[-1] > 0.75 else round(CARRIED * float(curve.y[-1]), 3)
    draw = float(law.ppf(np.array([uniform]))[0])
    equals = Glyphs("relation", "=")
    given, found = row(view.box(R), equals, numeral(uniform)), row(view.box(X), equals, numeral(draw, 4))
    carry = Series(np.array([axis.low, draw, draw]), np.array([uniform, uniform, 0]), "dashed", "accent")
    place = float(axis.place(np.array(draw)))
    near_left, near_right = place < 0.22, place > 0.7
    notes = (
        Label(draw if near_left else axis.low, uniform - 0.07 * near_left, given, colour="accent"),
        Label(draw, 0, found, "end" if near_right else "start", "accent"),
    )
    drawing = chart(axis, Axis(0, 1, view.box(F(view.variable))), [curve, carry], notes)
    return Figure(drawing, ("The uniform number ", R, " is carried across to the CDF, and down to the draw ", X, "."))


def envelope(view: View, algorithm: Any) -> Figure:
    axis, rng = view.axis, np.random.default_rng(1)
    x, y, accepted = algorithm.scatter(SCATTERED, rng)
    grid = at = view.grid()
    if axis.whole:
        at = np.unique(np.round(axis.grid(4 * MOST_BARS)))
        # Each whole number gets a column of width 1, and its trials are spread across that.
        grid, at = np.c_[at - 0.5, at + 0.5].ravel(), np.repeat(at, 2)
        x, axis = x + rng.uniform(-0.45, 0.45, x.size), replace(axis, low=grid[0], high=grid[-1])
    density, roof = (np.minimum(curve(at) * at**axis.log, 1e300) for curve in (algorithm.density, algorithm.envelope))
    y = y * x**axis.log
    top = 1.08 * min(np.nanmax(roof), 2 * np.nanquantile(y, 0.97))
    series = [
        Series(x[accepted], y[accepted], "dots", "pale", "accepted"),
        Series(x[~accepted], y[~accepted], "crosses", "accent", "rejected"),
        Series(grid, density),
        Series(grid, roof, "dashed", "accent"),
    ]
    words = f"{SCATTERED} trials, spread evenly under the envelope (dashed). Those under the solid line are accepted."
    return Figure(chart(axis, Axis(0, top, view.height()), series), (words,))

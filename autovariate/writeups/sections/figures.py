"""The pictures of a law: its density over a histogram, its CDF being inverted, and an envelope at work."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.methods.rejection.algorithm import Rejection
from autovariate.methods.request import Answer
from autovariate.model.distribution import Distribution
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.symbols import F, R, Variate, X
from autovariate.writeups.document import Figure, Prose
from autovariate.writeups.notation.layout import EQUALS, row
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Axis, Label, Series, chart
from autovariate.writeups.plots.view import MOST_BARS, View, view_of
from autovariate.writeups.sections.by_hand import CARRIED

_ANY_VALUE = Variate("x")  # on the axis of a model that has no variable of its own
DRAWS = 20_000
BINS = 48
SCATTERED = 400
_MOST_MARKED = 5  # of the reader's own numbers or trials


def figures_of(answer: Answer, notation: Notation, uniforms: Sequence[float] | None = None) -> list[Figure]:
    """The histogram, then the picture of the method. One that needs what the law cannot give is left out."""
    algorithm, law, model = answer.algorithm, answer.law, answer.model
    variable = model.var if isinstance(model, Distribution) else _ANY_VALUE
    figures = []
    with suppress(AutovariateError):
        if algorithm and (view := view_of(algorithm.draw(DRAWS, np.random.default_rng(1)), law, variable, notation)):
            histogram = _frequencies if view.discrete else _histogram
            try:
                figures.append(histogram(view, law))
            except AutovariateError:
                figures.append(histogram(view, None))
            if isinstance(algorithm, Rejection):
                figures.append(_envelope(view, algorithm, uniforms or ()))
            elif law and answer.method in ("inversion", "numeric"):
                figures.append(_inversion(view, law, uniforms or ()))
    return figures


def outline(edges: Array, heights: Array, label: str = "draws") -> Series:
    return Series(np.repeat(edges, 2), np.r_[0, np.repeat(heights, 2), 0], "area", "fill", label)


def _beyond(view: View) -> Prose:
    share = 1 - view.shown.size / view.draws.size
    return (f" {100 * share:.2g}% of the draws lie outside the picture.",) if share > 0.008 else ()


def _histogram(view: View, law: Law | None) -> Figure:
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
    caption = f"The share of {view.draws.size:,} draws at each value."
    if law:
        series.append(Series(values, law.pdf(values), "dots", label="exact"))
        caption = f"The probability of each value, over its share of {view.draws.size:,} draws."
    return _probabilities(view, axis.low - 2 * half, axis.high + 2 * half, series, caption)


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
    caption = f"The probability of each range of values, from {view.draws.size:,} draws."
    return _probabilities(view, edges[0], edges[-1], series, caption)


def _probabilities(view: View, low: float, high: float, series: list[Series], caption: str) -> Figure:
    up = Axis(0, 1.1 * max(one.y.max() for one in series), "probability")
    return Figure(chart(replace(view.axis, low=low, high=high), up, series), (caption, *_beyond(view)))


def _taking_in(view: View, x: Array) -> View:
    """With its axis stretched to these points."""
    axis = view.axis
    return replace(view, axis=replace(axis, low=x.min(initial=axis.low), high=x.max(initial=axis.high)))


def _inversion(view: View, law: Law, uniforms: Sequence[float]) -> Figure:
    marked = np.array([u for u in uniforms[:_MOST_MARKED] if 0 < u < 1])
    draws = law.ppf(marked)
    marked, draws = marked[np.abs(draws) < 1e300], draws[np.abs(draws) < 1e300]
    view = _taking_in(view, draws)
    axis, values = view.axis, np.unique(np.r_[view.shown, draws])
    if view.discrete and values.size <= 4 * MOST_BARS:
        margin = (axis.high - axis.low) / 12
        axis = replace(axis, low=axis.low - margin, high=axis.high + margin)
        edges = np.r_[axis.low, values, axis.high]
        curve = Series(np.repeat(edges, 2)[1:-1], np.repeat(law.cdf(edges[:-1]), 2))
    else:
        curve = Series(grid := view.grid(), law.cdf(grid))
    if not marked.size:
        marked = np.array([CARRIED if curve.y[-1] > 0.75 else round(CARRIED * float(curve.y[-1]), 3)])
        draws = law.ppf(marked)
    uniform, draw = float(marked[0]), float(draws[0])
    given, found = row(view.box(R), EQUALS, numeral(uniform)), row(view.box(X), EQUALS, numeral(draw, 4))
    carries = [
        Series(np.array([axis.low, x, x]), np.array([u, u, 0]), "dashed", "pale" if i else "accent")
        for i, (u, x) in enumerate(zip(marked, draws, strict=True))
    ]
    place = float(axis.place(np.array(draw)))
    near_left, near_right = place < 0.22, place > 0.7
    notes = (
        Label(draw if near_left else axis.low, max(uniform - 0.07 * near_left, 0.07), given, colour="accent"),
        Label(draw, 0, found, "end" if near_right else "start", "accent"),
    )
    drawing = chart(axis, Axis(0, 1, view.box(F(view.variable))), [curve, *carries[::-1]], notes)
    return Figure(drawing, ("The uniform number ", R, " is carried across to the CDF, and down to the draw ", X, "."))


def _envelope(view: View, algorithm: Rejection, uniforms: Sequence[float]) -> Figure:
    count = min(len(uniforms) // 2, _MOST_MARKED) * algorithm.cover.tested
    first, second = np.array(uniforms[: 2 * count], float).reshape(-1, 2).T
    own = algorithm.chance(np.clip(first, 1e-6, 1 - 1e-6))[0]
    view = view if view.axis.log else _taking_in(view, own)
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
    heights = second * algorithm.envelope(own) * own**axis.log
    seen = (own >= axis.low) & (own <= axis.high) & (heights <= top)
    labels = tuple(Label(own[i], heights[i], str(i + 1)) for i in np.flatnonzero(seen))
    series += [Series(own[seen], heights[seen], "dots", "ink")] * bool(labels)
    words += " The numbered points are the trials in the table." * bool(labels)
    return Figure(chart(axis, Axis(0, top, view.height()), series, labels), (words,))

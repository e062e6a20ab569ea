"""Choosing the stretch and scale of axis on which to show a sample."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from autovariate.numeric.law import Array, Law
from autovariate.symbolic.symbols import f
from autovariate.writeups.notation.boxes import Box
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Axis

MOST_BARS = 60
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
    levels = [0.002, 0.1, 0.25, 0.5, 0.75, 0.9, 0.998]
    low, tenth, first, median, third, ninetieth, high = np.quantile(draws, levels, method="inverted_cdf")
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

"""Terms known by their logarithms, and their totals. Rows are points of the formula; columns are terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from autovariate.numeric.evaluation.doubles import EPS, Logged, Plain
from autovariate.numeric.law import Array

Rows = NDArray[np.intp]
DEPTH = 40.0  # a term this far below the largest, in its logarithm, is lost to doubles


class Terms(NamedTuple):
    sign: Array  # 0 where the term is zero, or may be
    log: Array
    slack: Array  # the logarithm of its error; NaN where nothing is known

    @property
    def ceiling(self) -> Array:
        return np.maximum(self.log, self.slack)

    def weighted(self, log: Any) -> "Terms":
        absent = log == -np.inf
        return Terms(self.sign, *(np.where(absent, -np.inf, part + log) for part in (self.log, self.slack)))


TermsAt = Callable[[Rows, Array], Terms]  # from rows, and a row of places for each or one for all


def log_sum(logs: Array) -> Array:
    top = logs.max(axis=-1)
    return np.where(np.isfinite(top), top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)), top)


def total_of(terms: Terms) -> Array:
    """Three rows of logarithms: of the positive terms, the negative terms and the error. Totals add by logaddexp."""
    doubtful = np.where(terms.sign == 0, terms.slack - DEPTH, -np.inf)
    plus, minus = (log_sum(np.where(terms.sign == side, terms.log, doubtful)) for side in (1, -1))
    return np.stack([plus, minus, log_sum(terms.slack)])


def net(total: Array) -> Array:
    """log |positive - negative|."""
    size, least = np.maximum(total[0], total[1]), np.minimum(total[0], total[1])
    return np.where(least == -np.inf, size, size + np.log(-np.expm1(least - size)))


def difference(first: Array, second: Array) -> Array:
    return net(np.logaddexp(first, second[[1, 0, 2]]))


def result_of(total: Array) -> tuple[Plain, Logged]:
    size, log, sign = np.maximum(total[0], total[1]), net(total), np.sign(np.nan_to_num(total[0] - total[1]))
    slack = np.logaddexp(total[2], np.where(size == -np.inf, size, size + np.log(2 * EPS * (2 + np.abs(size)))))
    error = np.where(slack == -np.inf, 0.0, np.logaddexp(0, slack - log))
    one_signed = np.minimum(total[0], total[1]) == -np.inf
    plain = Plain(sign * np.exp(log), np.exp(slack) + np.where(slack > -np.inf, 5e-324, 0))
    return plain, Logged(sign, log, np.where((error < 0.2) | (one_signed & (error < np.inf)), error, np.nan))


def log_taper(share: Array, depth: float) -> Array:
    """A weight that falls smoothly from 1 to 0 as `share` goes from 0 to 1, to within exp(-depth) at both ends.

    What oscillates by 4*depth radians along it, and goes on oscillating, adds nothing that the taper leaves out.
    """
    return special.log_ndtr((0.5 - share) * np.sqrt(8 * depth))

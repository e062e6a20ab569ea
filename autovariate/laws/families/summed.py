"""A law of counts by a plain sum in doubles. Tables of counts leave a margin, so they need not have ten digits."""

from typing import Any, NamedTuple

import numpy as np

from autovariate.laws.families.elements import Numbers
from autovariate.laws.tables import TableLaw
from autovariate.numeric.batch.cells import PLACE, SHORT, Cells
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.nodes import Node

_MOST_TERMS = 2**20
_NEGLIGIBLE = 45  # in the logarithm of the mass


class Summed(NamedTuple):
    law: TableLaw
    error: float  # relative, in a tail probability
    shift: float  # how far that could move a smoothed quantile


def summed(weight: Node, numbers: Numbers, cells: Cells) -> Summed | None:
    """The `cells` are tame and hold all the mass. None if there are too many terms."""

    def logged(k: Any) -> Any:
        return np.broadcast_arrays(k, *Evaluation({**numbers, PLACE: k}).logged(weight))[1:]

    edges = np.unique(np.r_[cells.low, cells.high])
    low, width = edges[:-1, None], np.diff(edges)[:, None]
    log = logged(np.floor(low + width * np.arange(SHORT) / SHORT))[1]
    flat, top = log.ravel(), log.max(initial=-np.inf)
    peaks = (flat > np.r_[-np.inf, flat[:-1]]) & (flat >= np.r_[flat[1:], -np.inf]) & (flat > top - 700)
    heavy = ((log + np.log(width) > top - _NEGLIGIBLE) | peaks.reshape(log.shape)).any(axis=1)
    heavy |= np.r_[heavy[1:], False]  # the last stretch of a cell runs up to the next one's first node
    if not (np.isfinite(top) and width[heavy].sum() <= _MOST_TERMS and np.abs(low[heavy]).max() < 2**52):
        return None
    k = np.concatenate([np.arange(*edges[i : i + 2]) for i in np.flatnonzero(heavy)])
    sign, log, error = logged(k)
    if not np.all((sign >= 0) & (log < np.inf)):
        return None
    law = TableLaw(k, np.exp(log - log.max()))
    tails = np.minimum(law.below[1:], law.above[:-1])
    relative = 2 * float(error[(tails > 1e-12) & (law.mass > 0)].max())
    return Summed(law, relative, relative * float((tails / law.mass)[tails > 1e-12].max()))

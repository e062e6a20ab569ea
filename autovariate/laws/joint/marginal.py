"""One variable of a joint density as an ordinary law, with the others integrated out."""

from functools import cached_property

import numpy as np

from autovariate.laws.joint.chain import chain_of
from autovariate.laws.joint.conditional import DEEP
from autovariate.laws.joint.law import RELATIVE
from autovariate.model.joint import Marginal
from autovariate.numeric.law import Accuracy, Array, Law
from autovariate.numeric.slices.integration import Quadrature
from autovariate.numeric.slices.points import Points


class MarginalLaw(Law):
    atomless = True

    def __init__(self, model: Marginal) -> None:
        self.first = chain_of(model.whole.starting_with(model.var)).conditionals[0]
        found = self.first.deep
        self.slices, self.log_mass = found.kept(), float(found.log[0])
        self.accuracy = Accuracy(RELATIVE, max(DEEP / 1000, 10 * float(found.doubt[0])))

    @cached_property
    @np.errstate(all="ignore")
    def support(self) -> tuple[float, float]:  # type: ignore[override]
        """The anchors past the last panels; or those panels' ends, where the density is nothing beyond them."""
        anchors, ends = self.first.anchors(np.empty((0, 1)))[0], np.array(self.slices.ends(0))
        outer = np.array([anchors[anchors <= ends[0]].max(), anchors[anchors >= ends[1]].min()])
        beyond = ends + np.array([-1e-6, 1e-6]) * (ends[1] - ends[0])
        low, high = np.where(np.isinf(outer) & (self._log_heights(beyond.clip(*outer)) == -np.inf), ends, outer)
        return float(low), float(high)

    def _log_heights(self, x: Array) -> Array:
        return Quadrature().heights(self.first.level, Points.of({self.first.level.name: x}, x.size))[0][:, 0]

    def _tail(self, x: Array, upper: bool) -> Array:
        inner = np.minimum(self.slices.tail(np.zeros(x.size, np.intp), x, np.full(x.size, upper)), 1)
        return np.where(x <= self.support[0], upper, np.where(x >= self.support[1], not upper, inner))

    def cdf(self, x: Array) -> Array:
        return self._tail(x, False)

    def sf(self, x: Array) -> Array:
        return self._tail(x, True)

    def pdf(self, x: Array) -> Array:
        inside, density = np.isfinite(x) & (x >= self.support[0]) & (x <= self.support[1]), np.zeros(x.size)
        log = self._log_heights(x[inside])
        density[inside] = np.where(np.isnan(log), 0, np.exp(log - self.log_mass))
        return density

    def _quantile(self, p: Array, upper: bool) -> Array:
        return self.slices.quantile(np.zeros(p.size, np.intp), p, np.full(p.size, upper)).clip(*self.support)

    def lower_quantile(self, p: Array) -> Array:
        return self._quantile(p, False)

    def upper_quantile(self, q: Array) -> Array:
        return self._quantile(q, True)

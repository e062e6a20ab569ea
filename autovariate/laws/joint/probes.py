"""Places all over a joint density, at which a formula for one of its variables can be tried."""

from functools import lru_cache

import numpy as np

from autovariate.laws.joint.conditional import BODY
from autovariate.laws.joint.law import JointLaw
from autovariate.numeric.law import Array
from autovariate.numeric.slices.lattice import into_the_tails, lattice

_COUNT = 64
_LATER = 0.3137  # the uniform of each variable after one that is placed by hand


class Probes:
    """`u` are uniforms from all over the cube, tails included, and `x` their draws. Each has a row a variable."""

    def __init__(self, law: JointLaw) -> None:
        p, upper = into_the_tails(lattice(_COUNT, len(law.names)), 3)
        self.law, self.u = law, np.where(upper, 1 - np.maximum(p, BODY), np.maximum(p, BODY))
        self.x = law.quantiles(np.minimum(self.u, 1 - self.u), upper, strict=False)

    def errors(self, index: int, x: Array, u: Array) -> Array:
        """In u, of one variable."""
        u = np.broadcast_to(u, x.shape)
        return self.law.errors(index, x, np.minimum(u, 1 - u), u > 0.5)

    def cloud(self, index: int) -> Array:
        """Thousands of places that differ in this variable. The later ones are not kept in step."""
        one, rows = self.law.conditionals[index], np.repeat(np.arange(_COUNT), _COUNT)
        slices, x = one.slices(self.x, BODY) if one.given else one.whole.kept(), self.x[:, rows]
        x[index] = slices.quantile(rows * bool(one.given), *into_the_tails(lattice(rows.size, 1)[0], 2))
        return x

    def between_anchors(self, index: int) -> Array:
        """A place in each range of this variable over which the later slices keep their shape, however narrow."""
        one = self.law.conditionals[index]
        x = self.x[:, : 8 if one.given else 1]
        anchors = one.anchors(x)
        row, gap = np.nonzero(np.isfinite(widths := np.diff(anchors, axis=1)) & (widths > 0))
        x = x[:, row]
        x[index] = anchors[row, gap] + 0.4871 * widths[row, gap]
        return x

    def completed(self, index: int, x: Array) -> tuple[Array, Array]:
        """Uniforms and draws for the variables after this one, at those of the places that have any mass."""
        x = x.copy()
        for later, one in list(enumerate(self.law.conditionals))[index + 1 :]:
            x = x[:, ~np.isnan(x).any(axis=0)]
            x[later] = one.quantile(x, np.full(x.shape[1], _LATER), np.zeros(x.shape[1], bool))[0]
        x = x[:, self.law.logpdf(x) > -np.inf]
        return np.full(x.shape, _LATER), x


probes_of = lru_cache(maxsize=16)(Probes)

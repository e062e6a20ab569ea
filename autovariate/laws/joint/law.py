"""The numerical face of a joint density: its mass, its density, and rows of quantiles by quadrature."""

from functools import lru_cache

import numpy as np

from autovariate.errors import NotCertified
from autovariate.laws.joint.chain import chain_of
from autovariate.laws.joint.conditional import WORST
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import SMALLEST_UNIFORM, Accuracy, Array
from autovariate.numeric.slices.integration import Quadrature
from autovariate.numeric.slices.lattice import into_the_tails, lattice
from autovariate.numeric.slices.panels import Flags
from autovariate.numeric.slices.points import Points
from autovariate.symbolic.lowering import lower

RELATIVE, ABSOLUTE = 2e-8, 1e-12  # so at most 1e-8 in u
_PROBES = 12  # rows that are worked out twice at set-up
_OTHER_MEETING = 0.5613
_NUDGE = 1e-9  # of a tail probability, which is well within the accuracy


class JointLaw:
    """Points and probabilities have a row for each variable. NumPy's warnings must be off."""

    def __init__(self, model: Joint) -> None:
        self.names, self.density = model.names, stabilised(lower(model.formula, exact_values(model)))
        self.conditionals, self.log_mass, doubt = chain_of(model)
        self.accuracy = Accuracy(RELATIVE, max(ABSOLUTE, 10 * doubt))
        if (excess := self._second_opinion()) > WORST:
            raise NotCertified(
                f"Two quadratures of the joint density differ by {excess:.0e} in probability, and {WORST:.0e} is "
                "allowed. The formula has features too fine to follow, or loses its digits."
            )
        self.accuracy = Accuracy(RELATIVE, max(self.accuracy.absolute, 10 * excess))

    def _second_opinion(self) -> float:
        """By how much quadrature on other nodes disagrees, beyond the relative accuracy."""
        p, upper = into_the_tails(lattice(_PROBES, len(self.names)), 1.5)
        x = self.quantiles(p, upper, strict=False)
        gaps = [self.errors(index, x, p, upper) - RELATIVE / 4 * p[index] for index in range(len(x))]
        return float(np.nan_to_num(gaps, nan=1).max())

    def errors(self, index: int, x: Array, p: Array, upper: Flags) -> Array:
        """One variable's errors in u, by a quadrature whose nodes had no part in finding x."""
        one, job = self.conditionals[index], Quadrature(meeting=_OTHER_MEETING)
        rows = np.arange(x.shape[1]) * bool(one.given)
        slices = one.slices(x, p[index], job) if one.given else one.slices(x[:, :1], p[index].min(), job)
        return np.maximum(slices.misfit(rows, x[index], p[index], upper[index]) - slices.doubt[rows], 0)

    def quantiles(self, p: Array, upper: Flags, strict: bool = True) -> Array:
        """Each variable's, given those before it."""
        x = np.full(p.shape, np.nan)
        for index in range(len(x)):
            self.complete(index, x, p, upper, strict)
        return x

    def complete(self, index: int, x: Array, p: Array, upper: Flags, strict: bool) -> None:
        """Work out one variable wherever it is NaN.

        A point that quadrature leaves in doubt is refused: if `strict`, always, and otherwise unless such points are
        too rare to move any probability by more than the accuracy.
        """
        one, rows = self.conditionals[index], np.flatnonzero(np.isnan(x[index]))
        some, p, upper = x[:, rows], np.maximum(p[:, rows], SMALLEST_UNIFORM), upper[:, rows]
        some[index], doubt = one.quantile(some, p[index], upper[index])
        if (empty := np.isnan(some[index])).any():  # on the very edge of the region
            some[index, empty], doubt[empty] = self._nudged(index, p[:, empty], upper[:, empty])
        x[index, rows] = self.inside(index, some)
        rarity = 1 if strict else 2 * p[:index].min(axis=0, initial=0.5)
        allowed = self.accuracy.relative * (p[index] if strict else 0.5) + self.accuracy.absolute
        for row in rows[np.isnan(x[index, rows]) | ~(doubt * rarity <= allowed)][:1]:
            place = " and ".join(f"{self.names[j]} = {x[j, row]:.17g}" for j in one.given)
            raise NotCertified(
                f"The distribution of {self.names[index]} cannot be followed to the stated accuracy "
                f"{f'where {place}' if place else 'so far out'}: the formula loses its digits there."
            )

    def _nudged(self, index: int, p: Array, upper: Flags) -> tuple[Array, Array]:
        """One variable's quantile and doubt, after the earlier ones have moved by less than the accuracy can tell."""
        y, doubt = np.full(p.shape[1], np.nan), np.zeros(p.shape[1])
        for way in (-1, 1):
            x, open_ = np.full(p.shape, np.nan), np.isnan(y)
            step = way * np.where(upper, -1, 1) * (_NUDGE * p + ABSOLUTE / 2) * (np.arange(len(p)) < index)[:, None]
            for i, one in enumerate(self.conditionals[: index + 1] if open_.any() else ()):
                x[i], doubts = one.quantile(x, np.abs(p[i] + step[i]), upper[i])
                x[i] = self.inside(i, x)
                y[open_], doubt[open_] = x[i, open_], doubts[open_]
        return y, doubt

    def inside(self, index: int, x: Array) -> Array:
        """A variable, kept off its limits, where the density and the later slices may have no value."""
        low, high = self.conditionals[index].limits(x)
        if self.conditionals[index].level.inner:  # later slices need room, which they lack among the last doubles
            low, high = np.where(low == 0, 1e-300, low), np.where(high == 0, -1e-300, high)
        inner_low, inner_high = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
        return np.where(inner_low <= inner_high, np.clip(x[index], inner_low, inner_high), x[index])

    def at_the_ends(self, x: Array, chosen: Flags, upper: Flags) -> Array:
        """The quantiles of 0 and 1 are the anchors just past those of the least and the greatest uniform."""
        moved = x.copy()
        for index, one in enumerate(self.conditionals):
            anchors, own = one.anchors(x), x[index, :, None]
            before = np.where(anchors <= own, anchors, -np.inf).max(axis=1)
            after = np.where(anchors >= own, anchors, np.inf).min(axis=1)
            low, high = one.limits(moved)
            before, after = np.where(before > anchors[:, 0], before, low), np.where(after < anchors[:, -1], after, high)
            end = np.where(upper[index], after, before)
            moved[index] = np.fmin(np.fmax(np.where(chosen[index], end, x[index]), low), high)
        return moved

    def logpdf(self, x: Array) -> Array:
        within = np.isfinite(x).all(axis=0)
        for i, one in enumerate(self.conditionals):
            low, high = one.limits(x)
            within &= (x[i] >= low) & (x[i] <= high)
        columns, result = dict(zip(self.names, x[:, within], strict=True)), np.full(within.size, -np.inf)
        quick = Points.of(columns, int(within.sum())).logged(self.density)[1]
        careful = Evaluation(columns).logged(self.density).log
        log = np.where(np.isnan(careful), np.ravel(quick), careful)
        result[within] = np.where(np.isnan(log), -np.inf, log - self.log_mass)
        return result


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def joint_law(model: Joint) -> JointLaw:
    """Raises InvalidDistribution if the model is no distribution, and NotCertified if quadrature cannot follow it."""
    return JointLaw(model)

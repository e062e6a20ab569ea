"""Sums of a pmf over any range of integers, with relative accuracy in both tails.

Short runs are added term by term. Over a long run the pmf is a Chebyshev series, whose sums the Euler-Maclaurin formula
gives exactly. So a range of 10^18 costs a few hundred runs, and no tail is cut off.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev as series_tools
from numpy.typing import NDArray

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.adaptive import LOG_HEADROOM, MAX_PANELS, TOLERANCE, lifted, sides
from autovariate.numeric.quadrature.arms import Arm, Wording, least_peak
from autovariate.numeric.quadrature.cells import TIE, running_sum
from autovariate.numeric.quadrature.features import phase_of
from autovariate.numeric.quadrature.landmarks import find_landmarks, within
from autovariate.numeric.quadrature.pruning import End
from autovariate.numeric.quadrature.stretches import Stretches

_SHORT = 256  # the longest run that is added term by term; beyond it the nodes of a series are distinct integers
MAX_TERMS = 4_000_000
_CROWD = 12  # with more landmarks than this, the probes about each stop half way to the next
_FARTHEST = 2.0**1000
_DERIVATIVE = np.vstack([series_tools.chebder(np.eye(chebyshev.ORDER + 1)), np.zeros(chebyshev.ORDER + 1)]).T
# The midpoint Euler-Maclaurin coefficients: a sum is the integral plus these times its 2nd, 4th, ... derivatives.
_CORRECTIONS = (-1 / 24, 7 / 5760, -31 / 967680, 127 / 154828800, -73 / 3503554560)

# A run holds the integers k with low < k <= high. An unopened run has only a bound on its log terms.
_RUN = np.dtype([("low", float), ("high", float), ("open", bool), ("logs", float, chebyshev.ORDER)])


def _is_ragged(pmf: Node) -> bool:
    """Whether neighbouring terms may differ at will, so that a series through some says nothing of the others."""
    for part in nodes.walk(pmf):
        alternates = part.op == "pow" and part.args[1].varies and not part.args[0].varies
        if phase_of(part) or (alternates and precise.constant(part.args[0]) < 0):
            return True
    return False


class Sums:
    """Cells in order: single integers, long runs, and what lies beyond the doubles. Masses are in exp(log_unit)."""

    def __init__(self, low: Array, high: Array, mass: Array, series: Array, log_unit: Fraction) -> None:
        """`series` has a row for each of the first cells, which are the long runs."""
        order = np.argsort(high, kind="stable")
        order = order[mass[order] > 0]
        self.low, self.high, self.mass, self.log_unit = low[order], high[order], mass[order], log_unit
        self.row = np.where(order < len(series), order, -1)
        self.share = np.ascontiguousarray((series / mass[: len(series), None]).T)
        self.slope = _DERIVATIVE.T @ self.share
        self.before, self.after = running_sum(self.mass), running_sum(self.mass[::-1])[::-1]
        self.total = float(self.before[-1])

    def _share_at(self, cell: NDArray[np.intp], k: Array) -> Array:
        z = 2 * (k - self.low[cell]) / (self.high[cell] - self.low[cell]) - 1
        return np.clip(chebyshev.at(self.share.take(self.row[cell], 1), z), 0, 1)

    def split_at(self, k: Array) -> tuple[Array, Array]:
        """The mass at or below each whole number k, and the mass above it."""
        cell = np.searchsorted(self.high, k, side="right")
        below, above = self.before[cell], self.after[cell]
        cell = np.minimum(cell, self.mass.size - 1)
        rows = np.flatnonzero((self.row[cell] >= 0) & (self.low[cell] < k) & (k < self.high[cell]))
        cell = cell[rows]
        share = self._share_at(cell, k[rows])
        below[rows] += share * self.mass[cell]
        above[rows] = self.after[cell + 1] + (1 - share) * self.mass[cell]
        return below, above

    def from_left(self, mass: Array, whole: bool = True) -> Array:
        mass = mass * (1 - TIE)
        cell = np.clip(np.searchsorted(self.before, mass) - 1, 0, self.mass.size - 1)
        return self._least(cell, (mass - self.before[cell]) / self.mass[cell], whole)

    def from_right(self, mass: Array, whole: bool = True) -> Array:
        mass = mass * (1 + TIE)
        cell = np.clip(np.searchsorted(-self.after, -mass) - 1, 0, self.mass.size - 1)
        return self._least(cell, (self.after[cell] - mass) / self.mass[cell], whole)

    def _least(self, cell: NDArray[np.intp], share: Array, whole: bool) -> Array:
        """Unless `whole`, the place in a long run is left smooth, to be rounded up later."""
        k, rows = self.high[cell], np.flatnonzero(self.row[cell] >= 0)
        cell, share = cell[rows], np.clip(share[rows], 0, 1)
        z = chebyshev.solve(self.share, self.slope, self.row[cell], share, 2 * share - 1)
        low, high = self.low[cell], self.high[cell]
        into = (z + 1) / 2 * (high - low)
        k[rows] = np.clip(low + np.ceil(into), low + 1, high) if whole else low + into
        return k


def add_up(pmf: Node, support: tuple[End, End], floor: float, wording: Wording) -> Sums:
    with np.errstate(all="ignore"):
        return _Summation(pmf, support, floor, wording).run()


class _Summation:
    def __init__(self, pmf: Node, support: tuple[End, End], floor: float, wording: Wording) -> None:
        self.pmf, self.support, self.floor, self.wording = pmf, support, floor, wording
        self.ragged = _is_ragged(pmf)
        self.depth = 50 - np.log(floor)
        self.centres = self.landmarks()
        self.stretches = Stretches(pmf, self.centres)
        self.offset, self.peak = Fraction(0), -np.inf
        self.points: list[Array] = [np.empty(0)]
        self.point_logs: list[Array] = [np.empty(0)]

    def terms(self, k: Array, tolerance: float = 2e-12) -> Array:
        floor = self.peak - self.depth - np.log(np.abs(k) + 1)
        sign, log = self.stretches.logs(k, tolerance, self.offset, floor)
        if tolerance > 1e-6:  # a probe too far out for mpmath to follow
            log = np.where(np.isnan(log) & (np.abs(k) > 2.0**63), -np.inf, log)
        faults = {"complex, not real,": np.isnan(sign), "negative": sign < 0, "infinite or undefined": ~(log < np.inf)}
        for fault, faulty in faults.items():
            if faulty.any():
                place = f"{self.wording.variable} = {k[faulty][np.argmin(np.abs(k[faulty]))]:.15g}"
                raise InvalidDistribution(f"{self.wording.subject} is {fault} at {place}.")
        return log

    @property
    def ends(self) -> tuple[float, float]:
        return max(float(self.support[0]), -_FARTHEST), min(float(self.support[1]), _FARTHEST)

    def landmarks(self) -> Array:
        low, high = self.ends
        marks = [end for end in (low, high) if abs(end) < _FARTHEST]
        if low < high:
            smooth = nodes.rebuild(self.pmf, _without_waves) if self.ragged else self.pmf
            found = find_landmarks(smooth, self.support, within(self.depth), strict=False)
            marks += [*map(float, found.anchors), *found.cuts]
        return np.unique(np.round(marks))

    def edges(self) -> Array:
        (low, high), centres = self.ends, self.centres
        steps = np.concatenate([[0, 1, 2], 2.0 ** np.arange(4, 70, 2), 2.0 ** np.arange(70, 1000, 31)])
        steps = np.concatenate([-steps, steps])
        resolved = (np.abs(centres[:, None]) < 2.0**52) | (np.abs(steps) > np.abs(centres[:, None]) * 2.0**-30)
        if centres.size > _CROWD:
            gaps = np.diff(centres, prepend=-np.inf, append=np.inf)[:, None] / 2
            resolved &= (-gaps[:-1] <= steps) & (steps <= gaps[1:])
        k = np.concatenate([(centres[:, None] + steps)[resolved], centres, [low - 1, high]])
        if (k := np.unique(k[(k >= low - 1) & (k <= high)])).size < 2:
            raise self.beyond_doubles()
        return k

    def beyond_doubles(self) -> NotCertified:
        return NotCertified(f"{self.wording.subject} changes quickly beyond 2^53, where doubles skip whole numbers.")

    def unopened(self) -> Any:
        edges = self.edges()
        runs = np.zeros(edges.size - 1, _RUN)
        runs["low"], runs["high"] = edges[:-1], edges[1:]
        middle = np.ceil(edges[:-1] / 2 + edges[1:] / 2)
        # A ragged pmf may vanish on whole residue classes, so each probe is a cluster of neighbours.
        cluster = np.arange(-6, 7) if self.ragged else np.zeros(1)
        probes = np.stack([edges[:-1] + 1, middle, edges[1:]], axis=1)[:, :, None] + cluster
        k = np.clip(probes.reshape(runs.size, -1), edges[:-1, None] + 1, edges[1:, None])
        for _ in range(24):
            self.peak = max(least_peak(part, k.flat[rows], self.offset) for part, rows in self.stretches.split(k))
            few = k[np.abs(k) < 1e15][:: max(1, k.size // 24)]
            self.peak = max(self.peak, self.terms(few, 1e-3).max(initial=-np.inf))
            log = self.terms(k, 1e-3)
            self.peak = log.max()
            if abs(self.peak) < 300 or self.peak == -np.inf:
                break
            if abs(best := k.flat[log.argmax()]) > 1e290:
                raise self.diverges(np.sign(best))
            self.offset = precise.whole_log(self.pmf, best)
        runs["logs"] = log.max(axis=1, keepdims=True)
        return runs

    def diverges(self, side: float) -> InvalidDistribution:
        where = f"as {self.wording.variable} goes to {side * np.inf}"
        return InvalidDistribution(f"{self.wording.subject} has infinite mass: its sum diverges {where}.")

    def add_remainders(self, runs: Any) -> None:
        """Beyond 2^1000 a sum is its integral."""
        for side, end, run in ((-1, self.support[0], runs[0]), (1, self.support[1], runs[-1])):
            if abs(end) == np.inf and run["logs"][0] + np.log(_FARTHEST) > self.peak - self.depth:
                if self.ragged:
                    raise self.too_ragged()
                arm = Arm(self.pmf, Fraction(0), side, np.inf, self.wording)
                arm.reach = _FARTHEST
                rest = arm.remainder(True, self.offset, self.peak - self.depth).log_mass
                if rest == np.inf:
                    raise self.diverges(side)
                self.points.append(np.array([side * np.inf]))
                self.point_logs.append(np.array([rest]))

    def too_ragged(self) -> NotCertified:
        return NotCertified(
            f"{self.wording.subject} oscillates or steps, so it must be added term by term, "
            f"and it has mass on more than {MAX_TERMS:,} terms. Give a narrower support."
        )

    def run(self) -> Sums:
        runs = self.unopened()
        if self.peak == -np.inf and not (self.ragged and runs["high"][-1] - runs["low"][0] < MAX_TERMS):
            raise self.wording.no_mass()
        self.add_remainders(runs)
        bad = runs["logs"][:, 0] + np.log(runs["high"] - runs["low"]) > self.peak - 3
        if self.ragged:
            bad = (runs["high"] - runs["low"] < 2**15) & (np.abs(runs["high"]) < 2.0**53)
        for _ in range(200):
            runs = self.refined(runs, bad)
            k, point_logs = np.concatenate(self.points), np.concatenate(self.point_logs)
            opened = np.where(runs["open"], runs["logs"].max(axis=1), -np.inf)
            self.peak = max(self.peak, point_logs[np.isfinite(k)].max(initial=-np.inf), opened.max(initial=-np.inf))
            log_masses = np.concatenate([point_logs, opened + np.log(runs["high"] - runs["low"])])
            shift = np.floor(log_masses.max(initial=max(self.peak, -1e9)))
            series, error = self.partial_sums(runs, shift)
            high = np.concatenate([runs["high"], k])
            mass = np.concatenate([np.maximum(series.sum(axis=1), 0), lifted(point_logs - shift)])
            order, stake = np.argsort(high, kind="stable"), np.empty(mass.size)
            stake[order] = np.maximum(np.minimum(*sides(mass[order])), self.floor * mass.sum())
            bad = error > TOLERANCE * stake[: runs.size]
            # Beyond 2^53 an error this small moves a quantile by less than a double's spacing.
            narrow = runs["high"] - runs["low"] < 2.0**-30 * np.abs(runs["high"])
            bad &= ~(narrow & (np.abs(runs["high"]) > 2.0**53) & (error < 1e-9 * mass[: runs.size]))
            if not bad.any() and mass.sum() == 0:
                raise self.wording.no_mass()
            if not bad.any():
                log_unit = self.offset + Fraction(shift) - Fraction(LOG_HEADROOM)
                return Sums(np.concatenate([runs["low"], k - 1]), high, mass, series, log_unit)
            if runs.size > MAX_PANELS:
                break
        place = f"{self.wording.variable} = {runs['high'][bad][0]:.6g}"
        raise NotCertified(f"{self.wording.subject} varies too fast near {place} to be summed to ten digits.")

    def partial_sums(self, runs: Any, shift: float) -> tuple[Array, Array]:
        """For each run, the series of its sum up to k in z = 2(k - low)/(high - low) - 1, and its error."""
        half = (runs["high"] - runs["low"]) / 2
        weights = lifted(runs["logs"] + np.log(half)[:, None] - shift)
        sums, error = np.zeros((runs.size, chebyshev.ORDER + 1)), 200 * weights[:, 0]
        if (rows := runs["open"]).any():
            half = half[rows, None]
            z = (_nodes_of(runs[rows]) - runs["low"][rows, None] - 0.5) / half - 1
            basis = series_tools.chebvander(z, chebyshev.ORDER - 1)
            series: Any = np.linalg.solve(basis, weights[rows, :, None])[..., 0]
            total = term = series @ chebyshev.INTEGRATE
            for correction in _CORRECTIONS:
                term = term @ _DERIVATIVE @ _DERIVATIVE / half / half
                total = total + correction * term
            total[:, 0] -= total @ (-1.0) ** np.arange(chebyshev.ORDER + 1)
            sums[rows], error[rows] = total, chebyshev.truncation_error(series) + 1e-15 * np.abs(total).sum(axis=1)
        return sums, error

    def refined(self, runs: Any, bad: Any) -> Any:
        parts = runs[bad]
        splitting = parts["open"] & (parts["high"] - parts["low"] > _SHORT)
        pieces = [parts[~splitting]]
        low, high = parts["low"][splitting], parts["high"][splitting]
        # A run over many octaves is split in the middle of its octaves.
        geometric = (low * high > 0) & (np.maximum(low / high, high / low) > 16)
        middle = np.where(geometric, np.sign(low) * np.sqrt(abs(low)) * np.sqrt(abs(high)), low / 2 + high / 2)
        for name in ("low", "high"):
            pieces.append(parts[splitting])
            pieces[-1][name] = np.floor(middle)
        parts = np.concatenate(pieces)
        lengths = parts["high"] - parts["low"]
        if ((np.abs(parts["high"]) > 2.0**53) & (lengths < 2.0**-40 * np.abs(parts["high"]))).any():
            raise self.beyond_doubles()
        short = (lengths <= _SHORT) | self.ragged
        if lengths[short].sum() + sum(map(len, self.points)) > MAX_TERMS:
            raise self.too_ragged()
        if short.any():
            k = np.concatenate([np.arange(run["low"] + 1, run["high"] + 1) for run in parts[short]])
            self.points.append(k)
            self.point_logs.append(self.terms(k))
        parts = parts[~short]
        parts["open"], parts["logs"] = True, self.terms(_nodes_of(parts))
        return np.concatenate([runs[~bad], parts])


def _nodes_of(runs: Any) -> Array:
    low, high = runs["low"][:, None] + 1, runs["high"][:, None]
    return np.round(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, chebyshev.ORDER))) / 2)


def _without_waves(node: Node) -> Node:
    """The trend of a ragged pmf, which is all that the search for its modes can follow."""
    if node.op == "floor":
        return node.args[0]
    alternates = node.op == "pow" and not node.args[0].varies and precise.constant(node.args[0]) < 0
    return nodes.power(nodes.neg(node.args[0]), node.args[1]) if alternates else nodes.HALF if phase_of(node) else node

"""The landmarks of a long formula, at a cost that grows with its length and not with the square of it.

The support is halved at its landmarks, and each half keeps only the branches and terms that matter there. Small parts
are searched each by itself. Only a landmark that is too sharp to be left to the panels becomes an anchor.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.background import Backgrounds
from autovariate.numeric.quadrature.blocks import logged_at
from autovariate.numeric.quadrature.features import (
    Landmarks,
    Search,
    Window,
    advance,
    bends,
    jumps_of,
    phase_of,
)
from autovariate.numeric.quadrature.marks import Mark, handovers, is_crowd, marks_of, merged
from autovariate.numeric.quadrature.pruning import SHORT, End, Pruner, line, margins, size, thins_out

MAX_WORK = 100_000  # parts of the formula, counted once for each anchor that cannot do without them
_TWIG = 24  # parts; up to this many are searched together
_STRETCH = 300  # parts; below this the terms that two halves share cost more than halving saves
_WAVES = 8  # more make a series, whose terms' own zeros are many and of no account
_DENSE_BEND = 100  # where anchors are dear, panels may follow a peak that is a thousandth of its distance wide
_BETWEEN = np.arange(1, 5)[:, None] / 5


class _Series(Search):
    """The waves of a long formula's terms add, so the fastest alone sets the grid."""

    def periods(self, x: Array) -> Array:
        return np.max([advance(phase, x) for phase in self.phases], axis=0)


class Survey:
    def __init__(
        self, density: Node, support: tuple[End, End], window: Window, watched: Sequence[Node], strict: bool
    ) -> None:
        self.density, self.support, self.window, self.watched, self.strict = density, support, window, watched, strict
        self.matters = (-np.inf, np.inf)  # where waves and steps are followed
        self.ends: list[End] = []
        self.formulas: list[Node] = []
        self.cuts: list[float] = []
        self.work = 0
        self.backgrounds = Backgrounds(self.landmarks_of)

    def run(self) -> Landmarks:
        parts = list(nodes.walk(self.density, *self.watched))
        lines = {straight[0] for part in parts if part.op == "add" and (straight := line(part))}
        small = Search(self.density, [], self.support, self.window, self.strict)
        if any(isinstance(end, Fraction) and end.denominator >= 10**12 for end in self.support):
            small = Search(self.density, [p for p in parts if size(p) <= _TWIG], self.support, self.window, False)
        low, high = self.support = small.nudged(self.support[0]), small.nudged(self.support[1])
        marks = [Mark(root) for root in sorted(lines) if low < root < high and abs(root) < 1e308]
        if any(map(phase_of, parts)):
            x = self.grid(small, marks)
            gaps = np.flatnonzero(self.window(x, logged_at(self.density, x).log))
            self.matters = (x[gaps[0]], x[gaps[-1] + 1]) if gaps.size else self.matters
        jumps = [mark for node in self.watched for part in jumps_of(node) for mark in self.twig(part, low, high)]
        self.cuts += [float(mark.place) for mark in jumps if not mark.may_anchor]
        fixed = {Fraction(0), *(mark.settled() for mark in jumps if mark.may_anchor)}
        self.ends = [low]
        self.divide(
            Pruner(low, high).pruned(self.density), low, high, marks, sorted(p for p in fixed if low < p < high)
        )
        anchors = tuple(end for end in self.ends if isinstance(end, Fraction))
        return Landmarks(self.support, anchors, np.unique(self.cuts), tuple(self.formulas))

    def divide(self, node: Node, low: End, high: End, marks: list[Mark], fixed: list[Fraction]) -> None:
        """First at the anchors that there must be."""
        if not fixed:
            return self.cover(node, low, high, marks, 0, False)
        i = len(fixed) // 2
        halves = _halves(node, low, fixed[i], high, marks)
        for half, inner in zip(halves, (fixed[:i], fixed[i + 1 :]), strict=True):
            self.divide(*half, inner)

    def cover(self, node: Node, low: End, high: End, marks: list[Mark], searched: int, shrank: bool) -> None:
        """Halve the stretch while that thins the formula out; then search it; then halve it at what is sharp."""
        searches = (self.twigs, self.joints)
        while (pivot := self.thinning(node, low, high, marks, shrank)) is None and searched < len(searches):
            if not searched and size(node) * len(marks) > MAX_WORK and not self.can_anchor(node, low, high, marks):
                break
            marks, searched = merged(marks, searches[searched](node, low, high, marks), low, high), searched + 1
        if pivot is None:
            node = self.backgrounds.condensed(node, low, high) if size(node) > _STRETCH or shrank else node
            pivot = self.sharp(node, low, high, marks)
        if pivot is not None and low < pivot < high:
            for half in _halves(node, low, pivot, high, marks):
                self.cover(*half, searched, size(half[0]) < 0.8 * size(node))
            return
        self.ends.append(high)
        self.formulas.append(node)
        self.cuts += [float(mark.place) for mark in marks]
        self.work += size(node) * (size(node) > _STRETCH)
        self.affords(0, low, high)

    def thinning(self, node: Node, low: End, high: End, marks: list[Mark], shrank: bool) -> Fraction | None:
        if not marks or (size(node) <= _STRETCH and node.op != "piecewise"):
            return None
        middle = marks[len(marks) // 2]
        if not (shrank or size(node) <= _STRETCH or thins_out(node, middle.place)):
            return None
        if len(marks) > 16:
            first, last = margins([float(mark.place) for mark in marks])
            if low == self.support[0] and low < first - (last - first) and first < marks[0].place:
                return Fraction(first)
            if high == self.support[1] and high > last + (last - first) and last > marks[-1].place:
                return Fraction(last)
        return middle.settled() if middle.may_anchor else None

    def sharp(self, node: Node, low: End, high: End, marks: list[Mark]) -> Fraction | None:
        if not (marks := [mark for mark in marks if mark.may_anchor]) or not node.varies:
            return None
        x = np.array([float(mark.place) for mark in marks])
        distance = np.minimum(x - float(low), float(high) - x)
        bend = _sharpness(node, x, distance)
        if size(node) > _STRETCH and (bend > 1).any() and not self.condenses(node, marks):
            if not self.can_anchor(node, low, high, marks):
                return None
            bend /= _DENSE_BEND
        sharp = np.flatnonzero(bend > 1)
        return marks[sharp[sharp.size // 2]].settled() if sharp.size else None

    def can_anchor(self, node: Node, low: End, high: End, marks: list[Mark]) -> bool:
        """Whether the marks that are sharp even from the next one can each have an anchor. A sample of them tells."""
        x = np.array([float(mark.place) for mark in marks])
        gaps, step = np.diff(x, prepend=float(low), append=float(high)), 1 + x.size // 64
        count = step * np.sum(_sharpness(node, x[::step], np.minimum(gaps[1:], gaps[:-1])[::step]) > _DENSE_BEND)
        work = size(node) * int(count)
        return self.work + work <= MAX_WORK or self.condenses(node, marks) or self.affords(work, low, high)

    def condenses(self, node: Node, marks: list[Mark]) -> bool:
        """Whether most terms are only a smooth background between two neighbouring marks."""
        ends = [mark.place for mark in marks[len(marks) // 2 :][:2]]
        if len(ends) < 2:
            return False
        return 2 * size(self.backgrounds.condensed(Pruner(ends[0], ends[1]).pruned(node), *ends)) < size(node)

    def landmarks_of(self, term: Node) -> Array | None:
        if size(term) > _TWIG or any(map(phase_of, nodes.walk(term))):
            return None
        return np.array([float(mark.place) for mark in self.twig(term, *self.support)])

    def affords(self, work: int, low: End, high: End) -> bool:
        if self.work + work > MAX_WORK and self.strict:
            raise AutovariateError(
                f"Between {float(low):.6g} and {float(high):.6g} the formula has too many sharp peaks or jumps, "
                "and most of its terms matter at each. If it is a sum of densities, give it as a mixture."
            )
        return self.work + work <= MAX_WORK

    def followed(self, x: Array, _: Array) -> NDArray[np.bool_]:
        return (x[1:] > self.matters[0]) & (x[:-1] < self.matters[1])

    def grid(self, search: Search, marks: list[Mark]) -> Array:
        """Fine about the ends and the outermost marks, with a few points between each two marks."""
        places = np.unique([float(mark.place) for mark in marks])
        x = search.grid(np.union1d(_centres(search.low, search.high), [*places[:1], *places[-1:]]))
        return np.unique(np.concatenate([x, places, (places[:-1] + _BETWEEN * np.diff(places)).ravel()]))

    def twig(self, part: Node, low: End, high: End) -> list[Mark]:
        """The landmarks of one part by itself."""
        parts = list(nodes.walk(part))
        search = Search(
            part.args[0] if part.op in nodes.TESTS else part, parts, (low, high), self.followed, self.strict
        )
        exact = [root for root in search.exact if low < root < high]
        found = search.around(sorted({*_centres(low, high), *map(float, exact)}))
        return [*map(Mark, exact), *marks_of(found)]

    def twigs(self, node: Node, low: End, high: End, marks: list[Mark]) -> list[Mark]:
        found = [
            mark for part in dict.fromkeys(_twigs(node, size(node) > _TWIG)) for mark in self.twig(part, low, high)
        ]
        crowds = [part for part in nodes.walk(node) if is_crowd(part) and size(part) > _TWIG]
        if crowds:
            x = self.grid(Search(node, [], (low, high), self.followed, False), merged(marks, found, low, high))
            found += [mark for crowd in crowds for mark in handovers(crowd, x)]
        return found

    def joints(self, node: Node, low: End, high: End, marks: list[Mark]) -> list[Mark]:
        """The landmarks of the parts that join twigs."""
        plain = set(_without_landmarks(node, Pruner(low, high))) if size(node) > _TWIG else set()
        parts = [p for p in nodes.walk(node) if size(p) > _TWIG and p not in plain and not is_crowd(p)]
        if not parts:
            return []
        search = _Series(node, parts, (low, high), self.followed, self.strict)
        search.phases = [phase for part in nodes.walk(node) if (phase := phase_of(part))]
        return [*map(Mark, search.exact), *marks_of(list(search.scan(self.grid(search, marks))))]


def is_long(parts: list[Node]) -> bool:
    """Whether a formula of these parts is too much for one search."""
    waves = sum(part.op in ("sin", "cos") for part in parts)
    return len(parts) > SHORT or waves > _WAVES or any(is_crowd(part) and size(part) > _TWIG for part in parts)


def _sharpness(node: Node, x: Array, distance: Array) -> Array:
    bend, error = bends(node, x, distance)
    # A peak narrower than the spacing of doubles shows only in the error.
    return np.where((error > 1e-6) | (distance < 1e-9 * np.abs(x)), np.inf, bend)


def _centres(low: End, high: End) -> list[float]:
    return [float(end) for end in (low, high) if np.isfinite(float(end))] or [0.0]


def _halves(
    node: Node, low: End, pivot: Fraction, high: End, marks: list[Mark]
) -> Iterator[tuple[Node, End, End, list[Mark]]]:
    at = float(pivot)
    slack = 8 * abs(np.spacing(at))
    marks = [mark for mark in marks if not (mark.found and mark.found.low - slack <= at <= mark.found.high + slack)]
    for start, end in ((low, pivot), (pivot, high)):
        yield Pruner(start, end).pruned(node), start, end, [mark for mark in marks if start < mark.place < end]


def _twigs(node: Node, additive: bool) -> Iterator[Node]:
    """The largest small parts. `additive` says that the whole is a sum of products, of which this is one."""
    if size(node) <= _TWIG and node.op not in ("and", "or", "not"):
        yield _calmed(node) if additive else node
    else:
        for arg in (arg for arg in node.args if arg.varies):
            yield from _twigs(arg, additive and node.op in ("add", "mul"))


def _calmed(node: Node) -> Node:
    """A term without its waves, whose zeros are lost in a sum. The turning points of the sum are searched instead."""
    if node.op in ("sin", "cos") and line(node.args[0]):
        return nodes.ONE
    return nodes.mul(*map(_calmed, node.args)) if node.op == "mul" else node


def _without_landmarks(node: Node, on: Pruner) -> Iterator[Node]:
    """Outermost joints that hide no peak: a sum of monotone terms of one sign is below the sum of its two ends."""
    varying = [arg for arg in node.args if arg.varies]
    calm = node.op == "add" and on.one_signed(node.args) and all(_calmed(term) == term for term in varying)
    if calm or node.op == "piecewise" or (node.op == "mul" and len(varying) == 1):
        yield node
        for arg in varying:
            yield from _without_landmarks(arg, on)

"""A long formula as one stretch of x sees it: without the branches and terms that bounds prove cannot matter there."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache, reduce

from mpmath import libmp
from mpmath.libmp import fzero, mpf_ge, mpf_gt, mpf_le, mpf_lt

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.quadrature import bounds
from autovariate.numeric.quadrature.bounds import Range

End = Fraction | float  # a float only when infinite

SHORT = 100  # parts; a formula of up to this many is cheap enough to use whole
_NEGLIGIBLE = -84  # log2 of a term's share of its sum; a thousand such are still far below a rounding
_STEEPEST = 100  # a power that may magnify what was dropped
_FEW = 4  # polynomials in a sum, beyond which they are added up


@lru_cache(maxsize=1024)
def size(node: Node) -> int:
    """The count of distinct parts that vary, to which the cost of an evaluation is proportional."""
    seen, waiting = {node}, [node]
    while waiting:
        fresh = {arg for arg in waiting.pop().args if arg.varies} - seen
        seen |= fresh
        waiting += fresh
    return len(seen)


@lru_cache(maxsize=16384)
def line(node: Node) -> tuple[Fraction, Fraction] | None:
    """The root and the slope of a linear formula."""
    terms = coefficients(node)
    return (-terms[0] / terms[1], terms[1]) if terms and len(terms) == 2 else None


@lru_cache(maxsize=16384)
def _polynomial(node: Node) -> list[Fraction] | None:
    """The coefficients, if they are exact."""
    terms = coefficients(node)
    fixed = [arg for part in nodes.walk(node) for arg in part.args if not arg.varies] if node.varies else [node]
    return terms if terms and all(arg.rational is not None for arg in fixed) else None


class Pruner:
    """Prunes formulas for the x between `low` and `high`, which are left out unless the stretch is `closed`."""

    def __init__(self, low: End, high: End, closed: bool = False) -> None:
        self.low, self.high, self.closed = low, high, closed
        self._pruned: dict[tuple[Node, bool], Node] = {}
        self._ranges: dict[Node, Range] = {}

    def pruned(self, node: Node, outermost: bool = True) -> Node:
        """`outermost` says that a relative error in this part is no more than that in the whole, so terms may go."""
        if not node.args or not node.varies:
            return node
        if (node, outermost) not in self._pruned:
            self._pruned[node, outermost] = self._prune(node, outermost)
        return self._pruned[node, outermost]

    def range(self, node: Node) -> Range:
        if not node.varies:
            return bounds.of_constant(node)
        if (known := self._ranges.get(node)) is None:
            if node.op == "variable":
                known = bounds.between(self.low, self.high)
            elif node.op == "piecewise":
                otherwise = [] if node.args[-1] == nodes.TRUE else [(fzero, fzero)]
                known = bounds.hull([*map(self.range, node.args[::2]), *otherwise])
            else:
                known = bounds.of_call(node, list(map(self.range, node.args)), float(self.low), float(self.high))
            self._ranges[node] = known
        return known

    def sign(self, node: Node, strict: bool = False) -> int:
        """1 if it is never negative, -1 if never positive, else 0. If `strict`, it must never be zero either."""
        if node.op in ("add", "mul", "variable") and (straight := line(node)):
            root, slope = straight
            touches = strict and self.closed and root in (self.low, self.high)
            return 0 if touches or self.low < root < self.high else 1 if (root <= self.low) == (slope > 0) else -1
        low, high = self.range(node)
        above, below = (mpf_gt, mpf_lt) if strict else (mpf_ge, mpf_le)
        return 1 if above(low, fzero) else -1 if below(high, fzero) else 0

    def one_signed(self, terms: tuple[Node, ...]) -> bool:
        ranges = list(map(self.range, terms))
        return all(mpf_ge(low, fzero) for low, _ in ranges) or all(mpf_le(high, fzero) for _, high in ranges)

    def _prune(self, node: Node, outermost: bool) -> Node:
        op, args = node.op, node.args
        if op == "piecewise":
            return self._branches(node, outermost)
        if op == "exp" and args[0].op == "log" and self.sign(args[0].args[0]) > 0:
            return self.pruned(args[0].args[0], outermost)
        gentle = op == "pow" and args[1].rational is not None and abs(args[1].rational) <= _STEEPEST
        passes = outermost and (gentle or op in ("mul", "abs", "min", "max") or (op == "add" and self.one_signed(args)))
        parts = [self.pruned(arg, passes) for arg in args]
        if op in ("abs", "sign") and (sign := self.sign(parts[0], strict=op == "sign")):
            return nodes.mul(nodes.number(sign), parts[0] if op == "abs" else nodes.ONE)
        if op in ("min", "max") and len(parts := self._contenders(parts, 1 if op == "max" else -1)) == 1:
            return parts[0]
        if op == "pow" and parts[0] == nodes.ZERO and (parts[1].rational or 0) > 0:
            return nodes.ZERO
        if op == "add" and outermost and len(parts) > _FEW:
            parts = self._weighty(parts)
        if tuple(parts) == args:
            return node
        return _collected(nodes.add(*parts)) if op == "add" else nodes.call(op, *parts)

    def _branches(self, node: Node, outermost: bool) -> Node:
        kept: list[Node] = []
        for branch, test in zip(node.args[::2], node.args[1::2], strict=True):
            if (test := self._decided(test)) != nodes.FALSE:
                kept += [self.pruned(branch, outermost), test]
            if test == nodes.TRUE:
                break
        return nodes.ZERO if not kept else kept[0] if kept[1] == nodes.TRUE else Node("piecewise", tuple(kept))

    def _decided(self, test: Node) -> Node:
        """TRUE or FALSE if the test is the same all along, and otherwise what is left of it."""
        if test.op in nodes.TESTS:
            side = self.pruned(test.args[0], False)
            if side.rational == 0:
                return nodes.FALSE if test.op == "positive" else nodes.TRUE
            if sign := self.sign(side, strict=True):
                return nodes.TRUE if sign > 0 and test.op != "zero" else nodes.FALSE
            return Node(test.op, (side,))
        parts = [self._decided(arg) for arg in test.args]
        if test.op == "not":
            return {nodes.TRUE: nodes.FALSE, nodes.FALSE: nodes.TRUE}.get(parts[0]) or Node("not", (parts[0],))
        idle, decisive = (nodes.TRUE, nodes.FALSE) if test.op == "and" else (nodes.FALSE, nodes.TRUE)
        return decisive if decisive in parts else Node(test.op, tuple(part for part in parts if part != idle))

    def _contenders(self, parts: list[Node], side: int) -> list[Node]:
        """The arguments that may be the greatest (side 1) or the least (side -1)."""
        ranges = [self.range(part) if side > 0 else libmp.mpi_neg(self.range(part)) for part in parts]
        best = reduce(lambda i, j: j if mpf_gt(ranges[j][0], ranges[i][0]) else i, range(len(parts)))

        def beaten(i: int) -> bool:
            if mpf_lt(ranges[i][1], ranges[best][0]):
                return True
            gap = nodes.sub(parts[best], parts[i])  # of two lines, bounds on each say much less than this
            return line(gap) is not None and self.sign(gap) == side

        return [part for i, part in enumerate(parts) if i == best or not beaten(i)]

    def _weighty(self, terms: list[Node]) -> list[Node]:
        ranges = list(map(self.range, terms))
        least = libmp.mpf_shift(libmp.mpi_abs(bounds.total(ranges))[0], _NEGLIGIBLE)
        return [term for term, own in zip(terms, ranges, strict=True) if not mpf_lt(libmp.mpi_abs(own)[1], least)]


def thins_out(node: Node, place: Fraction) -> bool:
    """Whether much less of the formula matters at this place than in all, so that a stretch is worth dividing."""
    return 3 * size(Pruner(place, place + (abs(place) or 1) / 2**40).pruned(node)) < size(node)


def margins(places: Sequence[float]) -> tuple[float, float]:
    """Beyond these a row of peaks has little mass. No term there can be dropped, so it is best kept apart."""
    margin = 16 * (places[-1] - places[0]) / len(places)
    return places[0] - margin, places[-1] + margin


def _collected(node: Node) -> Node:
    """A sum with its polynomials added up, as are those that a thousand hinges leave."""
    if node.op != "add" or len(node.args) <= _FEW:
        return node
    rows = {i: row for i, term in enumerate(node.args) if term.varies and (row := _polynomial(term))}
    degree = max(map(len, rows.values()), default=0)
    if len(rows) <= max(_FEW, degree):
        return node
    x = next(nodes.walk(node))
    sums = (sum(row[k] for row in rows.values() if k < len(row)) for k in range(degree))
    powers = (nodes.mul(nodes.number(c), nodes.power(x, nodes.number(k))) for k, c in enumerate(sums))
    return nodes.add(*powers, *(term for i, term in enumerate(node.args) if i not in rows))

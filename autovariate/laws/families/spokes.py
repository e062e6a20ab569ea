"""A formula seen from its anchors, which are the ends and the roots of its linear parts, and move with its parameters.

Each spoke runs from an anchor half way to the next, in the logarithm of the distance. There poles and heavy tails are
smooth, and a kink or a narrow peak stays in one place for every row.
"""

from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import NotApplicable
from autovariate.laws.density import density_formula
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.cells import PLACE, SHORT, Integrand, Piece
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array
from autovariate.symbolic.lowering import lower

NO_END = 1e308  # stands for an infinite end in an array of ends
_MOST_ROOTS = 24
_STEPS = np.concatenate([[0, 2], 5 * 2.0 ** np.arange(29)])  # in the log of the distance
_NEAR_STEPS = _STEPS[_STEPS < 700]  # within the doubles
_COUNTS = SHORT * 2.0 ** np.concatenate([np.arange(48), np.arange(48, 1000, 8)])
_NEAR_COUNTS = _COUNTS[:48]

Ranks = tuple[int, ...]  # each root's place in the order of them all; -1 and their number stand for infinities


class Spoke(NamedTuple):
    """The points anchor + direction*reach*exp(direction*PLACE)."""

    anchor: Node
    direction: int
    reach: Node | None  # None if it has no end
    weight: Node


def line_of(expr: sp.Basic, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the root of x itself, a linear sum or a linear comparison."""
    part = expr.lhs - expr.rhs if expr.is_Relational else expr if expr.is_Add or expr == x else None
    if part is None or not part.has(x) or not part.is_polynomial(x) or (slope := part.diff(x)).has(x) or slope == 0:
        return None
    root = -part.xreplace({x: 0}) / slope
    return slope, sp.factor_terms(root) if root.free_symbols else root


def roots_in(expr: sp.Basic, x: sp.Symbol) -> Iterator[sp.Expr]:
    if line := line_of(expr, x):
        yield line[1]
    elif expr.has(x):
        for arg in expr.args:
            yield from roots_in(arg, x)


def factored(expr: Any, x: sp.Symbol, in_exponent: bool = False) -> Any:
    """With its kinks as comparisons, and its polynomials in factors, so that more of its roots are linear."""
    if not expr.has(x) or expr == x:
        return expr
    if expr.is_Add and not in_exponent and expr.is_polynomial(x) and not line_of(expr, x) and sp.count_ops(expr) < 40:
        modest = all(power.exp.is_Integer and abs(power.exp) < 9 for power in expr.atoms(sp.Pow) if power.has(x))
        product = sp.factor(expr) if modest else expr
        varying = [factor for factor in sp.Mul.make_args(product) if factor.has(x)]
        if len(varying) > 1 or not varying[0].is_Add:
            return product
    args = [factored(arg, x, isinstance(expr, sp.exp)) for arg in expr.args]
    if isinstance(expr, sp.Min | sp.Max) and len(args) == 2:
        return sp.Piecewise(
            (args[0], args[0] <= args[1] if expr.func is sp.Min else args[0] >= args[1]), (args[1], True)
        )
    return expr if args == list(expr.args) else expr.func(*args)


def _stable(expr: sp.Expr, values: Mapping[sp.Symbol, Node] | None = None) -> Node:
    """1 - u^k cancels for a varying k too, which `stabilised` mends once it is an exponential."""

    def as_exponential(node: Node) -> Node:
        if node.op != "add" or len(node.args) != 2 or node.args[0].rational not in (1, -1):
            return node
        *weight, core = node.args[1].args if node.args[1].op == "mul" else node.args[1:]
        if core.op != "pow" or not core.args[1].varies or any(part.varies for part in weight):
            return node
        return node.args[0] + nodes.mul(*weight, nodes.call("exp", core.args[1] * nodes.call("log", core.args[0])))

    return stabilised(nodes.rebuild(lower(expr, values), as_exponential))


class Anchored:
    """Raises an AutovariateError for a formula that cannot be laid out."""

    def __init__(self, dist: Distribution) -> None:
        self.x, formula = dist.var, density_formula(dist)
        self.kind: Any = "counts" if dist.discrete else "hazard" if dist.form == "hazard" else "density"
        constant, formula = (
            (1, formula) if dist.form not in ("pdf", "pmf") else formula.as_independent(self.x, as_Add=False)
        )
        self.constant = lower(sp.S(constant))  # left out of the weights, so each row must show that it is positive
        self.density = _stable(formula, {self.x: nodes.variable(PLACE)})
        self.formula = formula if dist.discrete else factored(formula, self.x)
        inner = () if dist.discrete else dict.fromkeys([sp.S.Zero, *roots_in(self.formula, self.x)])
        self.roots = [*dist.support, *inner]
        if len(self.roots) > _MOST_ROOTS:
            raise NotApplicable("The formula has too many pieces.")
        self.places = list(map(lower, self.roots))
        self._spokes: dict[Ranks, tuple[Spoke, ...]] = {}

    def orders(self, numbers: Mapping[str, Any], size: int) -> Iterator[tuple[Ranks, NDArray[np.intp]]]:
        """The rows in which the roots fall in each order. Those that are plainly no law are left out."""
        at = Evaluation(numbers)
        places = np.array([np.broadcast_to(at.plain(place).value, size) for place in self.places])
        sign, log, error = at.logged(self.constant)
        sound = (sign > 0) & np.isfinite(log + error) & (np.abs(places[2:]) < NO_END).all(axis=0)
        rows = np.flatnonzero(sound & (places[0] <= places[1] if self.kind == "counts" else places[0] < places[1]))
        places = places[:, rows]
        ranks = np.array([(places < place).sum(axis=0) for place in places], np.int8)
        ranks[places <= -NO_END], ranks[places >= NO_END] = -1, len(places)
        while rows.size:
            same = (ranks == ranks[:, :1]).all(axis=0)
            yield tuple(ranks[:, 0].tolist()), rows[same]
            rows, ranks = rows[~same], ranks[:, ~same]

    def integrand(self, ranks: Ranks, far: bool) -> Integrand:
        """Only if `far` does it follow distances beyond the range of doubles."""
        if self.kind == "counts":
            steps = _with_edge(_COUNTS if far else _NEAR_COUNTS)
            return Integrand("counts", (Piece(self.density, np.concatenate([-steps[::-1], [0], steps]), (True, True)),))
        pieces, steps = [], _with_edge(_STEPS if far else _NEAR_STEPS)
        for spoke in self.spokes(ranks):
            endless = spoke.reach is None
            edges = spoke.direction * np.concatenate([-steps[::-1], steps[1:] if endless else ()])
            pieces.append(Piece(spoke.weight, edges[:: spoke.direction], (True, endless)[:: spoke.direction]))  # type: ignore[arg-type]
        return Integrand(self.kind, tuple(pieces))

    def spokes(self, ranks: Ranks) -> tuple[Spoke, ...]:
        if ranks not in self._spokes:
            rank = dict(zip(self.roots, ranks, strict=True))
            inside = [root for root in rank if max(ranks[0], 0) <= rank[root] <= min(ranks[1], len(ranks) - 1)]
            simplest = {rank[root]: root for root in sorted(inside, key=lambda root: -len(root.free_symbols))}
            anchors = [simplest[place] for place in sorted(simplest)]
            spans: list[Any] = [(anchors[0], -1, None)] if ranks[0] < 0 else []
            for left, right in pairwise(anchors):
                spans += [(left, 1, right), (right, -1, left)]
            spans += [(anchors[-1], 1, None)] if ranks[1] == len(ranks) else []
            self._spokes[ranks] = tuple(self._spoke(rank, *span) for span in spans)
        return self._spokes[ranks]

    def _spoke(self, rank: Mapping[sp.Expr, int], anchor: sp.Expr, direction: int, towards: sp.Expr | None) -> Spoke:
        t, along = sp.Dummy(positive=True), nodes.call("exp", direction * nodes.variable(PLACE))
        known: dict[sp.Symbol, Node] = {}

        def positive(node: Node) -> sp.Symbol:
            known[symbol := sp.Dummy(positive=True)] = node
            return symbol

        @cache
        def gap(root: sp.Expr) -> sp.Expr:
            """From the anchor. A difference is known to be positive in each row, but not all over a box of them."""
            size = (anchor - root) * (1 if rank[anchor] > rank[root] else -1)
            return positive(nodes.call("abs", lower(size))) if size.is_Add and size.free_symbols else size

        reach = None if towards is None else gap(towards) / 2
        known[t] = along if reach is None else lower(reach, known) * along

        def side_of(root: sp.Expr) -> int:
            return int(np.sign(rank[anchor] - rank[root])) or direction

        @cache
        def offset(root: sp.Expr) -> sp.Expr:
            """x - root, in a form that does not cancel."""
            side = side_of(root)
            if rank[root] == rank[anchor]:
                return side * t
            if side == direction:
                return side * (gap(root) + t)
            if not (gap(root).free_symbols or reach.free_symbols):  # type: ignore[union-attr]
                return side * (gap(root) - t)
            share = lower(reach / gap(root), known)  # at most a half in each row, but a box of them must be told
            share = nodes.call("min", share, nodes.HALF) if share.varies else share
            return side * gap(root) * positive(1 - share * along)

        def local(part: Any) -> Any:
            if line := line_of(part, self.x):
                slope, root = line
                return part.func(slope * side_of(root), 0) if part.is_Relational else slope * offset(root)
            if not part.has(self.x):
                return part
            args = map(local, part.args)
            return part.func(*(map(sp.expand_mul, args) if isinstance(part, sp.sin | sp.cos | sp.tan) else args))

        weight = local(self.formula)
        powers = [factor for factor in sp.Mul.make_args(weight) if factor.as_base_exp()[0] == t]
        rest = sp.Mul(*(factor for factor in sp.Mul.make_args(weight) if factor not in powers))
        weight = rest * t ** sp.Add(1, *(power.as_base_exp()[1] for power in powers))
        return Spoke(lower(anchor), direction, None if reach is None else lower(reach, known), _stable(weight, known))


def _with_edge(steps: Array) -> Array:
    return np.append(steps, steps[-1] * (1 + 2.0**-20))


def _measured(spokes: tuple[Spoke, ...], numbers: Mapping[str, Any], size: int) -> tuple[Array, Array, Array]:
    at = Evaluation(numbers)
    anchors, reaches = (
        np.array([np.broadcast_to(at.plain(node or nodes.ONE).value, size) for node in column])
        for column in ([spoke.anchor for spoke in spokes], [spoke.reach for spoke in spokes])
    )
    return anchors, np.array([spoke.direction for spoke in spokes], float), reaches


def points_at(spokes: tuple[Spoke, ...], numbers: Mapping[str, Any], piece: NDArray[np.intp], place: Array) -> Array:
    (anchors, directions, reaches), rows = _measured(spokes, numbers, piece.size), np.arange(piece.size)
    return anchors[piece, rows] + directions[piece] * reaches[piece, rows] * np.exp(directions[piece] * place)


def places_of(spokes: tuple[Spoke, ...], numbers: Mapping[str, Any], x: Array) -> tuple[NDArray[np.intp], Array]:
    """The inverse of `points_at`, for points in the support."""
    (anchors, directions, reaches), rows = _measured(spokes, numbers, x.size), np.arange(x.size)
    piece = (x >= (anchors - (directions < 0)[:, None] * reaches)[1:]).sum(axis=0)
    return piece, directions[piece] * np.log(np.abs(x - anchors[piece, rows]) / reaches[piece, rows])


anchored = lru_cache(maxsize=64)(Anchored)

"""Sums and integrals as nodes.

The arguments are the body, a gate that is 1 where the value is wanted and 0 elsewhere, and then the parts of the term
that do not depend on the index. The body holds the term, with a placeholder for each of those parts. So whatever
rewrites a tree, or looks for its landmarks, sees them and nothing else.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from autovariate.formula.functions import OPERATIONS
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.doubles import EPS, Evaluation, Logged, Plain
from autovariate.numeric.evaluation.nodes import Node, Procedure
from autovariate.numeric.evaluation.precise import Bounded, Pass, mp
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.evaluation.series import careful, integrals, sums
from autovariate.numeric.evaluation.series.terms import DEPTH, Rows, Terms, TermsAt, result_of
from autovariate.numeric.law import Array

INDEX = nodes.variable("#")
_BLOCK = 2**14  # terms at a time, so that the working stays in the cache
_ROWS = 512


def _placeholder(number: int) -> Node:
    return nodes.variable(f"#{number}")


def captured(index: Node, *formulas: Node) -> tuple[list[Node], list[Node]]:
    """The formulas in INDEX and placeholders, and the parts that those stand for."""
    parts: dict[Node, Node] = {}

    @cache
    def has_index(node: Node) -> bool:
        return node == index or (node.varies and any(map(has_index, node.args)))

    @cache
    def visit(node: Node) -> Node:
        if not node.varies or node == index:
            return INDEX if node.varies else node
        if not has_index(node) and node.op not in (*nodes.TESTS, "and", "or", "not"):
            return parts.setdefault(node, _placeholder(len(parts)))
        args: Sequence[Node] = node.args
        if node.op in ("add", "mul"):
            free = nodes.call(node.op, *(arg for arg in args if not has_index(arg)))
            args = [free, *filter(has_index, args)]
        return nodes.call(node.op, *map(visit, args))

    return [visit(stabilised(formula)) for formula in formulas], list(parts)


def has_waves(node: Node) -> bool:
    return any(part.op in OPERATIONS and OPERATIONS[part.op].phase and _indexed(part) for part in nodes.walk(node))


def _indexed(node: Node) -> bool:
    return INDEX in nodes.walk(node)


def _terms(term: Node, given: list[Array], rows: Rows, at: Array) -> Terms:
    """`given` has the Plain and Logged fields of each captured part."""
    step = max(_BLOCK // at.shape[1], 1)
    if rows.size > step:
        blocks = (slice(start, start + step) for start in range(0, rows.size, step))
        found = [_terms(term, given, rows[block], at[block] if len(at) > 1 else at) for block in blocks]
        return Terms(*np.concatenate(found, axis=1))
    evaluation = Evaluation({INDEX.payload: at})
    for number, fields in enumerate(given):
        evaluation.assume(_placeholder(number), Plain(*fields[:2, rows, None]), Logged(*fields[2:, rows, None]))
    sign, log, error = evaluation.logged(term)
    slack = log + np.where(error < 1, np.log(np.expm1(error)), error)
    slack = np.where((log == -np.inf) & (error == error), -np.inf, slack)
    if (unknown := np.isnan(slack + sign)).any():  # beside a zero of one factor, its size is still bounded
        bound = sum(_ceiling(evaluation, factor) for factor in (term.args if term.op == "mul" else (term,)))
        sign, log, slack = np.where(unknown, 0, sign), np.where(unknown, -np.inf, log), np.where(unknown, bound, slack)
    return Terms(*(np.broadcast_to(part, (rows.size, at.shape[1])) for part in (sign, log, slack)))


def _ceiling(evaluation: Evaluation, factor: Node) -> Any:
    _, log, error = evaluation.logged(factor)
    if not np.isnan(bound := log + error).any():
        return bound
    value, spread = evaluation.plain(factor)
    bound = np.where(np.isnan(bound), np.log(np.abs(value) + spread), bound)
    is_wave = factor.op in ("sin", "cos") or (factor.op == "besselj" and (factor.args[0].rational or 0) >= 0)
    return np.fmin(bound, 0.0) if is_wave or (factor.op == "pow" and factor.args[0].rational == -1) else bound


@lru_cache(maxsize=2**15)
def _shared(parts: tuple[Node, ...], raw_index: Any, bits: int) -> dict[Node, Bounded]:
    inner = Pass(None, {INDEX: (mp.make_mpf(raw_index), precise.EXACT)})
    return {part: inner.run(part) for part in (INDEX, *parts)}


@dataclass(frozen=True)
class _Body(Procedure):
    term: Node
    latest: dict[bytes, Array] = field(default_factory=dict, compare=False, repr=False, kw_only=True)

    @abstractmethod
    def totals(self, terms: Callable[[Node], TermsAt], given: list[Array], count: int) -> Array: ...

    @abstractmethod
    def bounded(self, term: careful.TermAt, terms: Callable[[Node], TermsAt], given: list[Bounded]) -> Bounded: ...

    def results(self, evaluation: Evaluation, node: Node) -> Array:
        """The rows of a total, and any more that `totals` gives."""
        gate, *parts = node.args[1:]
        fields = [*evaluation.plain(gate), *(f for p in parts for f in (*evaluation.plain(p), *evaluation.logged(p)))]
        table = np.array(np.broadcast_arrays(*fields), float)
        flat = table.reshape(len(fields), -1)
        if (results := self.latest.get(key := flat.tobytes())) is None:  # searches come back to the same points
            results = np.full((4, flat.shape[1]), np.nan)
            results[:3, (flat[0] == 0) & (flat[1] == 0)] = -np.inf
            wanted = np.flatnonzero((flat[0] != 0) & (flat[1] == 0))
            for rows in (wanted[start : start + _ROWS] for start in range(0, wanted.size, _ROWS)):
                given = list(flat[2:, rows].reshape(-1, 5, rows.size))
                found = self.totals(lambda term, g=given: lambda r, at: _terms(term, g, r, at), given, rows.size)  # type: ignore[misc]
                results[: len(found), rows] = found
            self.latest.clear()
            self.latest[key] = results
        return results.reshape(4, *table.shape[1:])

    def in_doubles(self, evaluation: Evaluation, node: Node) -> tuple[Plain, Logged]:
        return result_of(self.results(evaluation, node)[:3])

    @cached_property
    def _of_index_alone(self) -> tuple[Node, ...]:
        """The largest parts that are the same at every point, and so are worked out once."""
        mixed = {
            part for part in nodes.walk(self.term) if any(p.op == "variable" and p != INDEX for p in nodes.walk(part))
        }
        inner = {arg for part in mixed for arg in part.args} if mixed else {self.term}
        return tuple(part for part in inner - mixed if part.varies)

    def in_mpmath(self, outer: Pass, node: Node) -> Bounded:
        if outer.run(node.args[1])[0] == 0:
            return mp.zero, precise.EXACT
        given = list(map(outer.run, node.args[2:]))
        known = {_placeholder(number): value for number, value in enumerate(given)}

        def term(index: Any) -> Bounded:
            inner = Pass(None, known | _shared(self._of_index_alone, index._mpf_, mp.prec))
            value = inner.run(self.term)
            outer.terms += 1 + inner.terms
            return value

        fields = [_rounded(value) for value, _ in given]
        with np.errstate(all="ignore"):
            return self.bounded(term, lambda part: lambda rows, at: _terms(part, fields, rows, at), given)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"latest": {}}


def _rounded(exact: Any) -> Array:
    value, log = float(exact), float(mp.log(abs(exact)))
    error = 0.0 if value == exact or np.isinf(value) else EPS * abs(value) + 5e-324
    return np.array([[value], [error], [float(mp.sign(exact))], [log], [EPS * abs(log) if exact else 0.0]])


@dataclass(frozen=True)
class Sum(_Body):
    """Over INDEX from 0 to `last`, which is the first captured part unless it is a constant."""

    last: float | None = None

    @cached_property
    def smooth(self) -> bool:
        """Whether the terms are those of a smooth function."""
        for part in filter(_indexed, nodes.walk(self.term)):
            signed = part.op == "pow" and _indexed(part.args[1]) and not _may_be_raised(part.args[0])
            if signed or part.op in ("floor", "mod", "sign", "piecewise", "abs", "min", "max"):
                return False
        return not has_waves(self.term)

    def totals(self, terms: Callable[[Node], TermsAt], given: list[Array], count: int) -> Array:
        end = np.full(count, self.last) if self.last is not None else np.where(given[0][1] == 0, given[0][0], np.nan)
        results, at = np.full((4, count), np.nan), terms(self.term)
        results[:3, end < 0] = -np.inf
        if (rows := np.flatnonzero(end >= 0)).size:
            total, lead = sums.add_up(lambda some, j: at(rows[some], j), end[rows], self.smooth)
            results[:3, rows], results[3, rows] = total, lead
        return results

    def bounded(self, term: careful.TermAt, terms: Callable[[Node], TermsAt], given: list[Bounded]) -> Bounded:
        end = self.last if self.last is not None else float(given[0][0])
        return careful.add_up(term, terms(self.term), end, self.smooth) if end >= 0 else (mp.zero, precise.EXACT)


def _may_be_raised(base: Node) -> bool:
    """A base that varies shows its sign when the terms are looked at, as NaN between the whole numbers."""
    return base.varies or precise.constant(base) > 0


@dataclass(frozen=True)
class Integral(_Body):
    """Over INDEX from 0 to 1, or without end. If one factor is a wave, `rate` is the slope of its argument."""

    endless: bool
    rate: Node | None = None

    def totals(self, terms: Callable[[Node], TermsAt], given: list[Array], count: int) -> Array:
        tapers = integrals.taper_lengths(terms(self.term), terms(self.rate), count, DEPTH) if self.rate else None
        return integrals.integrate(terms(self.term), count, self.endless, tapers).total

    def bounded(self, term: careful.TermAt, terms: Callable[[Node], TermsAt], given: list[Bounded]) -> Bounded:
        return careful.integrate(term, terms(self.term), self.endless, terms(self.rate) if self.rate else None)


@dataclass(frozen=True)
class Lead(Procedure):
    """The index of the term that outweighs its neighbours in a sum, if one does. Each may then make its own peak."""

    of: Sum

    def in_doubles(self, evaluation: Evaluation, node: Node) -> tuple[Plain, Logged]:
        lead = self.of.results(evaluation, node)[3]
        return Plain(lead, 0 * lead), Logged(np.sign(lead), np.log(lead), 0 * lead)

    def in_mpmath(self, outer: Pass, node: Node) -> Bounded:
        return mp.nan, 0


@dataclass(frozen=True)
class Switch(Procedure):
    """A gate between two ways to the same value, so that rounding may choose: open `above` 1, or else up to 1."""

    above: bool

    def in_doubles(self, evaluation: Evaluation, node: Node) -> tuple[Plain, Logged]:
        gate = 1.0 * ((evaluation.plain(node.args[1]).value > 1) == self.above)
        return Plain(gate, 0.0), Logged(gate, np.log(gate), 0.0)

    def in_mpmath(self, outer: Pass, node: Node) -> Bounded:
        return mp.mpf((outer.run(node.args[1])[0] > 1) == self.above), precise.EXACT


@dataclass(frozen=True)
class One(Procedure):
    """A factor of 1, whose arguments are there for the search for landmarks."""

    def in_doubles(self, evaluation: Evaluation, node: Node) -> tuple[Plain, Logged]:
        return Plain(1.0, 0.0), Logged(1.0, 0.0, 0.0)

    def in_mpmath(self, outer: Pass, node: Node) -> Bounded:
        return mp.one, precise.EXACT

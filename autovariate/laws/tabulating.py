"""A density with a sum, an integral or a slow function in it, made cheap where doubles fail it.

A series that cancels, or that needs ever more terms, does so in a tail. The logarithm of a tail is smooth, so a few
dozen values from mpmath give it to twelve digits. Past the last that can be afforded, its trend is continued.
"""

from functools import lru_cache

import numpy as np

from autovariate.errors import NotCertified
from autovariate.laws.tail_tables import ALL, Bulk, Reach, Side
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.functions import costly_parts
from autovariate.numeric.evaluation.nodes import ONE, Node
from autovariate.numeric.evaluation.series import bodies
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at
from autovariate.numeric.quadrature.landmarks import End, find_landmarks, within

_MOST_MARKS = 200


def with_tables(density: Node, ends: tuple[End, End], variable: str, whole: bool) -> tuple[Node, tuple[Reach, ...]]:
    if isinstance(found := _tabulated_or_refused(density, ends, variable, whole), str):
        raise NotCertified(found)
    return found


@lru_cache(maxsize=32)
def _tabulated_or_refused(
    density: Node, ends: tuple[End, End], variable: str, whole: bool
) -> tuple[Node, tuple[Reach, ...]] | str:
    """A refusal takes as long as a table, and each method in turn would meet it."""
    try:
        return _tabulated(density, ends, variable, whole)
    except NotCertified as refusal:
        return str(refusal)


def _tabulated(density: Node, ends: tuple[End, End], variable: str, whole: bool) -> tuple[Node, tuple[Reach, ...]]:
    with np.errstate(all="ignore"):
        marks = np.empty(0) if whole else _marks(density, ends)
        bulk = _bulk(density, ends, marks, whole)
        far = [(bool(upper), end) for upper, end in enumerate(ends) if not whole or abs(end) == np.inf]
        sides = [Side(density, end, upper, bulk, marks, variable) for upper, end in far] if bulk else []
        tails = [tail for side in sides if (tail := side.tail())]
    marked = (lambda node: node) if whole else _marked
    if not tails:
        return marked(density), ()
    gate = nodes.call("piecewise", ONE, nodes.call("and", *(nodes.call("not", test) for _, test, _ in tails)))

    def gated(node: Node) -> Node:
        is_series = node.op in ("sum", "integral")
        return Node(node.op, (node.args[0], node.args[1] * gate, *node.args[2:])) if is_series else node

    branches = [part for table, test, _ in tails for part in (table, test)]
    joined = nodes.call("piecewise", *branches, marked(nodes.rebuild(density, gated)), nodes.TRUE)
    return joined, tuple(reach for _, _, reach in tails if reach.share)


def _marked(density: Node) -> Node:
    """The terms of a sum may each make a narrow peak, which the search for landmarks must follow."""
    sums = [(part, body) for part in nodes.walk(density) if isinstance(body := nodes.procedure_of(part), bodies.Sum)]
    leads = [nodes.procedure("lead", bodies.Lead(body), *part.args[1:]) for part, body in sums if body.last]
    return nodes.mul(density, *(nodes.procedure("marker", bodies.One(), lead) for lead in leads))


def _marks(density: Node, ends: tuple[End, End]) -> Array:
    """The landmarks of all that is cheap in the formula."""
    costly = set(costly_parts(density))
    inside = {arg for part in costly for arg in part.args if arg.varies and not costly_parts(arg)}
    skeleton = nodes.rebuild(density, lambda node: ONE if node in costly or costly_parts(node) else node)
    found = find_landmarks(skeleton, ends, within(ALL), sorted(inside, key=repr), strict=False)
    marks = np.union1d(np.array(found.anchors, float), found.cuts if found.cuts.size < _MOST_MARKS else [])
    return marks[(marks > ends[0]) & (marks < ends[1])]


def _rough_logs(density: Node, x: Array, afford: bool) -> Array:
    """Lower bounds; -inf where nothing is known, and NaN where mpmath too has no value."""
    sign, log, error = logged_at(density, x)
    log = np.where((sign > 0) & (error < 1e-3 * np.maximum(np.abs(log), 100)) & (log < np.inf), log - error, -np.inf)
    for i in np.flatnonzero(np.isnan(error)) if afford else ():
        try:
            value = precise.evaluate(density, x[i], 16)
        except precise.NotReal:
            continue
        log[i] = float(precise.mp.log(value)) if 0 < value < np.inf else -np.inf if value == value else np.nan
    return log


def _bulk(density: Node, ends: tuple[End, End], marks: Array, whole: bool) -> Bulk | None:
    low, high = map(float, ends)
    centres = np.array(
        [c for c in {low, high, 0.0, *marks[:: 1 + marks.size // 4]} if low <= c <= high and abs(c) < np.inf]
    )
    for steps, afford in ((1.03 * 2.0 ** np.arange(-60, 61), False), (1.03 * 4.0 ** np.arange(-4, 6), True)):
        x = np.unique(np.add.outer(centres, np.r_[steps, -steps]))
        x = np.union1d(x, np.linspace(low, high, 9 if afford else 65)) if high - low < np.inf else x
        x = np.unique(np.rint(x[np.abs(x) < 1e9])) if whole else x
        if (x := x[(x > low - whole) & (x < high + whole)]).size < 3:
            return None
        logs = _rough_logs(density, x, afford)
        if (logs > -np.inf).any():
            break
    else:
        if np.isnan(logs).all():
            raise NotCertified(f"The formula's sum or integral diverges, or has no value, at {x[x.size // 2]:.6g}.")
        return None
    logs = np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)
    for _ in range(12):
        best = int(np.argmax(logs + np.log(np.gradient(x))))
        near = slice(max(best - 1, 0), best + 2)
        centre, level, width = x[best], logs[best], np.ptp(x[near])
        if np.ptp(logs[near]) < 3 or afford:
            break
        x = np.linspace(x[near][0], x[near][-1], 17)
        x = np.unique(np.rint(x)) if whole else x
        logs = _rough_logs(density, x, False)
    return (
        Bulk(float(centre), float(width), float(level + np.log(width)), whole)
        if level > -np.inf and width > 0
        else None
    )

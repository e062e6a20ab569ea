"""The landmarks that a survey has gathered, and those of a min or max with many arguments."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at, logged_together
from autovariate.numeric.quadrature.features import MAX_ANCHORS, distinct
from autovariate.numeric.quadrature.pruning import End, line
from autovariate.numeric.quadrature.zooming import Found, roots

_RIVALS = 4  # arguments of a min or max, beyond which not every two are compared


@dataclass(frozen=True)
class Mark:
    place: Fraction
    found: Found | None = None  # where the place is not exact
    may_anchor: bool = True

    def settled(self) -> Fraction:
        return self.found.polished() if self.found else self.place


def marks_of(found: list[Found]) -> list[Mark]:
    """The landmarks of one search. If they are many they are waves or steps, which panels follow well enough."""
    return [Mark(Fraction(item.place), item, len(found) <= MAX_ANCHORS) for item in found]


def merged(marks: list[Mark], fresh: list[Mark], low: End, high: End) -> list[Mark]:
    kept = {mark.place: mark for mark in (*marks, *(mark for mark in fresh if not mark.found))}
    known = np.sort([float(low), float(high), *map(float, kept)])
    new = set(map(id, distinct([mark.found for mark in fresh if mark.found], known)))
    every = [*kept.values(), *(mark for mark in fresh if id(mark.found) in new)]
    return sorted((mark for mark in every if low < mark.place < high), key=lambda mark: mark.place)


def is_crowd(part: Node) -> bool:
    return part.op in ("min", "max") and len(part.args) > _RIVALS


def handovers(crowd: Node, x: Array) -> list[Mark]:
    """Where one argument of a min or max takes over from another. At each, a third may show that it lies between."""
    marks: list[Mark] = []
    winners: dict[float, int] = {}
    met: set[tuple[int, int, float, float]] = set()
    while x.size:
        winners |= zip(x.tolist(), _winners(crowd, x).tolist(), strict=True)
        fresh = []
        for (left, i), (right, j) in pairwise(sorted(item for item in winners.items() if item[1] >= 0)):
            if i != j and (i, j, left, right) not in met:
                met.add((i, j, left, right))
                gap, ends = nodes.sub(crowd.args[i], crowd.args[j]), np.array([left, right])
                straight = line(gap)
                fresh += [Mark(straight[0])] if straight else marks_of(roots(gap, ends, logged_at(gap, ends)))
        marks += fresh
        x = np.setdiff1d([float(mark.place) for mark in fresh], list(winners))
    return marks


def _winners(crowd: Node, x: Array) -> NDArray[np.intp]:
    """The argument that is chosen at each point; -1 where doubles cannot tell."""
    sign, log, _ = np.transpose(logged_together(crowd.args, x), (1, 0, 2))
    sign = sign if crowd.op == "max" else -sign
    height = np.where(sign == sign.max(axis=0), np.nan_to_num(sign * log), -np.inf)
    return np.where(np.isnan(sign + log).any(axis=0), -1, height.argmax(axis=0))

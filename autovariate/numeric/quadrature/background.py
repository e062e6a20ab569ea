"""The distant terms of a sum as one short series, for peaks whose tails are too heavy to be dropped."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.blocks import logged_at
from autovariate.numeric.quadrature.pruning import End, Pruner, size

_CLEARANCE = 1.5  # widths of the stretch; from this far a pole leaves each coefficient an eighth of the last
_TOLERANCE = 1e-13  # relative; a series may be taken into another a dozen times
_WORTH = 80  # parts, which is twice the size of a series
_POLE = 8  # widths to the left of the stretch, of the logarithm that is the series' variable


class Backgrounds:
    """`landmarks_of` gives all the landmarks of a term, or None. Between them it is monotone, and so hides no peak."""

    def __init__(self, landmarks_of: Callable[[Node], Array | None]) -> None:
        self.landmarks_of = landmarks_of
        self.landmarks: dict[Node, Array | None] = {}

    def condensed(self, node: Node, low: End, high: End) -> Node:
        if size(node) <= _WORTH or not (isinstance(low, Fraction) and isinstance(high, Fraction)):
            return node
        if node.op == "mul":
            return nodes.mul(*(self.condensed(arg, low, high) for arg in node.args))
        if node.op != "add":
            return node
        clearance = _CLEARANCE * float(high - low)
        distant = [term.varies and self.is_clear(term, low - clearance, high + clearance) for term in node.args]
        far = nodes.add(*(term for term, is_far in zip(node.args, distant, strict=True) if is_far))
        if size(far) <= _WORTH or not Pruner(low, high).one_signed(node.args):
            return node
        if (series := _series(far, low, high)) is None:
            return node
        self.landmarks[series] = np.empty(0)
        return nodes.add(series, *(term for term, is_far in zip(node.args, distant, strict=True) if not is_far))

    def is_clear(self, term: Node, low: float, high: float) -> bool:
        if term not in self.landmarks:
            self.landmarks[term] = self.landmarks_of(term)
        places = self.landmarks[term]
        return places is not None and not any(low <= place <= high for place in places.tolist())


def _series(far: Node, low: Fraction, high: Fraction) -> Node | None:
    """The exponential of a polynomial, in a logarithm of x so that no rearrangement tries to multiply it out."""
    width, stretch = high - low, float(np.log1p(1 / _POLE))
    x = float(low) + _POLE * float(width) * np.expm1(stretch * (chebyshev.NODES + 1) / 2)
    ratio = nodes.add(
        nodes.ONE, nodes.mul(nodes.number(1 / (_POLE * width)), next(nodes.walk(far)) - nodes.number(low))
    )
    z = 2 / stretch * nodes.call("log", ratio) - 1
    sign, log, error = logged_at(far, x)
    if not (error < _TOLERANCE).all() or not np.isfinite(log).all():
        return None
    # The nodes have been rounded, so the fit goes through them where they are.
    at = 2 / stretch * np.log1p([float((Fraction(point) - low) / (_POLE * width)) for point in x]) - 1
    if np.abs(at - chebyshev.NODES).max() > 1e-6:
        return None
    series = np.linalg.solve(np.polynomial.chebyshev.chebvander(at, chebyshev.ORDER - 1), log - log[0])
    if not chebyshev.truncation_error(series[None])[0] < _TOLERANCE:
        return None
    powers = cheb2poly(series[: max(np.flatnonzero(np.abs(series) > _TOLERANCE / 50), default=0) + 1])
    if np.abs(powers).sum() > 50:  # it would cancel
        return None
    polynomial = nodes.ZERO
    for coefficient in powers[::-1].tolist():
        polynomial = polynomial * z + coefficient
    return float(sign[0]) * nodes.call("exp", polynomial + float(log[0]))

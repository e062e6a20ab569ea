"""A CDF that moves only in evenly spaced steps, as one in floor(x), ceiling(x) or floor(2x + 1) does."""

from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from autovariate.laws.discrete import CountLaw
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.precise import constant
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.pruning import End, line

_FINEST = 1000  # places of the lattice to one step of the formula


@dataclass(frozen=True)
class Lattice:
    """The places origin + k*spacing."""

    origin: Fraction
    spacing: Fraction

    def index(self, x: End) -> End:
        """The k of the last place at or below x."""
        return Fraction((x - self.origin) // self.spacing) if isinstance(x, Fraction) else x

    def place(self, k: Array) -> Array:
        scale = lcm(self.origin.denominator, self.spacing.denominator)
        scale = scale if scale < 2**53 else 1  # one division rounds 3/10 correctly, as 3*0.1 does not
        return (float(self.origin * scale) + k * float(self.spacing * scale)) / scale

    def levels(self, cdf: Node) -> Node:
        """The CDF just past place k, as a formula in k."""
        k = next(nodes.walk(cdf))

        def visit(node: Node) -> Node:
            if not node.varies:
                return node
            if (straight := _switch(node)) is None:
                return nodes.call(node.op, *map(visit, node.args))
            root, slope = straight
            rate, start = slope * self.spacing, slope * (self.origin + self.spacing / 2 - root)
            if node.op == "floor" and rate.denominator == 1:
                return nodes.add(nodes.mul(nodes.number(rate), k), nodes.number(start // 1))
            return nodes.call(node.op, nodes.add(nodes.mul(nodes.number(rate), k), nodes.number(start)))

        return visit(cdf)


def _switch(node: Node) -> tuple[Fraction, Fraction] | None:
    """The root and slope of the line that a step or a test looks at."""
    return line(node.args[0]) if node.op in ("floor", "sign") or node.op in nodes.TESTS else None


def lattice_of(cdf: Node) -> Lattice | None:
    """None unless the variable appears only in floors and tests of lines, whose jumps share a lattice."""
    switches: list[tuple[str, Fraction, Fraction]] = []

    def is_stepped(node: Node) -> bool:
        if straight := _switch(node):
            switches.append((node.op, *straight))
            return True
        return node.op != "variable" and all(is_stepped(arg) for arg in node.args if arg.varies)

    if not any(part.op == "floor" for part in nodes.walk(cdf)) or not is_stepped(cdf):
        return None
    steps = [abs(1 / slope) for op, _, slope in switches if op == "floor"]
    lengths = [*steps, *(root - switches[0][1] for _, root, _ in switches)]
    scale = lcm(*(length.denominator for length in lengths))
    spacing = Fraction(gcd(*(int(length * scale) for length in lengths)), scale)
    return Lattice(switches[0][1] % spacing, spacing) if steps and min(steps) <= _FINEST * spacing else None


def rise(level: Node) -> Node:
    """level(k) - level(k - 1), term by term and branch by branch, so that what cancels drops out exactly."""
    if not level.varies:
        return nodes.ZERO
    if level.op == "add":
        return nodes.add(*map(rise, level.args))
    if level.op == "variable":
        return nodes.ONE
    if level.op == "mul" and (not level.args[0].varies or any(arg.op == "piecewise" for arg in level.args)):
        first, rest = level.args[0], nodes.mul(*level.args[1:])
        return nodes.add(nodes.mul(rise(first), rest), nodes.mul(before(first), rise(rest)))
    if level.op in ("min", "max") and len(level.args) == 2:
        a, b = level.args
        wins = nodes.call("positive", nodes.sub(a, b) if level.op == "max" else nodes.sub(b, a))
        return rise(nodes.call("piecewise", a, wins, b, nodes.TRUE))
    if level.op == "exp" or (level.op == "pow" and not level.args[0].varies and constant(level.args[0]) > 0):
        rate = nodes.ONE if level.op == "exp" else nodes.call("log", level.args[0])
        if line(level.args[-1]):
            return nodes.mul(before(level), nodes.call("expm1", nodes.mul(rate, rise(level.args[-1]))))
    plain = nodes.sub(level, before(level))
    if level.op != "piecewise" or len(level.args) > 16:
        return plain
    cases = []
    for branch, test in zip(level.args[::2], level.args[1::2], strict=True):
        cases += [rise(branch), nodes.call("and", test, before(test)), plain, nodes.call("or", test, before(test))]
    return nodes.call("piecewise", *cases)


def before(node: Node) -> Node:
    """The formula at k - 1."""
    if node.op == "variable":
        return nodes.add(node, nodes.MINUS_ONE)
    return nodes.call(node.op, *map(before, node.args)) if node.varies else node


class LatticeLaw(Law):
    """The place of a count. The first step lies at `low` if the support starts part of the way along it."""

    discrete = True

    def __init__(self, count: CountLaw, lattice: Lattice, low: End) -> None:
        self.count, self.lattice, self.low = count, lattice, float(low)
        first, last = self._place(np.array(count.support)).tolist()
        self.support = (first, last)
        self.integer = lattice.origin.denominator == lattice.spacing.denominator == 1 and first == np.floor(first)

    def _place(self, k: Array) -> Array:
        return np.maximum(self.lattice.place(k), self.low)

    def _index(self, x: Array) -> Array:
        k = np.rint((x - float(self.lattice.origin)) / float(self.lattice.spacing))
        return np.where(x < self.low, -np.inf, k - (self.lattice.place(k) > x))

    def cdf(self, x: Array) -> Array:
        return self.count.cdf(self._index(x))

    def sf(self, x: Array) -> Array:
        return self.count.sf(self._index(x))

    def pdf(self, x: Array) -> Array:
        k = self._index(x)
        return np.where(self._place(k) == x, self.count.pdf(k), 0.0)

    def lower_quantile(self, p: Array) -> Array:
        return self._place(self.count.lower_quantile(p))

    def upper_quantile(self, q: Array) -> Array:
        return self._place(self.count.upper_quantile(q))

    def ppf(self, u: Array) -> Array:
        return self._place(self.count.ppf(u))

    def at_uniform(self, u: Array) -> Array:
        return self._place(self.count.at_uniform(u))

    def extent(self) -> tuple[float, float]:
        first, last = self._place(np.array(self.count.extent())).tolist()
        return first, last

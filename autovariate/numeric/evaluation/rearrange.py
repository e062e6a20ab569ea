"""Exact rearrangements that keep a formula from cancelling in doubles."""

from fractions import Fraction
from functools import lru_cache

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import HALF, ONE, Node, add, call, mul, neg, number, power
from autovariate.numeric.evaluation.precise import constant

_MAX_DEGREE = 16
_TWO = number(2)
_ERROR_INVERSES = ("erfinv", "erfcinv")
# Irrational constants and roots are held to 320 bits. A sum of them that falls below this was exactly zero.
_NOISE = Fraction(1, 2**240)


def coefficients(node: Node, origin: Fraction = Fraction(0), direction: int = 1) -> list[Fraction] | None:
    """The coefficients of a polynomial in t, lowest first, where x = origin + direction*t; None for other formulas."""
    expanded = _expand(node, origin, direction)
    if expanded is None:
        return None
    terms, sizes, exact = expanded
    terms = terms if exact else [t if abs(t) > _NOISE * s else Fraction(0) for t, s in zip(terms, sizes, strict=True)]
    while len(terms) > 1 and not terms[-1]:
        terms.pop()
    return terms


def _convolve(a: list[Fraction], b: list[Fraction]) -> list[Fraction]:
    product = [Fraction(0)] * (len(a) + len(b) - 1)
    for i, left in enumerate(a):
        for j, right in enumerate(b):
            product[i + j] += left * right
    return product


def _total(rows: list[list[Fraction]]) -> list[Fraction]:
    return [sum((row[i] for row in rows if i < len(row)), Fraction(0)) for i in range(max(map(len, rows)))]


def _expand(node: Node, origin: Fraction, direction: int) -> tuple[list[Fraction], list[Fraction], bool] | None:
    """The coefficients, what they would be with no cancellation, and whether they are exact."""
    if not node.varies:
        value = constant(node)
        return ([value], [abs(value)], node.op == "number") if isinstance(value, Fraction) else None
    if node.op == "variable":
        return [origin, Fraction(direction)], [abs(origin), Fraction(1)], not is_rounded(origin)
    args = list(node.args)
    if node.op == "pow" and (exponent := args[1].rational) in range(2, _MAX_DEGREE + 1):
        args = [args[0]] * int(exponent or 0)
    elif node.op not in ("add", "mul"):
        return None
    distinct = {}
    for arg in dict.fromkeys(reversed(args)):
        if (part := _expand(arg, origin, direction)) is None:
            return None
        distinct[arg] = part
    parts = [distinct[arg] for arg in args]
    exact = all(part[2] for part in parts)
    if node.op == "add":
        return _total([part[0] for part in parts]), _total([part[1] for part in parts]), exact
    if sum(len(part[0]) - 1 for part in parts) > _MAX_DEGREE:
        return None
    terms, sizes = [Fraction(1)], [Fraction(1)]
    for part in parts:
        terms, sizes = _convolve(terms, part[0]), _convolve(sizes, part[1])
    return terms, sizes, exact


def is_rounded(value: Fraction) -> bool:
    """Whether this stands for an irrational number: a long binary fraction, which no typed decimal is."""
    return value.numerator.bit_length() > 250 and value.denominator.bit_count() == 1


def shifted(root: Node, origin: Fraction, direction: int, reach: Fraction | None = None) -> Node:
    """The formula in t, where x = origin + direction*t. Sums are expanded about the origin, so 1 - x at 1 is just t.

    Given a `reach` for t, branches that cannot apply within it are dropped.
    """
    t = nodes.variable()
    done: dict[Node, Node] = {}

    def polynomial(terms: list[Fraction]) -> Node:
        return add(*(mul(number(term), power(t, number(i))) for i, term in enumerate(terms)))

    def visit(node: Node) -> Node:
        if node.varies and node not in done:
            done[node] = move(node)
        return done.get(node, node)

    def move(node: Node) -> Node:
        if node.op == "variable":
            return polynomial([origin, Fraction(direction)])
        if node.op == "piecewise" and reach and (branch := _only_branch(node, origin, origin + direction * reach)):
            return visit(branch)
        if node.op != "add":
            return call(node.op, *map(visit, node.args))
        plain = [arg for arg in node.args if coefficients(arg) is not None]
        terms = coefficients(add(*plain), origin, direction)
        if terms is None or not any(arg.varies for arg in plain):
            return add(*map(visit, node.args))
        # (x - 5)^8 + 1 is better left alone, unless it cancels at the origin.
        pieces = [coefficients(arg, origin, direction) or [Fraction(0)] for arg in plain]
        if len(terms) > 2 and 8 * abs(terms[0]) > sum(abs(piece[0]) for piece in pieces):
            return add(*map(visit, node.args))
        return add(polynomial(terms), *(visit(arg) for arg in node.args if arg not in plain))

    return stabilised(visit(root))


def within_support(root: Node, low: Fraction | float, high: Fraction | float) -> Node:
    """Without the Piecewise whose first branch holds all over the support, so that products can join up."""

    def pruned(node: Node) -> Node:
        holds = node.op == "piecewise" and _holds_between(node.args[1], low - _NOISE, high + _NOISE)
        return node.args[0] if holds else node

    return nodes.rebuild(root, pruned)


def _only_branch(piecewise: Node, start: Fraction, end: Fraction) -> Node | None:
    for branch, test in zip(piecewise.args[::2], piecewise.args[1::2], strict=True):
        if (holds := _holds_between(test, start, end)) is not False:
            return branch if holds else None
    return nodes.ZERO


def _holds_between(test: Node, start: Fraction | float, end: Fraction | float) -> bool | None:
    """Whether a linear test holds all the way between two points; None if it changes, or is not linear."""
    if test.op not in nodes.TESTS:
        parts = [_holds_between(arg, start, end) for arg in test.args]
        return None if None in parts else all(parts) if test.op == "and" else any(parts) == (test.op == "or")
    terms = _line(test.args[0])
    if terms is None or min(start, end) < terms[0] < max(start, end):
        return None
    return test.op != "zero" and (max(start, end) > terms[0]) == (terms[1] > 0)


@lru_cache(maxsize=4096)
def _line(node: Node) -> tuple[Fraction, Fraction] | None:
    """The root and slope of a linear formula."""
    terms = coefficients(node)
    return (-terms[0] / terms[1], terms[1]) if terms and len(terms) == 2 else None


def stabilised(root: Node) -> Node:
    """Replace 1 - exp(u), 1 + erf(u), 1 - cos(u) and their kin by forms that do not cancel."""
    return nodes.rebuild(root, lambda node: _stable_inverse(node) if node.op in _ERROR_INVERSES else _stable_sum(node))


def _stable_inverse(node: Node) -> Node:
    """erfinv(w - 1) is -erfcinv(w), and so on, so that a small w keeps its digits."""
    inner, weight = node.args[0], ONE
    if inner.op == "mul" and len(inner.args) == 2 and inner.args[0].rational:
        weight, inner = inner.args
    if inner.op != "add" or not inner.args[0].rational:
        return node
    level, rest = mul(weight, inner.args[0]).payload, mul(weight, add(*inner.args[1:]))
    level = level if node.op == "erfinv" else 1 - level  # now the argument of erfinv is level + rest
    rest = rest if node.op == "erfinv" else neg(rest)
    if abs(level) == 1:
        return mul(number(level), call("erfcinv", mul(number(-level), rest)))
    return call("erfinv", rest) if level == 0 else node


def _stable_sum(node: Node) -> Node:
    if node.op != "add" or not (level := node.args[0].rational):
        return node
    for i, term in enumerate(node.args[1:], 1):
        scaled = term.op == "mul" and len(term.args) == 2 and term.args[0].rational is not None
        weight, core = (term.args[0].payload, term.args[1]) if scaled else (1, term)
        stable = _one_plus(int(weight / level), core) if abs(weight) == abs(level) else None
        if core.op == "erfc" and weight / level == -0.5:  # SymPy writes erfc(-u) as 2 - erfc(u)
            stable = mul(HALF, call("erfc", neg(core.args[0])))
        if stable:
            return add(mul(number(level), stable), *node.args[1:i], *node.args[i + 1 :])
    return node


def _one_plus(sign: int, core: Node) -> Node | None:
    """1 + sign*core."""
    if core.op not in ("exp", "pow", "erf", "cos", "tanh"):
        return None
    u = core.args[0]
    if core.op == "erf":
        return call("erfc", mul(number(-sign), u))
    if core.op == "cos":
        return mul(_TWO, power(call("cos" if sign > 0 else "sin", mul(HALF, u)), _TWO))
    if core.op == "tanh":
        return nodes.div(_TWO, add(ONE, call("exp", mul(number(-2 * sign), u))))
    if sign > 0:
        return None
    if core.op == "pow":
        exponent = core.args[1]
        fractional = exponent.rational is not None and exponent.payload.denominator > 1
        if not (fractional or (not u.varies and constant(u) > 0)):
            return None
        u = mul(exponent, call("log", u))
    return neg(call("expm1", u))

"""One formula over another, with what they share cancelled exactly.

Intervals cannot show that exp(-x)/exp(-x) is 1 when x is 1e300, and a good envelope matches its target's tail.
"""

from collections import defaultdict
from fractions import Fraction

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import MINUS_ONE, ONE, TRUE, ZERO, Node, add, call, mul, neg, number, power
from autovariate.numeric.evaluation.precise import constant
from autovariate.numeric.evaluation.rearrange import coefficients

_MAX_SPLITS = 3  # levels of branches and terms that are divided one by one


def quotient(top: Node, bottom: Node, centre: float) -> Node:
    """Polynomials in exponents are added up about `centre`, which should lie in the bulk of the law."""
    top, bottom = (nodes.substitute(node, nodes.variable()) for node in (top, bottom))  # one name for the variable
    return _product([(top, ONE), (bottom, MINUS_ONE)], Fraction(centre), _MAX_SPLITS)


def _is_positive(node: Node) -> bool:
    return node.op in ("exp", "abs", "cosh") or (not node.varies and constant(node) > 0)


def _product(factors: list[tuple[Node, Node]], centre: Fraction, splits: int) -> Node:
    powers: dict[Node, list[Node]] = defaultdict(list)
    exponents, fixed = [], []
    while factors:
        base, exponent = factors.pop()
        whole = exponent.rational is not None and exponent.payload.denominator == 1
        line = coefficients(base) if base.op == "add" and base.varies else None
        if base == ZERO and exponent == ONE:
            return ZERO
        if not base.varies:
            fixed.append(power(base, exponent))
        elif base.op == "exp":
            exponents.append(mul(exponent, base.args[0]))
        elif base.op == "mul" and (whole or sum(not _is_positive(arg) for arg in base.args) < 2):
            factors += [(arg, exponent) for arg in base.args]
        elif base.op == "pow" and not base.args[1].varies and (whole or _is_positive(base.args[0])):
            factors.append((base.args[0], mul(base.args[1], exponent)))
        elif base.op == "pow" and _is_positive(base.args[0]):
            exponents.append(mul(exponent, base.args[1], call("log", base.args[0])))
        elif line and len(line) == 2:
            size = abs(line[1])
            fixed.append(power(number(size), exponent))
            powers[add(number(line[0] / size), mul(number(line[1] / size), nodes.variable()))].append(exponent)
        else:
            powers[base].append(exponent)
    left = [(base, _total(parts)) for base, parts in powers.items()]
    exponent = _collected(exponents, centre)
    for i, (base, count) in enumerate(left if splits else ()):
        others = [*left[:i], *left[i + 1 :], (mul(*fixed), ONE), (call("exp", exponent), ONE)]
        if base.op == "piecewise" and count == ONE:
            branches = [_product([(branch, ONE), *others], centre, splits - 1) for branch in base.args[::2]]
            return call("piecewise", *(arg for pair in zip(branches, base.args[1::2], strict=True) for arg in pair))
        if base.op == "add" and count == ONE and exponent.varies and all(map(_has_exponential, base.args)):
            return add(*(_product([(term, ONE), *others], centre, splits - 1) for term in base.args))
    return mul(*fixed, *(power(base, count) for base, count in left), _exponential(exponent, centre))


def _has_exponential(term: Node) -> bool:
    return any(part.op == "exp" for part in (term, *term.args))


def _total(constants: list[Node]) -> Node:
    return ZERO if constant(add(*constants)) == 0 else add(*constants)


def _terms(node: Node, weight: Node = ONE) -> list[tuple[Node, Node]]:
    """A sum as pairs of a constant and what it multiplies."""
    if node.op == "add" and node.varies:
        return [pair for arg in node.args for pair in _terms(arg, weight)]
    if node.op == "mul" and node.varies and not node.args[0].varies:
        return _terms(mul(*node.args[1:]), mul(weight, node.args[0]))
    if node.op == "abs" and (line := coefficients(node.args[0])) and len(line) == 2:
        return [(mul(weight, number(abs(line[1]))), call("abs", add(number(line[0] / line[1]), nodes.variable())))]
    return [(weight, node)]


def _collected(exponents: list[Node], centre: Fraction) -> Node:
    if len(exponents) == 1:
        return exponents[0]
    weights: dict[Node, list[Node]] = defaultdict(list)
    polynomial = []
    for weight, core in _terms(add(*exponents)):
        if coefficients(core) is None:
            weights[core].append(weight)
        else:
            polynomial.append(mul(weight, core))
    rest = [mul(_total(parts), core) for core, parts in weights.items()]
    terms = coefficients(add(*polynomial), centre)
    if terms is None:
        return add(*polynomial, *rest)
    offset = add(number(-centre), nodes.variable())
    return add(*(mul(number(term), power(offset, number(i))) for i, term in enumerate(terms)), *rest)


def _exponential(exponent: Node, centre: Fraction) -> Node:
    """A kink beside other terms becomes two branches, in each of which the terms can cancel."""
    terms = _terms(exponent)
    kinks = [core for _, core in terms if core.op == "abs" and coefficients(core.args[0])]
    if not kinks or len(kinks) > 2 or sum(core.varies for _, core in terms) < 2:
        return ONE if exponent == ZERO else call("exp", exponent)
    inner = kinks[0].args[0]
    right, left = (
        _exponential(_collected([mul(w, side if core == kinks[0] else core) for w, core in terms], centre), centre)
        for side in (inner, neg(inner))
    )
    return call("piecewise", right, call("nonnegative", inner), left, TRUE)

"""Second forms of a sum or a product, which do not cancel where the first does. Bounds on both are combined."""

from fractions import Fraction
from functools import lru_cache

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node, add, div, mul, number, power, sub
from autovariate.numeric.evaluation.rearrange import coefficients


def _expanded(polynomial: Node) -> Node | None:
    terms = coefficients(polynomial)
    if terms is None:
        return None
    return add(*(mul(number(term), power(nodes.variable(), number(i))) for i, term in enumerate(terms)))


def _squared(term: Node) -> tuple[Node, Node, bool]:
    """The top and bottom of the term's square, and whether squaring removed a root."""
    top: list[Node] = []
    bottom: list[Node] = []
    had_root = False
    for factor in term.args if term.op == "mul" and term.varies else (term,):
        exponent = factor.args[1].rational if factor.op == "pow" and factor.varies else None
        base, twice = (factor, Fraction(2)) if exponent is None else (factor.args[0], 2 * exponent)
        had_root |= twice % 2 == 1
        (top if twice > 0 else bottom).append(power(base, number(abs(twice))))
    return mul(*top), mul(*bottom), had_root


@lru_cache(maxsize=1024)
def rationalised(total: Node) -> tuple[Node, Node] | None:
    """For a + b with a square root in it, such as 1 - x/sqrt(1 + x^2): a^2 - b^2 with its terms cancelled, and b."""
    rooted = [term for term in total.args if _squared(term)[2]]
    if not rooted or len(set(total.args)) < len(total.args):
        return None
    b = rooted[-1]
    (p, q, _), (r, s, _) = _squared(add(*(term for term in total.args if term is not b))), _squared(b)
    top = _expanded(sub(mul(p, s), mul(r, q)))
    return None if top is None else (div(top, mul(q, s)), b)


@lru_cache(maxsize=1024)
def gamma_ratios(product: Node) -> tuple[list[tuple[Node, Node, Fraction]], list[Node]]:
    """Pairs gamma(z + d) and 1/gamma(z) among the factors, each with its constant d; and the other factors."""
    pairs, rest = [], list(product.args)
    for top in (factor for factor in product.args if factor.op == "gamma" and factor.varies):
        for bottom in (factor for factor in rest if factor.op == "rgamma" and factor.varies):
            gap = coefficients(sub(top.args[0], bottom.args[0]))
            if gap and len(gap) == 1:
                pairs.append((top, bottom, gap[0]))
                rest.remove(top)
                rest.remove(bottom)
                break
    return pairs, rest

"""Incomplete gamma and beta functions of small whole shapes, as a hand calculation finds them."""

import sympy as sp

from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.special import betainc, gammainc, gammaincc
from autovariate.symbolic.steps import Step

_MOST_TERMS = 8


def elementary_steps(left: sp.Expr, result: sp.Expr, var: sp.Symbol) -> list[Step]:
    """The step that gives `result` without its special functions, if there is one."""
    calls = result.atoms(gammainc, gammaincc, betainc)
    shapes = [call.args[:-1] for call in calls]
    if not calls or not all(all(s.is_Integer and s > 0 for s in each) and sum(each) <= _MOST_TERMS for each in shapes):
        return []
    plain = result.xreplace({call: _written_out(call) for call in calls})
    if result.has(betainc):
        plain = sp.collect(sp.expand(plain), var) if plain.is_polynomial(var) else plain
        return [Step("Integrate term by term", equation=equation(left, plain))]
    return [Step("Integrate by parts", equation=equation(left, plain))]


def _written_out(call: sp.Function) -> sp.Expr:
    if isinstance(call, betainc):
        a, b, z = call.args
        n = a + b - 1
        return sp.Add(*(sp.binomial(n, k) * z**k * (1 - z) ** (n - k) for k in range(a, n + 1)))
    shape, z = call.args
    beyond = sp.Add(*(z**k / sp.factorial(k) for k in range(shape))) * sp.exp(-z)
    return beyond if isinstance(call, gammaincc) else 1 - beyond

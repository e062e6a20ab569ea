"""The search for a closed-form inverse."""

import sympy as sp

from autovariate.model.distribution import Distribution
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F, Q, R, X


def find_closed_form(dist: Distribution, timeout: float) -> ClosedForm:
    try:
        return worker.run(_by_sympy, (dist,), min(timeout, 1.5))
    except Exception:
        reason = "SymPy found no closed form."
        return ClosedForm((Step("Find the CDF", (reason,), kind="failed"),), reason=reason)


def _by_sympy(dist: Distribution) -> ClosedForm:
    values = dist._values()
    signed = {s: sp.Dummy(positive=True) for s, value in values.items() if value > 0}
    back = {dummy: s for s, dummy in signed.items()}
    x, y = dist.var, sp.Dummy(real=True)
    low, high = (end.xreplace(signed) for end in dist.support)
    density = {"pdf": dist.formula, "cdf": dist.formula.diff(x)}[dist.form].xreplace(signed | {x: y})
    area = sp.integrate(density, y)
    area -= sp.limit(area, y, low)
    cdf = sp.simplify(area / sp.limit(area, y, high, "-"))
    for root in sp.solve(cdf - R, y):
        at = [root.xreplace(back).evalf(30, subs=values | {R: r}) for r in (0.1, 0.9)]
        if all(v.is_real for v in at) and dist.support[0].subs(values) < at[0] < at[1] < dist.support[1].subs(values):
            cdf, root = cdf.xreplace(back | {y: x}), root.xreplace(back)
            moves = {"Find the CDF": (F(x), cdf), "Set F(X) = R": (cdf.subs(x, X), R), "Solve for X": (X, root)}
            steps = tuple(Step(name, children=(Step(name, equation=sp.Eq(*sides)),)) for name, sides in moves.items())
            return ClosedForm(steps, tuple(s > 0 for s in signed), cdf.diff(x), cdf, root, root, root.subs(R, 1 - Q))
    raise ArithmeticError

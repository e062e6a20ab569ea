"""A part's own working, in the letters that it goes by inside a combination."""

import re
from collections.abc import Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from autovariate.methods.wording import Tabulation
from autovariate.symbolic.steps import Step

Letters = Mapping[str, str]  # such as {"F": "F1", "R": "V"}


def relettered(step: Step, letters: Letters, symbols: Mapping[sp.Symbol, sp.Expr]) -> Step:
    """`letters` renames functions, and letters in prose; `symbols` goes into the formulas."""

    def changed(part: object) -> object:
        if isinstance(part, tuple):
            return tuple(map(changed, part))
        if isinstance(part, str):
            return re.sub(r"(?<![\w'])[A-Za-z](?![\w'])", lambda found: letters.get(found[0], found[0]), part)
        return substituted(part, letters, symbols) if isinstance(part, sp.Basic) else part

    names = ("rule", "says", "equation", "on", *("headings", "rows") * isinstance(step, Tabulation))
    children = tuple(relettered(child, letters, symbols) for child in step.children)
    return replace(step, children=children, **{name: changed(getattr(step, name)) for name in names})  # type: ignore[arg-type]


def substituted(expr: sp.Basic, letters: Letters, symbols: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Unlike SymPy's own substitution, this works nothing out again."""
    if expr in symbols or not expr.args:
        return symbols.get(expr, expr)
    args = [substituted(arg, letters, symbols) for arg in expr.args]
    if isinstance(expr, AppliedUndef):
        return sp.Function(letters.get(expr.name, expr.name))(*args)
    if args == list(expr.args):
        return expr
    unevaluated = isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function | sp.Rel | sp.And)
    return expr.func(*args, evaluate=False) if unevaluated else expr.func(*args)

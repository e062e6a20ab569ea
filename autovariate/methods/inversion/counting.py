"""Counts whose CDF has no handy inverse: the table, and the recursion that builds it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from autovariate.laws.continuous import TailLaw
from autovariate.methods.general import NeedsValues, keeps_its_mass
from autovariate.methods.inversion.data import GUIDE, LONGEST_TABLE, column
from autovariate.methods.request import Request
from autovariate.methods.shortening import facing, value_at
from autovariate.methods.wording import MOST_ROWS, Tabulation, equal, statement
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.law import Law
from autovariate.symbolic import worker
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, X, f

_SECONDS = 2.0  # to find the recursion
_WINDOW = 15  # rows about the median, of a table too long to show
_TERM, _TOTAL = Variate("P"), Variate("C")

Working = tuple[tuple[Step, ...], tuple[Text, ...]]


def counting(model: Model, law: Law, request: Request | None = None) -> Working:
    """The steps, and the algorithm if there is more to it than a look-up. With no request, no recursion is sought."""
    x = model.var if isinstance(model, Distribution) else sp.Symbol("x")
    steps, lines = _recursion(model, law, request) if request and isinstance(model, Distribution) else ((), ())
    if request and not request.numbers:
        if not lines:
            raise NeedsValues
    elif law.integer:
        steps += (_table(law, x),)
    below = sp.Lt(F(X - 1), R, evaluate=False), sp.Le(R, F(X), evaluate=False)
    least = ("The CDF is a staircase, so ", X, " is the least value with ", sp.Ge(F(X), R, evaluate=False))
    look_up = statement("Look R up", *least, ". That is,", equation=sp.And(*below, evaluate=False))
    return (
        Step("Tabulate the CDF", ("Add up the probabilities in order.",), children=steps),
        look_up if law.integer else Step("Look R up", (*least, ".")),
        GUIDE,
    ), lines


def with_short_table(steps: tuple[Step, ...], dist: Distribution, law: Law) -> tuple[Step, ...]:
    """A few values are listed even where there is a formula, so that its draws can be checked by eye."""
    if not law.integer or not law.support[1] - law.support[0] < MOST_ROWS or not dist.formula.has(dist.var):
        return steps
    listed = replace(_table(law, dist.var), rule="List its values")
    return tuple(replace(s, children=(*s.children, listed)) if s.rule == "Find the CDF" else s for s in steps)


def _table(law: Law, x: sp.Symbol) -> Step:
    (start, end), (low, median, high) = law.support, law.ppf(np.array([5e-5, 0.5, 1 - 5e-4]))
    low, high = start if low - start < 8 else low, end if end - high < 8 else high
    if high - low >= LONGEST_TABLE:
        low = max(low, median - _WINDOW // 2)
        high = low + _WINDOW - 1
    values = np.unique(low + np.arange(high - low + 1))
    columns = values.tolist(), column(law.pdf(values)), column(law.cdf(values))
    gap = [("…",) * 3]
    rows = (*gap * bool(low > start), *zip(*columns, strict=True), *gap * bool(high < end))
    return Tabulation("Keep a running total", headings=((x,), (f(x),), (F(x),)), rows=rows)


def _ratio(formula: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Of each term to the one before, if that is a rational function. Run it in the worker."""
    counts = formula.replace(lambda part: part.is_Pow and part.exp.has(x), lambda part: sp.S.One)
    powers = [part for part in sp.Mul.make_args(formula) if part.is_Pow and part.exp.has(x)]
    growth = sp.Mul(*(part.base ** sp.expand(part.exp.subs(x, x + 1) - part.exp) for part in powers))
    if formula != counts * sp.Mul(*powers):
        return None
    ratio = sp.factor(growth * sp.powsimp(sp.combsimp(counts.subs(x, x + 1) / counts)))
    return ratio if ratio.is_rational_function(x) and sp.count_ops(ratio) < 30 else None


def _recursion(dist: Distribution, law: Law, request: Request) -> Working:
    x, low, ratio = dist.var, dist.support[0], None
    if not dist.discrete or not isinstance(law, TailLaw) or not np.isfinite(law.support[0]):
        return (), ()
    if dist.formula.has(sp.factorial, sp.binomial, sp.gamma, sp.beta) or any(
        p.exp.has(x) for p in dist.formula.atoms(sp.Pow)
    ):
        with suppress(Exception):  # SymPy fails in many ways, and the table stands without it
            ratio = worker.run(_ratio, (dist.formula, x), min(request.timeout, _SECONDS))
    first = float(law.pdf(np.array([law.support[0]]))[0])
    values = exact_values(dist)
    if (
        ratio is None
        or first < 1e-100
        or low.xreplace(values) != int(law.support[0])
        or not _steps_on(law, ratio, dist)
    ):
        return (), ()
    ratio = facing(ratio, {**values, x: sp.Integer(law.ppf(np.array([0.3]))[0])})
    start = _first_term(dist.formula, x, low)
    if not (abs(law.log_mass) < 1e-12 and keeps_its_mass(dist)) or start.has(sp.nan, sp.zoo):
        if not request.numbers:
            return (), ()
        start = sp.Float(first, 15)
    i = x if x.name == "i" else Variate("i")
    says = ("Each probability follows from the one before, with no factorial or power to work out.",)
    steps = (
        Step("Start", (), equal(f(low), start)),
        Step("Use the recursion", says, equal(f(i + 1) / f(i), ratio.xreplace({x: i})), kind="statement"),
    )
    update = ("multiply ", _TERM, " by ", ratio.xreplace({x: X}), ", add it to ", _TOTAL, ", and add 1 to ", X, ".")
    return steps, (
        ("Generate ", R, " uniform on (0, 1)."),
        (
            "Set ",
            equal(X, low),
            ", its probability ",
            equal(_TERM, start),
            ", and the total ",
            equal(_TOTAL, _TERM),
            ".",
        ),
        ("If ", sp.Le(R, _TOTAL, evaluate=False), ", return ", X, "."),
        ("Otherwise ", *update, " Go back to step 3."),
    )


def _first_term(formula: sp.Expr, x: sp.Symbol, low: sp.Expr) -> sp.Expr:
    """A power such as 0.6^15 is left as it stands."""
    value = formula.subs(x, low)
    if not (value.is_Rational and value.q > 100):
        return value
    powers = [(part.base, part.exp.subs(x, low)) for part in sp.Mul.make_args(formula) if part.is_Pow]
    kept = (sp.Pow(base, power, evaluate=False) for base, power in powers if base.is_Rational and base**power == value)
    return next(kept, value)


def _steps_on(law: Law, ratio: sp.Expr, dist: Distribution) -> bool:
    """Whether the ratio is right from the first value on."""
    places = np.unique(np.r_[law.support[0] + np.arange(3), law.ppf(np.array([0.3, 0.9]))])
    places, values = places[places < law.support[1]], exact_values(dist)
    found = [float(value_at(ratio, {**values, dist.var: sp.Integer(k)})) for k in places]
    return bool(np.allclose(law.pdf(places) * found, law.pdf(places + 1), rtol=1e-9, atol=0))

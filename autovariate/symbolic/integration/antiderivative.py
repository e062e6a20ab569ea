"""The order in which integration rules are tried."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from autovariate.formula.functions import RECORDS
from autovariate.formula.functions.own import Special
from autovariate.symbolic.algebra.constants import constant_of
from autovariate.symbolic.algebra.numbers import NoRule, close, value
from autovariate.symbolic.algebra.products import Product, collected, normal, product, size, terms_of, tidy
from autovariate.symbolic.algebra.ranges import Cut, Range
from autovariate.symbolic.algebra.substitution import Plan, Substitution, cost_of, inner_parts, is_linear, slope
from autovariate.symbolic.integration import kernels, trigonometric
from autovariate.symbolic.solving.solver import place_where, solve
from autovariate.symbolic.steps import Text

_DEEPEST = 6
_MOST_TERMS = 12
_INTRACTABLE = {record.sympy: record.intractable for record in RECORDS.values() if record.intractable}
_NO_RULE = "No integration rule applies: no substitution turns the density into a standard integral."


@dataclass(frozen=True)
class Change:
    """The integral equals that of `integrand` in `on.var`, which stands for `meaning`."""

    on: Range
    meaning: sp.Expr
    integrand: sp.Expr


@dataclass(frozen=True)
class Antiderivative:
    expr: sp.Expr
    rule: str
    says: Text = ()
    change: Change | None = None
    inner: sp.Expr | None = None  # the antiderivative in the variable of `change`

    def times(self, constant: sp.Expr) -> "Antiderivative":
        change = self.change and replace(self.change, integrand=constant * self.change.integrand)
        inner = None if self.inner is None else constant * self.inner
        return replace(self, expr=constant * self.expr, change=change, inner=inner)


def antiderivative(integrand: sp.Expr, on: Range, depth: int = 0) -> Antiderivative:
    """One that is continuous on the range. Raises NoRule, or Cut if it takes two formulas."""
    constant, rest = integrand.as_independent(on.var, as_Add=False)
    rules = (
        _standard_terms,
        _normal_substitution,
        _ratio_of_lines,
        _substitute,
        _by_waves,
        _polynomial,
        _by_symmetry,
        _term_by_term,
        _invert_a_part,
    )
    for rule in (_standard,) if depth > _DEEPEST else (_standard, *rules):
        with suppress(NoRule):
            if found := rule(rest, on, depth):
                return found.times(constant)
    if depth == 0 and (found := _by_sympy(rest, on)):
        return found.times(constant)
    raise NoRule(_NO_RULE)


def refuse_if_hopeless(integrand: sp.Expr, var: sp.Symbol) -> None:
    """A Bessel function or its like can be neither u nor the derivative of anything elementary."""
    calls = [call for call in integrand.atoms(*_INTRACTABLE) if call.has(var)]
    errors = [call for call in integrand.atoms(sp.erf, sp.erfc) if call.has(var)]
    if len({abs(call.args[0]) for call in errors}) > 1:
        raise NoRule("No integration rule applies to error functions of different arguments.")
    if len(calls) == 1:
        raise NoRule(f"No integration rule applies to the {_INTRACTABLE[calls[0].func]} function in the density.")


def _first_of(rules: tuple[kernels.Kernel, ...], integrand: sp.Expr, on: Range) -> Antiderivative | None:
    parts = product(integrand, on)
    for rule in rules:
        if found := rule(parts, on):
            return Antiderivative(*found).times(parts.constant)
    return None


def _standard(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    base, power = integrand.as_base_exp()
    if integrand.is_Add and is_linear(base, on.var) and on.exact_ends and not _vanishes_at_an_end(base, on):
        return None  # term by term gives a*x + b*x**2/2
    if base.has(on.var) and is_linear(base, on.var) and not power.has(on.var) and on.peek(base) > 0:
        # Keep the user's own spelling of the base, such as 1 + k*x/s; but x/2 - 1 was typed as (x - 2)/2.
        content, base = base.primitive() if power == 1 else (sp.S.One, base)
        found = kernels.power_rule(Product(on, powers={base: power}), on)
        found = found and found._replace(expr=content * found.expr)
    elif isinstance(integrand, sp.exp) and is_linear(power, on.var):
        on.facts.nonzero(rate := power.diff(on.var))
        found = kernels.Standard(integrand / rate, "Integrate the exponential")
    elif base.func in (sp.sinh, sp.cosh) and power == 1 and is_linear(angle := base.args[0], on.var):
        found = kernels.Standard(base.fdiff() / angle.diff(on.var), "Use a standard integral")
    else:
        return _first_of(kernels.FIRST, integrand, on)
    return Antiderivative(*found) if found else None


def _vanishes_at_an_end(line: sp.Expr, on: Range) -> bool:
    return any(not end.is_infinite and on.facts.is_zero(line.subs(on.var, end)) for end in (on.low, on.high))


def _standard_terms(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    """A short sum of standard integrals needs no substitution."""
    terms = terms_of(integrand, on.var)
    if not 1 < len(terms) <= 3:
        return None
    parts = [antiderivative(term, on, _DEEPEST + 1).expr for term in terms]
    if any(part.has(Special, sp.erf, sp.erfc) for part in parts):
        return None
    return Antiderivative(sp.Add(*parts), "Integrate term by term")


def _polynomial(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    return _first_of(kernels.LAST, integrand, on)


def _through(g: sp.Expr, inside: Range, integrand: sp.Expr, on: Range, depth: int) -> Antiderivative:
    """Finish the integral in u = g, the variable of `inside`."""
    try:
        found = antiderivative(integrand, inside, depth + 1)
    except Cut as cut:
        raise Cut(place_where(g, cut.at, on), cut.why) from None
    back = {inside.var: g}
    if found.change:
        change, inner = replace(found.change, meaning=_written_in(found.change.meaning, back)), found.inner
    else:
        change, inner = Change(inside, g, integrand), found.expr
    return replace(found, expr=_written_in(found.expr, back), change=change, inner=inner)


def _written_in(expr: sp.Expr, back: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Put a substitution back. SymPy does not know that the arguments are real, so help it with exp."""
    return (
        expr.xreplace(back)
        .replace(lambda e: e.is_Pow and isinstance(e.base, sp.exp), lambda e: sp.exp(e.base.args[0] * e.exp))
        .replace(lambda e: isinstance(e, sp.log) and isinstance(e.args[0], sp.exp), lambda e: e.args[0].args[0])
    )


def _substitute(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    """Spot g'(x) h(g(x)). Take the first u that gives a standard integral, and failing that a simpler one."""
    simpler = []
    for spelling in dict.fromkeys([integrand, normal(integrand, on)]):
        allowed = cost_of(spelling, on.var)
        for plan, change in _plans(spelling, on, allowed + 4)[:4]:
            with suppress(NoRule):
                inside = on.image(change.g, change.u)
                options = [built := plan.build(), normal(built, inside)]
                simplest = min(options, key=lambda option: cost_of(option, change.u))
                if cost_of(simplest, change.u) < min(allowed, cost_of(integrand, on.var) + 3):
                    simpler.append((change.g, inside, simplest))
                return _through(change.g, inside, simplest, on, _DEEPEST)
        while simpler and depth < _DEEPEST - 1:
            with suppress(NoRule):
                return _through(*simpler.pop(0), on, depth)
            del simpler[1:]
            depth += 2  # the first reduction failed, so an equivalent one deserves less effort
    return None


def _plans(integrand: sp.Expr, on: Range, most: float) -> list[tuple[Plan, Substitution]]:
    plans = []
    for g in dict.fromkeys(_candidates(integrand, on)):
        with suppress(NoRule):
            if on.trend(g):
                change = Substitution(g, on)
                plan = change.plan(sp.Mul(integrand, 1 / slope(g, on.var), evaluate=False))
                if plan and plan.cost < most:
                    plans.append((plan, change))
    # A plain u**p or exp(u) is as good as it gets; of those, the first candidate is what a person would pick.
    return sorted(plans, key=lambda pair: max(pair[0].cost, 2.75))


def _candidates(integrand: sp.Expr, on: Range) -> Iterator[sp.Expr]:
    var = on.var
    factors = [factor for factor in sp.Mul.make_args(integrand) if factor.has(var)]
    exponent = sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp)))
    powers = dict(factor.as_base_exp() for factor in factors if not isinstance(factor, sp.exp))
    yield from inner_parts(sp.Tuple(exponent, *powers, *powers.values()), var)
    fixed = {base: sp.expand(power) for base, power in powers.items() if not power.has(var)}
    # Bases whose exponents move together, as in x**(a - 1)/(1 + x)**(a + 1), belong to one u.
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.One)
    for base, power in fixed.items():
        for unit, times in power.as_coefficients_dict().items():
            if unit != 1:
                groups[unit] *= base**times
        if not power.is_Integer:
            groups[power, "same"] *= base
    yield from (g for g in groups.values() if g.is_Mul)
    # The product rule in reverse: each awkward power came from one a degree higher.
    raised = sp.Mul(*(base ** (power + 1) for base, power in fixed.items() if not (power.is_Integer and power > 0)))
    raised *= sp.exp(exponent) * sp.Mul(*(base**power for base, power in powers.items() if power.has(var)))
    lifted = [base ** (power + 1) for base, power in fixed.items() if power.is_Integer and power > 0]
    for g in (raised, *(raised * factor for factor in (*lifted, var))):
        if not is_linear(g, var):
            yield g
    # x**(c - 1) and 1/x are derivatives of things that need not appear.
    for base, power in fixed.items():
        if is_linear(base, var) and power != -1 and len(factors) > 1:
            yield base ** (power + 1)


def _normal_substitution(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    """An exponent that is minus a square, as in -(x - 1)**2/x, is -u**2."""
    exponent = product(integrand, on).varying_exponent
    if exponent == 0 or exponent.is_polynomial(on.var) or size(exponent) > 40:
        return None
    terms = sp.Add.make_args(collected(sp.expand(exponent), on.var).as_independent(on.var, as_Add=True)[1])
    if len(terms) != 2 or not on.is_constant(terms[0] * terms[1]) or on.peek(terms[0]) > 0:
        return None
    g = normal(sp.sqrt(-terms[0]), on) - normal(sp.sqrt(-terms[1]), on)
    shared = sp.factor_terms(g * on.trend(g))
    ratio = integrand * sp.exp(shared**2) / shared.diff(on.var)
    if not on.is_constant(ratio):
        return None
    u = sp.Dummy("u")
    return _through(shared, on.image(shared, u), constant_of(ratio, on) * sp.exp(-(u**2)), on, depth)


def _ratio_of_lines(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    """Three linear factors whose powers add up to -2 are two in the ratio of the first to the last."""
    var, parts = on.var, product(integrand, on)
    powers = parts.varying
    if len(powers) != 3 or parts.varying_exponent != 0 or not all(is_linear(base, var) for base in powers):
        return None
    if sp.expand(sum(powers.values())) != -2 or not all(map(on.sign, powers)):
        return None
    last, *others = sorted(powers, key=lambda base: (0 in on.ends(base), on.facts.number(powers[base])))
    first, second = sorted(others, key=lambda base: on.ends(base)[0] != 0)

    def cross(a: sp.Expr, b: sp.Expr) -> sp.Expr:
        return tidy(sp.expand(a.diff(var) * b - b.diff(var) * a), on)

    u, gap = sp.Dummy("u"), cross(first, last)
    on.facts.nonzero(gap)
    line = tidy(cross(second, last) / gap, on) * u + tidy(cross(first, second) / gap, on)
    rewritten = parts.constant / gap * u ** powers[first] * line ** powers[second]
    return _through(first / last, on.image(first / last, u), rewritten, on, depth)


def _by_waves(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    for g, inside, rewritten in trigonometric.substitutions(integrand, on):
        with suppress(NoRule):
            return _through(g, inside, rewritten, on, depth)
    return None


def _by_symmetry(integrand: sp.Expr, on: Range, depth: int) -> None:
    """An even density is a function of the distance from its centre, on each side."""
    var = on.var
    if depth > 1 or not on.exact_ends or integrand.is_Add:
        return
    for node in integrand.atoms(sp.Pow):
        if node.exp.is_even and node.base.has(var) and is_linear(node.base, var):
            centre = sp.expand(-node.base.subs(var, 0) / node.base.diff(var))
            mirrored = integrand.xreplace({var: 2 * centre - var})
            if on.contains(centre) and close(value(mirrored, on.points[2]), value(integrand, on.points[2])):
                raise Cut(centre, "The density is symmetric about this point.")


def _term_by_term(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    for rule, terms in _as_sums(integrand, on):
        if 1 < len(terms) <= _MOST_TERMS:
            with suppress(NoRule):
                parts = [antiderivative(term, on, max(depth + 1, _DEEPEST - 1)) for term in terms]
                return Antiderivative(sp.Add(*(part.expr for part in parts)), rule)
    return None


def _as_sums(integrand: sp.Expr, on: Range) -> Iterator[tuple[str, list[sp.Expr]]]:
    var = on.var
    if integrand.is_Add:
        yield "Integrate term by term", terms_of(integrand, var)
        return
    if integrand.is_rational_function(var) and size(integrand) < 60:
        with suppress(sp.PolynomialError, NotImplementedError):
            yield "Use partial fractions", terms_of(sp.apart(integrand, var), var)
        return
    if trigonometric.is_wave_polynomial(integrand, var):
        yield "Write products of sines and cosines as sums", terms_of(trigonometric.linearised(integrand), var)
    terms = [sp.S.One]
    for factor in sp.Mul.make_args(normal(integrand, on) if integrand.has(sp.sinh, sp.cosh) else integrand):
        base, power = factor.as_base_exp()
        if base.is_Add and base.has(var) and power.is_Integer and 0 < power < _MOST_TERMS:
            for _ in range(power):
                terms = list(sp.Add.make_args(sp.Add(*(a * b for a in terms for b in terms_of(base, var)))))
                if len(terms) > _MOST_TERMS:
                    return
        else:
            terms = [term * factor for term in terms]
    yield "Multiply out and integrate term by term", terms
    parts = product(integrand, on)
    lines = [base for base in parts.varying if is_linear(base, var)]
    awkward = [base for base in lines if not (parts.powers[base].is_Integer and parts.powers[base] > 0)]
    if len(awkward) == 1 and len(lines) == len(parts.varying) > 1 and parts.varying_exponent == 0:
        [base], t = awkward, sp.Dummy()
        rest = (parts.expr / base ** parts.powers[base]).subs(var, (t - base.subs(var, 0)) / base.diff(var))
        if (poly := sp.powsimp(rest).as_poly(t)) is not None:
            yield "Expand in powers of one factor", [c * base ** (k + parts.powers[base]) for (k,), c in poly.terms()]


def _invert_a_part(integrand: sp.Expr, on: Range, depth: int) -> Antiderivative | None:
    """Call a part with a root in it u, and solve for the variable."""
    var = on.var
    if depth > 1 or integrand.atoms(sp.Function) - integrand.atoms(sp.exp, sp.log):
        return None
    roots = [p for p in integrand.atoms(sp.Pow) if p.exp.is_Rational and not p.exp.is_Integer and p.base.has(var)]
    parts = [g for g in inner_parts(integrand, var) if g.has(*roots) and size(g) < 16 and not g.is_Add]
    for g in dict.fromkeys([*parts[:2], *(sp.root(root.base, root.exp.q) for root in roots[:2])]):
        with suppress(NoRule):
            inside = on.image(g, u := sp.Dummy("u"))
            x = solve(g, u, on.knowing(u, g))[0]
            rewritten = normal(integrand.xreplace({g: u}).xreplace({var: x}) * x.diff(u), inside)
            if cost_of(rewritten, u) < cost_of(integrand, var) + 2:
                return _through(g, inside, rewritten, on, depth + 2)
    return None


def _by_sympy(integrand: sp.Expr, on: Range) -> Antiderivative | None:
    """The last resort. It is hopeless with special functions, exponentials that no rule took, or symbolic powers."""
    var, facts = on.var, on.facts
    calls = {call.func for call in integrand.atoms(sp.Function) if call.has(var)}
    powers = [power.exp for power in integrand.atoms(sp.Pow) if power.has(var)]
    if calls - {sp.log} or not all(power.is_Rational and power.q < 3 for power in powers) or size(integrand) > 25:
        return None
    if integrand.is_polynomial(var) or (integrand.is_rational_function(var) and integrand.free_symbols != {var}):
        return None
    facts.sympy_might_help = True
    if not facts.use_sympy:
        return None
    signed = {s: sp.Dummy(positive=True) for s in integrand.free_symbols if on.sign(s) > 0}
    result = sp.integrate(integrand.xreplace(signed), signed.get(var, var), conds="none", meijerg=False)
    result = result.xreplace({dummy: symbol for symbol, dummy in signed.items()})
    if result.has(sp.Integral, sp.RootSum, sp.Piecewise, sp.I, sp.hyper):
        return None
    return Antiderivative(result, "Integrate", ("This antiderivative is SymPy's, and was checked numerically.",))

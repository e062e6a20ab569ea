"""The working that leads to c: the normalising constant, the maximum of f/g, and the best proposal of a family."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from autovariate.laws.formula_parts import as_cases, reach_of
from autovariate.methods.general import NeedsValues, keeps_its_mass
from autovariate.methods.rejection.exact import Maximum, Optimum, Problem, exact_mass, exact_maximum
from autovariate.methods.rejection.proposals import Written
from autovariate.methods.rejection.target import Target
from autovariate.methods.rejection.tuning import probes
from autovariate.methods.request import Request
from autovariate.methods.wording import Tabulation, equal, number, tidy
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.envelopes import Scaled
from autovariate.numeric.envelope.peak import Peak
from autovariate.numeric.law import Array
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import Variate, f

g = sp.Function("g")  # the proposal's density
c = Variate("c", positive=True)
K = Variate("K", positive=True)  # a normalising constant that is too long to carry
_LONGEST_LIST = 20  # of values whose ratios are tabulated
_SHORT = 4  # operations in a constant that needs no letter of its own


@dataclass(frozen=True)
class Constant:
    steps: tuple[Step, ...]
    value: sp.Expr | None  # of c, if it is exact
    chance: sp.Expr | None  # f/(c g) simplified, in the variable
    best: sp.Expr | None = None  # the proposal's free parameter, if it is exact


def mass_of(target: Target, timeout: float) -> sp.Expr | None:
    """The formula's total at any values of the parameters, if that is found."""
    dist, mass = target.model, target.mass
    assert isinstance(dist, Distribution) and target.expr is not None
    if not mass.is_Float and (dist.form in ("cdf", "sf") or keeps_its_mass(dist)):
        return mass
    if target.domain.integer or target.mass_error:
        return None
    return exact_mass(target.expr, dist.var, exact_values(dist), dist.support, mass, timeout)


def normalising(target: Target, request: Request) -> tuple[sp.Expr, tuple[Step, ...]]:
    """The factor that makes the formula a density, and the steps that say so."""
    dist, x, formula = target.model, target.var, target.expr
    if formula is None or not isinstance(dist, Distribution):
        listed = target.domain.integer and not isinstance(dist, Distribution)
        return sp.S.One, () if listed else (Step("Take the density", ("It is worked out numerically, as ", f(x), ".")),)
    mass = mass_of(target, request.timeout / 2)
    if dist.form in ("cdf", "sf") and mass == 1:
        density = formula if dist.discrete else as_cases(dist, formula, reach_of(dist))
        return sp.S.One, (Step("Find the density", ("Differentiate the CDF.",), equal(f(x), density)),)
    if mass == 1:
        return sp.S.One, ()
    whole = (sp.Sum if target.domain.integer else sp.Integral)(formula, (x, *dist.support))
    noun = "sum" if target.domain.integer else "integral"
    if mass is not None and sp.count_ops(mass) <= _SHORT:
        says: Text = (f"The formula's {noun} over the support is ", mass, ". Divide by it.")
        return 1 / mass, (Step("Normalise", says, equal(f(x), _times(1 / mass, formula))),)
    says = (f"The formula's {noun} over the support is ", 1 / K, ", where")
    if mass is None and request.numbers:
        error = f", to a relative error of about {target.mass_error:.0e}" * bool(target.mass_error)
        says = (f"The formula's {noun} over the support is found numerically{error}. Call it ", 1 / K, ".")
        mass = target.mass
    named = Step("Name the constant", says, equal(K, 1 / (whole if mass is None else mass)), kind="definition")
    scaled = Step("Multiply by it", ("The draws do not depend on ", K, "."), equal(f(x), K * formula))
    return K, (Step("Normalise", children=(named, scaled)),)


def least_constant(
    target: Target, cover: Scaled, proposal: Written, peak: Peak, factor: sp.Expr, request: Request
) -> Constant:
    """`factor` normalises the target's formula."""
    dist, x, domain = target.model, target.var, target.domain
    log_c = float(np.log(cover.c)) + peak.log - peak.bound
    is_formula = target.expr is not None and proposal.pdf is not None
    is_list = not is_formula or sp.S(target.expr).has(sp.Piecewise) or not dist.params
    if domain.integer and domain.high - domain.low < _LONGEST_LIST and is_list and not proposal.free:
        return _by_table(target, cover, proposal, float(np.exp(log_c)), request)
    if target.expr is None or proposal.pdf is None or not isinstance(dist, Distribution):
        return Constant(_numerically(x, proposal, cover, peak, request), None, None)
    ends, grid = reach_of(dist), probes(target)
    ratio = sp.powsimp(target.expr / proposal.pdf, combine="exp")
    if not domain.integer and not (proposal.free and proposal.pdf.has(sp.Piecewise)):
        ratio = as_cases(dist, ratio, ends)
    near, mirrored = peak.at, ends[0] == -ends[1] and ratio.has(x) and ratio.xreplace({x: -x}) == ratio
    if mirrored := bool(mirrored and abs(near) > 1e-3 * grid[grid.size * 3 // 4]):
        near, grid = abs(near), grid[grid > 0]
    values = exact_values(dist) | dict([proposal.free] if proposal.free else [])
    problem = Problem(
        *(ratio, x, (sp.Integer(near),) if domain.integer else ends, values),
        *(near, log_c + float(sp.log(target.mass)), tuple(grid[:: grid.size // 40 + 1].tolist())),
        *(dist.where, proposal.free[0] if proposal.free else None),
    )
    maximum, optimum = exact_maximum(problem, request.timeout * (not domain.integer or abs(near) < 200))
    final = optimum.maximum if optimum else maximum
    if final is None or (proposal.rounded and sp.count_ops(final.value) > _SHORT):
        divided = Step("Divide", equation=equal(f(x) / g(x), _times(factor, ratio)))
        return Constant((divided, *_numerically(x, proposal, cover, peak, request)), None, _times(factor / c, ratio))
    steps = _exactly(problem, maximum, optimum, factor, _trend(cover, grid), mirrored, request)
    if peak.bound - peak.log > 1e-5 and request.numbers:
        steps += (Step("Round up", ("The sampler uses the proved bound ", number(cover.c), " in its place.")),)
    return Constant(steps, _times(factor, final.value), final.chance, optimum and optimum.best)


def _times(factor: sp.Expr, expr: sp.Expr) -> sp.Expr:
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_times(factor, branch), test) for branch, test in expr.args))
    return expr if factor == 1 else sp.powsimp(factor * expr, combine="exp")


def _by_table(target: Target, cover: Scaled, proposal: Written, greatest: float, request: Request) -> Constant:
    if not request.numbers:
        raise NeedsValues
    x, values = target.var, np.arange(target.domain.low, target.domain.high + 1)
    values = values[target.law.pdf(values) > 0]
    own, other = target.law.pdf(values), cover.proposal.pdf(values)
    rows = tuple(zip(*(np.round(column, 12).tolist() for column in (values, own, other, own / other)), strict=True))
    table = Tabulation("Divide, value by value", headings=((x,), (f(x),), (g(x),), (f(x) / g(x),)), rows=rows)
    top = tidy(float((own / other).max()))
    says = ("The ratio is greatest at ", equal(x, sp.Integer(values[np.round(own / other, 12).argmax()])), ".")
    flat = proposal.pdf is not None and not proposal.pdf.has(x)
    chance = sp.Mul(f(x), 1 / sp.UnevaluatedExpr(tidy(own.max())), evaluate=False) if flat else None
    steps = (table, Step("Maximise", says, equal(c, top), kind="definition"))
    return Constant(steps, None if top.is_Float and top != number(greatest, 6) else top, chance)


def _numerically(x: sp.Symbol, proposal: Written, cover: Scaled, peak: Peak, request: Request) -> tuple[Step, ...]:
    if not request.numbers:
        raise NeedsValues
    place = number(peak.at if abs(peak.at) > 1e-30 else 0, 5)
    says = ("A numerical search finds the ratio greatest near ", equal(x, place), ", and bounds it.")
    if place.is_infinite or abs(peak.at) > 1e30:
        says = ("A numerical search finds the ratio greatest as ", abs(x), " grows, and bounds it.")
    found = Step("Maximise", says, equal(c, number(cover.c, 10)), kind="definition")
    return (*([_searched_for(*proposal.free)] if proposal.free else []), found)


def _searched_for(free: sp.Symbol, value: sp.Expr) -> Step:
    says = ("A numerical search finds the ", free, " at which the maximum of the ratio is least.")
    return Step(
        "Tune the proposal", says, equal(free, value if value.q <= 1000 else sp.Float(value)), kind="definition"
    )


def _trend(cover: Scaled, grid: Array) -> str:
    """How the ratio moves from left to right: "+" for each rise, and "-" for each fall."""
    changes = np.diff(cover.ratio.log(grid[cover.domain.holds(grid)], 1e-9))
    signs = np.sign(changes[np.abs(changes) > 1e-8])
    return "".join("+" if sign > 0 else "-" for sign in signs[np.r_[True, signs[1:] != signs[:-1]][: signs.size]])


def _exactly(
    problem: Problem,
    maximum: Maximum | None,
    optimum: Optimum | None,
    factor: sp.Expr,
    trend: str,
    mirrored: bool,
    request: Request,
) -> tuple[Step, ...]:
    free = problem.free
    if free is not None and maximum and optimum and optimum.slope is not None:
        named = sp.Function("c")(free)
        rate = equal(sp.Derivative(sp.log(named), free), optimum.slope)
        least = ("That slope passes from negative to positive, so ", named, " is least, at")
        return (
            *_maximising(problem, maximum, factor, named, trend, mirrored),
            Step("Vary the proposal", ("The best ", free, " is the one that makes ", named, " least."), rate),
            Step("Minimise", least, equal(free, optimum.best), kind="definition"),
            Step("Put it in", (), equal(c, _times(factor, optimum.maximum.value)), kind="definition"),
        )
    final = optimum.maximum if optimum else maximum
    assert final is not None
    if not request.numbers and (free is not None or not final.general):
        raise NeedsValues
    tuned = [] if free is None else [_searched_for(free, problem.values[free])]
    return (*tuned, *_maximising(problem, final, factor, c, trend, mirrored))


def _maximising(
    problem: Problem, maximum: Maximum, factor: sp.Expr, named: sp.Expr, trend: str, mirrored: bool
) -> list[Step]:
    x, at_top, quotient = problem.x, equal(problem.x, maximum.at), f(problem.x) / g(problem.x)
    steps = [Step("Divide", equation=equal(quotient, _times(factor, maximum.ratio)))]
    kinked = maximum.ratio.xreplace({abs(x): x} if mirrored else {}).has(sp.Piecewise, sp.Abs, sp.Min, sp.Max)
    reason: Text
    if maximum.slope is not None:
        subject = sp.log(quotient) if maximum.of_logarithm else quotient
        rate = maximum.slope if maximum.of_logarithm else _times(factor, maximum.slope)
        hint = "The ratio is greatest where its logarithm is. " * maximum.of_logarithm
        hint += "It is symmetric, so one side is enough." * mirrored
        if not kinked:
            equation, side = equal(sp.Derivative(subject, x), rate), x > 0 if mirrored else None
            steps.append(Step("Differentiate", (hint.strip(),) * bool(hint), equation, side))
        opening = ("On the highest piece the slope of ", subject, " is ", rate, ", which") if kinked else ("The slope",)
        highest = "positive before it and negative after" if trend == "+-" else "and no other point is higher"
        reason = (*opening, " is zero at ", at_top, f", {highest}.")
    elif not maximum.ratio.has(x):
        reason = ("The ratio is constant.",)
    elif maximum.at.is_infinite:
        reason = ("The ratio approaches its bound as ", x, " tends to ", maximum.at, ".")
    else:
        ways = {"+": "never falls, so it is", "-": "never rises, so it is", "+-": "rises and then falls, and is"}
        reason = (f"The ratio {'is' if mirrored else ways.get(trend, 'is')} greatest at ", at_top, ".")
    if maximum.needs:
        reason += (" This needs ", sp.And(*maximum.needs), ".")
    if not maximum.general:
        reason += (" At other values of the parameters, another place may be the highest.",)
    return [*steps, Step("Maximise", reason, equal(named, _times(factor, maximum.value)), kind="definition")]

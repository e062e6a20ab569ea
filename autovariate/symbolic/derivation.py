"""One derivation from start to finish. This runs in the worker."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

import mpmath as mp
import sympy as sp

from autovariate.model.distribution import Distribution
from autovariate.symbolic import inverse
from autovariate.symbolic.algebra.decimals import Decimals, has_decimals, odd_roots_left_alone
from autovariate.symbolic.algebra.facts import Facts, SpecialValue, is_plain_sum
from autovariate.symbolic.algebra.numbers import DIGITS, Hopeless, NoRule
from autovariate.symbolic.algebra.spelling import exponential, presented
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.cumulative.cycles import repeating_hazard
from autovariate.symbolic.cumulative.densities import constant_and_rest, from_density, from_hazard
from autovariate.symbolic.cumulative.given import from_cdf
from autovariate.symbolic.cumulative.layout import inner
from autovariate.symbolic.cumulative.masses import from_pmf
from autovariate.symbolic.cumulative.segments import Cumulative, joined
from autovariate.symbolic.parameters import Case, trial_cases
from autovariate.symbolic.pieces import Piece, split
from autovariate.symbolic.steps import Step, no_closed_form, walk
from autovariate.symbolic.symbols import Variate
from autovariate.symbolic.tails.forms import tail_forms
from autovariate.symbolic.verification import Check, narrow_until_sound


def failure(reason: str) -> ClosedForm:
    return ClosedForm((Step("Find the CDF", children=no_closed_form(reason)),), reason=reason)


def derive(dist: Distribution, use_sympy: bool) -> tuple[ClosedForm, bool]:
    """The best result, and whether SymPy's general routines might improve on it."""
    best, hopeful = failure("No values of the parameters were found that make this a distribution."), False
    with mp.workdps(DIGITS), odd_roots_left_alone():
        for number, case in enumerate(trial_cases(dist)):
            found, might_help = _with_special_values(case, use_sympy)
            if found.inverse is None and (pinned := case.with_exponents_fixed()):
                again = _with_special_values(pinned, use_sympy=False)[0]
                found = max(found, again, key=_worth)
            best, hopeful = max(best, found, key=_worth) if number else found, hopeful or might_help
            if best.cdf is not None:
                break
    return best, hopeful and best.inverse is None


def _worth(found: ClosedForm) -> tuple[bool, bool]:
    return found.inverse is not None, found.cdf is not None


def _with_special_values(case: Case, use_sympy: bool) -> tuple[ClosedForm, bool]:
    while True:
        facts = Facts(case.values, case.dist.where)
        facts.use_sympy = use_sympy
        try:
            try:
                return _derive(case, facts), facts.sympy_might_help
            except SpecialValue as special:
                case = case.where_zero(special.expr)
        except (NoRule, Hopeless) as reason:
            return failure(str(reason)), facts.sympy_might_help


def _derive(case: Case, facts: Facts) -> ClosedForm:
    dist = case.dist
    _require_denominators(dist.formula, dist.var, facts, inside_branches=False)
    if not dist.discrete:
        facts.sign(dist.support[1] - dist.support[0])
    if dist.form == "hazard" and (cycle := repeating_hazard(Piece(*dist.support, dist.formula), dist.var, facts)):
        cumulative, branches = cycle
    else:
        cumulative = _cumulative(dist, facts)
        branches = _branches(cumulative, dist)
    if dist.form in ("cdf", "sf") and cumulative.pdf is not None and any(b.root is None for b in branches):
        # Another spelling of the same CDF may be invertible, as 1 - (1 + x + x**2/2) exp(-x) is.
        with suppress(NoRule):
            pieces = [Piece(s.low, s.high, s.pdf) for s in cumulative.segments]
            again = from_density(sp.S.One, pieces, dist.var, facts)
            solved = _branches(again, dist)
            if all(branch.root is not None for branch in solved):
                slope = Step("Differentiate", ("The CDF is easier to invert once it is rebuilt from the density.",))
                section = replace(again.steps[-1], children=(slope, *again.steps[-1].children))
                cumulative, branches = replace(again, steps=(section,)), solved
    for branch in branches:
        _require_denominators(sp.Tuple(branch.segment.cdf, branch.root or 0), dist.var, facts)
    branches = _verified(cumulative, branches, case, facts)
    return _assembled(case, cumulative, branches, facts)


def _cumulative(dist: Distribution, facts: Facts) -> Cumulative:
    var, whole = dist.var, Piece(*dist.support, dist.formula)
    if dist.form == "pmf":
        return from_pmf(whole, var, facts)
    if dist.form == "hazard":
        return from_hazard(split(whole, var, facts), var, facts)
    if dist.form in ("cdf", "sf"):
        return from_cdf(whole, var, facts, survival=dist.form == "sf")
    if dist.form == "logpdf":
        pieces = [piece._replace(formula=exponential(piece.formula)) for piece in split(whole, var, facts)]
        return from_density(sp.S.One, pieces, var, facts)
    front, rest = constant_and_rest(dist.formula, var, facts)
    return from_density(front, split(whole._replace(formula=rest), var, facts), var, facts)


def _branches(cumulative: Cumulative, dist: Distribution) -> list[inverse.Branch]:
    return [inverse.branch_of(s, discrete=dist.discrete) for s in cumulative.segments if not s.is_flat]


def _require_denominators(expr: sp.Basic, var: sp.Symbol, facts: Facts, inside_branches: bool = True) -> None:
    """Assume that no simple constant that is divided by is zero. The others are areas, and so are positive."""
    walker = sp.preorder_traversal(expr)
    for node in walker:
        if isinstance(node, sp.Piecewise) and not inside_branches:
            walker.skip()
        elif node.is_Pow and node.exp.is_negative and node.free_symbols <= set(facts.parameters):
            simple = is_plain_sum(node.base) or isinstance(node.base, sp.log)
            if simple or facts.peek(node.base) == 0:
                facts.nonzero(node.base)


def _verified(cumulative: Cumulative, branches: list[inverse.Branch], case: Case, facts: Facts) -> list[inverse.Branch]:
    check = Check(case.dist, [(branch.segment, branch.root) for branch in branches])
    if fault := check.wide_fault(facts):
        raise NoRule(f"A candidate for the CDF failed its numerical check: {fault}.")
    if fault := check.fault(case.values):
        check = Check(case.dist, [(branch.segment, None) for branch in branches])
        if all(branch.root is None for branch in branches) or check.fault(case.values):
            raise NoRule(f"A candidate for the CDF failed its numerical check: {fault}.")
        reason = f"A candidate for the inverse failed its numerical check: {fault}."
        branches = [replace(branch, root=None, working=no_closed_form(reason), reason=reason) for branch in branches]
    narrow_until_sound(check, case.values, facts)
    return branches


def _assembled(case: Case, cumulative: Cumulative, branches: list[inverse.Branch], facts: Facts) -> ClosedForm:
    dist, segments = case.dist, cumulative.segments
    shown = [s for s in segments if dist.discrete or s.low != s.high]
    pieces = [
        s for s in inner(shown) if not (s.is_flat and dist.form in ("cdf", "sf"))
    ]  # a given CDF's have no working
    numbers = [pieces.index(b.segment) + 1 if b.segment in pieces else None for b in branches]
    steps = (*case.steps, *cumulative.steps, *inverse.sections(branches, numbers))
    names = _names(steps, dist, case)
    # A count's piece includes its upper end. Otherwise the next piece takes it, so that F is continuous from the right.
    final = [] if segments[-1] in shown else [(sp.S.One, sp.oo)]  # after an atom at the upper end
    cdf = joined(dist.var, [*((s.cdf, s.high) for s in shown), *final], strict=len(shown) < len(segments))
    looks_decimal = has_decimals(sp.Tuple(dist.formula, *dist.support))
    typed = looks_decimal and dist.decimals != frozenset()  # the 30 of x²/30 is no decimal

    def spell(expr: sp.Basic) -> sp.Basic:
        return Decimals(typed)(presented(expr, names))

    found = ClosedForm(
        steps=tuple(inverse.respelled(step, spell) for step in steps if step.children),
        assumptions=(*case.assumptions, *map(Decimals(False), facts.assumptions())),
        pdf=None if cumulative.pdf is None else spell(cumulative.pdf),
        cdf=spell(cdf),
        total=None if cumulative.total is None else spell(cumulative.total),
        reason=next((branch.reason for branch in branches if branch.reason), None),
    )
    if found.reason:
        return found
    lower, upper = map(Decimals(looks_decimal, for_code=True), tail_forms(branches, facts, discrete=dist.discrete))
    formula = spell(inverse.inverse_of(branches, discrete=dist.discrete))
    return replace(found, inverse=formula, lower=lower, upper=upper)


def _names(steps: tuple[Step, ...], dist: Distribution, case: Case) -> dict[sp.Basic, sp.Basic]:
    """A letter for each stand-in, in order of appearance, that is no parameter's."""
    taken = {dist.var.name, *dist.params, *(symbol.name for symbol in case.values)}
    names: dict[sp.Basic, sp.Basic] = {}
    bound: dict[str, sp.Symbol] = {}
    for step in walk(steps):
        parts = [part for part in (step.equation, *step.says) if isinstance(part, sp.Basic)]
        for dummy in sorted(sp.Tuple(*parts).atoms(sp.Dummy) - names.keys(), key=lambda d: d.dummy_index):
            if dummy.name not in bound or dummy.name not in "tj":  # dummies of integration may be used again
                name = next(name for name in _letters(dummy.name) if name not in taken)
                taken.add(name)
                bound[dummy.name] = Variate(name)
            names[dummy] = bound[dummy.name]
    return names


def _letters(first: str) -> Iterator[str]:
    yield from {"t": "tszy", "j": "jikmn", "n": "nkm"}.get(first, "uvwz")
    yield from (f"{first}{n}" for n in count(1))

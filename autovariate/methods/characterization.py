"""Characterization: a draw as a function of other draws."""

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.methods.identities import classics
from autovariate.methods.identities.gamma import erlang, erlang_plus, gamma_by_inversion, squared_normals
from autovariate.methods.identities.identity import (
    BOX_MULLER,
    G1,
    G2,
    MAX_TERMS,
    R1,
    R2,
    Z1,
    Z2,
    Built,
    by_identity,
    generating,
    over_terms,
    returning,
    whole_count,
)
from autovariate.methods.identities.recognition import Member
from autovariate.methods.parts.deriving import Derived, derive_parts, drawing_lines, law_if_any, sections
from autovariate.methods.parts.operations import PILOT, Applied, Ranked, applying
from autovariate.methods.parts.routine import Formula
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Y, Z, equal, statement
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Combination, OrderStatistic, Transform, rank_in_words
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import Variate, X

_MAX_SORTED = 10**6  # draws sorted to give one order statistic
_FEW_UNIFORMS = 200  # beyond this, two gammas are far cheaper than sorting
_LEAST_SHAPE = 0.06  # below this, a gamma draw can underflow to 0
_PAIR: list[Text] = [
    ("Generate ", R1, " and ", R2, " uniform on (0, 1)."),
    ("Take ", BOX_MULLER.children[0].equation, " and ", BOX_MULLER.children[1].equation, "."),
]


def derive_by_characterization(model: Model, request: Request) -> Answer:
    if isinstance(model, Transform | OrderStatistic):
        return derive_from_draws(model, request)
    identities = {"normal": _normal, "lognormal": _lognormal, "cauchy": _cauchy, "beta": _beta}
    identities |= {"gamma": _chi_square, "poisson": _poisson}
    return by_identity(model, request, identities, "normal, lognormal, Cauchy, beta, chi-square or Poisson")


def _of_one_normal(rule: str, says: str, result: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> Built:
    lines = [*_PAIR, ("Return ", equal(X, result), " for each of them: two draws from one pair.")]
    algorithm = Applied([classics.BoxMuller()], Formula(result, (Z,), values), lines)
    return (BOX_MULLER, statement(rule, says, equation=equal(X, result))), algorithm


def _normal(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    mu, sigma = member.formulas.values()
    return _of_one_normal("Shift and scale", "Either standard normal serves.", mu + sigma * Z, values)


def _lognormal(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    mu, sigma, low = member.formulas.values()
    return _of_one_normal("Exponentiate", "Its logarithm is normal.", low + sp.exp(mu + sigma * Z), values)


def _cauchy(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    centre, scale = member.formulas.values()
    result = centre + scale * Z1 / Z2
    dividing = statement(
        "Divide", "The ratio of two independent standard normals is Cauchy.", equation=equal(X, result)
    )
    algorithm = Applied([classics.BoxMuller()] * 2, Formula(result, (Z1, Z2), values), [*_PAIR, returning(result)])
    return (BOX_MULLER, dividing), algorithm


def _chi_square(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    freedom = whole_count(member, "shape", "degrees of freedom", 2)
    says = (
        "A chi-square with ",
        sp.expand(2 * member.formulas["shape"]),
        " degrees of freedom is a gamma of half that ",
    )
    why = statement("Use the chi-square's gamma form", *says, "shape and of scale 2; other scales are multiples of it.")
    if freedom == 1:
        return squared_normals(member, values)
    if freedom % 2:
        words = ("Draw a standard normal ", Z, " by Box–Muller: half its square is a gamma of shape 1/2.")
        return erlang_plus(member, values, freedom // 2, (Z, Z**2 / 2, classics.BoxMuller(), words), why)
    steps, algorithm = erlang(member)
    return (why, *steps), algorithm


def _beta(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (a, b, low, high), rank, other = member.formulas.values(), member.whole("a"), member.whole("b")
    if rank and other and (size := rank + other - 1) <= _FEW_UNIFORMS:
        result, place = low + (high - low) * Y, rank_in_words(rank, size)
        says = ("For whole shapes, take ", a + b - 1, " uniform numbers, and let ", Y, " be number ", a, " in order: ")
        lines = [generating(a + b - 1), ("Let ", Y, f" be the {place}."), returning(result)]
        algorithm = Applied([Ranked(classics.Uniform(), rank, size, ())], Formula(result, (Y,), values), lines)
        return (
            statement("Sort uniforms", *says, f"here the {place} of {size}.", equation=equal(X, result)),
        ), algorithm
    shapes = member.numbers["a"], member.numbers["b"]
    if min(shapes) < _LEAST_SHAPE:
        raise NotApplicable(f"A gamma of shape below {_LEAST_SHAPE} can underflow to 0. Use inversion.")
    result = low + (high - low) * G1 / (G1 + G2)
    drawing = ("Draw ", G1, " and ", G2, " from gammas of rate 1 and of shapes ", a, " and ", b, ", by inversion.")
    algorithm = Applied(
        list(map(gamma_by_inversion, shapes)), Formula(result, (G1, G2), values), [drawing, returning(result)]
    )
    return (
        statement("Divide gammas", *drawing, " The first one's share is beta.", equation=equal(X, result)),
    ), algorithm


def _poisson(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (mean, low), count = member.formulas.values(), Variate("N")
    if member.numbers["mean"] > MAX_TERMS:
        raise NotApplicable(f"One draw would take over {MAX_TERMS:,} uniform numbers. Use inversion.")
    gaps = sp.Le(-over_terms(sp.Sum, sp.log, "R", count) / mean, 1, evaluate=False)
    product = sp.Ge(over_terms(sp.Product, lambda r: r, "R", count), sp.exp(-mean), evaluate=False)
    fitting = (
        "The count is the largest number ",
        count,
        " of exponential gaps of rate ",
        mean,
        " that fit in one unit.",
    )
    steps = (statement("Count the gaps", *fitting, equation=gaps), statement("Exponentiate", equation=product))
    lines = (
        ("Multiply uniform numbers together until the product falls below ", sp.exp(-mean), "."),
        ("Return the number of factors less one", *(", plus ", low) * (low != 0), "."),
    )
    return steps, classics.PoissonProduct(lines, mean=member.numbers["mean"], shift=int(member.numbers["low"]))


def derive_from_draws(model: Combination, request: Request) -> Answer:
    """An order statistic or a transform, just as it is defined."""
    exact_values(model)
    derived = derive_parts(model.parts, request)
    law, missing = law_if_any(model)
    algorithm: Ranked | Applied
    if isinstance(model, OrderStatistic):
        if model.size > _MAX_SORTED:
            raise NotApplicable(f"One draw would mean sorting {model.size:,} numbers; the limit is {_MAX_SORTED:,}.")
        place = rank_in_words(model.rank, model.size)
        lines: list[Text] = [
            (f"Draw {model.size:,} times from the part, by {derived[0].how}.",),
            (f"Return the {place}.",),
        ]
        algorithm = Ranked(derived[0].algorithm, model.rank, model.size, lines)
        steps = (
            Step("Sort the draws", (X, f" is the {place} of {model.size:,} draws.")),
            derived[0].section("The part"),
        )
    else:
        assert isinstance(model, Transform)
        algorithm, result = _applied(model, derived), equal(X, model.formula)
        applying = statement("Apply the formula", "Draw each variable independently, and take", equation=result)
        steps = (applying, *sections(derived, "variable", model.variables))  # type: ignore[assignment]
    return Answer(model, "characterization", (*steps, *missing), law=law, algorithm=algorithm)


def _applied(model: Transform, derived: list[Derived]) -> Applied:
    lines = drawing_lines(derived, list(model.variables), ["its distribution"] * len(derived))
    lines.append(("Return ", equal(X, model.formula), "."))
    algorithm = applying(model, [part.algorithm for part in derived], lines)
    # A formula with no value on part of the support is refused now, not in the middle of a run.
    algorithm.draw(1 + int(PILOT / algorithm.uniforms_per_draw), np.random.default_rng(0))
    return algorithm

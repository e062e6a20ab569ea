"""The gamma as a sum of exponentials, of squared normals, or of both."""

from typing import Any

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.building import law_of
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.identities import classics
from autovariate.methods.identities.identity import (
    BOX_MULLER,
    G1,
    MAX_TERMS,
    Built,
    generating,
    over_terms,
    returning,
    whole_count,
)
from autovariate.methods.identities.recognition import Member
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.parts.operations import Applied, Sum
from autovariate.methods.parts.routine import Formula
from autovariate.methods.wording import Note, Y, Z, equal, numbered, statement
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import X


def gamma_by_inversion(shape: float) -> Algorithm:
    return Inversion(law_of(Distribution(pdf="x^(a - 1)*exp(-x)", support=(0, "oo"), params={"a": exact(shape)})))


def erlang(member: Member) -> Built:
    (shape, rate, low), k = member.formulas.values(), whole_count(member, "shape", "exponentials")
    result = low - sp.log(over_terms(sp.Product, lambda r: r, "R", shape)) / rate
    adding = ("A gamma of whole shape is an Erlang: the sum of ", shape, " exponentials of rate ", rate, ".")
    steps = (
        statement("Add exponentials", *adding, equation=equal(X, low - over_terms(sp.Sum, sp.log, "R", shape) / rate)),
        statement(
            "Join the logarithms",
            "One logarithm then serves for all the terms.",
            equation=equal(X, result),
        ),
        Note("Underflow", ("The code takes a logarithm for every 16 factors, so that no product underflows.",)),
    )
    lines = (generating(shape), returning(result))
    return steps, classics.Erlang(lines, k=k, rate=member.numbers["rate"], shift=member.numbers["low"])


def erlang_plus(
    member: Member, values: dict[sp.Symbol, sp.Expr], whole: int, rest: tuple[Any, ...], why: Step
) -> Built:
    """`rest` is the other part's symbol, its term, its algorithm and its line of the recipe."""
    if whole > MAX_TERMS:
        raise NotApplicable(f"One draw would take {whole:,} exponentials; the limit is {MAX_TERMS:,}. Use inversion.")
    (_, rate, low), (symbol, term, algorithm, words) = member.formulas.values(), rest
    product = equal(G1, -sp.log(over_terms(sp.Product, lambda r: r, "R", sp.Integer(whole))))
    result = low + (G1 + term) / rate
    steps = (
        why,
        statement("Add exponentials", "The whole part is an Erlang of rate 1.", equation=product),
        statement("Add the parts", *words, " Then rescale the sum.", equation=equal(X, result)),
    )
    lines = [(*generating(sp.Integer(whole)), " Take ", product, "."), words, returning(result)]
    parts = [classics.Erlang(k=whole, rate=1.0, shift=0.0), algorithm]
    return steps, Applied(parts, Formula(result, (G1, symbol), values), lines)


def squared_normals(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    shape, rate, low = member.formulas.values()
    count, freedom = whole_count(member, "shape", "normals", 2), sp.expand(2 * shape)
    result = low + over_terms(sp.Sum, lambda z: z**2, "Z", freedom) / (2 * rate)
    says = ("Up to its scale, that is a chi-square with ", freedom, " degrees of freedom: a sum of squared normals.")
    lines = [("Draw ", freedom, " standard normals, two at a time by Box–Muller."), returning(result)]
    normals = tuple(numbered("Z", i + 1) for i in range(count))
    if count <= 4:
        formula = Formula(low + sp.Add(*(z**2 for z in normals)) / (2 * rate), normals, values)
        algorithm: Algorithm = Applied([classics.BoxMuller()] * count, formula, lines)
    else:
        squares = Sum([Applied([classics.BoxMuller()], Formula(Z**2, (Z,), {}), ())], (), count)
        algorithm = Applied([squares], Formula(low + Y / (2 * rate), (Y,), values), lines)
    return (statement("Add squared normals", *says, equation=equal(X, result)), BOX_MULLER), algorithm

"""Convolution: a draw as the sum of other draws."""

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.sums import decimals_of
from autovariate.laws.tables import TableLaw
from autovariate.methods.identities import classics
from autovariate.methods.identities.gamma import erlang, erlang_plus, gamma_by_inversion, squared_normals
from autovariate.methods.identities.identity import (
    G2,
    R1,
    R2,
    Built,
    by_identity,
    generating,
    over_terms,
    returning,
    whole_count,
)
from autovariate.methods.identities.recognition import Member
from autovariate.methods.parts.deriving import derive_parts, drawing_lines, law_if_any, sections
from autovariate.methods.parts.operations import Applied, Sum
from autovariate.methods.parts.routine import Formula
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, Y, equal, numbered, statement
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Convolution
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import R, X


def derive_by_convolution(model: Model, request: Request) -> Answer:
    if isinstance(model, Convolution):
        return derive_sum(model, request)
    identities = {"gamma": _gamma_as_sum, "triangular": _triangular, "binomial": _binomial, "pascal": _pascal}
    return by_identity(model, request, identities, "gamma, chi-square, symmetric triangular, binomial or Pascal")


def _gamma_as_sum(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    halved = sp.denom(sp.together(member.formulas["shape"])) == 2
    if halved and member.whole("shape", 2) and member.numbers["rate"] == 0.5:
        return squared_normals(member, values)
    if member.whole("shape"):
        return erlang(member)
    if member.numbers["shape"] < 1:
        raise NotApplicable("A gamma law splits into a sum only if its shape is 1 or more.")
    whole = int(member.numbers["shape"])
    fraction = member.formulas["shape"] - whole
    rest = gamma_by_inversion(float(fraction.evalf(30, subs=values)))
    words = ("Draw ", G2, " from a gamma of shape ", fraction, " and rate 1, by inversion.")
    why = "Gammas of one scale add their shapes, so the shape splits into a whole and a fractional part."
    return erlang_plus(
        member,
        values,
        whole,
        (G2, G2, rest, words),
        statement("Split the shape", why, f" Here the whole part is {whole}."),
    )


def _triangular(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    low, high = member.formulas.values()
    result = low + sp.factor_terms((high - low) / 2 * (R1 + R2))
    says = "The sum of two uniform numbers is triangular on (0, 2), with its peak at 1. Stretch and shift it."
    lines = [("Generate ", R1, " and ", R2, " uniform on (0, 1)."), returning(result)]
    algorithm = Applied([classics.Uniform()] * 2, Formula(result, (R1, R2), values), lines)
    return (statement("Add two uniforms", says, equation=equal(X, result)),), algorithm


def _binomial(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (n, p, low), count = member.formulas.values(), whole_count(member, "n", "trials")
    result = equal(X, low + over_terms(sp.Sum, lambda y: y, "Y", n))
    says = ("Each trial scores 1 if its uniform number is at most ", p, ", and 0 otherwise.")
    lines = (generating(n), ("Return the number of them that are at most ", p, *(", plus ", low) * (low != 0), "."))
    algorithm = classics.Successes(lines, count=count, p=member.numbers["p"], shift=int(member.numbers["low"]))
    return (statement("Add Bernoulli trials", *says, equation=result),), algorithm


def _pascal(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (r, p, low), count = member.formulas.values(), whole_count(member, "r", "successes")
    waiting = equal(Y, sp.ceiling(sp.log(1 - R) / sp.log(1 - p)))
    result = low - r + over_terms(sp.Sum, lambda y: y, "Y", r)
    steps = (
        statement("Invert one wait", "The number of trials up to a success is geometric.", equation=waiting),
        statement("Add geometrics", "There are ", r, " such waits, each independent.", equation=equal(X, result)),
    )
    lines = (generating(r), ("Turn each into ", waiting, "."), returning(result))
    return steps, classics.Waits(lines, count=count, p=member.numbers["p"], shift=int(member.numbers["low"]) - count)


def derive_sum(model: Convolution, request: Request) -> Answer:
    exact_values(model)
    derived, count = derive_parts(model.parts, request), len(model.parts)
    terms, labels = [numbered("Y", i + 1) for i in range(count)], [f"part {i + 1}" for i in range(count)]
    lines: list[Text] = [(f"Draw once from each of the {count:,} parts.",), ("Return the sum.",)]
    total = None
    if count <= MOST_ROWS:
        total = equal(X, sp.Add(*terms))
        lines = [*drawing_lines(derived, terms, labels), ("Return ", total, ".")]
    laws = [part.answer.law for part in derived]
    tables = [law for law in laws if isinstance(law, TableLaw)]
    places = decimals_of(tables) or None if len(tables) == count else None
    law, missing = law_if_any(model)
    adding = statement(
        "Add the parts", "A sum of independent variables needs no CDF: draw each, and add.", equation=total
    )
    steps = (adding, *sections(derived, "part", range(1, count + 1)), *missing)
    algorithm = Sum([part.algorithm for part in derived], lines, places=places)
    return Answer(model, "convolution", steps, law=law, algorithm=algorithm)

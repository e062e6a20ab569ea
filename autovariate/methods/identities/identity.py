"""Deriving by a textbook identity: recognise the family, then build its draws from simpler ones."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.building import law_of
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.general import NeedsValues, in_general
from autovariate.methods.identities.recognition import Member, recognise
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Note, equal, numbered, statement
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import Variate, X

Built = tuple[tuple[Step, ...], Algorithm]
Identity = Callable[[Member, dict[sp.Symbol, sp.Expr]], Built]

MAX_TERMS = 10_000  # uniform numbers for one draw

R1, R2, Z1, Z2, G1, G2 = (numbered(letter, i) for letter in "RZG" for i in (1, 2))
_INDEX = Variate("i")
_TITLES = {
    "gamma": ("a gamma distribution", {"shape": "shape", "rate": "rate"}),
    "normal": ("a normal distribution", {"mu": "mean", "sigma": "standard deviation"}),
    "lognormal": ("a lognormal distribution", {"mu": "log mean", "sigma": "log standard deviation"}),
    "cauchy": ("a Cauchy distribution", {"centre": "centre", "scale": "scale"}),
    "beta": ("a beta distribution", {"a": "first shape", "b": "second shape"}),
    "triangular": ("a symmetric triangular distribution", {"low": "lower end", "high": "upper end"}),
    "poisson": ("a Poisson distribution", {"mean": "mean"}),
    "binomial": ("a binomial distribution", {"n": "number of trials", "p": "chance of success"}),
    "pascal": ("a Pascal (negative binomial) distribution", {"r": "number of successes", "p": "chance of success"}),
}
_COMPARED = Note("Check the match", ("That law's CDF agrees with the formula's to ten digits in both tails.",))


def by_identity(model: Model, request: Request, identities: Mapping[str, Identity], names: str) -> Answer:
    if isinstance(model, Distribution) and None in model.params.values():
        return in_general(model, request, partial(by_identity, identities=identities, names=names))
    member = recognise(model, tuple(identities), request.timeout) if isinstance(model, Distribution) else None
    if member is None or not isinstance(model, Distribution):
        raise NotApplicable(f"The method {request.method!r} needs the formula of a {names} law, and this is not one.")
    if not request.numbers and member.family == "gamma" and request.method != "cheng" and not member.whole("shape"):
        raise NeedsValues  # how the shape is split depends on its value
    steps, algorithm = identities[member.family](member, exact_values(model))
    return Answer(
        model, request.method, (_recognition(member), *steps, _COMPARED), law=law_of(model), algorithm=algorithm
    )


def _recognition(member: Member) -> Step:
    title, labels = _TITLES[member.family]
    (first, *others) = [(f"{label} ", member.formulas[name]) for name, label in labels.items()]
    says: Text = (f"The formula is that of {title}, with ", *first, *(w for other in others for w in (" and ", *other)))
    if member.family == "beta":
        says += (", from ", member.formulas["low"], " to ", member.formulas["high"])
    elif "low" not in labels and member.numbers.get("low"):
        says += (", starting at ", member.formulas["low"])
    return Step("Recognise the law", (*says, "."))


def returning(expr: sp.Expr) -> Text:
    return ("Return ", equal(X, expr), ".")


def generating(count: sp.Expr) -> Text:
    return (
        ("Generate ", count, " uniform numbers on (0, 1).") if count != 1 else ("Generate ", R1, " uniform on (0, 1).")
    )


def over_terms(operation: Any, term: Callable[[sp.Expr], sp.Expr], letter: str, count: sp.Expr) -> sp.Expr:
    """A sum or product of `count` terms, written out if it is short."""
    if count.is_Integer and count <= 4:
        return {sp.Sum: sp.Add, sp.Product: sp.Mul}[operation](*(term(numbered(letter, i + 1)) for i in range(count)))
    return operation(term(Variate(f"{letter}_i", real=True)), (_INDEX, 1, count))


def whole_count(member: Member, name: str, what: str, times: int = 1) -> int:
    count = member.whole(name, times)
    if count is None:
        raise NotApplicable(f"The identity needs a whole number of {what}, not {member.numbers[name] * times:.12g}.")
    if count > MAX_TERMS:
        raise NotApplicable(f"One draw would take {count:,} {what}; the limit is {MAX_TERMS:,}. Use inversion.")
    return count


_RADIUS = sp.sqrt(-2 * sp.log(R1), evaluate=False)
BOX_MULLER = Step(
    "Box–Muller",
    ("Two independent standard normals are a point whose angle is uniform and whose squared radius is exponential.",),
    children=(
        statement("Take the cosine", equation=equal(Z1, sp.Mul(_RADIUS, sp.cos(2 * sp.pi * R2), evaluate=False))),
        statement("Take the sine", equation=equal(Z2, sp.Mul(_RADIUS, sp.sin(2 * sp.pi * R2), evaluate=False))),
    ),
)

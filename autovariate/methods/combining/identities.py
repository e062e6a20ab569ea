"""Convolution and characterization: the textbook identities that build a law from simpler ones."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.combining import classics
from autovariate.methods.combining.combinations import derive_from_draws, derive_sum
from autovariate.methods.combining.operations import Applied, Ranked, Sum
from autovariate.methods.combining.recognition import Member, recognise
from autovariate.methods.combining.routine import Formula
from autovariate.methods.combining.wording import V, Y, Z, decimal, equal, numbered, statement
from autovariate.methods.derivation import Derivation, Request
from autovariate.methods.inversion import Inversion
from autovariate.methods.laws import law_of
from autovariate.model.base import Model
from autovariate.model.combinators import Convolution, OrderStatistic, Transform, rank_in_words
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate, X

Built = tuple[tuple[Step, ...], Algorithm]
Identity = Callable[[Member, dict[sp.Symbol, sp.Expr]], Built]

MAX_TERMS = 10_000  # uniform numbers for one draw
_MAX_SORTED = 200  # beyond this, two gammas are far cheaper than sorting
_LEAST_SHAPE = 0.06  # below this, a gamma draw can underflow to 0
_MAX_CHENG = 1e8  # beyond this shape, the acceptance test cancels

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


def derive_by_convolution(model: Model, request: Request) -> Derivation:
    if isinstance(model, Convolution):
        return derive_sum(model, request)
    identities = {"gamma": _gamma_as_sum, "triangular": _triangular, "binomial": _binomial, "pascal": _pascal}
    return by_identity(model, request, identities, "gamma, chi-square, symmetric triangular, binomial or Pascal")


def derive_by_characterization(model: Model, request: Request) -> Derivation:
    if isinstance(model, Transform | OrderStatistic):
        return derive_from_draws(model, request)
    identities = {"normal": _normal, "lognormal": _lognormal, "cauchy": _cauchy, "beta": _beta}
    identities |= {"gamma": _chi_square, "poisson": _poisson}
    return by_identity(model, request, identities, "normal, lognormal, Cauchy, beta, chi-square or Poisson")


def derive_by_cheng(model: Model, request: Request) -> Derivation:
    return by_identity(model, request, {"gamma": _cheng}, "gamma")


def by_identity(model: Model, request: Request, identities: Mapping[str, Identity], names: str) -> Derivation:
    member = recognise(model, tuple(identities), request.timeout) if isinstance(model, Distribution) else None
    if member is None or not isinstance(model, Distribution):
        raise NotApplicable(f"The method {request.method!r} needs the formula of a {names} law, and this is not one.")
    steps, algorithm = identities[member.family](member, model._values())
    return Derivation(model, request.method, (_recognition(member), *steps), _law=law_of(model), _algorithm=algorithm)


def _recognition(member: Member) -> Step:
    title, labels = _TITLES[member.family]
    (first, *others) = [(f"{label} ", member.formulas[name]) for name, label in labels.items()]
    says: Text = (f"The formula is that of {title}, with ", *first, *(w for other in others for w in (" and ", *other)))
    if member.family == "beta":
        says += (", from ", member.formulas["low"], " to ", member.formulas["high"])
    elif "low" not in labels and member.numbers.get("low"):
        says += (", starting at ", member.formulas["low"])
    return Step("Recognise the law", (*says, ". Its CDF agrees with the formula's to ten digits in both tails."))


def returning(expr: sp.Expr) -> Text:
    return ("Return ", equal(X, expr), ".")


def _uniforms(count: sp.Expr) -> Text:
    return (
        ("Generate ", count, " uniform numbers on (0, 1).") if count != 1 else ("Generate ", R1, " uniform on (0, 1).")
    )


def _over(operation: Any, term: Callable[[sp.Expr], sp.Expr], letter: str, count: sp.Expr) -> sp.Expr:
    """A sum or product of `count` terms, written out if it is short."""
    if count.is_Integer and count <= 4:
        return {sp.Sum: sp.Add, sp.Product: sp.Mul}[operation](*(term(numbered(letter, i + 1)) for i in range(count)))
    return operation(term(Variate(f"{letter}_i", real=True)), (_INDEX, 1, count))


def _count(member: Member, name: str, what: str, times: int = 1) -> int:
    count = member.whole(name, times)
    if count is None:
        raise NotApplicable(f"The identity needs a whole number of {what}, not {member.numbers[name] * times:.12g}.")
    if count > MAX_TERMS:
        raise NotApplicable(f"One draw would take {count:,} {what}; the limit is {MAX_TERMS:,}. Use inversion.")
    return count


def _gamma_by_inversion(shape: float) -> Algorithm:
    return Inversion(law_of(Distribution(pdf="x^(a - 1)*exp(-x)", support=(0, "oo"), params={"a": exact(shape)})))


def _gamma_as_sum(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    halved = sp.denom(sp.together(member.formulas["shape"])) == 2
    if halved and member.whole("shape", 2) and member.numbers["rate"] == 0.5:
        return _squared_normals(member, values)
    if member.whole("shape"):
        return _erlang(member)
    if member.numbers["shape"] < 1:
        raise NotApplicable("A gamma law splits into a sum only if its shape is 1 or more.")
    whole = int(member.numbers["shape"])
    fraction = member.formulas["shape"] - whole
    rest = _gamma_by_inversion(float(fraction.evalf(30, subs=values)))
    words = ("Draw ", G2, " from a gamma of shape ", fraction, " and rate 1, by inversion.")
    why = "Gammas of one scale add their shapes, so the shape splits into a whole and a fractional part."
    return _erlang_plus(member, values, whole, (G2, G2, rest, words), statement("Split the shape", why))


def _erlang(member: Member) -> Built:
    (shape, rate, low), k = member.formulas.values(), _count(member, "shape", "exponentials")
    result = low - sp.log(_over(sp.Product, lambda r: r, "R", shape)) / rate
    adding = ("A gamma of whole shape is an Erlang: the sum of ", shape, " exponentials of rate ", rate, ".")
    steps = (
        statement("Add exponentials", *adding, equation=equal(X, low - _over(sp.Sum, sp.log, "R", shape) / rate)),
        statement(
            "Join the logarithms",
            "One logarithm then serves for many terms. The code takes one for every 16, so that no product underflows.",
            equation=equal(X, result),
        ),
    )
    lines = (_uniforms(shape), returning(result))
    return steps, classics.Erlang(lines, k=k, rate=member.numbers["rate"], shift=member.numbers["low"])


def _erlang_plus(
    member: Member, values: dict[sp.Symbol, sp.Expr], whole: int, rest: tuple[Any, ...], why: Step
) -> Built:
    """`rest` is the other part's symbol, its term, its algorithm and its line of the recipe."""
    if whole > MAX_TERMS:
        raise NotApplicable(f"One draw would take {whole:,} exponentials; the limit is {MAX_TERMS:,}. Use inversion.")
    (_, rate, low), (symbol, term, algorithm, words) = member.formulas.values(), rest
    erlang = equal(G1, -sp.log(_over(sp.Product, lambda r: r, "R", sp.Integer(whole))))
    result = low + (G1 + term) / rate
    steps = (
        why,
        statement("Add exponentials", "The whole part is an Erlang of rate 1.", equation=erlang),
        statement("Add the parts", *words, " Then rescale the sum.", equation=equal(X, result)),
    )
    lines = [(*_uniforms(sp.Integer(whole)), " Take ", erlang, "."), words, returning(result)]
    parts = [classics.Erlang(k=whole, rate=1.0, shift=0.0), algorithm]
    return steps, Applied(parts, Formula(result, (G1, symbol), values), lines)


def _squared_normals(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    shape, rate, low = member.formulas.values()
    count, freedom = _count(member, "shape", "normals", 2), sp.expand(2 * shape)
    result = low + _over(sp.Sum, lambda z: z**2, "Z", freedom) / (2 * rate)
    says = ("Up to its scale, that is a chi-square with ", freedom, " degrees of freedom: a sum of squared normals.")
    lines = [("Draw ", freedom, " standard normals, two at a time by Box–Muller."), returning(result)]
    normals = tuple(numbered("Z", i + 1) for i in range(count))
    if count <= 4:
        formula = Formula(low + sp.Add(*(z**2 for z in normals)) / (2 * rate), normals, values)
        algorithm: Algorithm = Applied([classics.BoxMuller()] * count, formula, lines)
    else:
        squares = Sum([Applied([classics.BoxMuller()], Formula(Z**2, (Z,), {}), ())], (), count)
        algorithm = Applied([squares], Formula(low + Y / (2 * rate), (Y,), values), lines)
    return (statement("Add squared normals", *says, equation=equal(X, result)), _BOX_MULLER), algorithm


def _chi_square(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    freedom = _count(member, "shape", "degrees of freedom", 2)
    says = (
        "A chi-square with ",
        sp.expand(2 * member.formulas["shape"]),
        " degrees of freedom is a gamma of half that ",
    )
    why = statement("Use the chi-square's gamma form", *says, "shape and of scale 2; other scales are multiples of it.")
    if freedom == 1:
        return _squared_normals(member, values)
    if freedom % 2:
        words = ("Draw a standard normal ", Z, " by Box–Muller: half its square is a gamma of shape 1/2.")
        return _erlang_plus(member, values, freedom // 2, (Z, Z**2 / 2, classics.BoxMuller(), words), why)
    steps, algorithm = _erlang(member)
    return (why, *steps), algorithm


def _triangular(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    low, high = member.formulas.values()
    result = low + sp.factor_terms((high - low) / 2 * (R1 + R2))
    says = "The sum of two uniform numbers is triangular on (0, 2), with its peak at 1. Stretch and shift it."
    lines = [("Generate ", R1, " and ", R2, " uniform on (0, 1)."), returning(result)]
    algorithm = Applied([classics.Uniform()] * 2, Formula(result, (R1, R2), values), lines)
    return (statement("Add two uniforms", says, equation=equal(X, result)),), algorithm


def _binomial(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (n, p, low), count = member.formulas.values(), _count(member, "n", "trials")
    result = equal(X, low + _over(sp.Sum, lambda y: y, "Y", n))
    says = ("Each trial scores 1 if its uniform number is at most ", p, ", and 0 otherwise.")
    lines = (_uniforms(n), ("Return the number of them that are at most ", p, *(", plus ", low) * (low != 0), "."))
    algorithm = classics.Successes(lines, count=count, p=member.numbers["p"], shift=int(member.numbers["low"]))
    return (statement("Add Bernoulli trials", *says, equation=result),), algorithm


def _pascal(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (r, p, low), count = member.formulas.values(), _count(member, "r", "successes")
    waiting = equal(Y, sp.ceiling(sp.log(1 - R) / sp.log(1 - p)))
    result = low - r + _over(sp.Sum, lambda y: y, "Y", r)
    steps = (
        statement("Invert one wait", "The number of trials up to a success is geometric.", equation=waiting),
        statement("Add geometrics", "There are ", r, " such waits, each independent.", equation=equal(X, result)),
    )
    lines = (_uniforms(r), ("Turn each into ", waiting, "."), returning(result))
    return steps, classics.Waits(lines, count=count, p=member.numbers["p"], shift=int(member.numbers["low"]) - count)


_RADIUS = sp.sqrt(-2 * sp.log(R1), evaluate=False)
_BOX_MULLER = Step(
    "Box–Muller",
    ("Two independent standard normals are a point whose angle is uniform and whose squared radius is exponential.",),
    children=(
        statement("Take the cosine", equation=equal(Z1, sp.Mul(_RADIUS, sp.cos(2 * sp.pi * R2), evaluate=False))),
        statement("Take the sine", equation=equal(Z2, sp.Mul(_RADIUS, sp.sin(2 * sp.pi * R2), evaluate=False))),
    ),
)
_PAIR: list[Text] = [
    ("Generate ", R1, " and ", R2, " uniform on (0, 1)."),
    ("Take ", _BOX_MULLER.children[0].equation, " and ", _BOX_MULLER.children[1].equation, "."),
]


def _of_one_normal(rule: str, says: str, result: sp.Expr, values: dict[sp.Symbol, sp.Expr]) -> Built:
    lines = [*_PAIR, ("Return ", equal(X, result), " for each of them: two draws from one pair.")]
    algorithm = Applied([classics.BoxMuller()], Formula(result, (Z,), values), lines)
    return (_BOX_MULLER, statement(rule, says, equation=equal(X, result))), algorithm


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
    return (_BOX_MULLER, dividing), algorithm


def _beta(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (a, b, low, high), rank, other = member.formulas.values(), member.whole("a"), member.whole("b")
    if rank and other and (size := rank + other - 1) <= _MAX_SORTED:
        result, place = low + (high - low) * Y, rank_in_words(rank, size)
        says = ("For whole shapes, take ", a + b - 1, " uniform numbers, and let ", Y, " be number ", a, " in order: ")
        lines = [_uniforms(a + b - 1), ("Let ", Y, f" be the {place}."), returning(result)]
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
        list(map(_gamma_by_inversion, shapes)), Formula(result, (G1, G2), values), [drawing, returning(result)]
    )
    return (
        statement("Divide gammas", *drawing, " The first one's share is beta.", equation=equal(X, result)),
    ), algorithm


def _poisson(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (mean, low), count = member.formulas.values(), Variate("N")
    if member.numbers["mean"] > MAX_TERMS:
        raise NotApplicable(f"One draw would take over {MAX_TERMS:,} uniform numbers. Use inversion.")
    gaps = sp.Le(-_over(sp.Sum, sp.log, "R", count) / mean, 1, evaluate=False)
    product = sp.Ge(_over(sp.Product, lambda r: r, "R", count), sp.exp(-mean), evaluate=False)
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


def _cheng(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    (shape, rate, low), numbers = member.formulas.values(), member.numbers
    if not 1 <= numbers["shape"] <= _MAX_CHENG:
        raise NotApplicable(f"Cheng's method needs a shape from 1 to {_MAX_CHENG:g}, not {numbers['shape']:g}.")
    a, b = Variate("A"), Variate("B")
    constants = (equal(a, 1 / sp.sqrt(2 * shape - 1)), " and ", equal(b, shape - sp.log(4)))
    proposal = (equal(V, R1 / (1 - R1)), " and ", equal(Y, shape * V**a))
    test = sp.Le(Y, b + (shape * a + 1) * sp.log(V) - sp.log(R1**2 * R2), evaluate=False)
    lines = (
        ("Generate ", R1, " and ", R2, " uniform on (0, 1)."),
        ("Take ", *proposal, "."),
        ("If ", test, ", return ", equal(X, low + Y / rate), ". Otherwise start again."),
    )
    algorithm = classics.Cheng(lines, shape=numbers["shape"], rate=numbers["rate"], shift=numbers["low"])
    steps = (
        statement("Set the constants", "They are ", *constants, "."),
        statement("Propose a log-logistic", "Invert its CDF: ", *proposal, "."),
        statement("Test it", "A share ", decimal(algorithm.acceptance), " of the trials pass.", equation=test),
        statement("Rescale", equation=equal(X, low + Y / rate)),
    )
    return steps, algorithm

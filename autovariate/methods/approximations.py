"""Three classroom approximations to the normal. Each runs only when asked for by name, and states its error."""

import math
from collections.abc import Iterator

import numpy as np
import sympy as sp
from scipy import special

from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.methods.identities.classics import Classic, Generator, Uniform
from autovariate.methods.identities.identity import Built, Identity, by_identity, returning
from autovariate.methods.identities.recognition import Member
from autovariate.methods.parts.operations import Applied, Sum
from autovariate.methods.parts.routine import Formula
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Y, Z, equal, statement
from autovariate.model.base import Model
from autovariate.numeric.law import Array
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, X

_SCHMEISER = (R ** sp.Float(0.135) - (1 - R) ** sp.Float(0.135)) / sp.UnevaluatedExpr(sp.Float(0.1975))
_HASTINGS = [0.2316419, 0.31938, -0.35656, 1.78148, -1.82125, 1.33027]  # the slope in t, then b1 to b5
_TERMS = 12  # so that the sum has variance 1
_GRID = np.linspace(0, 3, 3001)  # of z, on which errors are measured


class Hastings(Classic):
    """Takes `b`: solves the approximate CDF for a standard normal."""

    @staticmethod
    def kernel(n: int, rng: Generator, b: list[float]) -> Array:
        r = np.maximum(rng.random(n), 2.0**-54)
        log_tail = np.log(np.minimum(r, 1 - r) * np.sqrt(2 * np.pi))
        z = np.sqrt(np.maximum(-2 * log_tail, 0))
        for _ in range(10):  # Newton's method on the logarithm of the tail
            series = np.polyval([*b[:0:-1], 0], 1 / (1 + b[0] * z))
            z = np.maximum(z + (np.log(series) - z * z / 2 - log_tail) * series, 0)
        return np.copysign(z, r - 0.5)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for u in uniforms:
            z = self.kernel(1, _Fixed(min(u, 1 - 2.0**-53)), _HASTINGS).item()  # type: ignore[arg-type]
            yield Trial((("R", u), ("Z", z)), z)


class _Fixed:
    def __init__(self, u: float) -> None:
        self.u = u

    def random(self, n: int) -> Array:
        return np.full(n, self.u)


def derive_by_schmeiser(model: Model, request: Request) -> Answer:
    return _approximate(model, request, _schmeiser)


def derive_by_hastings(model: Model, request: Request) -> Answer:
    return _approximate(model, request, _hastings)


def derive_by_central_limit(model: Model, request: Request) -> Answer:
    return _approximate(model, request, _central_limit)


def _approximate(model: Model, request: Request, identity: Identity) -> Answer:
    return by_identity(model, request, {"normal": identity}, "normal")


def _labelled(
    member: Member, values: dict[sp.Symbol, sp.Expr], working: Step, error: Text, standard: Algorithm, line: Text
) -> Built:
    mu, sigma = member.formulas.values()
    warning = (
        "These draws are only roughly normal, and do not meet the accuracy contract. The sampler's CDF and quantiles "
        "are still those of the exact law."
    )
    steps = (
        Step("This is an approximation", (warning,)),
        working,
        statement("Shift and scale", equation=equal(X, mu + sigma * Z)),
        Step("Measure the error", error),
    )
    return steps, Applied([standard], Formula(mu + sigma * Z, (Z,), values), [line, returning(mu + sigma * Z)])


def _two_digits(error: float) -> sp.Float:
    return sp.Float(f"{error:.2g}")


def _schmeiser(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    formula = Formula(_SCHMEISER, (R,), {})
    worst, reach = np.abs(formula(special.ndtr(_GRID)) - _GRID).max(), _two_digits(formula(1.0))
    error = (
        "Within three standard deviations ",
        Z,
        " is off by up to ",
        _two_digits(worst),
        ". It never passes ",
        reach,
    )
    working = statement("Use Schmeiser's quantile", equation=equal(Z, _SCHMEISER))
    line = ("Generate ", R, " uniform on (0, 1), and take ", equal(Z, _SCHMEISER), ".")
    return _labelled(member, values, working, (*error, "."), Applied([Uniform()], formula, ()), line)


def _hastings(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    t, z = Variate("t"), Variate("z")
    series = sp.Add(*(sp.Float(b) * t**power for power, b in enumerate(_HASTINGS[1:], 1)))
    tail, shrunk = sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi) * series, 1 / (1 + sp.Float(_HASTINGS[0]) * z)
    worst = np.abs(Formula(tail.xreplace({t: shrunk}), (z,), {})(3 * _GRID) - special.ndtr(-3 * _GRID)).max()
    says = ("For ", z > 0, ", with ", equal(t, shrunk), ", the standard normal CDF is close to")
    working = statement("Approximate the CDF", *says, equation=equal(F(z), 1 - tail))
    line = ("Generate ", R, " uniform on (0, 1), and solve ", equal(F(Z), R), " by Newton's method, using symmetry.")
    error = ("The CDF is off by up to ", _two_digits(worst), ".")
    return _labelled(member, values, working, error, Hastings(b=_HASTINGS), line)  # type: ignore[arg-type]


def _central_limit(member: Member, values: dict[sp.Symbol, sp.Expr]) -> Built:
    half = _TERMS // 2
    centred = equal(Z, sp.Sum(Variate("R_i"), (Variate("i"), 1, _TERMS)) - half)
    # The Irwin-Hall CDF at half - z.
    powers = ((-1) ** k * math.comb(_TERMS, k) * np.maximum(half - _GRID - k, 0) ** _TERMS for k in range(half))
    worst = np.abs(sum(powers) / math.factorial(_TERMS) - special.ndtr(-_GRID)).max()
    says = f"The sum of {_TERMS} uniform numbers has mean {half} and variance 1, and is nearly normal."
    error = ("The CDF is off by up to ", _two_digits(worst), ", and ", Z, f" never passes {half}.")
    standard = Applied([Sum([Uniform()], (), _TERMS)], Formula(Y - half, (Y,), {}), ())
    line = (f"Generate {_TERMS} uniform numbers on (0, 1), and take ", centred, ".")
    return _labelled(member, values, statement("Add uniforms", says, equation=centred), error, standard, line)

"""Cheng's method for the gamma: rejection from a log-logistic."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import sympy as sp
from numpy.random import Generator

from autovariate.errors import NotApplicable
from autovariate.methods.algorithm import Trial
from autovariate.methods.identities.classics import Classic
from autovariate.methods.identities.identity import R1, R2, Built, by_identity
from autovariate.methods.identities.recognition import Member
from autovariate.methods.parts.routine import BLOCK, columns, inside
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import V, Y, decimal, equal, statement
from autovariate.model.base import Model
from autovariate.numeric.law import Array
from autovariate.symbolic.symbols import Variate, X

_MAX_CHENG = 1e8  # beyond this shape, the acceptance test cancels


def derive_by_cheng(model: Model, request: Request) -> Answer:
    return by_identity(model, request, {"gamma": _cheng}, "gamma")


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
    algorithm = Cheng(lines, shape=numbers["shape"], rate=numbers["rate"], shift=numbers["low"])
    steps = (
        statement("Set the constants", "They are ", *constants, "."),
        statement("Propose a log-logistic", "Invert its CDF: ", *proposal, "."),
        statement("Test it", "A share ", decimal(algorithm.acceptance), " of the trials pass.", equation=test),
        statement("Rescale", equation=equal(X, low + Y / rate)),
    )
    return steps, algorithm


class Cheng(Classic):
    """Takes `shape`, `rate` and `shift`."""

    block = BLOCK // 2

    @property
    def acceptance(self) -> float:  # type: ignore[override]
        shape = self.numbers["shape"]
        return math.exp(math.lgamma(shape) + shape - shape * math.log(shape)) * math.sqrt(2 * shape - 1) / 4

    @property
    def uniforms_per_draw(self) -> float:  # type: ignore[override]
        return 2 / self.acceptance

    @staticmethod
    def kernel(n: int, rng: Generator, shape: float, rate: float, shift: float) -> Array:
        a, b = 1 / np.sqrt(2 * shape - 1), shape - np.log(4)
        kept, missing = [], n
        while missing > 0:
            first, second = np.maximum(rng.random((missing, 2)), 2.0**-54).T
            log_v = np.log(first / (1 - first))
            x = shape * np.exp(a * log_v)
            kept.append(x[x <= b + (shape * a + 1) * log_v - np.log(first * first * second)])
            missing -= kept[-1].size
        return shift + np.concatenate(kept) / rate

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        shape = self.numbers["shape"]
        a, b = 1 / math.sqrt(2 * shape - 1), shape - math.log(4)
        while len(pair := list(islice(uniforms, 2))) == 2:
            first, second = map(inside, pair)
            v = first / (1 - first)
            y, limit = shape * v**a, b + (shape * a + 1) * math.log(v) - math.log(first * first * second)
            cells = (*columns("R", pair), ("V", v), ("Y", y), ("Limit", limit))
            if y <= limit:
                x = self.numbers["shift"] + y / self.numbers["rate"]
                yield Trial((*cells, ("Outcome", "accept"), ("X", x)), x)
            else:
                yield Trial((*cells, ("Outcome", "reject")), None)

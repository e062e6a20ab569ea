"""The working for an order statistic whose part has an inverse in closed form."""

from functools import partial

import sympy as sp

from autovariate.methods.parts.deriving import Derived
from autovariate.methods.parts.quoting import relettered, substituted
from autovariate.methods.wording import equal, statement
from autovariate.model.combinators import OrderStatistic
from autovariate.model.distribution import Distribution
from autovariate.symbolic.special import betaincinv
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X

G = sp.Function("G")  # the CDF of one draw


def level_for(model: OrderStatistic) -> sp.Expr:
    """The value of G at the order statistic's own quantile R."""
    rank, size = model.rank, sp.Integer(model.size)
    if rank in (1, size):
        return R ** (1 / size) if rank == size else 1 - (1 - R) ** (1 / size)
    return betaincinv(rank, size - rank + 1, R)


def counting_step(model: OrderStatistic, x: sp.Symbol) -> Step:
    j, n = sp.Symbol("j"), model.size
    total = sp.Sum(sp.binomial(n, j) * G(x) ** j * (1 - G(x)) ** (n - j), (j, model.rank, n))
    says: Text = (X, " is at most ", x, f" when at least {model.rank:,} of the {n:,} draws are.")
    if model.rank == n:
        says, total = ("The largest is at most ", x, f" when all {n:,} draws are."), G(x) ** n
    elif model.rank == 1:
        says, total = ("The smallest is above ", x, f" when all {n:,} draws are."), 1 - (1 - G(x)) ** n
    return statement("Count the draws", *says, " With ", G(x), " for the CDF of one,", equation=equal(F(x), total))


def rank_working(model: OrderStatistic, part: Derived, inverse: sp.Expr) -> tuple[Step, ...]:
    dist, level = part.part.model, level_for(model)
    x = dist.var if isinstance(dist, Distribution) else sp.Symbol("x")
    counting, whole = counting_step(model, x), part.section("One draw")
    at_x = substituted(counting.equation.rhs, {}, {x: X})  # type: ignore[union-attr]
    reaches = partial(sp.Ge, evaluate=False) if part.answer.law and part.answer.law.discrete else equal
    cdf, setting, solving = whole.children[:-2], whole.children[-2], whole.children[-1]
    undone = [
        statement("Take the root" if model.rank in (1, model.size) else "Invert the sum", equation=reaches(G(X), level))
    ]
    if (
        setting.rule == "Set G(X) = R"
        and setting.children
        and not any(step.children for step in solving.children)
        and not part.notation()
    ):
        moves = (statement("Put in G", equation=setting.children[0].equation), *solving.children)
        cdf = tuple(inner for step in cdf for inner in (step.children if step.rule == "Find the CDF" else (step,)))
        undone += [
            relettered(step, {}, {1 - R: 1 - level, R: level})
            for step in moves
            if step.kind != "dropped" and step.rule != "Read off X"
        ]
    else:
        cdf = whole.children
        undone.append(statement("Put in the inverse of G", equation=equal(X, inverse)))
    return (
        Step("Find the CDF of one draw", children=cdf),
        Step("Find the CDF", children=(counting,)),
        Step("Set F(X) = R", children=(statement("Set the CDF equal to R", equation=reaches(at_x, R)),)),
        Step("Solve for X", children=tuple(undone)),
    )

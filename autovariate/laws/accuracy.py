"""The accuracy that a model's law meets: the contract, unless some part of it is fitted to a function."""

from autovariate.laws.building import law_of
from autovariate.laws.joint.law import joint_law
from autovariate.laws.special_terms import may_fall_short
from autovariate.laws.truncated import restricted
from autovariate.model.base import Model
from autovariate.model.combinators import Combination, OrderStatistic, RandomSum
from autovariate.model.distribution import Distribution
from autovariate.model.indirect import Indirect
from autovariate.model.joint import Joint, Marginal
from autovariate.model.truncation import Truncation
from autovariate.numeric.law import Accuracy


def _is_fitted(model: Model) -> bool:
    kinds = Indirect | Joint | Marginal | RandomSum
    return isinstance(model, kinds) or (isinstance(model, Distribution) and may_fall_short(model))


def has_a_fit(model: Model) -> bool:
    """If not, it meets the contract whatever values its parameters take."""
    parts = model.parts if isinstance(model, Combination) else ()
    return _is_fitted(model) or any(has_a_fit(part.model) for part in parts)


def accuracy_of(model: Model) -> Accuracy:
    if _is_fitted(model):
        return (joint_law(model) if isinstance(model, Joint) else law_of(model)).accuracy
    if not isinstance(model, Combination):
        return Accuracy()
    parts = [accuracy_of(part.model) for part in model.parts]
    relative, absolute = max(part.relative for part in parts), sum(part.absolute for part in parts)
    if absolute and isinstance(model, Truncation):
        absolute *= 2 / restricted(law_of(model.parts[0].model), *model.bounds())[1]
    if absolute and isinstance(model, OrderStatistic):
        relative, absolute = relative * min(model.rank, model.size - model.rank + 1), absolute * model.size
    return Accuracy(relative, absolute)

"""Whatever a user may pass as a distribution."""

from typing import Any

from autovariate.api.scipy_stats import from_scipy, is_scipy_law
from autovariate.api.sympy_stats import from_random_variable
from autovariate.errors import AutovariateError
from autovariate.model.base import Model
from autovariate.model.combinators import EFFICIENT, Part


def part_of(given: Any) -> Part:
    """A model, with the way to draw it. A Derivation or a Sampler says what it stands for, in `__part__`."""
    if isinstance(given, Model):
        return Part(given)
    if hasattr(type(given), "__part__"):
        return given.__part__()
    if is_scipy_law(given):
        return Part(from_scipy(given))
    if type(given).__module__.startswith("sympy."):
        return Part(from_random_variable(given))
    hint = " Use load(name) or Distribution(pdf=...)." if isinstance(given, str) else ""
    raise AutovariateError(f"A distribution is expected, not {type(given).__name__}.{hint}")


def model_or_none(given: Any) -> Model | str | None:
    """A proposal: a distribution, or the word that asks for the most efficient envelope."""
    return given if given is None or (isinstance(given, str) and given == EFFICIENT) else part_of(given).model

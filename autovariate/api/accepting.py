"""Whatever a user may pass as a distribution."""

from typing import Any

from autovariate.api.scipy_stats import from_scipy, is_scipy_law
from autovariate.api.sympy_stats import from_random_variable
from autovariate.errors import AutovariateError
from autovariate.formula.named import law_name
from autovariate.model.base import Model
from autovariate.model.combinators import EFFICIENT, Part
from autovariate.model.reading.proposals import read_proposal
from autovariate.model.reading.toml_files import load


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
    if isinstance(given, str) and law_name(given):
        return Part(load(given))
    hint = " Use load(name) or Distribution(pdf=...)." if isinstance(given, str) else ""
    raise AutovariateError(f"A distribution is expected, not {type(given).__name__}.{hint}")


def model_or_none(given: Any, target: Model | None = None) -> Model | str | None:
    """A proposal: a distribution, text that gives one for `target`, or the word that asks for the best envelope."""
    if isinstance(given, str) and target is not None:
        return read_proposal(given, target)
    return given if given is None or (isinstance(given, str) and given == EFFICIENT) else part_of(given).model

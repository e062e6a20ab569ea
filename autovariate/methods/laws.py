"""From a model to its numerical law. Building the law is also what validates the model."""

from functools import lru_cache, singledispatch

import numpy as np

from autovariate.errors import NotApplicable
from autovariate.methods.density import bound, cdf_formula, density_of, ends_of, evaluable
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.arms import Wording
from autovariate.numeric.continuous import DensityLaw
from autovariate.numeric.cumulative import CumulativeLaw, step_law
from autovariate.numeric.discrete import CountLaw
from autovariate.numeric.hazard import HazardLaw
from autovariate.numeric.law import Law
from autovariate.numeric.rearrange import stabilised
from autovariate.symbolic.lowering import lower


@lru_cache(maxsize=64)
def law_of(model: Model) -> Law:
    """Raises InvalidDistribution if the model is no distribution, and NotCertified if the numerics cannot follow it."""
    with np.errstate(all="ignore"):
        return build_law(model)


@singledispatch
def build_law(model: Model) -> Law:
    raise NotApplicable(f"A {type(model).__name__} has no CDF to invert.")


@build_law.register
def _formula_law(dist: Distribution) -> Law:
    dist, name = evaluable(dist), dist.var.name
    if dist.form == "hazard":
        return HazardLaw(bound(dist, dist.formula), ends_of(dist), name)
    density = density_of(dist)
    if dist.form == "pmf":
        return CountLaw(density.node, density.ends, Wording("The pmf", name, "The pmf is negative"))
    if dist.form in ("cdf", "sf"):
        cdf = lower(cdf_formula(dist), dist._values())
        return step_law(cdf, density.ends, name, dist.form) or CumulativeLaw(
            stabilised(cdf), density.node, density.ends, name, dist.form
        )
    return DensityLaw(density.node, density.ends, Wording(variable=name))

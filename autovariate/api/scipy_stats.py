"""A SciPy distribution, frozen or of the newer kind, as a distribution."""

import sys
import warnings
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.model.base import Model
from autovariate.model.data import histogram, table
from autovariate.model.distribution import Distribution
from autovariate.model.indirect import BlackBox


def is_scipy_law(given: Any) -> bool:
    """Whoever has one has imported SciPy's statistics, which we need not pay for otherwise."""
    homes = (kind.__module__ for kind in type(given).__mro__)
    return "scipy.stats" in sys.modules and any(home.startswith("scipy.stats") for home in homes)


def from_scipy(law: Any) -> Model:
    """Only its density is trusted: SciPy's generic CDFs and quantiles are slow, and may have few digits."""
    from scipy import stats

    if isinstance(law, stats.rv_continuous | stats.rv_discrete):
        if law.shapes:
            raise AutovariateError(f"Give SciPy's {law.name} its parameters first, as in {law.name}({law.shapes}).")
        law = law()
    if not (hasattr(law, "support") and hasattr(law, "median")):
        raise AutovariateError(f"A distribution of one variable is expected, not SciPy's {type(law).__name__}.")
    family: Any = getattr(law, "dist", None)
    name = family.name if family else str(law)
    with warnings.catch_warnings(action="ignore"):
        (low, high), median = law.support(), law.median()
    if np.ndim(median):
        raise AutovariateError(f"SciPy's {name} has arrays of parameters. Give one distribution, or a formula.")
    if np.isnan([low, high]).any():
        raise InvalidDistribution(f"SciPy's {name} has parameters that it does not allow.")
    if hasattr(family, "xk"):
        return table(family.xk + (low - family.xk.min()), family.pk)
    if isinstance(family, stats.rv_histogram):
        edges = low + (family._hbins - family.a) * (high - low) / (family.b - family.a)
        return histogram(edges, np.diff(law.cdf(edges)))
    if name == "vonmises":  # SciPy repeats its density along the whole line, and draws from one turn
        low, high = median + np.pi * law.kwds.get("scale", (*law.args[2:], 1)[0]) * np.array([-1, 1])
    discrete = isinstance(family, stats.rv_discrete) or any("Discrete" in kind.__name__ for kind in type(law).__mro__)
    if discrete and low % 1 > 0:
        raise AutovariateError(f"SciPy's {name} is shifted off the integers. Shift it with transform instead.")
    form = "pmf" if discrete else "pdf"
    frame = Distribution(**{form: 1}, support=(float(low), float(high)), name=name)  # type: ignore[arg-type]
    points = (float(median),) if np.isfinite(median) else ()
    return BlackBox(form, frame, getattr(law, form), ((), ()), f"SciPy's {name}", points, normalised=True)

"""From a distribution's formula to a fast sampler, with the derivation written up.

>>> planck = av.Distribution(pdf="x^3/(e^x - 1)", support=(0, "oo"))
>>> av.sampler(planck).sample(1000, rng=42).shape
(1000,)
"""

import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from autovariate.api.retired import RetiredModules as _RetiredModules

__version__ = "0.2.0"
__all__ = [
    "AutovariateError",
    "Derivation",
    "Distribution",
    "R",
    "Sampler",
    "arrivals",
    "compound",
    "convolve",
    "curve",
    "derive",
    "empirical",
    "export",
    "histogram",
    "joint",
    "lcg",
    "load",
    "mixture",
    "order_statistic",
    "sampler",
    "table",
    "transform",
    "truncate",
    "writeup",
]

_sys.meta_path.append(_RetiredModules())

if TYPE_CHECKING:
    from autovariate.api.arrivals import arrivals
    from autovariate.api.combining import compound, convolve, mixture, order_statistic, transform, truncate
    from autovariate.api.derivation import Derivation, derive
    from autovariate.api.making import sampler
    from autovariate.api.products import export, writeup
    from autovariate.api.sampler import Sampler
    from autovariate.errors import AutovariateError
    from autovariate.model.curves import curve
    from autovariate.model.data import empirical, histogram, table
    from autovariate.model.distribution import Distribution
    from autovariate.model.joint_input import joint
    from autovariate.model.reading.toml_files import load
    from autovariate.sampling.lcg import lcg
    from autovariate.symbolic.symbols import R
else:
    # Names load on first use, so that `--help` and the SymPy worker start quickly. Pickles use the private ones.
    _HOMES = {
        "api.arrivals": "arrivals _Arrivals",
        "api.derivation": "Derivation derive",
        "api.products": "export writeup",
        "api.labelled": "_LabelledSampler",
        "api.making": "sampler",
        "api.sampler": "Sampler",
        "errors": "AutovariateError",
        "model.combinators": "_Part _Mixture _Convolution _RandomSum _OrderStatistic _Transform",
        "api.combining": "compound convolve mixture order_statistic transform truncate",
        "model.curves": "curve _Curve",
        "model.data": "empirical histogram table _Table _Empirical _Histogram",
        "model.distribution": "Distribution",
        "model.indirect": "_QuantileFunction _CharacteristicFunction _BlackBox",
        "model.joint": "_Joint _Marginal",
        "model.joint_input": "joint",
        "model.rates": "_FormulaRate _TableRate",
        "model.reading.toml_files": "load",
        "model.truncation": "_Truncation _TruncatedFormula",
        "model.values": "_Params",
        "sampling.adapters.for_ciw": "_CiwDistribution",
        "sampling.lcg": "lcg _Congruential",
        "symbolic.symbols": "R _Variate",
    }

    def __getattr__(name: str) -> object:
        for home in (home for home, names in _HOMES.items() if name in names.split()):
            globals()[name] = getattr(_import_module(f"autovariate.{home}"), name.lstrip("_"))
            return globals()[name]
        raise AttributeError(f"module 'autovariate' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

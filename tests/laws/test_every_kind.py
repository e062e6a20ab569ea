"""One battery for every kind of model, against a CDF worked out by hand."""

import math

import numpy as np
import pytest
from building_blocks import assert_travels

import autovariate as av
from autovariate.laws.building import _KINDS

BOX = av.Distribution(pdf="1", support=(0, 1))
# Each with its CDF on [0, 1], and its mean.
EXAMPLES = {
    "formula": (av.Distribution(pdf="x", support=(0, 1)), lambda x: x**2, 2 / 3),
    "table": (av.table([0.25, 1], [1, 3]), lambda x: np.where(x < 1, (x >= 0.25) / 4, 1), 13 / 16),
    "polygon": (av.histogram([0, 0.5, 1], [1, 3]), lambda x: np.maximum(x / 2, 1.5 * x - 0.5), 5 / 8),
    "mixture": (av.mixture([BOX, av.table([1])]), lambda x: np.where(x < 1, x / 2, 1), 3 / 4),
    "truncation": (av.truncate(av.histogram([-1, 2], [1]), 0, 1), lambda x: x, 1 / 2),
    "order statistic": (av.order_statistic(BOX, 3, 3), lambda x: x**3, 3 / 4),
    "sum": (av.convolve(av.table([0, 0.5]), av.truncate(BOX, 0, 0.5)), lambda x: x, 1 / 2),
    "transform": (av.transform("y^2", y=BOX), np.sqrt, 1 / 3),
    "limit": (av.transform("min(2y, 1)", y=BOX), lambda x: np.where(x < 1, x / 2, 1), 3 / 4),
    "quantile function": (av.Distribution(ppf="u^2"), np.sqrt, 1 / 3),
    "function": (av.Distribution(pdf=math.sqrt, support=(0, 1)), lambda x: x**1.5, 3 / 5),
    "curve": (av.curve([0, 0.5, 1], pdf=[0, 1, 2]), lambda x: x**2, 2 / 3),
    "marginal": (av.joint(pdf="1", support={"x": (0, 1), "y": ("x", 1)}).marginal("y"), lambda x: x**2, 2 / 3),
    "random sum": (av.compound(av.table([0, 1]), BOX), lambda x: (1 + x) / 2, 1 / 4),
    "characteristic function": (av.Distribution(cf="(1 + 3*exp(i*t))/4"), lambda x: np.where(x < 1, 0.25, 1), 3 / 4),
}


def test_every_kind_has_an_example():
    assert all(any(isinstance(model, kind) for model, *_ in EXAMPLES.values()) for kind in _KINDS)


@pytest.mark.parametrize("kind", EXAMPLES)
def test_battery(kind):
    model, cdf, mean = EXAMPLES[kind]
    draws, x, u = av.sampler(model), np.linspace(0, 1, 17), np.array([1e-9, 0.11, 0.5, 0.93])
    assert draws.cdf(x) == pytest.approx(cdf(x), rel=1e-10)
    assert draws.sf(x) == pytest.approx(1 - cdf(x), rel=1e-10)
    quantiles = draws.ppf(u)
    assert ((cdf(quantiles * (1 - 1e-9)) < u) | (quantiles == 0)).all() and (u <= cdf(quantiles) * (1 + 1e-10)).all()
    assert draws.mean() == pytest.approx(mean, rel=1e-10)
    assert draws.sample(40_000, 1).mean() == pytest.approx(mean, abs=0.008)
    assert av.sampler(av.truncate(model, None, 0.8)).cdf(0.5) == pytest.approx(cdf(0.5) / cdf(0.8), rel=1e-10)
    assert av.sampler(av.mixture([model, BOX])).cdf(0.3) == pytest.approx((cdf(0.3) + 0.3) / 2, rel=1e-10)
    assert "Worked example" in av.writeup(draws, "text")
    assert_travels(draws)
    assert draws.__getstate__()["cache"]

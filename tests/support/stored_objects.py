"""One of each kind of object that users pickle. Run under a release, this writes that release's archive."""

import math
import pickle
import sys
import zipfile

import numpy as np
import sympy as sp

import autovariate as av

# In format 1, which had no word for it, the most efficient envelope was the default.
SEARCHED = {"proposal": "efficient"} if hasattr(av, "__version__") else {"method": "rejection"}


def used(sampler):
    """With its lazy tables built, so that they are in the pickle too."""
    sampler.sample(10, 1), sampler.mean()
    return sampler


def makers():
    ramp = av.Distribution(pdf="x^k", support=(0, "b"), params={"k": 1, "b": 2}, where="k > 0", name="Ramp", note="A")
    box, die = av.Distribution(pdf="1", support=(0, 2)), av.table(range(1, 7))
    a = sp.Symbol("a", positive=True)
    return {
        "distribution": lambda: ramp,
        "in sympy": lambda: av.Distribution(pdf=sp.exp(-a * sp.Symbol("x")), support=(0, sp.oo), params={a: sp.pi}),
        "truncated formula": lambda: av.truncate(ramp, 1, "c", params={"c": 1.5}),
        "truncated table": lambda: av.sampler(av.truncate(die, 2, 5)),
        "histogram": lambda: used(av.sampler(av.histogram([0, 1, 3], [1, 2]))),
        "empirical": lambda: av.empirical([1, 2, 2, 5.5], lower=0),
        "alias": lambda: av.sampler(die, method="alias"),
        "mixture": lambda: av.derive(av.mixture([ramp, av.derive(box, "numeric")], ["p", 1], params={"p": 3})),
        "sum": lambda: av.sampler(av.convolve(box, ramp)),
        "order": lambda: av.sampler(av.order_statistic(box, 2, 3)),
        "transform": lambda: av.sampler(av.transform("(y - 1)^2", y=ramp)),
        "rounded": lambda: av.sampler(av.transform("floor(3*y)", y=box)),
        "hazard": lambda: av.sampler(av.Distribution(hazard="x")),
        "cdf": lambda: av.sampler(av.Distribution(cdf="(1 + x)/3", support=(0, 2))),
        "counts": lambda: used(av.sampler(av.Distribution(pmf="3^x/x!"))),
        "special inverse": lambda: av.derive(av.Distribution(pdf="x^(3/2)*exp(-x)", support=(0, "oo"))),
        "no values": lambda: av.derive(av.Distribution(pdf="x", support=(0, "b"))),
        "rebound": lambda: used(av.sampler(av.derive(ramp), params={"k": 3})),
        "arrays": lambda: av.sampler(ramp, params={"b": [[1.0], [4.0]], "k": 2}),
        "rejection": lambda: used(av.sampler(ramp, proposal=box)),
        "searched envelope": lambda: av.sampler(ramp, **SEARCHED),
        "searched envelope in a mixture": lambda: av.mixture([av.derive(ramp, **SEARCHED), box]),
        "rejection without a formula": lambda: av.sampler(av.mixture([ramp, box]), method="rejection"),
        "composition": lambda: av.sampler(av.Distribution(pdf="1 + x", support=(0, 1)), method="composition"),
        "cheng": lambda: av.sampler(av.Distribution(pdf="x*exp(-x)", support=(0, "oo")), method="cheng"),
        "ciw": lambda: av.sampler(die).to_ciw(),
        "thinning": lambda: av.arrivals("3 + t", 2),
        "periods": lambda: av.arrivals([(0, 1, 5), (1, 2, 1)], method="inversion"),
        "working of arrivals": lambda: av.arrivals("3 + t", 2).derivation,
        "function": lambda: av.sampler(av.Distribution(pdf=math.sqrt, support=(0, 1))),
        "quantile function": lambda: av.Distribution(ppf="u^a", params={"a": 2}),
        "characteristic function": lambda: av.Distribution(cf="exp(2*(exp(i*t) - 1))"),
        "cumulative hazard": lambda: av.Distribution(cumhazard="1 - exp(-x)"),
        "from a sheet": lambda: av.Distribution(pdf="f(t) = c*t^0.5, 0 < t < 2"),
        "curve": lambda: av.curve([1, 2, 4], pdf=[3, 2, 1], interpolation="loglog"),
        "random sum": lambda: av.compound(die, die),
        "joint": lambda: av.joint(pdf="x*y", support={"x": (0, 1), "y": (0, "x")}).marginal("y"),
        "labels": lambda: av.sampler(av.table({"heads": 3, "tails": 1})),
        "generator": lambda: av.lcg(17, 43, 100, 27, 3),
        "inverse": lambda: av.derive(av.Distribution(pdf="x^(3/2)*exp(-x)", support=(0, "oo"))).inverse,
    }


def meaning(thing):
    """What a user can see of it."""
    kind = type(thing).__name__
    if isinstance(thing, sp.Expr):
        return [float(thing.subs(av.R, 0.3))]
    if kind == "Congruential":
        return list(thing)
    if kind == "CiwDistribution":
        return [thing.mean, thing.median]
    if kind == "LabelledSampler":
        return thing.pmf(["heads", "tails"])
    if kind == "Arrivals":
        return thing.sample(1)
    if kind == "Derivation" and "Rate" in type(thing.distribution).__name__:
        return [len(thing.steps)]
    unset = {name: 3 for name, value in getattr(thing, "distribution", av.table([1])).params.items() if value is None}
    sampler = thing if isinstance(thing, av.Sampler) else av.sampler(thing, unset)
    return np.hstack([np.ravel(part) for part in (sampler.ppf(0.37), sampler.sample(rng=1), sampler.acceptance or 0)])


if __name__ == "__main__":
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_LZMA) as archive:
        for name, make in makers().items():
            archive.writestr(name, pickle.dumps(make()))

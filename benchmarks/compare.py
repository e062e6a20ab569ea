"""Time autovariate beside its peers, interleaved in one run, and print Markdown tables.

python benchmarks/compare.py [PART ...], where the parts are the functions listed at the end
"""

import importlib.util
import json
import os
import random
import statistics
import subprocess
import sys
import time
import timeit
import tracemalloc
import warnings
from functools import partial
from itertools import starmap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import sympy.stats
from laws import AWKWARD, LAWS, LINE, POSITIVE, SLOPES, WEIGHTS
from scipy import stats
from scipy.stats import sampling
from timing import race, seconds, table

import autovariate as av

N = 1_000_000
rng = np.random.default_rng(1)
CONTINUOUS = [law for law in LAWS if not law.counts]
GAMMA = next(law for law in LAWS if law.name.startswith("gamma"))


def without_numba(sampler):
    os.environ["AUTOVARIATE_NO_NUMBA"] = "1"
    sampler.sample(N, rng)
    del os.environ["AUTOVARIATE_NO_NUMBA"]


def pinv(law):
    shape = SimpleNamespace(pdf=law.density)
    return sampling.NumericalInversePolynomial(shape, center=law.centre, domain=law.support, random_state=rng)


def targets():
    def row(job, peer_name, target, ours, peer, repeats=1):
        rounds = [
            [timeit.timeit(work, timer=time.thread_time, number=repeats) / repeats for work in (ours, peer)]
            for _ in range(150)
        ]
        least, median = np.min(rounds, axis=0), np.median(rounds[20:], axis=0)
        ratios = (f"{times[0] / times[1]:.2f}" for times in (least, median))
        return job, peer_name, *(f"{time * 1e6:,.{2 * (time < 1e-4)}f}" for time in least), *ratios, f"{target:g}"

    def of(**formula):
        return av.sampler(av.Distribution(**{"support": POSITIVE} | formula))

    gamma, g = of(pdf="x^2.2*exp(-x)"), rng
    rows = [
        row("`sample(rng=g)`", "`g.gamma(3.2)`", 2.5, lambda: gamma.sample(rng=g), lambda: g.gamma(3.2), 500),
        row(
            "`sample(100, rng=g)`",
            "`g.gamma(3.2, 1, 100)`",
            1,
            lambda: gamma.sample(100, rng=g),
            lambda: g.gamma(3.2, 1, 100),
            200,
        ),
    ]
    if importlib.util.find_spec("mkl_random"):
        import mkl_random

        mkl = getattr(mkl_random, "MKLRandomState", mkl_random.RandomState)(1, brng="SFMT19937")
        for name, ours, peer in (
            ("exponential", of(pdf="exp(-x)"), mkl.standard_exponential),
            ("normal", of(pdf="exp(-x^2/2)", support=LINE), mkl.standard_normal),
            ("Poisson(12)", of(pmf="12^x/x!"), partial(mkl.poisson, 12)),
        ):
            rows.append(row(f"10⁶ {name}", "MKL, SFMT19937", 1, partial(ours.sample, N, g), partial(peer, N)))
    headings = ["Job", "Peer", "Our µs", "Its µs", "Ours ÷ its, least times", "The same, medians", "Target"]
    table("Against the quickest peers", headings, rows)
    if len(rows) == 2:
        print("\nmkl_random is not installed, so its rows are left out.")


def spread():
    def row(name, model):
        ours = av.sampler(model)
        t = race(5, ours=lambda: ours.sample(N, rng), floor=lambda: rng.random(N))
        return name, t.ours / N * 1e9, t.ours / t.floor

    table(
        "Laws that a table follows with more trouble",
        ["Law", "ns a draw", "Time ÷ `rng.random`"],
        starmap(row, AWKWARD.items()),
    )


def loops():
    import numba

    @numba.njit
    def total(ppf, g):
        result = 0.0
        for _ in range(N):
            result += ppf(g.random())
        return result

    @numba.njit
    def own(draw, g):
        result = 0.0
        for _ in range(N):
            result += draw(g)
        return result

    def row(name, draw):
        ours = av.sampler(next(law for law in LAWS if law.name == name).distribution())
        ppf, draw, same = ours.to_numba(), numba.njit(draw), numba.njit(lambda u: u)
        t = race(9, ours=lambda: total(ppf, rng), own=lambda: own(draw, rng), floor=lambda: total(same, rng))
        return name, *(time / N * 1e9 for time in (t.ours, t.floor, t.own))

    draws = {
        "normal": lambda g: g.standard_normal(),
        "gamma(2.5)": lambda g: g.standard_gamma(2.5),
        "Poisson(4)": lambda g: g.poisson(4),
    }
    headings = ["Law", "ns for `ppf(g.random())`", "For `g.random()` alone", "For Numba's own generator"]
    table("Inside a Numba loop", headings, starmap(row, draws.items()))


def bulk():
    gains = []

    def row(law):
        ours, peer = av.sampler(law.distribution()), None if law.counts else pinv(law)
        t = race(
            ours=lambda: ours.sample(N, rng),
            floor=lambda: rng.random(N),
            numpy=law.numpy and (lambda: law.numpy(rng, N)),
            pinv=peer and (lambda: peer.rvs(N)),
            plain=peer and (lambda: without_numba(ours)),
        )
        gains.extend([t.numpy / t.ours] if t.numpy else [])
        against = [time and time / t.ours for time in (t.numpy, t.pinv)]
        return law.name, t.ours / N * 1e9, t.ours / t.floor, *against, t.pinv and f"{t.pinv / t.plain:.2f}"

    headings = ["Law", "ns a draw", "Time ÷ `rng.random`", "× NumPy", "× PINV", "× PINV, without Numba"]
    table("A million draws", headings, map(row, LAWS))
    print(f"\nGeometric mean against NumPy: {statistics.geometric_mean(gains):.1f}×.")


def discrete():
    def row(name, model, weights):
        guide, alias = av.sampler(model), av.sampler(model, method="alias")
        peers = [kind(weights, random_state=rng) for kind in (sampling.DiscreteGuideTable, sampling.DiscreteAliasUrn)]
        t = race(
            guide=lambda: guide.sample(N, rng),
            alias=lambda: alias.sample(N, rng),
            dgt=lambda: peers[0].rvs(N),
            dau=lambda: peers[1].rvs(N),
        )
        return name, t.guide / N * 1e9, t.dgt / t.guide, t.dau / t.guide, t.dau / t.alias

    models = [(law.name, law.distribution(), law.density(np.arange(law.counts))) for law in LAWS if law.counts]
    models.append(("`table` of 100", av.table(range(100), WEIGHTS), WEIGHTS))
    many = rng.random(100_000)
    models.append(("`table` of 100,000", av.table(range(many.size), many), many))
    headings = ["Law", "ns a draw", "× DiscreteGuideTable", "× DiscreteAliasUrn", "Our alias × DiscreteAliasUrn"]
    table("Counts", headings, (row(*model) for model in models))


def rejection():
    def row(law):
        ours, shape = (
            av.sampler(law.distribution(), proposal="efficient"),
            SimpleNamespace(pdf=law.density, dpdf=SLOPES[law.name]),
        )
        peer = sampling.TransformedDensityRejection(shape, center=law.centre, domain=law.support, random_state=rng)
        t = race(ours=lambda: ours.sample(N, rng), tdr=lambda: peer.rvs(N), plain=lambda: without_numba(ours))
        return law.name, f"{ours.acceptance:.2f}", t.ours / N * 1e9, t.tdr / t.ours, t.tdr / t.plain

    headings = ["Law", "Acceptance", "ns a draw", "× TransformedDensityRejection", "The same, without Numba"]
    table("Rejection", headings, (row(law) for law in LAWS if law.name in SLOPES))


def generic():
    shapes = iter(np.arange(1.5, 2, 0.01).tolist())  # a new law each time, so that no cache helps

    def ours():
        av.sampler(av.Distribution(pdf=f"x^{next(shapes)}*exp(-x)", support=(0, "oo"))).sample(1000, rng)

    class FromDensity(stats.rv_continuous):
        def _pdf(self, x):
            return x**1.5 * np.exp(-x) / (0.75 * np.sqrt(np.pi))

    def from_sympy():
        x = sympy.Symbol("x")
        density = x ** sympy.Rational(3, 2) * sympy.exp(-x) / sympy.gamma(sympy.Rational(5, 2))
        sympy.stats.sample(sympy.stats.ContinuousRV(x, density, sympy.Interval(0, sympy.oo)), size=1000, seed=1)

    t = race(1, ours=ours, scipy=lambda: FromDensity(a=0).rvs(size=1000, random_state=rng))
    t.sympy = seconds(from_sympy)  # once, since it takes most of a minute
    rows = [
        (name, time * 1e3, time / t.ours)
        for name, time in zip(("autovariate", "`rv_continuous`", "`sympy.stats.sample`"), vars(t).values(), strict=True)
    ]
    table("1,000 gamma draws from a bare density, set-up included", ["Tool", "ms", "Time ÷ ours"], rows)


def calls():
    ours, peer = av.sampler(GAMMA.distribution()), pinv(GAMMA)
    ours.sample(N, rng)

    def row(n):
        repeats = range(max(1, min(2000, 100_000 // n)))
        t = race(
            9,
            ours=lambda: [ours.sample(n, rng) for _ in repeats],
            numpy=lambda: [GAMMA.numpy(rng, n) for _ in repeats],
            pinv=lambda: [peer.rvs(n) for _ in repeats],
        )
        tracemalloc.start()
        ours.sample(n, rng)
        extra = tracemalloc.get_traced_memory()[1] - 8 * n
        tracemalloc.stop()
        return f"{n:,}", t.ours / len(repeats) * 1e6, f"{t.numpy / t.ours:.2f}", f"{t.pinv / t.ours:.2f}", extra / 1e6

    headings = ["Draws a call", "µs a call", "× NumPy", "× PINV", "MB beyond the output"]
    table("Call size, gamma(2.5)", headings, map(row, (1, 100, 1000, 10_000, N, 10 * N)))
    stream, expovariate, many = ours.stream(rng), random.expovariate, range(200_000)
    one = race(stream=lambda: [stream() for _ in many], python=lambda: [expovariate(1.0) for _ in many])
    big = race(
        9, time.perf_counter, one=lambda: ours.sample(50 * N, rng), two=lambda: ours.sample(50 * N, rng, workers=2)
    )
    ns = 1e9 / len(many)
    print(f"\n`stream`: {one.stream * ns:.0f} ns a call; `random.expovariate`: {one.python * ns:.0f} ns.")
    print(f"`workers=2` on 50 million draws: {big.one / big.two:.2f}× one thread.")


def cases(*files):
    folder = Path(__file__).parents[1] / "tests" / "cases"
    for case in (case for file in files for case in json.loads((folder / f"{file}.json").read_text())):
        yield av.Distribution(**{case["form"]: case["formula"]}, support=case["support"], params=case["params"]), case


def setup():
    def command(*words):
        run = [sys.executable, "-m", "autovariate", *words]
        return (
            race(5, time.perf_counter, run=lambda: subprocess.run(run, check=True, stdout=subprocess.DEVNULL)).run * 1e3
        )

    tables = [seconds(lambda dist=dist: av.sampler(dist).sample(1, rng)) * 1e3 for dist, _ in cases("families")]
    derivation = av.derive(av.Distribution(pdf="x^(k - 1)*exp(-(x/s)^k)", support=(0, "oo"), params={"k": 1.5, "s": 2}))
    shapes = rng.uniform(1, 5, 100_000)
    rebinding = race(
        200,
        bind=lambda: av.sampler(derivation, params={"k": 1 + rng.random()}),
        draw=lambda: av.sampler(derivation, params={"k": 1 + rng.random()}).sample(rng=rng),
    )
    arrays = race(3, draw=lambda: av.sampler(derivation, params={"k": shapes}).sample(rng=rng))
    rows = [
        (f"Formula to numeric table, median of {len(tables)} families", statistics.median(tables)),
        ("The slowest of those", max(tables)),
        ("Rebinding a closed form", f"{rebinding.bind * 1e3:.2f}"),
        ("Rebinding, and one draw", f"{rebinding.draw * 1e3:.2f}"),
        ("100,000 Weibull draws, each with its own shape", arrays.draw * 1e3),
        ("`autovariate sample weibull -n 10`", command("sample", "weibull", "-n", "10")),
        ("`autovariate --help`", command("--help")),
    ]
    table("Set-up", ["Task", "ms"], rows)


def accuracy():
    def row(file):
        errors = []
        for dist, case in cases(file):
            sampler = av.sampler(dist)
            for side, quantile in (("ppf", sampler.ppf), ("isf", sampler.isf), ("ppf", sampler._draws.invert)):
                p, expected, tolerance = np.array(case[side], float).reshape(-1, 3).T
                miss = np.abs(quantile(p) - expected)
                errors += list(np.where(miss == 0, 0, miss / tolerance))
        return f"`{file}.json`", f"{len(errors):,}", f"{np.median(errors):.0e}", f"{max(errors):.2f}"

    headings = ["References", "Quantiles", "Median error ÷ tolerance", "Worst"]
    table("Accuracy against mpmath", headings, map(row, ("textbook", "families", "hard", "literature")))
    ours, peer = av.sampler(GAMMA.distribution()), pinv(GAMMA)
    rows = [
        (
            f"{u:g}",
            *(
                f"{abs(stats.gamma.cdf(x, 2.5) / u - 1):.0e}"
                for x in (ours._draws.invert(np.array([u]))[0], peer.ppf(u))
            ),
        )
        for u in (0.3, 1e-3, 1e-6, 1e-9, 1e-12)
    ]
    table("Relative error in u of a gamma(2.5) draw", ["u", "autovariate", "PINV"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers warn
    parts = {
        part.__name__: part
        for part in (targets, bulk, discrete, spread, rejection, generic, calls, loops, setup, accuracy)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()

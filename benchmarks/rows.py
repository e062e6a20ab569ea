"""Time draws with other parameter values in each row beside NumPy, on one thread, and print a Markdown table.

python benchmarks/rows.py [WORD ...]    the jobs whose names hold one of the words; all of them by default

Each of our runs makes a sampler from new arrays and draws once from it. The first run also builds the tables, and is
shown by itself. Times are CPU time.
"""

import os
import statistics
import sys
import time
import tracemalloc

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import autovariate as av

N, CALLS, POSITIVE = 1_000_000, 5000, (0, "oo")
rng = np.random.default_rng(1)


def law(params, support=None, **formula):
    return av.Distribution(**formula, support=support, params=params)


WEIBULL = law({"k": 1.5, "s": 2}, POSITIVE, pdf="x^(k - 1)*exp(-(x/s)^k)")
PLANCK = law({"T": 1}, POSITIVE, pdf="x^3/(exp(x/T) - 1)")
GAMMA = law({"a": 3.2, "s": 1}, POSITIVE, pdf="x^(a - 1)*exp(-x/s)")
POISSON = law({"m": 2}, pmf="m^x/x!")
VON_MISES = law({"k": 2}, ("-pi", "pi"), pdf="exp(k*cos(x))")
WALD = law({"m": 2, "l": 3}, POSITIVE, pdf="x^-1.5*exp(-l*(x - m)^2/(2*m^2*x))")
HAZARD = law({"b": 1, "z": 0}, hazard="exp(b*z)*(1 + sin(x)/2)*sqrt(x)/50")
GIG = law({"p": 1, "a": 1, "b": 1}, POSITIVE, pdf="x^(p - 1)*exp(-(a*x + b/x)/2)")


def one_to_five(*names):
    return lambda n: {name: rng.uniform(1, 5, n) for name in names}


def covariates(n):
    return {"b": rng.uniform(0.2, 0.8, n), "z": rng.normal(size=n)}


# The job, its law, arrays and rows; the peer, which is given values from 1 to 5; and the target ratio.
JOBS = [
    ("Scale, Weibull", WEIBULL, one_to_five("s"), N, "`weibull` × scale", lambda v: rng.weibull(1.5, v.size) * v, 1),
    ("Scale, Planck", PLANCK, one_to_five("T"), N, "`gamma` × scale", lambda v: rng.gamma(4, 1, v.size) * v, 1),
    ("Gamma shape", GAMMA, one_to_five("a"), N, "`gamma`", rng.gamma, 1.5),
    ("Poisson mean", POISSON, one_to_five("m"), N, "`poisson`", rng.poisson, 1.5),
    ("Von Mises κ", VON_MISES, one_to_five("k"), N, "`vonmises`", lambda v: rng.vonmises(0, v), 1.5),
    ("Wald mean", WALD, one_to_five("m"), N, "`gamma`", rng.gamma, 2),
    ("Hazard with exp(b·z)", HAZARD, covariates, N, "`gamma`", rng.gamma, 4),
    ("Three shapes (GIG)", GIG, one_to_five("p", "a", "b"), N // 5, "`gamma`", rng.gamma, 500),
]


def seconds(work, *args):
    start = time.process_time()
    work(*args)
    return time.process_time() - start


def draw(source, params):
    return av.sampler(source, params=params).sample(rng=rng)


def show(job, first, ours, peer, theirs, target):
    ratio = ours / theirs
    cells = job, f"{first:.2f}", f"{ours * 1e9:,.1f}", peer, f"{theirs * 1e9:,.1f}", f"{ratio:,.2f}", str(target)
    print(f"| {' | '.join(cells)} | {'met' if ratio <= target else 'missed'} |", flush=True)


def arrays(job, dist, params, n, peer, work, target):
    first = seconds(draw, dist, params(n))
    times = [(seconds(draw, dist, params(n)), seconds(work, rng.uniform(1, 5, n))) for _ in range(9 if n == N else 3)]
    ours, theirs = (statistics.median(column) / n for column in zip(*times, strict=True))
    show(job, first, ours, peer, theirs, target)


def rebinding():
    source, scales = av.sampler(GAMMA), rng.uniform(1, 5, CALLS).tolist()

    def ours():
        for scale in scales:
            av.sampler(source, params={"s": scale}).sample(rng=rng)

    def theirs():
        for scale in scales:
            rng.gamma(3.2, scale)

    first = seconds(draw, source, {"s": 2.5})
    times = [(seconds(ours), seconds(theirs)) for _ in range(5)]
    ours, theirs = (statistics.median(column) / CALLS for column in zip(*times, strict=True))
    show("Rebinding a scale, one draw a call", first, ours, "`gamma`", theirs, 30)


def memory():
    print("\n| Memory at 10⁷ rows | MB beyond input and output | Target |\n|---|---|---|")
    for job, dist, params, *_ in (JOBS[0], JOBS[2], JOBS[3], JOBS[6]):
        given = params(10 * N)
        tracemalloc.start()
        output = draw(dist, given).nbytes
        print(f"| {job} | {(tracemalloc.get_traced_memory()[1] - output) / 1e6:.0f} | 100 |", flush=True)
        tracemalloc.stop()


def wanted(name):
    return any(word.lower() in name.lower() for word in sys.argv[1:] or [""])


if __name__ == "__main__":
    av.sampler(law({}, (0, 1), pdf="x")).sample(N, rng)  # loads Numba
    print("| Job | First run, s | Ours, ns a row | NumPy's | ns a row | Ratio | Target | |\n" + "|---" * 8 + "|")
    for job in JOBS:
        if wanted(job[0]):
            arrays(*job)
    if wanted("rebinding"):
        rebinding()
    if wanted("memory"):
        memory()

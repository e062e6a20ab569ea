"""Time a million draws by rejection beside SciPy's TransformedDensityRejection, interleaved, in CPU time.

python benchmarks/rejection_speed.py
"""

import math
import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
from scipy.stats.sampling import TransformedDensityRejection

import autovariate as av

DRAWS, ROUNDS = 1_000_000, 9
INF = math.inf
# The formula and support; then, for SciPy, the density and its derivative.
LAWS = {
    "normal": ("exp(-x^2/2)", (-INF, INF), lambda x: math.exp(-x * x / 2), lambda x: -x * math.exp(-x * x / 2)),
    "gamma(2.5)": (
        "x^1.5*exp(-x)",
        (0, INF),
        lambda x: x**1.5 * math.exp(-x),
        lambda x: (1.5 - x) * x**0.5 * math.exp(-x),
    ),
    "gamma(2)": ("x*exp(-x)", (0, INF), lambda x: x * math.exp(-x), lambda x: (1 - x) * math.exp(-x)),
    "beta(2, 4)": ("x*(1 - x)^3", (0, 1), lambda x: x * (1 - x) ** 3, lambda x: (1 - 4 * x) * (1 - x) ** 2),
    "beta(2, 2)": ("x*(1 - x)", (0, 1), lambda x: x * (1 - x), lambda x: 1 - 2 * x),
    "t(3)": ("(3 + x^2)^-2", (-INF, INF), lambda x: (3 + x * x) ** -2, lambda x: -4 * x * (3 + x * x) ** -3),
    "Lomax(1.7)": ("(1 + x)^-2.7", (0, INF), lambda x: (1 + x) ** -2.7, lambda x: -2.7 * (1 + x) ** -3.7),
}


def nanoseconds(draw):
    start = time.process_time()
    draw(DRAWS)
    return (time.process_time() - start) / DRAWS * 1e9


def main():
    print(f"{'law':12} {'envelope':12} {'ours, ns':>9} {'SciPy, ns':>10} {'speed-up':>9} {'extra MB':>9}")
    for name, (formula, support, pdf, dpdf) in LAWS.items():
        rng = np.random.default_rng(1)
        derivation = av.derive(av.Distribution(pdf=formula, support=support), method="rejection", timeout=0)
        sampler = av.sampler(derivation)
        peer = TransformedDensityRejection(SimpleNamespace(pdf=pdf, dpdf=dpdf), domain=support, random_state=rng)
        draws = (lambda n, sampler=sampler, rng=rng: sampler.sample(n, rng), peer.rvs)
        ours, theirs = np.min([[nanoseconds(draw) for draw in draws] for _ in range(ROUNDS)], axis=0)
        tracemalloc.start()
        extra = -sampler.sample(DRAWS, rng).nbytes + tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        shape = getattr(getattr(derivation._algorithm.cover, "proposal", None), "shape", "staircase")
        print(f"{name:12} {shape:12} {ours:9.1f} {theirs:10.1f} {theirs / ours:9.2f} {extra / 1e6:9.1f}")


if __name__ == "__main__":
    main()

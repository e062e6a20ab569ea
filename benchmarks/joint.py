"""Joint densities: set-up, time a point and error in u, beside NumPy's own generators. Prints a Markdown table.

python benchmarks/joint.py
"""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count towards NumPy's CPU time

import numpy as np
from scipy import special

import autovariate as av

POINTS = 10**6
LINE, UNIT = ("-oo", "oo"), (0, 1)
TRIANGLE = {"x": UNIT, "y": (0, "1 - x")}

# The formula, its support, its conditional CDFs in closed form, and NumPy's generator if it has one.
CASES = {
    "Normal, correlation 0.9": (
        "exp(-(x^2 - 1.8x*y + y^2)/0.38)",
        {"x": LINE, "y": LINE},
        lambda x, y: special.ndtr([x, (y - 0.9 * x) / np.sqrt(0.19)]),
        lambda rng: rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], POINTS, method="cholesky"),
    ),
    "Dirichlet(2, 3, 4)": (
        "x*y^2*(1 - x - y)^3",
        TRIANGLE,
        lambda x, y: (special.betainc(2, 7, x), special.betainc(3, 4, y / (1 - x))),
        lambda rng: rng.dirichlet([2, 3, 4], POINTS),
    ),
    "x + y on the square": (
        "x + y",
        {"x": UNIT, "y": UNIT},
        lambda x, y: ((x * x + x) / 2, (x * y + y * y / 2) / (x + 0.5)),
        None,
    ),
    "Clayton copula, θ = 2": (
        "(x*y)^(-3)*(x^(-2) + y^(-2) - 1)^(-5/2)",
        {"x": UNIT, "y": UNIT},
        lambda x, y: (x, x**-3 * (x**-2 + y**-2 - 1) ** -1.5),
        None,
    ),
    "Two normal modes, 12 apart": (
        "exp(-(x^2 + (y + 6)^2)/2) + exp(-((x - 1)^2 + (y - 6)^2)/2)",
        {"x": LINE, "y": LINE},
        lambda x, y: (
            (special.ndtr(x) + special.ndtr(x - 1)) / 2,
            special.expit(0.5 - x) * special.ndtr(y + 6) + special.expit(x - 0.5) * special.ndtr(y - 6),
        ),
        None,
    ),
    "Normal, three variables": (
        "exp(-(x^2 + (y - x)^2 + (z - y - x)^2)/2)",
        {"x": LINE, "y": LINE, "z": LINE},
        lambda x, y, z: special.ndtr([x, y - x, z - y - x]),
        lambda rng: rng.multivariate_normal([0, 0, 0], [[1, 1, 2], [1, 2, 3], [2, 3, 6]], POINTS, method="cholesky"),
    ),
    "x + y + z on the cube": (
        "x + y + z",
        {"x": UNIT, "y": UNIT, "z": UNIT},
        lambda x, y, z: ((x * x + 2 * x) / 3, y * (2 * x + y + 1) / (2 * x + 2), z * (x + y + z / 2) / (x + y + 0.5)),
        None,
    ),
}


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def nanoseconds(draw):
    rng = np.random.default_rng(1)
    return f"{min(seconds(lambda: draw(rng)) for _ in range(3)) / POINTS * 1e9:.0f}"


def row(name, pdf, support, cdfs, peer):
    model = av.joint(pdf, support)
    set_up = seconds(lambda: av.sampler(model).sample(1))
    sampler = av.sampler(model)
    u = np.random.default_rng(2).random((10**5, len(support)))
    error = np.abs(np.transpose(cdfs(*sampler.sample(10**5, rng=2).T)) - u).max()
    ours = nanoseconds(lambda rng: sampler.sample(POINTS, rng))
    return f"| {name} | {set_up:.2f} | {ours} | {nanoseconds(peer) if peer else ''} | {error:.0e} |"


if __name__ == "__main__":
    av.sampler(av.joint("x*y", TRIANGLE)).sample(POINTS)  # loads the kernels
    print("| Density | Set-up, s | ns a point | NumPy, ns a point | Greatest error in u |\n|---|--:|--:|--:|--:|")
    for name, case in CASES.items():
        print(row(name, *case), flush=True)

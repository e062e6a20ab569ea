"""How the time and memory of set-up grow with the length of a formula. Prints a Markdown table.

    python benchmarks/growth.py [NAME ...]

Each case runs in a process of its own. Time is CPU time, from the text to a sampler's first draw, and memory is the
peak of the whole process. Names choose among all the cases, of which only the first three run by default.
"""

import resource
import subprocess
import sys
import time

import autovariate as av

SIZES = (100, 1000)


def pieces(n: int) -> str:
    return "Piecewise(" + ",".join(f"({i % 7 + 1},x<{i + 1})" for i in range(n)) + ")"


def added(term: str, n: int, spacing: int = 1) -> str:
    return "+".join(term.format(spacing * (i + 1)) for i in range(n))


CASES = {
    "pieces": lambda n: av.Distribution(pdf=pieces(n), support=(0, n)),
    "terms": lambda n: av.Distribution(pdf=added("exp(-x/{})", n), support=(0, "oo")),
    "peaks": lambda n: av.Distribution(pdf=added("exp(-(x-{})^2)", n, 2)),
    "hazard-pieces": lambda n: av.Distribution(hazard=pieces(n) + "/1000", support=(0, n)),
    "pmf-pieces": lambda n: av.Distribution(pmf=pieces(n), support=(0, n - 1)),
    "pmf-peaks": lambda n: av.Distribution(pmf=added("exp(-(x-{})^2)", n, 9)),
    "cdf-peaks": lambda n: av.Distribution(cdf=f"1/2+({added('erf(x-{})', n, 2)})/{2 * n}"),
    "narrow-peaks": lambda n: av.Distribution(pdf=added("exp(-(x-{})^2)", n, 99)),
    "heavy-peaks": lambda n: av.Distribution(pdf=added("1/(1+(x-{})^2)", n, 9)),
    "mixture": lambda n: av.mixture([av.Distribution(pdf=f"exp(-(x-{i})^2)") for i in range(n)], [1] * n),
}


def measure(name: str, n: int) -> str:
    av.sampler(av.Distribution(pdf="exp(-x^4)")).sample(1, rng=0)  # imports are not set-up
    start = time.process_time()
    av.sampler(CASES[name](n)).sample(1, rng=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.process_time() - start:.1f} s, {peak:.0f} MB"


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in CASES]:
        sys.exit(f"There is no case {unknown[0]!r}. Choose from {', '.join(CASES)}.")
    print("| Case | " + " | ".join(f"{n:,}" for n in SIZES) + " |\n|---|" + "--:|" * len(SIZES))
    for name in names or list(CASES)[:3]:
        runs = ([sys.executable, __file__, "--one", name, str(n)] for n in SIZES)
        cells = [subprocess.run(run, stdout=subprocess.PIPE, text=True, check=True).stdout.strip() for run in runs]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(measure(sys.argv[2], int(sys.argv[3])))
    else:
        main(sys.argv[1:])

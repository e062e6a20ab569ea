"""Derive each reference case by rejection, and test its draws against the CDF of numeric inversion.

python benchmarks/rejection_cases.py [tests/cases/families.json ...] [--only NAME,NAME] [--continuous] [--draws N]
"""

import argparse
import json
import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import autovariate as av
from autovariate.api.products import answer_of
from autovariate.symbolic.steps import walk

FAMILIES = Path(__file__).parents[1] / "tests" / "cases" / "families.json"
LEVELS = np.array([1e-4, 1e-3, *np.linspace(0.01, 0.99, 99), 1 - 1e-3, 1 - 1e-4])
LEAST_ACCEPTANCE, LEAST_P = 0.7, 1e-5


def fit(draws, reference):
    """The p-value of a chi-square test, whose outer bins reach into the tails."""
    edges = np.unique(reference.ppf(LEVELS))
    expected = np.diff(reference.cdf(edges), prepend=0, append=1) * draws.size
    counts = np.bincount(np.searchsorted(edges, draws), minlength=expected.size)
    used = (expected > 1e-6) | (counts > 0)
    return stats.chi2.sf(((counts - expected)[used] ** 2 / expected[used]).sum(), used.sum() - 1)


def run(case, draws):
    dist = av.Distribution(**{case["form"]: case["formula"]}, support=case["support"], params=case["params"])
    reference = av.sampler(av.derive(dist, method="numeric"))
    start = time.process_time()
    derivation = av.derive(dist, proposal="efficient", timeout=0)
    sampler = av.sampler(derivation)
    seconds = time.process_time() - start
    proved = any(step.rule == "Prove domination" for step in walk(derivation.steps))
    shape = getattr(getattr(answer_of(derivation).algorithm.cover, "proposal", None), "shape", "staircase")
    return shape, sampler.acceptance, proved, fit(sampler.sample(draws, rng=1), reference), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, default=[FAMILIES])
    parser.add_argument("--only", type=lambda names: names.split(","))
    parser.add_argument("--continuous", action="store_true", help="leave out the pmfs")
    parser.add_argument("--draws", type=int, default=1_000_000)
    args = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    cases = [c for file in args.files for c in json.loads(file.read_text()) if not args.only or c["name"] in args.only]
    cases = [case for case in cases if case["form"] != "pmf" or not args.continuous]
    rows = []
    for case in cases:
        try:
            shape, acceptance, proved, p, seconds = row = run(case, args.draws)
        except av.AutovariateError as error:
            print(f"{case['name']:38} refused: {error}", flush=True)
            continue
        rows.append(row)
        how = "proved" if proved else "checked"
        print(f"{case['name']:38} {shape:12} {acceptance:6.1%} {how:8} p = {p:<8.2g} {seconds:5.2f} s", flush=True)
    shapes, acceptances, proofs, ps, times = zip(*rows, strict=True)
    passed = sum(a >= LEAST_ACCEPTANCE and p > LEAST_P for a, p in zip(acceptances, ps, strict=True))
    print(
        f"passed {passed}/{len(cases)}, proved {sum(proofs)}, simple {len(rows) - shapes.count('staircase')}; "
        f"acceptance: least {min(acceptances):.1%}, median {statistics.median(acceptances):.1%}; "
        f"set-up: median {statistics.median(times):.2f} s, worst {max(times):.1f} s"
    )
    sys.exit(int(passed < len(cases)))


if __name__ == "__main__":
    main()

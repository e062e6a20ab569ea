"""Quantiles computed with mpmath at 60 digits, each with the contract's tolerance at that point."""

import json
from pathlib import Path

import numpy as np
import pytest
from contract import Replayed

import autovariate as av

CASES = {
    f"{path.stem}/{case['name']}": case
    for path in sorted((Path(__file__).parents[1] / "cases").glob("*.json"))
    for case in json.loads(path.read_text())
}


@pytest.mark.parametrize("name", CASES)
def test_quantiles_and_draws_match_the_references(name):
    case = CASES[name]
    sampler = av.sampler(
        av.Distribution(**{case["form"]: case["formula"]}, support=case["support"], params=case["params"])
    )
    for side, quantile in (
        ("ppf", sampler.ppf),
        ("isf", sampler.isf),
        ("ppf", lambda u: sampler.sample(u.size, Replayed(u))),
    ):
        p, expected, tolerance = np.array(case[side], float).reshape(-1, 3).T
        assert (np.abs(quantile(p) - expected) <= tolerance).all()

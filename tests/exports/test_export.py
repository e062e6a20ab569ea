"""Exported modules stand alone, and give the library's draws."""

import ast

import numpy as np
import pytest
from contract import Replayed
from scipy import stats

import autovariate as av

POSITIVE = (0, "oo")
MODELS = {
    "closed form": av.Distribution(pdf="lambda*exp(-lambda*x)", support=POSITIVE, params={"lambda": 2}),
    "awkward names": av.Distribution(pdf="exp(-(x - R)^2/np^2)", params={"R": 1, "np": 2}),
    "pieces": av.load("triangular"),
    "Lambert W": av.load("lindley"),
    "table": av.load("planck"),
    "table with a gap and a kink": av.Distribution(pdf="max(0, sin(x))/(1 + min(x, 2))", support=(0, 9)),
    "atom": av.Distribution(cdf="1 - 0.3exp(-x) - 0.3exp(-x^2)", support=POSITIVE),
    "survivors": av.Distribution(hazard="exp(-x)/(1 + x)"),
    "closed counts": av.load("geometric"),
    "counts": av.load("poisson"),
    "counts over a huge range": av.Distribution(pmf="x^-1.7", support=(1, 10**12)),
}


def module_of(sampler):
    source, namespace = av.export(sampler), {}
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports} <= {
        "numpy",
        "scipy",
        "base64",
    }
    exec(source, namespace)
    return namespace


@pytest.mark.parametrize("kind", MODELS)
def test_module_gives_the_same_draws(kind):
    sampler = av.sampler(MODELS[kind])
    sample = module_of(sampler)["sample"]
    ours, theirs = sampler.sample((100, 50), 8), sample((100, 50), 8)
    assert theirs.dtype == ours.dtype
    assert np.allclose(theirs, ours, rtol=1e-9, atol=1e-10)
    edges = [0, 2.0**-53, 1e-12, 0.5, 1 - 2.0**-40]
    assert np.allclose(sample(5, Replayed(edges)), sampler.sample(5, Replayed(edges)), rtol=1e-9, atol=1e-15)
    assert type(sample(rng=1)) is type(sampler.sample(rng=1))


def test_closed_form_is_exported_as_its_formula():
    source = av.export(av.sampler(MODELS["closed form"]))
    assert "log1p" in source
    assert len(source.splitlines()) < 30


def test_rebound_sampler_exports_its_own_values():
    sample = module_of(av.sampler(av.derive(MODELS["closed form"]), params={"lambda": 5}))["sample"]
    assert sample(3, 1) == pytest.approx(-np.log1p(-np.random.default_rng(1).random(3)) / 5)


def test_names_and_notes_stay_comments():
    hostile = '"""\nraise SystemExit\r\x0craise SystemExit # coding: utf-7 \\'
    namespace = module_of(av.sampler(av.Distribution(pdf="1", support=(0, 1), name=hostile, note=hostile)))
    assert namespace["sample"](2, 1) == pytest.approx(np.random.default_rng(1).random(2))


def test_labels_are_drawn_and_stay_text():
    draws = av.sampler(av.table(["heads", 'tails"""\n', "é\\"], [3, 2, 1]))
    sample = module_of(draws)["sample"]
    assert sample(50, 1).tolist() == draws.sample(50, 1).tolist()
    assert sample(rng=1) == draws.sample(rng=1)


def test_fitted_law_is_exported_within_its_own_accuracy():
    draws = av.sampler(av.Distribution(cf="(sin(t)/t)^4"))
    u, (relative, absolute) = np.random.default_rng(1).random(2000), draws.accuracy
    for x in (module_of(draws)["sample"](u.size, 1), draws.sample(u.size, 1)):
        assert (abs(stats.irwinhall(4).cdf(x / 2 + 2) - u) <= relative * np.minimum(u, 1 - u) + absolute).all()

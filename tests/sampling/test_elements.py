"""With arrays of parameters, element i is the scalar sampler at element i's values, whichever route serves it."""

import numpy as np
import pytest
from scipy import stats

import autovariate as av

POSITIVE = (0, "oo")
N = 24


def unsearched(params, **given):
    """With no closed form, so that the other routes must serve, and no time goes on a search."""
    return av.derive(av.Distribution(**given, params=params), timeout=0)


BUMPS = [
    "exp(-((x - {m})/{s})^2/2)",
    "exp(-abs(x - {m})/{s})",
    "(1 + ((x - {m})/{s})^2)^(-{k})",
    "exp(-abs((x - {m})/{s})^{k})",
]
HUMPS = ["x^({k} - 1)*exp(-x/{s})", "x^({k} - 1)*exp(-(x/{s})^{k})", "exp(-{k}*x - {s}/x)", "(1 + x/{s})^(-{k} - 1)"]
RATES = ["{s}*x^({k} - 1)", "{s}*exp(x/{k})", "{w} + {s}*x/(1 + x)", "{s}*(1 + {w}*exp(-x))"]
SURVIVALS = ["exp(-(x/{s})^{k})", "(1 + x/{s})^(-{k})", "min(1, 2*{w})*exp(-x/{s} - x^2)"]
TERMS = ["exp(-{s})*{s}^x/x!", "({w}/2 + 1/4)^x*(x + 1)^{k}", "exp(-(x - 40*{s})^2/{k})"]
KINDS = [("pdf", BUMPS, None), ("pdf", HUMPS, POSITIVE), ("hazard", RATES, None), ("sf", SURVIVALS, POSITIVE)]
KINDS += [("pmf", TERMS, None), ("pdf", BUMPS, ("m", "m + 3*s"))]


def random_model(seed):
    """One term or a mixture of two, whose letters are each a number, a parameter or a product of two."""
    rng = np.random.default_rng(seed)
    form, terms, support = KINDS[seed % len(KINDS)]
    choices = {"m": ["1", "m", "m*t"], "s": ["2", "s", "(s*t)", "(1/s)"], "k": ["(3/2)", "k"], "w": ["(1/3)", "w"]}
    a, b = (rng.choice(terms).format(**{n: rng.choice(c) for n, c in choices.items()}) for _ in range(2))
    formula = f"w*{a} + (1 - w)*{b}" if rng.random() < 0.5 else a
    values = {
        "m": rng.uniform(-5, 5, N),
        "s": 10 ** rng.uniform(-1, 1, N),
        "t": rng.uniform(0.5, 2, N),
        "k": rng.uniform(0.7, 4, N),
        "w": rng.uniform(0.05, 0.95, N),
    }
    for name, special in (("m", 0), ("s", 1), ("k", 1)):
        values[name][rng.integers(N)] = special
    source = unsearched({name: float(array[0]) for name, array in values.items()}, **{form: formula}, support=support)
    used = [name for name in values if name in map(str, source.distribution.formula.free_symbols)] or ["s"]
    return source, {name: values[name] for name in rng.permutation(used)[: rng.integers(1, 4)].tolist()}


@pytest.mark.parametrize("seed", range(12))
def test_each_element_is_its_scalar_sampler(seed):
    source, arrays = random_model(seed)
    many, rng = av.sampler(source, params=arrays), np.random.default_rng(seed)
    u = np.array([[1e-9], [0.03], [0.6], [1 - 1e-6]]) * (1 - 1e-7 * rng.random(N))
    x, draws, uniforms = many.ppf(u), many.sample(rng=seed), np.random.default_rng(seed).random(N)
    cdf, sf = many.cdf(x[1:]), many.sf(x[1:])
    for i in rng.choice(N, 3, replace=False):
        one = av.sampler(source.distribution.with_params({name: array[i] for name, array in arrays.items()}))
        ours, levels = np.append(x[:, i], draws[i]), np.append(u[:, i], uniforms[i])
        slack = 2e-10 * np.minimum(levels, 1 - levels) + 2e-16 * (levels > 0.5)
        room = 8 * np.spacing(np.abs(ours).astype(float))
        assert (one.ppf(levels - slack) - room <= ours).all()
        assert (ours <= one.ppf(levels + slack) + room).all()
        assert cdf[:, i] == pytest.approx(one.cdf(x[1:, i]), rel=1e-9, abs=0)
        assert sf[:, i] == pytest.approx(one.sf(x[1:, i]), rel=1e-8, abs=0)
        assert draws.dtype == one.sample(1, rng=1).dtype


def test_weight_is_not_taken_for_a_location():
    w = np.r_[np.linspace(0, 1, 11), np.zeros(11)]
    mixed = unsearched({"w": 0.5}, pdf="(1 - w)*exp(-x^2/2) + w*exp(-(x - 1)^2/2)")
    x = av.sampler(mixed, params={"w": w}).ppf(0.99)
    assert (1 - w) * stats.norm.sf(x) + w * stats.norm.sf(x - 1) == pytest.approx(0.01, rel=1e-10)


def test_atom_of_a_middling_element_is_kept():
    a, b = np.array([[0.7, 0.1, 20, 0.5, 0.6, 2, 3, 4], [0.7, 20, 0.1, 0.9, 0.8, 2, 3, 4]])
    source = unsearched({"a": 1, "b": 1}, sf="min(1, a*b)*exp(-x - x^2 - x^5)", support=POSITIVE)
    many = av.sampler(source, params={"a": a, "b": b})
    assert np.array_equal(many.ppf(0.3) == 0, a * b < 0.7)
    assert many.cdf(0) == pytest.approx(1 - np.minimum(1, a * b))


def test_far_mode_of_a_middling_element_is_kept():
    r, t = np.geomspace(1, 1000, 21), np.geomspace(1000, 1, 21)
    r[3] = t[3] = 100
    source = unsearched({"r": 1, "t": 1}, pmf="0.3*(x == 0) + 0.7*exp(-r*t)*(r*t)^x/x!")
    assert np.array_equal(av.sampler(source, params={"r": r, "t": t}).ppf(0.65), stats.poisson.ppf(0.5, r * t))


def test_narrow_peak_with_no_linear_root_is_found():
    m = np.linspace(2, 40, 9)
    source = unsearched({"m": 2}, pdf="exp(-x) + exp(-(log(x) - m)^2/2e-6)/(x*sqrt(2e-6*pi))", support=POSITIVE)
    assert av.sampler(source, params={"m": m}).ppf(0.9)[1:] == pytest.approx(np.exp(m + 1e-3 * stats.norm.ppf(0.8))[1:])


def test_kind_and_dtype_come_from_all_elements():
    pay = av.transform("min(y, L)", y=av.table([100, 500, 2000]), params={"L": 1000})
    assert av.sampler(pay, params={"L": [1000, 250.75]}).ppf(0.9).tolist() == [1000, 250.75]
    assert av.sampler(pay, params={"L": [1000, 250]}).sample(rng=1).dtype == np.int64
    parts = [av.table([0]), av.Distribution(pdf="exp(-x)", support=POSITIVE)]
    mixed = av.sampler(av.mixture(parts, ["1 - p", "p"], params={"p": 0.5}), params={"p": [0, 1]})
    assert mixed.ppf(0.5) == pytest.approx([0, np.log(2)])
    with pytest.raises(av.AutovariateError, match="Element 0 is discrete"):
        mixed.pdf(0)
    steps = av.sampler(unsearched({"q": 0.5}, cdf="1 - q^(floor(x) + 1)", support=POSITIVE), params={"q": [0.5, 0.9]})
    assert steps.sample(rng=1).dtype == np.int64
    assert steps.pmf(1) == pytest.approx([0.25, 0.09])


@pytest.mark.parametrize(
    ("pmf", "support", "arrays"),
    [
        ("m^x/x!", None, {"m": np.geomspace(20, 45, 40)}),
        ("binomial(n, x)*p^x*(1 - p)^(n - x)", (0, "n"), {"n": np.arange(60, 100), "p": np.linspace(0.3, 0.45, 40)}),
        ("(1 - p)^x", None, {"p": np.linspace(0.01, 0.3, 40)}),
    ],
)
def test_quantile_of_a_level_is_its_count(pmf, support, arrays):
    dist = av.Distribution(pmf=pmf, support=support, params={name: array[0] for name, array in arrays.items()})
    many, k = av.sampler(av.derive(dist, timeout=2 * (pmf == "(1 - p)^x")), params=arrays), np.arange(48)[:, None]
    assert (many.ppf(many.cdf(k)) == k).all()
    tails = many.sf(k)
    assert (many.isf(tails) == k)[tails < 0.5].all()


@pytest.mark.parametrize("timeout", [0, 5], ids=["by quadrature", "by closed form"])
def test_a_narrow_negative_dip_in_one_element_is_refused(timeout):
    dist = av.Distribution(pdf="(x - c)^2 + d", support=(0, 1), params={"c": 0.5, "d": 0.1})
    source = av.derive(dist, timeout=timeout)
    c, d = np.linspace(0.1, 0.9, 30), np.full(30, 0.1)
    c[11], d[11] = 0.3371, -1e-6
    for params in ({"c": c, "d": d}, {"c": c[11], "d": d[11]}):
        with pytest.raises(av.AutovariateError, match="negative"):
            av.sampler(source, params=params)


def test_a_divergent_element_is_refused_though_no_array_is_extreme_there():
    a, b = np.linspace(1, 5, 30), np.linspace(0.5, 4, 30)
    a[15], b[15] = 2, 3
    source = unsearched({"a": 2, "b": 1}, pdf="exp(-(a - b)*x)*(1 + b/(1 + x))", support=POSITIVE)
    with pytest.raises(av.AutovariateError, match=r"element 15.*diverges"):
        av.sampler(source, params={"a": a, "b": b})

"""Joint densities against their conditional CDFs in closed form, which are worked out by hand."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import autovariate as av

LINE, HALF, UNIT = ("-oo", "oo"), (0, "oo"), (0, 1)
SQUARE, PLANE, SPACE = {"x": UNIT, "y": UNIT}, {"x": LINE, "y": LINE}, {"x": LINE, "y": LINE, "z": LINE}
TRIANGLE = {"x": UNIT, "y": (0, "1 - x")}
normal = special.ndtr


def disc(x, radius=1):
    z = np.clip(x / radius, -1, 1)
    return 0.5 + (z * np.sqrt(1 - z * z) + np.arcsin(z)) / np.pi


def annulus(x, y):
    outer, inner = np.sqrt(4 - x * x), np.sqrt(np.maximum(1 - x * x, 0))
    return (4 * disc(x, 2) - disc(x)) / 3, (y + outer - np.clip(y + inner, 0, 2 * inner)) / (2 * outer - 2 * inner)


def gumbel(x, y):
    a, total = -np.log(x), np.log(x) ** 2 + np.log(y) ** 2
    return x, np.exp(-np.sqrt(total)) * a / np.sqrt(total) / x


def modes(masses, centres, spreads):
    """Of a mixture of round normals."""

    def cdfs(*point):
        logs, found = np.log(masses)[:, None], []
        for x, centre in zip(point, np.transpose(centres), strict=True):
            z = (x - centre[:, None]) / np.c_[spreads]
            found.append((special.softmax(logs, axis=0) * normal(z)).sum(axis=0))
            logs = logs - z * z / 2 - np.log(np.c_[spreads])
        return found

    return cdfs


# Those whose last variable is a location and a scale of one law, so that their tables cost little.
STANDARD = {
    "normal, correlation 0.999999": (
        "exp(-(x^2 - 1.999998x*y + y^2)/(2(1 - 0.999999^2)))",
        PLANE,
        lambda x, y: normal([x, (y - 0.999999 * x) / np.sqrt(1e-6 * 1.999999)]),
    ),
    "banana": ("exp(-x^2/2 - 50(y - x^2)^2)", PLANE, lambda x, y: normal([x, 10 * (y - x * x)])),
    "funnel": ("exp(-x^2/18 - x/2 - y^2/(2exp(x)))", PLANE, lambda x, y: normal([x / 3, y * np.exp(-x / 2)])),
    "Cauchy": (
        "(1 + x^2 + (y - x)^2)^(-3/2)",
        PLANE,
        lambda x, y: (stats.t.cdf(x, 1), stats.t.cdf((y - x) * np.sqrt(2 / (1 + x * x)), 2)),
    ),
    "Pareto": (
        "(1 + x + y)^(-5/2)",
        {"x": HALF, "y": HALF},
        lambda x, y: (-np.expm1(-np.log1p(x) / 2), -np.expm1(-1.5 * np.log1p(y / (1 + x)))),
    ),
    "gamma beyond x": (
        "(y - x)*exp(-x - x*y + x^2)*x^2",
        {"x": HALF, "y": ("x", "oo")},
        lambda x, y: (-np.expm1(-x), special.gammainc(2, x * (y - x))),
    ),
    "Dirichlet with poles": (
        "x^(-0.8)*y^(-0.7)*(1 - x - y)^(-0.6)",
        TRIANGLE,
        lambda x, y: (special.betainc(0.2, 0.7, x), special.betainc(0.3, 0.4, np.minimum(y / (1 - x), 1))),
    ),
    "a small disc far away": (
        "((x - 300)^2 + (y + 70)^2 < 0.01)",
        PLANE,
        lambda x, y: (disc(x - 300, 0.1), 0.5 + (y + 70) / 2 / np.sqrt(0.01 - (x - 300) ** 2)),
    ),
    "ball": (
        "(x^2 + y^2 + z^2 < 1)",
        dict.fromkeys("xyz", (-1, 1)),
        lambda x, y, z: (
            (1 + x) ** 2 * (2 - x) / 4,
            disc(y, np.sqrt(1 - x * x)),
            0.5 + z / 2 / np.sqrt(1 - x * x - y * y),
        ),
    ),
    "a chain of three": (
        "exp(-z)",
        {"x": HALF, "y": ("x", "oo"), "z": ("y", "oo")},
        lambda x, y, z: -np.expm1([-x, x - y, y - z]),
    ),
    "two negative factors": ("(x - 2)*(y - 2)", SQUARE, lambda x, y: ((4 * x - x * x) / 3, (4 * y - y * y) / 3)),
}
TABULATED = {
    "Clayton copula": (
        "(x*y)^(-3)*(x^(-2) + y^(-2) - 1)^(-5/2)",
        SQUARE,
        lambda x, y: (x, x**-3 * (x**-2 + y**-2 - 1) ** -1.5),
    ),
    "diamond": (
        "(abs(x) + abs(y) < 1)",
        PLANE,
        lambda x, y: (np.where(x < 0, (1 + x) ** 2 / 2, 1 - (1 - x) ** 2 / 2), 0.5 + y / 2 / (1 - abs(x))),
    ),
    "a sum of three": (
        "x + y + z + 3",
        dict.fromkeys("xyz", UNIT),
        lambda x, y, z: (
            x * (x + 8) / 9,
            y * (2 * x + y + 7) / (2 * x + 8),
            z * (x + y + 3 + z / 2) / (x + y + 3.5),
        ),
    ),
}
INTEGRATED = {
    "annulus": ("(1 < x^2 + y^2)*(x^2 + y^2 < 4)", PLANE, annulus),
    "a disc cut by its limits": (
        "(x^2 + y^2 < 1)",
        SQUARE,
        lambda x, y: (2 * disc(x) - 1, y / np.sqrt(1 - x * x)),
    ),
    "Gumbel copula": (
        "exp(-sqrt(log(x)^2 + log(y)^2))*log(x)*log(y)/(x*y)*(1 + sqrt(log(x)^2 + log(y)^2))"
        "/(log(x)^2 + log(y)^2)^(3/2)",
        SQUARE,
        gumbel,
    ),
    "a pole along the diagonal": (
        "abs(x - y)^(-1/2)",
        SQUARE,
        lambda x, y: (
            (x**1.5 + 1 - (1 - x) ** 1.5) / 2,
            (x**0.5 + np.sign(y - x) * abs(y - x) ** 0.5) / (x**0.5 + (1 - x) ** 0.5),
        ),
    ),
    "a needle far from a mode": (
        "exp(-(x^2 + y^2)/2) + 1e4*exp(-((x - 50)^2 + (y + 20)^2)/2e-6)",
        PLANE,
        modes([1, 0.01], [(0, 0), (50, -20)], [1, 0.001]),
    ),
    "two modes in space": (
        "exp(-(x^2 + y^2 + z^2)/2) + 3exp(-2((x - 1)^2 + (y - 2)^2 + (z + 9)^2))",
        SPACE,
        modes([1, 3 / 8], [(0, 0, 0), (1, 2, -9)], [1, 0.5]),
    ),
    "under a wave": ("(y < sin(x))", {"x": (0, "pi"), "y": UNIT}, lambda x, y: (np.sin(x / 2) ** 2, y / np.sin(x))),
    "factors beyond the doubles": (
        "1e600*x^999*(1 - x)^999*y^9 + 0.01",
        SQUARE,
        lambda x, y: (
            ((mass := np.exp(600 * np.log(10) + special.betaln(1000, 1000))) * special.betainc(1000, 1000, x) + x / 10)
            / (mass + 0.1),
            ((top := np.exp(600 * np.log(10) + 999 * np.log(x - x * x))) * y**10 + y / 10) / (top + 0.1),
        ),
    ),
}


def assert_within_accuracy(draws, cdfs, x, u):
    """Each CDF, given the draws before it, reaches its uniform within 4 ulp of its own draw."""
    relative, absolute = draws.accuracy
    assert relative / 2 + absolute < 1.001e-8
    for i in range(u.shape[1]):
        step = 4 * np.abs(np.spacing(x)) * (np.arange(u.shape[1]) == i)
        with np.errstate(all="ignore"):
            least, most = (cdfs(*(x + way * step).T)[i] for way in (-1, 1))
        assert np.isfinite(x[:, i]).all() and np.isfinite(np.fmax(least, most)).all()
        error = np.fmax(least - u[:, i], u[:, i] - most)
        assert (error <= relative * np.minimum(u, 1 - u)[:, i] + absolute).all()


@pytest.mark.parametrize("name", STANDARD | TABULATED | INTEGRATED)
def test_quantiles_by_quadrature(name):
    pdf, support, cdfs = (STANDARD | TABULATED | INTEGRATED)[name]
    draws, u = av.sampler(av.joint(pdf, support)), np.random.default_rng(1).random((20, len(support)))
    u[0, 0], u[1, -1], u[2, -1] = 1e-4, 1e-6, 1 - 1e-6
    assert_within_accuracy(draws, cdfs, draws.ppf(u), u)


@pytest.mark.parametrize("name", STANDARD | TABULATED)
def test_draws_are_the_quantiles_of_the_generators_numbers(name):
    pdf, support, cdfs = (STANDARD | TABULATED)[name]
    draws = av.sampler(av.joint(pdf, support))
    assert_within_accuracy(draws, cdfs, draws.sample(5000, 2), np.random.default_rng(2).random((5000, len(support))))


def test_a_density_with_no_closed_form_against_mpmath():
    draws = av.sampler(av.joint("exp(cos(x) + 2cos(y - x))", {"x": (0, "2pi"), "y": (0, "2pi")}))
    x, y = draws.ppf([0.3, 0.8])
    first, second = 2 * mp.pi * mp.besseli(0, 1), 2 * mp.pi * mp.besseli(0, 2)
    assert mp.quad(lambda t: mp.exp(mp.cos(t)), [0, x]) / first == pytest.approx(0.3, abs=1e-10)
    assert mp.quad(lambda t: mp.exp(2 * mp.cos(t - x)), [0, y]) / second == pytest.approx(0.8, abs=1e-10)
    assert draws.pdf([0, 0]) == pytest.approx(float(mp.exp(3) / first / second), rel=1e-10)


@pytest.mark.parametrize(
    ("spike", "mass"),
    [
        # In s = log(x/y) and t = log(xy) each is round, and dx dy = xy ds dt/2.
        ("exp(-1e8*((log(x/y) - 0.3)^2 + (log(x*y) + 1)^2))", np.pi / 1e8),
        ("sech(1e4*(log(x/y) - 0.3))*sech(1e4*(log(x*y) + 1))", np.pi**2 / 1e8),
    ],
)
def test_a_spike_that_no_formula_locates_is_found(spike, mass):
    draws = av.sampler(av.joint(f"1 + 1e8*{spike}/(x*y)", SQUARE))
    assert draws.pdf([0.1, 0.9]) == pytest.approx(1 / (1 + 1e8 * mass / 2), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "point", "density"),
    [
        ("banana", [1, 1.1], stats.norm.pdf(1) * stats.norm.pdf(0.1, scale=0.1)),
        ("Cauchy", [1, 2], 3**-1.5 / (2 * np.pi)),
        ("Pareto", [1, 2], 0.75 / 32),
        ("Dirichlet with poles", [0.2, 0.3], stats.dirichlet.pdf([0.2, 0.3, 0.5], [0.2, 0.3, 0.4])),
        ("ball", [0.1, 0.2, 0.3], 0.75 / np.pi),
        ("two modes in space", [0, 0, 0], (2 * np.pi) ** -1.5 * 8 / 11),
        ("annulus", [0, 0], 0),
    ],
)
def test_the_density_is_normalised(name, point, density):
    draws = av.sampler(av.joint(*(STANDARD | INTEGRATED)[name][:2]))
    assert draws.pdf(point) == pytest.approx(density, rel=1e-10)


@pytest.mark.parametrize(
    ("pdf", "support", "name", "cdf", "ends"),
    [
        ("8x*y", {"x": UNIT, "y": (0, "x")}, "y", lambda y: y * y * (2 - y * y), UNIT),
        ("(x*y*(1 - x - y))^(-1/2)", TRIANGLE, "y", np.sqrt, UNIT),
        ("1", {"x": HALF, "y": (0, "exp(-x)")}, "y", lambda y: y - y * np.log(y), UNIT),
        ("1", TRIANGLE | {"z": (0, "1 - x - y")}, "z", lambda z: z * (3 - 3 * z + z * z), UNIT),
        ("exp(-(x^2 + (y - x)^2)/2)", PLANE, "y", lambda y: normal(y / np.sqrt(2)), (-np.inf, np.inf)),
    ],
)
def test_marginals(pdf, support, name, cdf, ends):
    draws, x = av.sampler(av.joint(pdf, support).marginal(name)), np.array([1e-7, 0.3, 0.9])
    assert draws.cdf(x) == pytest.approx(cdf(x), rel=1e-8)
    assert cdf(draws.ppf(x)) == pytest.approx(x, rel=1e-8)
    assert draws.pdf(0.5) == pytest.approx((cdf(0.50001) - cdf(0.49999)) / 2e-5, rel=1e-7)
    assert draws.support == ends


@pytest.mark.parametrize(
    ("pdf", "support", "cause"),
    [
        ("1", dict.fromkeys("wxyz", UNIT), "at most 3 variables"),
        ("1", {"x": UNIT}, "use Distribution"),
        ("1", [UNIT, UNIT], "Name each variable"),
        ("1", {"x": (0, "y"), "y": UNIT}, "y, which comes later"),
        ("1", {"x": UNIT, "y": (0, "2y")}, "use itself"),
        ("x*y", {"x": (-1, 1), "y": (0, "x")}, "limits of y run backwards"),
        ("1", {"x": UNIT, "y": (0, "sqrt(x - 1/2)")}, "limits of y are not real"),
        ("(1 + x + y)^(-2)", {"x": HALF, "y": HALF}, "infinite mass.* x goes to inf"),
        ("exp(x^2 - 3x*y + y^2)", PLANE, "infinite mass.* y goes to"),
        ("1/(x^2 + y^2)", SQUARE, "infinite mass.* x goes to 0"),
        ("1/abs(x - y)", SQUARE, "infinite mass.* y goes to"),
        ("exp(x*y*z)", dict.fromkeys("xyz", HALF), "infinite mass.* z goes to inf"),
        ("(x + y > 3)", SQUARE, "zero wherever"),
        ("x + y - 0.01", SQUARE, "is negative at"),
        ("sqrt(1 - x^2 - y^2)", SQUARE, "no real value"),
        ("2 + sin(1/(x*y))", SQUARE, "in doubt"),
        ("x + a*y", SQUARE, "'a' has no value"),
    ],
)
def test_refusals_name_their_cause(pdf, support, cause):
    with pytest.raises(av.AutovariateError, match=cause):
        av.sampler(av.joint(pdf, support))


@pytest.mark.parametrize(
    ("text", "means"),
    [
        ("f(x,y) = 8xy, 0 < y < x < 1", [4 / 5, 8 / 15]),
        ("f(x,y) = 2, 0 < x < 1, 0 < y < 1, x + y < 1", [1 / 3, 1 / 3]),
        (r"f_{X,Y}(x,y) = \begin{cases} 2e^{-x-y} & 0<x<y<\infty \\ 0 & \text{otherwise} \end{cases}", [1 / 2, 3 / 2]),
        ("f(x,y) = e^(-x-2y), x, y > 0", [1, 1 / 2]),
        ("f(x,y) = x, 0 < x < 1, 0 < y < x^2", [4 / 5, 1 / 3]),
        ("f(x,y) = x^2 y, x^2 < y < 1", [0, 7 / 9]),
        ("f(x,y,z) = 6, 0 < x < y < z < 1", [1 / 4, 1 / 2, 3 / 4]),
    ],
)
def test_a_range_after_the_formula_gives_the_limits(text, means):
    assert av.sampler(av.joint(pdf=text)).mean() == pytest.approx(means, abs=1e-7)


def test_a_range_that_two_variables_may_share_is_refused():
    with pytest.raises(av.AutovariateError, match="ambiguous"):
        av.joint(pdf="f(x,y) = exp(-x^2 - y^2), 0 < x, y < 1")


@pytest.mark.parametrize("support", [None, {"x": (0, 9), "y": (0, 9)}])
def test_a_log_density_has_no_mass_outside_its_range(support):
    wedge = av.joint(logpdf="log f(x,y) = log(x*y), 0 < y < x < 1", support=support)
    assert av.sampler(wedge).mean() == pytest.approx([4 / 5, 8 / 15])


def test_a_function_is_traced():
    support = {"x": (0, "oo"), "y": ("x", "oo")}
    assert av.sampler(av.joint(lambda x, y, a=2: np.exp(-a * y), support)).mean() == pytest.approx([1 / 2, 1])
    with pytest.raises(av.AutovariateError, match="arithmetic"):
        av.joint(lambda x, y: 1 if x < y else 0, support)

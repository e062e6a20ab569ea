"""A joint density's sampler, in every use that a sampler of one variable has."""

import pickle

import numpy as np
import pytest
from scipy import special
from scipy.stats import qmc

import autovariate as av
from autovariate.laws.joint.law import joint_law
from autovariate.methods.conditional.tables import tables_of

WEDGE = av.joint(pdf="8x*y", support={"x": (0, 1), "y": (0, "x")})
NORMAL = av.joint(
    logpdf="-(x^2 - 2r*x*y + y^2)/(2(1 - r^2))",
    support={"x": ("-oo", "oo"), "y": ("-oo", "oo")},
    params={"r": 0.5},
    where="-1 < r < 1",
)


def wedge(u):
    x = np.asarray(u)[..., 0] ** 0.25
    return pytest.approx(np.stack([x, x * np.asarray(u)[..., 1] ** 0.5], axis=-1), rel=1e-7)


def test_a_draw_is_a_row():
    draws, u = av.sampler(WEDGE), np.random.default_rng(1).random((3, 4, 2))
    assert isinstance(draws, av.Sampler)
    assert draws.sample((3, 4), 1) == wedge(u)
    assert draws.sample(rng=1) == wedge(u[0, 0])
    assert draws.sample(out=np.empty((4, 2)), rng=1) == wedge(u[0])
    assert draws.stream(1)() == wedge(u[0, 0])
    assert draws.replay([0.3, 0.8, 0.5]) == wedge([[0.3, 0.8]])
    assert draws.isf([0.7, 0.2]) == wedge([0.3, 0.8])
    assert draws.sample(0).shape == (0, 2)


def test_designs_run_down_the_columns():
    draws, half = av.sampler(WEDGE), np.random.default_rng(1).random((2, 2))
    assert draws.sample(4, 1, antithetic=True) == wedge(np.r_[half, 1 - half])
    assert draws.sample(512, qmc.Sobol(2, seed=1)) == wedge(qmc.Sobol(2, seed=1).random(512))
    assert sorted((10 * draws.sample(10, 1, stratified=True)[:, 0] ** 4).astype(int)) == list(range(10))
    with pytest.raises(av.AutovariateError, match="pairs"):
        draws.sample(antithetic=True)
    with pytest.raises(av.AutovariateError, match="one dimension for each"):
        draws.sample(1, qmc.Sobol(1))


def test_many_quantiles_and_the_far_tails():
    u = np.r_[np.random.default_rng(1).random((500, 2)), [[1e-13, 0.5], [0.5, 1e-13]]]
    assert av.sampler(WEDGE).ppf(u) == wedge(u)
    assert av.sampler(WEDGE).ppf([[0, 0.5], [1, 0], [1, 1]]).tolist() == [[0, 0], [1, 0], [1, 1]]
    assert av.sampler(NORMAL).ppf([[0, 1]]).tolist() == [[-np.inf, np.inf]]


def test_draws_that_the_tables_miss_go_to_quadrature():
    u, out = np.array([[1e-9, 0.3], [0.3, 1e-9], [0.3, 0.3]]), np.empty((3, 2))
    tables_of(joint_law(WEDGE)).fill(out, u)
    assert out == wedge(u)


def test_density_and_moments():
    draws = av.sampler(WEDGE)
    assert draws.pdf([[0.5, 0.25], [0.25, 0.5], [np.inf, 0]]) == pytest.approx([1, 0, 0])
    assert draws.mean() == pytest.approx([4 / 5, 8 / 15], rel=1e-8)
    assert draws.var() == pytest.approx([2 / 75, 11 / 225], rel=1e-8)
    assert np.array(draws.support).tolist() == [[0, 0], [1, 1]]
    assert av.sampler(NORMAL).logpdf([100, -100]) == pytest.approx(-20000 - np.log(np.pi * np.sqrt(3)), rel=1e-13)


def test_parameters_take_new_values_and_arrays():
    z, r = special.ndtri([0.8, 0.3]), np.array([-0.9, 0.1, -0.9])
    right = np.c_[np.full(3, z[0]), r * z[0] + np.sqrt(1 - r * r) * z[1]]
    assert av.sampler(av.sampler(NORMAL), params={"r": -0.9}).ppf([0.8, 0.3]) == pytest.approx(right[0], rel=1e-8)
    several = av.sampler(NORMAL, params={"r": r})
    assert several.ppf([0.8, 0.3]) == pytest.approx(right, rel=1e-8)
    assert several.sample(rng=1) == pytest.approx(several.ppf(np.random.default_rng(1).random((3, 2))))
    with pytest.raises(av.AutovariateError, match="r < 1"):
        av.sampler(NORMAL, params={"r": 2})


def test_an_independent_variable_is_a_plain_distribution():
    model = av.joint("exp(-x^2/2 - a*y)", {"x": ("-oo", "oo"), "y": (0, "oo")}, {"a": 2}).marginal("y")
    assert isinstance(model, av.Distribution)
    assert av.sampler(model).sf(1) == pytest.approx(np.exp(-2), rel=1e-10)


@pytest.mark.parametrize("same_code", [True, False])
def test_pickles(same_code, monkeypatch):
    draws = av.sampler(NORMAL, params={"r": 0.7})
    before, stored = draws.sample(50, 1), pickle.dumps(draws)
    if not same_code:
        monkeypatch.setattr("autovariate.api.pickling._fingerprint", lambda: "another release")
    assert np.array_equal(pickle.loads(stored).sample(50, 1), before)
    assert b"autovariate.model" not in pickle.dumps(WEDGE.marginal("y"))


def test_dask_keeps_rows_whole():
    pytest.importorskip("dask.array")
    lazy = av.sampler(WEDGE).to_dask(2500, 1, chunks=1000)
    x, y = lazy.compute().T
    assert lazy.chunks == ((1000, 1000, 500), (2,))
    assert (y < x).all() and x.mean() == pytest.approx(0.8, abs=0.015)


@pytest.mark.parametrize("names", ["xy", "xyz"])
def test_the_compiled_kernel_gives_the_same_bits(names):
    kernels = pytest.importorskip("autovariate.numeric.tables.conditional_kernels")
    tables = tables_of(joint_law(av.joint(" + ".join([*names, "3"]), dict.fromkeys(names, (0, 1))))).tables
    u = np.random.default_rng(1).random((3, 1000))
    u[:, :5] = [0, 1, 0.5, 1e-9, 1 - 1e-7]
    for count, table in enumerate(tables):
        plain, compiled = np.empty((2, 1000))
        table.look_up(u[0], u[1 : count + 1], plain, None)
        table.look_up(u[0], u[1 : count + 1], compiled, kernels)
        assert np.array_equal(plain, compiled, equal_nan=True) and np.isnan(plain).sum() < 10


@pytest.mark.parametrize(
    "use",
    [
        lambda: av.mixture([WEDGE, WEDGE]),
        lambda: av.truncate(av.sampler(WEDGE), 0, 1),
        lambda: av.convolve(WEDGE, WEDGE),
        lambda: av.transform("2y", y=WEDGE),
        lambda: av.order_statistic(WEDGE, 1, 2),
        lambda: av.sampler(WEDGE).cdf([0.5, 0.5]),
        lambda: av.sampler(WEDGE).to_scipy(),
    ],
)
def test_what_needs_one_variable_says_so(use):
    with pytest.raises(av.AutovariateError, match=r"one variable.*\.marginal\('x'\)"):
        use()


def test_bad_shapes_and_methods():
    with pytest.raises(av.AutovariateError, match="one number for each of x, y"):
        av.sampler(WEDGE).ppf([0.1, 0.2, 0.3])
    with pytest.raises(av.AutovariateError, match="conditional inversion"):
        av.sampler(WEDGE, method="rejection")
    with pytest.raises(av.AutovariateError, match="no variable 'z'"):
        WEDGE.marginal("z")

"""The incomplete gamma and beta functions, and their inverses."""

from dataclasses import replace
from math import inf
from typing import Any

import sympy as sp

from autovariate.formula.functions import tail_values
from autovariate.formula.functions.bessel import log_normal
from autovariate.formula.functions.gamma import beta_kernel, gamma_kernel
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Face, Function, Spelled, Trend, known_as, step_of, undoes


def lowergamma(a: Any, x: Any) -> Any:
    """The lower incomplete gamma function, for a and x of either sign."""
    with np.errstate(all="ignore"):
        value = special.gamma(a) * special.gammainc(a, x)
        if np.all((a > 0) & (x >= 0)):
            return value
        return np.where((a > 0) & (x >= 0), value, np.float_power(x, a) / a * special.hyp1f1(a, a + 1, -x))


def uppergamma(a: Any, x: Any) -> Any:
    """The upper incomplete gamma function, for a of either sign."""
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    with np.errstate(all="ignore"):
        drops = np.maximum(np.ceil(-a), 0)
        s = a + drops
        value = np.where(s == 0, special.exp1(x), special.gamma(s) * special.gammaincc(s, x))
        for n in range(1, int(np.nanmax(drops, initial=0)) + 1):
            value = np.where(n <= drops, (value - x ** (s - n) * np.exp(-x)) / (s - n), value)
        # That recurrence cancels for large x, where Legendre's continued fraction is quick.
        fraction = np.zeros_like(x)
        for n in range(80, 0, -1):
            fraction = n * (a - n) / (x + 2 * n + 1 - a + fraction)
        value = np.where((a < 0) & (x > 2), x**a * np.exp(-x) / (x + 1 - a + fraction), value)
        return np.where(x < 0, special.gamma(a) - lowergamma(a, x), value) if (x < 0).any() else value


def gammaincinv_step(a: Any, w: Any, d: Any) -> Any:
    """gammaincinv(a, gammainc(a, w) + d) - w, without cancellation when d is small."""
    with np.errstate(all="ignore"):
        h = d * np.exp(w + special.gammaln(a) - (a - 1) * np.log(w))
        s, t = (a - 1) / w - 1, (1 - a) / w**2  # the slope and curvature of the log density
        series = h * (1 - h * (s / 2 - h * (2 * s * s - t) / 6))
        above = special.gammainccinv(a, special.gammaincc(a, w) - d)
        far = np.where(w > a, above, special.gammaincinv(a, special.gammainc(a, w) + d)) - w
        return np.where(np.abs(h) * (np.abs(s) + np.sqrt(np.abs(t)) + 1 / w) < 2e-4, series, far)


def _gamma_density(a: Any, z: Any) -> Any:
    return gamma_kernel(a, z) / sp.gamma(a)


def _beta_density(a: Any, b: Any, z: Any) -> Any:
    return beta_kernel(a, b, z) / sp.beta(a, b)


def _regularised(name: str, own: Own, precise: Face, written: Spelled, meaning: Face) -> Function:
    faces: dict[str, Any] = {"own": own, "precise": precise, "written": written, "meaning": meaning}
    inverse, direction = name.endswith("inv"), -1 if "incc" in name else 1
    faces["domain"] = (0, 1 if inverse or "beta" in name else inf)
    faces["trend"] = Trend(direction, values=(0, inf if inverse and "gamma" in name else 1), rule="share")
    return Function(name, own.latex.count("%s"), ulps=64, turns=True, code=f"special.{name}", **faces)


def _inverses(
    name: str, letter: str, heads: tuple[str, str], shapes: str, top: Any, density: Face, solve: Face
) -> list[Function]:
    """Those of a regularised function on [0, top] and of its complement. `solve` takes p and 1 - p."""
    slots = r"^{-1}\left(%s, %s\right)" if shapes == "a" else r"^{-1}\left(%s, %s; %s\right)"
    lower = Own(heads[0] + slots, {0: 0, 1: top}, lambda z, *args: 1 / density(*args[:-1], z))
    upper = Own(heads[1] + slots, {0: top, 1: 0}, lambda z, *args: -1 / density(*args[:-1], z))
    written = Spelled(letter, inverse=True)
    return [
        _regularised(f"{name}inv", lower, lambda *args: solve(*args, 1 - args[-1]), written, undoes(name, shapes)),
        _regularised(
            f"{name}cinv",
            upper,
            lambda *args: solve(*args[:-1], 1 - args[-1], args[-1]),
            replace(written, subscript="c"),
            undoes(f"{name}c", shapes),
        ),
    ]


RECORDS = [
    Function(
        "lowergamma",
        2,
        precise=lambda mp, a, z: mp.gammainc(a, 0, z),
        doubles=lambda a, z: special.gammainc(a, z) * special.gamma(a),
        ulps=2000,
        logged=lambda a, z: log_normal(special.gammainc(a, z)) + special.gammaln(a),
        near_zero=lambda a, log: a * log - np.log(a),
        trend=Trend(1, rule="incomplete gamma"),
        helpers=(lowergamma,),
        written=Spelled("γ"),
        meaning=known_as(
            "the lower incomplete gamma function", "az", lambda f: sp.Integral(gamma_kernel(f.a, f.t), (f.t, 0, f.z))
        ),
    ),
    Function(
        "uppergamma",
        2,
        precise="gammainc",
        limits=(None, 0),
        doubles=lambda a, z: np.where(a > 0, special.gammaincc(a, z) * special.gamma(a), np.nan),
        ulps=2000,
        trend=Trend(-1, rule="incomplete gamma"),
        helpers=(lowergamma, uppergamma),
        written=Spelled("Γ"),
        meaning=known_as(
            "the upper incomplete gamma function",
            "az",
            lambda f: sp.Integral(gamma_kernel(f.a, f.t), (f.t, f.z, sp.oo)),
        ),
    ),
    _regularised(
        "gammainc",
        Own(r"P\left(%s, %s\right)", {0: 0, sp.oo: 1}, lambda p, a, z: _gamma_density(a, z)),
        lambda mp, a, z: +tail_values.gamma_tails(mp, a, z)[0],
        written=Spelled("P"),
        meaning=known_as(
            "the regularised incomplete gamma function",
            "az",
            lambda f: sp.Integral(_gamma_density(f.a, f.t), (f.t, 0, f.z)),
        ),
    ),
    _regularised(
        "gammaincc",
        Own(r"Q\left(%s, %s\right)", {0: 1, sp.oo: 0}, lambda q, a, z: -_gamma_density(a, z)),
        lambda mp, a, z: +tail_values.gamma_tails(mp, a, z)[1],
        written=Spelled("P", subscript="c"),
        meaning=known_as("its complement", "az", lambda f: 1 - f.gammainc(f.a, f.z)),
    ),
    _regularised(
        "betainc",
        Own(r"I\left(%s, %s; %s\right)", {0: 0, 1: 1}, lambda p, a, b, z: _beta_density(a, b, z)),
        lambda mp, a, b, z: tail_values.beta_lower(mp, a, b, z, 1 - z),
        written=Spelled("I"),
        meaning=known_as(
            "the regularised incomplete beta function",
            "abz",
            lambda f: sp.Integral(_beta_density(f.a, f.b, f.t), (f.t, 0, f.z)),
        ),
    ),
    _regularised(
        "betaincc",
        Own(r"\bar{I}\left(%s, %s; %s\right)", {0: 1, 1: 0}, lambda q, a, b, z: -_beta_density(a, b, z)),
        lambda mp, a, b, z: tail_values.beta_lower(mp, b, a, 1 - z, z),
        written=Spelled("I", subscript="c"),
        meaning=known_as("its complement", "abz", lambda f: 1 - f.betainc(f.a, f.b, f.z)),
    ),
    Function("betainc_regularized", 4, through=lambda f, a, b, low, high: f.betainc(a, b, high) - f.betainc(a, b, low)),
    *_inverses("gammainc", "P", ("P", "Q"), "a", sp.oo, _gamma_density, tail_values.gamma_inverse),
    *_inverses("betainc", "I", ("I", r"\bar{I}"), "ab", 1, _beta_density, tail_values.beta_inverse),
    step_of(
        gammaincinv_step,
        r"\Delta P^{-1}\left(%s, %s, %s\right)",
        lambda step, a, w, d: 1 / _gamma_density(a, w + step),
        tail_values.gamma_inverse_step,
    ),
]

"""The hypergeometric functions and their kin."""

from typing import Any

import sympy as sp

from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled, known_as

_MOST_TERMS = 700
# SciPy's values of these are good enough to find peaks with, and mpmath gives the digits.
ROUGH: dict[str, Any] = {"ulps": 1e8, "costly": True, "turns": True, "resists_cases": True}


def _series(count: Any, *args: Any) -> tuple[Any, Any]:
    """The power series, and the size of its terms; NaN where it is too slow. `count` parameters are upper ones."""
    upper, lower, z = list(args[: int(count)]), args[int(count) : -1], args[-1]
    front, below = 1.0, z < 0
    if len(upper) == len(lower) == 1:  # Kummer's transformation and Pfaff's keep the terms from alternating
        front, upper[0], z = np.exp(np.minimum(z, 0)), np.where(below, lower[0] - upper[0], upper[0]), np.abs(z)
    elif (len(upper), len(lower)) == (2, 1):
        front, upper[1] = np.where(below, 1 - z, 1) ** -upper[0], np.where(below, lower[0] - upper[1], upper[1])
        z = np.where(below, z / (z - 1), z)
    ends = sum((a <= 0) & (a % 1 == 0) for a in upper) > 0
    reach = (0.0, 0.94, 420.0, 1e5)[min(max(len(lower) - len(upper) + 2, 0), 3)]
    z = np.where(ends | (np.abs(z) <= reach), z, np.nan)
    term = np.ones(np.broadcast(*args).shape)
    total, size, clear = term.copy(), term.copy(), max((np.max(-b) for b in (*upper, *lower)), default=0)
    for k in range(_MOST_TERMS):
        ratio = z / (k + 1)
        for a in upper:
            ratio = ratio * (a + k)
        for b in lower:
            ratio = ratio / (b + k)
        term = np.where(term == 0, 0, term * ratio)
        total, size = total + term, size + np.abs(term) * (k + 2) ** 0.5
        if k % 8 == 7 and k > clear and not (np.abs(term) > 1e-18 * size).any():
            break
    settled = (np.abs(term) <= 1e-18 * size) & ((k > clear) | (term == 0)) & (front > 1e-290)
    return np.where(settled, front * total, np.nan), front * size * (1 + np.abs(np.log(front)) / 8)


def hypergeometric(count: Any, *args: Any) -> Any:
    """Those that NumPy and SciPy have, and NaN for the others. The first `count` parameters are the upper ones."""
    known = {(0, 2): special.hyp0f1, (1, 3): special.hyp1f1, (2, 4): special.hyp2f1}
    known |= {(0, 1): np.exp, (1, 2): lambda a, z: np.float_power(1 - z, -a)}
    function = known.get((count, len(args)))
    return function(*(1.0 * arg for arg in args)) if function else np.nan * args[-1]


def _precise_hyper(mp: Any, count: Any, *args: Any) -> Any:
    return mp.hyper(args[: int(count)], args[int(count) : -1], args[-1], zeroprec=4 * mp.prec, maxterms=10**5)


def _precise_meijer(mp: Any, *args: Any) -> Any:
    rest = iter(args[4:-1])
    groups = [[next(rest) for _ in range(int(count))] for count in args[:4]]
    return mp.meijerg(groups[:2], groups[2:], args[-1])


def _meijer_arguments(upper: Any, lower: Any, z: Any) -> tuple[Any, ...]:
    groups = (*upper, *lower)
    return *map(len, groups), *(parameter for group in groups for parameter in group), z


RECORDS = [
    Function(
        "hyper",
        3,
        "",
        variants={
            "hyp0f1": lambda b, z: sp.hyper([], [b], z),
            "hyp1f1": lambda a, b, z: sp.hyper([a], [b], z),
            "hyp2f1": lambda a, b, c, z: sp.hyper([a, b], [c], z),
            "whitm": lambda k, m, z: (
                sp.exp(-z / 2) * z ** (m + sp.S.Half) * sp.hyper([m - k + sp.S.Half], [2 * m + 1], z)
            ),
        },
        growth="slow",
        intractable="hypergeometric",
        resists_cases=True,
        complete=lambda upper, lower, z: (len(upper), *upper, *lower, z),
        precise=_precise_hyper,
        doubles=lambda *args: _series(*args)[0],
        error_scale=lambda *args: _series(*args)[1],
        ulps=12,
        costly=True,
        turns=True,
        helpers=(hypergeometric,),
        meaning=lambda _, f: (sp.hyper([f.a], [f.b], f.z), " and its like are generalised hypergeometric functions."),
    ),
    Function(
        "hyperu",
        3,
        own=Own(r"U\left(%s, %s, %s\right)", {}, lambda u, a, b, z: -a * u.func(a + 1, b + 1, z)),
        intractable="hypergeometric",
        precise="hyperu",
        code="special.hyperu",
        written=Spelled("U"),
        meaning=known_as("Tricomi’s confluent hypergeometric function", "abz"),
        **ROUGH,
    ),
    Function(
        "whitw",
        3,
        own=Own(r"W_{%s,%s}\left(%s\right)", {}, lambda w, k, m, z: ((z / 2 - k) * w - w.func(k + 1, m, z)) / z),
        intractable="Whittaker",
        resists_cases=True,
        through=lambda f, k, m, z: (
            f.exp(-z / 2) * z ** ((2 * m + 1) / 2) * f.hyperu((2 * (m - k) + 1) / 2, 2 * m + 1, z)
        ),
        precise="whitw",
        costly=True,
        doubles=lambda k, m, z: np.exp(-z / 2) * z ** (m + 0.5) * special.hyperu(m - k + 0.5, 2 * m + 1, z),
        written=Spelled("W"),
        meaning=known_as("Whittaker’s function", "kmz"),
    ),
    Function(
        "pcfd",
        2,
        own=Own(r"D_{%s}\left(%s\right)", {}, lambda d, n, z: z * d / 2 - d.func(n + 1, z)),
        intractable="parabolic cylinder",
        precise="pcfd",
        doubles=lambda n, z: special.pbdv(n, np.where(np.abs(z) < 50, z, np.nan))[0],
        code="special.pbdv({args})[0]",
        written=Spelled("D", index=0),
        meaning=known_as("the parabolic cylinder function", "nz"),
        **ROUGH,
    ),
    Function(
        "meijerg",
        3,
        "",
        growth="slow",
        intractable="Meijer",
        complete=_meijer_arguments,
        precise=_precise_meijer,
        code=None,
        written=Spelled("G"),
        **ROUGH,
    ),
]

"""Functions that grow out of the normal density: Owen's T, Marcum's Q, and the Faddeeva function with its kin."""

from typing import Any

import sympy as sp

from autovariate.formula.functions.error import precise_erfc
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as

_MOST_EXTRA_BITS = 1200


def _owens_t(mp: Any, h: Any, a: Any) -> Any:
    """By a series of positive terms for |a| <= 1, and otherwise by Owen's reflection."""
    if a < 0:
        return -_owens_t(mp, h, -a)
    with mp.extraprec(30):
        tail, other = (precise_erfc(mp, abs(z) / mp.sqrt(2)) / 2 for z in (h, a * h if h else h))
        if (a * h) ** 2 > 2 * mp.prec or a == mp.inf:
            return tail / 2
        if a > 1:
            return (tail + other) / 2 - tail * other - _owens_t(mp, a * h, 1 / a)
        p, q = a * a / (1 + a * a), h * h * (1 + a * a) / 2
        weight = power = partial = total = mp.one
        for k in range(1, 20 * mp.prec):
            weight, power = weight * p * 2 * k / (2 * k + 1), power * q / k
            partial += power
            total += weight * partial
            if k > p * q and weight * partial <= mp.eps * total:
                break
        return a * mp.exp(-q) / (2 * mp.pi * (1 + a * a)) * total


def _log_owens_t(h: Any, a: Any) -> Any:
    value = special.owens_t(h, a)
    far = np.where((a > 0) & (np.abs(a * h) > 9), special.log_ndtr(-np.abs(h)) - np.log(2), np.nan)
    return np.where(value > 1e-290, np.log(value), far)


def faddeeva(mp: Any, z: Any) -> Any:
    if abs(z) < 2**30:
        with mp.extraprec(70):
            return mp.exp(-z * z) * mp.erfc(-1j * z)
    if z.imag < 0:
        return 2 * mp.exp(mp.fmul(-z, z, exact=True)) - faddeeva(mp, -z)
    return 1j / (z * mp.sqrt(mp.pi)) * mp.fsum(mp.fac2(2 * k - 1) / (2 * z * z) ** k for k in range(mp.prec // 50 + 2))


def part_of(mp: Any, value: Any, imaginary: bool) -> Any:
    """One part of the complex `value()`, to full precision even if the other part dwarfs it."""
    for extra in (20, 150, 450, _MOST_EXTRA_BITS):
        with mp.extraprec(extra):
            whole = mp.mpc(value())
        part = whole.imag if imaginary else whole.real
        if not part or not mp.isfinite(part) or mp.mag(whole) - mp.mag(part) < extra:
            return +part
    return mp.zero


def _voigt_scale(a: Any, b: Any) -> Any:
    w = special.wofz(a + 1j * b)
    return np.where(b >= 0, np.abs(w.real), np.abs(w) * (1 + a * a + b * b))


def _marcum(m: Any, a: Any, b: Any) -> Any:
    t = sp.Dummy("t")
    return sp.Integral(t * (t / a) ** (m - 1) * sp.exp(-(t**2 + a**2) / 2) * sp.besseli(m - 1, a * t), (t, b, sp.oo))


def _gauss(z: Any) -> Any:
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


_NEW: dict[str, Any] = {"growth": "slow", "resists_cases": True}
_WOFZ: Function = Function(
    "wofz",
    1,
    "wofz faddeeva",
    own=Own(r"w\left(%s\right)", {0: 1}, lambda w, z: 2 * sp.I / sp.sqrt(sp.pi) - 2 * z * w),
    variants={
        "voigt_profile": lambda z, sigma, gamma: (
            sp.re(_WOFZ.sympy((z + sp.I * gamma) / (sigma * sp.sqrt(2))), evaluate=False) / (sigma * sp.sqrt(2 * sp.pi))
        )
    },
    intractable="Faddeeva",
    precise=lambda mp, z: faddeeva(mp, mp.mpc(z)),
    code=None,
    written=Spelled("w"),
    meaning=known_as("the Faddeeva function", "z", lambda f: sp.exp(-(f.z**2)) * sp.erfc(-sp.I * f.z, evaluate=False)),
    **_NEW,
)

RECORDS = [
    Function(
        "owens_t",
        2,
        own=Own(
            r"T\left(%s, %s\right)",
            {0: 0},
            lambda _, h, a: sp.exp(-(h**2) * (1 + a**2) / 2) / (2 * sp.pi * (1 + a**2)),
            lambda _, h, a: -_gauss(h) * sp.erf(a * h / sp.sqrt(2)) / 2,
        ),
        intractable="Owen’s T",
        precise=_owens_t,
        ulps=600,
        logged=_log_owens_t,
        costly=True,
        turns=True,
        code="special.owens_t",
        written=Spelled("T"),
        meaning=known_as(
            "Owen’s function",
            "ha",
            lambda f: sp.Integral(sp.exp(-(f.h**2) * (1 + f.t**2) / 2) / (2 * sp.pi * (1 + f.t**2)), (f.t, 0, f.a)),
        ),
        **_NEW,
    ),
    Function(
        "marcumq",
        3,
        intractable="Marcum",
        stands_for=_marcum,
        code=None,
        written=Spelled("Q", index=0),
        meaning=known_as("Marcum’s function", "mab"),
        **_NEW,
    ),
    Function(
        "erfcx",
        own=Own(r"\operatorname{erfcx}\left(%s\right)", {0: 1}, lambda w, z: 2 * z * w - 2 / sp.sqrt(sp.pi)),
        intractable="scaled error",
        precise=lambda mp, z: mp.exp(mp.fmul(z, z, exact=True)) * precise_erfc(mp, z),
        ulps=16,
        error_scale=lambda z: special.erfcx(z) * (1 + np.minimum(z, 0) ** 2),
        logged=lambda z: np.where(z > -1, np.log(special.erfcx(z)), z * z + np.log(special.erfc(z))),
        trend=Trend(-1, values=(0, float("inf"))),
        positive=True,
        code="special.erfcx",
        meaning=known_as("the scaled complementary error function", "z", lambda f: sp.exp(f.z**2) * sp.erfc(f.z)),
        **_NEW,
    ),
    Function(
        "dawsn",
        own=Own(r"D\left(%s\right)", {0: 0}, lambda d, z: 1 - 2 * z * d),
        intractable="Dawson",
        precise=lambda mp, z: part_of(mp, lambda: faddeeva(mp, mp.mpc(z)), True) * mp.sqrt(mp.pi) / 2,
        ulps=200,
        slope_at_zero=1,
        turns=True,
        code="special.dawsn",
        written=Spelled("D"),
        meaning=known_as("Dawson’s integral", "z", lambda f: sp.Integral(sp.exp(f.t**2 - f.z**2), (f.t, 0, f.z))),
        **_NEW,
    ),
    _WOFZ,
    # Its real part at a + ib, which SciPy gives to full precision even where the imaginary part dwarfs it.
    Function(
        "voigt",
        2,
        "",
        own=Own(r"\operatorname{Re} w\left(%s + i %s\right)", {}, None),
        precise=lambda mp, a, b: part_of(mp, lambda: faddeeva(mp, mp.mpc(a, b)), False) if b else mp.exp(-a * a),
        tame=True,
        doubles=lambda a, b: special.wofz(a + 1j * b).real,
        error_scale=_voigt_scale,
        ulps=1000,
        logged=lambda a, b: np.where(
            (b > 0) & (np.hypot(a, b) > 1e9), np.log(b / np.sqrt(np.pi)) - 2 * np.log(np.hypot(a, b)), np.nan
        ),
        turns=True,
        code="special.wofz({0} + 1j * ({1})).real",
    ),
]

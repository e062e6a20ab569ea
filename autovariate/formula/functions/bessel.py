"""The Bessel and Airy functions."""

import math
from typing import Any

from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as
from autovariate.formula.functions.trigonometric import WAVE

# SciPy's scaled Bessel functions give up near 1e9; from here on two terms of the large-argument series are exact.
_BESSEL_LARGE = 1e8
LOG_2 = math.log(2)


def log_normal(value: Any) -> Any:
    """NaN where the value may have lost digits to underflow."""
    return np.log(np.where(value > 1e-300, value, np.nan))


def _log_leading(order: Any, log: Any) -> Any:
    return np.where(order > -1, order * (log - LOG_2) - special.gammaln(order + 1), np.nan)


def _hankel(order: Any, z: Any, sign: int) -> Any:
    first = (4 * order**2 - 1) / (8 * z)
    series = np.log1p(sign * first + first * (4 * order**2 - 9) / (16 * z))
    return np.where(np.abs(first) < 1e-5, series - np.log(z) / 2, np.nan)


def _debye(order: Any, z: Any, sign: int) -> Any:
    """log I (sign 1) or log K (sign -1) by the uniform expansion, which is exact in doubles from order 400 on."""
    root = np.hypot(order, z)
    p = (order / root) ** 2
    terms: tuple[Any, ...] = (
        1.0,
        (3 - 5 * p) / 24,
        np.polyval([385, -462, 81], p) / 1152,
        np.polyval([-425425, 765765, -369603, 30375], p) / 414720,
        np.polyval([185910725, -446185740, 349922430, -94121676, 4465125], p) / 39813120,
    )
    series = sum(term * (sign / root) ** k for k, term in enumerate(terms))
    exponent = root + order * (np.log(z) - np.log(order + root))
    return sign * exponent + np.log(series) + np.log((2 * np.pi if sign > 0 else 2 / np.pi) * root) / -2


def _log_besseli(order: Any, z: Any) -> Any:
    order, z = np.where(order % 1 == 0, np.abs(order), order), np.where(order % 2 == 0, np.abs(z), z)
    small = order * (np.log(z) - LOG_2) - special.gammaln(order + 1) + z * z / (4 * order + 4)
    large = z - np.log(2 * np.pi) / 2 + _hankel(order, z, -1)
    log = np.where(z > _BESSEL_LARGE, large, log_normal(special.ive(order, z)) + z)
    log = np.where((z < 1e-4) & (order > -0.9), small, log)
    return np.where(z < 0, np.nan, np.where(np.isnan(log) & (order > 400), _debye(order, z, 1), log))


def _log_besselk(order: Any, z: Any) -> Any:
    order = np.abs(order)
    small = special.gammaln(order) - np.log(2) - order * (np.log(z) - LOG_2)
    large = np.log(np.pi / 2) / 2 - z + _hankel(order, z, 1)
    log = np.where(z > _BESSEL_LARGE, large, log_normal(special.kve(order, z)) - z)
    log = np.where((z < 1e-20) & (order >= 0.5), small, np.where(log < np.inf, log, np.nan))
    return np.where(np.isnan(log) & (order > 400), _debye(order, z, -1), log)


def _bessel(letter: str, words: str, spelled: str, **faces: Any) -> Function:
    name = f"bessel{letter}"
    faces |= {
        "code": f"special.{letter}v",
        "written": Spelled(letter.upper(), index=0),
        "meaning": known_as(words, "nz"),
    }
    return Function(name, 2, spelled, intractable="Bessel", ulps=200, **{"precise": name, **faces})


def _airy(name: str, index: int, written: str, precise: Any) -> Function:
    def scale(z: Any) -> Any:
        values = special.airy(z)
        return np.where(z < 0, np.hypot(values[index], values[index ^ 2]), np.abs(values[index])) * (
            1 + abs(z) ** 1.5 / 50
        )

    return Function(
        name,
        intractable="Airy",
        precise=precise,
        doubles=lambda z: special.airy(z)[index],
        ulps=200,
        error_scale=scale,
        costly=True,
        vanishes=True,
        turns=True,
        phase=lambda f, z: f.Max(-z, 0) ** 1.5 / 4,
        code=f"special.airy({{0}})[{index}]",
        written=Spelled(written),
    )


RECORDS = [
    _bessel(
        "i",
        "the modified Bessel function of the first kind",
        "besseli iv?",
        may_wait=True,
        resists_cases=True,
        precise=lambda mp, n, z: mp.besseli(abs(n) if mp.isint(n) else n, z),  # mpmath fails on the pole that cancels
        logged=_log_besseli,
        near_zero=_log_leading,
        trend=Trend(1, rule="modified Bessel"),
        log_code="(np.log(np.abs(special.ive({0}, {1}))) + np.abs({1}))",
    ),
    _bessel(
        "k",
        "the modified Bessel function of the second kind",
        "besselk kv?",
        may_wait=True,
        resists_cases=True,
        limits=(None, 0),
        logged=_log_besselk,
        near_zero=lambda n, log: np.where(
            abs(n) > 0.1, special.gammaln(abs(n)) - abs(n) * (log - LOG_2) - LOG_2, np.nan
        ),
        trend=Trend(-1, rule="modified Bessel"),
        positive=True,
        log_code="(np.log(special.kve({0}, {1})) - {1})",
    ),
    _bessel(
        "j",
        "the Bessel function of the first kind",
        "besselj jv?",
        resists_cases=True,
        near_zero=_log_leading,
        trend=Trend(rule="Bessel wave"),
        turns=True,
        **WAVE,
    ),
    _bessel("y", "the Bessel function of the second kind", "bessely yv?", turns=True, **WAVE),
    Function(
        "airyai",
        intractable="Airy",
        precise="airyai",
        doubles=lambda z: special.airy(z)[0],
        ulps=200,
        logged=lambda z: log_normal(special.airye(z)[0]) - 2 / 3 * z**1.5,
        vanishes=True,
        turns=True,
        phase=lambda f, z: f.Max(-z, 0) ** 1.5 / 4,
        code="special.airy({0})[0]",
        written=Spelled("Ai"),
    ),
    _airy("airyaiprime", 1, "Ai′", lambda mp, z: mp.airyai(z, 1)),
    _airy("airybi", 2, "Bi", "airybi"),
    _airy("airybiprime", 3, "Bi′", lambda mp, z: mp.airybi(z, 1)),
]

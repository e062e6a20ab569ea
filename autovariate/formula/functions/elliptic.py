"""The elliptic integrals, whose last argument is the parameter m = k^2."""

from typing import Any

import sympy as sp

from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as

_HARD: dict[str, Any] = {"intractable": "elliptic", "resists_cases": True, "growth": "slow"}


def elliptic_third(n: Any, phi: Any, m: Any) -> Any:
    """By Carlson's forms, for an amplitude of up to a right angle, and short of the pole."""
    s, c = np.sin(phi), np.cos(phi) ** 2
    value = s * special.elliprf(c, 1 - m * s * s, 1) + n * s**3 / 3 * special.elliprj(
        c, 1 - m * s * s, 1, 1 - n * s * s
    )
    return np.where((np.abs(phi) <= np.pi / 2) & (n * s * s < 1), value, np.nan)


def elliptic_first(phi: Any, m: Any) -> Any:
    """SciPy's stops at m = 1."""
    s = np.where(np.abs(phi) <= np.pi / 2, np.sin(phi), np.nan)
    return np.where(m <= 1, special.ellipkinc(phi, m), s * special.elliprf(np.cos(phi) ** 2, 1 - m * s * s, 1))


def elliptic_second(phi: Any, m: Any) -> Any:
    """SciPy's stops at m = 1."""
    s, c = np.sin(phi), np.cos(phi) ** 2
    beyond = elliptic_first(phi, m) - m * s**3 / 3 * special.elliprd(c, 1 - m * s * s, 1)
    return np.where(m <= 1, special.ellipeinc(phi, m), beyond)


def _third_kind(mp: Any, n: Any, phi: Any, m: Any) -> Any:
    """mpmath takes seconds to find that a value is complex."""
    return mp.ellippi(n, phi, m) if max(n, m) * mp.sin(min(abs(phi), mp.pi / 2)) ** 2 < 1 else mp.nan


def _second_kind(f: Any, *args: Any) -> Any:
    return f.ellipe(*args) if len(args) == 1 else f.ellipeinc(*args)


RECORDS = [
    Function(
        "elliptic_k",
        1,
        "elliptic_k ellipk",
        complete=lambda m: (1 - m,),  # for SymPy to cancel
        through=lambda f, rest: f.ellipkm1(rest),
        code="special.ellipk",
        written=Spelled("K"),
        meaning=known_as("the complete elliptic integral of the first kind, with the parameter m = k²", "m"),
        **_HARD,
    ),
    Function(
        "ellipkm1",
        build=lambda rest: sp.elliptic_k(1 - rest),
        precise=lambda mp, rest: mp.pi / (2 * mp.agm(1, mp.sqrt(rest))) if rest else mp.inf,
        tame=True,
        ulps=8,
        near_zero=lambda log: np.log(np.log(4) - log / 2),
        domain=(0, float("inf")),
        trend=Trend(-1, values=(0, float("inf"))),
        code="special.ellipkm1",
        growth="slow",
    ),
    Function(
        "elliptic_e",
        (1, 2),
        through=_second_kind,
        code=lambda *args: f"special.{'ellipe' if len(args) == 1 else 'ellipeinc'}({', '.join(args)})",
        written=Spelled("E"),
        meaning=known_as("the elliptic integral of the second kind, with the parameter m = k²", "m"),
        **_HARD,
    ),
    Function(
        "ellipe",
        build=lambda m: sp.elliptic_e(m),
        precise="ellipe",
        ulps=8,
        domain=(-float("inf"), 1),
        trend=Trend(-1, values=(1, float("inf"))),
        code="special.ellipe",
        growth="slow",
    ),
    Function(
        "ellipeinc",
        2,
        build=lambda phi, m: sp.elliptic_e(phi, m),
        precise="ellipe",
        ulps=200,
        helpers=(elliptic_first, elliptic_second),
        growth="slow",
    ),
    Function(
        "elliptic_f",
        2,
        "elliptic_f ellipkinc ellipf",
        precise="ellipf",
        ulps=200,
        helpers=(elliptic_first,),
        written=Spelled("F"),
        meaning=known_as("the elliptic integral of the first kind, with the parameter m = k²", "zm"),
        **_HARD,
    ),
    Function(
        "elliptic_pi",
        (2, 3),
        "elliptic_pi ellippi",
        complete=lambda n, *rest: (n, sp.pi / 2, *rest) if len(rest) == 1 else (n, *rest),
        precise=_third_kind,
        ulps=200,
        error_scale=lambda n, phi, m: np.fmax(np.abs(elliptic_first(phi, m)), np.abs(elliptic_third(n, phi, m))),
        costly=True,
        helpers=(elliptic_third,),
        written=Spelled("Π"),
        meaning=known_as("the elliptic integral of the third kind, with the parameter m = k²", "nm"),
        **_HARD,
    ),
]

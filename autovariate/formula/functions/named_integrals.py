"""The sine, cosine, logarithmic and Fresnel integrals, and Struve's functions."""

from typing import Any

from autovariate.formula.functions.hypergeometric import ROUGH
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Face, Function, Spelled, known_as


def _one_of_two(name: str, pair: str, index: int, words: str, **faces: Any) -> Function:
    """SciPy gives two at once, and the real part of the second where that is complex."""
    real = "np.where({0} < 0, np.nan, {0})" if name in ("Ci", "Chi") else "{0}"
    low = 0 if name in ("Ci", "Chi") else -float("inf")
    return Function(
        name,
        spelled=f"{name}?",
        intractable=words.removeprefix("the ").removesuffix(" integral"),
        precise=name.lower(),
        doubles=lambda z: getattr(special, pair)(np.where(z < low, np.nan, z))[index],
        ulps=100,
        code=f"special.{pair}({real})[{index}]",
        meaning=known_as(words),
        **faces,
    )


def _struve(name: str, letter: str, precise: str, words: str) -> Function:
    slope: Face = lambda f, n, z: f.func(n - 1, z) - n / z * f  # noqa: E731
    return Function(
        name,
        2,
        f"{name} {precise}",
        own=Own(rf"\mathbf{{{letter}}}_{{%s}}\left(%s\right)", {}, slope),
        intractable="Struve",
        precise=precise,
        code=f"special.{name}",
        written=Spelled(letter, index=0),
        meaning=known_as(words, "nz"),
        **ROUGH,
    )


_WAVY: dict[str, Any] = {"turns": True, "phase": lambda f, z: z / f.pi()}
_CHIRPING: dict[str, Any] = {"turns": True, "error_scale": lambda z: np.minimum(abs(z), 1) + abs(z) * (abs(z) > 1) / 10}

RECORDS = [
    _one_of_two("Si", "sici", 0, "the sine integral", turns=True),
    _one_of_two(
        "Ci",
        "sici",
        1,
        "the cosine integral",
        vanishes=True,
        error_scale=lambda z: abs(np.log(np.minimum(z, 1))) + 1 / (1 + z),
        **_WAVY,
    ),
    _one_of_two("Shi", "shichi", 0, "the hyperbolic sine integral"),
    _one_of_two("Chi", "shichi", 1, "the hyperbolic cosine integral", vanishes=True, loose_roots=True),
    _one_of_two(
        "fresnels",
        "fresnel",
        0,
        "the Fresnel sine integral",
        written=Spelled("S"),
        turns=True,
        error_scale=lambda z: np.minimum(abs(z), 1) ** 3 + abs(z) * (abs(z) > 1) / 10,
    ),
    _one_of_two("fresnelc", "fresnel", 1, "the Fresnel cosine integral", written=Spelled("C"), **_CHIRPING),
    Function("li", spelled="li?", through=lambda f, z: f.Ei(f.log(z)), meaning=known_as("the logarithmic integral")),
    _struve("struve", "H", "struveh", "Struve’s function"),
    _struve("modstruve", "L", "struvel", "the modified Struve function"),
]

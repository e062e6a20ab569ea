"""The function names, constants and Greek letters that a formula may use."""

import unicodedata
from collections.abc import Callable

import sympy as sp

_ONE_ARGUMENT = """exp sqrt cbrt sin cos tan cot sec csc asin acos atan acot sinh cosh tanh coth sech csch asinh acosh
atanh erf erfc erfi erfinv erfcinv gamma loggamma digamma factorial floor ceiling frac sign Abs Ei airyai""".split()  # noqa: SIM905
_TWO_ARGUMENTS = """beta binomial besseli besselj besselk bessely lowergamma uppergamma expint polylog polygamma atan2
Mod Eq Ne Lt Le Gt Ge""".split()  # noqa: SIM905

# Name to (builder, fewest arguments, most arguments).
FUNCTIONS: dict[str, tuple[Callable[..., sp.Basic], int, int]] = {
    **{name: (getattr(sp, name), 1, 1) for name in _ONE_ARGUMENT},
    **{name: (getattr(sp, name), 2, 2) for name in _TWO_ARGUMENTS},
    **{name: (getattr(sp, name), 1, 2) for name in ("log", "zeta", "LambertW", "Heaviside")},
    **{name: (getattr(sp, name), 2, 50) for name in ("Min", "Max", "And", "Or")},
    "Not": (sp.Not, 1, 1),
    "Piecewise": (sp.Piecewise, 1, 1000),
    "Pow": (sp.Pow, 2, 2),
    "Rational": (lambda p, q=1: p / q, 1, 2),
    "S": (lambda value: value, 1, 1),
    "log2": (lambda x: sp.log(x, 2), 1, 1),
    "log10": (lambda x: sp.log(x, 10), 1, 1),
    "log1p": (lambda x: sp.log(1 + x), 1, 1),
    "expm1": (lambda x: sp.exp(x) - 1, 1, 1),
    "sinc": (lambda x: sp.sin(x) / x, 1, 1),
    "Phi": (lambda x: sp.erfc(-x / sp.sqrt(2)) / 2, 1, 1),
    "rf": (lambda x, k: sp.gamma(x + k) / sp.gamma(x), 2, 2),
    "where": (lambda test, yes, no: sp.Piecewise((yes, test), (no, True)), 3, 3),
}
_ALIASES = {
    "log": "ln",
    "Abs": "abs fabs absolute",
    "Min": "min minimum",
    "Max": "max maximum",
    "Mod": "mod",
    "Pow": "pow power",
    "ceiling": "ceil",
    "sign": "sgn",
    "gamma": "Gamma",
    "loggamma": "lgamma gammaln",
    "beta": "Beta",
    "binomial": "comb choose binom",
    "besseli": "iv",
    "besselk": "kv",
    "besselj": "jv",
    "LambertW": "lambertw",
    "Piecewise": "piecewise",
    "Heaviside": "heaviside",
    "Phi": "ndtr",
    "S": "Integer",
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
FUNCTIONS |= {alias: FUNCTIONS[name] for name, aliases in _ALIASES.items() for alias in aliases.split()}

CONSTANTS = {"e": sp.E, "E": sp.E, "pi": sp.pi, "EulerGamma": sp.EulerGamma, "True": sp.true, "False": sp.false}
CONSTANTS |= dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity", "∞"), sp.oo)
CONSTANTS |= dict.fromkeys(("otherwise", "true"), sp.true)


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter).split()
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


GREEK = {letter: _spelled(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
GREEK |= {"µ": "mu", "ϕ": "phi", "ϑ": "theta", "ϵ": "epsilon"}
_SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
_PLAIN = str.maketrans(GREEK | _SUBSCRIPTS)

# These read as parameters unless they are called.
ALSO_PARAMETERS = {*GREEK.values(), "S", "Beta", "rf", "iv", "kv", "jv", "power", "frac", "mod", "sec"}


def plain_name(name: str) -> str:
    """One spelling for each name: λ is lambda, and σ₁ is sigma1."""
    return name.strip().translate(_PLAIN)

"""How functions are written, and what to tell a reader who has not met them."""

from dataclasses import dataclass

import sympy as sp

from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import Variate

proportional = sp.Function("proportional")  # of two sides, written with ∝ between them


@dataclass(frozen=True)
class Spelled:
    name: str
    inverse: bool = False
    index: int | None = None  # the argument that is written as a subscript
    subscript: str = ""


_ARCS = {f"a{name}": Spelled(f"arc{name}") for name in ("sin", "cos", "tan", "cot", "sec", "csc")}
_AREAS = {f"a{name}": Spelled(name, inverse=True) for name in ("sinh", "cosh", "tanh", "coth", "sech", "csch")}
SPELLINGS = {
    **_ARCS,
    **_AREAS,
    "log": Spelled("ln"),
    "Min": Spelled("min"),
    "Max": Spelled("max"),
    "Mod": Spelled("mod"),
    "sign": Spelled("sgn"),
    "Heaviside": Spelled("H"),
    "gamma": Spelled("Γ"),
    "loggamma": Spelled("lnΓ"),
    "digamma": Spelled("ψ"),
    "polygamma": Spelled("ψ", index=0),
    "beta": Spelled("B"),
    "zeta": Spelled("ζ"),
    "lowergamma": Spelled("γ"),
    "uppergamma": Spelled("Γ"),
    "erfinv": Spelled("erf", inverse=True),
    "erfcinv": Spelled("erfc", inverse=True),
    "ndtr": Spelled("Φ"),
    "ndtri": Spelled("Φ", inverse=True),
    "gammainc": Spelled("P"),
    "gammaincinv": Spelled("P", inverse=True),
    "gammaincc": Spelled("P", subscript="c"),
    "gammainccinv": Spelled("P", inverse=True, subscript="c"),
    "betainc": Spelled("I"),
    "betaincinv": Spelled("I", inverse=True),
    "betaincc": Spelled("I", subscript="c"),
    "betainccinv": Spelled("I", inverse=True, subscript="c"),
    "LambertW": Spelled("W", index=1),
    "wrightomega": Spelled("ω"),
    "besseli": Spelled("I", index=0),
    "besselj": Spelled("J", index=0),
    "besselk": Spelled("K", index=0),
    "bessely": Spelled("Y", index=0),
    "expint": Spelled("E", index=0),
    "polylog": Spelled("Li", index=0),
    "airyai": Spelled("Ai"),
}

_a, _b, _n, _t, _y, _z = (Variate(name) for name in "abntyz")


def _call(name: str, *args: sp.Expr) -> sp.Expr:
    return sp.Function(name)(*args)


def _is(call: sp.Expr, value: sp.Expr) -> sp.Basic:
    return sp.Eq(call, value, evaluate=False)


def _area(integrand: sp.Expr, low: sp.Expr = sp.S.Zero, high: sp.Expr = _z) -> sp.Expr:
    return sp.Integral(integrand, (_t, low, high))


def _undoes(name: str, *shape: sp.Expr) -> Text:
    solved = _is(_call(name, *shape, _z), _y)
    return (_call("ndtri" if name == "ndtr" else name + "inv", *shape, _y), " is the ", _z, " at which ", solved, ".")


def _meanings() -> dict[str, Text]:
    gamma_kernel, beta_kernel = _t ** (_a - 1) * sp.exp(-_t), _t ** (_a - 1) * (1 - _t) ** (_b - 1)
    lower_gamma, lower_beta = _call("gammainc", _a, _z), _call("betainc", _a, _b, _z)
    named = {
        "gamma": (sp.gamma(_a), _area(gamma_kernel, high=sp.oo), "the gamma function"),
        "beta": (sp.beta(_a, _b), _area(beta_kernel, high=sp.S.One), "the beta function"),
        "lowergamma": (sp.lowergamma(_a, _z), _area(gamma_kernel), "the lower incomplete gamma function"),
        "uppergamma": (sp.uppergamma(_a, _z), _area(gamma_kernel, _z, sp.oo), "the upper incomplete gamma function"),
        "gammainc": (lower_gamma, _area(gamma_kernel / sp.gamma(_a)), "the regularised incomplete gamma function"),
        "gammaincc": (_call("gammaincc", _a, _z), 1 - lower_gamma, "its complement"),
        "betainc": (lower_beta, _area(beta_kernel / sp.beta(_a, _b)), "the regularised incomplete beta function"),
        "betaincc": (_call("betaincc", _a, _b, _z), 1 - lower_beta, "its complement"),
        "erf": (sp.erf(_z), _area(2 * sp.exp(-(_t**2)) / sp.sqrt(sp.pi)), "the error function"),
        "erfc": (sp.erfc(_z), 1 - sp.erf(_z), "its complement"),
    }
    meanings: dict[str, Text] = {
        name: (_is(call, value), f" is {words}.") for name, (call, value, words) in named.items()
    }
    w = Variate("w")
    return meanings | {
        "ndtr": (_call("ndtr", _z), " is the CDF of the standard normal distribution."),
        "ndtri": _undoes("ndtr"),
        "erfinv": _undoes("erf"),
        "erfcinv": _undoes("erfc"),
        "gammaincinv": _undoes("gammainc", _a),
        "gammainccinv": _undoes("gammaincc", _a),
        "betaincinv": _undoes("betainc", _a, _b),
        "betainccinv": _undoes("betaincc", _a, _b),
        "LambertW": (
            *("Lambert’s function solves ", _is(w * sp.exp(w), _z), ": ", sp.LambertW(_z), " is the root with "),
            *(w >= -1, ", and ", sp.LambertW(_z, -1), " the root with ", w <= -1, "."),
        ),
        "wrightomega": (_call("wrightomega", _z), " is Wright’s function, the root of ", _is(w + sp.log(w), _z), "."),
        "besseli": (sp.besseli(_n, _z), " is the modified Bessel function of the first kind."),
        "besselk": (sp.besselk(_n, _z), " is the modified Bessel function of the second kind."),
        "besselj": (sp.besselj(_n, _z), " is the Bessel function of the first kind."),
        "bessely": (sp.bessely(_n, _z), " is the Bessel function of the second kind."),
        "zeta": (sp.zeta(_z), " is the zeta function."),
        "polylog": (sp.polylog(_n, _z), " is the polylogarithm."),
        "expint": (sp.expint(_n, _z), " is the generalised exponential integral."),
        "Ei": (sp.Ei(_z), " is the exponential integral."),
        "Heaviside": (sp.Heaviside(_z), " is 1 for ", _z > 0, " and 0 for ", _z < 0, "."),
        "ceiling": (sp.ceiling(_z), " is ", _z, " rounded up to a whole number."),
        "floor": (sp.floor(_z), " is ", _z, " rounded down to a whole number."),
    }


_RESTS_ON = {
    "ndtri": "ndtr",
    "erfinv": "erf",
    "erfcinv": "erfc",
    "erfc": "erf",
    "gammaincinv": "gammainc",
    "gammainccinv": "gammaincc",
    "gammaincc": "gammainc",
    "gammainc": "gamma",
    "betaincinv": "betainc",
    "betainccinv": "betaincc",
    "betaincc": "betainc",
    "betainc": "beta",
}


def glossary(used: set[str]) -> list[Text]:
    """A line on each special function among the `used` ones, and on those that these lines use in turn."""
    needed = set(used)
    while more := {_RESTS_ON[name] for name in needed & _RESTS_ON.keys()} - needed:
        needed |= more
    return [meaning for name, meaning in _meanings().items() if name in needed]

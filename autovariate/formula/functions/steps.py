"""Functions with a kink or a jump, and conditions."""

from functools import reduce

import sympy as sp

from autovariate.formula.functions.record import Face, Function, Spelled


def _folded(name: str) -> Face:
    return lambda *args: reduce(lambda a, b: f"np.{name}({a}, {b})", args)


def _rounded(way: str) -> Face:
    return lambda function, f: (function(f.z), " is ", f.z, f" rounded {way} to a whole number.")


RECORDS = [
    Function("Abs", 1, "Abs abs fabs absolute", growth="slow", op="abs", positive=True, code="np.abs"),
    Function("sign", 1, "sign sgn", growth="slow", op="sign", code="np.sign", written=Spelled("sgn")),
    Function(
        "Min", (2, 50), "Min min minimum", growth="slow", op="min", code=_folded("minimum"), written=Spelled("min")
    ),
    Function(
        "Max", (2, 50), "Max max maximum", growth="slow", op="max", code=_folded("maximum"), written=Spelled("max")
    ),
    Function(
        "Heaviside",
        (1, 2),
        "Heaviside heaviside",
        through=lambda f, z, at_zero=0.5: f.piecewise(1, f.positive(z), at_zero, f.zero(z), 0, f.And()),
        code="np.heaviside",
        written=Spelled("H"),
        meaning=lambda step, f: (step(f.z), " is 1 for ", f.z > 0, " and 0 for ", f.z < 0, "."),
    ),
    Function(
        "KroneckerDelta",
        2,
        None,
        through=lambda f, a, b: f.piecewise(1, f.zero(a - b)),
        code="(1.0 * np.equal({args}))",
    ),
    Function(
        "ceiling",
        1,
        "ceiling ceil",
        growth="slow",
        through=lambda f, z: -f.floor(-z),
        code="np.ceil",
        meaning=_rounded("up"),
    ),
    Function("floor", growth="slow", op="floor", code="np.floor", meaning=_rounded("down")),
    Function(
        "Mod",
        2,
        "Mod mod?",
        variants={"numpy.fmod math.fmod": lambda a, b: sp.sign(a) * sp.Mod(abs(a), abs(b))},
        growth="slow",
        op="mod",
        code="np.mod",
        written=Spelled("mod"),
    ),
    Function("frac", 1, "frac?", through=lambda f, z: f.Mod(z, 1)),
    Function("Piecewise", (1, 1000), "Piecewise piecewise", growth="slow"),
    Function("where", 3, build=lambda test, yes, no: sp.Piecewise((yes, test), (no, True))),
    Function("And", (2, 50), op="and", code=_folded("logical_and")),
    Function("Or", (2, 50), op="or", code=_folded("logical_or")),
    Function("Not", op="not", code="np.logical_not"),
    *(Function(relation, 2, growth="slow") for relation in ("Eq", "Ne", "Lt", "Le", "Gt", "Ge")),
]

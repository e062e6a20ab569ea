"""Each function over its whole real domain: negative, whole and fractional arguments, zeros and poles."""

import math
from itertools import product

import numpy as np
import pytest
import scipy.special
import sympy as sp

from autovariate.exports.log_code import helper_source, log_code
from autovariate.formula.functions import RECORDS, polynomials
from autovariate.numeric.evaluation import doubles
from autovariate.numeric.evaluation.nodes import procedure_of, walk
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.numpy_code import compile_numpy

LAST = [sp.S(text) for text in ("-3", "-7/4", "-1", "-1/4", "0", "3/8", "1", "2", "11/2")]
LEADING = [sp.S(text) for text in ("-3", "-3/2", "0", "5/4", "2")]
SYMBOLS = sp.symbols("a b c x")
WHOLE_FIRST = {"kn", "yn", "jn"}  # SciPy rounds their order
IN_SYMPY = [
    name
    for name, record in RECORDS.items()
    if (record.precise or record.through or record.op)
    and not record.own
    and hasattr(sp, name)
    and name not in ("And", "Or", "Not", "Sum", "Integral", "hyper", "meijerg")
]
LIBRARY_MEANINGS = {
    tuple(spelling.split(".")): build
    for record in RECORDS.values()
    for spellings, build in record.variants.items()
    for spelling in spellings.split()
    if "." in spelling
}
# Where SymPy's value is a convention that is no limit, where we give none, or where mpmath takes seconds.
PASSED_OVER = {
    "log": lambda *args: len(args) == 2 and min(args) <= 0,
    "catalan": lambda n: n == -1,
    "lowergamma": lambda a, z: a <= 0 and z == 0,
    "besselk": lambda n, z: z <= 0 and (4 * n, z) != (5, -1),
    "bessely": lambda n, z: z <= 0 and (4 * n, z) != (5, -1),
    "harmonic": lambda n, m=1: n <= 0,
    "polylog": lambda s, z: abs(z) > 0.5 or s == 2 and z < 0,
    "polygamma": lambda n, z: z <= 0 and not (n.is_Integer and n >= 0),
    "elliptic_f": lambda phi, m: m > 1 and phi not in (0, LEADING[3]),
    "elliptic_e": lambda *args: args[-1] > 1,
    "elliptic_pi": lambda *args: max(args) >= 1 or min(args) < -2,
    "betainc_regularized": lambda a, b, low, high: not (a > 0 and b > 0 and 0 <= low <= 1 and 0 <= high <= 1),
    "assoc_legendre": lambda n, m, z: not (n.is_Integer and m.is_Integer and abs(m) <= n and abs(z) < 1),
}
PASSED_OVER |= {
    record.name: lambda n, *rest: not (n.is_Integer and n >= 0 and min(rest[:-1], default=0) > -1)
    for record in polynomials.RECORDS
    if record.precise
}


def real_value(call):
    """NaN where it is complex, and None at a pole or where SymPy has no opinion."""
    try:
        value = complex(call().evalf(20))
    except (TypeError, ValueError, ArithmeticError):
        return None
    return None if not np.isfinite(value) else np.nan if abs(value.imag) > 1e-15 * abs(value) else value.real


def disagreements(expr, symbols, grid, expected):
    """The library and its exports, with the leading arguments as parameters and as arrays."""
    columns = np.array(grid, float).T
    found = {"arrays": doubles.values(lower(expr), {s.name: c for s, c in zip(symbols, columns, strict=True)})}
    found["parameters"], found["logarithms"], found["log code"] = np.full((3, len(grid)), np.nan)
    for leading in dict.fromkeys(point[:-1] for point in grid):
        rows = [i for i, point in enumerate(grid) if point[:-1] == leading]
        tree, x = lower(expr, dict(zip(symbols, leading, strict=False))), columns[-1][rows]
        found["parameters"][rows] = doubles.values(tree, x)
        sign, log = doubles.logs(tree, x)
        found["logarithms"][rows] = sign * np.exp(log)
        space = {"np": np, "special": scipy.special, "x": x}
        exec(helper_source(tree).code, space)
        code = "np.log(abs(expected))" if any(map(procedure_of, walk(tree))) else log_code(tree, False)  # as a table
        size = np.exp(eval(code, space | {"expected": expected[rows]}))
        found["log code"][rows] = size * np.sign(expected[rows] + 1e-300)
    found["code"] = compile_numpy(expr, symbols)(*columns)
    return [
        (face, *map(str, grid[i]), float(values[i]), float(expected[i]))
        for face, values in found.items()
        for i in np.flatnonzero(~np.isclose(values, expected, 1e-10, 1e-14, equal_nan=True))
    ]


@pytest.mark.parametrize("name", IN_SYMPY)
def test_a_function_has_sympys_value_or_none(name):
    record = RECORDS[name]
    for count in {record.arity} if isinstance(record.arity, int) else {record.arity[0], 2}:
        symbols = SYMBOLS[-count:]
        points = product(LEADING, *[LEADING[2::2]] * (count - 2), LAST) if count > 1 else product(LAST)
        if name == "LambertW" and count == 2:
            points = product(LAST, [sp.S(-1), sp.S(0), sp.S(1)])
        points = filter(lambda point, name=name: not PASSED_OVER.get(name, lambda *_: False)(*point), points)
        known = {p: value for p in points if (value := real_value(lambda p=p: record.sympy(*p))) is not None}
        with np.errstate(all="ignore"):
            faults = disagreements(record.sympy(*symbols), symbols, list(known), np.array(list(known.values())))
        # Exports have no polygamma of other orders, and say so with NaN.
        faults = [f for f in faults if not (name == "polygamma" and "code" in f[0] and np.isnan(f[-2]))]
        assert not faults, faults


def in_library(library, name, point):
    module = {"numpy": np, "scipy": scipy.special, "math": math, "sympy": sp}[library]
    whole = name in WHOLE_FIRST or library == "math"
    args = point if library == "sympy" else [int(v) if whole and v.is_Integer else float(v) for v in point]
    try:
        return float(getattr(module, name)(*args))
    except (TypeError, ValueError):
        return np.nan


@pytest.mark.parametrize(("library", "name"), LIBRARY_MEANINGS)
def test_a_name_has_the_value_that_its_library_gives_it(library, name):
    build = LIBRARY_MEANINGS[library, name]
    symbols = SYMBOLS[-build.__code__.co_argcount :]
    leading = [n for n in LEADING if n.is_Integer and n >= 0] if name in WHOLE_FIRST else LEADING
    leading = leading[1:] if len(symbols) > 2 and name not in WHOLE_FIRST else leading
    with np.errstate(all="ignore"):
        known = {p: in_library(library, name, p) for p in product(*[leading] * (len(symbols) - 1), LAST)}
        known = {point: value for point, value in known.items() if np.isfinite(value)}
        known = {point: value for point, value in known.items() if library != "sympy" or point[-1] > 0}
        assert known
        faults = disagreements(build(*symbols), symbols, list(known), np.array(list(known.values())))
    assert not faults, faults

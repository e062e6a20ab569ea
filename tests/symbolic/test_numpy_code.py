import re

import numpy as np
import pytest
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.formula.vocabulary import FUNCTIONS
from autovariate.symbolic.numpy_code import compile_numpy, identifiers, numpy_code

x, y = sp.symbols("x y")
LOGIC = {"And", "Or", "Not", "Piecewise", "piecewise", "where"}
NO_CODE = {"DiracDelta", "dirac", "wofz", "faddeeva", "lerchphi", "marcumq", "jn", "yn"}
NO_CODE |= {"voigt_profile"}  # it has code, but SymPy has no value to compare
WHOLE = {"factorial2", "subfactorial"}


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - LOGIC - NO_CODE))
def test_every_function_of_the_language_compiles(name):
    build, fewest, _ = FUNCTIONS[name]
    expr = build(*[y] * (fewest - 1), x)
    values = {x: 1.7 if re.fullmatch("a(r|rc)?(cosh|coth|sec|csc)|zeta", name) else 0.6, y: 2}
    values |= {x: 5} if name in WHOLE else {y: sp.Rational(1, 3)} if "pi" in name[-2:] or "regul" in name else {}
    values |= {y: sp.Rational(3, 2)} if name.startswith("hyp") else {}
    values |= {x: 3} if name == "scipy.assoc_laguerre" else {}
    exact = expr.subs(values)
    expected = bool(exact) if exact in (sp.true, sp.false) else complex(exact.evalf(20)).real
    assert compile_numpy(expr, [x, y])([values[x]] * 2, float(values[y])) == pytest.approx([expected] * 2, rel=1e-12)


@pytest.mark.parametrize(
    "expr",
    [
        x - (y - 1) / (2 * x) ** 3,
        (-x) ** 3 / y / (x + 1),
        2 ** (-x) - x ** (-y),
        (x**y) ** x + x ** (y**x),
        sp.Rational(2, 3) ** x - sp.Rational(1, 3) * x,
        sp.Integer(10) ** 30 * x + sp.Rational(1, 10**25),
        sp.Mul(2, 1 - x, evaluate=False) / sp.sqrt(y),
        sp.Piecewise((x, (x < 1) & (y > 2)), (y, ~(x > 5) | sp.Eq(y, 1)), (0, True)),
        sp.uppergamma(-y / 2, x) + sp.expint(y / 2, x) + sp.LambertW(-1 / (x * y), -1),
    ],
)
def test_code_has_the_value_of_its_formula(expr):
    assert compile_numpy(expr, [x, y])(3, 5) == pytest.approx(float(expr.subs({x: 3, y: 5})), rel=1e-13)


def test_whole_numbers_neither_wrap_nor_refuse_negative_powers():
    code = numpy_code(x ** (-y) + 10**y + x**y, {x: "x", y: "y"})
    result = eval(code.text, {"np": np, "x": np.array([3]), "y": np.array([50])})
    assert result == pytest.approx([1e50 + 3.0**50])


def test_the_result_has_the_shape_of_the_inputs_and_never_warns():
    assert compile_numpy(sp.S(2), [x])(np.zeros((2, 3))).tolist() == [[2.0] * 3] * 2
    assert compile_numpy(sp.Piecewise((sp.log(x), x > 0), (0, True)), [x])([-1, 0, 1]).tolist() == [0, 0, 0]


def test_code_reads_as_it_would_be_typed():
    code = numpy_code(-sp.log(1 - x) / y, {x: "r", y: "lam"})
    assert (code.text, code.imports, code.helpers) == ("-np.log(1 - r) / lam", {"import numpy as np"}, "")


def test_names_are_safe_and_distinct():
    symbols = [sp.Symbol(name) for name in ("lambda", "lam", "np", "size", "λ", "a b", "1", "__import__('os')")]
    names = list(identifiers(symbols, reserved=["size"]).values())
    assert len(set(names)) == len(symbols)
    assert all(name.isidentifier() and name not in ("lambda", "np", "size") for name in names)


def test_an_unknown_function_is_refused():
    with pytest.raises(AutovariateError, match="mathieuc"):
        numpy_code(sp.mathieuc(1, 2, x), {x: "x"})

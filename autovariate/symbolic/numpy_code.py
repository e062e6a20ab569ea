"""SymPy expressions as vectorised NumPy source. Every symbol stands for a float or an array of floats."""

import builtins
import inspect
import keyword
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.formula.vocabulary import plain_name
from autovariate.symbolic import numpy_helpers
from autovariate.symbolic.special import Special

# How tightly the outermost operator of a piece of source binds.
_COMPARISON, _LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_Source = tuple[str, int]

_CALLS = {
    **{n: f"np.{n}" for n in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "sign")},
    **{n: f"np.{n}" for n in ("log1p", "expm1", "log2", "log10", "hypot")},
    **{f"a{n}": f"np.arc{n}" for n in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")},
    **{n: f"special.{n}" for n in ("erf", "erfc", "erfi", "erfinv", "erfcinv", "gamma", "beta", "digamma")},
    **{"Abs": "np.abs", "ceiling": "np.ceil", "Mod": "np.mod", "Not": "np.logical_not", "re": "np.real"},
    **{"loggamma": "special.gammaln", "binomial": "special.binom", "Ei": "special.expi"},
    **{"besseli": "special.iv", "besselj": "special.jv", "besselk": "special.kv", "bessely": "special.yv"},
    **{"Heaviside": "np.heaviside", "RisingFactorial": "special.poch", "zeta": "special.zeta"},
}
_FOLDS = {"Min": "np.minimum", "Max": "np.maximum"}
_REWRITES: dict[str, Callable[..., sp.Basic]] = {
    "cot": lambda x: _over(sp.tan(x, evaluate=False)),
    "sec": lambda x: _over(sp.cos(x, evaluate=False)),
    "csc": lambda x: _over(sp.sin(x, evaluate=False)),
    "coth": lambda x: _over(sp.tanh(x, evaluate=False)),
    "sech": lambda x: _over(sp.cosh(x, evaluate=False)),
    "csch": lambda x: _over(sp.sinh(x, evaluate=False)),
    "acot": lambda x: sp.atan(1 / x, evaluate=False),
    "acoth": lambda x: sp.atanh(1 / x, evaluate=False),
    "asec": lambda x: sp.acos(1 / x, evaluate=False),
    "acsc": lambda x: sp.asin(1 / x, evaluate=False),
    "factorial": lambda x: sp.gamma(x + 1, evaluate=False),
    "catalan": lambda n: sp.binomial(2 * n, n, evaluate=False) / (n + 1),  # SymPy writes beta(1/2, 3/2) with it
    "frac": lambda x: sp.Mod(x, 1, evaluate=False),
    "ITE": lambda test, yes, no: (test & yes) | (~test & no),
}
_HELPERS = {"uppergamma": ["uppergamma"], "expint": ["uppergamma", "expint"], "polylog": ["polylog"]}
_KNOWN = {*_CALLS, *_FOLDS, *_HELPERS, "LambertW", "lowergamma", "airyai", "polygamma", "sinc"}
_CONSTANTS = {sp.pi: "np.pi", sp.E: "np.e", sp.EulerGamma: "np.euler_gamma", sp.oo: "np.inf", sp.nan: "np.nan"}
_CONSTANTS |= {sp.zoo: "np.nan", sp.true: "True", sp.false: "False"}
_TAKEN = {
    "np",
    "special",
    "lambertw_step",
    "erfinv_step",
    "gammaincinv_step",
    *_HELPERS,
    *keyword.kwlist,
    *dir(builtins),
}


@dataclass(frozen=True)
class Code:
    text: str  # one expression
    imports: frozenset[str]  # the lines that it needs
    helpers: str  # the source of the functions that it calls, or ""


def identifiers(symbols: Iterable[sp.Symbol], reserved: Iterable[str] = ()) -> dict[sp.Symbol, str]:
    """A distinct Python name for each symbol, as near its own as is safe. Earlier symbols choose first."""
    taken = _TAKEN | set(reserved)
    names = {}
    for symbol in dict.fromkeys(symbols):
        name = re.sub(r"[^A-Za-z0-9_]", "_", plain_name(symbol.name))
        name = name if name[:1].isalpha() else f"v{name}"
        name = "lam" if name == "lambda" else name
        while name in taken:
            name += "_"
        taken.add(name)
        names[symbol] = name
    return names


def numpy_code(expr: sp.Basic, names: Mapping[sp.Symbol, str]) -> Code:
    """Source for `expr`. Every branch of a Piecewise is computed, so run it under `np.errstate(all="ignore")`."""
    writer = _Writer(names)
    text = writer.write(sp.S(expr) if isinstance(expr, int | float) else expr)[0]
    helpers = "\n\n".join(writer.helpers.values())
    imports = {"import numpy as np"}
    if "special." in text + helpers:
        imports.add("from scipy import special")
    return Code(text, frozenset(imports), helpers)


def compile_numpy(expr: sp.Basic, symbols: Sequence[sp.Symbol]) -> Callable[..., Any]:
    """A function of one number or array for each symbol. Its result has their common shape, and it never warns."""
    import numpy as np

    names = {symbol: f"a{i}" for i, symbol in enumerate(symbols)}
    code = numpy_code(expr, names)
    arguments = ", ".join(f"a{i}" for i in range(len(symbols)))
    scope: dict[str, Any] = {}
    # The source holds only our own names and numbers, and none of the user's text.
    exec("\n".join([*code.imports, code.helpers, f"def formula({arguments}): return {code.text}"]), scope)
    formula = scope["formula"]

    def compiled(*values: Any) -> Any:
        arrays = [np.asarray(value, dtype=float) for value in values]
        with np.errstate(all="ignore"):
            result = np.asarray(formula(*arrays))
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        kind = bool if result.dtype == bool else float
        fresh = result.shape == shape and result.dtype == kind and not any(result is array for array in arrays)
        return (result if fresh else np.broadcast_to(result, shape).astype(kind))[()]

    return compiled


def _over(expr: sp.Expr) -> sp.Expr:
    return sp.Pow(expr, -1, evaluate=False)


def _helper_source(function: Callable[..., Any], name: str) -> str:
    source = textwrap.dedent(inspect.getsource(function))
    source = source[source.index("def ") :].replace(function.__name__, name, 1)
    source = source.replace(": Any", "").replace(" -> Any", "")
    return re.sub(r"(    (import numpy as np|from scipy import special)\n+)+", "", source)


def _number(number: sp.Number) -> _Source:
    if number.is_Rational and number.q == 1 and abs(number.p) < 2**31:
        text = str(number.p)
    elif number.is_Rational and max(abs(number.p), number.q) < 1000 and 100 % number.q:
        return f"{number.p} / {number.q}", _PRODUCT
    else:
        text = repr(float(number)).replace("inf", "np.inf")
    return text, _PRODUCT if text[0] == "-" else _ATOM


class _Writer:
    def __init__(self, names: Mapping[sp.Symbol, str]) -> None:
        self.names = names
        self.helpers: dict[str, str] = {}

    def write(self, expr: sp.Basic) -> _Source:
        if expr in self.names:
            return self.names[expr], _ATOM
        if expr.is_Atom:
            return self._atom(expr)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul or (expr.is_Pow and expr.exp.is_Number and expr.exp < 0):
            return self._product(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if expr.is_Relational:
            return f"{self._at(expr.lhs, _SUM)} {expr.rel_op} {self._at(expr.rhs, _SUM)}", _COMPARISON
        if isinstance(expr, sp.And | sp.Or):
            joint = " & " if isinstance(expr, sp.And) else " | "
            return joint.join(self._at(arg, _ATOM) for arg in expr.args), _LOGIC
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr), _ATOM
        if isinstance(expr, sp.UnevaluatedExpr):
            return self.write(expr.args[0])
        return self._call(expr)

    def _at(self, expr: sp.Basic, level: int) -> str:
        text, binds = self.write(expr)
        return text if binds >= level else f"({text})"

    def _atom(self, atom: sp.Basic) -> _Source:
        if atom in _CONSTANTS:
            return _CONSTANTS[atom], _ATOM
        if atom.is_Number or atom.is_NumberSymbol:
            return _number(atom)
        raise NotApplicable(f"{atom} has no value in NumPy code.")

    def _sum(self, expr: sp.Add) -> _Source:
        # A sum inside a sum was left there to fix the order of rounding.
        terms = [self._at(term, _PRODUCT) for term in expr.args]
        terms.sort(key=lambda term: term.startswith("-"))
        return terms[0] + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in terms[1:]), _SUM

    def _product(self, expr: sp.Expr) -> _Source:
        above, below, negative = [], [], False
        for factor in sp.Mul.make_args(expr):
            if factor.is_Number and factor.is_extended_negative:
                negative, factor = not negative, -factor
            if factor.is_Rational and max(factor.p, factor.q) < 1000:
                above += [str(factor.p)] * (factor.p != 1)
                below += [str(factor.q)] * (factor.q != 1)
            elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                text, binds = self._power(factor.base, -factor.exp)
                below.append(text if binds >= _POWER else f"({text})")
            else:
                above.append(self._at(factor, _POWER))
        text = "-" * negative + (" * ".join(above) or "1")
        if below:
            text += f" / {below[0]}" if len(below) == 1 else f" / ({' * '.join(below)})"
        return text, _PRODUCT

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> _Source:
        if exponent == 1:
            return self.write(base)
        if exponent == sp.S.Half:
            return f"np.sqrt({self.write(base)[0]})", _ATOM
        text = f"{float(base)!r}" if base.is_Integer and base > 0 and math.isfinite(base) else self._at(base, _ATOM)
        if not (exponent.is_Integer or base.is_number) and not base.atoms(sp.Function) and self._may_be_ints(exponent):
            return f"np.float_power({self.write(base)[0]}, {self.write(exponent)[0]})", _ATOM
        return f"{text} ** {self._at(exponent, _ATOM)}", _POWER

    @staticmethod
    def _may_be_ints(exponent: sp.Expr) -> bool:
        """Whether whole-number inputs make a whole exponent, which NumPy refuses or wraps on a whole base."""
        return exponent.is_polynomial() is True and all(n.is_Integer for n in exponent.atoms(sp.Number))

    def _piecewise(self, expr: sp.Piecewise) -> str:
        pairs = [(self.write(value)[0], self.write(test)[0]) for value, test in expr.args]
        otherwise = pairs.pop()[0] if pairs[-1][1] == "True" else "np.nan"
        return reduce(lambda rest, pair: f"np.where({pair[1]}, {pair[0]}, {rest})", reversed(pairs), otherwise)

    def _call(self, call: sp.Basic) -> _Source:
        name = type(call).__name__
        if isinstance(call, sp.core.function.AppliedUndef):
            raise NotApplicable(f"The function {name} is not defined.")
        if name in _REWRITES:
            return self.write(_REWRITES[name](*call.args))
        if name not in _KNOWN and not isinstance(call, Special):
            raise NotApplicable(f"There is no NumPy code for {name}.")
        args = [self.write(arg)[0] for arg in call.args]
        listed = ", ".join(args)
        if name in _FOLDS:
            return reduce(lambda a, b: f"{_FOLDS[name]}({a}, {b})", args), _ATOM
        if name == "lowergamma":
            return f"(special.gamma({args[0]}) * special.gammainc({listed}))", _ATOM
        if name == "log" and len(args) == 2:
            return f"(np.log({args[0]}) / np.log({args[1]}))", _ATOM
        if name == "sinc":
            return f"np.sinc(({listed}) / np.pi)", _ATOM
        if name in ("LambertW", "airyai"):
            return (f"special.lambertw({listed}).real" if name == "LambertW" else f"special.airy({listed})[0]"), _ATOM
        if hasattr(call, "_numpy"):
            self.helpers[name] = _helper_source(call._numpy, name)
        for helper in _HELPERS.get(name, ()):
            self.helpers[helper] = _helper_source(getattr(numpy_helpers, helper), helper)
        return f"{name if name in self.helpers else _CALLS.get(name, f'special.{name}')}({listed})", _ATOM

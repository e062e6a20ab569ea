"""SymPy expressions as vectorised NumPy source. Every symbol stands for a float or an array of floats."""

import builtins
import keyword
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.formula.functions import RECORDS
from autovariate.formula.functions.complex_parts import real_form
from autovariate.formula.functions.record import Calls
from autovariate.formula.vocabulary import plain_name

# How tightly the outermost operator of a piece of source binds.
_COMPARISON, _LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_Source = tuple[str, int]

_UNEVALUATED = Calls(lambda name, *args: RECORDS[name].sympy(*args, evaluate=False))
_CONSTANTS = {sp.pi: "np.pi", sp.E: "np.e", sp.EulerGamma: "np.euler_gamma", sp.oo: "np.inf", sp.nan: "np.nan"}
_CONSTANTS |= {sp.zoo: "np.nan", sp.true: "True", sp.false: "False"}
_TAKEN = {"np", "special", *keyword.kwlist, *dir(builtins), *(h.__name__ for r in RECORDS.values() for h in r.helpers)}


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
        shapes = {array.shape for array in arrays}
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        kind = bool if result.dtype == bool else float
        fresh = result.shape == shape and result.dtype == kind and not any(result is array for array in arrays)
        return (result if fresh else np.broadcast_to(result, shape).astype(kind))[()]

    return compiled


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
        if isinstance(expr, sp.ITE):
            test, yes, no = expr.args
            return self.write((test & yes) | (~test & no))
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
            elif factor.is_Pow and factor.exp == -1 and isinstance(factor.base, sp.gamma | sp.factorial):
                argument = factor.base.args[0] + int(isinstance(factor.base, sp.factorial))
                above.append(f"special.rgamma({self.write(argument)[0]})")  # zero at the poles, where gamma is NaN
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
        if name in ("re", "im", "arg", "Abs") and (real := real_form(call)) is not None:
            return self.write(real)
        record = RECORDS.get(name) if (name, len(call.args)) != ("betainc", 4) else None
        if record and record.through and record.code == "" and not record.helpers:
            return self.write(record.through(_UNEVALUATED, *call.args))
        if not (record and (record.code or record.helpers)):
            raise NotApplicable(f"There is no NumPy code for {name}.")
        args = call.args
        if record.helpers and record.complete:
            args = sp.Tuple(*record.complete(*args))[: 2 if isinstance(call, sp.binomial) else None]
        self.helpers |= record.helper_sources()
        return record.source(*(self.write(arg)[0] for arg in args)), _ATOM

"""A Python function as formula text, found by calling it with stand-ins that record what is done to them.

The text then goes through the parser like any other, so NumPy's and SciPy's names keep their meanings.
"""

import math
import numbers
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from autovariate.formula.limits import MAX_LENGTH

_OPERATORS = {
    "add": ("add", "+"),
    "sub": ("subtract", "-"),
    "mul": ("multiply", "*"),
    "truediv": ("divide", "/"),
    "pow": ("power", "^"),
    "and": ("logical_and bitwise_and", "&"),
    "or": ("logical_or bitwise_or", "|"),
    "lt": ("less", "<"),
    "le": ("less_equal", "<="),
    "gt": ("greater", ">"),
    "ge": ("greater_equal", ">="),
    "eq": ("equal", "=="),
    "ne": ("not_equal", "!="),
}
_TEMPLATES = {name: f"({{}} {sign} {{}})" for names, sign in _OPERATORS.values() for name in names.split()} | {
    "negative": "(-{})",
    "square": "({}^2)",
    "reciprocal": "(1/{})",
    "remainder": "Mod({}, {})",
    "floor_divide": "floor({}/{})",
    "invert": "Not({})",
    "logical_not": "Not({})",
    "clip": "Min(Max({}, {}), {})",
}
_UNITS = {"1": 1.0, "pi": math.pi, "1/pi": 1 / math.pi, "E": math.e, "log(2)": math.log(2), "sqrt(2)": math.sqrt(2)}
_UNITS |= {f"({k}*pi)^({p}/2)": (k * math.pi) ** (p / 2) for k in (1, 2) for p in (1, -1)}


class _Traced:
    """Whatever would need its value, such as `if` or `math.exp`, raises."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise OverflowError
        self.text = text

    def __bool__(self) -> bool:
        raise TypeError

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise TypeError

    def __array_ufunc__(self, function: Any, method: str, *args: Any, **options: Any) -> Any:
        return self.__array_function__(function, (), args, options) if method == "__call__" else NotImplemented

    def __array_function__(self, function: Any, _: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
        library = "np" if str(getattr(function, "__module__", "")).startswith("numpy") else "scipy.special"
        return NotImplemented if options else _called(function.__name__, args, library)

    def __neg__(self) -> "_Traced":
        return _called("negative", [self])

    def __pos__(self) -> "_Traced":
        return self

    def __abs__(self) -> "_Traced":
        return _called("abs", [self])

    def __invert__(self) -> "_Traced":
        return _called("invert", [self])


def _called(name: str, args: Sequence[Any], library: str = "np") -> _Traced:
    texts = [_text_of(arg) for arg in args]
    template = _TEMPLATES.get(name, f"{library}.{name}({', '.join(['{}'] * len(args))})")
    if template.count("{}") != len(args):
        raise TypeError
    return _Traced(template.format(*texts))


for _method, _name in (
    *((method, names.split()[0]) for method, (names, _) in _OPERATORS.items()),
    ("mod", "remainder"),
    ("floordiv", "floor_divide"),
):
    setattr(_Traced, f"__{_method}__", lambda a, b, name=_name: _called(name, [a, b]))
    setattr(_Traced, f"__r{_method}__", lambda a, b, name=_name: _called(name, [b, a]))


def _text_of(value: Any) -> str:
    if isinstance(value, _Traced):
        return value.text
    if isinstance(value, numbers.Rational):
        return f"({value.numerator}/{value.denominator})"
    if not isinstance(value, numbers.Real) or math.isnan(value):
        raise TypeError
    if len(typed := repr(float(value))) > 14:  # Python has already worked out 1/3 and 2*np.pi
        for unit, size in _UNITS.items():
            ratio = Fraction(float(value) / size).limit_denominator(360)
            if abs(ratio) < 1000 and math.isclose(ratio * size, value, rel_tol=5e-16):
                return f"(({ratio})*({unit}))"
    return f"({typed.replace('inf', 'oo')})"


def traced(call: Callable[..., Any], names: Sequence[str]) -> str | None:
    """The formula that `call` works out from arguments of these names; None if it does more than arithmetic."""
    try:
        return _text_of(call(*map(_Traced, names)))
    except Exception:  # it is the user's code, on arguments that it was not written for
        return None

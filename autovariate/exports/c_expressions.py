"""NumPy expressions that we wrote, as C. A function has a C face if its NumPy face is made of what <math.h> has."""

import ast
import math

from autovariate.errors import NotApplicable

# How tightly the outermost operator of a piece of source binds.
_CHOICE, _LOGIC, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _ATOM = range(7)
_Source = tuple[str, int]

_MATH_H = """acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh erf erfc exp expm1 fabs floor fmax fmin hypot log
log10 log1p log2 pow sin sinh sqrt tan tanh tgamma""".split()  # noqa: SIM905
_RENAMED = {"abs": "fabs", "maximum": "fmax", "minimum": "fmin", "float_power": "pow", "gamma": "tgamma"}
_CONSTANTS = {"pi": math.pi, "e": math.e, "euler_gamma": 0.5772156649015329, "inf": math.inf, "nan": math.nan}
_OPERATORS: dict[type, _Source] = {
    ast.Add: ("+", _SUM),
    ast.Sub: ("-", _SUM),
    ast.Mult: ("*", _PRODUCT),
    ast.Div: ("/", _PRODUCT),
    ast.BitAnd: ("&&", _LOGIC),
    ast.BitOr: ("||", _LOGIC),
}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


def c_number(value: float) -> str:
    return repr(float(value)).replace("inf", "HUGE_VAL").replace("nan", "NAN")


def c_expression(numpy_text: str) -> str:
    """The same operations in the same order, on doubles. Raises NotApplicable if C lacks one."""
    return _write(ast.parse(numpy_text, mode="eval").body)[0]


def _at(node: ast.expr, level: int) -> str:
    text, binds = _write(node)
    return text if binds >= level else f"({text})"


def _write(node: ast.expr) -> _Source:
    match node:
        case ast.Name(id=name):
            return name, _ATOM
        case ast.Constant(value=bool(truth)):
            return str(int(truth)), _ATOM
        case ast.Constant(value=int(value) | float(value)):
            return c_number(value), _ATOM
        case ast.Attribute(attr=name) if name in _CONSTANTS:
            return c_number(_CONSTANTS[name]), _ATOM
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return f"-{_at(operand, _ATOM)}", _SIGNED
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return _call("pow", [left, right])
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            sign, binds = _OPERATORS[type(op)]  # compilers warn of && within || unless it is in brackets
            return f"{_at(left, binds + (binds == _LOGIC))} {sign} {_at(right, binds + 1)}", binds
        case ast.Compare(left=left, ops=[op], comparators=[right]):
            return f"{_at(left, _SUM)} {_COMPARISONS[type(op)]} {_at(right, _SUM)}", _COMPARISON
        case ast.Call(func=ast.Attribute(attr="where"), args=[test, yes, no]):
            return f"{_at(test, _LOGIC)} ? {_at(yes, _LOGIC)} : {_at(no, _CHOICE)}", _CHOICE
        case ast.Call(func=ast.Attribute(attr="sign"), args=[z]):
            return f"({_at(z, _SUM)} > 0.0 ? 1.0 : {_at(z, _SUM)} < 0.0 ? -1.0 : 0.0)", _ATOM
        case ast.Call(func=ast.Attribute(attr=name), args=args, keywords=[]):
            return _call(_RENAMED.get(name, name.replace("arc", "a")), args)
    raise NotApplicable(f"C has nothing for {ast.unparse(node)}.")


def _call(name: str, args: list[ast.expr]) -> _Source:
    if name not in _MATH_H:
        raise NotApplicable(f"C has no function {name}.")
    return f"{name}({', '.join(_write(arg)[0] for arg in args)})", _ATOM

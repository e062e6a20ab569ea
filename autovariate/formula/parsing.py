"""A syntax tree to a SymPy object, refusing what could be read in two ways."""

import re
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.errors import suggestion
from autovariate.formula import limits
from autovariate.formula.functions import RECORDS
from autovariate.formula.grammar import Fault, refuse, syntax_tree
from autovariate.formula.vocabulary import ALSO_PARAMETERS, CONSTANTS, FUNCTIONS, GREEK, plain_name

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, "≤": sp.Le, ">": sp.Gt, ">=": sp.Ge, "≥": sp.Ge}
_RELATIONS |= {"=": sp.Eq, "==": sp.Eq, "!=": sp.Ne, "≠": sp.Ne}
_SUPERSCRIPTS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_TOO_LARGE = (
    f"This number is too large: the limit is {limits.MAX_DIGITS:,} digits. Give a large exponent as a parameter."
)
_TESTS = (sp.And, sp.Or, sp.Not)
_MAY_WAIT = [record.sympy for record in RECORDS.values() if record.may_wait]


def parse(text: str, names: Collection[str] = (), *, definition: bool = False) -> sp.Basic:
    """Read a formula or a condition. `names` are the declared variables and parameters."""
    tree = syntax_tree(text, definition=definition)
    try:
        reader = _Reader(names)
        return reader.number_of(tree) if definition else reader.single(tree)
    except Fault as fault:
        refuse(text, fault)


def _start(node: Any) -> int:
    return (node if isinstance(node, Token) else node.meta).start_pos or 0


def _is_test(value: sp.Basic) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Symbol)


def _name_of(token: Token) -> str:
    return plain_name(token.rpartition(".")[2])


class _Reader:
    """Each `read_` method builds the grammar rule of that name."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = names

    def read(self, node: Tree) -> sp.Basic:
        try:
            value = getattr(self, f"read_{node.data}")(*node.children)
        except (TypeError, ValueError, ArithmeticError, NotImplementedError, RecursionError) as error:
            raise Fault(f"This part has no value: {str(error)[:100]}.", _start(node)) from None
        if value.has(sp.zoo, sp.nan, sp.AccumBounds):
            raise Fault("This part has no value: it divides by zero, or is undefined.", _start(node))
        if limits.digits(value) > limits.MAX_DIGITS:
            raise Fault(_TOO_LARGE, _start(node))
        return value

    def single(self, node: Tree) -> sp.Basic:
        value = self.read(node)
        if isinstance(value, sp.Tuple):
            raise Fault("A comma is not expected in these brackets. Write decimals with a point.", _start(node))
        return value

    def number_of(self, node: Tree) -> sp.Expr:
        """A condition in arithmetic is its indicator, as in (x > 0)*exp(-x)."""
        value = self.single(node)
        if not _is_test(value):
            return value
        if node.data != "group":
            raise Fault("A formula is expected here, not a comparison.", _start(node))
        return sp.Piecewise((1, value), (0, True))

    def test_of(self, node: Tree) -> Boolean:
        value = self.single(node)
        if not _is_test(value):
            raise Fault("A condition such as x < 1 is expected here.", _start(node))
        return value

    def read_either(self, *parts: Tree) -> Boolean:
        return sp.Or(*map(self.test_of, parts))

    def read_both(self, *parts: Tree) -> Boolean:
        return sp.And(*map(self.test_of, parts))

    def read_negation(self, _: Token, part: Tree) -> Boolean:
        return sp.Not(self.test_of(part))

    def read_comparison(self, *parts: Any) -> Boolean:
        sides = [self.number_of(side) for side in parts[::2]]
        return sp.And(*(_RELATIONS[sign](sides[i], sides[i + 1]) for i, sign in enumerate(parts[1::2])))

    def read_sum(self, first: Tree, *rest: Any) -> sp.Expr:
        return sp.Add(self.number_of(first), *map(self.read_signed, rest[::2], rest[1::2]))

    def read_signed(self, sign: Token, part: Tree) -> sp.Expr:
        return self.number_of(part) if sign == "+" else -self.number_of(part)

    def read_product(self, *parts: Any) -> sp.Expr:
        factors: list[sp.Expr] = []
        operator, divided = "*", False
        for before, part in zip((None, *parts), parts, strict=False):
            if isinstance(part, Token):
                operator = part.value
                continue
            if isinstance(before, Tree):
                self.check_juxtaposed(before, part, divided)
                operator = "*"
            divided = operator in "/÷%"
            if divided:
                self.check_divisor(part)
            value = self.number_of(part)
            if operator == "%":
                factors = [sp.Mod(sp.Mul(*factors), value)]
            else:
                factors.append(1 / value if divided else value)
            if sum(limits.digits(f) for f in factors if f.is_Number) > 4 * limits.MAX_DIGITS:
                raise Fault(_TOO_LARGE, _start(part))
        return sp.Mul(*factors)

    def check_divisor(self, part: Any) -> None:
        while part.data in ("power", "signed", "superscript", "factorial"):
            part = part.children[part.data == "signed"]
        if self.multiplies(part):
            raise Fault("This is ambiguous: a/b(c) may be a/(b*c) or (a/b)*c. Add * or brackets.", _start(part))

    def check_juxtaposed(self, left: Any, right: Any, divided: bool) -> None:
        spaced = left.meta.end_pos < right.meta.start_pos
        leading = right.children[0] if right.data in ("power", "superscript", "factorial") else right
        if leading.data == "number" and (right.data != "power" or left.data == "number"):
            raise Fault("An operator is missing before this number.", _start(right))
        exponential = leading.data in ("name", "call") and _name_of(leading.children[0]) in ("e", "exp")
        bracketed = left.data in ("group", "call", "factorial")
        if divided and not (spaced and (bracketed or exponential)):
            raise Fault("This is ambiguous: a/bc may be a/(b*c) or (a/b)*c. Add * or brackets.", _start(right))
        left = left.children[1] if left.data == "signed" else left
        if left.data == "power" and left.children[2].data != "group":
            constant_base = not self.number_of(left.children[0]).free_symbols
            negative = left.children[2].data == "signed"
            if (constant_base or negative) and (right.data == "name" or not spaced):
                raise Fault("This is ambiguous: a^bc may be a^(b*c) or (a^b)*c. Add * or brackets.", _start(right))
        if left.data == "root" and left.children[1].data != "group" and not spaced:
            raise Fault("This is ambiguous: put what is under the root in brackets.", _start(right))

    def multiplies(self, node: Any) -> bool:
        """Whether this is a product that looks like a call, such as x(1 - x)."""
        return node.data == "call" and _name_of(node.children[0]) not in FUNCTIONS

    def on_last_factor(self, node: Any, operation: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """In x(1 - x)^3 the power binds to the bracket alone."""
        if not self.multiplies(node):
            return operation(self.number_of(node))
        factor, bracket = self.split_product(*node.children)
        return factor * operation(bracket)

    def split_product(self, token: Token, *rest: Any) -> tuple[sp.Expr, sp.Expr]:
        name = _name_of(token)
        is_factor = name in self.names or name in CONSTANTS or name in GREEK.values() or len(name) == 1
        if not is_factor or len(rest) != 3:
            raise Fault(f"There is no function {name!r}.{suggestion(name, FUNCTIONS)}", token.start_pos)
        return self.read_name(token), self.number_of(rest[1])

    def raised(self, base: sp.Expr, exponent: sp.Expr, position: int) -> sp.Expr:
        if limits.power_is_too_large(base, exponent):
            raise Fault(_TOO_LARGE, position)
        return limits.power(base, exponent)

    def read_power(self, base: Tree, sign: Token, exponent: Any) -> sp.Expr:
        signs, last = [], exponent
        while last.data == "signed":
            signs.append(last.children[0])
            last = last.children[1]
        inner = last.children[0] if last.data in ("power", "superscript") else last
        if not self.multiplies(inner):
            return self.on_last_factor(base, lambda b: self.raised(b, self.number_of(exponent), _start(sign)))
        if signs or not self.number_of(base).free_symbols:
            raise Fault("This is ambiguous: a^b(c) may be a^(b*c) or (a^b)*c. Add * or brackets.", _start(inner))
        # x^a(1 - x)^b: the exponent is the name alone, and the bracket is the next factor.
        name, *bracket = inner.children
        power, _ = self.split_product(name, *bracket)
        factor: Tree = Tree("group", bracket, inner.meta)
        if inner is not last:
            factor = Tree(last.data, [factor, *last.children[1:]], last.meta)
        return self.on_last_factor(base, lambda b: self.raised(b, power, _start(sign))) * self.number_of(factor)

    def read_superscript(self, base: Tree, digits: Token) -> sp.Expr:
        exponent = sp.Integer(int(digits.translate(_SUPERSCRIPTS)))
        return self.on_last_factor(base, lambda value: self.raised(value, exponent, _start(digits)))

    def read_root(self, sign: Token, part: Tree) -> sp.Expr:
        if self.multiplies(part):
            raise Fault("This is ambiguous: put what is under the root in brackets.", sign.start_pos)
        return sp.sqrt(self.number_of(part))

    def read_factorial(self, part: Tree, sign: Token) -> sp.Expr:
        if part.data == "factorial":
            raise Fault("This is ambiguous: write (n!)! or spell out the double factorial.", sign.start_pos)
        return self.on_last_factor(part, lambda value: self.applied(sp.factorial, [value], _start(sign)))

    def read_absolute(self, _: Token, part: Tree, __: Token) -> sp.Expr:
        return sp.Abs(self.number_of(part))

    def read_group(self, _: Token, *rest: Any) -> sp.Basic:
        if len(rest) == 2:
            return self.single(rest[0])
        if len(rest) == 3 and _is_test(test := self.single(rest[1])):
            return sp.Tuple(self.number_of(rest[0]), test)
        return sp.Tuple()

    def read_number(self, token: Token) -> sp.Rational:
        text = token.replace("−", "-")
        exponent = re.split("[eE]", text + "e0")[1]
        if len(text) > limits.MAX_DIGITS or abs(int(exponent)) > limits.MAX_DIGITS:
            raise Fault(_TOO_LARGE, token.start_pos)
        return sp.Rational(Fraction(text))

    def read_name(self, token: Token) -> sp.Basic:
        name = _name_of(token)
        if name in self.names:
            return sp.Symbol(name)
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in FUNCTIONS and name not in ALSO_PARAMETERS:
            raise Fault(f"{name} is a function: write {name}(...), with any power after the bracket.", token.start_pos)
        return sp.Symbol(name)

    def read_call(self, token: Token, *rest: Any) -> sp.Basic:
        name, parts = _name_of(token), rest[1:-1]
        if name in ("Sum", "Integral") and len(parts) == 2:
            return getattr(sp, name)(self.number_of(parts[0]), tuple(self.listed(parts[1])))
        if name == "hyper" and len(parts) == 3:
            return sp.hyper(self.listed(parts[0]), self.listed(parts[1]), self.number_of(parts[2]))
        library = "scipy" if "special." in token else "numpy" if token.startswith(("np.", "numpy.")) else ""
        name = next((key for key in (f"{library}.{name}", name, f"scipy.{name}") if key in FUNCTIONS), name)
        if name not in FUNCTIONS:
            return sp.Mul(*self.split_product(token, *rest))
        function, fewest, most = FUNCTIONS[name]
        if not fewest <= len(parts) <= most:
            count = fewest if fewest == most else f"{fewest} to {most}"
            hint = f" For a product, write {name}*(...)." if name in ALSO_PARAMETERS else ""
            raise Fault(f"{name} takes {count} argument(s), not {len(parts)}.{hint}", token.start_pos)
        if name == "sinc" and token.startswith(("np.", "numpy.", "scipy.", "special.")):
            return function(sp.pi * self.number_of(parts[0]))  # NumPy's sinc is the normalised one
        if function is sp.Piecewise:
            return sp.Piecewise(*map(self.branch_of, parts))
        if function in _TESTS:
            return function(*map(self.test_of, parts))
        if name == "where":
            return function(self.test_of(parts[0]), *map(self.number_of, parts[1:]))
        args = [self.number_of(part) for part in parts]
        if name in ("re", "im", "abs", "Abs") and "I" not in self.names and args[0].has(sp.Symbol("I")):
            return function(args[0].xreplace({sp.Symbol("I"): sp.I}), evaluate=False)
        if function is sp.Pow:
            return self.raised(args[0], args[1], _start(token))
        return self.applied(function, args, _start(token))

    def listed(self, node: Tree) -> list[sp.Expr]:
        return [self.number_of(part) for part in node.children[1:-1]]

    def branch_of(self, node: Tree) -> sp.Tuple:
        branch = self.read(node)
        if not isinstance(branch, sp.Tuple) or len(branch) != 2:
            raise Fault("Each part of Piecewise is a pair: (formula, condition).", _start(node))
        return branch

    def applied(self, function: Any, args: list[sp.Expr], position: int) -> sp.Basic:
        if function is FUNCTIONS["expm1"][0]:
            return self.applied(sp.exp, args, position) - 1
        if not limits.call_is_too_large(function, args):
            return function(*args)
        if any(arg.free_symbols for arg in args) and function in _MAY_WAIT:
            return function(*args, evaluate=False)
        raise Fault("This argument is too large to work out exactly. Give it as a parameter.", position)

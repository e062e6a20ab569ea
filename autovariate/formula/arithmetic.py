"""Numbers, names, sums and powers, from a syntax tree to SymPy."""

import re
from fractions import Fraction
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.formula import limits
from autovariate.formula.building import TOO_LARGE, Unbuildable, applied, f, raised
from autovariate.formula.tokens import Fault, Scope, end_of, spaced
from autovariate.formula.trees import items_in, unwrapped, word_of
from autovariate.formula.vocabulary import ALSO_PARAMETERS, CONSTANTS, FUNCTIONS, library_of

_LIBRARY_CONSTANTS = CONSTANTS | {"Pi": sp.pi, "PI": sp.pi, "tau": 2 * sp.pi, "euler_gamma": sp.EulerGamma}


def is_test(value: sp.Basic) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Symbol)


def indicator(test: Boolean) -> sp.Expr:
    return sp.Piecewise((1, test), (0, True))


class Arithmetic:
    """Each `read_` method, here and in the classes that extend this one, builds the grammar rule of that name."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.variable = sp.Symbol(scope.variable)
        self._read: dict[int, tuple[Tree, sp.Basic]] = {}  # a part may be looked at twice, at every depth

    def read(self, node: Tree) -> sp.Basic:
        if id(node) not in self._read:
            self._read[id(node)] = node, self.checked(node, getattr(self, f"read_{node.data}"), *node.children)
        return self._read[id(node)][1]

    def checked(self, place: Any, build: Any, *args: Any) -> Any:
        try:
            value = build(*args)
        except Unbuildable as error:
            raise Fault(str(error), place) from None
        except (TypeError, ValueError, ArithmeticError, NotImplementedError, RecursionError) as error:
            raise Fault(f"This part has no value: {str(error).strip()[:100]}.", place) from None
        if value.has(sp.zoo, sp.nan, sp.AccumBounds):
            raise Fault("This part has no value: it divides by zero, or is undefined.", place)
        if limits.digits(value) > limits.MAX_DIGITS:
            raise Fault(TOO_LARGE, place)
        return value

    def doubt(self, read: str, other: str, place: Any) -> None:
        message = f"This is read as {read}. Write it so if that is meant, or else write {other}."
        self.scope.doubts.append(Fault(message, place))

    def number_of(self, node: Tree) -> sp.Expr:
        """A condition in arithmetic is its indicator, as in (x > 0)*exp(-x)."""
        value = self.read(node)
        if not is_test(value):
            return value
        if node.data != "group":
            raise Fault("A formula is expected here, not a comparison.", node)
        return indicator(value)

    def test_of(self, node: Tree) -> Boolean:
        value = self.read(node)
        if not is_test(value):
            raise Fault("A condition such as x < 1 is expected here.", node)
        return value

    def read_sum(self, first: Tree, *rest: Any) -> sp.Expr:
        parts: tuple[Any, ...] = (first, *rest)
        for before, sign, after in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            self.check_flattened(before, sign, after)
        return sp.Add(self.number_of(first), *map(self.read_signed, rest[::2], rest[1::2]))

    def check_flattened(self, before: Any, sign: Token, after: Tree) -> None:
        """Copied from a PDF, e to the power -x arrives as e-x."""
        last = before.children[-1] if before.data in ("product", "signed") else before
        word = word_of(last) if last.data == "name" else ""
        bare = word in ("e", f"{self.scope.variable}e") and word not in self.scope.names
        if bare and sign == "-" and not spaced(last, sign) and self.number_of(after).has(self.variable):
            term = self.scope.typed(after)
            self.doubt(f"{word} - {term}", f"{word}^(-{term})", last)

    def read_signed(self, sign: Token, part: Tree) -> sp.Expr:
        if sign not in ("+", "-"):
            raise Fault(f"{sign.value!r} is not expected here.", sign)
        return self.number_of(part) if sign == "+" else -self.number_of(part)

    def read_power(self, base: Tree, _: Token, exponent: Tree) -> sp.Expr:
        return raised(self.number_of(base), self.number_of(exponent))

    def read_superscript(self, base: Any, sign: Token, exponent: Tree) -> sp.Expr:
        if base.data == "subscript" and word_of(unwrapped(base.children[2])) == "+":
            inner = self.number_of(base.children[0])
            return sp.Piecewise((raised(inner, self.number_of(exponent)), inner > 0), (0, True))
        return self.read_power(base, sign, exponent)

    def read_subscript(self, base: Tree, sign: Token, index: Tree) -> sp.Expr:
        if word_of(unwrapped(index)) == "+":  # the positive part, which is 0 to any power where it is not positive
            inner = base.children[0] if base.data == "superscript" else base
            return sp.Piecewise((self.number_of(base), self.number_of(inner) > 0), (0, True))
        if base.data == "group" and base.children[0] == "(":
            return f.rf(self.number_of(base), self.number_of(index))  # Pochhammer's symbol
        orders = items_in(index)
        if base.data == "name" and base.children[0] == "H" and len(orders) == 2:  # a generalised harmonic number
            count, order = map(self.number_of, orders)
            return f.harmonic(count, order)
        raise Fault("A subscript is part of a name, as in x_0, or the order of a function, as in K_1(x).", sign)

    def read_root(self, sign: Token, part: Tree) -> sp.Expr:
        return raised(self.number_of(part), sp.Rational(1, 2 if sign == "√" else 3))

    def read_stack(self, command: Token, first: Tree, second: Tree) -> sp.Expr:
        a, b = self.number_of(first), self.number_of(second)
        return a / b if command == "over" else f.binomial(a, b) if command == "choose" else raised(b, 1 / a)

    def read_factorial(self, part: Tree, sign: Token) -> sp.Expr:
        if part.data == "factorial":
            raise Fault("This is ambiguous: write (n!)! or spell out the double factorial.", sign)
        return f.factorial(self.number_of(part))

    def read_absolute(self, _: Token, part: Tree, __: Token) -> sp.Expr:
        return applied(sp.Abs, self.with_imaginary_unit(self.number_of(part)))

    def with_imaginary_unit(self, value: sp.Expr) -> sp.Expr:
        """Under re, im or abs, an undeclared I is the imaginary unit, and so is LaTeX's i."""
        letters = {"I", *"i" * (self.scope.dialect == "latex")} - self.scope.names - set(self.scope.mentioned)
        return value.xreplace(
            {sp.Symbol(letter): sp.I for letter in letters if sp.Symbol(letter) in value.free_symbols}
        )

    def read_dots(self, dots: Token) -> sp.Expr:
        raise Fault("Dots belong in a list such as k = 0, 1, 2, ... For a series, write Sum(term, (k, 0, oo)).", dots)

    def read_number(self, token: Token) -> sp.Rational:
        text = token.replace("−", "-")
        digits, exponent, *_ = re.split("[eE]", text + "e0")
        if len(text) > limits.MAX_DIGITS or abs(int(exponent)) > limits.MAX_DIGITS:
            raise Fault(TOO_LARGE, token)
        value = sp.Rational(Fraction(text))
        if "." in digits:
            self.scope.decimals.add(value)
        if "e-" in text and self.scope.variable and self.scope.text.startswith(self.scope.variable, end_of(token)):
            x = self.scope.variable
            self.doubt(f"{text}*{x}", f"{digits}e^({exponent}{x})", token)
        return value

    def read_name(self, token: Token) -> sp.Basic:
        *prefix, name = re.split(r"\.|::", token)
        if prefix and not self.is_module(prefix[0]):
            raise Fault(f"A dot has no meaning here. For a product, write {prefix[0]}*{name}.", token)
        if prefix and prefix != ["self"]:
            if name in _LIBRARY_CONSTANTS:
                return _LIBRARY_CONSTANTS[name]
            if not library_of(prefix):
                raise Fault(f"There is no constant {token.value!r}. Give a parameter a plain name.", token)
        if name in self.scope.names:
            return sp.Symbol(name)
        if name in CONSTANTS or name == "PI" or (name == "Pi" and self.scope.typed(token) == "Pi"):
            return _LIBRARY_CONSTANTS[name]
        if name in FUNCTIONS and name not in ALSO_PARAMETERS:
            raise Fault(f"{name} is a function: write {name}(...), with any power after the bracket.", token)
        if not (name.isascii() and name.isidentifier()):
            raise Fault(f"{name} is not expected here.", token)
        x = self.scope.variable
        if (
            x
            and re.fullmatch(f"{x}[2-9]", name)
            and name not in self.scope.mentioned
            and not re.search(rf"\*|{x}[01]|[_₀-₉]", self.scope.text)
        ):
            self.scope.doubts.append(Fault(f"{name} is read as a name. Declare it, or write {x}^{name[-1]}.", token))
        return sp.Symbol(name)

    def is_module(self, word: str) -> bool:
        """k.exp(-x) is a product with a low dot, which must not lose its factor."""
        used_alone = re.search(rf"(?<![\w.]){re.escape(word)}(?![\w.:])", self.scope.text)
        return bool(library_of([word])) or not (
            len(word) == 1 or word in self.scope.names or word in ALSO_PARAMETERS or used_alone
        )

"""Factors that stand side by side, and how far a slash, a power or an operator such as cos reaches among them."""

from typing import Any

import sympy as sp
from lark import Token, Tree

from autovariate.errors import suggestion
from autovariate.formula import limits
from autovariate.formula.building import TOO_LARGE
from autovariate.formula.calls import Calls
from autovariate.formula.tokens import Fault, spaced
from autovariate.formula.vocabulary import CONSTANTS, FUNCTIONS, GREEK

_BIG = {"∑": sp.Sum, "∏": sp.Product, "∫": sp.Integral}
_POWERS = ("power", "superscript")


def _base(node: Any) -> Any:
    """The name, number or bracket that a factor starts with."""
    while node.data in (*_POWERS, "factorial", "signed"):
        node = node.children[node.data == "signed"]
    return node


def _unsigned(node: Any) -> Any:
    while node.data == "signed":
        node = node.children[1]
    return node


def _word(node: Any) -> str:
    return node.children[0].rpartition(".")[2] if node.data in ("name", "call", "operator") else ""


def _is_exponential(node: Any) -> bool:
    return _word(_base(node)) in ("e", "exp")


class Products(Calls):
    def read_product(self, *parts: Any) -> sp.Expr:
        factors: list[sp.Expr] = []
        size, i, divisor = 0.0, 0, None
        while i < len(parts):
            sign = "*"
            if isinstance(parts[i], Token):
                sign, i = parts[i], i + 1
                self.check_slash(parts[i - 2], sign, parts[i])
            elif i:
                self.check_juxtaposed(parts[i - 1], parts[i])
                if divisor is not None:
                    self.check_after_divisor(parts, divisor, i)
            divisor = None if sign == "*" else i
            value, end = self.divisor_at(parts, i) if sign == "/" else self.factor_at(parts, i)
            factors = (
                [sp.Mod(sp.Mul(*factors), value)] if sign == "%" else [*factors, 1 / value if sign == "/" else value]
            )
            size += limits.digits(value) if value.is_Number else 0
            if size > 4 * limits.MAX_DIGITS:
                raise Fault(TOO_LARGE, parts[i])
            i = end
        return sp.Mul(*factors)

    def factor_at(self, parts: tuple[Any, ...], i: int) -> tuple[sp.Expr, int]:
        """The factor that starts at part i, and where the next starts."""
        node, sign = parts[i], 1
        if _unsigned(node).data != "operator":
            return self.number_of(node), i + 1
        while node.data == "signed":
            sign, node = sign * (-1 if node.children[0] == "-" else 1), node.children[1]
        name, *scripts = node.children
        if i + 1 == len(parts) or isinstance(parts[i + 1], Token):
            self.read_operator(name)
        if name in _BIG:
            marks = (j + 1 for j in range(i + 2, len(parts)) if getattr(parts[j], "data", "") == "differential")
            end = next(marks, len(parts)) if name == "∫" else len(parts)
            return sign * self.checked(node, self.big, name, scripts, self.read_product(*parts[i + 1 : end])), end
        argument, end = self.argument_at(parts, i + 1, name)
        return sign * self.checked(node, self.scripted, name, scripts, [argument]), end

    def read_operator(self, name: Token, *_: Tree) -> sp.Expr:
        if name in _BIG:
            raise Fault("A formula is expected after this sign.", name)
        raise Fault(f"{name} is a function: write {name}(...), with any power after the bracket.", name)

    def argument_at(self, parts: tuple[Any, ...], start: int, name: Token) -> tuple[sp.Expr, int]:
        """The 2x of "cos 2x": its first factor, and the plain letters that follow with no space."""
        value, end = self.factor_at(parts, start)
        while end < len(parts) and isinstance(part := parts[end], Tree):
            self.check_juxtaposed(parts[end - 1], part)
            varies, apart = value.has(self.variable), spaced(parts[end - 1], part)
            plain = part.data == "name" or (
                part.data in _POWERS and _base(part).data == "name" and self.number_of(part.children[2]).is_number
            )
            if plain and not apart or plain and not varies and not name.startswith("l"):
                value, end = value * self.number_of(part), end + 1
            elif (plain and not varies) or (
                _base(part).data == "group" and not (apart and (varies or name.startswith("l")))
            ):
                self.refuse_reach(name, parts[start], parts[end - 1], part, "*")
            else:
                break
        if parts[end : end + 1] == ("/",) and parts[end + 1].data in ("number", "name"):
            glued = not spaced(parts[end - 1], parts[end]) and not self.number_of(parts[end + 1]).has(self.variable)
            if glued:
                self.refuse_reach(name, parts[start], parts[end - 1], parts[end + 1], "/")
        return value, end

    def refuse_reach(self, name: Token, first: Tree, last: Tree, part: Tree, sign: str) -> None:
        inner, outer = self.scope.typed(first, last), self.scope.typed(part)
        raise Fault(f"This is ambiguous: write {name}({inner}{sign}{outer}) or {name}({inner}){sign}{outer}.", part)

    def read_differential(self, name: Token) -> sp.Expr:
        return sp.Symbol(f"d {name}")  # a factor that no name can be, until its integral takes it out

    def big(self, sign: Token, scripts: list[Any], body: sp.Expr) -> sp.Expr:
        ends = self.scripts_of(scripts)
        if len(ends) < 2:
            raise Fault("Give both limits, below and above the sign.", sign)
        high = self.number_of(ends["ABOVE"])
        if sign != "∫":
            start = self.read(ends["BELOW"])
            if not (isinstance(start, sp.Eq) and start.lhs.is_Symbol):
                raise Fault("The lower limit names the index, as in k = 0.", ends["BELOW"])
            return _BIG[sign](body, (start.lhs, start.rhs, high))
        marks = [symbol for symbol in body.free_symbols if symbol.name.startswith("d ")]
        if len(marks) != 1 or (body / marks[0]).has(marks[0]):
            raise Fault("Write the integrand as one product that ends in dt; put a sum in brackets.", sign)
        return sp.Integral(body / marks[0], (sp.Symbol(marks[0].name[2:]), self.number_of(ends["BELOW"]), high))

    def divisor_at(self, parts: tuple[Any, ...], i: int) -> tuple[sp.Expr, int]:
        """In x²/2σ² and 1/2π the letters are under the line: nobody writes x²σ²/2 so. But 1/2x may be half of x."""
        value, end = self.factor_at(parts, i)
        first, fraction = (
            parts[i],
            self.number_of(parts[i - 2]).is_Rational if _unsigned(parts[i - 2]).data != "operator" else False,
        )
        while end < len(parts) and isinstance(part := parts[end], Tree) and _base(first).data in ("number", "name"):
            self.check_juxtaposed(parts[end - 1], part)
            apart = spaced(parts[end - 1], part) and self.scope.typed(parts[end - 1])[:1] != "\\"
            letter = _base(part).data == "name" and not _is_exponential(part) and part.data != "factorial"
            if (
                end == i + 1
                and first.data == "power"
                and first.children[2].data == "name"
                and _base(part).data == "group"
            ):
                pass  # 1/x^a(1 - x)^b
            elif not letter or (apart and (self.scope.dialect != "latex" or self.number_of(part).has(self.variable))):
                break
            if letter and fraction and "pi" not in (_word(parts[i + 1]), _word(first)):
                break
            value, end = value * self.number_of(part), end + 1
        return value, end

    def check_after_divisor(self, parts: tuple[Any, ...], start: int, i: int) -> None:
        left, right, sign = _unsigned(parts[i - 1]), parts[i], parts[start - 1]
        below, beside = self.scope.typed(parts[start], left), self.scope.typed(right)
        above = self.scope.typed(parts[start - 2])
        readings = f"{above}{sign}({below}*{beside}) or ({above}{sign}{below})*{beside}"
        apart = spaced(left, right)
        fraction = left.data == "number" and i == start + 1 and _unsigned(parts[start - 2]).data == "number"
        closed = left.data in ("group", "call", "factorial", "stack")
        like_its_divisor = left.data == right.data and (
            left.data == "factorial" or _word(left) == _word(right) in ("gamma", "Gamma")
        )
        looks_called = left.data == "name" and _base(right).data == "group"
        if like_its_divisor or not (apart and (closed or fraction or _is_exponential(right))):
            raise Fault(f"This is ambiguous: write {readings}.", left if looks_called else right)
        if (
            left.data == right.data == "group"
            and self.number_of(left).is_Add
            and self.number_of(left).has(self.variable)
        ):
            self.doubt(f"This is read as the second of {readings}. Write the one that is meant.", right)

    def check_slash(self, left: Any, sign: Token, right: Tree) -> None:
        """In e^-x/2 and x^1/2 the slash may have been meant as part of the exponent."""
        left = _unsigned(left)
        if sign != "/" or left.data != "power" or spaced(left, sign) or _unsigned(left.children[2]).data == "group":
            return
        base, _, exponent = left.children
        if (
            self.scope.dialect in ("excel", "mathematica")
            or self.scope.typed(_) != "^"
            or right.data not in ("number", "name")
        ):
            return
        decays = exponent.data == "signed" and _word(base) == "e" and self.number_of(exponent).has(self.variable)
        if (
            (decays and not self.number_of(right).has(self.variable))
            or abs(self.number_of(exponent)) == 1
            and right.data == "number"
        ):
            a, b, c = (self.scope.typed(part) for part in (base, exponent, right))
            self.doubt(f"This is read as {a}^({b})/{c}; write it so if that is meant, or else {a}^({b}/{c}).", sign)

    def check_juxtaposed(self, left: Any, right: Any) -> None:
        left, leading = _unsigned(left), _base(right)
        apart, bracket = spaced(left, right), leading.data == "group"
        if left.data == "operator":
            return
        last = left
        while last.data in ("power", "root", "signed"):
            last = last.children[-1]
        if last.data == "name" and bracket and self.scope.typed(leading)[:1] in "([{":
            self.check_factor(last.children[0], leading)
        if leading.data == "number":
            typeset = self.scope.dialect == "latex" or right.data == "superscript"
            if left.data == "number" or not (right.data == "power" or typeset):
                raise Fault("An operator is missing before this number.", right)
        a, b = self.scope.typed(left), self.scope.typed(right)
        if left.data == "power" and left.children[2].data != "group":
            base, _, exponent = left.children
            doubtful = exponent.data == "signed" or not self.number_of(base).free_symbols
            if doubtful and (
                right.data == "name"
                or not apart
                or (bracket and last.data == "name" and self.scope.dialect != "latex" and not apart)
            ):
                base, exponent = self.scope.typed(base), self.scope.typed(exponent)
                raise Fault(f"This is ambiguous: write {base}^({exponent}*{b}) or {base}^({exponent})*{b}.", right)
        if left.data == "root" and left.children[1].data != "group" and not apart:
            raise Fault(f"This is ambiguous: write {a[0]}({a[1:]}*{b}) or {a[0]}({a[1:]})*{b}.", right)

    def check_factor(self, name: Token, bracket: Any) -> None:
        """x(1 - x) is a product, and expp(x) is a slip."""
        word = name.rpartition(".")[2]
        known = word in self.scope.names or word in CONSTANTS or word in self.scope.mentioned
        is_letter = len(head := word.partition("_")[0]) == 1 or head in GREEK.values()
        several = [mark for mark in bracket.children if mark == ","] and not self.has_clauses(bracket)
        if several or not (known or is_letter or spaced(name, bracket) and self.scope.dialect == "latex"):
            raise Fault(f"There is no function {word!r}.{suggestion(word, FUNCTIONS)}", name)
        inner = bracket.children[1]
        if word in ("f", "g", "F", "G") and word not in self.scope.names and getattr(inner, "data", "") == "name":
            raise Fault(
                f"There is no function {word!r}: write it out. For a product, write {word}*{inner.children[0]}.",
                name,
            )

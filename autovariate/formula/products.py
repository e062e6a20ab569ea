"""Factors that stand side by side, and how far a slash or an operator such as cos reaches among them."""

from typing import Any

import sympy as sp
from lark import Token, Tree

from autovariate.formula import limits
from autovariate.formula.ambiguities import Ambiguities, ambiguous, is_exponential
from autovariate.formula.building import TOO_LARGE, f, unevaluated
from autovariate.formula.tokens import Fault, spaced
from autovariate.formula.trees import POWERS, base_of, scripts_of, unsigned, word_of

Parts = tuple[Any, ...]  # factors, with the signs that were written between them
_BIG = {"∑": sp.Sum, "∏": sp.Product, "∫": sp.Integral}


class Products(Ambiguities):
    """The whole reader. Each `_at` method returns a value, and the place of the first part that it did not use."""

    depth = 0  # of operators within operators

    def read_product(self, *parts: Any) -> sp.Expr:
        factors: list[sp.Expr] = []
        size, i, divisor = 0.0, 0, None
        while i < len(parts):
            sign = "*"
            if isinstance(parts[i], Token):
                sign, i = parts[i], i + 1
                self.check_slash(*parts[i - 2 : i + 1])
            elif i:
                self.check_juxtaposed(parts[i - 1], parts[i])
                if divisor is not None:
                    self.check_after_divisor(parts, divisor, i)
            divisor = None if sign == "*" else i
            value, end = self.divisor_at(parts, i) if sign == "/" else self.factor_at(parts, i)
            if sign == "%":
                factors = [f.Mod(sp.Mul(*factors), value)]
            else:
                factors.append(1 / value if sign == "/" else value)
            size += limits.digits(value) if value.is_Number else 0
            if size > 4 * limits.MAX_DIGITS:
                raise Fault(TOO_LARGE, parts[i])
            i = end
        return sp.Mul(*factors)

    def factor_at(self, parts: Parts, i: int) -> tuple[sp.Expr, int]:
        node, sign = parts[i], 1
        if unsigned(node).data != "operator":
            return self.number_of(node), i + 1
        while node.data == "signed":
            sign, node = -sign if node.children[0] == "-" else sign, node.children[1]
        name, *scripts = node.children
        if i + 1 == len(parts) or isinstance(parts[i + 1], Token):
            self.read_operator(name)
        self.depth += 1
        if self.depth > limits.MAX_BRACKETS:
            raise Fault(f"Operators may nest {limits.MAX_BRACKETS} deep at most.", name)
        if name in _BIG:
            marks = (j + 1 for j in range(i + 2, len(parts)) if getattr(parts[j], "data", "") == "differential")
            end = next(marks, len(parts)) if name == "∫" else len(parts)
            value = self.checked(node, self.big, name, scripts_of(scripts), self.read_product(*parts[i + 1 : end]))
        else:
            argument, end = self.argument_at(parts, i + 1, name)
            value = self.checked(node, self.scripted, name, scripts_of(scripts), [argument], {})
        self.depth -= 1
        return sign * value, end

    def read_operator(self, name: Token, *_: Tree) -> sp.Expr:
        if name in _BIG:
            raise Fault("A formula is expected after this sign.", name)
        raise Fault(f"{name} is a function: write {name}(...), with any power after the bracket.", name)

    def argument_at(self, parts: Parts, start: int, name: Token) -> tuple[sp.Expr, int]:
        """The 2x of "cos 2x": its first factor and the letters after it, up to a space that follows the variable.

        A logarithm of a constant is a common factor, so "ln 2 x" is not taken for ln(2x) as "cos 2 x" is for cos(2x).
        """

        def refuse(sign: str, part: Any) -> Fault:
            inner, outer = self.scope.typed(parts[start], parts[end - 1]), self.scope.typed(part)
            return ambiguous(f"{name}({inner}{sign}{outer})", f"{name}({inner}){sign}{outer}", part)

        value, end = self.factor_at(parts, start)
        is_log = name.startswith(("log", "ln"))
        while end < len(parts) and isinstance(part := parts[end], Tree):
            self.check_juxtaposed(parts[end - 1], part)
            apart, complete = spaced(parts[end - 1], part), value.has(self.variable)
            if self.is_letter(part) and not (apart and complete):
                if apart and is_log:
                    raise refuse("*", part)
                value, end = value * self.number_of(part), end + 1
            elif base_of(part).data == "group" and not (apart and (complete or is_log)):
                raise refuse("*", part)
            else:
                break
        slash = parts[end : end + 1] == ("/",) and not spaced(parts[end - 1], parts[end])
        if slash and word_of(parts[end + 1]) != self.scope.variable and parts[end + 1].data in ("number", "name"):
            raise refuse("/", parts[end + 1])
        return value, end

    def is_letter(self, part: Any) -> bool:
        """A name, perhaps to a constant power."""
        if part.data in POWERS:
            return part.children[0].data == "name" and self.number_of(part.children[2]).is_number
        return part.data == "name"

    def divisor_at(self, parts: Parts, i: int) -> tuple[sp.Expr, int]:
        """In x²/2σ² and 1/2π the letters are under the line: nobody writes x²σ²/2 so. But 1/2x may be half of x."""
        first, above = parts[i], unsigned(parts[i - 2])
        value, end = self.factor_at(parts, i)
        after = parts[end] if end < len(parts) and isinstance(parts[end], Tree) else None
        if after is None or base_of(first).data not in ("number", "name"):
            return value, end
        if first.data == "power" and first.children[2].data == "name" and base_of(after).data == "group":
            self.check_juxtaposed(first, after)
            return value * self.number_of(after), end + 1  # 1/x^a(1 - x)^b
        is_fraction = above.data != "operator" and self.number_of(above).is_Rational
        if is_fraction and "pi" not in (word_of(first), word_of(after)):
            return value, end
        while end < len(parts) and isinstance(part := parts[end], Tree) and self.is_under_line(parts[end - 1], part):
            self.check_juxtaposed(parts[end - 1], part)
            value, end = value * self.number_of(part), end + 1
        return value, end

    def is_under_line(self, before: Any, part: Any) -> bool:
        if not self.is_letter(part) or is_exponential(part):
            return False
        if not spaced(before, part):
            return True
        needs_the_space = self.scope.typed(before).startswith("\\") and before.data == "name"
        plain_space = self.scope.typed(before, part).count("\\,") == 0
        is_constant = not self.number_of(part).has(self.variable)
        return self.scope.dialect == "latex" and plain_space and (needs_the_space or is_constant)

    def read_differential(self, name: Token) -> sp.Expr:
        return sp.Symbol(f"d {name}")  # a factor that no name can be, until its integral takes it out

    def big(self, sign: Token, ends: dict[str, Any], body: sp.Expr) -> sp.Expr:
        if len(ends) < 2:
            raise Fault("Give both limits, below and above the sign.", sign)
        high = self.number_of(ends["ABOVE"])
        if sign != "∫":
            start = self.read(ends["BELOW"])
            if not (isinstance(start, sp.Eq) and start.lhs.is_Symbol):
                raise Fault("The lower limit names the index, as in k = 0.", ends["BELOW"])
            return unevaluated(_BIG[sign], body, (start.lhs, start.rhs, high))
        marks = [symbol for symbol in body.free_symbols if symbol.name.startswith("d ")]
        if len(marks) != 1 or (body / marks[0]).has(marks[0]):
            raise Fault("Write the integrand as one product that ends in dt; put a sum in brackets.", sign)
        over = sp.Symbol(marks[0].name[2:])
        return unevaluated(sp.Integral, body / marks[0], (over, self.number_of(ends["BELOW"]), high))

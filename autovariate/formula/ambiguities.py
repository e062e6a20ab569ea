"""Factors side by side that could be read in two ways. Each is refused, or read as a program would with a warning."""

from typing import Any

from lark import Token

from autovariate.errors import suggestion
from autovariate.formula.calls import Calls
from autovariate.formula.tokens import Fault, spaced
from autovariate.formula.trees import base_of, has_clauses, items_in, marks_in, unsigned, word_of
from autovariate.formula.vocabulary import CONSTANTS, FUNCTIONS, GREEK


def is_exponential(node: Any) -> bool:
    return word_of(base_of(node)) in ("e", "exp")


def ambiguous(one: str, other: str, place: Any) -> Fault:
    return Fault(f"This is ambiguous: write {one} or {other}.", place)


class Ambiguities(Calls):
    def check_juxtaposed(self, left: Any, right: Any) -> None:
        left, leading, apart = unsigned(left), base_of(right), spaced(left, right)
        if left.data == "operator":
            return
        last = left
        while last.data in ("power", "root", "signed"):
            last = last.children[-1]
        looks_called = last.data == "name" and leading.data == "group" and self.scope.typed(leading)[0] in "([{"
        if looks_called:
            self.check_is_factor(last.children[0], leading)
        if leading.data == "number":
            typeset = self.scope.dialect == "latex" or right.data in ("power", "superscript")
            if left.data == "number" or not typeset:
                raise Fault("An operator is missing before this number.", right)
        beside = self.scope.typed(right)
        if left.data == "power" and left.children[2].data != "group":
            base, _, exponent = left.children
            doubtful = exponent.data == "signed" or not self.number_of(base).free_symbols
            if doubtful and not (apart and (right.data != "name" or self.scope.dialect == "mathematica")):
                base, exponent = self.scope.typed(base), self.scope.typed(exponent)
                raise ambiguous(f"{base}^({exponent}*{beside})", f"{base}^({exponent})*{beside}", right)
        if left.data == "root" and left.children[1].data != "group" and not apart:
            sign, under = left.children[0], self.scope.typed(left.children[1])
            raise ambiguous(f"{sign}({under}*{beside})", f"{sign}({under})*{beside}", right)

    def check_is_factor(self, name: Token, bracket: Any) -> None:
        """x(1 - x) is a product; expp(x) is a slip, and g(x) a function that was never given."""
        word, scope = name.value.rpartition(".")[2], self.scope
        known = word in scope.names or word in CONSTANTS or word in scope.mentioned
        is_letter = len(head := word.partition("_")[0]) == 1 or head in GREEK.values()
        has_arguments = "," in marks_in(bracket) and not has_clauses(bracket)
        if has_arguments or not (known or is_letter):
            raise Fault(f"There is no function {word!r}.{suggestion(word, FUNCTIONS)}", name)
        inner = "".join(map(word_of, items_in(bracket)))
        if known or not inner or spaced(name, bracket):
            return
        if head in ("f", "g", "F", "G"):
            raise Fault(f"There is no function {word!r}: write it out. For a product, write {word}*{inner}.", name)
        if inner == scope.variable:
            self.doubt(f"{word}*{inner}", f"the function {word} out", name)

    def check_after_divisor(self, parts: tuple[Any, ...], start: int, i: int) -> None:
        """Part i stands beside a divisor that starts at `start`. Only a space and a clear end keep it from joining."""
        above, sign, left, right = parts[start - 2], parts[start - 1], unsigned(parts[i - 1]), parts[i]
        top, below, beside = self.scope.typed(above), self.scope.typed(parts[start], left), self.scope.typed(right)
        readings = f"{top}{sign}({below}*{beside})", f"({top}{sign}{below})*{beside}"
        fraction = left.data == "number" and i == start + 1 and unsigned(above).data == "number"
        clear_end = fraction or left.data in ("group", "call", "factorial", "stack") or is_exponential(right)
        alike = left.data == right.data
        both_factorials = alike and (left.data == "factorial" or {word_of(left), word_of(right)} <= {"gamma", "Gamma"})
        if self.scope.dialect == "mathematica" and spaced(left, right):  # there a space is a times sign
            return
        if both_factorials or not (clear_end and spaced(left, right)):
            raise ambiguous(*readings, left if left.data == "name" and base_of(right).data == "group" else right)
        divisor = self.number_of(left)
        if alike and left.data == "group" and divisor.is_Add and divisor.has(self.variable):
            self.doubt(readings[1], readings[0], right)

    def check_slash(self, left: Any, sign: Token, right: Any) -> None:
        """In e^-x/2 and x^1/2 the slash may have been meant as part of the exponent."""
        left = unsigned(left)
        if sign != "/" or left.data != "power" or right.data not in ("number", "name") or spaced(left, sign):
            return
        base, caret, exponent = left.children
        from_a_program = self.scope.dialect in ("excel", "mathematica") or self.scope.typed(caret) != "^"
        if from_a_program or unsigned(exponent).data == "group":
            return
        power, divisor = self.number_of(exponent), self.number_of(right)
        decays = exponent.data == "signed" and word_of(base) == "e" and power.has(self.variable)
        if (decays and not divisor.has(self.variable)) or (power in (1, -1) and divisor.is_Number):
            a, b, c = map(self.scope.typed, (base, exponent, right))
            self.doubt(f"{a}^({b})/{c}", f"{a}^({b}/{c})", sign)

"""SymPy objects as boxes: the one notion of how a person writes a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from autovariate.formula.functions.record import Spelled
from autovariate.writeups.notation.arranging import REAL_THIRD, Arranger
from autovariate.writeups.notation.boxes import Box, Cases, Fenced, Glyphs, Large, Root, Row, Scripts, Stack, Times
from autovariate.writeups.notation.chains import INEQUALITIES, chained
from autovariate.writeups.notation.functions import SPELLINGS, proportional
from autovariate.writeups.notation.layout import COMMA, EQUALS, MINUS, ONE, added, joined, length, row
from autovariate.writeups.notation.names import Names
from autovariate.writeups.notation.numerals import Typed, is_rounded, numeral, stays_a_fraction
from autovariate.writeups.notation.terms import common_factor, has_minus, negated, product_of, split_number

_SIGNS = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_FENCES = {sp.Abs: "||", sp.floor: "⌊⌋", sp.ceiling: "⌈⌉"}
_CONSTANTS: dict[sp.Basic, Box] = {
    sp.pi: Glyphs("name", "π"),
    sp.E: Glyphs("name", "e"),
    sp.I: Glyphs("name", "i"),
    sp.EulerGamma: Scripts(Glyphs("name", "γ"), Glyphs("function", "E")),
    sp.true: Glyphs("words", "always"),
    sp.false: Glyphs("words", "never"),
}
_LONGEST_EXPONENT = 13  # characters; beyond it e^(...) is too small to read, and exp(...) takes over
_SLASH = Glyphs("mark", "/")


@dataclass(frozen=True)
class Notation:
    names: Names = field(default_factory=Names)
    arranger: Arranger = field(default_factory=Arranger)
    titles: tuple[str, ...] = ()  # users' names for distributions, in which no letter is a symbol
    flat: bool = False  # fractions take a slash, as in plain text, exponents and running prose
    decimals: Typed = None
    filled: Mapping[sp.Symbol, Box] = field(default_factory=dict)  # numbers that stand where these letters would

    @cached_property
    def inline(self) -> "Notation":
        return replace(self, flat=True)

    def box(self, expr: sp.Basic) -> Box:
        if expr is sp.E and self.names.is_users("e"):
            return self._exponential(sp.S.One)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]
        if isinstance(expr, sp.Symbol):
            return self.filled.get(expr) or self.names.of_symbol(expr)
        if isinstance(expr, Boolean):
            return self._condition(expr)
        if expr.is_Number:
            return self._product(expr) if expr.is_Rational and stays_a_fraction(expr, self.decimals) else numeral(expr)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul or expr.is_Pow:
            return self._product(expr)
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Limit | sp.Derivative):
            return self._calculus(expr)
        return self._other(expr)

    def _operand(self, expr: sp.Basic) -> Box:
        """Cases take brackets, or what stands beside them would seem to belong to one line."""
        return Fenced(self.box(expr)) if isinstance(expr, sp.Piecewise) else self.box(expr)

    def _sum(self, expr: sp.Expr) -> Box:
        size, rest = common_factor(expr)
        if size != 1:
            return self._product(product_of([size, rest]))
        if has_minus(expr):  # -a - 1 is written -(a + 1)
            return self._product(product_of([sp.S.NegativeOne, negated(expr)]))
        return added(map(self._operand, self.arranger.ordered_terms(expr)))

    def _product(self, expr: sp.Expr) -> Box:
        quotient = self.arranger.quotient(expr)
        size, sign = abs(quotient.number), [MINUS] * bool(quotient.number.is_extended_negative)
        above, below = quotient.above, quotient.below
        if size.is_Rational and stays_a_fraction(size, self.decimals, coefficient=bool(above or below)):
            size, below = sp.Integer(size.p), [sp.Integer(size.q), *below]
        above = above if size == 1 and above else [size, *above]
        if not below:
            return row(*sign, self._factors(above))
        # An integral or a tall bracket stands beside a fraction of constants, not on top of it.
        low = not self.flat and not any(map(self._is_tall, below))
        beside = [f for f in above if isinstance(f, sp.Integral | sp.Sum) or (low and self._is_tall(f))]
        if not beside or any(map(self.arranger.varies, below)):
            return row(*sign, self._fraction(above, below))
        fraction = self._fraction([factor for factor in above if factor not in beside] or [sp.S.One], below)
        if not self.flat and all(factor.is_number and factor.is_Pow for factor in beside):  # such as √(2/π)
            return row(*sign, self._factors(beside), Times(spaced=True), fraction)
        return row(*sign, Fenced(fraction) if self.flat else fraction, Times(spaced=True), self._factors(beside))

    def _fraction(self, above: list[sp.Expr], below: list[sp.Expr]) -> Box:
        if not self.flat:
            return Stack(self._level(above), self._level(below))
        divisor = self._factors(below)
        return row(self._factors(above), _SLASH, Fenced(divisor) if len(below) > 1 else divisor)

    def _is_tall(self, factor: sp.Expr) -> bool:
        if isinstance(factor, sp.exp):
            return not self._fits_as_exponent(factor.args[0])
        inner = factor.base if factor.is_Pow else factor
        return not factor.is_Number and any(p.exp.is_negative for p in inner.atoms(sp.Pow)) and not inner.has(sp.exp)

    def _level(self, factors: list[sp.Expr]) -> Box:
        """A numerator or denominator, whose bar makes brackets needless."""
        return self.box(factors[0]) if len(factors) == 1 and factors[0].is_Add else self._factors(factors)

    def _factors(self, factors: list[sp.Expr]) -> Box:
        items: list[Box] = []
        for factor in factors:
            box = self._power(*factor.args) if factor.is_Pow else self._operand(factor)
            if factor.is_Add or factor.is_Mul or (isinstance(factor, sp.Integral | sp.Sum) and factor != factors[-1]):
                box = Fenced(box)
            items += [_between(items[-1], box), box] if items else [box]
        return row(*items)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Box:
        if exponent == sp.S.Half and base.is_Add and has_minus(base):  # √(−(a + b)) would look imaginary
            return Root(added(map(self._operand, sorted(self.arranger.ordered_terms(base), key=self.arranger.varies))))
        if exponent == sp.S.Half:
            return Root(self.box(base))
        if exponent == REAL_THIRD:
            return Root(self.box(base), cube=True)
        is_root = exponent.is_Rational and abs(exponent.p) == 1 and abs(exponent) not in (self.decimals or ())
        raised = (replace(self.inline, decimals=frozenset()) if is_root else self.inline).box(exponent)
        box = self.box(base)
        if base.is_Function and type(base).__name__ not in ("exp", "log") and exponent.is_Integer and exponent > 0:
            match box:
                case Row((Glyphs("function", name) as head, Fenced() as arguments)) if name.islower():  # sin²(x)
                    return row(Scripts(head, above=raised), arguments)
        if isinstance(box, Scripts) and box.above is None:
            return Scripts(box.base, box.below, raised)
        return Scripts(box if isinstance(base, AppliedUndef) else _enclosed(box), above=raised)

    def _fits_as_exponent(self, exponent: sp.Expr) -> bool:
        if self.names.is_users("e") or exponent.has(sp.exp, sp.Integral, sp.Piecewise):
            return False
        return length(self.inline.box(exponent)) <= _LONGEST_EXPONENT

    def _exponential(self, exponent: sp.Expr) -> Box:
        number, factors = split_number(exponent)
        if len(factors) > 1 and number.is_positive:
            for i, factor in enumerate(factors):
                if self.arranger.subtracts_variable(factor):  # (μ - x)/b is written -(x - μ)/b
                    exponent = product_of([-number, *factors[:i], negated(factor), *factors[i + 1 :]])
                    break
        if self._fits_as_exponent(exponent):
            return Scripts(_CONSTANTS[sp.E], above=self.inline.box(exponent))
        return row(Glyphs("function", "exp"), Fenced(self.box(exponent)))

    def _other(self, expr: sp.Basic) -> Box:
        args = list(expr.args)
        if isinstance(expr, proportional):
            return joined(map(self.box, args), Glyphs("relation", "∝"))
        if isinstance(expr, sp.exp):
            return self._exponential(args[0])
        if isinstance(expr, sp.Abs) and self.arranger.subtracts_variable(args[0]):
            args = [negated(args[0])]
        if type(expr) in _FENCES:
            return Fenced(self.box(args[0]), *_FENCES[type(expr)])
        if isinstance(expr, sp.factorial):
            return row(_enclosed(self.box(args[0])), Glyphs("mark", "!"))
        if isinstance(expr, sp.binomial):
            if self.flat:
                return row(Glyphs("function", "C"), Fenced(self._listed(args)))
            return Fenced(Stack(self.box(args[0]), self.box(args[1]), bar=False))
        if isinstance(expr, sp.Piecewise):
            tests = self._case_tests([test for _, test in args])
            return Cases(tuple(zip((self.box(value) for value, _ in args), tests, strict=True)))
        if isinstance(expr, sp.UnevaluatedExpr):
            inner = self.box(args[0])
            return inner if isinstance(inner, Stack) else _enclosed(inner)
        if isinstance(expr, sp.Indexed):
            return Scripts(self.box(expr.base.label), joined(map(self.inline.box, expr.indices), COMMA))
        if isinstance(expr, sp.Interval):
            return Fenced(self._listed(args[:2]), "(" if expr.left_open else "[", ")" if expr.right_open else "]")
        if isinstance(expr, sp.FiniteSet):
            return Fenced(self._listed(args), "{", "}")
        if isinstance(expr, sp.Tuple):
            return self._listed(args)
        return self._call(expr) if args else Glyphs("words", str(expr))

    def _case_tests(self, tests: list[Boolean]) -> list[Box]:
        """SymPy's cases rely on their order. Rising upper limits are shown as the ranges that they leave."""
        limits = [test for test in tests if test is not sp.true]
        subjects = {test.lts if isinstance(test, INEQUALITIES) else None for test in limits}
        if len(subjects) == 1 and isinstance(subject := subjects.pop(), sp.Symbol) and self.arranger.varies(subject):
            ends = [self.arranger.value(test.gts) for test in limits]
            if all(end <= following for end, following in pairwise(ends)):
                passed = [(sp.Lt if "=" in t.rel_op else sp.Le)(t.gts, subject, evaluate=False) for t in limits]
                ranges = [[tests[0]], *([*pair] for pair in zip(passed, tests[1:], strict=False))]
                return [joined(self.conditions([t for t in both if t is not sp.true]), COMMA) for both in ranges]
        return [Glyphs("words", "otherwise") if test is sp.true else self.box(test) for test in tests]

    def _listed(self, args: list[sp.Basic]) -> Box:
        return joined(map(self.box, args), COMMA)

    def _call(self, expr: sp.Basic) -> Box:
        name, args = type(expr).__name__, list(expr.args)
        if isinstance(expr, AppliedUndef) and name not in SPELLINGS and not name.startswith("erf"):
            return row(self.names.of_ours(name), Fenced(self._listed(args)))
        if isinstance(expr, sp.hyper | sp.meijerg):
            return self._hypergeometric(expr)
        if isinstance(expr, sp.Heaviside):
            args = args[:1]
        elif isinstance(expr, sp.Min | sp.Max):
            args.sort(key=lambda arg: (not self.arranger.varies(arg), length(self.box(arg))))
        spelled = SPELLINGS.get(name, Spelled(name))
        below: Box | None = Glyphs("function", spelled.subscript) if spelled.subscript else None
        if spelled.index is not None and spelled.index < len(args):
            below = self.inline.box(args.pop(spelled.index))
        head: Box = Glyphs("function", spelled.name)
        if below or spelled.inverse:
            head = Scripts(head, below, row(MINUS, ONE) if spelled.inverse else None)
        return row(head, Fenced(self._listed(args)))

    def _hypergeometric(self, expr: sp.hyper | sp.meijerg) -> Box:
        """₂F₁(a, b; c; z), with a dash for a group that is empty."""
        *groups, z = expr.args
        head: Box = Glyphs("function", "G")
        if isinstance(expr, sp.hyper):
            p, q = (Glyphs("number", str(len(group))) for group in groups)
            head = row(Scripts(Glyphs("function", ""), p), Scripts(Glyphs("function", "F"), q))
        else:
            groups = [group for pair in groups for group in pair]
        lists = [self._listed(list(group)) if group else MINUS for group in groups]
        return row(head, Fenced(joined([*lists, self.box(z)], Glyphs("mark", ";"))))

    def _calculus(self, expr: sp.Expr) -> Box:
        body = self.box(expr.args[0])
        is_sum = expr.args[0].is_Add and common_factor(expr.args[0])[0] == 1
        body = Fenced(body) if is_sum or has_minus(expr.args[0]) else body
        d, gap = Glyphs("name", "d"), Times(spaced=True)
        if isinstance(expr, sp.Limit):
            approach = row(self.box(expr.args[1]), Glyphs("relation", "→"), self.inline.box(expr.args[2]))
            return row(Large("lim", approach), body)
        if isinstance(expr, sp.Derivative):
            if expr.expr.is_Symbol and len(expr.variables) == 1:  # du/dx
                top, bottom = row(d, body), row(d, self.box(expr.variables[0]))
                return row(top, _SLASH, bottom) if self.flat else Stack(top, bottom)
            body = Fenced(self.box(expr.expr)) if expr.expr.is_Mul else body
            for variable in expr.variables:
                step = row(d, self.box(variable))
                body = row(row(d, _SLASH, step) if self.flat else Stack(d, step), gap, body)
            return body
        for variable, *ends in expr.limits:
            low, high = [None] * (2 - len(ends)) + [self.inline.box(end) for end in ends]
            if isinstance(expr, sp.Integral):
                body = row(Large("∫", low, high), body, gap, d, self.box(variable))
            else:
                start = row(self.box(variable), EQUALS, low or ONE)
                body = row(Large("∑" if isinstance(expr, sp.Sum) else "∏", start, high), body)
        return body

    def _condition(self, test: Boolean) -> Box:
        if isinstance(test, sp.And):
            return joined(self.conditions(list(test.args)), Glyphs("words", " and "))
        if isinstance(test, sp.Or):
            return joined(map(self.box, test.args), Glyphs("words", " or "))
        if isinstance(test, sp.Not):
            return row(Glyphs("words", "not "), Fenced(self.box(test.args[0])))
        if isinstance(test, sp.Contains):
            return joined(map(self.box, test.args), Glyphs("relation", "∈"))
        if not test.is_Relational:
            return self._call(test)
        if isinstance(test, sp.Eq) and isinstance(test.rhs, sp.floor) and test.rhs.args[0] == test.lhs:
            return row(self.box(test.lhs), Glyphs("words", " is a whole number"))
        if isinstance(test, sp.Eq | sp.Ge | sp.Le) and test.rhs == 0 and test.lhs.is_Add:
            terms = map(self._operand, self.arranger.by_falling_powers(test.lhs))
            return row(added(terms), Glyphs("relation", _SIGNS[test.rel_op]), self.box(test.rhs))
        if not isinstance(test, sp.Eq) and self._subject_rank(test.rhs) > self._subject_rank(test.lhs):
            test = test.reversed
        rounded = isinstance(test, sp.Eq) and test.rhs.is_Number and is_rounded(test.rhs)
        return row(self.box(test.lhs), Glyphs("relation", "≈" if rounded else _SIGNS[test.rel_op]), self.box(test.rhs))

    def _subject_rank(self, side: sp.Basic) -> tuple[bool, bool]:
        return self.arranger.varies(side), bool(side.free_symbols)

    def conditions(self, tests: list[Boolean]) -> list[Box]:
        return chained(tests, self.box)


def _enclosed(box: Box) -> Box:
    """The box as one unit, to carry a power or a factorial sign."""
    return box if isinstance(box, Glyphs | Fenced) or (isinstance(box, Scripts) and not box.above) else Fenced(box)


def _edge(box: Box, end: int) -> Box:
    if isinstance(box, Row):
        return _edge(box.items[end], end)
    return _edge(box.base, end) if isinstance(box, Scripts) else box


def _between(left: Box, right: Box) -> Box:
    """Factors stand side by side, unless they would then run together as one word or number."""
    last, first = _edge(left, -1), _edge(right, 0)
    words = [edge for edge in (last, first) if isinstance(edge, Glyphs) and edge.role == "name" and edge.text[1:]]
    if (isinstance(first, Glyphs) and first.role == "number") or (words and getattr(last, "role", "") != "number"):
        return Glyphs("mark", "·")
    is_exponential = isinstance(right, Scripts) and first == _CONSTANTS[sp.E]
    is_call = isinstance(right, Row) or isinstance(first, Large)
    return Times(spaced=bool(words) or is_call or is_exponential or isinstance(last, Root))

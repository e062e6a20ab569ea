"""Reads each formula of a write-up back from each format, as a reader would, and compares it with what was meant.

LaTeX and MathML are first put into the notation of the text format, with ⟦ ⟧ for the groups that layout makes.
Integrals, sums and functions that have no formula get a stand-in value, which is the same on both sides.
"""

import re
import zlib
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import mpmath as mp
import sympy as sp

from autovariate.formula.vocabulary import GREEK
from autovariate.writeups import document as doc
from autovariate.writeups.formats.to_html import _Html
from autovariate.writeups.formats.to_latex import _Latex
from autovariate.writeups.formats.to_markdown import _Markdown
from autovariate.writeups.formats.to_text import _Text
from autovariate.writeups.notation.math_text import as_text

_NAMES = "le ge ne approx propto times cdot infty int sum prod lfloor rfloor lceil rceil lvert rvert varepsilon"
_COMMANDS = dict(zip(_NAMES.split(), "≤≥≠≈∝×·∞∫∑∏⌊⌋⌈⌉||ε", strict=True))
_COMMANDS |= {name: letter for letter, name in reversed(GREEK.items())}
_COMMANDS |= dict.fromkeys(["left", "right", "displaystyle", "quad", "mathrm", "mathit", "boxed"], "") | {",": " "}
_ABOVE = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789−")
_BELOW = str.maketrans("₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₙ", "0123456789+−ijkn")
_KNOWN = {name: getattr(mp, name) for name in "ln exp sin cos tan cot sinh cosh tanh erf erfc".split()}  # noqa: SIM905
_KNOWN |= {"arcsin": mp.asin, "arccos": mp.acos, "arctan": mp.atan, "sgn": mp.sign, "min": min, "max": max}
_MEANT = {sp.log: "ln", sp.asin: "arcsin", sp.acos: "arccos", sp.atan: "arctan", sp.sign: "sgn", sp.Min: "min"}
_MEANT |= {sp.Max: "max"} | {getattr(sp, name): name for name in _KNOWN if name != "ln" and hasattr(sp, name)}
_FENCES = {"(": (")", lambda v: v), "⟦": ("⟧", lambda v: v), "|": ("|", abs), "⌊": ("⌋", mp.floor), "⌈": ("⌉", mp.ceil)}
_CALLS = {sp.Abs: abs, sp.floor: mp.floor, sp.ceiling: mp.ceil, sp.factorial: mp.factorial}
_RELATIONS = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}
_BOUND = mp.mpf("0.37")  # the value of the variable of an integral or a sum


class NotReal(Exception):
    """The formula has no real value at this point, so a rearranged one need not agree with it."""


def _from_latex(source):
    source = re.sub(r"\\(begin|end)\{aligned\}|\\color\{\w+\}|\\\\\n&|^\s*&", "", source, flags=re.M)
    tokens = re.findall(r"\\(?:begin|end)\{cases\}|\\text\{[^}]*\}|\\\\(?:\[\w+\])?|\\[A-Za-z]+|\\.|\[3\]|\S", source)

    def group():
        text = unit()
        return text[1:-1] if text.startswith("⟦") else text

    def until(end):
        text = ""
        while (tokens[0] if tokens else None) != end:
            text += unit()
        del tokens[:1]
        return text

    def unit():
        token = tokens.pop(0)
        if token == "{":
            return f"⟦{until('}')}⟧"
        if token == r"\frac":
            return f"⟦⟦{group()}⟧/⟦{group()}⟧⟧"
        if token == r"\genfrac":
            return "C⟪{4},{5}⟫".format(*(group() for _ in range(6)))
        if token == r"\sqrt":
            return f"⟦{'∛' if tokens[0] == '[3]' and tokens.pop(0) else '√'}⟦{group()}⟧⟧"
        if token == r"\begin{cases}":
            return "{" + until(r"\end{cases}") + "}"
        if token in (r"\mathrm", r"\mathit", r"\boxed"):
            return group()
        if token.startswith(r"\text{"):
            return token[6:-1]
        if token.startswith("\\\\"):
            return ";"
        return _COMMANDS.get(token[1:], token[1:]) if token[0] == "\\" else {"-": "−", "&": " if "}.get(token, token)

    return until(None).replace("⟦⟧", "")


def _from_mathml(node):
    parts = [_from_mathml(child) for child in node]
    if node.tag in ("mn", "mi", "mo", "mtext"):
        gap = " " * (node.get("rspace", "0") != "0")
        return gap if node.text == "\u2062" else node.text.replace("\xa0", " ")
    if node.tag == "mfrac":
        return ("C⟪{},{}⟫" if node.get("linethickness") == "0" else "⟦⟦{}⟧/⟦{}⟧⟧").format(*parts)
    layouts = {"msqrt": "⟦√⟦{}⟧⟧", "mroot": "⟦∛⟦{}⟧⟧", "msup": "{}^⟦{}⟧", "msub": "{}_⟦{}⟧", "mtr": "{} if {}"}
    layouts |= dict.fromkeys(["msubsup", "munderover"], "{}_⟦{}⟧^⟦{}⟧")
    if node.tag in layouts:
        return layouts[node.tag].format(*parts)
    return ";".join(parts) + "}" if node.tag == "mtable" else "".join(parts)


def _from_text(text):
    """Cases on several lines begin after the relation, and each ends with its test."""
    if re.search(r"(   |\n\s+)(if |otherwise)", text):
        lead, cases = re.match(r"\s*(.*? [=≤∝] )(.*)", text, re.S).groups()
        cases = re.sub(r"\n\s*(?=if |otherwise)", " ", cases)
        text = lead + "{" + cases.replace("\n", ";") + "}"
    return re.sub(r"[\n\0]", " ", text)


def _from_html(html):
    formulas = re.findall(r"<math.*?</math>", html)
    return "".join(_from_mathml(ElementTree.fromstring(formula)) for formula in formulas) or unescape(html)


def _from_markdown(text):
    found = re.fullmatch(r"```math\n(.*)\n```|\$`(.*)`\$", text, re.S)
    return _from_latex(found[1] or found[2]) if found else text


def _plain(text):
    text = re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda found: f"^⟦{found[0].translate(_ABOVE)}⟧", text)
    text = re.sub(r"[₀-₉₊₋ᵢⱼₖₙ]+", lambda found: f"_⟦{found[0].translate(_BELOW)}⟧", text)
    text = re.sub(r"_([A-Za-zα-ω]+|\([^()]*\))", lambda found: f"_⟦{found[1].strip('()')}⟧", text)
    text = re.sub(r"_⟦([^⟦⟧]*)⟧", lambda found: f"_⟦{found[1].replace(' ', '')}⟧", text)
    text = re.sub(r"([∫∑∏])\[(.*?) to (.*?)\] ", r"\1_⟦\2⟧^⟦\3⟧", text)
    text = re.sub(r"⟦⟦d([^⟦⟧]*)⟧/⟦d(\w)⟧⟧", r"d\1/d\2", text)
    return text.replace("⟪", "(").replace("⟫", ")").replace("if otherwise", "otherwise")


def _stand_in(name, *values):
    return 1.3 + mp.sin(zlib.crc32(name.encode()) % 1000 + sum(map(mp.atan, values))) / 2


def _large(sign, body, low, high):
    return body * _stand_in(sign, low) * _stand_in(sign * 2, high)


def _claim(sign, left, right):
    """A relation, whichever way round it is written."""
    if sign in ">≥":
        sign, left, right = {">": "<", "≥": "≤"}[sign], right, left
    return ("=" if sign == "≈" else sign, left, right)


def _holds(claims):
    tests = {"<": lambda a, b: a < b, "≤": lambda a, b: a <= b, "=": mp.almosteq, "≠": lambda a, b: a != b}
    return all(tests[sign](left, right) for sign, left, right in claims)


class _Reader:
    """Juxtaposition binds no more tightly than a slash, and a raised or rooted unit is one number, name or bracket."""

    def __init__(self, text, values, functions):
        self.rest, self.values, self.functions = _plain(text), dict(values), functions

    def take(self, pattern):
        if found := re.match(rf"\s*(?:{pattern})", self.rest):
            self.rest = self.rest[found.end() :]
        return found and found[0].strip()

    def whole(self):
        result = self.claims()
        assert not self.rest.strip(), f"{self.rest!r} is left over"
        return result

    def claims(self):
        """A list of relations that all hold, or a value if there is none."""
        left, found = self.sum(), []
        while sign := self.take("[=≈∝≠<≤>≥]"):
            found.append(_claim(sign, left, left := self.sum()))
        if self.take("is a whole number"):
            found = [("=", left, mp.floor(left))]
        if found and self.take("and|,"):
            return found + self.claims()
        if found and self.take("or "):
            return [("=", int(_holds(found) | _holds(self.claims())), 1)]
        return found or left

    def sum(self):
        total = -self.product() if self.take("−") else self.product()
        while sign := self.take("[+−]"):
            total += self.product() * (1 if sign == "+" else -1)
        return total

    def product(self):
        value, slashes = self.power(), 0
        while True:
            if self.take("/"):
                assert not slashes, "a/b/c is ambiguous"
                value, slashes = value / self.power(), 1
            elif self.take("[·×]") or not re.match(rf"\s*(?:[-+−=≈∝≠<≤>≥,;)⟧⌋⌉}}]|$|{self.ends})", self.rest):
                assert not re.match(r"\s+\d", self.rest), "two numbers run together"
                value *= self.power()
            else:
                return value

    ends = r"(?:if|and|or|is a) |otherwise"

    def power(self):
        value = self.unit()
        while mark := self.take(r"[\^!]"):
            value = value ** self.unit() if mark == "^" else mp.factorial(value)
        return value

    def inside(self, closing, read=None):
        """A closing bar, or the dx of an integral, would otherwise be read as one more factor."""
        outer, self.ends = self.ends, f"{_Reader.ends}|{closing}"
        value = (read or self.sum)()
        assert self.take(closing), f"{closing} is missing before {self.rest!r}"
        self.ends = outer
        return value

    def unit(self):
        if number := self.take(r"\d+(?:\.\d+)?"):
            assert not (number.isdigit() and re.match(r"⟦⟦\d+⟧/⟦\d+⟧⟧", self.rest)), "that is a mixed number"
            return mp.mpf(number)
        if opening := self.take("[(⟦|⌊⌈]"):
            closing, apply = _FENCES[opening]
            return apply(self.inside(re.escape(closing)))
        if root := self.take("[√∛]"):
            body = self.unit()
            return mp.sqrt(body) if root == "√" else mp.sign(body) * mp.cbrt(abs(body))
        if self.take(r"\{"):
            return self.inside(r"\}", self.cases)
        if sign := self.take("[∫∑∏]"):
            return self.large(sign)
        if self.take(r"d/d\w"):
            return _stand_in("d", self.power())
        if slope := self.take(r"d\w/d\w"):
            return _stand_in("d", self.values[slope[1]])
        return self.named()

    def cases(self):
        chosen = []
        while True:
            value = self.sum()
            chosen += [value] if self.take("otherwise") or (self.take("if") and _holds(self.claims())) else []
            if not self.take(";"):
                return [*chosen, mp.nan][0]

    def large(self, sign):
        index = self.take(r"_⟦[^=⟦⟧]+=" if sign != "∫" else "_⟦")[2:-1].strip()
        low, _, high = self.inside("⟧"), self.take(r"\^"), self.unit()
        index = index or re.search(r" d(\w)", self.rest)[1]
        outer, self.values = self.values, self.values | {index: _BOUND}
        body = self.inside(f"d{index}") if sign == "∫" else self.product()
        self.values = outer
        return _large(sign, body, low, high)

    def named(self):
        known = sorted([*self.functions, *_KNOWN, *self.values], key=len, reverse=True)
        for name in (name for name in known if self.rest.lstrip().startswith(name)):
            called = re.match(r"\s*(_⟦[^⟧]*⟧)?(\^⟦−?\d⟧)?\(", self.rest.lstrip()[len(name) :])
            if called and (name in self.functions or name in _KNOWN):
                self.take(re.escape(name))
                return self.call(name)
            if name in self.values:
                self.take(re.escape(name))
                return self.values[name]
        raise AssertionError(f"No name begins {self.rest!r}")

    def call(self, name):
        args = [self.unit()] if self.take("_") else []
        power = self.unit() if self.take(r"\^") else 1
        self.take(r"\(")
        outer, self.ends = self.ends, _Reader.ends
        while True:
            args.append(self.sum())
            if not self.take(","):
                break
        assert self.take(r"\)")
        self.ends = outer
        if power == -1:
            return _stand_in(name + "⁻¹", *args)
        return (_KNOWN[name](*args) if name in _KNOWN else _stand_in(name, *args)) ** power


class _Meaning:
    """The value of what was recorded, with the same stand-ins."""

    def __init__(self, notation, point):
        self.notation, self.point = notation.inline, point
        self.values, self.functions = {"e": +mp.e, "π": +mp.pi, "∞": mp.inf}, set()

    def shown(self, expr):
        return _plain(as_text(self.notation.box(expr)))

    def of(self, expr, bound=()):
        if expr.is_Symbol or isinstance(expr, sp.Indexed):
            name = self.shown(expr)
            return _BOUND if expr in bound else self.values.setdefault(name, self.point.get(expr, _stand_in(name) / 2))
        if expr.is_Float:
            return mp.mpf(str(expr))
        if not expr.args:
            return (
                mp.mpf(expr.evalf(30)._to_mpmath(mp.mp.prec)) if isinstance(expr, sp.Expr) else [("=", bool(expr), 1)]
            )
        if isinstance(expr, sp.Piecewise):
            cases = [(self.of(branch, bound), _holds(self.of(test, bound))) for branch, test in expr.args]
            return next((value for value, holds in cases if holds), mp.nan)
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product):
            [(index, low, high)], sign = expr.limits, "∫∑∏"[[sp.Integral, sp.Sum, sp.Product].index(type(expr))]
            return _large(sign, self.of(expr.function, (*bound, index)), self.of(low, bound), self.of(high, bound))
        if isinstance(expr, sp.Derivative):
            return _stand_in("d", self.of(expr.expr, bound))
        args = [self.of(arg, bound) for arg in expr.args]
        if expr.is_Relational or type(expr).__name__ == "proportional":
            return [_claim(_RELATIONS[expr.rel_op] if expr.is_Relational else "∝", *args)]
        if isinstance(expr, sp.And | sp.Or):
            return sum(args, []) if isinstance(expr, sp.And) else [("=", int(any(map(_holds, args))), 1)]
        value = self.applied(expr, args)
        if isinstance(value, mp.mpc):
            raise NotReal
        return value

    def applied(self, expr, args):
        if expr.is_Add or expr.is_Mul or isinstance(expr, sp.UnevaluatedExpr):
            return mp.fsum(args) if expr.is_Add else mp.fprod(args)
        if expr.is_Pow or type(expr) in _CALLS:
            return args[0] ** args[1] if expr.is_Pow else _CALLS[type(expr)](*args)
        if type(expr) in _MEANT:
            return _KNOWN[_MEANT[type(expr)]](*args)
        name, inverse = re.match(r"([^_^(]+(?:_⟦\d+⟧(?<=[Ffg]_⟦\d⟧))?)(?:_⟦[^⟧]*⟧)?(\^)?", self.shown(expr)).groups()
        self.functions.add(name)
        return _stand_in(name + "⁻¹" * bool(inverse), *args)


def formulas_of(block):
    """Each display, and each formula in the prose."""
    if isinstance(block, doc.Equation):
        yield replace(block, on=())
        yield from formulas_of(block.on)
    elif isinstance(block, sp.Basic):
        yield from block.args if isinstance(block, sp.Tuple) else [block]
    elif isinstance(block, tuple):
        yield from (formula for part in block for formula in formulas_of(part))
    elif type(block).__module__ == doc.__name__:
        yield from formulas_of(tuple(vars(block).values()))


def _agree(read, meant, tolerance):
    if not isinstance(meant, list):
        return (
            read == meant or mp.almosteq(read, meant, tolerance, tolerance / 100) or (read != read and meant != meant)
        )
    same = lambda a, b: a[0] == b[0] and _agree(a[1], b[1], tolerance) and _agree(a[2], b[2], tolerance)  # noqa: E731
    return len(read) == len(meant) and all(any(same(a, b) for a in read) for b in meant)


def check_formats(document, points):
    """`points` give some symbols their values. Returns how many formulas were read, and those with no real value."""
    formats = {
        _Text(document): _from_text,
        _Markdown(document): _from_markdown,
        _Html(document): _from_html,
        _Latex(document): lambda text: _from_latex(re.search(r"\\\((.*)\\\)", text, re.S)[1]),
    }
    every, unread = dict.fromkeys(formulas_of(document.blocks)), []
    for formula in every:
        displayed = isinstance(formula, doc.Equation)
        expr = formula.formula if displayed else formula
        pages = {
            convert(page.equation(formula) if displayed else page.prose((formula,)))
            for page, convert in formats.items()
        }
        wanted, done = len(points) if expr.has(sp.Piecewise) else 1, 0
        for point in points:
            done += done < wanted and _check(
                expr, getattr(formula, "value", None), pages, _Meaning(document.notation, point)
            )
        unread += [expr] * (not done)
    return len(every) - len(unread), unread


def _check(expr, decimal, pages, meaning):
    try:
        meant = meaning.of(expr)
    except (NotReal, ZeroDivisionError, ValueError, TypeError):
        return False
    tolerance = 2e-4 if any(len(digits) > 4 for page in pages for digits in re.findall(r"\d[\d.]+", page)) else 1e-12
    for page in pages:
        try:
            read = _Reader(page, meaning.values, meaning.functions).whole()
        except AssertionError as fault:
            raise AssertionError(f"{page!r} cannot be read as {expr}: {fault}") from None
        if decimal is not None and len(read) > len(meant):
            assert mp.almosteq(read.pop()[2], mp.mpf(expr.rhs.evalf(20)), 1e-4, 0), page
        assert _agree(read, meant, tolerance), f"{page!r} reads as {read}, and {expr} is {meant}"
    return True

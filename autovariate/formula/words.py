"""Settles what each word is: a name, several names, a function that is called, or an operator."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate

from lark import Token

from autovariate.formula import dialects
from autovariate.formula.brackets import at_level, closers
from autovariate.formula.glued import Setting, letters_of
from autovariate.formula.tokens import NOTHING, Fault, Scope, bracketed, end_of, like, scan, spaced, start_of, token
from autovariate.formula.vocabulary import ALSO_PARAMETERS, CONSTANTS, FUNCTIONS, GREEK, PREFIXES

_INDICATORS = {"1", "𝟙", "I", "chi", "Ind", "ind", "indicator"}
_SCRIPTS = {"SUB": "BELOW", "RAISED": "ABOVE", "POWER": "ABOVE"}
_WORDS = ("NAME", "WORD")  # a WORD is a command of LaTeX, or was set upright in it, and is never split
_SETS = ("ℝ", "ℕ", "ℤ")
_STEPS = ("theta", "Theta", "H")
_OLDEST = ("gamma", "Gamma", "zeta", "Phi", "frac", "sec")  # spelled out, these are functions even beside a namesake


def with_names_settled(tokens: list[Token], scope: Scope) -> list[Token]:
    for stage in (_Words.with_subscripts, _Words.split, _Words.with_calls):
        tokens = list(stage(_Words(tokens, scope)))
    return tokens


class _Words:
    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens, self.scope, self.closers = tokens, scope, closers(tokens)
        self.alone = {item.value for i, item in enumerate(tokens) if item.type in _WORDS and not self.has_bracket(i)}

    def at(self, i: int) -> Token:
        return self.tokens[i] if 0 <= i < len(self.tokens) else NOTHING

    def past(self, i: int) -> int:
        """The place after token i, or after the brackets that it opens."""
        return self.closers.get(i, i) + 1

    def scripts(self, i: int) -> list[range]:
        """The places of the subscript and the superscript of token i."""
        found: list[range] = []
        start = i + 1
        while self.at(start).type in _SCRIPTS and len(found) < 2:
            index = start + 1 + (self.at(start + 1).type == "SIGN")
            if self.at(start).type == "POWER" and not self.is_plain_exponent(i, index):
                break
            found.append(range(start, self.past(index)))
            start = found[-1].stop
        return found

    def is_plain_exponent(self, i: int, index: int) -> bool:
        """sin^2(x) and sin^n(x) are powers of a call, and beta^2(1 - x) and a^sin(x) are not."""
        item, exponent = self.at(i), self.at(index)
        is_function = item.type == "BIG" or item in ("Phi", "Gamma", "sec") or item not in ALSO_PARAMETERS
        return is_function and len(item) + (item.type == "BIG") > 1 and (exponent.type != "NAME" or len(exponent) == 1)

    def after_scripts(self, i: int) -> int:
        return max((script.stop for script in self.scripts(i)), default=i + 1)

    def has_bracket(self, i: int) -> bool:
        return self.at(self.after_scripts(i)) in ("(", "[", "{")

    def arguments(self, i: int) -> int:
        opening = self.after_scripts(i)
        opening += self.at(opening) == "{" and self.past(opening + 1) == self.past(opening) - 1
        return 1 + sum(item in (",", ";") for _, item in at_level(self.tokens, opening + 1))

    def with_subscripts(self) -> Iterator[Token]:
        """A plain subscript becomes part of its name, and that of a function, as in K_1(x), is parted from it."""
        skipped: set[int] = set()
        for i, item in enumerate(self.tokens):
            below = next((script for script in self.scripts(i) if self.at(script.start).type == "SUB"), None)
            if i in skipped:
                continue
            if item.type not in _WORDS or item in _SETS or self.is_indicator(i):
                yield item
            elif not below:
                yield from self.parted(i)
            elif name := self.joined(i, below):
                skipped.update(below)
                yield token(item.type, name, start_of(item), end_of(self.at(below[-1] if below[0] == i + 1 else i)))
            else:
                yield item

    def joined(self, i: int, below: range) -> str:
        index = [part for part in map(self.at, below[1:]) if part not in ("{", "}", "(", ")")]
        name = self.as_declared(f"{self.at(i)}_{''.join(index)}")
        plain = name.isidentifier() and all(part.type in (*_WORDS, "NUMBER") for part in index)
        return name if plain and (name in self.scope.names or not self.takes_subscript(i, self.at(i), name)) else ""

    def parted(self, i: int) -> list[Token]:
        item = like(self.at(i), self.at(i).type, self.as_declared(self.at(i).value))
        if item in self.scope.names or item in FUNCTIONS or item in self.scope.mentioned:
            return [item]
        parts = re.fullmatch(r"([A-Za-z]+)_([A-Za-z0-9]+)|([IJKY])([0-9])", item)
        if not (parts and self.takes_subscript(i, head := parts[1] or parts[3], item)):
            return [item]
        index = [like(item, part.type, part.value) for part in scan(parts[2] or parts[4])]
        return [like(item, "WORD", head), like(item, "SUB"), *bracketed(index)]

    def as_declared(self, name: str) -> str:
        """LaTeX's x_m may have been declared as xm."""
        short, known = name.replace("_", ""), {*self.scope.names, *self.scope.mentioned}
        return short if self.scope.dialect == "latex" and name not in known and short in known else name

    def takes_subscript(self, i: int, head: str, whole: str) -> bool:
        if head == "log":
            return True
        if not self.has_bracket(i) or whole in self.alone or whole in self.scope.mentioned:
            return False
        if whole.endswith("_0") and head not in ("I", "J", "K", "Y", "W", "psi"):  # E_0, P_0 and T_0 are parameters
            return False
        return (head in "IJKY" or head not in self.scope.names) and dialects.takes_subscript(head, self.arguments(i))

    def split(self) -> Iterator[Token]:
        for i, item in enumerate(self.tokens):
            if not self.may_be_glued(i):
                yield item
                continue
            after = self.at(i + 1)
            called = after.type == "OPEN" and not spaced(item, after)
            setting = Setting(self.alone, after.type in ("POWER", "RAISED"), called, self.at(i - 1) == "/")
            before = self.at(i - 1 - (self.at(i - 1).type == "SIGN"))
            is_bound = self.scope.dialect != "latex" and (before.type in ("POWER", "ROOT") or self.at(i - 1) == "/")
            names = [item.value] if is_bound and setting.raised else letters_of(item.value, self.scope, setting)
            starts = list(accumulate(map(len, names[:-1]), initial=start_of(item)))
            parts = list(map(partial(token, "NAME"), map(self.as_declared, names), starts, [*starts[1:], end_of(item)]))
            is_unit = is_bound and len(parts) > 1 and not any(name in FUNCTIONS and len(name) > 1 for name in names)
            yield from bracketed(parts) if is_unit else parts  # e^-ax is e^(-ax)

    def may_be_glued(self, i: int) -> bool:
        item, scope = self.at(i), self.scope
        if item.type != "NAME" or not item.isidentifier() or scope.typed(item)[:1] in ("\\", *GREEK):
            return False
        if any(item in known for known in (scope.names, CONSTANTS, FUNCTIONS, ALSO_PARAMETERS)):
            return False
        is_keyword = self.at(i + 1) == "=" and self.at(i - 1).type in ("MARK", "OPEN")
        return not is_keyword and not (self.has_bracket(i) and dialects.is_function(item, scope.dialect))

    def with_calls(self) -> Iterator[Token]:
        kinds: dict[int, str] = {}  # for tokens further on; "" drops one
        integrals = 0
        for i, item in enumerate(self.tokens):
            kind = kinds.get(i, item.type)
            is_word = kind in _WORDS and kinds.get(i - 1) not in ("BELOW", "ABOVE")
            if kind == "ARGUMENTS":
                yield token(kind, "", start_of(item))
                kind = item.type
            elif kind and self.is_indicator(i):
                kinds |= self.indicator_parts(i)
                yield like(item, "CALLED", "indicator")
                continue
            elif kind == "BIG" or (is_word and self.is_operator(i)):
                kind, integrals = "OPERATOR", integrals + (item == "∫")
            elif is_word and self.has_bracket(i) and self.is_function(i):
                kind, kinds[self.after_scripts(i)] = "CALLED", "ARGUMENTS"
            elif is_word and integrals and (name := self.differential(i)):
                kinds |= {i + 1: ""} if item == "d" else {}
                kind, item, integrals = "DIFFERENTIAL", like(item, "NAME", name), integrals - 1
            if kind in ("CALLED", "OPERATOR"):
                kinds |= {script.start: _SCRIPTS[self.at(script.start).type] for script in self.scripts(i)}
            if kind:
                yield like(item, "NAME" if kind == "WORD" else kind)

    def is_function(self, i: int) -> bool:
        """Whether this word, with a bracket after it, is a function and not a factor."""
        item, scope, count = self.at(i), self.scope, self.arguments(i)
        typed, marks = scope.typed(item), [self.at(script.start).type for script in self.scripts(i)]
        if "SUB" in marks:
            return dialects.takes_subscript(item, count)
        if item in FUNCTIONS and item not in ALSO_PARAMETERS:
            return item not in scope.names or not marks
        if re.match(r"\\(mathrm|mathop|operatorname|text)", typed) and item not in scope.names:
            return dialects.is_function(item, "upright", count)
        if count > 1 or (item in _OLDEST and typed == item and not marks):
            return dialects.is_function(item, scope.dialect)
        is_letter = len(item) == 1 or item in GREEK.values()
        if item in _STEPS and self.is_step(i):
            return True
        if item in scope.names or (is_letter and (item in self.alone or item in scope.mentioned)):
            return False
        if item in ("gamma", "S") and (marks or scope.dialect == "latex"):  # in print, the function has a capital
            return False
        return dialects.is_function(item, scope.dialect, count if is_letter else None)

    def is_step(self, i: int) -> bool:
        """θ(x) or Θ(x - a) is Heaviside's function, if that letter is not declared and stands nowhere else."""
        item, x = self.at(i), self.scope.variable
        is_free = item not in (*self.scope.names, *self.scope.mentioned, *self.alone)
        return is_free and (self.tokens[i + 1 : i + 4] == ["(", x, ")"] or (item == "Theta" and self.at(i + 1) == "("))

    def is_operator(self, i: int) -> bool:
        """Whether this is the cos of "cos 2x"."""
        item = self.at(i)
        if item not in PREFIXES or item in self.scope.names or self.has_bracket(i):
            return False
        return item not in ALSO_PARAMETERS or self.at(self.after_scripts(i)) == self.scope.variable

    def differential(self, i: int) -> str:
        item = self.at(i)
        if item == "d" and self.at(i + 1).type in _WORDS:
            return self.at(i + 1).value
        return item[1:] if re.fullmatch("d[a-z]", item) and item not in self.scope.names else ""

    def is_indicator(self, i: int) -> bool:
        """1(x > 0), I{x > 0}, or 1_A(x) for an interval or a set of numbers."""
        item, opening = self.at(i), i + 1 + (self.at(i + 1).type == "SUB")
        if item not in _INDICATORS or item in self.scope.names or self.at(i - 1).type in _SCRIPTS:
            return False
        inside = self.tokens[opening : self.past(opening)]
        if self.at(opening).type != "OPEN" or any(part.type == "RELATION" for part in inside):
            return len(inside) > 1
        is_interval = any(part in ("(", "[", "{") for part in inside[1:2]) and "," in inside
        return opening > i + 1 and (is_interval or item in ("1", "𝟙") or any(part in _SETS for part in inside))

    def indicator_parts(self, i: int) -> dict[int, str]:
        """1_A(x) keeps its subscript. A condition is the argument, wherever it is written."""
        if self.at(i + 1).type != "SUB":
            return {i + 1: "ARGUMENTS"}
        end = self.past(i + 2)
        if any(part.type == "RELATION" for part in self.tokens[i + 2 : end]):
            repeats = self.tokens[end : end + 3] == ["(", self.scope.variable, ")"]
            return {i + 1: "", i + 2: "ARGUMENTS"} | dict.fromkeys(range(end, end + 3 * repeats), "")
        if self.at(end).type != "OPEN":
            raise Fault("Say what must lie in this set, as in 1_{[0, 1]}(x).", self.at(i))
        return {i + 1: "BELOW", end: "ARGUMENTS"}

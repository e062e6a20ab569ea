"""Settles what each word is: a keyword, a function that is called, an operator, a name, or several names."""

import re
from collections.abc import Iterator

from lark import Token

from autovariate.formula.brackets import OPERAND_ENDS, at_level, closers
from autovariate.formula.dialects import SUBSCRIPTED, is_function
from autovariate.formula.glued import Setting, letters_of
from autovariate.formula.tokens import Fault, Scope, bracketed, end_of, like, scan, spaced, start_of, token
from autovariate.formula.vocabulary import ALSO_PARAMETERS, CONSTANTS, FUNCTIONS, GREEK, PREFIXES

_KEYWORDS = {"and": ("_AND", "and"), "or": ("_OR", "or"), "not": ("NOT", "not"), "mod": ("TIMES", "%")}
_KEYWORDS |= {"in": ("RELATION", "in"), "zero": ("NUMBER", "0")}
_KEYWORDS |= {word: ("MARK", word) for word in ("if", "then", "on", "where", "for")}
_KEYWORDS |= {"when": ("MARK", "if"), "over": ("MARK", "on"), "with": ("MARK", "where"), "all": ("MARK", "for")}
_KEYWORDS |= dict.fromkeys(("otherwise", "elsewhere", "else"), ("MARK", "otherwise"))
_INDICATORS = {"1", "𝟙", "I", "chi", "Ind", "ind", "indicator"}
_SCRIPTS = {"SUB": "BELOW", "RAISED": "ABOVE", "POWER": "ABOVE"}
_WORDS = ("NAME", "WORD")  # a WORD is one that LaTeX set upright, and is never split
_NOTHING = token("", "", 0)


def with_keywords(tokens: list[Token], scope: Scope) -> list[Token]:
    solid = [item for item in tokens if item.type != "GAP"]
    settled, after_if = {}, -1
    for i, item in enumerate(solid):
        before, after = solid[i - 1] if i else _NOTHING, solid[i + 1] if i + 1 < len(solid) else _NOTHING
        word = item.lower() if item[1:].islower() and item not in FUNCTIONS and after != "[" else item.value
        if item.type in _WORDS and word in _KEYWORDS and _is_keyword(word, before, item, after, scope):
            settled[id(item)] = solid[i] = like(item, *_KEYWORDS[word])
            after_if = i
        if item == "(" and solid[i - 1] == "if" and after_if == i - 1 and solid[max(i - 2, 0)].type not in OPERAND_ENDS:
            end = next(at_level(solid, i), (len(solid), item))[0]  # R's "if (test) a else b"
            if end + 1 < len(solid) and solid[end + 1].type not in ("MARK", "GAP", "CLOSE", "_AND", "_OR"):
                settled[-id(solid[end])] = like(solid[end], "MARK", "then")
    tokens = [
        part for item in tokens for part in (settled.get(id(item), item), settled.get(-id(item))) if part is not None
    ]
    return [
        like(item, "MARK", ",") if item == "and" and _joins_clauses(tokens, i) else item
        for i, item in enumerate(tokens)
    ]


def _is_keyword(word: str, before: Token, item: Token, after: Token, scope: Scope) -> bool:
    if word in ("and", "or", "not"):
        return True
    if word in scope.names or after.type in ("TIMES", "POWER", "RELATION", "RAISED"):
        return False
    if word in ("otherwise", "elsewhere", "else"):
        return True
    if word == "zero":
        return after in ("otherwise", "elsewhere")
    if word in FUNCTIONS and after.type == "OPEN" or after.type in ("", "CLOSE", "MARK"):
        return False
    if word == "if":
        return scope.dialect != "excel"
    return before.type in (*OPERAND_ENDS, "MARK", "BAR") or (word == "for" and not before.type)


def _joins_clauses(tokens: list[Token], place: int) -> bool:
    """Whether this "and" starts another piece, as in "for x > 0, and 0 otherwise"."""
    if any(item.type == "MARK" for item in tokens[max(place - 1, 0) : place]):
        return True
    ahead = (item for _, item in at_level(tokens, place + 1) if item.type in ("RELATION", "MARK", "_AND"))
    return next(ahead, "") in ("otherwise", "if", "for", "on")


def with_names_settled(tokens: list[Token], scope: Scope) -> list[Token]:
    tokens = list(_Words(tokens, scope).joined())
    tokens = list(_Words(tokens, scope).split())
    return list(_Words(tokens, scope).called())


class _Words:
    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens, self.scope, self.closers = tokens, scope, closers(tokens)
        self.alone = {item.value for i, item in enumerate(tokens) if item.type in _WORDS and not self.is_called(i)}

    def at(self, i: int) -> Token:
        return self.tokens[i] if 0 <= i < len(self.tokens) else _NOTHING

    def scripts(self, i: int) -> list[tuple[int, int]]:
        """Where each subscript and superscript of token i starts, and where it stops."""
        found: list[tuple[int, int]] = []
        start = i + 1
        while self.at(start).type in _SCRIPTS and len(found) < 2:
            index = start + 1 + (self.at(start + 1).type == "SIGN")
            found.append((start, start := self.closers.get(index, index) + 1))
        return found

    def after_scripts(self, i: int) -> int:
        return max((end for _, end in self.scripts(i)), default=i + 1)

    def is_called(self, i: int) -> bool:
        """Whether a bracket follows. A name with a power, as in beta^2(1 - x), is called only if it is no parameter."""
        item, after = self.at(i), self.at(self.after_scripts(i))
        if after.type != "OPEN" or after in "⌊⌈":
            return False
        raised = [self.tokens[start + 1 : end] for start, end in self.scripts(i) if self.at(start).type != "SUB"]
        if not raised or (item in FUNCTIONS and item not in ALSO_PARAMETERS) or self.at(i + 1).type == "SUB":
            return True
        inverse = "".join(raised[0]).strip("(){}") == "-1"
        return item not in self.scope.names and (
            item.type == "WORD"
            or (item in ("Phi", "Gamma") and (inverse or self.scope.dialect == "latex"))
            or item in ("sec", "erfcx")
        )

    def arguments(self, i: int) -> int:
        opening = self.after_scripts(i)
        opening += self.at(opening) == "{" and self.closers.get(opening + 1) == self.closers[opening] - 1
        return 1 + sum(item.type == "MARK" for _, item in at_level(self.tokens, opening + 1))

    def joined(self) -> Iterator[Token]:
        """A plain subscript becomes part of its name, and that of a function, as in K_1(x), is parted from it."""
        skipped: set[int] = set()
        for i, item in enumerate(self.tokens):
            if i in skipped:
                continue
            below = next(((start, end) for start, end in self.scripts(i) if self.at(start).type == "SUB"), None)
            if item.type in _WORDS and below and item not in "ℝℕℤ" and not self.is_indicator(i):
                index = [part for part in self.tokens[below[0] + 1 : below[1]] if part not in "{}()"]
                name = self.spelled(f"{item}_{''.join(index)}")
                plain = all(part.type in (*_WORDS, "NUMBER") for part in index) and name.isidentifier()
                if plain and (name in self.scope.names or not self.takes_subscript(i, item)):
                    skipped.update(range(*below))
                    item = token(
                        item.type, name, start_of(item), end_of(self.at(below[1] - 1) if below[0] == i + 1 else item)
                    )
            elif item.type in _WORDS and item not in self.scope.names and item not in FUNCTIONS:
                parts = re.fullmatch(r"([A-Za-z]+)_(\w+)|([IJKY])([0-9])", item)
                if parts and self.takes_subscript(i, head := parts[1] or parts[3]) and self.spelled(item) == item:
                    index = [like(item, part.type, part.value) for part in scan(parts[2] or parts[4])]
                    yield from (like(item, "NAME", head), like(item, "SUB"), *bracketed(index))
                    continue
            yield like(item, item.type, self.spelled(item)) if item.type in _WORDS else item

    def spelled(self, name: str) -> str:
        """x_m may have been declared as xm."""
        short = name.replace("_", "")
        known = {*self.scope.names, *self.scope.mentioned} if self.scope.dialect == "latex" else self.scope.names
        return short if name not in known and short in known and self.scope.dialect == "latex" else str(name)

    def takes_subscript(self, i: int, head: str) -> bool:
        if head == "log":
            return True
        after = self.at(self.after_scripts(i))
        return head in SUBSCRIPTED and after.type == "OPEN" and (head not in self.scope.names or head in "IJKY")

    def is_indicator(self, i: int) -> bool:
        item, opening = self.at(i), i + 1 + (self.at(i + 1).type == "SUB")
        if item not in _INDICATORS or item in self.scope.names or self.at(i - 1).type in _SCRIPTS:
            return False
        inside = self.tokens[opening : self.closers.get(opening, opening) + 1]
        if opening == i + 1:
            return any(part.type == "RELATION" for part in inside[1:]) and inside[0].type == "OPEN"
        is_interval = any(part in "([" for part in inside[:2]) and any(part.type == "MARK" for part in inside)
        return is_interval or item in ("1", "𝟙") or any(part.type == "RELATION" or part in "ℝℕℤ" for part in inside)

    def split(self) -> Iterator[Token]:
        for i, item in enumerate(self.tokens):
            called = self.at(i + 1).type == "OPEN" and not spaced(item, self.at(i + 1))
            known = item in self.scope.names or item in CONSTANTS or item in FUNCTIONS or item in GREEK.values()
            if (
                item.type != "NAME"
                or known
                or len(item) == 1
                or not item.isidentifier()
                or self.at(i + 1) == "="
                and self.at(i - 1).type == "MARK"
                and self.scope.dialect != "latex"
            ) or (
                self.is_called(i)
                and is_function(item, self.scope.dialect)
                or self.scope.typed(item)[:1] in ("\\", *GREEK)
            ):
                yield item
            else:
                setting = Setting(self.alone, self.at(i + 1).type in ("POWER", "RAISED"), called, self.at(i - 1) == "/")
                start = start_of(item)
                for part in (parts := letters_of(item.value, self.scope, setting)):
                    end = end_of(item) if part is parts[-1] else start + len(part)
                    yield token("NAME", part, start, start := end)

    def is_function(self, i: int) -> bool:
        """Whether this word, with a bracket after it, is a function and not a factor."""
        item, scope = self.at(i), self.scope
        if self.at(i + 1).type == "SUB":
            return item in SUBSCRIPTED
        if not is_function(item, scope.dialect):
            return False
        if self.arguments(i) > 1 or (item in FUNCTIONS and item not in ALSO_PARAMETERS):
            return True
        is_letter = len(item) == 1 or scope.typed(item) in GREEK or scope.typed(item).startswith("\\")
        if item in ("gamma", "Gamma", "zeta", "Phi", "frac", "sec") and not is_letter:
            return True  # gamma(gamma)
        if item in scope.names or (item in self.alone and (is_letter or item not in FUNCTIONS)):
            return False
        return is_function(item, scope.dialect, arguments=1) or not (len(item) == 1 or item in GREEK.values())

    def called(self) -> Iterator[Token]:
        kinds: dict[int, str] = {}  # for tokens further on; "" drops one
        integrals = 0
        for i, item in enumerate(self.tokens):
            kind = kinds.get(i, item.type)
            if kind == "ARGUMENTS":
                yield token(kind, "", start_of(item))
                kind = item.type
            elif kind in (*_WORDS, "NUMBER") and self.is_indicator(i):
                kind, item = "CALLED", like(item, "NAME", "indicator")
                kinds |= self.indicator_parts(i)
            elif kind == "BIG" or (kind in _WORDS and self.at(i - 1).type not in _SCRIPTS and self.is_operator(i)):
                kind, integrals = "OPERATOR", integrals + (item == "∫")
            elif (
                kind in _WORDS
                and kinds.get(i - 1) not in ("BELOW", "ABOVE")
                and self.is_called(i)
                and self.is_function(i)
            ):
                kind, kinds[self.after_scripts(i)] = "CALLED", "ARGUMENTS"
            elif kind in _WORDS and integrals and (name := self.differential(i)):
                kinds |= {i + 1: ""} if item == "d" else {}
                kind, item, integrals = "DIFFERENTIAL", like(item, "NAME", name), integrals - 1
            if kind in ("CALLED", "OPERATOR") and item != "indicator":
                kinds |= {start: _SCRIPTS[self.at(start).type] for start, _ in self.scripts(i)}
            if kind:
                yield like(item, "NAME" if kind == "WORD" else kind)

    def is_operator(self, i: int) -> bool:
        item = self.at(i)
        if (
            item not in PREFIXES
            or item in self.scope.names
            or (item in ALSO_PARAMETERS and self.scope.variable not in self.at(self.after_scripts(i)))
        ):
            return False
        after = self.at(self.after_scripts(i))
        return after.type != "OPEN" or after in "⌊⌈"

    def differential(self, i: int) -> str:
        if self.at(i) == "d" and self.at(i + 1).type == "NAME":
            return self.at(i + 1).value
        return self.at(i)[1:] if re.fullmatch("d[a-z]", self.at(i)) and self.at(i) not in self.scope.names else ""

    def indicator_parts(self, i: int) -> dict[int, str]:
        """1_A(x) keeps its subscript. A condition is the argument, wherever it is written."""
        if self.at(i + 1).type != "SUB":
            return {i + 1: "ARGUMENTS"}
        end = self.closers.get(i + 2, i + 2) + 1
        called = self.at(end) == "(" and self.closers[end] == end + 2
        if any(part.type == "RELATION" for part in self.tokens[i + 2 : end]):
            repeats = called and self.at(end + 1) == self.scope.variable
            return {i + 1: "", i + 2: "ARGUMENTS"} | dict.fromkeys(range(end, end + 3 * repeats), "")
        if self.at(end).type != "OPEN":
            raise Fault("Say what must lie in this set, as in 1_{[0, 1]}(x).", self.at(i))
        return {i + 1: "BELOW", end: "ARGUMENTS"}

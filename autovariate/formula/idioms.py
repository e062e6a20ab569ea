"""Names and calls that are written in several tokens, or in an order of their own."""

import re
from collections.abc import Iterator

from lark import Token

from autovariate.formula.brackets import closers
from autovariate.formula.tokens import NOTHING, Scope, bracketed, end_of, like, scan, spaced, start_of, token

Found = tuple[list[Token], int] | None  # the tokens that an idiom stands for, and the place after it


def with_idioms_spelled_out(tokens: list[Token], scope: Scope) -> list[Token]:
    return list(_Idioms(tokens, scope).all())


class _Idioms:
    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens, self.scope, self.closers = [*tokens, *[NOTHING] * 6], scope, closers(tokens)
        defined = ["(", scope.variable, ")", "="]
        self.defined = {item for i, item in enumerate(tokens) if i and tokens[i + 1 : i + 5] == defined}

    def all(self) -> Iterator[Token]:
        i = 0
        while self.tokens[i] is not NOTHING:
            idioms = (self.combination, self.frozen_law, self.element, self.starred, self.defined_later)
            made, i = next(filter(None, (idiom(i) for idiom in idioms)), ([self.tokens[i]], i + 1))
            yield from made

    def group_at(self, i: int) -> list[Token]:
        return self.tokens[i : self.closers.get(i, i) + 1]

    def combination(self, i: int) -> Found:
        """nCx, 10Cx and ¹⁰Cₓ, as on a calculator."""
        item, total = self.tokens[i], []
        if item.type == "RAISED" and (not i or spaced(self.tokens[i - 1], item) or self.tokens[i - 1] == "*"):
            total = self.group_at(i + 1)
        elif item.type == "NUMBER" and not spaced(item, self.tokens[i + 1]):
            total = [item]
        place = i + len(total) + (item.type == "RAISED")
        word, below = self.tokens[place], self.tokens[place + 1].type == "SUB"
        found = re.fullmatch(r"()C_?([kxr]|)" if total else "([nN])C([kxr])", word)
        if not found or bool(found[2]) == below or (item.type == "NUMBER" and below):
            return None
        if {word, "C"} & self.scope.names or (word == "nCr" and self.scope.variable != "r"):
            return None
        chosen = self.group_at(place + 2) if below else [like(word, "NAME", found[2])]
        arguments = [*(total or [like(word, "NAME", found[1])]), like(word, "MARK", ","), *chosen]
        return [like(item, "WORD", "binomial"), *bracketed(arguments)], place + 1 + below * (1 + len(chosen))

    def frozen_law(self, i: int) -> Found:
        """SciPy's norm(0, 2).pdf(x) is norm.pdf(x, 0, 2)."""
        if self.tokens[i].type != "NAME" or self.tokens[i + 1] != "(":
            return None
        _, *shape = self.group_at(i + 1)
        method = self.tokens[place := i + 2 + len(shape)]
        if method.type != "METHOD":
            return None
        *point, closing = self.group_at(place + 1)
        name = like(self.tokens[i], "NAME", self.tokens[i] + method)
        return [name, *point, like(closing, "MARK", ","), *shape[:-1], closing], place + 2 + len(point)

    def element(self, i: int) -> Found:
        """ROOT's x[0] is x, and its par[1] is p1."""
        name, opening, index, closing = self.tokens[i : i + 4]
        if (opening, closing) != ("[", "]") or not index.isdigit() or "[0]" not in self.scope.text:
            return None
        plain = name if (name, index) == (self.scope.variable, "0") else f"p{index}" if name in ("p", "par") else ""
        return ([token("WORD", str(plain), start_of(name), end_of(closing))], i + 4) if plain else None

    def starred(self, i: int) -> Found:
        """L^* and L_* are L_star."""
        name, script, _, mark = self.tokens[i : i + 4]
        if mark != "+" or "*" not in self.scope.typed(mark) or not (name.isascii() and name.isidentifier()):
            return None
        star = [like(mark, part.type, part.value) for part in scan("(star)")]
        return [name, like(script, "SUB"), *star], i + 5

    def defined_later(self, i: int) -> Found:
        """With "where t(x) = ..." to come, t(x) is a name."""
        name = self.tokens[i]
        if name not in self.defined or self.tokens[i + 1 : i + 4] != ["(", self.scope.variable, ")"]:
            return None
        return [token("WORD", name.value, start_of(name), end_of(self.tokens[i + 3]))], i + 4

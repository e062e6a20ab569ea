"""The letter that each symbol goes by. The user's symbols keep theirs, and the derivation's give way."""

import re
import string
from collections.abc import Iterable

import sympy as sp

from autovariate.formula.vocabulary import GREEK
from autovariate.writeups.notation.boxes import Box, Glyphs, Scripts
from autovariate.writeups.notation.layout import MINUS, ONE, row

_LETTERS = {name: letter for letter, name in reversed(GREEK.items())}
_LETTERS |= {"lam": "λ", "lamda": "λ", "lmbda": "λ", "lambd": "λ", "eps": "ε"}
_STAND_INS = {"R": "UVW", "X": "YZW", "Q": "VSW", "F": "GH", "f": "ghp", "g": "hq", "c": "MKC", "U": "VW", "t": "suv"}
_STAND_INS |= {"λ": "ρνη", "Λ": "ΘΩ", "i": "jkm", "j": "ikm"}
_INVERSE = "⁻¹"

Spelling = tuple[str, str]  # the letter or word, and its subscript


def _spelling(name: str) -> Spelling:
    name = re.sub(r"^_+|[{}\\]", "", name) or "u"
    split = re.fullmatch(r"([^_]+)_([^_]+)|([^\d_]+)(\d+)", name)
    stem, subscript = (split[1] or split[3], split[2] or split[4]) if split else (name, "")
    return _LETTERS.get(stem, stem), _LETTERS.get(subscript, subscript)


def _box(spelling: Spelling) -> Box:
    stem, subscript = Glyphs("name", spelling[0]), spelling[1]
    return Scripts(stem, Glyphs("number" if subscript.isdigit() else "name", subscript)) if subscript else stem


class Names:
    """`users` are the variable and parameters; `others` are all further symbols and function names on the page.

    On a page about `counts`, the density's letter is that of a probability, if it is free.
    """

    def __init__(self, users: Iterable[str] = (), others: Iterable[str] = (), *, counts: bool = False) -> None:
        self._users: dict[str, Spelling] = {}
        for name in sorted(set(users), key=lambda name: (name not in GREEK.values(), name)):
            clashes = _spelling(name) in self._users.values() or name == "pi"
            self._users[name] = (name, "") if clashes else _spelling(name)
        wanted = sorted({_spelling(name.removesuffix(_INVERSE)) for name in others})
        owned = {stem for stem, _ in self._users.values()}
        taken = owned | {stem for stem, _ in wanted} | set("edoOIl")
        self.stand_ins: dict[str, str] = {}
        for stem in dict.fromkeys(stem for stem, subscript in wanted if (stem, subscript) in self._users.values()):
            alphabet = string.ascii_uppercase if stem.isupper() else string.ascii_lowercase
            choices = (*_STAND_INS.get(stem, ""), *reversed(alphabet))
            self.stand_ins[stem] = next((letter for letter in choices if letter not in taken), stem + "′")
            taken.add(self.stand_ins[stem])
        spelled = {*self._users.values(), *wanted}
        free = counts and not {("p", ""), ("q", "")} & spelled and not any(stem == "p" for stem, _ in wanted)
        self._letters = ({"f": "p", "g": "q"} if free else {}) | self.stand_ins

    def is_users(self, name: str) -> bool:
        return name in self._users

    def of_symbol(self, symbol: sp.Symbol) -> Box:
        if type(symbol) is sp.Symbol and symbol.name in self._users:
            return _box(self._users[symbol.name])
        return self.of_ours(symbol.name)

    def of_ours(self, name: str) -> Box:
        if name.endswith(_INVERSE):
            return Scripts(self.of_ours(name.removesuffix(_INVERSE)), above=row(MINUS, ONE))
        stem, subscript = _spelling(name)
        return _box((self._letters.get(stem, stem), subscript))

"""When a run of letters, such as `cx` or `xe`, is a product and not one name."""

import re
from dataclasses import dataclass

from autovariate.formula.tokens import Scope
from autovariate.formula.vocabulary import FUNCTIONS, GREEK, PREFIXES

_GREEK_NAMES = {name for name in GREEK.values() if len(name) > 2}


@dataclass(frozen=True)
class Setting:
    """What stands round the word."""

    alone: set[str]  # the words that the formula has on their own
    raised: bool
    called: bool
    divisor: bool


def letters_of(word: str, scope: Scope, setting: Setting) -> list[str]:
    """The factors of an undeclared word, or the word alone.

    In LaTeX every letter is a name. In plain text `xm` and `kT` may well be names, so a word is split only on evidence.
    """
    if len(word) > 64 or (scope.dialect != "latex" and word in scope.mentioned):
        return [word]
    parts = _parts(word, scope, setting)
    if scope.dialect == "latex" or len(parts) == 1:
        return parts
    variable, last = scope.variable, parts[-1]
    exponential = last == "e" and setting.raised and "e" not in scope.names
    functions = [part for part in parts if part in FUNCTIONS and part not in scope.names and len(part) > 1]
    if any(part != last and part not in PREFIXES for part in functions):
        return [word]
    letters = [part for part in parts[: -1 if exponential else None] if part not in (*functions, "pi")]
    strangers = [part for part in letters if part not in scope.names]
    unknown = [part for part in strangers if part not in setting.alone and part not in scope.mentioned]
    if (
        len(unknown) > 1
        or any(not part.isalpha() for part in unknown)
        or (len(set(letters)) < len(letters) and not functions)
    ):
        return [word]
    on_paper = "*" not in scope.text  # where products need no sign
    if functions:
        return parts if not strangers or strangers[0] == parts[0] else [word]
    if variable not in letters:
        return parts if letters and (not strangers or (exponential and on_paper and len(letters) == 1)) else [word]
    needed = variable not in setting.alone or setting.called  # as one name, the formula would make no sense
    if setting.divisor and not needed:
        return [word]
    if letters[-1] != variable:  # xm and xc are the way to write a subscript
        return parts if not strangers and (needed or exponential) else [word]
    return parts if not strangers or needed or exponential or on_paper else [word]


def _parts(word: str, scope: Scope, setting: Setting) -> list[str]:
    """From the left, the longest known name each time, or else one letter with its digits and subscript."""
    parts, start = [], 0
    while start < len(word):
        candidates = (word[start:end] for end in range(len(word), start + 1, -1))
        known = (
            part
            for part in candidates
            if _is_known(part, start + len(part) == len(word), word[start + len(part) :], scope, setting)
        )
        letter = re.match(r".[0-9]*(_.*)?", word[start:])
        parts.append(next(known, letter[0] if letter else word[start:]))
        start += len(parts[-1])
    return parts


def _is_known(part: str, final: bool, rest: str, scope: Scope, setting: Setting) -> bool:
    if rest and not rest[0].isalpha():
        return False
    if part in scope.names or part in PREFIXES or part in scope.mentioned:
        return True
    spelled_out = part == "pi" if scope.dialect != "latex" else part in _GREEK_NAMES
    return spelled_out or (final and setting.called and part in FUNCTIONS and len(part) > 2)

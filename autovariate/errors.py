"""The errors raised on purpose."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class AutovariateError(ValueError):
    """Base of every error raised on purpose."""


class FormulaError(AutovariateError):
    """Text that the grammar cannot read, or could read in two ways."""


class InvalidDistribution(AutovariateError):
    """The input is no probability distribution, so no method can help."""


class NotApplicable(AutovariateError):
    """One method cannot serve this distribution. Another may."""


class NotCertified(NotApplicable):
    """The numerics cannot show that they meet the accuracy contract."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that names the nearest known word; empty if none is near."""
    by_lower = {name.lower(): name for name in known}
    typed = word.lower()[:80]
    near = get_close_matches(typed, by_lower, n=4)
    # Swapped or doubled letters are the likeliest slip, and a wrong last letter the next.
    near.sort(key=lambda name: (set(name) != set(typed), name[:-1] != typed[:-1]))
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def check_choice(given: object, role: str, known: Collection[str]) -> None:
    if not isinstance(given, str) or given not in known:
        hint = suggestion(str(given), known)
        raise AutovariateError(f"There is no {role} {given!r:.60} (known: {', '.join(known)}).{hint}")

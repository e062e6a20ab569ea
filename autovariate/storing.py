"""What lets a pickle outlive a move of the code: a format number, and class names in the top of the package."""

from collections.abc import Callable
from typing import Any, TypeVar

from autovariate.errors import AutovariateError

FORMAT = 2  # a state without the key is format 1
_KEY = "pickle format"

Class = TypeVar("Class", bound=type)


def stored_as(name: str) -> Callable[[Class], Class]:
    """Pickles call the class `autovariate.<name>`, which the package's table of names resolves."""

    def rename(kind: Class) -> Class:
        kind.__module__, kind.__qualname__ = "autovariate", name
        return kind

    return rename


def numbered(fields: dict[str, Any]) -> dict[str, Any]:
    return {_KEY: FORMAT, **fields}


def format_of(state: dict[str, Any]) -> int:
    return state.get(_KEY, 1)


def fields_in(state: dict[str, Any]) -> dict[str, Any]:
    if (found := format_of(state)) > FORMAT:
        raise AutovariateError(f"This pickle has format {found}, and this release reads up to {FORMAT}. Upgrade it.")
    return {name: value for name, value in state.items() if name != _KEY}


class Stored:
    """An object whose fields are what the user gave, and so are all that its pickle holds."""

    def __getstate__(self) -> dict[str, Any]:
        return numbered(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(fields_in(state))

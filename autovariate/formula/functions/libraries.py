"""NumPy and `scipy.special`, loaded at first use. The parser and the SymPy worker read the records and need neither."""

from typing import Any


class _Library:
    def __init__(self, is_numpy: bool) -> None:
        self._is_numpy = is_numpy

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools that inspect a module ask for such names
            raise AttributeError(name)
        import numpy
        import scipy.special

        return vars(self).setdefault(name, getattr(numpy if self._is_numpy else scipy.special, name))


np: Any = _Library(is_numpy=True)
special: Any = _Library(is_numpy=False)

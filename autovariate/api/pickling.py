"""Pickles hold what the user gave. Finished tables ride along, for the very same code to use."""

import hashlib
import pickle
import secrets
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from autovariate.storing import fields_in, numbered


class Rebuilt:
    def _given(self) -> dict[str, Any]:
        """The arguments of `_from_given`: models and plain values only."""
        raise NotImplementedError

    @classmethod
    def _from_given(cls, **given: Any) -> "Rebuilt":
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = {"given": self._given(), "code": None, "cache": None}
        with suppress(pickle.PicklingError, AttributeError, TypeError, RecursionError):  # what was given is enough
            state |= {"cache": pickle.dumps(self.__dict__), "code": _fingerprint()}
        return numbered(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = fields_in(state)
        if fields["code"] == _fingerprint():
            with suppress(Exception):  # another SymPy or NumPy may fail on it in any way, and it is only a cache
                return self.__dict__.update(pickle.loads(fields["cache"]))
        self.__dict__.update(self._from_given(**fields["given"]).__dict__)


@cache
def _fingerprint() -> str:
    """Of the package's code, since two checkouts may share a version number."""
    files = sorted(Path(__file__).parents[1].rglob("*.py")) or [Path(__file__)]
    digest = hashlib.sha256()
    for file in files:
        try:
            digest.update(file.read_bytes())
        except OSError:  # frozen, with no source to read: the cache then serves this process and its forks
            return secrets.token_hex()
    return digest.hexdigest()

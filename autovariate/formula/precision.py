"""mpmath's global precision belongs to the user. We work in contexts of our own, and keep SymPy from upsetting it."""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import mpmath
import sympy as sp

_LOCK = threading.RLock()
_OF_THREAD = threading.local()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


@contextmanager
def working_at(bits: int) -> Iterator[Any]:
    """This thread's own mpmath context."""
    if not hasattr(_OF_THREAD, "mp"):
        _OF_THREAD.mp = mpmath.MPContext()
    with _OF_THREAD.mp.workprec(bits):
        yield _OF_THREAD.mp


def serialise_evalf(kind: type = sp.Function) -> None:
    """SymPy evaluates a function by setting the global precision and restoring it, so threads must take turns.

    Even a comparison evaluates, so a lock round our own calls would not do. No result changes.
    """
    method = vars(kind).get("_eval_evalf")
    if method and not hasattr(method, "__wrapped__"):
        kind._eval_evalf = _locked(method)  # type: ignore[attr-defined]
    subclasses: list[type] = type.__subclasses__(kind)
    for subclass in subclasses:
        serialise_evalf(subclass)


def _locked(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def locked(*args: Any, **kwargs: Any) -> Any:
        with _LOCK:
            return method(*args, **kwargs)

    return locked

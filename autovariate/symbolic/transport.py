"""Messages between a process and its worker."""

import io
import pickle
import selectors
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, BinaryIO, TypeVar

import sympy as sp

T = TypeVar("T")

GREETING = b"\0the autovariate worker is ready\0"
_LONGEST_WAIT = 1e6  # seconds; the system calls refuse infinity


def _as_written(kind: type, args: tuple[sp.Basic, ...]) -> sp.Basic:
    if kind in (sp.Add, sp.Mul):
        return kind._from_args(args)  # type: ignore[attr-defined]
    return kind(*args, evaluate=False)


class _Pickler(pickle.Pickler):
    """Plain pickling evaluates again, and so turns 2*(1 - R) into 2 - 2*R."""

    def reducer_override(self, obj: Any) -> Any:
        kept = isinstance(obj, sp.Function | sp.core.relational.Relational) or type(obj) in (sp.Add, sp.Mul, sp.Pow)
        if kept and not isinstance(obj, sp.core.function.AppliedUndef):
            return _as_written, (type(obj), obj.args)
        return NotImplemented


def dumps(value: Any) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


loads = pickle.loads


class AsWritten:
    """A record whose formulas survive pickling and copying as they stand. Evaluating an equation can take minutes."""

    def __getstate__(self) -> bytes:
        return dumps(self.__dict__)

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(loads(state))


def send(pipe: BinaryIO, message: bytes) -> None:
    rest = memoryview(len(message).to_bytes(8) + message)
    while rest:
        rest = rest[pipe.write(rest) :]


def _read(pipe: BinaryIO, size: int) -> bytes:
    data = bytearray()
    while len(data) < size:
        if not (chunk := pipe.read(size - len(data))):
            raise EOFError
        data += chunk
    return bytes(data)


def receive(pipe: BinaryIO) -> bytes:
    return _read(pipe, int.from_bytes(_read(pipe, 8)))


def receive_within(pipe: BinaryIO, seconds: float) -> bytes:
    return _when_readable(pipe, seconds, lambda: receive(pipe))


def await_greeting(pipe: BinaryIO, seconds: float) -> None:
    """Skip whatever Python printed as it started, as a sitecustomize module or a .pth file may."""
    deadline, seen = time.monotonic() + seconds, b""
    while GREETING not in seen:
        if (left := deadline - time.monotonic()) <= 0:
            raise TimeoutError
        if not (chunk := _when_readable(pipe, left, lambda: pipe.read(2**16))):
            raise EOFError
        seen = seen[-len(GREETING) :] + chunk


def _when_readable(pipe: BinaryIO, seconds: float, read: Callable[[], T]) -> T:
    seconds = min(seconds, _LONGEST_WAIT)
    if sys.platform == "win32":  # which cannot select on a pipe
        return in_a_thread(read, seconds)
    with selectors.DefaultSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        if not selector.select(seconds):
            raise TimeoutError(f"No answer in {seconds:.3g} s.")
    return read()


def in_a_thread(function: Callable[[], T], seconds: float) -> T:
    """`function()`, or its exception, or TimeoutError. A call that is given up on runs on, unseen."""
    result: Future[T] = Future()

    def call() -> None:
        try:
            result.set_result(function())
        except Exception as error:
            result.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return result.result(seconds)

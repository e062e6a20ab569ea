"""Messages between a process and its worker."""

import contextlib
import io
import pickle
import selectors
import sys
import threading
from concurrent.futures import Future
from typing import Any, BinaryIO

import sympy as sp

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
    seconds = min(seconds, _LONGEST_WAIT)
    if sys.platform == "win32":  # which cannot select on a pipe
        return _receive_in_thread(pipe).result(seconds)
    with selectors.DefaultSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        if not selector.select(seconds):
            raise TimeoutError(f"No answer in {seconds:.3g} s.")
    return receive(pipe)


def _receive_in_thread(pipe: BinaryIO) -> "Future[bytes]":
    message: Future[bytes] = Future()

    def read() -> None:
        with contextlib.suppress(EOFError, OSError, ValueError):
            return message.set_result(receive(pipe))
        message.set_exception(EOFError())

    threading.Thread(target=read, daemon=True).start()
    return message

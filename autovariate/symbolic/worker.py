"""A reused process for SymPy's open-ended calls, so that a timeout really stops them.

`multiprocessing` will not do: it imports an unguarded script again, and a daemonic process may not use it.
"""

import atexit
import contextlib
import gc
import os
import queue
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from autovariate.symbolic import launching, transport

T = TypeVar("T")

_START_SECONDS = 60  # importing SymPy on a busy machine; not charged to the caller's timeout
_MOST_IDLE = 2
_LARGEST_FORK = 500e6  # bytes; a fork would keep its own copy of what a larger parent goes on to change
_MEMORY_ALLOWED = 2 * 2**30  # bytes beyond those at the start

_idle: list["_Worker"] = []
_all: set["_Worker"] = set()
_serving = False
_hangs_at_start = threading.Event()  # so that only one call waits to find that out


class WorkerLost(TimeoutError):
    """The worker ended without an answer, as it does when memory runs out."""


class NoWorker(WorkerLost):
    """No worker could be started, as in a frozen program that has threads."""


def run(function: Callable[..., T], args: Sequence[Any], timeout: float) -> T:
    """`function(*args)`, or its exception, or TimeoutError. The function must be importable from a module."""
    if _serving:
        return function(*args)  # the caller's own timeout already covers it
    if not timeout > 0:
        raise TimeoutError("No time was allowed.")
    request = transport.dumps((function, tuple(args)))
    worker = _take()
    try:
        reply = worker.ask(request, timeout)
    except BaseException:
        worker.stop()
        raise
    _put_back(worker)
    succeeded, result = transport.loads(reply)
    if succeeded:
        return result
    raise result


def warm_up() -> None:
    """Start a worker, if there is none, without waiting for it."""
    if not _all and not _serving:
        with contextlib.suppress(NoWorker):
            _put_back(_Worker())


def _take() -> "_Worker":
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            return _Worker()
        if worker.alive():
            return worker
        worker.stop()


def _put_back(worker: "_Worker") -> None:
    if len(_idle) < _MOST_IDLE:
        _idle.append(worker)
    else:
        worker.stop()


def _memory(field: int) -> int:
    """Bytes of address space (field 0) or resident memory (field 1), on Linux."""
    return int(Path("/proc/self/statm").read_text().split()[field]) * os.sysconf("SC_PAGE_SIZE")


def _may_fork() -> bool:
    """A fork saves importing SymPy again, but another thread could leave a lock held in it."""
    try:
        return sys.platform == "linux" and len(sys._current_frames()) == 1 and _memory(1) < _LARGEST_FORK
    except OSError:
        return False


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._started = False
        self._reaped = False
        try:
            self._pid, self._requests, self._replies = self._fork() if _may_fork() else self._spawn()
        except OSError as error:
            raise NoWorker(f"No worker process could be started: {error}") from None
        _all.add(self)

    def _spawn(self) -> tuple[int, Any, Any]:
        if _hangs_at_start.is_set():
            raise OSError("Python hangs as it starts.")
        self._process = process = subprocess.Popen(
            launching.command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONINSPECT": ""},
        )
        return process.pid, process.stdin, process.stdout

    def _fork(self) -> tuple[int, Any, Any]:
        (their_in, our_out), (our_in, their_out), parent = os.pipe(), os.pipe(), os.getpid()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about BLAS's threads, which the worker never uses
            pid = os.fork()
        if pid == 0:
            try:
                _leave_parent(keep={their_in, their_out})
                _serve(os.fdopen(their_in, "rb", 0), os.fdopen(their_out, "wb", 0), parent)
            finally:
                os._exit(0)
        os.close(their_in)
        os.close(their_out)
        return pid, os.fdopen(our_out, "wb", 0), os.fdopen(our_in, "rb", 0)

    def alive(self) -> bool:
        if self._process:
            return self._process.poll() is None
        try:
            self._reaped = self._reaped or os.waitpid(self._pid, os.WNOHANG)[0] != 0
        except ChildProcessError:
            self._reaped = True
        return not self._reaped

    def ask(self, request: bytes, timeout: float) -> bytes:
        if not self._started:
            self._await_start()
        try:
            transport.send(self._requests, request)
            return transport.receive_within(self._replies, timeout)
        except (EOFError, BrokenPipeError):
            raise WorkerLost("The worker process ended without an answer.") from None

    def _await_start(self) -> None:
        try:
            transport.await_greeting(self._replies, _START_SECONDS)
        except (EOFError, TimeoutError) as error:
            if isinstance(error, TimeoutError):
                _hangs_at_start.set()
            raise NoWorker("The worker process did not start.") from None
        self._started = True

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        elif self.alive():
            os.kill(self._pid, signal.SIGKILL)
            with contextlib.suppress(ChildProcessError):
                os.waitpid(self._pid, 0)
            self._reaped = True
        self.release()

    def release(self) -> None:
        _all.discard(self)
        self._requests.close()
        self._replies.close()


@atexit.register
def _stop_all() -> None:
    _idle.clear()
    for worker in list(_all):
        worker.stop()


def _disown_all() -> None:
    """In a forked child, the workers are still the parent's."""
    _idle.clear()
    for worker in list(_all):
        if worker._process:
            worker._process.returncode = 0
        worker.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)


def _leave_parent(keep: set[int]) -> None:
    """Drop the files, handlers and garbage that a fork inherits."""
    gc.freeze()
    sys.settrace(None)
    sys.setprofile(None)
    signal.set_wakeup_fd(-1)
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    # Pointed at nothing rather than closed, so that no inherited object can write to a number that is reused.
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in {int(name) for name in os.listdir("/proc/self/fd")} - keep - {nothing}:
        with contextlib.suppress(OSError):
            os.dup2(nothing, descriptor)


def main(parent: int) -> None:
    """Where a worker that is not a fork begins."""
    replies = os.fdopen(os.dup(1), "wb", 0)
    os.dup2(2, 1)
    _serve(os.fdopen(0, "rb", 0), replies, parent)


def _serve(requests: BinaryIO, replies: BinaryIO, parent: int) -> None:
    global _serving
    _serving = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C ends
    warnings.simplefilter("ignore")
    _limit_memory()
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(transport.receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    _end_with(parent)
    replies.write(transport.GREETING)
    while True:
        transport.send(replies, _answer(inbox.get()))


def _end_with(parent: int) -> None:
    """End when the parent does, even inside one long integer operation, which lets no other thread run."""
    if not hasattr(signal, "alarm"):
        return
    signal.signal(signal.SIGALRM, lambda *_: os.getppid() == parent or os._exit(0))
    signal.setitimer(signal.ITIMER_REAL, 0.5, 0.5)


def _limit_memory() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (_memory(0) + _MEMORY_ALLOWED, hard))


def _answer(request: bytes) -> bytes:
    try:
        function, args = transport.loads(request)
        return transport.dumps((True, function(*args)))
    except MemoryError:
        return transport.dumps((False, WorkerLost("The worker ran out of memory.")))
    except Exception as error:
        try:
            reply = transport.dumps((False, error))
            transport.loads(reply)
        except Exception:
            reply = transport.dumps((False, RuntimeError(f"{type(error).__name__}: {error}")))
        return reply

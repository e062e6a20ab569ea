"""A sign of life on a terminal, once set-up has taken a while."""

import signal
import sys
import time

PATIENCE = 2.0  # seconds


class Progress:
    """Its line is wiped when it is dropped."""

    def __init__(self) -> None:
        self.start, self.shown = time.monotonic(), 0

    def show(self) -> None:
        seconds = int(time.monotonic() - self.start)
        if seconds >= PATIENCE and seconds != self.shown and sys.stderr and sys.stderr.isatty():
            self.shown = seconds
            print(f"Setting up: {seconds} s\r", end="", file=sys.stderr, flush=True)

    def __del__(self) -> None:
        if self.shown:
            print(" " * 20 + "\r", end="", file=sys.stderr, flush=True)


def start_ticking() -> None:
    """For the command, which owns its signals. A thread would stop the SymPy worker from being forked."""
    if hasattr(signal, "setitimer") and sys.stderr.isatty():
        progress = Progress()
        signal.signal(signal.SIGALRM, lambda *_: progress.show())
        signal.setitimer(signal.ITIMER_REAL, PATIENCE, 0.5)


def stop_ticking() -> None:
    """Before any output."""
    if hasattr(signal, "setitimer") and sys.stderr.isatty():
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_IGN)  # which drops the display

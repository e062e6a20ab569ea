"""The `autovariate` command."""

import gc
import os
import signal
import sys
import warnings

from autovariate.errors import AutovariateError
from autovariate.progress import start_ticking, stop_ticking


def main() -> None:
    # No matrix here is large enough to repay starting a pool of threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # loading SymPy makes many objects and little garbage
    from autovariate.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure") and "utf" not in stream.encoding.lower():
            stream.reconfigure(encoding="utf-8")  # write-ups are Unicode, even into a pipe on Windows
    # As an exception, a request to stop lets half-written files be removed. Under nohup, a hang-up stays ignored.
    for stop in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)):
        if signal.getsignal(stop) == signal.SIG_DFL:
            signal.signal(stop, lambda number, _: sys.exit(128 + number))
    start_ticking()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"autovariate: {message}", file=sys.stderr)
            app(prog_name="autovariate")
    except (AutovariateError, OSError) as error:
        stop_ticking()
        print(f"autovariate: {error}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        stop_ticking()
        gc.freeze()  # or they are all searched once more on the way out

"""Writing results: files appear only once complete, and draws stream in constant memory."""

import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from autovariate.errors import AutovariateError
from autovariate.progress import stop_ticking


@contextmanager
def replacing(path: Path | None) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only if the block finishes; standard output for None."""
    stop_ticking()
    try:
        if path is None:
            with _quiet_on_closed_pipe():
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
            return
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with _quiet_on_closed_pipe(), path.open("wb") as device:
                yield device
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            with partial.open("xb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        if path is None:
            _drop_standard_output()
        raise AutovariateError(f"Cannot write {path or 'to standard output'}: {error.strerror}.") from None


@contextmanager
def _quiet_on_closed_pipe() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        _drop_standard_output()
        sys.exit(0)


def _drop_standard_output() -> None:
    """Python flushes it again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _write_all(file: IO[bytes], data: Any) -> None:
    """An unbuffered stream may take only a part, and says so only in its count."""
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[file.write(rest) or 0 :]


def refuse_to_replace(output: Path | None, inputs: Iterable[object]) -> None:
    if output is None or not output.is_file():
        return
    for given in inputs:
        if (
            isinstance(given, str | Path)
            and os.path.isfile(path := os.path.expanduser(given))
            and output.samefile(path)
        ):
            raise AutovariateError(f"{output} is an input of this command, so it cannot be the output too.")


def write_text(text: str, path: Path | None = None) -> None:
    with replacing(path) as file:
        _write_all(file, (text if text.endswith("\n") else text + "\n").encode())


@contextmanager
def progress(label: str, total: int, wanted: bool = True) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields a function that advances it."""
    stop_ticking()
    if not (wanted and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


def _as_line(label: str) -> str:
    return label if label.isprintable() else repr(label)


def _as_cell(label: str) -> str:
    """A spreadsheet would take a leading = or @ for a formula, unless an apostrophe stands before it."""
    label = "'" + label if label.startswith(("=", "+", "-", "@", "\t", "\r")) else label
    return '"' + label.replace('"', '""') + '"' if set(label) & set(',"\n\r') else label


def _as_row(draw: Any) -> str:
    return ",".join(map(repr, draw))


def write_draws(batches: Iterable[Any], count: int, dtype: Any, path: Path | None, names: tuple[str, ...] = ()) -> None:
    """With `names`, each draw is a row, and text has a heading for each column."""
    import numpy as np

    binary = path is not None and path.suffix.lower() == ".npy"
    shown_as = repr if np.dtype(dtype).kind != "U" else _as_cell if path and path.suffix.lower() == ".csv" else _as_line
    shown_as = _as_row if names else shown_as
    shown = count > 100_000 and (path is not None or not sys.stdout.isatty())
    with replacing(path) as file, progress("Drawing", count, shown) as advance:
        if binary:
            header = {
                "descr": np.dtype(dtype).str,
                "fortran_order": False,
                "shape": (count, len(names)) if names else (count,),
            }
            np.lib.format.write_array_header_1_0(file, header)
        elif names:
            _write_all(file, f"{','.join(names)}\n".encode())
        for batch in batches:
            _write_all(file, batch.tobytes() if binary else "\n".join([*map(shown_as, batch.tolist()), ""]).encode())
            advance(len(batch))

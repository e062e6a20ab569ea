"""Pieces of generated code."""

import base64
import inspect
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array


@dataclass(frozen=True)
class Source:
    """Python that defines `name(n, rng)`, giving n draws. It may assume `np`; its other globals start with `name`."""

    code: str
    imports: frozenset[str] = frozenset()  # whole lines, such as "from scipy import special"


def packed(name: str, array: Array) -> Source:
    """An array of doubles as an assignment."""
    text = base64.b64encode(np.ascontiguousarray(array, "<f8").tobytes()).decode()
    lines = "".join(f'    "{text[i : i + 108]}"\n' for i in range(0, len(text), 108))
    shape = f".reshape(-1, {array.shape[1]})" if array.ndim == 2 else ""
    code = f'{name} = np.frombuffer(base64.b64decode(\n{lines}), "<f8"){shape}\n'
    return Source(code, frozenset({"import base64"}))


def plain_source(function: Callable[..., Any], name: str) -> str:
    """One of our functions under another name, without its annotations or any need of this package."""
    text = textwrap.dedent(inspect.getsource(function))
    body = text[re.search(r"\) -> .+:\n", text).end() :]  # type: ignore[union-attr]
    head = f"def {name}({', '.join(inspect.signature(function).parameters)}):\n"
    return head + body.replace("AutovariateError", "ValueError")


def array_source(name: str, array: NDArray[Any]) -> Source:
    numbers = textwrap.fill(", ".join(map(repr, array.tolist())), 112, break_on_hyphens=False)
    listed = f"\n{textwrap.indent(numbers, '    ')}\n" if len(numbers) > 80 else numbers
    return Source(f"{name} = np.array([{listed}])\n")


def returning_counts(name: str) -> list[str]:
    """The lines that return an array of whole floats as integers."""
    return [
        f"if not np.all(np.abs({name}) < 2.0**63):",
        '    raise OverflowError("A count does not fit in a 64-bit integer.")',
        f"return {name}.astype(np.int64)",
    ]


def block(head: str, lines: list[str]) -> str:
    return "\n".join([head, *(textwrap.indent(line, "    ") for line in lines)])

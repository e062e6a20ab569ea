"""An algorithm whose vectorised form is one plain function, which the library calls and the export copies."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.exports.source import Source, array_source, plain_source
from autovariate.methods.algorithm import Algorithm, Cells, Trial
from autovariate.symbolic.numpy_code import compile_numpy, identifiers, numpy_code

BLOCK = 2**14  # draws at a time, which bounds the memory of every temporary
Draw = Callable[[int, np.random.Generator], NDArray[Any]]

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOST_COLUMNS = 6  # of like numbers in a worked table


class Formula:
    """A function of arrays, with its parameters' values. It pickles, and can be written out."""

    def __init__(self, expr: sp.Expr, variables: tuple[sp.Symbol, ...], values: dict[sp.Symbol, Any]) -> None:
        self.expr, self.variables = expr, variables
        self.values = {s: float(value) for s, value in values.items() if s in expr.free_symbols - set(variables)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.expr, self.variables, self.values)

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        return compile_numpy(self.expr, [*self.variables, *self.values])

    def __call__(self, *arrays: Any) -> Any:
        return self._compiled(*arrays, *self.values.values())

    def source(self, name: str) -> Source:
        names = identifiers([*self.variables, *self.values], [name])
        code = numpy_code(self.expr, names)
        arguments = [names[s] for s in self.variables] + [
            f"{names[s]}=np.float64({v!r})" for s, v in self.values.items()
        ]
        function = f"def {name}({', '.join(arguments)}):\n    return {code.text}\n"
        return Source("\n\n".join(filter(None, [code.helpers, function])), code.imports - {"import numpy as np"})


class Routine(Algorithm):
    """`kernel(n, rng, **arguments())` gives one block of draws, using only NumPy and its arguments.

    An argument that is an Algorithm arrives as its `draw`.
    """

    block = BLOCK

    @staticmethod
    @abstractmethod
    def kernel(*args: Any, **kwargs: Any) -> NDArray[Any]: ...

    def arguments(self) -> dict[str, Any]:
        return {}

    def prepare(self) -> None:
        for value in self.arguments().values():
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, Algorithm):
                    part.prepare()

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        arguments = {key: _callable(value) for key, value in self.arguments().items()}
        with np.errstate(all="ignore"):
            for start in range(0, out.size, self.block):
                part = out[start : start + self.block]
                part[:] = self.kernel(part.size, rng, **arguments)

    def source(self, name: str) -> Source:
        needed: list[Source] = []
        written: dict[int, str] = {}

        def spelled(value: Any, label: str) -> str:
            if isinstance(value, list):
                return f"[{', '.join(spelled(item, f'{label}{i}') for i, item in enumerate(value, 1))}]"
            if isinstance(value, type):
                return f"np.{value.__name__}"
            if not isinstance(value, Algorithm | Formula | np.ndarray):
                return repr(value.item() if isinstance(value, np.generic) else value)
            if id(value) not in written:
                written[id(value)] = label
                needed.append(array_source(label, value) if isinstance(value, np.ndarray) else value.source(label))
            return written[id(value)]

        arguments = self.arguments()
        call = "".join(f", {key}={spelled(value, f'{name}_{key}')}" for key, value in arguments.items())
        loop = (
            f"def {name}(n, rng):\n"
            f"    out = np.empty(n, np.{self.dtype.__name__})\n"
            '    with np.errstate(all="ignore"):\n'
            f"        for start in range(0, n, {self.block}):\n"
            f"            part = out[start : start + {self.block}]\n"
            f"            part[:] = {name}_block(part.size, rng{call})\n"
            "    return out\n"
        )
        blocks = [*(source.code for source in needed), plain_source(self.kernel, f"{name}_block"), loop]
        imports = frozenset().union(*(source.imports for source in needed))
        return Source("\n\n\n".join(block.strip("\n") for block in blocks) + "\n", imports)


def _callable(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_callable, value))
    return value.draw if isinstance(value, Algorithm) else value


def subscripted(letter: str, index: int) -> str:
    return letter + str(index).translate(_SUBSCRIPTS)


def columns(letter: str, numbers: list[float]) -> Cells:
    """A cell for each number, or one cell for them all if they are many."""
    if len(numbers) <= _MOST_COLUMNS:
        return tuple((subscripted(letter, i), number) for i, number in enumerate(numbers, 1))
    return ((f"Each {letter}", listed(numbers)),)


def listed(numbers: list[float]) -> str:
    return ", ".join(f"{number:.4g}" for number in numbers[:8]) + ", …" * (len(numbers) > 8)


def next_draw(trials: Iterator[Trial]) -> Trial | None:
    """A part's next trial that gives a draw; None if the uniforms run out first."""
    return next((trial for trial in trials if trial.draw is not None), None)


def inside(u: float) -> float:
    """A given uniform, moved off 0 and 1, where logarithms fail."""
    return min(max(u, 2.0**-54), 1 - 2.0**-53)

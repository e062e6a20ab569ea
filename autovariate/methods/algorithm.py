"""What every technique builds: a way to draw, to replay by hand, and to be written out as code."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.exports.source import Source
from autovariate.numeric.law import Array
from autovariate.numeric.tables.acceleration import compiled
from autovariate.symbolic.steps import Text

Cells = tuple[tuple[str | sp.Basic, float | str], ...]  # (column heading, value), such as ("R", 0.13)

_CALL = 200  # the draws that a call is worth, so that very many small calls count too


@dataclass(frozen=True)
class Trial:
    """One pass through an algorithm by hand: a row of the write-up's worked table."""

    cells: Cells
    draw: float | None  # None when the trial gave no draw


class Algorithm(ABC):
    """Immutable but for caches. It pickles, holds no generator, and is safe across threads."""

    uniforms_per_draw: float = 1.0  # on average
    acceptance: float | None = None
    dtype: type = np.float64
    batch: int = 4096  # the draws in one call from which it runs at full speed; a power of two
    inverts = False  # one uniform a draw, which `invert` turns into its quantile
    _drawn = 0

    @abstractmethod
    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        """Draws into a contiguous one-dimensional array of `dtype`, using `rng.random` alone."""

    def draw(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        out: NDArray[Any] = np.empty(n, self.dtype)
        self.fill(out, rng)
        return out

    @np.errstate(all="ignore")
    def few(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        """`draw`, for a small n and NumPy's own Generator. This and `one` are all that a small call runs."""
        return self.draw(n, rng)

    def one(self, rng: np.random.Generator) -> Any:
        """As a Python number."""
        return self.few(1, rng).item()

    def kernels(self, draws: int) -> ModuleType | None:
        """The compiled loops, once this algorithm has had enough work for them."""
        self._drawn += draws + _CALL
        return compiled(self._drawn)

    def replay(self, uniforms: Array) -> NDArray[Any]:
        trials = self.trials(iter(uniforms.tolist()))
        return np.array([trial.draw for trial in trials if trial.draw is not None], self.dtype)

    def prepare(self) -> None:  # noqa: B027
        """Build now whatever is built on first use, before being shared among threads or workers."""

    @abstractmethod
    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        """The textbook algorithm, taking each number only when it needs it, until they run out."""

    @abstractmethod
    def recipe(self) -> tuple[Text, ...]:
        """The lines of the numbered algorithm."""

    @abstractmethod
    def source(self, name: str) -> Source:
        """Code that gives the same draws as `draw`, within the contract. No user's text may become code."""

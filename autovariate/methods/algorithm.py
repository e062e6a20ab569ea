"""What every technique builds: a way to draw, to replay by hand, and to be written out as code."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.symbolic.steps import Text


@dataclass(frozen=True)
class Trial:
    """One pass through an algorithm by hand: a row of the write-up's worked table."""

    cells: tuple[tuple[str, float | str], ...]  # (column heading, value), such as ("R", 0.13)
    draw: float | None  # None when the trial gave no draw


@dataclass(frozen=True)
class Source:
    """Python that defines `name(n, rng)`, giving n draws. It may assume `np`; its other globals start with `name`."""

    code: str
    imports: frozenset[str] = frozenset()  # whole lines, such as "from scipy import special"


class Algorithm(ABC):
    """Immutable but for caches. It pickles, holds no generator, and is safe across threads."""

    uniforms_per_draw: float = 1.0  # on average
    acceptance: float | None = None
    dtype: type = np.float64
    batch: int = 4096  # the draws in one call from which it runs at full speed; a power of two

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        """n draws of `dtype`, using `rng.random` alone."""

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        """The same draws as `draw`, into a contiguous one-dimensional array of `dtype`."""
        out[:] = self.draw(out.size, rng)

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

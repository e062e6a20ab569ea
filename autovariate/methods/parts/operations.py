"""Algorithms that choose among, add, sort, filter or transform the draws of others."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.transform_models import own_values, whole_terms
from autovariate.methods.algorithm import Algorithm, Cells, Trial
from autovariate.methods.parts.routine import BLOCK, Draw, Formula, Routine, columns, next_draw
from autovariate.model.combinators import Transform
from autovariate.numeric.law import Array
from autovariate.symbolic.steps import Text

Generator = np.random.Generator

PILOT = 2**16  # draws that try out a transform, or measure the share that a truncation keeps


class Operation(Routine):
    """Its recipe is given, since only the technique knows what the parts are called."""

    def __init__(self, parts: Sequence[Algorithm], lines: Sequence[Text]) -> None:
        self.parts, self.lines = list(parts), tuple(lines)
        self.dtype = np.int64 if all(part.dtype == np.int64 for part in parts) else np.float64
        self.uniforms_per_draw = sum(part.uniforms_per_draw for part in parts)

    def recipe(self) -> tuple[Text, ...]:
        return self.lines

    def streams(self, uniforms: Iterator[float]) -> list[Iterator[Trial]]:
        """A part that appears twice has one stream, so that Box-Muller's second draw is not lost."""
        distinct = {id(part): part.trials(uniforms) for part in self.parts}
        return [distinct[id(part)] for part in self.parts]

    def rounds(self, uniforms: Iterator[float], repeats: int = 1) -> Iterator[tuple[Cells, list[Any]]]:
        """One draw from each part: the uniforms that they took, and the draws."""
        used: list[float] = []

        def noted() -> Iterator[float]:
            for u in uniforms:
                used.append(u)
                yield u

        streams = self.streams(noted()) * repeats
        while len(trials := list(takewhile(bool, map(next_draw, streams)))) == len(streams):
            cells = (("R", used[0]),) if len(used) == 1 else columns("R", used)
            yield cells, [trial.draw for trial in trials if trial]
            used.clear()


class Choice(Operation):
    """Part i is chosen when U is at most `levels[i]`, and above the level before."""

    def __init__(self, parts: Sequence[Algorithm], levels: Array, lines: Sequence[Text]) -> None:
        super().__init__(parts, lines)
        self.levels = levels
        self.block = 4 * BLOCK if len(parts) > 4 else BLOCK
        self.uniforms_per_draw = 1 + float(np.diff(levels, prepend=0) @ [part.uniforms_per_draw for part in parts])

    def arguments(self) -> dict[str, Any]:
        return {"part": self.parts, "levels": self.levels, "dtype": self.dtype}

    @staticmethod
    def kernel(n: int, rng: Generator, part: list[Draw], levels: Array, dtype: Any) -> NDArray[Any]:
        u, x = rng.random(n), np.empty(n, dtype)
        for draw, low, high in zip(part, [-1.0, *levels], levels, strict=False):
            chosen = np.flatnonzero((u > low) & (u <= high))
            if chosen.size:
                x[chosen] = draw(chosen.size, rng)
        return x

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        streams = self.streams(uniforms)
        for u in uniforms:
            index = int(np.searchsorted(self.levels, u))
            for trial in streams[index]:
                cells = tuple(("V" if heading == "R" else heading, value) for heading, value in trial.cells)
                yield Trial((("U", u), ("Part", index + 1), *cells), trial.draw)
                if trial.draw is not None:
                    break


class Sum(Operation):
    """`repeats` draws from each part, added up. `places` rounds a sum of short decimals back to one."""

    def __init__(
        self, parts: Sequence[Algorithm], lines: Sequence[Text], repeats: int = 1, places: int | None = None
    ) -> None:
        super().__init__(parts, lines)
        self.repeats, self.places = repeats, places
        self.uniforms_per_draw *= repeats

    def arguments(self) -> dict[str, Any]:
        return {"part": self.parts, "repeats": self.repeats, "places": self.places, "dtype": self.dtype}

    @staticmethod
    def kernel(n: int, rng: Generator, part: list[Draw], repeats: int, places: int | None, dtype: Any) -> NDArray[Any]:
        total = np.zeros(n, dtype)
        for draw in part * repeats:
            term = draw(n, rng)
            before, total = total, total + term
            if dtype == np.int64 and ((before ^ total) & (term ^ total)).min() < 0:
                raise AutovariateError("A sum of counts does not fit in a 64-bit integer.")
        if np.isnan(total).any():
            raise AutovariateError("The sum has no value: one part is infinite upwards and another downwards.")
        return total if places is None else np.round(total, places)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for cells, draws in self.rounds(uniforms, self.repeats):
            with np.errstate(all="ignore"):
                x = self.kernel(1, None, _given(draws), 1, self.places, self.dtype).item()  # type: ignore[arg-type]
            yield Trial((*cells, *columns("Y", draws), ("X", x)), x)


class Ranked(Operation):
    """The `rank`-th smallest of `size` draws."""

    def __init__(self, part: Algorithm, rank: int, size: int, lines: Sequence[Text]) -> None:
        super().__init__([part], lines)
        self.rank, self.size = rank, size
        self.block = max(1, 8 * BLOCK // size)
        self.uniforms_per_draw *= size

    def arguments(self) -> dict[str, Any]:
        return {"part": self.parts[0], "rank": self.rank, "size": self.size}

    @staticmethod
    def kernel(n: int, rng: Generator, part: Draw, rank: int, size: int) -> NDArray[Any]:
        return np.sort(part(n * size, rng).reshape(n, size), axis=1)[:, rank - 1]

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for cells, draws in self.rounds(uniforms, self.size):
            x = sorted(draws)[self.rank - 1]
            yield Trial((*cells, *columns("Y", draws), ("X", x)), x)


class Applied(Operation):
    """A formula of one draw from each part.

    With `peak`, the largest whole number met on the way, the result is a count.
    """

    def __init__(
        self, parts: Sequence[Algorithm], formula: Formula, lines: Sequence[Text], peak: Formula | None = None
    ) -> None:
        super().__init__(parts, lines)
        self.formula, self.peak = formula, peak
        self.dtype = np.int64 if peak else np.float64

    def arguments(self) -> dict[str, Any]:
        return {"part": self.parts, "formula": self.formula, "peak": self.peak}

    @staticmethod
    def kernel(n: int, rng: Generator, part: list[Draw], formula: Formula, peak: Formula | None) -> NDArray[Any]:
        draws = [draw(n, rng).astype(float, copy=False) for draw in part]
        x = formula(*draws)
        for i in np.flatnonzero(~np.isfinite(x)):
            if np.isnan(x[i]) or all(np.isfinite(y[i]) for y in draws):
                at = ", ".join(f"{y[i]:.6g}" for y in draws)
                raise AutovariateError(f"The transform has no finite real value at the draw {at}.")
        if peak and not peak(*draws).max() < 2.0**53:
            raise AutovariateError("The transform makes whole numbers beyond 2^53, which would not be exact.")
        return x

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for cells, draws in self.rounds(uniforms):
            x = self.kernel(1, None, _given(draws), self.formula, self.peak)  # type: ignore[arg-type]
            x = x.astype(self.dtype).item()
            named = [(_heading(s), y) for s, y in zip(self.formula.variables, draws, strict=True)]
            yield Trial((*cells, *(cell for cell in named if cell not in cells), ("X", x)), x)


class Within(Operation):
    """Draws from the part, kept if they lie in a range."""

    def __init__(self, part: Algorithm, low: float, high: float, share: float, lines: Sequence[Text]) -> None:
        super().__init__([part], lines)
        self.ends, self.acceptance = [max(low, -1.7e308), min(high, 1.7e308)], share
        self.uniforms_per_draw /= share

    def arguments(self) -> dict[str, Any]:
        return {"part": self.parts[0], "ends": self.ends, "share": self.acceptance}

    @staticmethod
    def kernel(n: int, rng: Generator, part: Draw, ends: list[float], share: float) -> NDArray[Any]:
        kept, missing = [], n
        while missing > 0:
            x = part(min(int(missing / share) + 16, 2**17), rng)
            kept.append(x[(x >= ends[0]) & (x <= ends[1])])
            missing -= kept[-1].size
        return np.concatenate(kept)[:n]

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for cells, [x] in self.rounds(uniforms):
            keep = self.ends[0] <= x <= self.ends[1]
            yield Trial((*cells, ("X", x), ("Outcome", "accept" if keep else "reject")), x if keep else None)


def _given(draws: list[Any]) -> list[Draw]:
    """Stand-ins for parts, so that a replay passes through the kernel's own arithmetic and checks."""
    return [lambda n, rng, y=y: np.array([y]) for y in draws]  # type: ignore[misc]


def _heading(symbol: sp.Symbol) -> str:
    return symbol.name.translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def applying(model: Transform, parts: list[Algorithm], lines: list[Text]) -> Applied:
    values, terms = own_values(model), whole_terms(model, [part.dtype == np.int64 for part in parts])
    sizes = [sp.Abs(term, evaluate=False) for term in terms]
    peak = Formula(sp.Max(*sizes, evaluate=False), model.variables, values) if terms else None
    return Applied(parts, Formula(model.formula, model.variables, values), lines, peak)

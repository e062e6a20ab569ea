"""One variable of a density as quadrature takes it, and the checks that name what is wrong with a density."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.slices.anchors import Mark
from autovariate.numeric.slices.points import Index, Points, names_in

_ORDINARY = 6  # powers of ten; at an offset farther from 1, doubles may well fail a sound formula
_MOST_EXCUSED = 6  # after so many such points, they are no longer sent to mpmath


class InfiniteMass(InvalidDistribution):
    pass


@dataclass(frozen=True)
class Level:
    """One variable of a density."""

    name: str
    low: Node
    high: Node
    factor: Node  # the part of the density in which it is the last variable
    marks: tuple[Mark, ...]
    inner: tuple["Level", ...]  # the later variables that are integrated out at each of its values
    signed: Node | None  # at an innermost level, what must not be negative

    def signed_at(self, points: Points) -> Node | None:
        """A table's points leave out the variables that the slice does not depend on."""
        return self.signed if self.signed and names_in(self.signed) <= points.names else None

    def limits(self, earlier: Points, rows: Index) -> tuple[Array, Array]:
        """Both are 0 for an empty slice. Limits that meet may cross by rounding, or fail to be real."""
        low, high = earlier.column(self.low, rows), earlier.column(self.high, rows)
        for i in np.flatnonzero(~(low <= high + 1e-9 * np.maximum(1, np.abs(high))))[:: max(1, low.size // 8)]:
            at = earlier.coordinates(int(rows[i]))
            ends = [float(_precisely(end, at)) for end in (self.low, self.high)]
            if not ends[0] <= ends[1]:
                fault = f"run backwards, from {ends[0]:g} to {ends[1]:g}" if ends[0] > ends[1] else "are not real"
                raise InvalidDistribution(f"The limits of {self.name} {fault}{_place(at, ' where ')}.")
        return np.where(low < high, low, 0.0), np.where(low < high, high, 0.0)

    def infinite_mass(self, place: float, at: dict[str, Any]) -> InfiniteMass:
        return InfiniteMass(
            "The density cannot be normalised: it has infinite mass, or too much beyond the doubles, "
            f"as {self.name} goes to {place:g}{_place(at, ', where ')}."
        )


class Referee:
    """Doubles also fail by overflow and rounding, so mpmath has the last word on a point that has no value."""

    def __init__(self) -> None:
        self.excused = 0

    def check(self, level: Level, points: Points, log: Array, broken: Index) -> None:
        """`log` is NaN somewhere in each `broken` row."""
        offset, anchor, gaps = np.abs(points.offset[broken]), np.abs(points.anchor[broken]), np.isnan(log[broken])
        row, column = np.nonzero(gaps & (offset > 1e-6 * anchor) & (offset < 1e30))
        remoteness, signed = np.abs(np.log10(offset[row, column])), level.signed_at(points)
        for i in np.argsort(remoteness)[:2]:
            self.excused += remoteness[i] > _ORDINARY
            if remoteness[i] > _ORDINARY and self.excused > _MOST_EXCUSED:
                return
            at = points.coordinates(index := int(broken[row[i]] * log.shape[1] + column[i]))
            value = _precisely(signed or level.factor, at)
            if value != value or (value < 0 and signed):
                fault = "is negative" if value < 0 else "has no real value"
                hint = "Narrow the limits, or multiply it by a condition that leaves that part out."
                raise InvalidDistribution(f"The density {fault}{_place(at, ' at ')}. {hint}")
            if gaps[row[i]].all() and points.remoteness(index) <= _ORDINARY:
                lost = precise.mp.log(abs(_precisely(level.factor, at)))
                if lost > np.fmax.reduce(log, axis=None, initial=-np.inf) - 35:
                    raise NotCertified(f"The density's formula overflows or cancels in doubles{_place(at, ' at ')}.")


def _precisely(node: Node, at: dict[str, Any]) -> Any:
    try:
        return precise.evaluate(node, at)
    except precise.NotReal:
        return np.nan


def _place(at: dict[str, Any], word: str) -> str:
    return word + ", ".join(f"{name} = {float(value):.6g}" for name, value in at.items()) if at else ""

"""The record of a derivation: immutable data that every write-up is read from."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.symbolic.transport import AsWritten

# Prose with inline mathematics. A str is always plain text, never markup.
Text = tuple[str | sp.Basic, ...]


@dataclass(frozen=True)
class Step(AsWritten):
    """One move with its reason. A step with children is a section, and its `rule` is the heading.

    An equation may use the parameters, the variable, X, R, F(.), f(.), and any symbol or function that an earlier
    step of kind "definition" has on its left side. One of kind "fact" holds whenever F(X) = R, the variable equals X,
    and the `on` of this step and of its ancestors hold; tests check that. A "dropped" equation is a root that was not
    kept. A "statement" is about random variables (X = -log(R1*R2)), so it holds in distribution only.
    """

    rule: str  # in textbook words, such as "Take logarithms"
    says: Text = ()
    equation: sp.Basic | None = None
    on: Boolean | None = None  # the range of the variable, X or R that this step is about
    kind: Literal["fact", "definition", "dropped", "statement", "failed"] = "fact"
    children: tuple["Step", ...] = ()


def no_closed_form(reason: str) -> tuple[Step]:
    return (Step("No closed form", (reason,), kind="failed"),)


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    for step in steps:
        yield step
        yield from walk(step.children)

"""The faces of a function. Only the name is required, and a face that is left out costs only what it would allow.

A face whose first argument is `f` is a formula: `f.gamma(z + 1)` calls the record of that name, on whatever kind of
expression the reader works with.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, Literal

import sympy as sp

from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own

Face = Callable[..., Any]


@dataclass(frozen=True)
class Trend:
    """Where a function rises and falls in its last argument. Without one, interval arithmetic cannot bound it."""

    direction: int = 0  # 1 if it rises on all its domain, -1 if it falls
    slope: Face | None = None  # an Interval that holds the derivative, from the other arguments and an Interval
    values: tuple[float, float] = (-inf, inf)
    rule: str = "monotone"  # in numeric/interval/functions.py, for one that turns or outruns the doubles


@dataclass(frozen=True)
class Spelled:
    name: str
    inverse: bool = False
    index: int | None = None  # the argument that is written as a subscript
    subscript: str = ""


@dataclass(frozen=True, eq=False)
class Function:
    name: str  # of its SymPy class
    arity: int | tuple[int, int] = 1  # or the fewest and the most arguments

    # Reading
    spelled: str | None = None  # what users type, if not just the name; "kv?" is a parameter unless it is called
    # A spelling such as "numpy.sinc" gives a name the meaning that it has in that library.
    build: Face | None = None  # what those spellings make, if not the class
    variants: Mapping[str, Face] = field(default_factory=dict)  # spellings with arguments of their own, and builders
    own: Own | None = None  # where SymPy has no class for it
    growth: Literal["slow", "exponential", "factorial"] = "factorial"  # limits the constants that SymPy works out
    may_wait: bool = False  # past that limit it stays unevaluated, if an argument has a symbol

    # Algebra
    intractable: str = ""  # its name in a refusal, if no integration rule can apply
    resists_cases: bool = False  # giving exponents their values never leads to a formula

    # Values. A function has `through`, or `precise`, or an `op` that each evaluator has a rule for.
    complete: Face | None = None  # SymPy's arguments to those of the faces below
    through: Face | None = None  # its definition by other functions
    stands_for: Face | None = None  # or its definition in SymPy, if that needs a sum or an integral
    op: str = ""
    precise: Face | str | None = None  # a name in the mpmath context; or called with that context first
    limits: tuple[float | None, float | None] = (None, None)  # as the last argument goes to -inf and inf
    settled: int | None = None  # log2 of the size from which the limits serve; by default, beyond the doubles
    tame: bool = False  # mpmath is quick at arguments of any size
    doubles: Face | None = None  # if `code` is not just the name of it; NaN sends a point to mpmath
    ulps: float = 2  # the error of `doubles` on exact arguments
    costly: bool = False  # mpmath is slow and often needed, so a density's tails are tabulated
    error_scale: Face | None = None  # what `ulps` is a share of, if not the value
    loose_roots: bool = False  # near a root that error is absolute, not relative
    logged: Face | None = None  # log |f|, where f is positive or `sign` is given; NaN where unknown
    near_zero: Face | None = None  # log f from the other arguments and log z, for a positive z below 1e-100
    sign: Face | None = None
    log_ulps: Face | None = None  # the absolute error of `logged`, from argument and result; or `ulps`

    # Shape, in the last argument
    domain: tuple[float, float] = (-inf, inf)
    trend: Trend | None = None
    slope_at_zero: float | None = None  # c, where f(z) is within c z^2 of c z, for arguments that underflow
    positive: bool = False
    vanishes: bool = False  # its roots are landmarks for quadrature
    turns: bool = False  # and so are its turning points
    phase: Face | None = None  # a formula that grows by one from each root to the next
    ripples: Face | None = None  # whether, near these doubles, it has a root or pole every few units

    # Exports. `code` is a name, a template of {0}, {1} or {args}, or a function of the arguments' source.
    code: str | Face | None = ""  # left empty, `through` is written out; None if even that would lose digits
    helpers: tuple[Face, ...] = ()  # copied into generated code, which calls the last, with complete arguments
    log_code: str = ""  # a template for log |f|

    # Write-ups
    written: Spelled | None = None
    meaning: Face | None = None  # a glossary line, from its class and an `f` that has letters too, such as f.z

    @cached_property
    def sympy(self) -> Any:
        if self.own:
            return self.own.make_class(self.name, self.arity, self.in_mpmath)
        return getattr(sp, self.name, None) or sp.Function(self.name)

    @cached_property
    def in_doubles(self) -> Face:
        if self.doubles or self.helpers:
            return self.doubles or self.helpers[-1]
        library, _, name = str(self.code).partition(".")
        if name.isidentifier():
            return getattr(np if library == "np" else special, name)
        return lambda *args: np.full(np.broadcast(*args).shape, np.nan)

    def in_mpmath(self, mp: Any, *args: Any) -> Any:
        return self.precise(mp, *args) if callable(self.precise) else getattr(mp, str(self.precise))(*args)

    def helper_sources(self) -> dict[str, str]:
        return {h.__name__: inspect.getsource(h).replace(": Any", "").replace(" -> Any", "") for h in self.helpers}

    def source(self, *args: str) -> str:
        if self.helpers:
            return f"{self.helpers[-1].__name__}({', '.join(args)})"
        if callable(self.code):
            return self.code(*args)
        template = str(self.code)
        return (template if "{" in template else template + "({args})").format(*args, args=", ".join(args))


def known_as(words: str, letters: str = "z", equals: Face | None = None) -> Face:
    """The glossary line "call = equals is words"."""

    def line(function: Any, f: Any) -> tuple[Any, ...]:
        call = function(*(getattr(f, letter) for letter in letters))
        return sp.Eq(call, equals(f), evaluate=False) if equals else call, f" is {words}."

    return line


def undoes(name: str, letters: str = "") -> Face:
    """The glossary line of an inverse in the last argument."""

    def line(function: Any, f: Any) -> tuple[Any, ...]:
        shape = [getattr(f, letter) for letter in letters]
        solved = sp.Eq(getattr(f, name)(*shape, f.z), f.y, evaluate=False)
        return function(*shape, f.y), " is the ", f.z, " at which ", solved, "."

    return line


def step_of(helper: Face, latex: str, slope: Face, precise: Face) -> Function:
    """How far an inverse moves when its argument does, which keeps the digits that a difference would lose."""
    own = Own(latex, {0: 0}, slope)
    return Function(
        helper.__name__, latex.count("%s"), "", own=own, precise=precise, ulps=64, turns=True, helpers=(helper,)
    )


class Calls:
    """An `f` for the formulas in records: `f.name(*args)` is `apply(name, *args)`."""

    def __init__(self, apply: Face, **others: Any) -> None:
        vars(self).update(others, _apply=apply)

    def __getattr__(self, name: str) -> Any:
        return lambda *args: self._apply(name, *args)

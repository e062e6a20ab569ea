"""SymPy classes for the functions that it lacks. Each is named as in `scipy.special`, and takes the same arguments."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import mpmath
import sympy as sp
from sympy.core.function import ArgumentIndexError

from autovariate.formula.precision import working_at


class Special(sp.Function):
    _own: ClassVar["Own"]
    _precise: ClassVar[Any]

    @classmethod
    def _mpmath(cls, *args: Any) -> Any:
        """From and to numbers of mpmath's global context, which is only read."""
        with working_at(mpmath.mp.prec) as mp:
            return mpmath.mpmathify(cls._precise(mp, *map(mp.convert, args)))

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        known = cls._own.exact.get(args[-1])
        return None if known is None else sp.S(known)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        # An argument within 1e-300 of 1 still has to keep its distance from it.
        for extra in (30, 1200):
            try:
                args = [arg._to_mpmath(prec + extra, allow_ints=False) for arg in self.args]
            except ValueError:
                return None
            if not all(isinstance(arg, mpmath.mpf) for arg in args):
                return None
            if abs(args[-1] - 1) > 1e-5:
                break
        with working_at(prec + extra) as mp:
            return sp.Expr._from_mpmath(mp.convert(self._precise(mp, *map(mp.convert, args))), prec)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        slope = self._own.slope if argindex == len(self.args) else self._own.first_slope if argindex == 1 else None
        if slope is None:
            raise ArgumentIndexError(self, argindex)
        return slope(self, *self.args)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._own.latex % tuple(printer._print(arg) for arg in self.args)
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"

    def _numpycode(self, printer: Any) -> str:
        # Without this, lambdify takes betainc for SymPy's four-argument function of that name.
        name = printer._module_format(f"scipy.special.{type(self).__name__}")
        return f"{name}({', '.join(printer._print(arg) for arg in self.args)})"


@dataclass(frozen=True)
class Own:
    latex: str  # with a %s for each argument
    exact: Mapping[Any, Any]  # values at some last arguments
    slope: Callable[..., sp.Expr] | None  # the derivative in the last argument, from the call and its arguments
    first_slope: Callable[..., sp.Expr] | None = None

    def make_class(self, name: str, arity: Any, precise: Callable[..., Any]) -> type:
        nargs = tuple(range(arity[0], arity[1] + 1)) if isinstance(arity, tuple) else arity
        faces = {"_own": self, "_precise": staticmethod(precise)}
        return type(name, (Special,), {"__module__": __package__, "nargs": nargs, **faces})

"""Special functions that SymPy lacks, or cannot evaluate far in a tail.

Each is named as in `scipy.special` and takes the same arguments. `_mpmath` evaluates it at the working precision.
One that SciPy lacks has `_numpy` too, whose source is copied into generated code.
"""

from typing import Any, ClassVar

import mpmath as mp
import sympy as sp
from sympy.core.function import ArgumentIndexError

from autovariate.symbolic import special_values as values


class Special(sp.Function):
    _template: ClassVar[str]  # LaTeX, with the arguments in order
    _exact: ClassVar[dict[Any, Any]] = {}  # values at some last arguments
    _mpmath: ClassVar[Any]

    @classmethod
    def eval(cls, *args: sp.Expr) -> sp.Expr | None:
        known = cls._exact.get(args[-1])
        return None if known is None else sp.S(known)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        # An argument within 1e-300 of 1 still has to keep its distance from it.
        for extra in (30, 1200):
            try:
                args = [arg._to_mpmath(prec + extra, allow_ints=False) for arg in self.args]
            except ValueError:
                return None
            if not all(isinstance(arg, mp.mpf) for arg in args):
                return None
            if abs(args[-1] - 1) > 1e-5:
                break
        with mp.workprec(prec + extra):
            return sp.Expr._from_mpmath(self._mpmath(*args), prec)

    def _slope(self) -> sp.Expr:
        """The derivative in the last argument."""
        raise NotImplementedError

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != len(self.args):
            raise ArgumentIndexError(self, argindex)
        return self._slope()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self._template % tuple(printer._print(arg) for arg in self.args)
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"

    def _numpycode(self, printer: Any) -> str:
        # Without this, lambdify takes betainc for SymPy's four-argument function of that name.
        name = printer._module_format(f"scipy.special.{type(self).__name__}")
        return f"{name}({', '.join(printer._print(arg) for arg in self.args)})"


def _gamma_density(a: sp.Expr, x: sp.Expr) -> sp.Expr:
    return x ** (a - 1) * sp.exp(-x) / sp.gamma(a)


def _beta_density(a: sp.Expr, b: sp.Expr, x: sp.Expr) -> sp.Expr:
    return x ** (a - 1) * (1 - x) ** (b - 1) / sp.beta(a, b)


class gammainc(Special):
    """P(a, x), the regularised lower incomplete gamma function."""

    nargs = 2
    _template = r"P\left(%s, %s\right)"
    _exact = {0: 0, sp.oo: 1}
    _mpmath = staticmethod(values.gamma_lower)

    def _slope(self) -> sp.Expr:
        return _gamma_density(*self.args)


class gammaincc(Special):
    """Q(a, x) = 1 - P(a, x)."""

    nargs = 2
    _template = r"Q\left(%s, %s\right)"
    _exact = {0: 1, sp.oo: 0}
    _mpmath = staticmethod(values.gamma_upper)

    def _slope(self) -> sp.Expr:
        return -_gamma_density(*self.args)


class gammaincinv(Special):
    """The x with P(a, x) = p."""

    nargs = 2
    _template = r"P^{-1}\left(%s, %s\right)"
    _exact = {0: 0, 1: sp.oo}
    _mpmath = staticmethod(lambda a, p: values.gamma_inverse(a, p, 1 - p))

    def _slope(self) -> sp.Expr:
        return 1 / _gamma_density(self.args[0], self)


class gammainccinv(Special):
    """The x with Q(a, x) = q."""

    nargs = 2
    _template = r"Q^{-1}\left(%s, %s\right)"
    _exact = {0: sp.oo, 1: 0}
    _mpmath = staticmethod(lambda a, q: values.gamma_inverse(a, 1 - q, q))

    def _slope(self) -> sp.Expr:
        return -1 / _gamma_density(self.args[0], self)


class betainc(Special):
    """I_x(a, b), the regularised incomplete beta function."""

    nargs = 3
    _template = r"I\left(%s, %s; %s\right)"
    _exact = {0: 0, 1: 1}
    _mpmath = staticmethod(lambda a, b, x: values.beta_lower(a, b, x, 1 - x))

    def _slope(self) -> sp.Expr:
        return _beta_density(*self.args)


class betaincinv(Special):
    """The x with I_x(a, b) = p."""

    nargs = 3
    _template = r"I^{-1}\left(%s, %s; %s\right)"
    _exact = {0: 0, 1: 1}
    _mpmath = staticmethod(lambda a, b, p: values.beta_inverse(a, b, p, 1 - p))

    def _slope(self) -> sp.Expr:
        return 1 / _beta_density(self.args[0], self.args[1], self)


class betainccinv(Special):
    """The x with 1 - I_x(a, b) = q."""

    nargs = 3
    _template = r"\bar{I}^{-1}\left(%s, %s; %s\right)"
    _exact = {0: 1, 1: 0}
    _mpmath = staticmethod(lambda a, b, q: values.beta_inverse(a, b, 1 - q, q))

    def _slope(self) -> sp.Expr:
        return -1 / _beta_density(self.args[0], self.args[1], self)


class erfcinv(Special):
    """The x with erfc(x) = y."""

    nargs = 1
    _template = r"\operatorname{erfc}^{-1}\left(%s\right)"
    _exact = {0: sp.oo, 1: 0, 2: -sp.oo}
    _mpmath = staticmethod(values.erfc_inverse)

    def _slope(self) -> sp.Expr:
        return -sp.sqrt(sp.pi) * sp.exp(self**2) / 2


class erfinv_step(Special):
    """erfinv(erf(w) + d) - w: how far the inverse moves from w when its argument grows by d."""

    nargs = 2
    _template = r"\Delta\operatorname{erf}^{-1}\left(%s, %s\right)"
    _exact = {0: 0}
    _mpmath = staticmethod(values.erf_inverse_step)

    def _slope(self) -> sp.Expr:
        return sp.sqrt(sp.pi) * sp.exp((self.args[0] + self) ** 2) / 2

    @staticmethod
    def _numpy(w: Any, d: Any) -> Any:
        """erfinv(erf(w) + d) - w, without cancellation when d is small."""
        import numpy as np
        from scipy import special

        with np.errstate(all="ignore"):
            h = d * np.sqrt(np.pi) / 2 * np.exp(w * w)
            series = h * (1 + h * (w + h * ((1 + 4 * w * w) / 3 + h * w * (7 + 12 * w * w) / 6)))
            side = np.where(w < 0, -1.0, 1.0)
            far = side * special.erfcinv(special.erfc(side * w) - side * d) - w
            return np.where(np.abs(h) * (1 + np.abs(w)) < 1e-3, series, far)


class gammaincinv_step(Special):
    """gammaincinv(a, gammainc(a, w) + d) - w."""

    nargs = 3
    _template = r"\Delta P^{-1}\left(%s, %s, %s\right)"
    _exact = {0: 0}
    _mpmath = staticmethod(values.gamma_inverse_step)

    def _slope(self) -> sp.Expr:
        return 1 / _gamma_density(self.args[0], self.args[1] + self)

    @staticmethod
    def _numpy(a: Any, w: Any, d: Any) -> Any:
        """gammaincinv(a, gammainc(a, w) + d) - w, without cancellation when d is small."""
        import numpy as np
        from scipy import special

        with np.errstate(all="ignore"):
            h = d * np.exp(w + special.gammaln(a) - (a - 1) * np.log(w))
            s, t = (a - 1) / w - 1, (1 - a) / w**2  # the slope and curvature of the log density
            series = h * (1 - h * (s / 2 - h * (2 * s * s - t) / 6))
            above = special.gammainccinv(a, special.gammaincc(a, w) - d)
            far = np.where(w > a, above, special.gammaincinv(a, special.gammainc(a, w) + d)) - w
            return np.where(np.abs(h) * (np.abs(s) + np.sqrt(np.abs(t)) + 1 / w) < 2e-4, series, far)


class wrightomega(Special):
    """W(exp(y)), which stays finite where exp(y) overflows."""

    nargs = 1
    _template = r"\omega\left(%s\right)"
    _mpmath = staticmethod(lambda y: mp.lambertw(mp.exp(y)).real)

    def _slope(self) -> sp.Expr:
        return self / (1 + self)


class lambertw_step(Special):
    """W_k(w exp(w + d)) - w, for w on branch k: how far W moves when its argument is multiplied by exp(d)."""

    nargs = 3
    _template = r"\Delta W_{%s}\left(%s, %s\right)"
    _exact = {0: 0}
    _mpmath = staticmethod(values.lambert_step)

    def _slope(self) -> sp.Expr:
        return (self.args[1] + self) / (1 + self.args[1] + self)

    @staticmethod
    def _numpy(k: Any, w: Any, d: Any) -> Any:
        """W_k(w*exp(w + d)) - w, without cancellation when d is small."""
        import numpy as np
        from scipy import special

        with np.errstate(all="ignore"):
            y = np.log(np.abs(w)) + w + d
            negative = special.lambertw(-np.exp(y), int(k)).real
            if k:
                negative = np.where(y < -700, y - np.log(-y), negative)
            far = np.where(w > 0, special.wrightomega(y), negative) - w
            # t = step/w solves w*t + log1p(t) = d. Its quadratic starts Newton's method, even at the branch point.
            root = np.sqrt(np.maximum((1 + w) ** 2 - 2 * d, 0))
            near = 2 * d / (1 + w + (-root if k else root))
            t = np.where(np.abs(near) < 0.01, near, far / w)
            for _ in range(4):
                series = t * t * np.polyval([(-1) ** (n + 1) / n for n in range(11, 1, -1)], t)
                residual = np.where(np.abs(t) < 0.02, (1 + w) * t + series, w * t + np.log1p(t)) - d
                t = t - residual * (1 + t) / (1 + w + w * t)
            return np.where(d == 0, 0.0, np.where(np.isfinite(t) & (t > -0.5), w * t, far))

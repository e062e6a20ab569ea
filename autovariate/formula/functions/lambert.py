"""Lambert's function and its kin."""

from math import inf
from typing import Any

import sympy as sp

from autovariate.formula.functions import tail_values
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled, Trend, step_of


def _lambertw(branch: Any, z: Any) -> Any:
    w = special.lambertw(z, np.asarray(branch).astype(int), tol=1e-14)
    return np.where((w.imag == 0) & (branch % 1 == 0), w.real, np.nan)


def real_lambertw(branch: Any, z: Any) -> Any:
    """Lambert's W, and NaN where that is complex. Rounding may carry z just past the branch point."""
    w = special.lambertw(z, np.asarray(branch).astype(int))
    at_the_fork = (np.abs(z * np.e + 1) < 1e-14) & (np.abs(branch + 0.5) < 1)
    return np.where((w.imag == 0) & (branch % 1 == 0), w.real, np.where(at_the_fork, -1.0, np.nan))


def lambertw_step(k: Any, w: Any, d: Any) -> Any:
    """W_k(w*exp(w + d)) - w, without cancellation when d is small."""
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


RECORDS = [
    Function(
        "LambertW",
        (1, 2),
        "LambertW lambertw",
        complete=lambda z, branch=0: (branch, z),
        precise=lambda mp, branch, z: mp.lambertw(z, int(branch)) if mp.isint(branch) else mp.nan,
        tame=True,
        doubles=_lambertw,
        ulps=8,
        trend=Trend(rule="Lambert"),
        helpers=(real_lambertw,),
        written=Spelled("W", index=1),
        meaning=lambda W, f: (
            *("Lambert’s function solves ", sp.Eq(f.w * sp.exp(f.w), f.z), ": ", W(f.z), " is the root with "),
            *(f.w >= -1, ", and ", W(f.z, -1), " the root with ", f.w <= -1, "."),
        ),
    ),
    # W(exp(y)), which stays finite where exp(y) overflows.
    Function(
        "wrightomega",
        own=Own(r"\omega\left(%s\right)", {}, lambda w, y: w / (1 + w)),
        precise=lambda mp, y: mp.lambertw(mp.exp(y)).real,
        ulps=8,
        trend=Trend(1, lambda y: (1 + y.rising(special.wrightomega, 1e-11).reciprocal()).reciprocal(), (0, inf)),
        code="special.wrightomega",
        written=Spelled("ω"),
        meaning=lambda w, f: (w(f.z), " is Wright’s function, the root of ", sp.Eq(f.w + sp.log(f.w), f.z), "."),
    ),
    step_of(
        lambertw_step,
        r"\Delta W_{%s}\left(%s, %s\right)",
        lambda step, k, w, d: (w + step) / (1 + w + step),
        tail_values.lambert_step,
    ),
]

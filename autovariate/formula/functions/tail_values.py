"""Values that mpmath lacks, with full relative accuracy in both tails. `mp` is the context to work in."""

from collections.abc import Callable
from itertools import count
from typing import Any

from mpmath import mpf

_MOST_TERMS = 100_000


def _guard_bits(mp: Any, *shapes: mpf) -> int:
    """Logarithms of size a log a cancel for a large shape, and a small one magnifies errors by 1/a."""
    return 20 + max(abs(mp.mag(shape)) for shape in shapes)


def _continued_fraction(mp: Any, first: mpf, term: Callable[[int], tuple[mpf, mpf]]) -> mpf:
    """first + a1/(b1 + a2/(b2 + ...)), by Lentz's method."""
    tiny, enough = mp.ldexp(1, -4 * mp.prec), 64 * mp.eps
    total = c = first or tiny
    d = mp.mpf(0)
    for n in range(1, _MOST_TERMS):
        a, b = term(n)
        d, c = 1 / (b + a * d or tiny), b + a / c or tiny
        factor = c * d
        total *= factor
        if abs(factor - 1) < enough:
            return total
    raise mp.NoConvergence("a continued fraction does not settle")


def gamma_tails(mp: Any, a: mpf, x: mpf) -> tuple[mpf, mpf]:
    """P(a, x) and Q(a, x)."""
    a, x = mp.mpf(a), mp.mpf(x)
    if not (a > 0 and x >= 0):
        return mp.nan, mp.nan
    if x == 0 or x == mp.inf:
        return (mp.mpf(1), mp.mpf(0)) if x else (mp.mpf(0), mp.mpf(1))
    series = x < a + 30
    with mp.extraprec(_guard_bits(mp, a) + 60 * series + max(mp.mag(x), 0)):
        front = mp.exp(a * mp.log(x) - x - mp.loggamma(a))
        if series:
            lower = front / a * mp.hyp1f1(1, a + 1, x, maxterms=10 * _MOST_TERMS)
            return lower, 1 - lower
        upper = front / _continued_fraction(mp, x + 1 - a, lambda n: (n * (a - n), x + 2 * n + 1 - a))
        return 1 - upper, upper


def beta_lower(mp: Any, a: mpf, b: mpf, x: mpf, rest: mpf) -> mpf:
    """I_x(a, b), given rest = 1 - x too."""
    if not (a > 0 and b > 0 and x >= 0 and rest >= 0):
        return mp.nan
    if x == 0 or rest == 0:
        return mp.mpf(1 if x else 0)
    with mp.extraprec(_guard_bits(mp, a, b)):
        mirrored = x * (b + 1) > rest * (a + 1)
        if mirrored:
            a, b, x, rest = b, a, rest, x
        a, b = mp.mpf(a), mp.mpf(b)

        def term(n: int) -> tuple[mpf, mpf]:
            m = n // 2
            above = -(a + m) * (a + b + m) if n % 2 else m * (b - m)
            return above * x / ((a + n - 1) * (a + n)), mp.mpf(1)

        if a + b < 200:  # quicker, until the shapes are large and its terms too many
            series = mp.hypsum(2, 1, ("R",) * 3, [a + b, mp.mpf(1), a + 1], x, maxterms=10 * _MOST_TERMS)
        else:
            series = 1 / _continued_fraction(mp, mp.mpf(1), term)
        tail = mp.exp(a * mp.log(x) + b * mp.log(rest) - _log_beta(mp, a, b)) / a * series
        result = 1 - tail if mirrored else tail
    return +result


def _log_beta(mp: Any, a: mpf, b: mpf) -> mpf:
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def _newton(mp: Any, step: Callable[[mpf], mpf], t: mpf) -> mpf:
    """Newton's method on a concave function, which converges from any start. Each step doubles the digits."""
    enough = mp.ldexp(1, -mp.prec // 2 - 4)
    for n in count():
        change = step(t)
        t -= change
        if not abs(change) > enough:
            break
        if n > 500:
            raise mp.NoConvergence("Newton's method does not settle")
    return t


def gamma_inverse(mp: Any, a: mpf, p: mpf, q: mpf) -> mpf:
    """The x with P(a, x) = p and Q(a, x) = q. Both have concave logarithms in t = log x."""
    if not (a > 0 and p >= 0 and q >= 0):
        return mp.nan
    if p == 0 or q == 0:
        return mp.inf if p else mp.mpf(0)
    upper = q < p
    with mp.extraprec(_guard_bits(mp, a) + 10):
        a, target = mp.mpf(a), mp.log(min(p, q))

        def step(t: mpf) -> mpf:
            x = mp.exp(t)
            tail = gamma_tails(mp, a, x)[upper]
            return (mp.log(tail) - target) * (-tail if upper else tail) / mp.exp(a * t - x - mp.loggamma(a))

        spread = mp.sqrt(-2 * a * target)
        start = mp.log(a + spread - target) if upper else (target + mp.loggamma(a + 1)) / a
        if not upper and spread < a:
            start = max(start, mp.log(a - spread))
        x = mp.exp(_newton(mp, step, start))
    return +x


def beta_inverse(mp: Any, a: mpf, b: mpf, p: mpf, q: mpf) -> mpf:
    """The x with I_x(a, b) = p = 1 - q. Both tails have concave logarithms in t = log(x/(1 - x))."""
    if not (a > 0 and b > 0 and p >= 0 and q >= 0):
        return mp.nan
    if p == 0 or q == 0:
        return mp.mpf(1 if p else 0)
    mirrored = q < p
    with mp.extraprec(_guard_bits(mp, a, b) + 10):
        a, b = (mp.mpf(b), mp.mpf(a)) if mirrored else (mp.mpf(a), mp.mpf(b))
        target, log_beta = mp.log(min(p, q)), _log_beta(mp, a, b)

        def step(t: mpf) -> mpf:
            x, rest = 1 / (1 + mp.exp(-t)), 1 / (1 + mp.exp(t))
            tail = beta_lower(mp, a, b, x, rest)
            return (mp.log(tail) - target) * tail / mp.exp(a * mp.log(x) + b * mp.log(rest) - log_beta)

        t = _newton(mp, step, mp.log(a / b))
        x = 1 / (1 + mp.exp(t if mirrored else -t))
    return +x


def erfc_inverse(mp: Any, y: mpf) -> mpf:
    if not 0 < y < 2:
        return mp.inf if y == 0 else -mp.inf if y == 2 else mp.nan
    if y > 1.5:
        return -erfc_inverse(mp, 2 - y)
    with mp.extraprec(20):
        if y >= 0.5:
            x = mp.erfinv(1 - y)
        else:
            target = mp.log(y)

            def step(x: mpf) -> mpf:
                tail = mp.erfc(x)
                return (target - mp.log(tail)) * tail * mp.exp(x * x) * mp.sqrt(mp.pi) / 2

            x = _newton(mp, step, mp.sqrt(-target))
    return +x


def erf_inverse_step(mp: Any, w: mpf, d: mpf) -> mpf:
    if d == 0:
        return mp.mpf(0)
    side = -1 if w < 0 else 1
    with mp.extraprec(30 + max(mp.mag(mp.erfc(side * w) / d), 0)):
        step = side * erfc_inverse(mp, mp.erfc(side * w) - side * d) - w
    return +step


def gamma_inverse_step(mp: Any, a: mpf, w: mpf, d: mpf) -> mpf:
    if d == 0:
        return mp.mpf(0)
    with mp.extraprec(30 + max(mp.mag(min(gamma_tails(mp, a, w)) / d), 0)):
        lower, upper = gamma_tails(mp, a, w)
        step = gamma_inverse(mp, a, lower + d, upper - d) - w
    return +step


def lambert_step(mp: Any, k: mpf, w: mpf, d: mpf) -> mpf:
    if d == 0:
        return mp.mpf(0)
    with mp.extraprec(30 + 2 * max(-mp.mag(d), 0) + abs(mp.mag(w))):
        step = mp.lambertw(w * mp.exp(w + d), int(k)) - w
    return +step.real if not step.imag else mp.nan

"""The accuracy contract, checked against a CDF written in mpmath."""

import mpmath as mp
import numpy as np

BODY = [2.0**-53, 1e-13, 1e-9, 3e-6, 1e-3, 0.03, 0.1, 0.2, 0.25, 0.3, 0.37, 0.45, 0.4999, 0.5]
DEEP = [1e-300, 1e-150, 1e-40, 1e-20]


class Replayed(np.random.Generator):
    """A generator that gives chosen uniforms."""

    def __init__(self, uniforms):
        super().__init__(np.random.PCG64(0))
        self.left = np.array(uniforms, float)

    def random(self, size=None, out=None):
        taken, self.left = np.split(self.left, [np.prod(size) if out is None else out.size])
        return taken.reshape(size) if out is None else np.positive(taken, out=out)


def assert_quantile(x, p, tail, support, upper=False):
    """`tail` is the CDF, or the survival function if `upper`. It is called only inside the support."""
    assert not np.isnan(x)

    def level(point):
        if point < support[0] or point == -mp.inf:
            return int(upper)
        return int(not upper) if point >= support[1] and point > support[0] else tail(point)

    if isinstance(x, np.integer) and abs(x) < 2**52:
        before, after = mp.mpf(int(x) - 1), mp.mpf(int(x))
    elif np.isinf(x):
        before, after = sorted([mp.mpf(x), mp.mpf(np.copysign(np.finfo(float).max, x))])
    else:
        room = 4 * mp.mpf(abs(np.spacing(float(x))))
        before, after = mp.mpf(float(x)) - room, mp.mpf(float(x)) + room
    least, most = sorted([level(before), level(after)])
    assert least <= p * (1 + mp.mpf(1e-10)) and most >= p * (1 - mp.mpf(1e-10)), (
        f"{'isf' if upper else 'ppf'}({p!r}) = {x!r}, where the tail is {mp.nstr(least, 15)}"
    )


def assert_contract(sampler, cdf, sf=None, probabilities=DEEP + BODY, support=None, digits=None):
    """Both the exact quantiles and the table's draws. Without `sf`, 1 - cdf is taken at 350 digits."""
    support = support or sampler.support
    with mp.workdps(digits or (50 if sf else 350)):
        sf = sf or (lambda x: 1 - cdf(x))
        for p, low, high in zip(probabilities, sampler.ppf(probabilities), sampler.isf(probabilities), strict=True):
            assert_quantile(low, p, cdf, support)
            assert_quantile(high, p, sf, support, upper=True)
        rng = np.random.default_rng(7)
        p = np.round(np.concatenate([rng.random(12) / 2, 2.0 ** rng.uniform(-28, -1, 12)]) * 2**53) / 2**53
        p = p[p >= min(probabilities)]
        lows, highs = np.split(sampler.sample(2 * p.size, Replayed([*p, *(1 - p)])), 2)
        for tail, low, high in zip(p, lows, highs, strict=True):
            assert_quantile(low, tail, cdf, support)
            assert_quantile(high, tail, sf, support, upper=True)

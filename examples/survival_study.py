"""A trial of a million subjects, each with a hazard of their own, and the Cox model that should find it again."""

import numpy as np
from scipy import optimize

import autovariate as av

SUBJECTS, FOLLOW_UP, EFFECT = 1_000_000, 20, 0.5
rng = np.random.default_rng(1)

# The baseline wears out and has a season, and its integral has no inverse in closed form.
lifetime = av.Distribution(hazard="exp(b*z)*(1 + sin(x)/2)*sqrt(x)/50", params={"b": EFFECT, "z": 0})
z = rng.normal(size=SUBJECTS)
cohort = av.sampler(lifetime, params={"z": z})
times = cohort.sample(rng=rng)
seen = times <= FOLLOW_UP

latest_first = np.argsort(-times)
covariate, events = z[latest_first], seen[latest_first]


def cox_score(b):
    """The slope of the partial log likelihood. Those at risk at an event are all who come before it in this order."""
    risk = np.exp(b * covariate)
    return (covariate - np.cumsum(risk * covariate) / np.cumsum(risk))[events].sum()


print(f"Events within {FOLLOW_UP} years: {seen.mean():.2%} seen, {cohort.cdf(FOLLOW_UP).mean():.2%} expected")
print(f"Log hazard ratio: {optimize.brentq(cox_score, 0, 1, xtol=1e-5):.3f} estimated, {EFFECT} true")

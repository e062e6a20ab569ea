"""Calls to a help line over a day: a Poisson process whose rate has a morning and an evening peak."""

import numpy as np

import autovariate as av

calls = av.arrivals("base + 90exp(-(t - 10)^2/4.5) + 60exp(-(t - 19)^2/8)", horizon=24, params={"base": 5})


def hourly_counts(rng):
    return np.histogram(calls.sample(rng), bins=24, range=(0, 24))[0]


if __name__ == "__main__":
    for hour, count in enumerate(hourly_counts(rng=1)):
        print(f"{hour:02}:00 {count:4} {'#' * (count // 2)}")

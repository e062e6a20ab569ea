"""Listing a pmf that can only be called, outwards from its peak. A tail too long to list is fitted as a curve."""

from dataclasses import replace
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.numeric.fitting.panels import Subject
from autovariate.numeric.fitting.scan import fit
from autovariate.numeric.law import CONTRACT, Array

_ALWAYS = 1024  # integers looked at on each side of each starting point, for a second mode
_MOST_LISTED = 2**16  # on each side; from there a smooth tail's sum is its integral to ten digits


def fit_counts(subject: Subject, support: tuple[float, float], points: list[float], floor: float) -> dict[str, Any]:
    low, high = float(np.ceil(support[0])), float(np.floor(support[1]))
    if low > high:
        raise InvalidDistribution(f"There is no whole number between {support[0]:g} and {support[1]:g}.")
    seen = _looked_around(subject, low, high, [np.clip(np.rint(x), low, high) for x in (0.0, *points)])
    peak, lost = max(seen, key=seen.__getitem__), 0.0
    matter = [k for k, weight in seen.items() if weight > floor * seen[peak]]
    listed, tails = [(np.array([peak]), np.array([seen[peak]]))], []
    for way, end, must_reach in ((-1, low, min(matter)), (1, high, max(matter))):
        done, size = 0, 64
        while done < abs(end - peak):
            if done >= _MOST_LISTED:
                tails.append(_tail(subject, peak + way * (done + 1), end, matter, floor))
                break
            k = peak + way * np.arange(done + 1, min(done + size, abs(end - peak)) + 1)
            weights = _weights(subject, k)
            good = int(np.flatnonzero(np.isnan(weights)).min(initial=k.size))
            listed.append((k[:good], weights[:good]))
            done, size, total = done + k.size, min(2 * size, 2**14), sum(part.sum() for _, part in listed)
            if good < k.size:  # an overflow, which is harmless where nothing is left
                lost += (last := np.r_[listed[-2][1], weights[:good]][-1] * (done + 1))
                if last > 1e-9 * total or way * must_reach > way * k[good]:
                    raise subject.failure(k[good])
                break
            if way * k[-1] >= way * must_reach and weights.sum() <= floor * total:
                break
    k, weights = map(np.concatenate, zip(*listed, strict=True))
    total = weights.sum() + sum(tail["mass"] for tail in tails)
    relative = max([CONTRACT, *(tail["accuracy"][0] for tail in tails)])
    absolute = (lost + sum(tail["accuracy"][1] * tail["mass"] for tail in tails)) / total + 16 * floor
    found = {"listed": (k, weights), "tails": tails, "mass": float(total), "support": (low, high)}
    return found | {"accuracy": (relative, float(absolute))}


def _weights(subject: Subject, k: Array) -> Array:
    weights = subject.values(k)
    for place in k[weights < 0]:
        raise InvalidDistribution(f"{subject.name} is negative at {subject.variable} = {place:.0f}.")
    return np.where(np.isinf(weights), np.nan, weights)


def _looked_around(subject: Subject, low: float, high: float, starts: list[float]) -> dict[float, float]:
    """Further out only while the weights still grow, since a factorial of a billion would never end."""
    seen: dict[float, float] = {}

    def look(k: Any) -> float:
        k = np.unique(k[(k >= low) & (k <= high)])
        weights = np.nan_to_num(_weights(subject, k))
        seen.update(zip(k.tolist(), weights.tolist(), strict=True))
        return weights.max(initial=0)

    best = max(look(start + np.arange(-_ALWAYS, _ALWAYS + 1)) for start in starts)
    for octave in range(10, 52):
        if best and abs(max(seen, key=seen.__getitem__) - starts[0]) < 0.99 * 2.0**octave or (best and starts[1:]):
            break
        steps = np.rint(2.0 ** np.linspace(octave, octave + 1, 64))
        best = max(best, look(starts[0] + np.r_[steps, steps + 1, -steps, -steps - 1]))
    if not best:
        raise InvalidDistribution(f"{subject.name} is zero wherever it was tried. Name a place with mass in points=.")
    return seen


def _tail(subject: Subject, first: float, end: float, points: list[float], floor: float) -> dict[str, Any]:
    """A curve whose area from k - 1 to k is the weight of k."""

    def smoothed(x: Array) -> Array:
        middle = np.clip(np.rint(x + 0.5), min(first, end) + 1, max(first, end) - 1)
        before, here, after = (subject.values(middle + step) for step in (-1, 0, 1))
        offset, bend = (x - middle) + 0.5, before - 2 * here + after
        return here + offset * (after - before) / 2 + bend * (offset**2 - 1 / 12) / 2

    support = (min(first, end) - 1, max(first, end))
    outermost = [min(points), max(points)]
    return fit(replace(subject, values=smoothed), support, outermost, floor) | {"support": support}

"""The isolated highs and lows of a formula of several variables, by Newton's method from many starts at once."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.slices.points import Points

_ROUNDS = 40
_STEP = 1e-4  # of the differences, relative to a coordinate
_FLAT = 1e-7  # curvatures in a wider ratio than this mark a ridge, not a summit


def summits(node: Node, names: Sequence[str], starts: Array) -> Array:
    """`starts` and the result have a row for each point. NumPy's warnings must be off."""
    stencil = np.array(list(product((-1, 0, 1), repeat=len(names))))
    pairs = np.einsum("si,sj->sij", stencil, stencil).reshape(len(stencil), -1) / 2
    fit = np.linalg.pinv(np.c_[np.ones(len(stencil)), stencil, pairs])[1:].T  # values to slopes and curvatures
    x, least, found = starts, np.abs(starts) / 100, [starts[:0]]
    for _ in range(_ROUNDS):
        size = np.maximum(np.abs(x), least)
        around = (x[:, None] + _STEP * size[:, None] * stencil).reshape(-1, len(names))
        values = Points.of(dict(zip(names, around.T, strict=True)), len(around)).value(node).reshape(len(x), -1)
        terms = np.nan_to_num((values - values[:, :1]) @ fit, posinf=0, neginf=0)
        bends, axes = np.linalg.eigh(terms[:, len(names) :].reshape(-1, len(names), len(names)))
        step = -_STEP * np.einsum("pij,pj->pi", axes, np.einsum("pij,pi->pj", axes, terms[:, : len(names)]) / bends)
        length = np.abs(step).max(axis=1)
        x = x + size * step * np.minimum(1, 0.7 / length)[:, None]  # no step crosses zero from afar, where logs end
        definite = (bends[:, 0] * bends[:, -1] > 0) & (np.abs(bends).min(axis=1) > _FLAT * np.abs(bends).max(axis=1))
        found.append(x[(length < 1e-7) & definite])
        if not (moving := (length >= 1e-7) & (length < np.inf)).any():
            break
        x, least = x[moving], least[moving]
    points = np.concatenate(found)
    same = (np.abs(points[:, None] - points) <= 1e-5 * (np.abs(points) + np.abs(starts).min())).all(axis=2)
    return points[~np.tril(same, -1).any(axis=1)]

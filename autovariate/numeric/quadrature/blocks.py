"""Evaluating a long formula at many points, a block at a time: an evaluation keeps the values of every part."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation.doubles import Evaluation, Logged, logs
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.pruning import size

_VALUES = 4_000_000  # parts times points in a block, at about 40 bytes each


def _blocks(parts: int, points: int) -> list[slice]:
    step = max(_VALUES // parts, 256)
    return [slice(start, start + step) for start in range(0, points, step)]


def logged_together(parts: Sequence[Node], x: Array) -> list[Logged]:
    """Each part in the shape of `x`. What they share is worked out once. NumPy's warnings must be off."""
    if not parts or len(blocks := _blocks(max(map(size, parts)), x.size)) < 2:
        at = Evaluation(x)
        return [Logged(*(np.broadcast_to(field, x.shape) for field in at.logged(part))) for part in parts]
    joined = np.concatenate([logged_together(parts, x.ravel()[block]) for block in blocks], axis=-1)
    return [Logged(*fields.reshape(3, *x.shape)) for fields in joined]


def logged_at(node: Node, x: Array) -> Logged:
    return logged_together([node], x)[0]


def logs_at(
    node: Node, x: Array, tolerance: float, offset: Fraction = Fraction(0), *levels: Any, **named: Any
) -> tuple[Array, Array]:
    """`doubles.logs`. Levels that are given by position may have a value for each point."""
    if len(blocks := _blocks(size(node), x.size)) < 2:
        return logs(node, x, tolerance, offset, *levels, **named)
    at, *flat = (np.broadcast_to(array, x.shape).ravel() for array in (x, *levels))
    parts = [logs(node, at[rows], tolerance, offset, *(level[rows] for level in flat), **named) for rows in blocks]
    sign, log = np.concatenate(parts, axis=1)
    return sign.reshape(x.shape), log.reshape(x.shape)


def grouped(labels: NDArray[np.intp]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each label that occurs, and its rows."""
    order = np.argsort(labels, kind="stable")
    ranked = labels[order]
    starts = [0, *(np.flatnonzero(ranked[1:] != ranked[:-1]) + 1).tolist()] if labels.size else []
    for start, end in zip(starts, [*starts[1:], labels.size], strict=False):
        yield int(ranked[start]), order[start:end]

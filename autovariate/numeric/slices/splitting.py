"""Panels while they are worked on: how they are split and extended, and when that is of no use."""

from typing import Any

import numpy as np

from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.slices.panels import joined_records
from autovariate.numeric.slices.points import Index

NEAREST, FARTHEST = 1e-280, 1e300  # distances from an anchor
SHARES = (chebyshev.NODES + 1) / 2

# `top` is the logarithm of the unit of `mass`, `error`, `noise` (inner integrals' doubt) and `beyond` (of an open end).
WORKING = np.dtype(
    [("row", np.intp), ("arm", np.intp), ("stored", np.intp), ("open", bool), ("stalls", np.int8)]
    + [(name, float) for name in ("anchor", "way", "near", "far", "power", "stride")]
    + [(name, float) for name in ("top", "mass", "error", "noise", "beyond")],
    align=True,
)


def divisible(panels: Any) -> Any:
    return np.where(panels["near"] == 0, panels["far"] > NEAREST, panels["far"] > panels["near"] * (1 + 1e-14))


def runs_away(panels: Any) -> Any:
    """Still rising towards infinity, with a logarithm so large that it has no digits left."""
    return (panels["beyond"] == np.inf) & (panels["top"] > 1e15)


def halves(panels: Any) -> tuple[Any, Any]:
    inner, outer = joined_records([panels, panels]).reshape(2, -1)
    uneven = np.maximum(panels["far"] * np.exp(-panels["stride"]), NEAREST)
    middle = np.where(panels["near"] == 0, uneven, panels["near"] * np.sqrt(panels["far"] / panels["near"]))
    inner["far"] = outer["near"] = middle
    inner["open"], inner["beyond"], inner["stride"] = False, 0, np.minimum(2 * panels["stride"], 200)
    inner["power"] = outer["power"] = 1
    return inner, outer


def extensions(panels: Any) -> Any:
    """The next panel towards infinity, twice as long in the logarithm."""
    further = joined_records([panels])
    span = np.where(panels["near"] == 0, 2, np.clip(2 * np.log(panels["far"] / panels["near"]), 1, 200))
    further["near"], further["far"] = panels["far"], np.minimum(panels["far"] * np.exp(span), FARTHEST)
    further["open"], further["stalls"] = True, 0
    return further


def count_stalls(parents: Any, children: Any) -> None:
    """Where a small error shrinks in neither half, it is the formula's own rounding, and splitting will not end it."""
    before = parents["error"] / parents["mass"]
    after = np.nan_to_num(children["error"] / children["mass"]).reshape(2, -1).min(axis=0)
    stalled = (after > before / 4) & (before < 1e-3) & (after > 1e-14)
    children["stalls"] = np.tile(np.where(stalled, parents["stalls"] + 1, 0), 2)


def hidden_peak(log: Array) -> Array:
    """How much higher than its highest node a panel may rise, if that node's neighbours are both far below it."""
    best = log.argmax(axis=1)[:, None]
    around = np.take_along_axis(log, np.clip(best + [-1, 0, 1], 0, log.shape[1] - 1), axis=1)
    drop = around[:, 1] - np.minimum(around[:, 0], around[:, 2])
    inside = (best[:, 0] > 0) & (best[:, 0] < log.shape[1] - 1) & np.isfinite(drop)
    return np.exp(np.where(inside, np.minimum(drop / 2, 600), 0))


def close_by_power_laws(panels: Any, weights: Array, poles: Index, log: Array) -> None:
    """A panel at an anchor is a power of the distance if that fits better. Only it can hold mass below the doubles."""
    s = np.log(SHARES)
    slope = (log[:, -1] - log[:, 0]) / (s[-1] - s[0])
    power, bend = slope + 1, np.abs(log - log[:, -1:] - slope[:, None] * s).max(axis=1)
    mass = 2 * weights[poles, -1] / power
    unseen = np.where(panels["far"][poles] <= NEAREST, 0, np.exp(power * s[0]))
    error = mass * ((bend + 1e-15) * (2 + 0.1 / power) + unseen)
    better = (power > 0) & (error < panels["error"][poles]) & (error < mass / 100)
    at = poles[better]
    panels["power"][at], panels["mass"][at], panels["error"][at] = power[better], mass[better], error[better]
    weights[at] = mass[better, None] / 2

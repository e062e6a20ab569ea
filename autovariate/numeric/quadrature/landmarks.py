"""Where a formula can surprise a quadrature rule, for formulas of any length."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.features import Landmarks, Search, Window, phase_of
from autovariate.numeric.quadrature.pruning import End
from autovariate.numeric.quadrature.survey import Survey, is_long

__all__ = ["End", "Landmarks", "find_landmarks", "phase_of", "within"]


def within(depth: float) -> Window:
    """The gaps whose mass may be within exp(-depth) of the largest."""

    def window(x: Array, log: Array) -> NDArray[np.bool_]:
        log = np.where(np.isnan(log) | (log == np.inf), -np.inf, log)
        mass = np.maximum(log[1:], log[:-1]) + np.log(np.diff(x))
        typical = np.minimum(log[1:], log[:-1]) + np.log(np.diff(x))
        matters = mass >= (typical.max() if typical.max() > -np.inf else mass.max()) - depth
        # A wave can vanish at both ends of a gap, so everything between the outermost gaps counts.
        return np.maximum.accumulate(matters) & np.maximum.accumulate(matters[::-1])[::-1]

    return window


def find_landmarks(
    density: Node, support: tuple[End, End], window: Window, watched: Sequence[Node] = (), strict: bool = True
) -> Landmarks:
    """The landmarks of `density`, where `window` says that they matter, and the jumps of the formulas in `watched`.

    If the formula has too much detail to follow, `strict` raises an error; otherwise the detail is passed over.
    """
    with np.errstate(all="ignore"):
        parts = list(nodes.walk(density, *watched))
        if is_long(parts):
            return Survey(density, support, window, watched, strict).run()
        return Search(density, parts, support, window, strict).run()

"""A formula's values in plain doubles, ten times as fast as `Evaluation` and with no bound on their error."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.evaluation.nodes import Node

_ARITHMETIC = {"add": operator.add, "mul": operator.mul, "pow": operator.pow}


class Quick:
    """NumPy's warnings must be off."""

    def __init__(self, at: Mapping[str, Any]) -> None:
        self._careful, self.at = Evaluation(at), at
        self._values: dict[Node, Any] = {}

    def value(self, node: Node) -> Any:
        if node not in self._values:
            self._values[node] = self._compute(node)
        return self._values[node]

    def _compute(self, node: Node) -> Any:
        op = node.op if node.varies else ""
        if op == "variable":
            return self.at[node.payload]
        if op == "pow" and node.args[1].rational == -1:
            return 1 / self.value(node.args[0])
        if op in _ARITHMETIC:
            return reduce(_ARITHMETIC[op], self._operands(node))
        if op == "exp":
            return np.exp(self.value(node.args[0]))
        if op == "log":
            sign, log = self.logged(node.args[0])
            return log if np.all(sign >= 0) else np.where(sign >= 0, log, np.nan)
        if op in FUNCTIONS:
            return FUNCTIONS[op].in_doubles(*map(self.value, node.args))
        return self._careful.plain(node).value

    def _operands(self, node: Node) -> list[Any]:
        values = list(map(self.value, node.args))
        return values if node.op == "pow" else sorted(values, key=np.size)  # the small arrays meet first

    def logged(self, node: Node) -> tuple[Any, Any]:
        """The sign, and log |value|."""
        op = node.op if node.varies else ""
        if op == "exp":
            return 1.0, self.value(node.args[0])
        if op == "mul":
            signs, logs = (sorted(part, key=np.size) for part in zip(*map(self.logged, node.args), strict=True))
            return reduce(operator.mul, signs), reduce(operator.add, logs)
        if op == "pow":
            (sign, log), exponent = self.logged(node.args[0]), self.value(node.args[1])
            return 1.0 if np.all(sign > 0) else sign**exponent, log * exponent
        if op in FUNCTIONS and (function := FUNCTIONS[op]).logged:
            args = list(map(self.value, node.args))
            return function.sign(args[0]) if function.sign else 1.0, function.logged(*args)
        if op in ("", "piecewise"):
            return self._careful.logged(node)[:2]
        value = self.value(node)
        return (1.0, np.log(value)) if np.min(value) > 0 else (np.sign(value), np.log(np.abs(value)))


def cannot_cancel(node: Node) -> bool:
    """Whether its quick values are off by no more than a few roundings of its variables would account for."""
    if not node.varies or node.op == "variable":
        return True
    if node.op == "add":
        factors = [factor for term in node.args for factor in (term.args if term.op == "mul" else (term,))]
        return all(factor.op == "variable" or not factor.varies for factor in factors)
    return node.op in ("mul", "pow", "exp", "abs") and all(map(cannot_cancel, node.args))

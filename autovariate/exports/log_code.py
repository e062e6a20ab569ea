"""NumPy source for the logarithm of a formula, arranged so that its factors need not fit in a double.

Only numbers and fixed names are written, so no user's text can become code.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from autovariate.errors import NotApplicable
from autovariate.exports.source import Source
from autovariate.formula.functions import OPERATIONS
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import FALSE, TRUE, Node, add, walk
from autovariate.numeric.evaluation.rearrange import coefficients

_TESTS = {"positive": "> 0", "nonnegative": ">= 0", "zero": "== 0"}


def literal(value: float) -> str:
    return repr(float(value)).replace("inf", "np.inf").replace("nan", "np.nan")


def log_code(node: Node, positive_x: bool) -> str:
    """An expression in x for log |node|."""
    return bare(_Writer(positive_x).log(node))


def helper_source(node: Node) -> Source:
    """The functions that `log_code` calls, beyond those of NumPy and SciPy."""
    records = (OPERATIONS[part.op] for part in walk(node) if part.op in OPERATIONS)
    return Source("\n\n".join({name: text for r in records for name, text in r.helper_sources().items()}.values()))


def bare(code: str) -> str:
    """Without brackets that enclose it all."""
    depths = np.cumsum([{"(": 1, ")": -1}.get(letter, 0) for letter in code])
    return code[1:-1] if code.startswith("(") and depths[:-1].all() else code


def _real(evaluate: Callable[[Node], Any], node: Node) -> float:
    try:
        return float(evaluate(node))
    except precise.NotReal:  # in a branch that is never taken
        return np.nan


def _sum(terms: list[str]) -> str:
    terms = [term for term in terms if term != "0.0"] or ["0.0"]
    return f"({' + '.join(terms).replace('+ -', '- ')})" if len(terms) > 1 else terms[0]


def _product(factors: list[str]) -> str:
    return " * ".join(factors).replace("-1.0 * ", "-")


class _Writer:
    """What it returns can stand in a sum or a product without further brackets."""

    def __init__(self, positive_x: bool) -> None:
        self.positive_x = positive_x

    def plain(self, node: Node) -> str:
        if node in (TRUE, FALSE):
            return str(node == TRUE)
        if not node.varies and node.op not in ("and", "or", "not", *_TESTS):
            return literal(_real(precise.evaluate, node))
        if node.op == "variable":
            return "x"
        if node.op == "log":
            return self.log(node.args[0])
        if node.op == "piecewise":
            return self._select(node, [self.plain(branch) for branch in node.args[::2]], "0.0")
        args = [self.plain(arg) for arg in node.args]
        if node.op in ("add", "mul"):
            return _sum(args) if node.op == "add" else _product(args)
        if node.op == "pow":
            return " ** ".join(arg if arg.replace(".", "").isalnum() else f"({bare(arg)})" for arg in args)
        if node.op in _TESTS:
            return f"({bare(args[0])} {_TESTS[node.op]})"
        if node.op in OPERATIONS and (OPERATIONS[node.op].code or OPERATIONS[node.op].helpers):
            return OPERATIONS[node.op].source(*map(bare, args))
        raise NotApplicable("NumPy and SciPy cannot work out this density, so only its inversion can be exported.")

    def log(self, node: Node) -> str:
        if not node.varies:
            return literal(_real(lambda part: precise.signed_log(part, None)[1], node))
        if node.op == "mul":
            return _sum([self.log(arg) for arg in node.args])
        if node.op in ("exp", "abs"):
            return (self.plain if node.op == "exp" else self.log)(node.args[0])
        if node.op == "pow" and node.args[0].rational == 0:
            return f"np.log({self.plain(node)})"
        if node.op == "pow":
            return _product([self.plain(node.args[1]), self.log(node.args[0])])
        if node.op == "piecewise":
            return self._select(node, [self.log(branch) for branch in node.args[::2]], "-np.inf")
        if node.op in OPERATIONS and (template := OPERATIONS[node.op].log_code):
            return template.format(*map(self.plain, node.args))
        positive = self._is_positive(node)
        if node.op == "add" and positive and len(coefficients(node) or range(9)) > 5:  # its terms may overflow
            return reduce(lambda a, b: f"np.logaddexp({bare(a)}, {bare(b)})", map(self.log, node.args))
        if node.op == "add" and positive and node.args[0].rational == 1:
            return f"np.log1p({bare(self.plain(add(*node.args[1:])))})"
        inner = bare(self.plain(node))
        return f"np.log({inner})" if positive else f"np.log(np.abs({inner}))"

    def _select(self, node: Node, branches: list[str], result: str) -> str:
        for branch, test in reversed(list(zip(branches, node.args[1::2], strict=True))):
            result = branch if test == TRUE else f"np.where({bare(self.plain(test))}, {bare(branch)}, {bare(result)})"
        return result

    def _is_positive(self, node: Node) -> bool:
        if not node.varies:
            return precise.constant(node) > 0
        if node.op in ("add", "mul"):
            return all(map(self._is_positive, node.args))
        if node.op == "pow":
            exponent = node.args[1].rational
            return self._is_positive(node.args[0]) or (exponent is not None and exponent % 2 != 1)
        return self.positive_x if node.op == "variable" else node.op in OPERATIONS and OPERATIONS[node.op].positive

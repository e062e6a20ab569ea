"""NumPy source for the logarithm of a formula, arranged so that its factors need not fit in a double.

Only numbers and fixed names are written, so no user's text can become code.
"""

from functools import reduce

import numpy as np

from autovariate.errors import NotApplicable
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import TRUE, Node, add
from autovariate.numeric.evaluation.rearrange import coefficients

_CALLS = {name: f"np.{name}" for name in ("exp", "expm1", "abs", "sign", "floor", "mod", "sin", "cos", "sinh", "cosh")}
_CALLS |= {name: f"np.arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")}
_CALLS |= {name: f"special.{name}" for name in ("erf", "erfc", "erfi", "erfinv", "erfcinv", "gamma", "rgamma", "zeta")}
_CALLS |= {f"bessel{letter}": f"special.{letter}v" for letter in "ijky"}
_CALLS |= {"tanh": "np.tanh", "loggamma": "special.gammaln", "polygamma": "special.polygamma", "Ei": "special.expi"}
_TEMPLATES = {
    "airyai": "special.airy({0})[0]",
    "expint": "special.expn({0}, {1})",
    "LambertW": "special.lambertw({0}, int({1})).real",
    "lowergamma": "(special.gammainc({0}, {1}) * special.gamma({0}))",
    "uppergamma": "(special.gammaincc({0}, {1}) * special.gamma({0}))",
    "positive": "({0} > 0)",
    "nonnegative": "({0} >= 0)",
    "zero": "({0} == 0)",
    "not": "np.logical_not({0})",
}
_FOLDS = {"min": "np.minimum", "max": "np.maximum", "and": "np.logical_and", "or": "np.logical_or"}
_LOGS = {
    "cosh": "(np.logaddexp({0}, -{0}) - np.log(2))",
    "sinh": "(np.abs({0}) + np.log(-np.expm1(-2 * np.abs({0})) / 2))",
    "expm1": "(np.maximum({0}, 0) + np.log(-np.expm1(-np.abs({0}))))",
    "erfc": "(special.log_ndtr(-np.sqrt(2) * {0}) + np.log(2))",
    "gamma": "special.gammaln({0})",
    "rgamma": "(-special.gammaln({0}))",
    "besseli": "(np.log(np.abs(special.ive({0}, {1}))) + np.abs({1}))",
    "besselk": "(np.log(special.kve({0}, {1})) - {1})",
}


def literal(value: float) -> str:
    return repr(float(value)).replace("inf", "np.inf")


def log_code(node: Node, positive_x: bool) -> str:
    """An expression in x for log |node|."""
    return bare(_Writer(positive_x).log(node))


def bare(code: str) -> str:
    """Without brackets that enclose it all."""
    depths = np.cumsum([{"(": 1, ")": -1}.get(letter, 0) for letter in code])
    return code[1:-1] if code.startswith("(") and depths[:-1].all() else code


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
        if not node.varies and node.op not in _FOLDS:
            return literal(float(precise.evaluate(node)))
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
        if node.op in _FOLDS:
            return reduce(lambda a, b: f"{_FOLDS[node.op]}({a}, {b})", args) if args else str(node == TRUE)
        if node.op in _TEMPLATES:
            return _TEMPLATES[node.op].format(*map(bare, args))
        if node.op in _CALLS:
            return f"{_CALLS[node.op]}({', '.join(map(bare, args))})"
        raise NotApplicable(f"SciPy has no {node.op} function, so this sampler cannot be exported.")

    def log(self, node: Node) -> str:
        if not node.varies:
            return literal(precise.signed_log(node, None)[1])
        if node.op == "mul":
            return _sum([self.log(arg) for arg in node.args])
        if node.op in ("exp", "abs"):
            return (self.plain if node.op == "exp" else self.log)(node.args[0])
        if node.op == "pow":
            return _product([self.plain(node.args[1]), self.log(node.args[0])])
        if node.op == "piecewise":
            return self._select(node, [self.log(branch) for branch in node.args[::2]], "-np.inf")
        if node.op in _LOGS:
            return _LOGS[node.op].format(*map(self.plain, node.args))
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
        return self.positive_x if node.op == "variable" else node.op in ("exp", "abs", "cosh", "erfc", "besselk")

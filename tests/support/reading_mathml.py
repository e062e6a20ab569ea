"""Reads displayed MathML back as a reader would, so that tests judge what is on the page."""

from xml.etree import ElementTree

import mpmath as mp

FUNCTIONS = {name: getattr(mp, name) for name in ("ln", "exp", "sin", "cos", "tan", "cot", "sec", "csc", "erf", "erfc")}
FUNCTIONS |= {name: getattr(mp, name) for name in ("sinh", "cosh", "tanh")}
FUNCTIONS |= {"min": min, "max": max, "B": mp.beta, "C": mp.binomial, "Φ": mp.ncdf, "W": mp.lambertw, "sgn": mp.sign}
FUNCTIONS |= {"arcsin": mp.asin, "arccos": mp.acos, "arctan": mp.atan}
FUNCTIONS |= {"Γ": lambda a, z=None: mp.gamma(a) if z is None else mp.gammainc(a, z)}
INVERSES = {"erf": mp.erfinv, "erfc": lambda y: mp.erfinv(1 - y), "sinh": mp.asinh, "tanh": mp.atanh, "cosh": mp.acosh}
INDEXED = {"I": mp.besseli, "K": mp.besselk, "W": lambda branch, z: mp.lambertw(z, int(branch))}
FENCES = {"(": lambda v: v, "|": abs, "⌊": mp.floor, "⌈": mp.ceil}
CONSTANTS = {"e": mp.e, "π": mp.pi, "∞": mp.inf}


class Unreadable(Exception):
    """Notation, such as an integral, that this reader does not know."""


def read(mathml, values):
    """The value of an expression. `values` maps each name as it is displayed, such as "λ" or "x_1", to a number."""
    return _value(ElementTree.fromstring(mathml), CONSTANTS | values)


def _is_fenced(node):
    return node.tag == "mrow" and node[0].get("fence") == "true"


def _is_function(node):
    return (
        node.get("mathvariant") == "normal"
        and node.text != "∞"
        or node.tag in ("msup", "msub")
        and _is_function(node[0])
    )


def _split(nodes, marks):
    groups = [(None, [])]
    for node in nodes:
        if node.tag == "mo" and node.text in marks and groups[-1][1]:
            groups.append((node.text, []))
        else:
            groups[-1][1].append(node)
    return groups


def _sum(nodes, values):
    return sum(_product(term, values) * (-1 if sign == "−" else 1) for sign, term in _split(nodes, "+−"))


def _product(nodes, values):
    if nodes[0].text == "−":
        return -_product(nodes[1:], values)
    # Factors side by side bind more tightly than a slash: a/bc is a/(bc).
    top, *bottoms = [
        mp.fprod(_factor(factor, values) for _, factor in _split(level, "\u2062·×")) for _, level in _split(nodes, "/")
    ]
    assert len(bottoms) <= 1, "a/b/c is ambiguous"
    return top / bottoms[0] if bottoms else top


def _factor(nodes, values):
    if len(nodes) == 2 and nodes[1].text == "!":
        return mp.factorial(_value(nodes[0], values))
    if len(nodes) == 1:
        return _value(nodes[0], values)
    if len(nodes) != 2 or not _is_function(nodes[0]):
        raise Unreadable([node.text for node in nodes])
    head, inside = nodes[0], nodes[1][1]
    listed = list(inside) if inside.tag == "mrow" and not _is_fenced(inside) else [inside]
    arguments = [_sum(argument, values) for _, argument in _split(listed, ",")]
    try:
        if head.tag == "mi":
            return FUNCTIONS[head.text](*arguments)
        script = _value(head[1], values)
        if head.tag == "msub":
            return INDEXED[head[0].text](script, *arguments)
        return INVERSES[head[0].text](*arguments) if script == -1 else FUNCTIONS[head[0].text](*arguments) ** script
    except (KeyError, TypeError) as unknown:
        raise Unreadable(unknown) from None


def _value(node, values):
    if node.tag == "mn":
        return mp.mpf(node.text)
    if node.tag in ("mi", "msub", "msubsup"):
        name = node.text or f"{node[0].text}_{node[1].text}"
        if name not in values:
            raise Unreadable(name)
        return values[name] ** _value(node[2], values) if node.tag == "msubsup" else values[name]
    if _is_fenced(node):
        return FENCES[node[0].text](_value(node[1], values))
    if node.tag == "mrow":
        return _sum(list(node), values)
    if node.tag not in ("msqrt", "msup", "mfrac"):
        raise Unreadable(node.tag)
    parts = [_value(part, values) for part in node]
    if node.tag == "mfrac":
        return mp.binomial(*parts) if node.get("linethickness") == "0" else parts[0] / parts[1]
    return mp.sqrt(*parts) if node.tag == "msqrt" else parts[0] ** parts[1]

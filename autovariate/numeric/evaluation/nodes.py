"""Formulas as small trees of exact numbers, for the numerics to evaluate and rearrange.

Operations: number, pi, euler, variable; add, mul, pow, exp, log; abs, sign, floor, mod, min, max; piecewise (value,
test, value, test, ...); the tests positive, nonnegative and zero of one argument, and, or, not; and the functions of
`functions.FUNCTIONS`. A node whose first argument is a body, as a sum's is, is worked out by the Procedure in it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

TESTS = frozenset({"positive", "nonnegative", "zero"})
_MAX_FOLDED_BITS = 4096


class Node:
    """Immutable. `payload` is a number's Fraction (or an infinite float), or a variable's name."""

    __slots__ = ("_hash", "args", "op", "payload", "varies")

    def __init__(self, op: str, args: tuple["Node", ...] = (), payload: Any = None) -> None:
        self.op, self.args, self.payload = op, args, payload
        self.varies: bool = op == "variable" or any(arg.varies for arg in args)
        self._hash = hash((op, args, payload))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Node)
            and self._hash == other._hash
            and (self.op, self.payload, self.args) == (other.op, other.payload, other.args)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Node, (self.op, self.args, self.payload)  # string hashes differ between processes

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(repr, self.args))})" if self.args else str(self.payload or self.op)

    # For the formulas in the records of functions.
    __neg__ = lambda a: neg(a)  # noqa: E731
    __add__ = __radd__ = lambda a, b: add(a, as_node(b))
    __mul__ = __rmul__ = lambda a, b: mul(a, as_node(b))
    __sub__, __rsub__ = lambda a, b: sub(a, as_node(b)), lambda a, b: sub(number(b), a)
    __truediv__, __rtruediv__ = lambda a, b: div(a, as_node(b)), lambda a, b: div(number(b), a)
    __pow__, __rpow__ = lambda a, b: power(a, as_node(b)), lambda a, b: power(number(b), a)

    @property
    def rational(self) -> Fraction | None:
        return self.payload if isinstance(self.payload, Fraction) else None


class Procedure(ABC):
    """Hashable. It is handed the evaluator that meets its node."""

    @abstractmethod
    def in_doubles(self, evaluation: Any, node: Node) -> tuple[Any, Any]:
        """The value, plain and logged."""

    @abstractmethod
    def in_mpmath(self, outer: Any, node: Node) -> tuple[Any, int]: ...


def procedure(op: str, body: Procedure, *args: Node) -> Node:
    return Node(op, (Node("body", payload=body), *args))


def procedure_of(node: Node) -> Procedure | None:
    return node.args[0].payload if node.args and node.args[0].op == "body" else None


def number(value: Fraction | float) -> Node:
    return Node("number", payload=value if abs(value) == float("inf") else Fraction(value))


def as_node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)


def variable(name: str = "x") -> Node:
    return Node("variable", payload=name)


ZERO, ONE, MINUS_ONE, HALF = number(0), number(1), number(-1), number(0.5)
PI = Node("pi")
TRUE, FALSE = Node("and"), Node("or")


def _gather(op: str, parts: tuple[Node, ...]) -> tuple[list[Fraction], list[Node]]:
    flat = [inner for part in parts for inner in (part.args if part.op == op else (part,))]
    return [p.payload for p in flat if p.rational is not None], [p for p in flat if p.rational is None]


def _join(op: str, constant: Node, identity: Node, rest: list[Node]) -> Node:
    """All that does not vary goes in the first argument, so that it is worked out once and rounded once."""
    fixed = [part for part in (constant, *rest) if not part.varies and part != identity]
    varying = [part for part in rest if part.varies]
    parts = [Node(op, tuple(fixed)), *varying] if varying and len(fixed) > 1 else [*fixed, *varying]
    return Node(op, tuple(parts)) if len(parts) > 1 else parts[0] if parts else identity


def add(*terms: Node) -> Node:
    numbers, rest = _gather("add", terms)
    return _join("add", number(sum(numbers, Fraction(0))), ZERO, rest)


def mul(*factors: Node) -> Node:
    numbers, rest = _gather("mul", factors)
    product = Fraction(1)
    for value in numbers:
        product *= value
    return _join("mul", number(product), ONE, rest) if product else ZERO


def neg(node: Node) -> Node:
    return mul(MINUS_ONE, node)


def sub(left: Node, right: Node) -> Node:
    return add(left, neg(right))


def div(top: Node, bottom: Node) -> Node:
    return mul(top, power(bottom, MINUS_ONE))


def power(base: Node, exponent: Node) -> Node:
    b, e = base.rational, exponent.rational
    if e == 0 or b == 1:
        return ONE
    if e == 1:
        return base
    whole = e is not None and e.denominator == 1
    if whole and b and e and abs(e) * (b.numerator * b.denominator).bit_length() <= _MAX_FOLDED_BITS:
        return number(b ** int(e))
    return Node("pow", (base, exponent))


def call(op: str, *args: Node) -> Node:
    """Any operation by name, with exact constants folded."""
    return _FOLDING[op](*args) if op in _FOLDING else Node(op, args)


_FOLDING: dict[str, Callable[..., Node]] = {"add": add, "mul": mul, "pow": power}


def walk(*roots: Node) -> Iterator[Node]:
    """Each distinct node that varies, children first."""
    seen: set[Node] = set()

    def visit(node: Node) -> Iterator[Node]:
        if node.varies and node not in seen:
            seen.add(node)
            for arg in node.args:
                yield from visit(arg)
            yield node

    for root in roots:
        yield from visit(root)


def rebuild(root: Node, change: Callable[[Node], Node]) -> Node:
    """Apply `change` to each node that varies, children first."""
    new: dict[Node, Node] = {}
    for node in walk(root):
        args = [new.get(arg, arg) for arg in node.args]
        new[node] = change(call(node.op, *args) if args else node)
    return new.get(root, root)


def substitute(root: Node, replacement: Node) -> Node:
    new: dict[Node, Node] = {}
    for node in walk(root):
        new[node] = call(node.op, *(new.get(arg, arg) for arg in node.args)) if node.args else replacement
    return new.get(root, root)

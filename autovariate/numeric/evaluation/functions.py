"""The records of functions, applied to trees."""

from functools import lru_cache

from autovariate.formula.functions import OPERATIONS, RECORDS
from autovariate.formula.functions.record import Calls, Function
from autovariate.numeric.evaluation.nodes import Node, as_node, call, walk

# The functions that evaluators call, where the others have rules of their own or are written out.
FUNCTIONS = {name: record for name, record in RECORDS.items() if record.precise}


_COSTLY = frozenset(op for op, record in OPERATIONS.items() if record.costly)


def costly_parts(root: Node) -> list[Node]:
    return [part for part in walk(root) if part.op in _COSTLY]


@lru_cache(maxsize=256)
def is_costly(root: Node) -> bool:
    return bool(costly_parts(root))


def applied(record: Function, *args: Node) -> Node:
    """The tree of a call whose arguments are complete."""
    return record.through(TREES, *args) if record.through else call(record.op or record.name, *args)


def _by_name(name: str, *args: Node | float) -> Node:
    record = RECORDS.get(name) or Function(name)  # or one of the trees' own operations
    return applied(record, *map(as_node, record.complete(*args) if record.complete else args))


TREES = Calls(_by_name)

"""Questions about the nodes of a syntax tree."""

from typing import Any

from lark import Token, Tree

POWERS = ("power", "superscript")
_CONDITIONS = ("comparison", "both", "either", "negation")


def items_in(node: Any) -> list[Any]:
    """The parts of a group, without its brackets and commas. Any other node is its own only part."""
    return [child for child in node.children if isinstance(child, Tree)] if node.data == "group" else [node]


def marks_in(node: Any) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token) and child.type == "MARK"]


def unwrapped(node: Any) -> Any:
    """What stands inside brackets that only group. A closing stop or semicolon is no matter."""
    while node.data == "group" and node.children[0] in "([{" and len(items_in(node)) == 1:
        if any(mark != ";" for mark in marks_in(node)):
            break
        [node] = items_in(node)
    return node


def unsigned(node: Any) -> Any:
    while node.data == "signed":
        node = node.children[1]
    return node


def base_of(node: Any) -> Any:
    """The name, number, call or bracket that a factor starts with."""
    while node.data in (*POWERS, "factorial", "signed"):
        node = node.children[node.data == "signed"]
    return node


def word_of(node: Any) -> str:
    return node.children[0].rpartition(".")[2] if node.data in ("name", "call", "operator") else ""


def scripts_of(scripts: list[Any]) -> dict[str, Any]:
    """What stands "BELOW" and "ABOVE" a function's name."""
    return {script.children[0].type: script.children[1] for script in scripts}


def is_condition(node: Any) -> bool:
    """By its form alone: a comparison, or brackets round one that may run on as a list."""
    node = unwrapped(node)
    if node.data != "group":
        return node.data in _CONDITIONS
    return any(item.data in _CONDITIONS for item in items_in(node)[:1]) and all(mark == "," for mark in marks_in(node))


def has_clauses(group: Any) -> bool:
    """Whether these brackets hold pieces, and not one formula or a list."""
    marks = [mark for mark in marks_in(group) if mark not in ("over", "choose")]
    return any(mark not in (",", ";") for mark in marks) or bool(marks and any(map(is_condition, items_in(group))))


def is_keyword(node: Any) -> bool:
    """Whether this argument is given by name, as in sd = 2."""
    return node.data == "comparison" and node.children[1:-1] == ["="] and node.children[0].data == "name"

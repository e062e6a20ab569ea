"""Settles what one token of lookahead cannot: which bars open, which brackets match, and which gaps part clauses."""

from collections.abc import Iterator
from itertools import islice

from lark import Token

from autovariate.formula import limits
from autovariate.formula.tokens import NOTHING, Fault, end_of, like, spaced, token

OPERAND_ENDS = {"NUMBER", "NAME", "WORD", "CLOSE", "BAR_CLOSE", "BANG", "DIFFERENTIAL"}
_CLOSER = {"(": ")", "[": "]", "{": "}", "⌊": "⌋", "⌈": "⌉", "|": "|"}
_TESTS = ("Eq", "Ne", "Lt", "Le", "Gt", "Ge")
_DEPTH = {"OPEN": 1, "CLOSE": -1}


def closers(tokens: list[Token]) -> dict[int, int]:
    """For the place of each opening bracket, that of the next closing one at its depth, or else the last place."""
    found, pending = {}, []
    for i, item in enumerate(tokens):
        if item.type == "OPEN":
            pending.append(i)
            if len(pending) > limits.MAX_BRACKETS:
                raise Fault(f"Brackets may nest {limits.MAX_BRACKETS} deep at most.", item)
        elif item.type == "CLOSE" and pending:
            found[pending.pop()] = i
    return found | dict.fromkeys(pending, len(tokens) - 1)


def at_level(tokens: list[Token], start: int) -> Iterator[tuple[int, Token]]:
    """The tokens from `start` to the end of the brackets that hold it, without those in brackets of their own."""
    depth = 0
    for i in range(start, len(tokens)):
        depth += _DEPTH.get(tokens[i].type, 0)
        if depth < 0:
            return
        if depth == 0:
            yield i, tokens[i]


def with_clauses_parted(tokens: list[Token], variable: str) -> list[Token]:
    """A line break or a wide space is a comma where it stands between a formula and a condition, in either order."""
    kept: list[Token] = []
    compared, parts = (
        [False],
        [True],
    )  # for each open bracket: whether its clause is a condition; whether it has clauses
    for i, item in enumerate(tokens):
        following = tokens[i + 1] if i + 1 < len(tokens) else None
        ended = bool(kept) and kept[-1].type in (*OPERAND_ENDS, "BAR") and parts[-1]
        if item.type == "GAP":
            starts = following is not None and following.type not in (
                "TIMES",
                "RELATION",
                "POWER",
                "_AND",
                "_OR",
                "CLOSE",
            )
            signed = following is not None and following.type == "SIGN" and i + 2 < len(tokens)
            starts = starts and not (signed and spaced(following, tokens[i + 2]))
            if not (ended and starts and (compared[-1] or _condition_follows(tokens, i + 1, variable))):
                continue
            item = like(item, "MARK", ",")
        elif item.type == "NUMBER" and ended and not compared[-1] and kept[-1].type != "BAR" and spaced(kept[-1], item):
            starts_range = following is not None and following.type == "RELATION"  # as in "2x 0 < x < 1"
            kept += [like(item, "MARK", ",")] * starts_range
        if item.type == "OPEN":
            compared.append(False)
            parts.append(item == "{")
        elif item.type == "CLOSE" and len(parts) > 1:
            del compared[-1], parts[-1]
        elif item.type in ("RELATION", "MARK"):
            compared[-1] = item.type == "RELATION"
        kept.append(item)
    return kept


def _condition_follows(tokens: list[Token], start: int, variable: str) -> bool:
    if tokens[start] == "(":  # a range in brackets, which ends its clause
        end, after = next(islice(at_level(tokens, start), 1, None), (len(tokens), like(NOTHING, "MARK")))
        if after.type not in ("MARK", "GAP") or variable not in tokens[start:end]:
            return False
        start += 1
    ahead = (item for _, item in at_level(tokens, start) if item.type in ("RELATION", "MARK", "GAP"))
    return getattr(next(ahead, None), "type", "") == "RELATION"


def with_bars_settled(tokens: list[Token]) -> list[Token]:
    """Each bar as the start or end of |...|, or as "or". Brackets that do not match are refused."""
    kept: list[Token] = []
    pending: list[tuple[Token, int]] = []
    compared = [False]  # for each open bracket, whether a comparison was met in it
    after_condition = False
    for i, item in enumerate(tokens):
        previous = kept[-1] if kept else NOTHING
        following = tokens[i + 1] if i + 1 < len(tokens) else NOTHING
        if item.type == "BANG" and previous.type not in OPERAND_ENDS:
            item = like(item, "NOT")
        elif item.type == "BAR" and previous.type == "_OR" and previous == "|" and not spaced(previous, item):
            continue
        elif item.type == "BAR":
            doubled = following.type == "BAR" and not spaced(item, following)
            apart = doubled or (spaced(previous, item) and spaced(item, following))
            tested = after_condition and (doubled or following in ("(", "~", *_TESTS, "And", "Or", "Not"))
            if previous.type in OPERAND_ENDS and pending and pending[-1][0].type == "BAR_OPEN":
                item = like(item, "BAR_CLOSE")
            else:
                either = tested or (compared[-1] and apart and previous.type in OPERAND_ENDS)
                item = like(item, "_OR" if either else "BAR_OPEN")
        after_condition = False
        if item.type in ("RELATION", "_AND", "_OR") or item in _TESTS:
            compared[-1] = True
        if item.type in ("OPEN", "BAR_OPEN"):
            pending.append((item, i))
            compared.append(previous.type == "ARGUMENTS" and compared[-1])
            if len(pending) > limits.MAX_BRACKETS:
                raise Fault(f"Brackets may nest {limits.MAX_BRACKETS} deep at most.", item)
        elif item.type in ("CLOSE", "BAR_CLOSE"):
            if not pending or not _matches(*pending.pop(), item, tokens):
                raise Fault(f"This {item.value!r} has no matching opening bracket.", item)
            after_condition = compared.pop() and item.type == "CLOSE"
        kept.append(item)
    if len(pending) == 1 and pending[0][0] == "{" and compared[-1]:  # pieces are printed with one brace
        return [*kept, token("CLOSE", "}", end_of(kept[-1]))]
    if pending:
        raise Fault(f"This {pending[-1][0].value!r} is never closed.", pending[-1][0])
    return kept


def _matches(opening: Token, place: int, closing: Token, tokens: list[Token]) -> bool:
    if closing in (_CLOSER[opening], "."):  # LaTeX's "\right." closes anything
        return True
    interval = opening in "([" and closing in ")]"
    return interval and any(item.type == "MARK" for _, item in at_level(tokens, place + 1))

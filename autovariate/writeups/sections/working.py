"""A derivation's steps as headings and lines of working."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from autovariate.methods.wording import Note, Tabulation
from autovariate.symbolic.steps import Step, walk
from autovariate.writeups.document import Block, Equation, Heading, Move, Paragraph, Prose, Working
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.statement import span
from autovariate.writeups.sections.tables import table_of
from autovariate.writeups.sections.voice import spoken

# The sections that a course numbers, in each method. "Generate" follows them.
_COURSES = (
    ["Find the CDF", "Set F(X) = R", "Solve for X"],
    ["Tabulate the CDF", "Look R up"],
    ["Choose the proposal", "Find the least c", "Set up the test"],
    ["Write it as a mixture", "Draw from each part"],
    ["Draw the gaps"],
    ["Find the greatest rate", "Thin a process of that rate"],
    ["Find the cumulative rate", "Invert a process of rate 1"],
)


def formulas_in(steps: Sequence[Step]) -> Iterator[sp.Basic]:
    for step in walk(steps):
        lines = (*step.headings, *step.rows) if isinstance(step, Tabulation) else ()
        parts = (*step.says, step.equation, step.on, *(cell for line in lines for cell in line))
        yield from (part for part in parts if isinstance(part, sp.Basic))


def numbered_steps(steps: Sequence[Step]) -> list[str]:
    """The rules of the sections that take numbers: those of a course, if none of them failed."""
    for course in _COURSES:
        sections = [step for step in steps if step.rule in course]
        if [step.rule for step in sections] == course and all(step.kind != "failed" for step in walk(sections)):
            return course
    return []


def working(steps: Sequence[Step], notation: Notation, level: int) -> list[Block]:
    numbered = {rule: f"Step {i}. {rule}" for i, rule in enumerate(numbered_steps(steps), 1)}
    steps = [replace(step, rule=numbered.get(step.rule, step.rule)) for step in steps]
    worked_out = {step.equation for step in walk(steps) if step.kind == "fact"}
    return _blocks([_unspoiled(step, worked_out) for step in steps], notation, level, headed=True)


def notes(steps: Sequence[Step], notation: Notation, level: int) -> list[Block]:
    found = dict.fromkeys(step for step in walk(steps) if isinstance(step, Note))
    return [Heading(("Notes",), level), Working(tuple(_move(step, notation) for step in found))] if found else []


def _unspoiled(step: Step, worked_out: set[sp.Basic | None]) -> Step:
    """A definition does not give away what the working is about to find."""
    early = step.kind == "definition" and step.says and step.equation in worked_out
    children = tuple(_unspoiled(child, worked_out) for child in step.children)
    return replace(step, equation=None if early else step.equation, children=children)


def _blocks(steps: Sequence[Step], notation: Notation, level: int, headed: bool) -> list[Block]:
    blocks: list[Block] = []
    for step in steps:
        if isinstance(step, Note):
            continue
        # A remark that follows a section gets a heading too, or it would seem to belong to that section.
        if step.children or (headed and (step.says or not blocks)):
            blocks += _section(step, notation, level)
            headed = True
        elif isinstance(step, Tabulation):
            blocks += [Working((_move(step, notation),)), *_table(step, notation)]
        elif blocks and isinstance(blocks[-1], Working):
            blocks[-1] = Working((*blocks[-1].moves, _move(step, notation)))
        else:
            blocks.append(Working((_move(step, notation),)))
    return blocks


def _section(step: Step, notation: Notation, level: int) -> list[Block]:
    blocks: list[Block] = [Heading(_with_range(spoken((step.rule,), notation), step, notation), level)]
    if step.says:
        blocks.append(Paragraph(spoken(step.says, notation)))
    if step.equation is not None:
        blocks.append(Equation(step.equation, value=_value(step)))
    return blocks + _table(step, notation) + _blocks(step.children, notation, level + 1, headed=False)


def _table(step: Step, notation: Notation) -> list[Block]:
    if not isinstance(step, Tabulation):
        return []
    return [table_of([spoken(heading, notation) for heading in step.headings], step.rows, notation)]


def _value(step: Step) -> float | None:
    """The decimal of a constant that is named, or that is no plain fraction."""
    if not isinstance(step.equation, sp.Eq) or (step.equation.lhs.is_Function and step.equation.lhs.free_symbols):
        return None
    right = step.equation.rhs
    if not right.is_number or right.is_Number and not (step.kind == "definition" and right.is_Rational and right.q > 1):
        return None
    value = sp.nan if right.has(sp.Integral, sp.Sum) or step.kind == "dropped" else right.evalf(20)
    return float(value) if value.is_Float and 1e-300 < abs(value) < 1e300 else None


def _range(step: Step, notation: Notation) -> Prose:
    if step.on is None or step.on is sp.true:
        return ()
    tests = sp.And.make_args(step.on)
    for x in notation.arranger.variables if notation.arranger.counts else ():
        lows = [test.lts for test in tests if isinstance(test, sp.Le | sp.Ge) and test.gts == x]
        highs = [test.gts for test in tests if isinstance(test, sp.Le | sp.Ge) and test.lts == x]
        if len(lows) == 1 and len(tests) == 1 + len(highs):
            return ("for ", span(x, lows[0], [*highs, sp.oo][0], notation.inline, discrete=True))
    return ("for ", step.on)


def _with_range(words: Prose, step: Step, notation: Notation) -> Prose:
    where = _range(step, notation)
    return (*words, ", ", *where) if where else words


def _move(step: Step, notation: Notation) -> Move:
    rule, says = spoken((step.rule.rstrip("."),), notation), spoken(step.says, notation)
    if step.equation is None:
        return Move(_with_range(rule, step, notation), says, None)
    if _restates_rule(step):
        rule, says = spoken((*step.says[:-1], str(step.says[-1]).removesuffix(".")), notation), ()
    if step.kind == "dropped":
        return Move(rule, says, Equation(step.equation, ("(dropped)",), "dropped"))
    return Move(rule, says, Equation(step.equation, _range(step, notation), value=_value(step)))


def _restates_rule(step: Step) -> bool:
    """As "Multiply both sides by 2." does "Multiply", so that it can stand in its place."""
    words = "".join(part if isinstance(part, str) else "_" for part in step.says)
    one_sentence = words.endswith(".") and ". " not in words
    return one_sentence and words.split()[:1] == step.rule.split()[:1]

"""A derivation's steps as headings and lines of working."""

from collections.abc import Iterator, Sequence

import sympy as sp

from autovariate.symbolic.steps import Step, walk
from autovariate.writeup.document import Block, Equation, Heading, Move, Paragraph, Prose, Working
from autovariate.writeup.notation import Notation
from autovariate.writeup.voice import spoken


def formulas_in(steps: Sequence[Step]) -> Iterator[sp.Basic]:
    for step in walk(steps):
        yield from (part for part in (*step.says, step.equation, step.on) if isinstance(part, sp.Basic))


def working(steps: Sequence[Step], notation: Notation, level: int, *, top: bool = True) -> list[Block]:
    blocks: list[Block] = []
    headed = top
    for step in steps:
        # A remark that follows a section gets a heading too, or it would seem to belong to that section.
        if step.children or (headed and (step.says or not blocks)):
            blocks += _section(step, notation, level)
            headed = True
        elif blocks and isinstance(blocks[-1], Working):
            blocks[-1] = Working((*blocks[-1].moves, _move(step, notation)))
        else:
            blocks.append(Working((_move(step, notation),)))
    return blocks


def _section(step: Step, notation: Notation, level: int) -> list[Block]:
    heading = spoken((step.rule,), notation)
    blocks: list[Block] = [Heading((*heading, ", ", *_range(step)) if _range(step) else heading, level)]
    if step.says:
        blocks.append(Paragraph(spoken(step.says, notation)))
    if step.equation is not None:
        blocks.append(Equation(step.equation))
    return blocks + working(step.children, notation, level + 1, top=False)


def _range(step: Step) -> Prose:
    return () if step.on is None or step.on is sp.true else ("for ", step.on)


def _move(step: Step, notation: Notation) -> Move:
    rule, says = spoken((step.rule.rstrip("."),), notation), spoken(step.says, notation)
    if step.equation is None:
        return Move((*rule, ", ", *_range(step)) if _range(step) else rule, says, None)
    return Move(rule, says, Equation(step.equation, _range(step), "dropped" if step.kind == "dropped" else "plain"))

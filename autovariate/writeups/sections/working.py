"""A derivation's steps as headings and lines of working."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from autovariate.symbolic.steps import Step, walk
from autovariate.writeups.document import Block, Equation, Heading, Move, Paragraph, Prose, Working
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.voice import spoken

_TEXTBOOK_STEPS = ["Find the CDF", "Set F(X) = R", "Solve for X"]


def formulas_in(steps: Sequence[Step]) -> Iterator[sp.Basic]:
    for step in walk(steps):
        yield from (part for part in (*step.says, step.equation, step.on) if isinstance(part, sp.Basic))


def follows_textbook(steps: Sequence[Step]) -> bool:
    """Whether these are the first three of the inverse transform's four steps, with none of them failed."""
    rules = [step.rule for step in steps if step.rule in _TEXTBOOK_STEPS]
    return rules == _TEXTBOOK_STEPS and all(step.kind != "failed" for step in walk(steps))


def working(steps: Sequence[Step], notation: Notation, level: int) -> list[Block]:
    if follows_textbook(steps):
        numbered = {rule: f"Step {i}. {rule}" for i, rule in enumerate(_TEXTBOOK_STEPS, 1)}
        steps = [replace(step, rule=numbered.get(step.rule, step.rule)) for step in steps]
    worked_out = {step.equation for step in walk(steps) if step.kind == "fact"}
    return _blocks([_unspoiled(step, worked_out) for step in steps], notation, level, headed=True)


def _unspoiled(step: Step, worked_out: set[sp.Basic | None]) -> Step:
    """A definition does not give away what the working is about to find."""
    early = step.kind == "definition" and step.says and step.equation in worked_out
    children = tuple(_unspoiled(child, worked_out) for child in step.children)
    return replace(step, equation=None if early else step.equation, children=children)


def _blocks(steps: Sequence[Step], notation: Notation, level: int, headed: bool) -> list[Block]:
    blocks: list[Block] = []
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
    blocks: list[Block] = [Heading(_with_range(spoken((step.rule,), notation), step), level)]
    if step.says:
        blocks.append(Paragraph(spoken(step.says, notation)))
    if step.equation is not None:
        blocks.append(Equation(step.equation))
    return blocks + _blocks(step.children, notation, level + 1, headed=False)


def _range(step: Step) -> Prose:
    return () if step.on is None or step.on is sp.true else ("for ", step.on)


def _with_range(words: Prose, step: Step) -> Prose:
    return (*words, ", ", *_range(step)) if _range(step) else words


def _move(step: Step, notation: Notation) -> Move:
    rule, says = spoken((step.rule.rstrip("."),), notation), spoken(step.says, notation)
    if step.equation is None:
        return Move(_with_range(rule, step), says, None)
    if _restates_rule(step):
        rule, says = spoken((*step.says[:-1], str(step.says[-1]).removesuffix(".")), notation), ()
    if step.kind == "dropped":
        return Move(rule, says, Equation(step.equation, ("(dropped)",), "dropped"))
    return Move(rule, says, Equation(step.equation, _range(step)))


def _restates_rule(step: Step) -> bool:
    """As "Multiply both sides by 2." does "Multiply", so that it can stand in its place."""
    words = "".join(part if isinstance(part, str) else "_" for part in step.says)
    one_sentence = words.endswith(".") and ". " not in words
    return one_sentence and words.split()[:1] == step.rule.split()[:1]

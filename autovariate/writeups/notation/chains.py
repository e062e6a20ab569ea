"""Conditions that are written as one."""

from collections.abc import Callable

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.layout import row

INEQUALITIES = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


def chained(tests: list[Boolean], box: Callable[[sp.Basic], Box]) -> list[Box]:
    """Inequalities that share a side are chained: a < c and c < b is a < c < b."""
    links = [test for test in tests if isinstance(test, INEQUALITIES)]
    order = {test: i for i, test in reversed(list(enumerate(tests)))}
    written = [(order[test], box(test)) for test in order if test not in links]
    links = list(dict.fromkeys(links))
    while links:
        chain = [links.pop(0)]
        while near := [link for link in links if _follows(chain[-1], link) or _follows(link, chain[0])]:
            grown = links.pop(links.index(near[0]))
            chain = [*chain, grown] if _follows(chain[-1], grown) else [grown, *chain]
        items = [box(chain[0].lts)]
        for link in chain:
            items += [Glyphs("relation", "≤" if "=" in link.rel_op else "<"), box(link.gts)]
        written.append((min(map(order.__getitem__, chain)), row(*items) if chain[1:] else box(chain[0])))
    return [one for _, one in sorted(written, key=lambda pair: pair[0])]


def _follows(first: Boolean, second: Boolean) -> bool:
    return first.gts == second.lts and bool(first.gts.free_symbols)

"""A sampler as the source of a module that needs only NumPy, and SciPy for special functions."""

import re
import textwrap
from itertools import groupby

from autovariate.exports.joint import ROWS_ENTRY
from autovariate.exports.source import Source
from autovariate.model.base import Model

_DRAWS = "draw(int(np.prod(shape)), np.random.default_rng(rng))"
_ENTRY = f'''\
def sample(size=None, rng=None):
    """An array of draws, or one number without `size`. `rng` is a seed or a NumPy generator."""
    shape = () if size is None else size
    draws = {_DRAWS}.reshape(shape)
    return draws.item() if size is None else draws
'''
_PACKED_LINE = re.compile(r' +b?"[A-Za-z0-9+/=]{4,}"')
_NUMBERS_LINE = re.compile(r" +[-\d\[(][-+\d.,e \[\]()]*")
_MAX_NUMBER_LINES = 5


def module_source(source: Source, model: Model, method: str) -> str:
    """`source` defines `draw`."""
    header = "".join(f"# {line}\n" for line in (*lines_about(model), f"Written by autovariate. Method: {method}."))
    top = f'"""Random variates: call sample(size, rng)."""\n\n{header}\n{_imports(source)}\n'
    entry = ROWS_ENTRY if model.event else _ENTRY
    if labels := getattr(model, "labels", ()):
        top += "\nLABELS = np.array([\n" + "".join(f"    {label!a},\n" for label in labels) + "])\n"
        entry = entry.replace(_DRAWS, f"LABELS[{_DRAWS}]")
    return f"{top}\n\n{entry}\n\n{source.code.rstrip()}\n"


def code_listing(source: Source) -> str:
    """The code for a write-up to show, without the contents of long tables."""
    shown = [_imports(source), "", ""]
    for kind, run in groupby(source.code.rstrip().splitlines(), _kind_of_line):
        lines = list(run)
        elided = kind is _PACKED_LINE or (kind is _NUMBERS_LINE and len(lines) > _MAX_NUMBER_LINES)
        shown += ["    ...  # the numbers are in the exported module"] if elided else lines
    return "\n".join([*shown, ""])


def _kind_of_line(line: str) -> re.Pattern[str] | None:
    return next((kind for kind in (_PACKED_LINE, _NUMBERS_LINE) if kind.fullmatch(line)), None)


def _imports(source: Source) -> str:
    lines = sorted({"import numpy as np", *source.imports}, key=lambda line: (line.startswith("from"), line))
    standard = [line for line in lines if "numpy" not in line and "scipy" not in line]
    return "\n\n".join("\n".join(group) for group in (standard, [x for x in lines if x not in standard]) if group)


def lines_about(model: Model) -> list[str]:
    """Users' text for comments, with nothing in it that could end a line."""
    texts = (text[:2000] for text in (model.name, model.note, repr(model)) if text)
    return [line for text in texts for line in textwrap.wrap("".join(c if c.isprintable() else " " for c in text), 116)]

"""How functions are written, and what to tell a reader who has not met them."""

import sympy as sp

from autovariate.formula.functions import RECORDS
from autovariate.formula.functions.record import Calls
from autovariate.formula.functions.record import Spelled as Spelled
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import Variate

proportional = sp.Function("proportional")  # of two sides, written with ∝ between them

SPELLINGS = {name: record.written for name, record in RECORDS.items() if record.written}
_LETTERS = {letter: Variate(letter) for letter in "abcdhkmnpqstuvwxyz"}
_SHEET = Calls(lambda name, *args: RECORDS[name].sympy(*args), **_LETTERS)


def glossary(used: set[str]) -> list[Text]:
    """A line on each special function among the `used` ones, and on those that these lines use in turn."""
    lines = {name: r.meaning(r.sympy, _SHEET) for name, r in RECORDS.items() if r.meaning and name in used}
    formulas = sp.Tuple(*(part for line in lines.values() for part in line if not isinstance(part, str)))
    more = {type(call).__name__ for call in formulas.atoms(sp.Function)} - used
    return glossary(used | more) if more else list(lines.values())

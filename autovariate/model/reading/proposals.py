"""A proposal for rejection, from text."""

import re
from typing import Any

from autovariate.errors import AutovariateError
from autovariate.formula.named import law_arguments
from autovariate.model.base import Model
from autovariate.model.combinators import EFFICIENT
from autovariate.model.data import Table
from autovariate.model.distribution import Distribution
from autovariate.model.named import is_named_law, named_law
from autovariate.model.reading.toml_files import catalog_files, load
from autovariate.model.statements import sheet_of


def read_proposal(text: str, target: Model) -> Model | str:
    """A catalog name, a file, a named law, or a formula. That is on the target's support, unless it gives a range."""
    if text == EFFICIENT:
        return text
    if text in catalog_files() or text.lower().endswith(".toml"):
        return load(text)
    params = {name: value for name, value in target.params.items() if name not in getattr(target, "solved", ())}
    variable = target.var.name if isinstance(target, Distribution) else "x"
    if is_named_law(text) and _is_law(text, variable, params):
        return named_law(text, params)
    support: Any
    if isinstance(target, Distribution):
        form, support = "pmf" if target.discrete else "pdf", target.support
    elif isinstance(target, Table):
        form, support = "pmf", (target.points[0], target.points[-1])
    else:
        form, support = "pdf", None
    form = "cdf" if re.match(r"\s*G\s*\(\w+\)\s*=", text) else form
    sheet = sheet_of(text, form, variable, None, frozenset(params), frozenset())
    if not (sheet.support or support):
        return load(text)
    own_values = bool(sheet.table) and sheet.table[0][0] is not None
    return Distribution(
        **{form: text}, support=None if sheet.support or own_values else support, params=params, var=sheet.variable
    )


def _is_law(text: str, variable: str, params: dict[str, Any]) -> bool:
    """Exp(2) is a law, and exp(-x), exp(-1) and t(1 - t) are formulas."""
    try:
        args, named, _ = law_arguments(text, {variable, *params})
    except AutovariateError:
        return False
    used = {symbol.name for value in (*args, *named.values()) for symbol in value.free_symbols}
    return variable not in used and not re.match(r"\s*exp\s*\(\s*-|.*[)\]]\s*[-+*/^\w(]", text)

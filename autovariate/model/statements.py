"""The formula, support, parameters and constraints that a user gave, read together."""

import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.errors import AutovariateError, FormulaError
from autovariate.formula.building import substituted
from autovariate.formula.limits import bounded_work
from autovariate.formula.parsing import parse_conditions
from autovariate.formula.ranges import Ends, narrowed
from autovariate.formula.sheets import Sheet, read_sheet
from autovariate.model.constants import solve_constant
from autovariate.model.values import expression_of, name_of, value_of

_VARIABLES = {"ppf": "u", "cf": "t"}
_LIKE_A_VARIABLE = re.compile(r"[tyzuXT]")


@dataclass
class Statement:
    form: str
    variable: str
    formula: sp.Expr
    ends: Ends
    tests: list[Boolean]
    values: dict[str, Any]
    table: list[tuple[sp.Expr, sp.Expr]] = field(default_factory=list)  # if it was typed as one, of numbers alone
    decimals: frozenset[sp.Rational] | None = None
    solved: dict[str, sp.Expr | None] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    given: dict[str, Any] = field(default_factory=dict)  # the support and `where` that came apart from the text

    def warn(self) -> None:
        for doubt in self.doubts:
            warnings.warn(f"In the {self.form}: {doubt}", stacklevel=3)


def default_variable(form: str) -> str:
    return _VARIABLES.get(form, "x")


@lru_cache(maxsize=4)  # a Distribution's text is looked at once to choose its class, and once to build it
def sheet_of(
    text: str, form: str, default: str, variable: str | None, declared: frozenset[str], mentioned: frozenset[str]
) -> Sheet:
    try:
        return read_sheet(text, form, default, variable, declared, mentioned)
    except AutovariateError as error:
        raise type(error)(f"In the {form}: {error}") from None


def state(form: str, given: Any, support: Any, values: dict[str, Any], where: Any, var: Any) -> Statement:
    named = None if var is None or var == "" else name_of(var)
    variable = named or default_variable(form)
    ends, tests = _read_support(support, {variable, *values}), _read_where(where, {variable, *values})
    mentioned = frozenset(name_of(symbol) for symbol in sp.Tuple(*(ends or ()), *tests).free_symbols)
    if isinstance(given, str):
        sheet = sheet_of(given, form, variable, named, frozenset(values), mentioned)
    else:
        sheet = Sheet(variable, expression_of(given, f"the {form}"))
    if sheet.variable in values:
        raise AutovariateError(
            f"{sheet.variable} is the variable, so it cannot be a parameter too. Set var= to another."
        )
    rows = _rows(sheet, ends)
    formula, own = _as_formula(rows, sheet.variable) if rows else (sheet.formula, sheet.support)
    if not isinstance(formula, sp.Expr):
        raise AutovariateError(f"The {form} must be a formula, not {formula}.")
    if form in _VARIABLES:
        own = None  # the range is that of u or t, and not of the draws
    start = sp.S.Zero if form in ("hazard", "cumhazard", "pmf", "logpmf") else -sp.oo
    if own and own[0] is -sp.oo and not ends and "hazard" in form:
        own = start, own[1]
    typed = {name: value_of(value, name) for name, value in sheet.values.items()}
    values = values | {name: value for name, value in typed.items() if values.get(name) is None}
    statement = Statement(
        form, sheet.variable, formula, _common(ends, own) or (start, sp.oo), [*tests, *sheet.where], values
    )
    if isinstance(given, str):
        statement.table = (
            rows if not values and not sp.Tuple(*(part for row in rows for part in row)).free_symbols else []
        )
        statement.decimals = sheet.decimals | _decimals_in(support)
        statement.doubts, statement.given = list(sheet.doubts), {"support": ends, "where": tuple(tests)}
        if not statement.table:
            with suppress(FormulaError), bounded_work(len(given)):
                _solve(statement, sheet)
            statement.doubts = statement.doubts or _without_variable(statement, sheet)
    return statement


def _common(support: Ends | None, own: Ends | None) -> Ends | None:
    try:
        return narrowed(support, own)
    except (ArithmeticError, TypeError, ValueError):
        raise AutovariateError("The range in the formula cannot be compared with the support. Give only one.") from None


def _rows(sheet: Sheet, ends: Ends | None) -> list[tuple[sp.Expr, sp.Expr]]:
    count = len(sheet.table)
    if not count or sheet.table[0][0] is not None:
        for value, _ in sheet.table:
            if ends and sp.false in (ends[0] <= value, value <= ends[1]):
                raise AutovariateError(f"The table has the value {value}, which is outside the support.")
        return list(sheet.table)
    if not ends or not ends[0].is_Integer:
        raise AutovariateError(
            f"Say which values these {count} probabilities belong to: give the support, (0, {count - 1}) or"
            f" (1, {count}), or write {{0: 0.2, 1: 0.8}}. For decimals, use a point."
        )
    if ends[1] is not sp.oo and ends[1] - ends[0] + 1 != count:
        raise AutovariateError(f"There are {count} probabilities, but the support runs from {ends[0]} to {ends[1]}.")
    return [(ends[0] + i, chance) for i, (_, chance) in enumerate(sheet.table)]


def _as_formula(rows: list[tuple[sp.Expr, sp.Expr]], variable: str) -> tuple[sp.Expr, Ends | None]:
    points = [point for point, _ in rows]
    if len(set(points)) < len(points):
        raise AutovariateError("The table gives one value twice.")
    if not any(part.free_symbols for row in rows for part in row) and len(rows) > 50:
        return sp.S.One, None  # it is drawn as a table
    if any(part.free_symbols for row in rows for part in row) and not all(point.is_Integer for point in points):
        raise AutovariateError("A table with parameters must have whole numbers as its values.")
    pieces = [(chance, sp.Eq(sp.Symbol(variable), point)) for point, chance in rows]
    return sp.Piecewise(*pieces, (0, True)), (min(points), max(points))


def _solve(statement: Statement, sheet: Sheet) -> None:
    x, formula = sp.Symbol(statement.variable), statement.formula
    taken = {x, *map(sp.Symbol, statement.values), *sp.Tuple(*statement.ends).free_symbols}
    unknown = sorted(formula.free_symbols - taken, key=str)
    constant_is_meant = formula.has(x) or sheet.names_variable or all(c.name in "cCkK" for c in unknown)
    found = (
        solve_constant(statement.form, formula, x, statement.ends, unknown) if unknown and constant_is_meant else None
    )
    if not found:
        return
    constant, value = found
    statement.solved = {constant.name: value}
    if value is not None and value.is_number and value.is_real:
        statement.values[constant.name] = value_of(value, constant.name) if value.is_Integer else value
    else:  # it follows the other parameters, whatever values they are given later
        statement.formula = substituted(formula, {constant: 1 if value is None else value})
        statement.tests = [test for test in statement.tests if not test.has(constant)]


def _without_variable(statement: Statement, sheet: Sheet) -> list[str]:
    """A constant is a fine density or hazard, unless one of its letters looks meant for the variable."""
    formula, variable = statement.formula, statement.variable
    if formula.has(sp.Symbol(variable)):
        return []
    taken = {*statement.values, *map(str, sp.Tuple(*statement.ends, *statement.tests).free_symbols)}
    others = sorted(name for name in map(str, formula.free_symbols) if name not in taken)
    if statement.form == "hazard" or sheet.names_variable:
        others = [name for name in others if _LIKE_A_VARIABLE.fullmatch(name)]
    others = others or ["E"] * sheet.has_capital_e
    if not others:
        return []
    other = max(others, key=lambda name: bool(_LIKE_A_VARIABLE.fullmatch(name)))
    cure = f"if {other} is the variable, write f({other}) = ... or set var={other!r}"
    kept = "write e for the constant" if other == "E" else f"declare {other} in params if that is meant"
    return [f"The variable {variable} does not occur, so this is read as a constant: {kept}; {cure}."]


def _decimals_in(support: Any) -> frozenset[sp.Rational]:
    typed = " ".join(map(str, support)) if isinstance(support, list | tuple) else ""
    return frozenset(
        sp.Rational(number) for number in re.findall(r"(?<![\w.])[0-9]{0,20}\.[0-9]{0,20}[1-9](?![\w.])", typed)
    )


def _read_support(support: Any, names: Collection[str]) -> Ends | None:
    if support is None:
        return None
    if isinstance(support, sp.Interval):
        support = support.args[:2]
    pair = list(support) if isinstance(support, Iterable) and not isinstance(support, str | Mapping) else []
    if len(pair) != 2:
        raise AutovariateError(f"The support must be a pair of ends, such as (0, 'oo'), not {str(support)[:60]!r}.")
    low, high = (expression_of(end, "the support", names) for end in pair)
    if not (isinstance(low, sp.Expr) and isinstance(high, sp.Expr)):
        raise AutovariateError("Each end of the support must be a number or a formula, not a condition.")
    return low, high


def _read_where(where: Any, names: Collection[str]) -> list[Boolean]:
    tests = []
    for item in [] if where is None else where if isinstance(where, list | tuple | set) else [where]:
        for test in _conditions_in(item, names):
            if not isinstance(test, Boolean) or test.is_Symbol:
                raise AutovariateError(f"`where` takes conditions such as 'a > 0', and {str(test)[:60]!r} is not one.")
            tests += sorted(sp.And.make_args(test), key=str)
    return [test for test in tests if test is not sp.true]


def _conditions_in(item: Any, names: Collection[str]) -> list[sp.Basic]:
    if not isinstance(item, str):
        return [sp.true if item is True else expression_of(item, "`where`")]
    try:
        return parse_conditions(item, names) if item.strip(" \n\t,;") else []
    except AutovariateError as error:
        raise type(error)(f"In `where`: {error}") from None

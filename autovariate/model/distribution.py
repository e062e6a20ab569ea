"""A distribution given by a formula."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NoReturn, Self, TypeVar, cast

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.errors import AutovariateError, InvalidDistribution, suggestion
from autovariate.formula.limits import approximate
from autovariate.model.base import Model, given_values, known_params
from autovariate.model.callables import Signature, formula_behind, is_callable, signature_of
from autovariate.model.data import numbers_of
from autovariate.model.indirect import WORDS, BlackBox, CharacteristicFunction, Indirect, QuantileFunction
from autovariate.model.values import Params, expression_of, given_params, name_of, value_of
from autovariate.storing import stored_as

FORMS = tuple(WORDS)
_INDIRECT = {"ppf": QuantileFunction, "cf": CharacteristicFunction}
_VARIABLES = {"ppf": "u", "cf": "t"}


@stored_as("Distribution")
class Distribution(Model):
    """A distribution given by one formula: its pdf, logpdf, cdf, sf, hazard, cumhazard, pmf, logpmf, ppf or cf.

    The formula, the ends of `support` and the constraints in `where` are text or SymPy. A pdf, logpdf or pmf need not
    be normalised. `params` maps each parameter to its value, or to None. Without `support`, a hazard or a pmf lives
    on [0, oo) and the other forms on the whole line. The variable is x, but u in a ppf and t in a cf.

    A Python function may stand for the formula. Its further arguments are the parameters, and `points` names places
    that its search must not miss.

    >>> weibull = av.Distribution(cdf="1 - exp(-(x/s)^k)", support=(0, "oo"), params={"k": 1.5, "s": 2})
    >>> weibull.with_params({"k": 3}).params
    {'k': 3, 's': 2}
    """

    form: str
    formula: sp.Expr  # in plain symbols, which carry no assumptions
    var: sp.Symbol
    support: tuple[sp.Expr, sp.Expr]
    where: tuple[Boolean, ...]
    _originals: Params  # the user's own SymPy symbols, by name
    survivors = False  # the sf stands for a cumulative hazard, so it may stay above 0, for draws that never happen

    def __new__(cls, *_: Any, **given: Any) -> Self:
        return cast(Self, _indirect(given)) or super().__new__(cls)

    def __init__(
        self,
        *,
        pdf: Any = None,
        logpdf: Any = None,
        cdf: Any = None,
        sf: Any = None,
        hazard: Any = None,
        cumhazard: Any = None,
        pmf: Any = None,
        logpmf: Any = None,
        ppf: Any = None,
        cf: Any = None,
        support: Any = None,
        params: Mapping[Any, Any] | None = None,
        where: Any = None,
        var: str | sp.Symbol | None = None,
        points: Any = None,
        name: str | None = None,
        note: str | None = None,
        **unknown: Any,
    ) -> None:
        for key in unknown:
            raise AutovariateError(f"There is no key {key!r}.{suggestion(key, KEYS)}")
        formulas = (pdf, logpdf, cdf, sf, hazard, cumhazard, pmf, logpmf, ppf, cf)
        given = {f: v for f, v in zip(FORMS, formulas, strict=True) if v is not None}
        if len(given) != 1:
            raise AutovariateError(f"Give exactly one of {', '.join(FORMS)}; got {' and '.join(given) or 'none'}.")
        [(form, text)] = given.items()
        variable, values = name_of(var or "x"), given_params(params)
        if is_callable(text):
            _, variable, values, text = _read_callable(text, form, var, values)
        if variable in values:
            raise AutovariateError(f"{variable} is the variable, so it cannot be a parameter too. Set var= to another.")
        names = {variable, *values}
        formula = expression_of(text, f"the {form}", names, definition=True)
        if not isinstance(formula, sp.Expr):
            raise AutovariateError(f"The {form} must be a formula, not {formula}.")
        ends = _read_support(support, form, names)
        tests = _read_where(where, names)
        if form in ("logpmf", "cumhazard"):
            self.__dict__.update({"survivors": True} if form == "cumhazard" else {})
            form, power = ("pmf", formula) if form == "logpmf" else ("sf", -formula)
            formula = sp.exp(power, evaluate=False)

        symbols = sp.Tuple(formula, *ends, *tests).free_symbols
        plain = {symbol: sp.Symbol(name_of(symbol)) for symbol in symbols}
        tests = [test.xreplace(plain) for test in tests]
        ordered = sorted(symbols, key=str)
        tests += [test for s in ordered if plain[s].name != variable for test in _assumed_by(s, plain[s])]
        self.__dict__.update(
            form=form,
            formula=formula.xreplace(plain),
            var=sp.Symbol(variable),
            support=tuple(end.xreplace(plain) for end in ends),
            where=tuple(dict.fromkeys(tests)),
            params=Params(values | {n: None for s in ordered if (n := plain[s].name) not in names}),
            name=None if name is None else str(name),
            note=None if note is None else str(note),
            _originals=Params({plain[s].name: s for s in symbols if s != plain[s]}),
        )
        if sp.Tuple(*self.support, *self.where).has(self.var):
            raise AutovariateError(f"The support and `where` may use parameters, but not the variable {variable}.")
        self._check_values()

    @property
    def discrete(self) -> bool:
        return self.form == "pmf"

    def with_params(self, values: Mapping[str, Any]) -> Self:
        new = {name: value_of(value, name) for name, value in known_params(self, values).items()}
        changed = with_fields(self, params=Params({**self.params, **new}))
        changed._check_values()
        return changed

    def _hint_for(self, name: str) -> str:
        known = [self.var.name, *(n for n, value in self.params.items() if value is not None), "pi", "e"]
        for first in known:
            if name.startswith(first) and name[len(first) :] in known:
                return f" For a product, write {first}*{name[len(first) :]}."
        if not self.formula.has(self.var) and self.formula.has(sp.Symbol(name)):
            return f" Give it in params, or set var={name!r} if it is the variable."
        return suggestion(name, known) or f" Give it in params, or as --param {name}=VALUE."

    def _check_values(self) -> None:
        values = given_values(self)
        for test in self.where:
            if test.free_symbols <= values.keys() and not _holds(test, values):
                shown = ", ".join(f"{s} = {self.params[s.name]}" for s in sorted(test.free_symbols, key=str))
                raise InvalidDistribution(f"The constraint {_show(test)} does not hold for {shown or 'any values'}.")
        if not sp.Tuple(*self.support).free_symbols <= values.keys():
            return
        low, high = (approximate(end, values) for end in self.support)
        if not (low.is_extended_real and high.is_extended_real):
            raise InvalidDistribution(f"The ends of the support, {self.support}, are not both real numbers.")
        if low > high or (low == high and not (self.discrete and low.is_finite)):
            fault = "reversed" if low > high else "empty"
            raise InvalidDistribution(f"The support is {fault}: it runs from {float(low):g} to {float(high):g}.")

    def _key(self) -> tuple[Any, ...]:
        return tuple(self.__dict__.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A Distribution is immutable; with_params() gives a changed copy.")

    def __repr__(self) -> str:
        parts = [f"{self.form}={str(self.formula)!r}", f"support={tuple(map(str, self.support))}"]
        parts += [f"params={self.params}"] if self.params else []
        parts += [f"var={self.var.name!r}"] if self.var.name != "x" else []
        return f"Distribution({', '.join(parts)})"


KEYS = (*FORMS, "support", "params", "where", "var", "name", "note")
Formula = TypeVar("Formula", bound=Distribution)


def with_fields(dist: Formula, **fields: Any) -> Formula:
    """A changed copy, unchecked."""
    changed = object.__new__(type(dist))
    changed.__dict__.update(dist.__dict__, **fields)
    return changed


def in_users_symbols(dist: Distribution, expr: sp.Basic) -> sp.Basic:
    return expr.xreplace({sp.Symbol(name): symbol for name, symbol in dist._originals.items()})


def _read_callable(function: Any, form: str, var: Any, given: dict[str, Any]) -> tuple[Signature, str, Any, Any]:
    """Its signature, variable and parameters, and its formula or None."""
    signature, values = signature_of(function, given)
    variable = name_of(var or signature.variable or _VARIABLES.get(form, "x"))
    values = given_params(values)
    formula = None if form == "cf" else formula_behind(function, signature, variable, values, form.endswith("pmf"))
    return signature, variable, values, formula


def _indirect(given: dict[str, Any]) -> Indirect | None:
    """None where the arguments make an ordinary Distribution, or are for it to refuse."""
    forms = [form for form in FORMS if given.get(form) is not None]
    if len(forms) != 1:
        return None
    [form] = forms
    build: Callable[..., Distribution] = Distribution
    text, rest = given[form], {key: value for key, value in given.items() if key not in FORMS}
    if is_callable(text):
        signature, var, params, formula = _read_callable(text, form, rest.get("var"), given_params(rest.get("params")))
        rest |= {"var": var, "params": params}
        if formula is None:
            frame = build(**{"pmf" if form.endswith("pmf") else "hazard" if "hazard" in form else "pdf": 1}, **rest)
            title = f"the Python function {getattr(text, '__name__', type(text).__name__)}"
            points = () if rest.get("points") is None else numbers_of(np.atleast_1d(rest["points"]), "points").tolist()
            return BlackBox(form, frame, text, (signature.by_position, signature.by_name), title, tuple(points))
        text = formula
    if form not in _INDIRECT:
        return None
    frame = build(pdf=text, **rest | {"var": rest.get("var") or _VARIABLES[form]})
    if form == "cf":  # a letter that has no value is the imaginary unit
        unit = [name for name in "iIj" if frame.params.get(name, 0) is None and name not in (rest.get("params") or ())]
        formula = frame.formula.xreplace(dict.fromkeys(map(sp.Symbol, unit[:1]), sp.I))
        frame = with_fields(
            frame, formula=formula, params=Params({n: v for n, v in frame.params.items() if n not in unit[:1]})
        )
    return _INDIRECT[form](form, frame)


def _holds(test: Boolean, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    # Exact powers of long decimals can stall SymPy, so only rational arithmetic is done exactly.
    tame = all(p.exp.is_Integer and abs(p.exp) < 100 for p in test.atoms(sp.Pow))
    tame = tame and all(isinstance(call, sp.floor | sp.Mod | sp.Abs) for call in test.atoms(sp.Function))
    try:
        return bool(test.xreplace(values) if tame else approximate(test, values))
    except TypeError:  # a side is complex or undefined
        return False


def _show(test: Boolean) -> str:
    return f"{test.lhs} {test.rel_op} {test.rhs}" if test.is_Relational else str(test)


def _read_support(support: Any, form: str, names: Collection[str]) -> list[sp.Expr]:
    if support is None:
        return [sp.S.Zero if form in ("hazard", "cumhazard", "pmf", "logpmf") else -sp.oo, sp.oo]
    if isinstance(support, sp.Interval):
        support = support.args[:2]
    pair = list(support) if isinstance(support, Iterable) and not isinstance(support, str | Mapping) else []
    if len(pair) != 2:
        raise AutovariateError(f"The support must be a pair of ends, such as (0, 'oo'), not {str(support)[:60]!r}.")
    ends = [expression_of(end, "the support", names) for end in pair]
    if not all(isinstance(end, sp.Expr) for end in ends):
        raise AutovariateError("Each end of the support must be a number or a formula, not a condition.")
    return ends


def _read_where(where: Any, names: Collection[str]) -> list[Boolean]:
    if where is None:
        return []
    tests = []
    for item in where if isinstance(where, list | tuple | set) else [where]:
        for part in _split_at_commas(item) if isinstance(item, str) else [item]:
            test = sp.true if part is True else expression_of(part, "`where`", names)
            if not isinstance(test, Boolean) or test.is_Symbol:
                raise AutovariateError(f"`where` takes conditions such as 'a > 0', and {str(part)[:60]!r} is not one.")
            tests += sorted(sp.And.make_args(test), key=str)
    return [test for test in tests if test is not sp.true]


def _split_at_commas(text: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r"[(),;]", text):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if depth == 0 and mark[0] in ",;":
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [part for part in (*parts, text[start:]) if part.strip()]


def _assumed_by(symbol: sp.Symbol, plain: sp.Symbol) -> list[Boolean]:
    """SymPy has already simplified under a symbol's assumptions, so its values must keep to them."""
    signs = {"positive": plain > 0, "negative": plain < 0, "nonnegative": plain >= 0, "nonpositive": plain <= 0}
    tests = [test for sign, test in signs.items() if getattr(symbol, f"is_{sign}")][:1]
    return tests + ([sp.Eq(plain, sp.floor(plain))] if symbol.is_integer else [])

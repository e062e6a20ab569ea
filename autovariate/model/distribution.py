"""A distribution given by a formula."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NoReturn, Self, TypeVar, cast

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.errors import AutovariateError, InvalidDistribution, suggestion
from autovariate.formula.limits import approximate
from autovariate.model.base import Model, given_values, known_params
from autovariate.model.callables import Signature, formula_behind, is_callable, signature_of
from autovariate.model.data import numbers_of, table
from autovariate.model.indirect import WORDS, BlackBox, CharacteristicFunction, QuantileFunction
from autovariate.model.statements import Statement, default_variable, state
from autovariate.model.values import Params, given_params, name_of, value_of
from autovariate.storing import stored_as

FORMS = tuple(WORDS)
_INDIRECT = {"ppf": QuantileFunction, "cf": CharacteristicFunction}
_AS_TYPED = ("decimals", "solved", "_typed")  # how it was written, which is no part of what it is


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
    decimals: frozenset[sp.Rational] | None = None  # the numbers that were typed with a point; None for SymPy
    # Constants that the total probability fixes. One whose value is a number stays in the formula, as a parameter. Any
    # other has been replaced by its value, or by 1 where it is a factor of a density and its value is None.
    solved: Mapping[str, sp.Expr | None] = Params()
    _typed: Params | None = None  # the arguments, to read the text again when a name in it is declared later

    def __new__(cls, *_: Any, **given: Any) -> Self:
        return cast(Self, _other_kind(given)) or super().__new__(cls)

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
        values = given_params(params)
        if is_callable(text):
            _, var, values, text = _read_callable(text, form, var, values)
        statement = state(form, text, support, values, where, var)
        statement.warn()
        self._take(statement, name, note)
        if isinstance(text, str):
            self.__dict__["_typed"] = Params({form: text, "var": var, **statement.given})

    def _take(self, statement: Statement, name: str | None, note: str | None) -> None:
        form, variable, values = statement.form, statement.variable, statement.values
        formula, ends, tests, names = statement.formula, statement.ends, statement.tests, {variable, *values}
        if statement.decimals is not None:
            self.__dict__.update(decimals=statement.decimals, solved=Params(statement.solved))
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
            formula=formula.xreplace({old: new for old, new in plain.items() if old != new}),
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
        dist = self._declaring(values)
        new = {name: value_of(value, name) for name, value in known_params(dist, values).items()}
        changed = with_fields(dist, params=Params({**dist.params, **new}))
        if new.keys() & dist.solved.keys():
            changed = with_fields(changed, solved=Params())
        changed._check_values()
        return changed

    def _declaring(self, names: Collection[Any]) -> Self:
        """A name that is given late wins as a declared one does: `cx` stops being c times x once it has a value."""
        late = {name_of(name) for name in names if name not in self.params} - self.params.keys()
        if not late or self._typed is None:
            return self
        kept = {name: value for name, value in self.params.items() if value is not None and name not in self.solved}
        form = next(form for form in FORMS if form in self._typed)
        typed, again = self._typed, object.__new__(type(self))
        values = kept | {name_of(name): kept.get(name_of(name)) for name in names}
        try:
            statement = state(form, typed[form], typed["support"], values, typed["where"], typed["var"])
        except AutovariateError:
            return self
        if not late <= set(map(str, statement.formula.free_symbols)):
            return self
        again._take(statement, self.name, self.note)
        return with_fields(again, _typed=typed)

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
        return tuple(value for name, value in self.__dict__.items() if name not in _AS_TYPED)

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
    if fields.keys() & {"form", "formula", "var", "support", "where"}:
        changed.__dict__.pop("_typed", None)
    return changed


def declaring(model: Model, names: Collection[Any]) -> Model:
    """The model as it reads once these parameters are known. It is the same object, unless one of them is new to it."""
    return model._declaring(names) if isinstance(model, Distribution) else model


def in_users_symbols(dist: Distribution, expr: sp.Basic) -> sp.Basic:
    return expr.xreplace({sp.Symbol(name): symbol for name, symbol in dist._originals.items()})


def _read_callable(function: Any, form: str, var: Any, given: dict[str, Any]) -> tuple[Signature, str, Any, Any]:
    """Its signature, variable and parameters, and its formula or None."""
    signature, values = signature_of(function, given)
    variable = name_of(var or signature.variable or default_variable(form))
    values = given_params(values)
    formula = None if form == "cf" else formula_behind(function, signature, variable, values, form.endswith("pmf"))
    return signature, variable, values, formula


def _other_kind(given: dict[str, Any]) -> Model | None:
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
    if form not in _INDIRECT and not (form == "pmf" and isinstance(text, str)) or rest.keys() - {*KEYS, "points"}:
        return None
    if isinstance(rest.get("support"), Iterator) and form == "pmf":
        return None
    statement = state(
        form, text, rest.get("support"), given_params(rest.get("params")), rest.get("where"), rest.get("var")
    )
    if form == "pmf":
        return table(*zip(*statement.table, strict=True), name=rest.get("name")) if statement.table else None
    statement.warn()
    frame = object.__new__(Distribution)
    frame._take(replace(statement, form="pdf"), rest.get("name"), rest.get("note"))
    if form == "cf":  # a letter that has no value is the imaginary unit
        unit = [name for name in "iIj" if frame.params.get(name, 0) is None and name not in (rest.get("params") or ())]
        if any(
            test.has(*map(sp.Symbol, unit[:1])) for test in frame.formula.atoms(sp.Rel, sp.Min, sp.Max, sp.Heaviside)
        ):
            raise AutovariateError(
                f"The imaginary unit, {unit[0]}, cannot be compared. Declare it, if it is a parameter."
            )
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


def _assumed_by(symbol: sp.Symbol, plain: sp.Symbol) -> list[Boolean]:
    """SymPy has already simplified under a symbol's assumptions, so its values must keep to them."""
    signs = {"positive": plain > 0, "negative": plain < 0, "nonnegative": plain >= 0, "nonpositive": plain <= 0}
    tests = [test for sign, test in signs.items() if getattr(symbol, f"is_{sign}")][:1]
    return tests + ([sp.Eq(plain, sp.floor(plain))] if symbol.is_integer else [])

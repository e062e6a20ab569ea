"""Calls of functions, with their orders, powers and keywords."""

import re
from typing import Any

import sympy as sp
from lark import Token

from autovariate.formula import dialects
from autovariate.formula.arithmetic import indicator, is_test
from autovariate.formula.building import PARTS, applied, raised
from autovariate.formula.forms import Forms
from autovariate.formula.tokens import Fault, spaced
from autovariate.formula.trees import is_keyword, items_in, marks_in, scripts_of, unwrapped, word_of
from autovariate.formula.vocabulary import ALSO_PARAMETERS, Call

_LOGIC = (sp.And, sp.Or, sp.Not)


class Calls(Forms):
    def read_call(self, name: Token, *rest: Any) -> sp.Basic:
        *scripts, _, group = rest
        written = scripts_of(scripts)
        if group.children[0] == "{" and len(group.children) == 3 and items_in(group)[0:1] != [unwrapped(group)]:
            group = items_in(group)[0] if items_in(group) else group  # \Gamma{\left(a, b\right)}
        prefix, *others = re.split(r"\.|::", name)
        if others and not self.is_module(prefix) and not dialects.is_dotted_name(name):
            raise Fault(f"A dot has no meaning here. For a product, write {prefix}*{others[-1]}(...).", name)
        if name in ("indicator", "Boole"):
            region = written.get("BELOW")
            test = self.test_of(group) if region is None else self.member(self.number_of(group), region)
            return self.noted_indicator(test)
        form = dialects.form_of(name, self.scope.dialect)
        has_words = any(mark not in (",", ";") for mark in marks_in(group))
        parts = [group] if has_words else items_in(group)
        if form:
            value = getattr(self, f"form_{form}")(name, parts)
            return raised(value, self.number_of(written["ABOVE"])) if "ABOVE" in written else value
        self.check_decimal_commas(name, group)
        keyed = [part for part in parts if is_keyword(part) and name.lower() not in ("and", "or", "not")]
        named = {part.children[0].children[0].replace(".", "_"): self.read(part.children[2]) for part in keyed}
        args = [self.read(part) for part in parts if not any(part is other for other in keyed)]
        self.check_order(name, parts, args)
        return self.scripted(name, written, args, named)

    def check_order(self, name: Token, parts: list[Any], args: list[Any]) -> None:
        """MATLAB's gammainc and betainc take the point first, and SciPy's take it last."""
        varying = [i for i, arg in enumerate(args) if arg.has(self.variable)]
        if name in ("gammainc", "betainc") and self.scope.dialect != "matlab" and varying == [0]:
            first, *rest = map(self.scope.typed, parts)
            self.doubt(f"special.{name}({first}, {', '.join(rest)})", f"{name}({', '.join(rest)}, {first})", name)

    def check_decimal_commas(self, name: Token, group: Any) -> None:
        """max(0,1-0,5*x) has one argument more than its author gave it."""
        parts = group.children
        if name.lower() not in ("min", "max") or len(items_in(group)) < 3:
            return
        for before, mark, after in zip(parts, parts[1:], parts[2:], strict=False):
            left, right = self.scope.typed(before), self.scope.typed(after)
            if mark == "," and not spaced(mark, after) and right[:1].isdigit() and re.search(r"[-+*/^] ?\d+$", left):
                self.doubt(f"{left}, {right}", f"{left}.{right}", mark)

    def scripted(self, name: Token, written: dict[str, Any], args: list[Any], named: dict[str, Any]) -> sp.Basic:
        """A call, with any order below its name and any power above it."""
        above, below = written.get("ABOVE"), written.get("BELOW")
        if above is not None and self.scope.typed(above).startswith("{("):  # the order of a derivative
            if name != "psi" or below is not None:
                raise Fault("A derivative is not read here. Write it out.", above)
            above, below = None, above
        power = sp.S.One if above is None else self.number_of(above)
        inverse, label = power == -1, "" if below is None else word_of(unwrapped(below))
        function = dialects.as_written(name, len(args), inverse, label) if inverse or label else None
        if function is None and inverse:
            raise Fault(f"This is ambiguous: it may be an inverse function, or 1/{name}(...).", name)
        if function is None and below is not None:
            orders = self.numbers_in(below)
            function, args = dialects.subscripted(name, len(args)), [*orders, *args]
        elif function is None:
            dialect = "upright" if self.scope.typed(name).startswith("\\mathrm") else self.scope.dialect
            function = dialects.function_named(name, dialect, len(args) + len(named))
        if function is None:
            raise Fault(f"There is no function {name.value!r}.", name)
        value = self.called(function, name, args, named)
        return value if power == 1 or inverse else raised(value, power)

    def called(self, function: Call, name: Token, args: list[Any], named: dict[str, Any]) -> sp.Basic:
        build, fewest, most = function
        if len(args) + len(named) < fewest or len(args) > most:
            count = fewest if fewest == most else f"{fewest} to {most}"
            hint = f" For a product, write {name}*(...)." if name in ALSO_PARAMETERS else ""
            raise Fault(f"{name} takes {count} argument(s), not {len(args) + len(named)}.{hint}", name)
        if build in _LOGIC:
            if not all(map(is_test, args)):
                raise Fault("A condition such as x < 1 is expected here.", name)
            return build(*args)
        args = [indicator(arg) if is_test(arg) else arg for arg in args]
        if dialects.keeps_to_limits(build):
            return build(*args, **{key: indicator(arg) if is_test(arg) else arg for key, arg in named.items()})
        for key in named.keys() - {"exact"}:
            raise Fault(f"Give the arguments of {name} in their order, without the name {key!r}.", name)
        return applied(build, *map(self.with_imaginary_unit, args) if build in PARTS else args)

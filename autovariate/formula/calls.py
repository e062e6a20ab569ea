"""Calls of functions, with their orders, powers, keywords and lists."""

import re
from typing import Any

import sympy as sp
from lark import Token

from autovariate.formula import dialects
from autovariate.formula.arithmetic import indicator, is_test, items_in, marks_in, unwrapped
from autovariate.formula.building import PARTS, applied, raised
from autovariate.formula.clauses import Clauses
from autovariate.formula.tokens import Fault, Scope, spaced
from autovariate.formula.vocabulary import ALSO_PARAMETERS, Call

_INVERSES = {"Phi": "qnorm", "erf": "erfinv", "erfc": "erfcinv"}
_BOUND = {"Sum": sp.Sum, "Product": sp.Product, "Integral": sp.Integral}


class Calls(Clauses):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.indicators: dict[sp.Expr, Any] = {}  # those written as such, with their conditions

    def read_call(self, name: Token, *rest: Any) -> sp.Basic:
        *scripts, _, group = rest
        if group.children[0] == "{" and unwrapped(group).data == "group":  # \Gamma{\left(a, b\right)}
            group = unwrapped(group)
        prefix = re.split(r"\.|::", name)[0]
        if prefix != name and not self.is_module(prefix) and not dialects.is_dotted_name(name):
            raise Fault(
                f"A dot has no meaning here. For a product, write {prefix}*{name[len(prefix) + 1 :]}(...).", name
            )
        form = dialects.FORMS.get(name.rpartition(".")[2])
        parts = self.arguments_in(group, form)
        if form and not (form == "Piecewise" and len(parts) == 0):
            value = getattr(self, f"form_{form}")(name, scripts, group, parts)
            power = self.scripts_of(scripts).get("ABOVE")
            return value if power is None else raised(value, self.number_of(power))
        named = {part.children[0].children[0].value: part.children[2] for part in parts if self.is_keyword(part, name)}
        parts = [part for part in parts if not self.is_keyword(part, name)]
        self.check_decimal_commas(name, group)
        args = [self.read(part) for part in parts]
        return self.scripted(
            name,
            scripts,
            args,
            {key.replace(".", "_"): self.read(part) for key, part in named.items()},
            group.children[0],
        )

    def arguments_in(self, group: Any, form: str | None) -> list[Any]:
        has_words = any(mark not in ",;" for mark in marks_in(group))
        return [group] if has_words and form != "Piecewise" else items_in(group)

    def is_keyword(self, part: Any, name: str) -> bool:
        named = part.data == "comparison" and part.children[1:-1] == ["="] and part.children[0].data == "name"
        return named and not dialects.takes_conditions(name)

    def check_decimal_commas(self, name: Token, group: Any) -> None:
        """max(0,1-0,5*x) has one argument more than its author gave it."""
        parts = group.children
        if name.lower() in ("min", "max") and len(items_in(group)) > 2 and self.scope.dialect != "excel":
            for before, mark, after in zip(parts, parts[1:], parts[2:], strict=False):
                left, right = self.scope.typed(before), self.scope.typed(after)
                if (
                    mark == ","
                    and not spaced(mark, after)
                    and right[:1].isdigit()
                    and re.search(r"[-+*/^]\s*\d+$", left)
                ):
                    self.doubt(
                        f"This is read as two arguments, {left} and {right}; put a space after the comma if so."
                        f" For a decimal, write {left}.{right}.",
                        mark,
                    )

    def scripts_of(self, scripts: list[Any]) -> dict[str, Any]:
        return {script.children[0].type: script.children[1] for script in scripts}

    def scripted(self, name: Token, scripts: list[Any], args: list[Any], named: Any = None, bracket: str = "(") -> Any:
        """A call, with the order below its name and the power above it."""
        written, word = self.scripts_of(scripts), name.value
        above = written.get("ABOVE")
        power = sp.S.One if above is None else self.number_of(above)
        if power == -1 and (inverse := _INVERSES.get(word, f"a{word}")):
            if not dialects.is_function(inverse, ""):
                raise Fault(f"This is ambiguous: it may be an inverse function, or 1/{word}(...).", name)
            word, power = inverse, sp.S.One
        if (
            above is not None
            and above.data == "group"
            and len(above.children) == 3
            and above.children[1].data == "group"
            and self.scope.dialect == "latex"
        ):
            raise Fault("An order in brackets is not read here. Write the function by its name.", above)
        if "BELOW" in written:
            below = written["BELOW"]
            orders = [self.number_of(part) for part in (items_in(below) if below.data == "group" else [below])]
            function, args = dialects.subscripted(word), [*orders, *args]
        else:
            dialect = "mathematica" if bracket == "[" and word[0].isupper() else self.scope.dialect
            function = dialects.function_named(word, dialect, len(args) + len(named or ()))
        if function is None:
            raise Fault(f"There is no function {word!r}.", name)
        value = self.called(function, name, args, named or {})
        return value if power == 1 else raised(value, power)

    def called(self, function: Call, name: Token, args: list[Any], named: dict[str, Any]) -> sp.Basic:
        build, fewest, most = function
        if not fewest <= len(args) + len(named) and named or not named and not fewest <= len(args) <= most:
            count = fewest if fewest == most else f"{fewest} to {most}"
            hint = f" For a product, write {name}*(...)." if name in ALSO_PARAMETERS else ""
            raise Fault(f"{name} takes {count} argument(s), not {len(args) + len(named)}.{hint}", name)
        if build in (sp.And, sp.Or, sp.Not):
            if not all(map(is_test, args)):
                raise Fault("A condition such as x < 1 is expected here.", name)
            return build(*args)
        args = [indicator(arg) if is_test(arg) else arg for arg in args]
        if dialects.builds_safely(build):
            return build(*args, **{key: indicator(arg) if is_test(arg) else arg for key, arg in named.items()})
        named.pop("exact", None)
        for key in named:
            raise Fault(f"Give the arguments of {name} in their order, without the name {key!r}.", name)
        return applied(build, *map(self.with_imaginary_unit, args) if build in PARTS else args)

    def expect(self, name: Token, parts: list[Any], counts: tuple[int, ...], example: str) -> None:
        if len(parts) not in counts:
            raise Fault(
                f"{name} takes {' or '.join(map(str, counts))} argument(s), not {len(parts)}: write {name}({example}).",
                name,
            )

    def list_in(self, node: Any) -> list[Any]:
        if node.data == "call" and node.children[0] == "c":
            node = node.children[-1]
        return items_in(node) if node.data == "group" else [node]

    def form_indicator(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        region = self.scripts_of(scripts).get("BELOW")
        test = self.test_of(group) if region is None else self.member(self.number_of(group), region)
        self.indicators[value := indicator(test)] = test
        return value

    def form_if(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        self.expect(name, parts, (3,) if name.endswith("where") else (2, 3), "condition, a, b")
        return sp.Piecewise(
            (self.number_of(parts[1]), self.test_of(parts[0])), (sum(map(self.number_of, parts[2:])), True)
        )

    def form_which(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        if not parts or len(parts) % 2:
            raise Fault(f"{name} takes conditions and formulas by turns.", name)
        return sp.Piecewise(
            *zip(map(self.number_of, parts[1::2]), map(self.test_of, parts[::2]), strict=True), (0, True)
        )

    def form_select(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        self.expect(name, parts, (2, 3), "[conditions], [formulas], default")
        rest = [part.children[2] if part.data == "comparison" else part for part in parts[2:]]
        pairs = zip(map(self.number_of, self.list_in(parts[1])), map(self.test_of, self.list_in(parts[0])), strict=True)
        return sp.Piecewise(*pairs, (sum(map(self.number_of, rest)), True))

    def form_Piecewise(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        default = []
        if (
            parts[0].data == "group"
            and parts[0].children[0] == "{"
            and len(parts) <= 2
            and all(part.data == "group" for part in items_in(parts[0]))
        ):
            parts, default = items_in(parts[0]), [(sum(map(self.number_of, parts[1:])), True)]  # Mathematica's
        elif len(parts) > 1 and parts[0].data == "comparison":  # MATLAB's and Maple's
            default = [(sum(map(self.number_of, parts[len(parts) // 2 * 2 :])), True)]
            return sp.Piecewise(
                *zip(map(self.number_of, parts[1::2]), map(self.test_of, parts[::2]), strict=False), *default
            )
        return sp.Piecewise(*map(self.branch_of, parts), *default)

    def branch_of(self, node: Any) -> tuple[sp.Expr, Any]:
        pair = items_in(node) if node.data == "group" else []
        if len(pair) == 1 and "otherwise" in marks_in(node):
            return self.number_of(pair[0]), sp.true
        if len(pair) != 2 or not is_test(self.read(pair[1])):
            raise Fault("Each part of Piecewise is a pair: (formula, condition).", node)
        return self.number_of(pair[0]), self.read(pair[1])

    def form_bound(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        """A sum, product or integral over a name of its own."""
        kind = _BOUND[dialects.BOUND[name.rpartition(".")[2]]]
        self.expect(name, parts, (2, 4), "formula, (k, low, high)")
        limits = self.list_in(parts[1]) if len(parts) == 2 else parts[1:]
        if len(limits) != 3 or limits[0].data != "name":
            raise Fault("Give the index and its two limits, as in (k, 0, oo).", parts[1])
        index = self.number_of(limits[0])
        if not index.is_Symbol:
            raise Fault("This name is a constant. Choose another for the index.", limits[0])
        return kind(self.number_of(parts[0]), (index, *map(self.number_of, limits[1:])))

    def form_hyper(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        if counts := re.fullmatch(r"(\d)F(\d)", name):
            upper, lower = map(int, counts.groups())
            self.expect(name, parts, (upper + lower + 1,), "a, b; c; z")
            values = list(map(self.number_of, parts))
            return sp.hyper(values[:upper], values[upper:-1], values[-1])
        self.expect(name, parts, (3,), "[a, b], [c], z")
        return sp.hyper(
            *([self.number_of(item) for item in self.list_in(part)] for part in parts[:2]), self.number_of(parts[2])
        )

    def form_meijerg(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        self.expect(name, parts, (3, 5), "[[a], [b]], [[c], [d]], z")
        lists = parts[:4] if len(parts) == 5 else [inner for part in parts[:2] for inner in self.list_in(part)]
        return sp.meijerg(
            *([self.number_of(item) for item in self.list_in(part)] for part in lists), self.number_of(parts[-1])
        )

    def form_of_law(self, name: Token, scripts: list[Any], group: Any, parts: list[Any]) -> sp.Expr:
        """Mathematica's PDF[NormalDistribution[0, 1], x]."""
        self.expect(name, parts, (2,), "NormalDistribution[0, 1], x")
        if parts[0].data != "call" or parts[0].children[0] not in dialects.MATHEMATICA_LAWS:
            raise Fault("A distribution such as NormalDistribution[0, 1] is expected here.", parts[0])
        args = [
            self.number_of(item)
            for part in items_in(parts[0].children[-1])
            for item in (self.list_in(part) if marks_in(part) else [part])
        ]
        law = dialects.MATHEMATICA_LAWS[parts[0].children[0]](*args)
        return {"PDF": law.pdf, "CDF": law.cdf, "SurvivalFunction": law.sf}[name](self.number_of(parts[1]))

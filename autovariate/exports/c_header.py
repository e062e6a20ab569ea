"""A quantile function as one header for C99 and C++: its closed form where that keeps its digits, else a table."""

import re
import textwrap
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.exports.c_expressions import c_expression, c_number
from autovariate.exports.module import lines_about
from autovariate.exports.quantiles import Formulas, ends_of, pieces_of, sound_formula
from autovariate.laws.accuracy import accuracy_of
from autovariate.model.base import Model
from autovariate.numeric.law import Law
from autovariate.numeric.tables.pieces import BASE, GROWS, ORIGIN, SCALE, TERMS, Pieces
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import identifiers, numpy_code
from autovariate.symbolic.symbols import Q, R

_WIDTH = 112
_MOST_GUIDES = 2**16

_SEARCH = """\
// The guide gives the first and the last row that u may have.
const long slot = (long)(u * {size}.0);
long i = guide[slot], last = guide[slot + 1];
while (u >= starts[i + 1]) {{
    const long middle = (i + last + 1) / 2;
    if (u >= starts[middle]) i = middle;
    else last = middle - 1;
}}"""


def header_source(model: Model, law: Law, closed: ClosedForm | None, values: Mapping[sp.Symbol, Any], name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name)):
        raise AutovariateError(f"name must be a C identifier, of letters, digits and _, not {name!r:.60}.")
    lines = _formula(law, closed, values) or _table(pieces_of(law, deep=True))
    low, high = map(c_number, ends_of(law))
    ends = f"if (!(u > 0.0 && u < 1.0)) return u == 0.0 ? {low} : u == 1.0 ? {high} : NAN;"
    body, guard = textwrap.indent("\n".join([ends, *lines]), "    "), f"AUTOVARIATE_{name}_H"
    function = f"static inline double {name}_ppf(double u)\n{{\n{body}\n}}\n"
    return f"{_comment(model, name)}\n#ifndef {guard}\n#define {guard}\n\n#include <math.h>\n\n{function}\n#endif\n"


def _comment(model: Model, name: str) -> str:
    relative, absolute = accuracy_of(model)
    error = f"{relative:.1g} of its size" + f", plus {absolute:.1g}" * bool(absolute)
    promise = (
        f"Written by autovariate. {name}_ppf(u) is the least x with F(x) >= u, so a uniform u gives a draw. From "
        f"u = 1e-300 on, the tail probability is right to {error}. 0 and 1 give the ends of the support, which may be "
        "infinite, and a u outside them gives NaN. Link with -lm, and compile without -ffast-math."
    )
    labels = [f"{i} stands for {label!a}" for i, label in enumerate(getattr(model, "labels", ()))]
    lines = [*lines_about(model), *labels, "", *textwrap.wrap(promise, _WIDTH)]
    # A backslash at the end of a line, or the trigraph for one, would join the next line to the comment.
    return "".join(f"// {line}{' .' * line.endswith((chr(92), '??/'))}".rstrip() + "\n" for line in lines)


def _formula(law: Law, closed: ClosedForm | None, values: Mapping[sp.Symbol, Any]) -> list[str] | None:
    if formulas := sound_formula(law, closed, values, deep=True):
        with suppress(NotApplicable):
            return _formula_lines(formulas)
    return None


def _formula_lines(formulas: Formulas) -> list[str]:
    # The underscore keeps a parameter apart from C's keywords, functions and macros.
    names = {symbol: f"{name}_" for symbol, name in identifiers(formulas.values).items()} | {R: "u", Q: "q"}
    lower, *upper = (c_expression(numpy_code(formula, names).text) for formula in formulas.tails)
    known = {names[symbol]: c_number(value) for symbol, value in formulas.values.items()} | {"q": "1.0 - u"}
    used = re.findall(r"\w+", " ".join([lower, *upper]))
    lines = [f"const double {name} = {value};" for name, value in known.items() if name in used]
    if not upper:
        return lines + _returning(lower, formulas.clip)
    note = "// Each tail has its own form, so that it keeps its digits."
    return [*lines, note, *_returning(f"u <= 0.5\n    ? {lower}\n    : {upper[0]}", formulas.clip)]


def _returning(value: str, clip: tuple[float, float] | None) -> list[str]:
    ends = zip("<>", clip or (-np.inf, np.inf), strict=True)
    held = "".join(f"x {beyond} {c_number(end)} ? {c_number(end)} : " for beyond, end in ends if np.isfinite(end))
    return [f"const double x = {value};", f"return {held}x;"] if held else [f"return {value};"]


def _table(pieces: Pieces) -> list[str]:
    if pieces.rows.size == 1:
        return [f"return {c_number(pieces.rows.item())};"]
    size = min(4 << pieces.starts.size.bit_length(), _MOST_GUIDES)
    guide = pieces.guide(size)
    lines = [
        "",
        "// Row i serves starts[i] <= u < starts[i + 1].",
        _array("double starts[]", map(c_number, [*pieces.starts, 1])),
        _array(f"{'unsigned short' if guide[-1] < 2**16 else 'long'} guide[]", map(str, guide)),
    ]
    if np.isnan(pieces.rows[0, BASE]):
        lines.insert(1, f"// The tail below u = {pieces.starts[1]:.3g} could not be held to ten digits, and gives NaN.")
    search = ["", _SEARCH.format(size=size)]
    if pieces.steps:
        return [*lines, _array("double rows[]", map(c_number, pieces.rows[:, BASE])), *search, "return rows[i];"]
    width, whole = pieces.rows.shape[1], "ceil({})".format if pieces.counts else str
    rows = (f"{{{', '.join(map(c_number, np.trim_zeros(row, 'b'))) or 0}}}" for row in pieces.rows)
    value = f"row[{BASE}] + {whole('y')}"
    if pieces.rows[:, GROWS].any():
        value = f"row[{GROWS}] != 0.0 ? {whole(f'row[{BASE}] * exp(y)')} : {value}"
    argument = f"(p < {c_number(pieces.tail)} ? log(p) : p)" if pieces.tail else "p"
    return [
        *lines,
        "// A row holds a base, the origin and scale of z, whether y is the logarithm of a factor, and the terms of y.",
        _array(f"double rows[][{width}]", rows),
        *search,
        "const double *row = rows[i], p = u < 1.0 - u ? u : 1.0 - u;",
        f"const double z = ({argument} - row[{ORIGIN}]) * row[{SCALE}];",
        f"double y = row[{width - 1}];",
        f"for (int term = {width - 2}; term >= {TERMS}; --term) y = y * z + row[term];",
        *_returning(value, pieces.support),
    ]


def _array(declared: str, items: Iterable[str]) -> str:
    lines = [""]
    for item in items:
        for place, word in enumerate(words := f"{item},".split()):
            if lines[-1] and (len(lines[-1]) + len(word) > _WIDTH or (place == 0 and len(words) > 1)):
                lines.append("")
            lines[-1] += f" {word}"
    return "\n".join([f"static const {declared} = {{", *(f"   {line}" for line in lines), "};"])

"""Ways to serve many elements at once where parameters are arrays and there is no closed form."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.density import density_formula
from autovariate.laws.families.elements import Elements, Flags, Route, Rows
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import exact
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature import batch
from autovariate.symbolic.lowering import lower

_SCALINGS = (1, -1, 0.5, -0.5)  # a scale, a rate, a variance, a precision


def chunks(rows: Rows, size: int) -> list[Rows]:
    return [rows[i : i + size] for i in range(0, rows.size, size)]


def candidates(family: Elements, dist: Distribution) -> Iterator[Route]:
    varying = set(map(sp.Symbol, family.arrays))
    if not dist.formula.free_symbols & varying and dist.form in ("pdf", "logpdf", "pmf", "hazard"):
        yield from _shared_truncation(family, dist)
    if not dist.discrete and len(varying) <= 2:
        yield from _shared_location_and_scale(family, dist)
    if dist.discrete:
        yield from _summed(family, dist)
    elif dist.form in ("pdf", "logpdf") or (dist.form != "hazard" and not dist.formula.has(sp.Piecewise, sp.sign)):
        yield from _integrated(family, dist)


def _shared_truncation(family: Elements, dist: Distribution) -> Iterator[Route]:
    """One law over all the ranges: X = F^-1(F(a) + R(F(b) - F(a))), read from whichever tail is smaller."""
    low, high = family.ends(np.arange(family.size))
    if dist.form == "hazard" and high.min() != high.max():
        return
    try:
        example = dist.with_params(family.example(family.references[0]))
        law = law_of(with_fields(example, support=(exact(low.min()), exact(high.max()))))
    except AutovariateError:
        return

    def route(rows: Rows, p: Array, upper: Flags) -> Array:
        low, high = family.ends(rows)
        low = np.ceil(low) - 1 if law.discrete else low
        left, right = law.cdf(low), law.sf(high)
        mass = np.where(left < right, law.cdf(high) - left, law.sf(low) - right)
        below, above = left + np.where(upper, 1 - p, p) * mass, right + np.where(upper, p, 1 - p) * mass
        level = np.minimum(below, above)
        # A thin slice of a tail has fewer digits than the tail itself.
        sure = (p * mass > 0.01 * level) & (level > 1e-300)
        x = np.full(p.size, np.nan)
        x[sure] = law.quantile(below[sure], above[sure])
        return np.clip(x, low, high)

    yield route


def _shared_location_and_scale(family: Elements, dist: Distribution) -> Iterator[Route]:
    """One standard law, moved and stretched."""
    for roles in product((0, *_SCALINGS), repeat=len(family.arrays)):
        powers = dict(zip(family.arrays, roles, strict=True))
        try:
            law = law_of(dist.with_params(family.singles | {name: int(power != 0) for name, power in powers.items()}))
        except AutovariateError:
            continue

        def route(rows: Rows, p: Array, upper: Flags, law: Law = law, powers: dict[str, float] = powers) -> Array:
            at = family.at(rows)
            scale = np.prod([at[name] ** power for name, power in powers.items()], axis=0)
            z = law.quantile(np.where(upper, 1 - p, p), np.where(upper, p, 1 - p))
            return sum(at[name] for name, power in powers.items() if not power) + scale * z

        positive = all(family.arrays[name].min() > 0 for name, power in powers.items() if power)
        if positive and family.reproduces(route):
            yield route
            return


def _summed(family: Elements, dist: Distribution) -> Iterator[Route]:
    tiny = np.array([2.0**-55])
    low = min(family.law(row).ppf(tiny)[0] for row in family.references)
    high = max(family.law(row).isf(tiny)[0] for row in family.references)
    if high - low < batch.MAX_TERMS:
        k, pmf = np.arange(low - 8, high + 9 + (high - low) // 4), stabilised(lower(dist.formula))

        def route(rows: Rows, p: Array, upper: Flags) -> Array:
            parts = chunks(np.arange(p.size), max(1, 2**17 // k.size))
            return np.concatenate(
                [
                    batch.batch_counts(pmf, dist.var.name, k, family.ends(rows[i]), family.at(rows[i]), p[i], upper[i])
                    for i in parts
                ]
            )

        yield route


def _linear_roots(expr: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    sums = {x, *expr.atoms(sp.Add), *(test.lhs - test.rhs for test in expr.atoms(sp.Rel))}
    sums |= {a - b for call in expr.atoms(sp.Min, sp.Max) for a, b in combinations(call.args, 2)}
    slopes = {part: part.diff(x) for part in sums if part.has(x) and part.is_polynomial(x)}
    return {-part.xreplace({x: 0}) / slope for part, slope in slopes.items() if slope != 0 and not slope.has(x)}


def _integrated(family: Elements, dist: Distribution) -> Iterator[Route]:
    density, t = density_formula(dist), sp.Symbol(batch.DISTANCE)
    if dist.formula.has(sp.floor, sp.ceiling, sp.Mod, sp.frac):
        return
    anchors = sorted({a for a in (*dist.support, *_linear_roots(dist.formula, dist.var)) if not a.is_infinite}, key=str)
    places = [lower(anchor) for anchor in anchors]
    local = [[stabilised(lower(density.xreplace({dist.var: a + side * t}))) for side in (-1, 1)] for a in anchors]

    def spokes(rows: Rows) -> Iterator[batch.Spoke]:
        low, high = family.ends(rows)
        at = np.array([np.broadcast_to(values(place, family.at(rows), 1e-15), rows.shape) for place in places])
        at[~((at >= low) & (at <= high) & np.isfinite(at))] = np.nan
        for i in range(len(at)):
            at[i, (at[:i] == at[i]).any(axis=0)] = np.nan
        for anchor, nodes in zip(at, local, strict=True):
            for side, node, end in zip((-1, 1), nodes, (low, high), strict=True):
                gaps = side * (at - anchor)
                reach = np.where(
                    np.isnan(anchor) | (anchor == end), 0, np.where(gaps > 0, gaps, np.inf).min(axis=0) / 2
                )
                if reach.any():
                    yield batch.Spoke(node, side, anchor, reach)

    def route(rows: Rows, p: Array, upper: Flags) -> Array:
        parts = chunks(np.arange(p.size), 512)
        return np.concatenate(
            [batch.batch_quantiles(list(spokes(rows[i])), family.at(rows[i]), p[i], upper[i]) for i in parts]
        )

    yield route

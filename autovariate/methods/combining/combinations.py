"""Drawing from a model that is not a formula: the method that suits each kind, and inversion for any with a law."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import InvalidDistribution, NotApplicable
from autovariate.methods.algorithm import Algorithm, Source
from autovariate.methods.combining.composition import derive_by_composition
from autovariate.methods.combining.data_inversion import derive_by_lookup
from autovariate.methods.combining.operations import Applied, Ranked, Sum, Within
from autovariate.methods.combining.parts import Derived, derive_parts, law_if_any, sections
from autovariate.methods.combining.routine import Formula
from autovariate.methods.combining.transform_laws import own_values, trend_of, whole_terms
from autovariate.methods.combining.truncation_step import truncation_step
from autovariate.methods.combining.wording import MOST_ROWS, Y, decimal, equal, numbered, statement
from autovariate.methods.derivation import Derivation, Request
from autovariate.methods.inverse_transform import derive_numerically
from autovariate.methods.inversion import Inversion
from autovariate.methods.laws import law_of
from autovariate.model.base import Model
from autovariate.model.combinators import Combination, Convolution, Mixture, OrderStatistic, Transform, rank_in_words
from autovariate.model.truncation import Truncation
from autovariate.numeric.combined.mapped import MappedLaw
from autovariate.numeric.combined.search import spread_of
from autovariate.numeric.combined.sums import decimals_of
from autovariate.numeric.combined.tables import PolygonLaw, TableLaw, table_of
from autovariate.numeric.combined.truncated import restricted
from autovariate.numeric.law import Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.special import betaincinv
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X

_MAX_SORTED = 10**6  # draws sorted to give one order statistic
_MAX_ATOMS = 300
_LEAST_SHARE = 2e-3  # of draws kept by a truncation
_PILOT = 2**16  # draws that try out a transform, or measure that share


def derive_combination(model: Model, request: Request) -> Derivation:
    """The methods "auto", "inversion" and "numeric"."""
    if isinstance(model, Combination):
        model._values()
    if request.method != "auto" or not isinstance(model, Combination):
        return _by_inversion(model, request)
    if isinstance(model, Mixture):
        return derive_by_composition(model, request)
    if isinstance(model, Convolution):
        return derive_sum(model, request)
    if _inverts_well(model):
        return _by_inversion(model, request)
    if isinstance(model, Truncation):
        return derive_by_discarding(model, request)
    return derive_from_draws(model, request)


def _inverts_well(model: Combination) -> bool:
    if any(part.method != "auto" for part in model.parts) or (law := law_if_any(model)[0]) is None:
        return False
    if isinstance(law, TableLaw):
        return True
    if _needs_integrals(model) or (isinstance(model, Transform) and not trend_of(model)):
        return False
    if not (law.integer or (law.discrete and isinstance(model, Transform))) and _has_countless_atoms(model):
        return False
    try:
        with np.errstate(all="ignore"):
            spread_of(law)
    except NotApplicable:
        return False
    return True


def _has_countless_atoms(model: Model) -> bool:
    """A quantile table spends cells on each atom, so it cannot follow a long-tailed count inside a mixture."""
    if (law := law_if_any(model)[0]) and law.discrete:
        with np.errstate(all="ignore"):
            return table_of(law, _MAX_ATOMS, 2.0**-30) is None
    return isinstance(model, Combination) and any(_has_countless_atoms(part.model) for part in model.parts)


def _needs_integrals(model: Model) -> bool:
    """Whether each value of the CDF costs a sum or an integral, which makes a quantile table slow to build."""
    if not isinstance(model, Combination) or isinstance(law_if_any(model)[0], TableLaw):
        return False
    several = len(model.parts) > 1 and not isinstance(model, Mixture)
    return several or any(_needs_integrals(part.model) for part in model.parts)


def _by_inversion(model: Model, request: Request) -> Derivation:
    law = law_of(model)
    if isinstance(law, TableLaw | PolygonLaw):
        derivation = derive_by_lookup(model, law)
        derivation = replace(derivation, method="numeric") if request.method == "numeric" else derivation
        return replace(derivation, steps=(*_principle(model), *derivation.steps))
    numeric = derive_numerically(model, request)
    if request.method != "numeric" and isinstance(model, Transform | OrderStatistic) and not _needs_integrals(model):
        [part] = derive_parts([replace(model.parts[0], method="auto", proposal=None)], request)
        if (inverse := _inverse_through(model, part)) is not None:
            solved = statement("Solve for X", "Put in the part's own inverse.", equation=equal(X, inverse))
            steps = (part.section("The part"), *_principle(model), solved)
            algorithm = _inversion(model, law, ClosedForm(inverse=inverse))
            return Derivation(model, "inversion", steps, inverse=inverse, _law=law, _algorithm=algorithm)
    return replace(numeric, steps=(*_principle(model), *numeric.steps), _algorithm=_inversion(model, law, None))


class _MappedCounts(Inversion):
    """Exported as the formula of the part's own inversion, since the counts are too many to list."""

    def __init__(self, law: Law, closed: ClosedForm | None, values: dict[sp.Symbol, Any], twin: Applied) -> None:
        super().__init__(law, closed, values)
        self.twin = twin

    def source(self, name: str) -> Source:
        return self.twin.source(name)


def _inversion(model: Model, law: Law, closed: ClosedForm | None) -> Inversion:
    values = model._values() if isinstance(model, Combination) else {}
    if (
        isinstance(model, Transform)
        and isinstance(law, MappedLaw)
        and law.discrete
        and law.g.rising
        and trend_of(model)
    ):
        return _MappedCounts(law, closed, values, _applying(model, [Inversion(law.part)], []))
    return Inversion(law, closed, values)


def _inverse_through(model: Transform | OrderStatistic, part: Derived) -> sp.Expr | None:
    inverse = part.renamed(part.derivation.inverse)
    if inverse is None or part.derivation.method != "inversion":
        return None
    if isinstance(model, OrderStatistic):
        rank, size = model.rank, sp.Integer(model.size)
        level = R ** (1 / size) if rank == size else 1 - (1 - R) ** (1 / size)
        return _at(inverse, level if rank in (1, size) else betaincinv(rank, size - rank + 1, R))
    if not (trend := trend_of(model)):
        return None
    return model.formula.xreplace({model.variables[0]: inverse if trend.rising else _at(inverse, 1 - R)})


def _at(inverse: sp.Expr, level: sp.Expr) -> sp.Expr:
    return inverse.xreplace({R: level})


def _principle(model: Model) -> tuple[Step, ...]:
    """How the model's CDF follows from its parts'."""
    x, G = sp.Symbol("x"), sp.Function("G")
    if isinstance(model, Truncation):
        return (truncation_step(model.ends),)
    if isinstance(model, Mixture):
        return (Step("Combine the CDFs", ("The mixture's CDF is the weighted sum of those of its parts.",)),)
    if isinstance(model, OrderStatistic):
        j, n = sp.Symbol("j"), model.size
        total = sp.Sum(sp.binomial(n, j) * G(x) ** j * (1 - G(x)) ** (n - j), (j, model.rank, n))
        total = G(x) ** n if model.rank == n else 1 - (1 - G(x)) ** n if model.rank == 1 else total
        says: Text = (X, " is at most ", x, f" when at least {model.rank:,} of the {n:,} draws are. With ", G(x))
        return (statement("Count the draws", *says, " for the part's CDF,", equation=equal(F(x), total)),)
    if isinstance(model, Transform) and (trend := trend_of(model)):
        [y], way = model.variables, "rises" if trend.rising else "falls"
        says = (model.formula, f" {way} with ", y, ", so its quantile at ", R, " is its value at the quantile of ", y)
        return (Step("Carry the quantile across", (*says, " at ", R if trend.rising else 1 - R, ".")),)
    if isinstance(model, Combination):
        return (Step("Combine the laws", ("The CDF is summed or integrated over the laws of the parts.",)),)
    return ()


def _drawing_lines(derived: list[Derived], results: list[sp.Symbol], labels: list[str]) -> list[Text]:
    lines = []
    for i, (part, result, label) in enumerate(zip(derived, results, labels, strict=True), 1):
        verb, *rest = part.drawing(result, numbered("R", i) if len(derived) > 1 else R, label)
        lines.append((str(verb).capitalize(), *rest, "."))
    return lines


def derive_sum(model: Convolution, request: Request) -> Derivation:
    model._values()
    derived, count = derive_parts(model.parts, request), len(model.parts)
    terms, labels = [numbered("Y", i + 1) for i in range(count)], [f"part {i + 1}" for i in range(count)]
    lines: list[Text] = [(f"Draw once from each of the {count:,} parts.",), ("Return the sum.",)]
    total = None
    if count <= MOST_ROWS:
        total = equal(X, sp.Add(*terms))
        lines = [*_drawing_lines(derived, terms, labels), ("Return ", total, ".")]
    laws = [part.derivation._law for part in derived]
    tables = [law for law in laws if isinstance(law, TableLaw)]
    places = decimals_of(tables) or None if len(tables) == count else None
    law, missing = law_if_any(model)
    adding = statement(
        "Add the parts", "A sum of independent variables needs no CDF: draw each, and add.", equation=total
    )
    steps = (adding, *sections(derived, "part", range(1, count + 1)), *missing)
    algorithm = Sum([part.algorithm for part in derived], lines, places=places)
    return Derivation(model, "convolution", steps, _law=law, _algorithm=algorithm)


def derive_from_draws(model: Combination, request: Request) -> Derivation:
    """An order statistic or a transform, just as it is defined."""
    model._values()
    derived = derive_parts(model.parts, request)
    law, missing = law_if_any(model)
    algorithm: Ranked | Applied
    if isinstance(model, OrderStatistic):
        if model.size > _MAX_SORTED:
            raise NotApplicable(f"One draw would mean sorting {model.size:,} numbers; the limit is {_MAX_SORTED:,}.")
        place = rank_in_words(model.rank, model.size)
        lines: list[Text] = [
            (f"Draw {model.size:,} times from the part, by {derived[0].how}.",),
            (f"Return the {place}.",),
        ]
        algorithm = Ranked(derived[0].algorithm, model.rank, model.size, lines)
        steps = (
            Step("Sort the draws", (X, f" is the {place} of {model.size:,} draws.")),
            derived[0].section("The part"),
        )
    else:
        assert isinstance(model, Transform)
        algorithm, result = _applied(model, derived), equal(X, model.formula)
        applying = statement("Apply the formula", "Draw each variable independently, and take", equation=result)
        steps = (applying, *sections(derived, "variable", model.variables))  # type: ignore[assignment]
    return Derivation(model, "characterization", (*steps, *missing), _law=law, _algorithm=algorithm)


def _applying(model: Transform, parts: list[Algorithm], lines: list[Text]) -> Applied:
    values, terms = own_values(model), whole_terms(model, [part.dtype == np.int64 for part in parts])
    sizes = [sp.Abs(term, evaluate=False) for term in terms]
    peak = Formula(sp.Max(*sizes, evaluate=False), model.variables, values) if terms else None
    return Applied(parts, Formula(model.formula, model.variables, values), lines, peak)


def _applied(model: Transform, derived: list[Derived]) -> Applied:
    lines = _drawing_lines(derived, list(model.variables), ["its distribution"] * len(derived))
    lines.append(("Return ", equal(X, model.formula), "."))
    algorithm = _applying(model, [part.algorithm for part in derived], lines)
    # A formula with no value on part of the support is refused now, not in the middle of a run.
    algorithm.draw(1 + int(_PILOT / algorithm.uniforms_per_draw), np.random.default_rng(0))
    return algorithm


def derive_by_discarding(model: Truncation, request: Request) -> Derivation:
    """For a part whose CDF is slow or unknown."""
    [part], (low, high) = derive_parts(model.parts, request), model._bounds()
    pilot = part.algorithm.draw(_PILOT, np.random.default_rng(0))
    share = float(np.mean((pilot >= low) & (pilot <= high)))
    law, missing = law_if_any(model)
    if share < _LEAST_SHARE and law:
        return _by_inversion(model, request)
    if share < _LEAST_SHARE:
        error = NotApplicable if share else InvalidDistribution
        raise error(f"Under {_LEAST_SHARE:.1%} of draws fall from {low:g} to {high:g}, and there is no CDF to invert.")
    if law:
        with np.errstate(all="ignore"):
            share = restricted(law_of(part.part.model), low, high)[1]
    inside = sp.And(sp.Le(model.ends[0], Y, evaluate=False), sp.Le(Y, model.ends[1], evaluate=False))
    lines = [*_drawing_lines([part], [Y], ["the whole distribution"])]
    lines.append(("If ", inside, ", return ", equal(X, Y), ". Otherwise start again."))
    kept = ("Keep the draws with ", inside, ": a share of ", "" if law else "about ", decimal(round(share, 4)), ".")
    steps = (Step("Discard what falls outside", kept), part.section("The whole distribution"), *missing)
    return Derivation(model, "rejection", steps, _law=law, _algorithm=Within(part.algorithm, low, high, share, lines))

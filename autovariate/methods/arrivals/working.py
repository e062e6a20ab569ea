"""The steps that derive an arrival process."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.arrivals.intensity import Periods, Smooth, total_if_known
from autovariate.methods.arrivals.schemes import Scheme, Thinning
from autovariate.methods.ladder import derive
from autovariate.methods.rejection.exact import exact_mass, shortened
from autovariate.methods.rejection.working import U, number, proof_text
from autovariate.methods.request import Answer
from autovariate.methods.wording import equal
from autovariate.model.base import exact_values
from autovariate.model.rates import FormulaRate, Rate
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate

_SECONDS = 4.0  # of symbolic search for the cumulative rate
_LISTED = 24
t = Rate.var
rate_at, cumulative = sp.Function("lambda"), sp.Function("Lambda")
greatest, gap, level = (Variate(name, positive=True) for name in ("lambda_max", "E", "S"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Process(Answer):
    scheme: Scheme


@np.errstate(all="ignore")
def derive_arrivals(rate: Rate, scheme: Scheme) -> Process:
    formula = equal(rate_at(t), rate.density.formula) if isinstance(rate, FormulaRate) else None
    named = Step("Name the rate", ("Write ", rate_at(t), " for the rate at time ", t, "."), formula, kind="definition")
    steps = _thinning(scheme) if isinstance(scheme, Thinning) else _inverting(rate, scheme)
    return Process(rate, scheme.name, (named, *steps), scheme=scheme)


def _thinning(scheme: Thinning) -> tuple[Step, ...]:
    intensity = scheme.intensity
    bound = equal(greatest, number(intensity.greatest, 9))
    found = [Step("Maximise", ("Take the greatest rate of any period.",), bound, kind="definition")]
    if isinstance(intensity, Smooth):
        where = ("The rate is greatest near ", equal(t, number(round(intensity.peak.at, 12), 5)), ".")
        proof = proof_text(t, intensity.unproved, (sp.Le(rate_at(t), greatest, evaluate=False),))
        check = Step("Check the bound" if intensity.unproved else "Prove the bound", proof)
        found = [Step("Maximise", where, bound, kind="definition"), check]
    loop = (
        Step("Start", ("Set ", equal(t, number(intensity.start, 12)), ".")),
        Step(
            "Step on",
            ("With a uniform ", R, ", add this exponential gap to ", t, "."),
            equal(gap, -sp.log(1 - R) / greatest),
            kind="statement",
        ),
        Step("Stop at the horizon", ("If ", t, " has passed ", number(intensity.end, 12), ", stop.")),
        Step(
            "Keep or drop",
            ("With another uniform ", U, ", keep ", t, " as an arrival if this holds. Then step on again."),
            sp.Le(U, rate_at(t) / greatest, evaluate=False),
            kind="statement",
        ),
    )
    cost: Text = ("On average there are ", number(scheme.expected_trials), " candidates, at two uniforms each.")
    if total := total_if_known(intensity):
        cost += (" Of those, ", number(total), f" are kept: {100 * total / scheme.expected_trials:.3g}%.")
    return (
        Step("Find the greatest rate", children=tuple(found)),
        Step("Thin a process of that rate", children=loop),
        Step("Count the cost", cost),
    )


def _inverting(rate: Rate, scheme: Scheme) -> tuple[Step, ...]:
    intensity = scheme.intensity
    total = number(intensity.total, 10)
    if isinstance(intensity, Periods):
        pairs = zip(intensity.levels[1:], intensity.edges[1 : _LISTED + 1], strict=False)
        reached = ", ".join(f"{value:g} at {edge:g}" for value, edge in pairs)
        more = ", and so on" * (intensity.rates.size > _LISTED)
        solved = [
            Step("Add up the periods", (cumulative(t), f" is straight within each, and reaches {reached}{more}.")),
            Step("Invert", ("Find the period in which it reaches ", level, ", and interpolate within it.")),
        ]
    else:
        assert isinstance(rate, FormulaRate) and isinstance(intensity, Smooth)
        solved = _solved(rate, intensity)
    meaning = (
        "Let ",
        cumulative(t),
        " be the integral of the rate up to ",
        t,
        ". On that clock, the rate is always 1.",
    )
    loop = (
        Step("Start", ("Set ", equal(level, sp.S.Zero), ".")),
        Step(
            "Step on",
            ("With a uniform ", R, ", add this exponential gap to ", level, "."),
            equal(gap, -sp.log(1 - R)),
            kind="statement",
        ),
        Step("Stop at the horizon", ("If ", level, " has passed ", total, ", stop.")),
        Step(
            "Read off the time",
            ("The next arrival is the ", t, " that solves this. Then step on again."),
            equal(cumulative(t), level),
            kind="statement",
        ),
    )
    return (
        Step("Find the cumulative rate", children=(Step("Change the clock", meaning), *solved)),
        Step("Invert a process of rate 1", children=loop),
        Step("Count the cost", ("On average there are ", total, " arrivals, at one uniform each.")),
    )


def _solved(rate: FormulaRate, intensity: Smooth) -> list[Step]:
    """The cumulative rate is a multiple of the CDF of one arrival's time, so that law's closed forms serve."""
    dist, cdf, inverse = rate.density, None, None
    if intensity.total and not intensity.cycle:
        try:
            answer = derive(dist, timeout=_SECONDS)
        except AutovariateError:
            answer = None
        if answer and answer.closed:
            cdf, inverse = answer.closed.cdf, answer.closed.inverse
    cycle = " The rate repeats, so one cycle is enough." * bool(intensity.cycle)
    steps = [Step("Integrate", (f"This is done numerically, to ten digits.{cycle}",))]
    if cdf is not None:
        mass = exact_mass(
            dist.formula, t, exact_values(dist), dist.support, sp.Float(intensity.total, 15), _SECONDS / 2
        )
        integral = shortened(mass * cdf, exact_values(dist), _SECONDS / 4)
        steps = [Step("Integrate", equation=equal(cumulative(t), integral), kind="definition")]
        if inverse is not None:
            solution = equal(t, shortened(inverse.xreplace({R: level / mass}), exact_values(dist), _SECONDS / 4))
            return [*steps, Step("Invert", ("Solve ", equal(cumulative(t), level), "."), solution, kind="statement")]
    return [*steps, Step("Invert", ("A table of polynomials gives the inverse, to ten digits.",))]

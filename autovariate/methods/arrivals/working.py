"""The steps and the numbered algorithm that derive an arrival process."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.formula_parts import as_cases
from autovariate.methods.arrivals.intensity import Intensity, Periods, Smooth, total_if_known
from autovariate.methods.arrivals.schemes import GREATEST, KEPT, Gaps, Scheme, Thinning, rate_at
from autovariate.methods.ladder import derive
from autovariate.methods.rejection.exact import Problem, exact_mass, exact_maximum, shortened
from autovariate.methods.rejection.remarks import proof_text
from autovariate.methods.request import Answer
from autovariate.methods.wording import Afterword, Note, Tabulation, U, decimal, equal, number, statement, with_decimal
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.model.rates import FormulaRate, Rate
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate

_SECONDS = 4.0  # of symbolic search for the cumulative rate
_LISTED = 24
t = Rate.var
cumulative = sp.Function("Lambda")
gap, level = (Variate(name, positive=True) for name in "ES")

Working = tuple[tuple[Step, ...], tuple[Text, ...]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Process(Answer):
    scheme: Scheme


@np.errstate(all="ignore")
def derive_arrivals(rate: Rate, scheme: Scheme) -> Process:
    work = _gaps if isinstance(scheme, Gaps) else _thinning if isinstance(scheme, Thinning) else _inverting
    steps, lines = work(rate, scheme)
    return Process(rate, scheme.name, steps, lines=lines, scheme=scheme)


def _ends(rate: Rate, intensity: Intensity) -> tuple[sp.Expr, sp.Expr]:
    return rate.density.support if isinstance(rate, FormulaRate) else (decimal(intensity.start), decimal(intensity.end))


def _named(rate: Rate) -> tuple[Step, ...]:
    says = ("Write ", rate_at(t), " for the rate at time ", t, ".")
    return () if isinstance(rate, FormulaRate) else (Step("Name the rate", says),)


def _stepping(clock: sp.Symbol, start: sp.Expr, speed: sp.Expr, end: sp.Expr) -> tuple[Text, ...]:
    return (
        ("Set ", equal(clock, start), "."),
        ("Generate ", R, " uniform on (0, 1), and add ", equal(gap, -sp.log(1 - R) / speed), " to ", clock, "."),
        ("If ", sp.Gt(clock, end, evaluate=False), ", stop."),
    )


def _gaps(rate: Rate, scheme: Scheme) -> Working:
    start, end = _ends(rate, scheme.intensity)
    speed = rate.density.formula if isinstance(rate, FormulaRate) else decimal(f"{scheme.clock[2]:.15g}")
    if speed == 0:
        return (Step("Count the arrivals", ("The rate is 0, so there are none.",)),), ()
    says = ("At a constant rate, the gaps between arrivals are independent and exponential, here of rate ", speed, ".")
    solved = (
        statement("Set their CDF equal to R", equation=equal(1 - sp.exp(-speed * gap), R)),
        statement("Solve for the gap", equation=equal(gap, -sp.log(1 - R) / speed)),
    )
    count = ("The number of arrivals is Poisson, with mean ", *with_decimal(speed * (end - start)), ". ")
    steps = (
        Step("Draw the gaps", says, children=solved),
        Afterword("Efficiency", (*count, "Each takes one uniform number, and one more ends the run.")),
    )
    return steps, (*_stepping(t, start, speed, end), ("Record an arrival at ", t, ", and go back to step 2."))


def _thinning(rate: Rate, scheme: Scheme) -> Working:
    intensity, (start, end) = scheme.intensity, _ends(rate, scheme.intensity)
    says, greatest = _greatest(rate, intensity)
    found = Step("Maximise", says, equal(GREATEST, greatest), kind="definition")
    chance = KEPT
    if isinstance(rate, FormulaRate) and not rate.density.formula.has(sp.Piecewise):
        chance = sp.Mul(rate.density.formula, sp.Pow(greatest, -1), evaluate=False) if greatest != 0 else sp.S.Zero
    keeps = sp.Le(U, chance, evaluate=False)
    candidates = ("Candidates come at the constant rate ", GREATEST, ", so their gaps are exponential.")
    keeping = ("Keep the one at ", t, " with probability ", KEPT, ". With a second uniform ", U, ", that is when")
    loop = (
        statement("Step on", *candidates, equation=equal(gap, -sp.log(1 - R) / GREATEST)),
        statement("Keep or drop", *keeping, equation=keeps),
    )
    trials = number(scheme.expected_trials)
    cost: Text = (
        "On average there are ",
        equal(GREATEST * (end - start), trials),
        " candidates, at two uniforms each.",
    )
    mean = None
    if total := total_if_known(intensity):
        cost += (f" A share of {100 * total / scheme.expected_trials:.3g}% is kept, since the mean count is",)
        mean = equal(sp.Integral(rate_at(t), (t, start, end)), _total(rate, total))
    steps: tuple[Step, ...] = (
        Step("Find the greatest rate", children=(*_named(rate), found)),
        Step("Thin a process of that rate", children=loop),
        Afterword("Efficiency", cost, mean),
    )
    if isinstance(intensity, Smooth):
        proof = proof_text(t, intensity.unproved, (sp.Le(rate_at(t), GREATEST, evaluate=False),))
        steps += (Note("Check the bound" if intensity.unproved else "Prove the bound", proof),)
    last = ("Generate ", U, " uniform on (0, 1). If ", keeps, ", record an arrival at ", t, ". Go back to step 2.")
    return steps, (*_stepping(t, start, GREATEST if greatest == 0 else greatest, end), last)


def _greatest(rate: Rate, intensity: Intensity) -> tuple[Text, sp.Expr]:
    bound = number(intensity.greatest, 9)
    if not isinstance(rate, FormulaRate) or not isinstance(intensity, Smooth):
        return ("Take the greatest rate of any period.",), bound
    dist, peak = rate.density, intensity.peak
    times = np.linspace(intensity.start, intensity.end, 41)[1:-1]
    near = peak.at % float(intensity.period) if intensity.period else peak.at
    formula = _by_cases(dist)
    problem = Problem(formula, t, dist.support, exact_values(dist), near, peak.log, tuple(times.tolist()))
    maximum = exact_maximum(problem, _SECONDS / 2)[0]
    if maximum is None or not maximum.general:
        return ("The rate is greatest near ", equal(t, number(round(peak.at, 12), 5)), "."), bound
    trend = set(np.sign(np.diff(intensity.at(times)).round(12)))
    why = "never falls, so it " if trend <= {0, 1} else "never rises, so it " if trend <= {0, -1} else ""
    says: Text = (f"The rate {why}is greatest at ", equal(t, maximum.at))
    if maximum.slope is not None and not maximum.of_logarithm:
        says += (", where its slope ", maximum.slope, " is zero")
    return (*says, "."), maximum.value


def _by_cases(dist: Distribution) -> sp.Expr:
    try:
        return dist.formula if dist.formula.has(sp.Mod, sp.floor) else as_cases(dist, dist.formula, dist.support)
    except AutovariateError:  # there are too many
        return dist.formula


def _total(rate: Rate, total: float) -> sp.Expr:
    if not isinstance(rate, FormulaRate):
        return number(total, 10)
    dist = rate.density
    formula = _by_cases(dist)
    found = exact_mass(formula, t, exact_values(dist), dist.support, sp.Float(total, 15), _SECONDS / 2)
    return sp.Float(total, 15) if found is None else found


def _inverting(rate: Rate, scheme: Scheme) -> Working:
    intensity = scheme.intensity
    total, time = _total(rate, intensity.total) if intensity.total else sp.S.Zero, None
    if isinstance(intensity, Periods):
        columns = intensity.edges[:-1], intensity.edges[1:], intensity.rates, intensity.levels[1:]
        rows = tuple(zip(*(column[:_LISTED].tolist() for column in columns), strict=False))
        more = f" These are the first {_LISTED} periods." * (intensity.rates.size > _LISTED)
        headings = (("From",), ("To",), (rate_at(t),), (cumulative(t), " at the end"))
        solved = [
            Tabulation(
                "Add up the periods", (cumulative(t), f" is straight within each.{more}"), headings=headings, rows=rows
            ),
            Step("Invert", ("Find the period in which it reaches ", level, ", and interpolate within it.")),
        ]
    else:
        assert isinstance(rate, FormulaRate) and isinstance(intensity, Smooth)
        solved, time = _solved(rate, intensity)
    meaning = (
        "Let ",
        cumulative(t),
        " be the integral of the rate up to ",
        t,
        ". On that clock, the rate is always 1.",
    )
    count = (equal(total, sp.Float(intensity.total, 15)),) if total.free_symbols else with_decimal(total)
    stepping = ("So ", level, ", the clock's reading at an arrival, grows by exponential gaps of rate 1.")
    steps = (
        Step("Find the cumulative rate", children=(*_named(rate), Step("Change the clock", meaning), solved[0])),
        Step("Invert a process of rate 1", stepping, children=tuple(solved[1:])),
        Afterword("Efficiency", ("On average there are ", *count, " arrivals, at one uniform each.")),
    )
    found = ("the ", t, " with ", equal(cumulative(t), level)) if time is None or time.has(sp.Piecewise) else (time,)
    last = ("Record an arrival at ", *found, ", and go back to step 2.")
    return steps, (*_stepping(level, sp.S.Zero, sp.S.One, total), last)


def _solved(rate: FormulaRate, intensity: Smooth) -> tuple[list[Step], sp.Eq | None]:
    """The cumulative rate is a multiple of the CDF of one arrival's time, so that law's closed forms serve."""
    dist, closed = rate.density, ClosedForm()
    if intensity.total and not intensity.cycle:
        with suppress(AutovariateError):
            closed = derive(dist, timeout=_SECONDS).closed or closed
    cycle = " The rate repeats, so one cycle is enough." * bool(intensity.cycle)
    integrated = Step("Integrate", (f"This is done numerically, to ten digits.{cycle}",))
    solving = ("Solve ", equal(cumulative(t), level))
    if closed.cdf is not None and closed.total is not None:
        total = closed.total
        integral = _short(total * closed.cdf, rate)
        integrated = Step("Integrate", equation=equal(cumulative(t), integral), kind="definition")
        if closed.inverse is not None:
            time = equal(t, _short(closed.inverse.xreplace({R: level / total}), rate))
            return [integrated, statement("Invert", *solving, ".", equation=time)], time
    return [integrated, Step("Invert", (*solving, " numerically, to ten digits."))], None


def _short(expr: sp.Expr, rate: FormulaRate) -> sp.Expr:
    if isinstance(folded := sp.piecewise_fold(expr), sp.Piecewise):
        return sp.Piecewise(*((_short(branch, rate), test.simplify()) for branch, test in folded.args))
    return shortened(expr, exact_values(rate.density), _SECONDS / 4)

"""The steps and the numbered algorithm of a derivation by rejection."""

import time

import numpy as np
import sympy as sp

from autovariate.methods.rejection.exact import Maximum, exact_mass, exact_maximum
from autovariate.methods.rejection.proposals import Written
from autovariate.methods.rejection.search import GOOD_ENOUGH
from autovariate.methods.rejection.target import Target
from autovariate.methods.wording import equal
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.cells import REACH
from autovariate.numeric.envelope.envelopes import Envelope, Scaled, Stepped
from autovariate.numeric.envelope.peak import Peak
from autovariate.numeric.envelope.staircase import WEIGHED
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate, X, f

g = sp.Function("g")  # the proposal's density
c = Variate("c", positive=True)
U = Variate("U", positive=True)
Working = tuple[tuple[Step, ...], tuple[Text, ...]]


def number(value: float, digits: int = 6) -> sp.Expr:
    if abs(value) >= REACH:
        return sp.oo if value > 0 else -sp.oo
    rounded = float(f"{value:.{digits}g}")
    return sp.Integer(rounded) if rounded.is_integer() and abs(rounded) < 1e6 else sp.Float(rounded, digits)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _density_step(target: Target, mass: sp.Expr) -> tuple[Step, ...]:
    if target.expr is None:
        return (Step("Take the density", ("It is worked out numerically, as ", f(target.var), ".")),)
    total = "sum" if target.domain.integer else "integral"
    says: Text = (f"The formula's {total} over the support is ", mass, ". Divide by it.")
    if mass == 1:
        says = (f"The formula's {total} over the support is 1, so it needs no rescaling.",)
    if target.mass_error:
        says += (" That was found numerically, to a relative error of about ", number(target.mass_error, 1), ". ")
        says += ("The draws do not depend on it.",)
    as_given = mass == 1 and getattr(target.model, "form", None) in ("pdf", "pmf")
    return (Step("Normalise", says, None if as_given else equal(f(target.var), target.expr / mass)),)


def search_step(scores: dict[str, float], chosen: str | None) -> tuple[Step, ...]:
    if not scores:
        return ()
    listed = ", ".join(f"{name} {_percent(share) if share > 1e-3 else 'none'}" for name, share in scores.items())
    says = f"With its parameters optimised, each shape accepts this share of trials: {listed}."
    if chosen is None:
        outcome = f" None is proved to dominate with {_percent(GOOD_ENOUGH)} or more."
        return (Step("Try simple envelopes", (says + outcome,), kind="failed"),)
    if any("normal" in name and share > scores[chosen] + 0.005 for name, share in scores.items()):
        says += " A normal is the last resort, since its own quantile is not elementary."
    return (Step("Try simple envelopes", (says,)),)


def proof_text(x: sp.Symbol, unproved: tuple[tuple[float, float], ...], what: Text) -> Text:
    if not unproved:
        return ("Interval arithmetic, rounded outward, proves ", *what, " on the whole range, out to its ends.")
    ranges = unproved if len(unproved) <= 3 else ((unproved[0][0], unproved[-1][1]),)
    places = [part for low, high in ranges for part in (" and from ", number(low, 4), " to ", number(high, 4))]
    return (
        *("For ", x, " from ", *places[1:], ", " if len(unproved) <= 3 else " in places, ", *what),
        " was only checked numerically, so the sampler checks it as it draws and raises an error if it fails. ",
        "Anywhere else, interval arithmetic proves it.",
    )


def _proof_step(x: sp.Symbol, unproved: tuple[tuple[float, float], ...]) -> Step:
    claim = sp.Le(f(x), c * g(x), evaluate=False)
    return Step("Check domination" if unproved else "Prove domination", proof_text(x, unproved, (claim,)))


def _cost(cover: Envelope, acceptance: float) -> Step:
    trials = (" trials on average. A share ", 1 / c, " = ", number(acceptance, 4), " of trials is accepted.")
    rate = Step("Acceptance rate", ("A draw takes ", c, " = ", number(1 / acceptance, 5), *trials))
    count, each = (2, "two uniforms") if cover.tested else (1, "one uniform")
    uniforms = (f"A trial takes {each}, so a draw takes ", count * c, " = ", number(count / acceptance, 3), ".")
    bounds = ("Bounds on the test's right side are tabulated for short ranges of ", R, ". Where they are tight, they ")
    squeeze = (*bounds, "settle nearly every trial without the density. They change no draw.")
    children = (rate, Step("Uniforms a draw", uniforms), Step("Squeeze", squeeze))
    return Step("Count the cost", children=children if cover.tested else children[:2])


def _test(target: Target, cover: Envelope, propose: Text, chance: sp.Expr) -> tuple[Step, tuple[Text, ...]]:
    """The step that accepts or rejects, and the numbered algorithm."""
    low, high = target.model.support if isinstance(target.model, Distribution) else map(number, target.law.support)
    below, above = np.sort(cover.propose(np.array([1e-15, 1 - 1e-15])))
    limits = [sp.Ge(X, low, evaluate=False)] * bool(below < target.law.support[0])
    limits += [sp.Le(X, high, evaluate=False)] * bool(above > target.law.support[1])
    passes = sp.Le(U, chance, evaluate=False)
    conditions = [part for test in [*limits, *[passes] * cover.tested] for part in (" and ", test)][1:]
    uniforms = (R, " and ", U, ", independent and uniform") if cover.tested else (R, " uniform")
    ending = (("If ", *conditions, ", return ", X, "."), ("Otherwise go back to step 1.",))
    lines = (("Generate ", *uniforms, " on (0, 1)."), propose, *(ending if conditions else (("Return ", X, "."),)))
    if not cover.tested:
        says: Text = ("The envelope equals the density on the support, so every ", X, " there is accepted.")
        return Step("Accept or reject", says), lines
    says = ("Reject any ", X, " outside the support. ") if limits else ()
    says += ("Accept ", X, " with probability ", f(X) / (c * g(X)), ". With a second uniform ", U, ", that is when")
    return Step("Accept or reject", says, passes, kind="statement"), lines


def scaled_working(
    target: Target, cover: Scaled, proposal: Written, peak: Peak, first: tuple[Step, ...], timeout: float
) -> Working:
    """For a multiple of a proposal's density. `first` is how that proposal was chosen."""
    x, mass, maximum, chance = target.var, target.mass, None, f(X) / (c * g(X))
    found: list[Step] = []
    if target.expr is not None and proposal.pdf is not None:
        ratio = sp.powsimp(target.expr / proposal.pdf, combine="exp")
        maximum, mass = _exactly(target, ratio, float(np.log(cover.c)) + peak.log - peak.bound, peak.at, timeout)
        found.append(Step("Divide", equation=equal(f(x) / g(x), ratio / mass)))
        chance = (maximum.chance if maximum else ratio / (c * mass)).xreplace({x: X})
    found += _maximum_steps(x, maximum, mass, cover.c, peak)
    low, high = proposal.support
    noun = "pmf" if target.domain.integer else "density"
    about = (f"Use the {proposal.name} {noun} ", g(x), ", for ", x, " from ", low, " to ", high, ".")
    inverse = None if proposal.inverse is None else equal(X, proposal.inverse)
    numerically = ("Draw ", X, " from ", g(x), " by inverting its CDF at ", R, ".")
    choice = (
        *first,
        Step("Propose", about, None if proposal.pdf is None else equal(g(x), proposal.pdf), kind="definition"),
        Step("Draw from it", ("By inversion.",), inverse, kind="statement"),
    )
    test, lines = _test(target, cover, numerically if inverse is None else ("Set ", inverse, "."), chance)
    steps = (
        *_density_step(target, mass),
        Step("Choose the proposal", children=choice),
        Step("Find the least c", children=(*found, _proof_step(x, peak.unproved))),
        Step("Set up the test", children=(test,)),
        _cost(cover, 1 / cover.c),
    )
    return steps, lines


def _exactly(target: Target, ratio: sp.Expr, log_c: float, at: float, timeout: float) -> tuple[Maximum | None, sp.Expr]:
    """The maximum of the unnormalised ratio, and the normalising constant, as formulas where time allows."""
    dist, deadline = target.model, time.monotonic() + timeout
    assert isinstance(dist, Distribution)
    values, log = exact_values(dist), log_c + float(sp.log(target.mass))
    if target.domain.integer:  # no slope is zero there, so the numerics name the place
        found = exact_maximum(ratio, dist.var, values, (sp.Integer(at),), at, log, timeout) if abs(at) < 200 else None
        return found, target.mass
    found = exact_maximum(ratio, dist.var, values, dist.support, at, log, timeout)
    left = (deadline - time.monotonic()) / 2 if found and not target.mass_error else 0
    return found, exact_mass(target.expr, dist.var, values, dist.support, target.mass, left)


def _maximum_steps(x: sp.Symbol, maximum: Maximum | None, mass: sp.Expr, bound: float, peak: Peak) -> list[Step]:
    if maximum is None:
        place = number(peak.at if abs(peak.at) > 1e-30 else 0, 5)
        says = ("A numerical search finds the ratio greatest near ", equal(x, place), ", and bounds it.")
        return [Step("Maximise", says, equal(c, number(bound, 10)), kind="definition")]
    at_top = equal(x, maximum.at)
    if maximum.slope is not None:
        reason: Text = ("The slope of the ratio's logarithm, ", maximum.slope, ", is zero at ", at_top, ".")
    elif not maximum.chance.has(x):
        reason = ("The ratio is constant.",)
    elif maximum.at.is_infinite:
        reason = ("The ratio approaches its bound as ", x, " tends to ", maximum.at, ".")
    else:
        reason = ("The ratio is greatest at ", at_top, ".")
    if maximum.value.free_symbols and maximum.chance.has(x):
        reason += (" Other parameter values may make another place the highest.",)
    value = sp.powsimp(maximum.value / mass)
    steps = [Step("Maximise", reason, equal(c, value), kind="definition")]
    if peak.bound - peak.log > 1e-5:
        steps.append(Step("Round up", ("The sampler uses the proved bound ", number(bound), " in its place.")))
    return steps


def stepped_working(target: Target, cover: Stepped, acceptance: float, first: tuple[Step, ...]) -> Working:
    staircase = cover.staircase
    x, kinds = target.var, staircase.steps["kind"]
    cut = (
        f"Cut the support into {int((kinds != WEIGHED).sum()):,} steps, narrow where the density changes fast and "
        "ever wider in the tails, which are not cut off. The envelope is flat on each step, at an upper bound of "
    )
    area = ("Call its area ", c, " and the staircase ", c * g(x), ", so that ", g(x), " is the proposal.")
    measure = Step("Measure it", area, equal(c, number(1 / acceptance, 10)), kind="definition")
    children = [*first, Step("Build a staircase", (cut, f(x), " there.")), measure, _proof_step(x, staircase.unproved)]
    lumps = float(staircase.shares[kinds == WEIGHED].sum()) / acceptance
    if lumps > 1e-15:
        places = " of the mass lies where no height would do: at an atom, within rounding of a pole, or at infinity."
        children.append(Step("Weigh the rest", ("A share ", number(lumps, 3), places, " It is drawn with no test.")))
    propose = ("Let ", R, " pick a step in proportion to its area, and a point ", X, " evenly within it.")
    test, lines = _test(target, cover, propose, f(X) / (c * g(X)))
    steps = (
        *_density_step(target, target.mass),
        Step("Build a piecewise envelope", children=tuple(children)),
        Step("Set up the test", children=(Step("Propose", propose), test)),
        _cost(cover, acceptance),
    )
    return steps, lines

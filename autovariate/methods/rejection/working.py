"""The steps and the numbered algorithm of a derivation by rejection."""

import re
from dataclasses import replace

import numpy as np
import sympy as sp

from autovariate.methods.rejection.constant import K, c, g, least_constant, normalising
from autovariate.methods.rejection.proposals import Written
from autovariate.methods.rejection.remarks import SQUEEZE, proof_text
from autovariate.methods.rejection.target import Target
from autovariate.methods.request import Request
from autovariate.methods.wording import Afterword, Note, equal, number, statement, with_decimal
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.envelopes import Envelope, Scaled, Stepped
from autovariate.numeric.envelope.peak import Peak
from autovariate.numeric.envelope.staircase import WEIGHED
from autovariate.symbolic.cumulative.segments import within
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate, X, f

U = Variate("U", positive=True)
CHANCE = f(X) / (c * g(X))
Working = tuple[tuple[Step, ...], tuple[Text, ...]]


def _notes(x: sp.Symbol, cover: Envelope, unproved: tuple[tuple[float, float], ...]) -> tuple[Step, ...]:
    claim = sp.Le(f(x), c * g(x), evaluate=False)
    proof = Note("Check domination" if unproved else "Prove domination", proof_text(x, unproved, (claim,)))
    return (proof, *[SQUEEZE] * cover.tested)


def _efficiency(cover: Envelope, acceptance: float | None, value: sp.Expr | None) -> Step:
    """`acceptance` is None if no number may be quoted."""
    count, each = (2, "two uniform numbers") if cover.tested else (1, "one uniform number")
    exactly = c if value is None else value
    known = not exactly.has(c, K) and sp.count_ops(exactly) < 12
    share: Text = (equal(1 / c, 1 / exactly) if known else 1 / c,)
    trials: Text = (c,)
    uniforms: Text = (count * c,)
    if acceptance is not None and known and exactly.is_Rational and exactly.q < 1000:
        share += (f", or {acceptance:.1%}",)
        trials += (" = ", *with_decimal(exactly))
        uniforms += (" = ", *with_decimal(count * exactly, 3))
    elif acceptance is not None:
        here = ". At the given values that is " if known and exactly.free_symbols else " ≈ "
        share += (here, number(acceptance, 4), f", or {acceptance:.1%}")
        trials += (" ≈ ", number(1 / acceptance, 5))
        uniforms += (" ≈ ", number(count / acceptance, 3))
    says = ("A trial is accepted with probability ", *share, ". So the number of trials for one draw is geometric, ")
    cost = (f". At {each} a trial, a draw takes ", *uniforms, " on average.")
    return Afterword("Efficiency", (*says, "with mean ", *trials, *cost))


def _test(target: Target, cover: Envelope, propose: Text, chance: sp.Expr) -> tuple[Step, tuple[Text, ...]]:
    """The step that accepts or rejects, and the numbered algorithm."""
    low, high = target.model.support if isinstance(target.model, Distribution) else map(number, target.law.support)
    below, above = np.sort(cover.propose(np.array([1e-15, 1 - 1e-15])))
    limits = [sp.Ge(X, low, evaluate=False)] * bool(below < target.law.support[0])
    limits += [sp.Le(X, high, evaluate=False)] * bool(above > target.law.support[1])
    passes = sp.Le(U, chance, evaluate=False)
    in_a_line = sp.Le(U, CHANCE, evaluate=False) if chance.has(sp.Piecewise) else passes
    inside = [sp.And(*limits)] * bool(limits)
    conditions = [part for test in [*inside, *[in_a_line] * cover.tested] for part in (" and ", test)][1:]
    uniforms = (R, " and ", U, ", independent and uniform") if cover.tested else (R, " uniform")
    ending = (("If ", *conditions, ", return ", X, "."), ("Otherwise go back to step 1.",))
    lines = (("Generate ", *uniforms, " on (0, 1)."), propose, *(ending if conditions else (("Return ", X, "."),)))
    if not cover.tested:
        says: Text = ("The envelope equals the density on the support, so every ", X, " there is accepted.")
        return Step("Accept or reject", says), lines
    says = ("Reject any ", X, " outside the support. ") if limits else ()
    says += ("Accept ", X, " with probability ", CHANCE, ". With a second uniform ", U, ", that is when")
    return Step("Accept or reject", says, passes, kind="statement"), lines


def scaled_working(target: Target, cover: Scaled, proposal: Written, peak: Peak, request: Request) -> Working:
    """For a multiple of a proposal's density."""
    x = target.var
    factor, normalised = normalising(target, request)
    found = least_constant(target, cover, proposal, peak, factor, request)
    noun = "pmf" if target.domain.integer else "density"
    shape, *convention = re.split(r"(?= (?:of|on|with|from) )", proposal.name, maxsplit=1)
    about: Text = (f"Use the {shape} {noun}{''.join(convention)}",)
    span = within(x, *proposal.support, closed=True)
    if proposal.pdf is None:
        about += (" ", g(x), ".")
    else:
        about += (", with ", proposal.free[0], " still to be chosen.") if proposal.free else (".",)
    inverse = None if proposal.inverse is None else equal(X, proposal.inverse)
    choice = (
        *proposal.why,
        Step("Propose", about, None if proposal.pdf is None else equal(g(x), proposal.pdf), span, "definition"),
        statement("Draw from it", "Invert its CDF at a uniform ", R, ".", equation=inverse),
    )
    propose: Text = ("Draw ", X, " from ", g(x), " by inverting its CDF at ", R, ".")
    if proposal.inverse is not None:
        best = {proposal.free[0]: found.best} if proposal.free and found.best is not None else {}
        propose = ("Set ", *_in_words(proposal.inverse.xreplace(best)), ".")
    test, lines = _test(target, cover, propose, CHANCE if found.chance is None else found.chance.xreplace({x: X}))
    meaning = ("The envelope ", c * g(x), " must lie on or above ", f(x), ", so ", c, " is the maximum of ")
    steps = (
        *normalised,
        Step("Choose the proposal", children=choice),
        Step("Find the least c", (*meaning, f(x) / g(x), "."), children=found.steps),
        Step("Set up the test", children=(test,)),
        _efficiency(cover, 1 / cover.c if request.numbers else None, found.value),
        *_notes(x, cover, peak.unproved),
    )
    return steps, lines


def _in_words(inverse: sp.Expr) -> Text:
    """Cases as a sentence, since they are hard to read in a line."""
    if not isinstance(inverse, sp.Piecewise):
        return (equal(X, inverse),)
    *first, (last, _) = inverse.args
    cases = [part for branch, test in first for part in (equal(X, branch), " if ", test, ", and otherwise ")]
    return (*cases, equal(X, last))


def stepped_working(
    target: Target, cover: Stepped, acceptance: float, first: tuple[Step, ...], request: Request
) -> Working:
    staircase = cover.staircase
    x, kinds = target.var, staircase.steps["kind"]
    cut = (
        f"Cut the support into {int((kinds != WEIGHED).sum()):,} steps, narrow where the density changes fast and "
        "ever wider in the tails, which are not cut off. The envelope is flat on each step, at an upper bound of "
    )
    area = ("Call its area ", c, " and the staircase ", c * g(x), ", so that ", g(x), " is the proposal.")
    measure = Step("Measure it", area, equal(c, number(1 / acceptance, 10)), kind="definition")
    children = [*first, Step("Build a staircase", (cut, f(x), " there.")), measure]
    lumps = float(staircase.shares[kinds == WEIGHED].sum()) / acceptance
    if lumps > 1e-15:
        places = " of the mass lies where no height would do: at an atom, within rounding of a pole, or at infinity."
        children.append(Step("Weigh the rest", ("A share ", number(lumps, 3), places, " It is drawn with no test.")))
    propose = ("Let ", R, " pick a step in proportion to its area, and a point ", X, " evenly within it.")
    test, lines = _test(target, cover, propose, CHANCE)
    steps = (
        *normalising(target, replace(request, timeout=0))[1],
        Step("Build a piecewise envelope", children=tuple(children)),
        Step("Set up the test", children=(Step("Propose", propose), test)),
        _efficiency(cover, acceptance, None),
        *_notes(x, cover, staircase.unproved),
    )
    return steps, lines

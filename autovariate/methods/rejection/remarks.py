"""What a derivation by rejection says of the search, the proof and the squeeze."""

import numpy as np
import sympy as sp

from autovariate.methods.rejection.search import GOOD_ENOUGH, search
from autovariate.methods.rejection.target import Target
from autovariate.methods.wording import Note, number
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R

SQUEEZE = Note(
    "Squeeze",
    ("The library tabulates bounds on the test's right side for short ranges of ", R, ". They settle nearly every ")
    + ("trial without the density, and change no draw.",),
)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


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


def rival_note(target: Target, acceptance: float) -> tuple[Step, ...]:
    """A line on the envelope that the proposal "efficient" would use, if it is clearly better."""
    found = search(target)[1]
    share = 1 / found.cover.c if found else min(float(np.exp(target.log_mass - target.staircase.log_area)), 1.0)
    if not share > acceptance + 0.02:
        return ()
    shape = f"fitted {found.written.name} density" if found else "staircase"
    says = f"A {shape} would accept {_percent(share)} of trials, at the price of awkward constants."
    return (Note("A tighter envelope", (f"{says} The proposal 'efficient' gives it.",)),)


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

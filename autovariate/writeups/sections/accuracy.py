"""The section on measured accuracy."""

import numpy as np
import sympy as sp

from autovariate.methods.request import Answer
from autovariate.numeric.law import CONTRACT
from autovariate.sampling.accuracy import TAIL, Report, measure
from autovariate.symbolic.symbols import F, R, X
from autovariate.writeups.document import Block, Figure, Figures, Paragraph, Prose, Table
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Axis, Series, chart

_FLOOR = 1e-17  # where the plot puts an error of zero
_STRETCHES = 60  # of each tail; the plot shows the worst error in each


def accuracy(answer: Answer, notation: Notation, figures: list[Figure], illustrated: bool) -> list[Block]:
    report = measure(answer)
    blocks = _errors(report, discrete=bool(answer.law and answer.law.discrete)) if report.worst else []
    verdict = [report.note, _fit(report), None if report.passed else "The sampler fails this check."]
    blocks += [Paragraph((" ".join(filter(None, verdict)),))] * any(verdict)
    if illustrated and any(report.worst.values()):
        figures = [*figures, _error_plot(report, notation)]
    return blocks + [Figures(tuple(figures))] * bool(figures)


def _errors(report: Report, discrete: bool) -> list[Block]:
    assert report.p is not None
    tried: Prose = (f"At {2 * report.p.size:,} values of ", R, " that come within ", numeral(report.p.min(), 1))
    tried += (" of 0 and of 1, ",)
    if not any(report.worst.values()):
        exact = ("the least ", X, " with ", sp.Ge(F(X), R, evaluate=False)) if discrete else ("right to rounding",)
        return [Paragraph((*tried, "every draw was ", *exact, "."))]
    error = sp.Abs(F(X) - R, evaluate=False) / sp.Min(R, 1 - R, evaluate=False)
    words = (*tried, "the relative error ", error, " was measured, allowing for the rounding of ", X, ". Its limit is ")
    places: dict[str, Prose] = {
        "lower tail": ("Lower tail, ", sp.Lt(R, TAIL)),
        "body": ("Body",),
        "upper tail": ("Upper tail, ", sp.Gt(R, 1 - TAIL)),
    }
    rows = tuple((places[place], (numeral(worst, 2) if worst else "none",)) for place, worst in report.worst.items())
    return [Paragraph((*words, numeral(CONTRACT), ".")), Table((("Range",), ("Largest error",)), rows)]


def _fit(report: Report) -> str | None:
    if not report.fit or not (fit := report.fit).degrees:
        return None
    freedom = f"{fit.degrees} degree{'s' * (fit.degrees > 1)} of freedom"
    chance = f"of {fit.p_value:.2g}" if fit.p_value >= 1e-4 else "below 0.0001"
    return f"A chi-square test of {fit.draws:,} draws gives {fit.statistic:.1f} on {freedom}, a p-value {chance}."


def _error_plot(report: Report, notation: Notation) -> Figure:
    assert report.p is not None and report.lower_errors is not None and report.upper_errors is not None
    p = report.p
    starts = np.unique(np.searchsorted(p, np.geomspace(p[0], p[-1], _STRETCHES + 1)[:-1]))
    tails = (report.lower_errors, report.upper_errors)
    lower, upper = (np.maximum(np.maximum.reduceat(errors, starts), _FLOOR) for errors in tails)
    series = [
        Series(p[starts], lower, "dots", "main", "lower tail"),
        Series(p[starts], upper, "crosses", "accent", "upper tail"),
        Series(np.array([p[0], 1]), np.full(2, CONTRACT), "dashed", "ink"),
    ]
    up = Axis(_FLOOR, max(10 * CONTRACT, 3 * lower.max(), 3 * upper.max()), "relative error", log=True)
    across = Axis(p[0] / 2, 1, notation.inline.box(sp.Min(R, 1 - R, evaluate=False)), log=True)
    caption = "The error along both tails. The dashed line is the limit, and points on the axis are within rounding."
    return Figure(chart(across, up, series), (caption,))

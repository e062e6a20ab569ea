"""An arrival process as a worked solution: its working, the start of one run, and many runs against the rate."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.numeric.law import Array
from autovariate.sampling.arrivals import Arrivals
from autovariate.writeup.by_hand import worked_table
from autovariate.writeup.document import Block, Document, Figure, Figures, Heading, Paragraph
from autovariate.writeup.drawing import Axis, Series, chart
from autovariate.writeup.notation import Notation
from autovariate.writeup.numerals import numeral
from autovariate.writeup.plots import BINS, DRAWS, outline
from autovariate.writeup.solution import WORKED, solution

_MOST_RUNS = 1000
_LONGEST_RUN = 2e6  # trials; a longer run is not made just to be drawn


def process_solution(process: Arrivals, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    steps = tuple(step for step in process.derivation.steps if step.rule != WORKED)  # the table takes its place
    document, scheme = solution(replace(process.derivation, steps=steps), uniforms, illustrated), process._scheme
    blocks: list[Block] = []
    if scheme.expected_trials:
        blocks += [Heading((WORKED,)), *worked_table(scheme.trials, uniforms, document.notation)]
    if 0 < scheme.expected_trials <= _LONGEST_RUN:
        rng = np.random.default_rng(1)
        runs = [process.sample(rng) for _ in range(int(min(_MOST_RUNS, np.ceil(DRAWS / scheme.expected_trials))))]
        blocks += [Heading(("Accuracy",)), _counts(process, runs)]
        blocks += [Figures((_rates(process, runs, document.notation),))] if illustrated else []
    way = "thinning" if scheme.name == "thinning" else "inverting the cumulative rate"
    return replace(document, title=f"Arrivals by {way}", blocks=(*document.blocks, *blocks))


def _counts(process: Arrivals, runs: list[Array]) -> Paragraph:
    mean = sum(map(len, runs)) / len(runs)
    words = (f"In {len(runs):,} run{'s' * (len(runs) > 1)} there were ", numeral(mean, 4), " arrivals a run.")
    with suppress(AutovariateError):
        total = process._scheme.intensity.total
        spread = numeral(float(np.sqrt(total / len(runs))), 2)
        return Paragraph(
            (*words, " The rate’s integral is ", numeral(total, 4), ", and the standard error ", spread, ".")
        )
    return Paragraph(words)


def _rates(process: Arrivals, runs: list[Array], notation: Notation) -> Figure:
    intensity = process._scheme.intensity
    axis = Axis(intensity.start, intensity.end, notation.box(sp.Symbol("t")))
    edges, times = axis.grid(BINS + 1), axis.grid(801)[1::2]
    heights = np.histogram(np.concatenate(runs), edges)[0] / len(runs) / np.diff(edges)
    rate = intensity.at(times)
    top = max(heights.max(), min(np.nanmax(rate), 1.5 * heights.max() or np.inf)) or 1.0
    series = [outline(edges, heights, "arrivals"), Series(times, rate, label="rate")]
    caption = f"The rate, over the arrivals in each unit of time, averaged across {len(runs):,} runs."
    return Figure(chart(axis, Axis(0, 1.08 * top, "rate"), series), (caption,))

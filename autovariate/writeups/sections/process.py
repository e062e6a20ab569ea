"""An arrival process as a worked solution: its working, the start of one run, and many runs against the rate."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.arrivals.schemes import Scheme
from autovariate.methods.arrivals.working import Process
from autovariate.numeric.law import Array
from autovariate.writeups.document import Block, Document, Figure, Figures, Heading, Paragraph, Prose
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Axis, Series, chart
from autovariate.writeups.sections.by_hand import trials_to_show, worked_table
from autovariate.writeups.sections.figures import BINS, DRAWS, outline
from autovariate.writeups.sections.solution import NOTATION, WORKED, solution
from autovariate.writeups.sections.working import notes

_WAYS = {"gaps": "exponential gaps", "thinning": "thinning", "inversion": "inverting the cumulative rate"}
_MOST_RUNS = 1000
_LONGEST_RUN = 2e6  # trials; a longer run is not made just to be drawn


def process_solution(answer: Process, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    document, scheme = solution(answer, uniforms, illustrated), answer.scheme
    blocks: list[Block] = []
    if scheme.expected_trials:
        blocks += [Heading((WORKED,)), *worked_table(trials_to_show(scheme.trials, uniforms), document.notation)]
    if 0 < scheme.expected_trials <= _LONGEST_RUN:
        rng = np.random.default_rng(1)
        runs = [scheme.run(rng) for _ in range(int(min(_MOST_RUNS, np.ceil(DRAWS / scheme.expected_trials))))]
        blocks += [Heading(("Accuracy",)), _counts(scheme, runs)]
        blocks += [Figures((_rates(scheme, runs, document.notation),))] if illustrated else []
    blocks += notes(answer.steps, document.notation, 2)
    glossary = next((i for i, block in enumerate(document.blocks) if block == Heading((NOTATION,))), None)
    before, after = document.blocks[:glossary], document.blocks[glossary:] if glossary else ()
    return replace(document, title=f"Arrivals by {_WAYS[scheme.name]}", blocks=(*before, *blocks, *after))


def _counts(scheme: Scheme, runs: list[Array]) -> Paragraph:
    mean = sum(map(len, runs)) / len(runs)
    words: Prose = (f"In {len(runs):,} run{'s' * (len(runs) > 1)} there were ", numeral(mean, 4), " arrivals a run.")
    with suppress(AutovariateError):
        total = scheme.intensity.total
        spread = numeral(float(np.sqrt(total / len(runs))), 2)
        words += (" The rate’s integral is ", numeral(total, 4), ", and the standard error ", spread, ".")
    return Paragraph(words)


def _rates(scheme: Scheme, runs: list[Array], notation: Notation) -> Figure:
    intensity = scheme.intensity
    axis = Axis(intensity.start, intensity.end, notation.box(sp.Symbol("t")))
    edges, times = axis.grid(BINS + 1), axis.grid(801)[1::2]
    heights = np.histogram(np.concatenate(runs), edges)[0] / len(runs) / np.diff(edges)
    rate = intensity.at(times)
    top = max(heights.max(), min(np.nanmax(rate), 1.5 * heights.max() or np.inf)) or 1.0
    series = [outline(edges, heights, "arrivals"), Series(times, rate, label="rate")]
    caption = f"The rate, over the arrivals in each unit of time, averaged across {len(runs):,} runs."
    return Figure(chart(axis, Axis(0, 1.08 * top, "rate"), series), (caption,))

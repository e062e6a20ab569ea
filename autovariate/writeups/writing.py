"""From a derivation to a write-up in the format asked for."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, suggestion
from autovariate.methods.arrivals.working import Process
from autovariate.methods.request import Answer
from autovariate.writeups.document import Document, Figures
from autovariate.writeups.formats.to_html import to_html
from autovariate.writeups.formats.to_latex import to_latex
from autovariate.writeups.formats.to_markdown import to_markdown
from autovariate.writeups.formats.to_svg import as_svg_file
from autovariate.writeups.formats.to_text import to_text
from autovariate.writeups.sections.by_hand import checked_uniforms
from autovariate.writeups.sections.comparison import comparison
from autovariate.writeups.sections.joint import joint_solution
from autovariate.writeups.sections.process import process_solution
from autovariate.writeups.sections.solution import solution

Subject = Answer | Mapping[Any, Answer | str]  # several are compared; text says why a method does not apply

FORMATS: dict[str, Callable[[Document], str]] = {
    "markdown": to_markdown,
    "text": to_text,
    "html": to_html,
    "latex": to_latex,
}
_SUFFIXES = {"md": "markdown", "txt": "text", "tex": "latex"}
_ILLUSTRATED = ("html", "latex")


def write(subject: Subject, format: Any, uniforms: Iterable[float] | None) -> str:
    name = str(format).lower()
    name = _SUFFIXES.get(name, name)
    if name not in FORMATS:
        hint = ' For a PDF, run pdflatex on "latex".' if name == "pdf" else suggestion(name, FORMATS)
        raise AutovariateError(f"There is no format {name[:40]!r} (known: {', '.join(FORMATS)}).{hint}")
    return FORMATS[name](document_of(subject, uniforms, plots=name in _ILLUSTRATED))


def markdown_with_plots(subject: Subject, uniforms: Iterable[float] | None, stem: str) -> tuple[str, dict[str, str]]:
    """For a file: the text, and the SVG files that it shows, by their names, which begin with `stem`."""
    document = document_of(subject, uniforms)
    figures = (figure for block in document.blocks if isinstance(block, Figures) for figure in block.figures)
    names = {id(figure): (f"{stem}.plot{i}.svg", figure) for i, figure in enumerate(figures, 1)}
    text = to_markdown(document, lambda figure: names[id(figure)][0])
    return text, {name: as_svg_file(figure.drawing) for name, figure in names.values()}


def document_of(subject: Subject, uniforms: Iterable[float] | None = None, *, plots: bool = True) -> Document:
    numbers = None if uniforms is None else checked_uniforms(uniforms)
    with np.errstate(all="ignore"):
        if isinstance(subject, Process):
            return process_solution(subject, numbers, plots)
        if isinstance(subject, Answer):
            return (joint_solution if subject.model.event else solution)(subject, numbers, plots)
        for found in (found for found in subject.values() if isinstance(found, Answer) and found.model.event):
            return joint_solution(found, numbers, plots)  # it has one method, so there is nothing to compare
        refusals = {str(method): found for method, found in subject.items() if isinstance(found, str)}
        return comparison([found for found in subject.values() if isinstance(found, Answer)], refusals, numbers, plots)


def notebook_html(answer: Answer) -> str:
    """The write-up as a fragment whose styles touch nothing else on the page."""
    return to_html(document_of(answer), "notebook.html")

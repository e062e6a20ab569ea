"""From whatever the user holds to a write-up in the format asked for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, suggestion
from autovariate.methods.derivation import Derivation
from autovariate.methods.ladder import derive
from autovariate.sampling.arrivals import Arrivals
from autovariate.writeup.by_hand import checked_uniforms
from autovariate.writeup.comparison import comparison
from autovariate.writeup.document import Document
from autovariate.writeup.process import process_solution
from autovariate.writeup.solution import solution
from autovariate.writeup.to_html import to_html
from autovariate.writeup.to_latex import to_latex
from autovariate.writeup.to_markdown import to_markdown
from autovariate.writeup.to_text import to_text

FORMATS = {"markdown": to_markdown, "text": to_text, "html": to_html, "latex": to_latex}
_SUFFIXES = {"md": "markdown", "txt": "text", "tex": "latex"}
_ILLUSTRATED = ("html", "latex")


def write(subject: Any, format: Any, uniforms: Iterable[float] | None) -> str:
    name = str(format).lower()
    name = _SUFFIXES.get(name, name)
    if name not in FORMATS:
        hint = ' For a PDF, run pdflatex on "latex".' if name == "pdf" else suggestion(name, FORMATS)
        raise AutovariateError(f"There is no format {name[:40]!r} (known: {', '.join(FORMATS)}).{hint}")
    return FORMATS[name](document_of(subject, uniforms, plots=name in _ILLUSTRATED))


def document_of(subject: Any, uniforms: Iterable[float] | None = None, *, plots: bool = True) -> Document:
    numbers = None if uniforms is None else checked_uniforms(uniforms)
    with np.errstate(all="ignore"):
        if isinstance(subject, Mapping):
            refusals = {str(method): found for method, found in subject.items() if isinstance(found, str)}
            derivations = [_derivation_of(found) for found in subject.values() if not isinstance(found, str)]
            return comparison(derivations, refusals, numbers, plots)
        if isinstance(subject, list | tuple):
            return comparison([_derivation_of(one) for one in subject], {}, numbers, plots)
        if isinstance(subject, Arrivals):
            return process_solution(subject, numbers, plots)
        return solution(_derivation_of(subject), numbers, plots)


def _derivation_of(subject: Any) -> Derivation:
    held = getattr(subject, "derivation", subject)
    return held if isinstance(held, Derivation) else derive(subject)

"""What is read from a derivation besides draws: its write-up and its code."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from autovariate.api.derivation import order_of
from autovariate.errors import AutovariateError
from autovariate.exports.module import module_source
from autovariate.methods.inversion.algorithm import as_inversion
from autovariate.methods.request import Answer
from autovariate.model.joint import Joint
from autovariate.writeups.writing import Subject, write


def answer_of(subject: Any) -> Answer:
    return subject if isinstance(subject, Answer) else order_of(getattr(subject, "derivation", subject)).worked()


@np.errstate(all="ignore")
def subject_of(x: Any) -> Subject:
    if isinstance(x, list | tuple):
        return dict(enumerate(map(answer_of, x)))
    if isinstance(x, Mapping):
        return {key: one if isinstance(one, str) else answer_of(one) for key, one in x.items()}
    return answer_of(x)


def writeup(x: Any, format: str = "markdown", *, uniforms: Iterable[float] | None = None) -> str:
    """The worked solution for a derivation, sampler, distribution or arrival process.

    `format` is "markdown", "text", "html" or "latex". `uniforms` are the numbers for the worked table. Several
    derivations, as a list or by method name, are compared.

    >>> page = av.writeup(av.load("exponential"), "html", uniforms=[0.13, 0.04])
    """
    return write(subject_of(x), format, uniforms)


@np.errstate(all="ignore")
def export(sampler: Any, language: str = "python", name: str = "law") -> str:
    """Source that stands alone, and meets the accuracy contract.

    For "python", a module whose `sample(size, rng)` gives this sampler's draws. For "c", a header for C99 and C++ that
    defines `double NAME_ppf(double u)`.

    >>> "def sample(" in av.export(av.load("exponential"))
    True
    >>> "double wait_ppf(double u)" in av.export(av.load("exponential"), language="c", name="wait")
    True
    """
    if str(language).lower() not in ("python", "c", "c++"):
        raise AutovariateError(f'language must be "python" or "c", not {language!r:.60}.')
    answer = answer_of(sampler)
    if language.lower() == "python":
        return module_source(answer.ready().source("draw"), answer.model, answer.method)
    if isinstance(answer.model, Joint):
        raise answer.model.refusal("A C header")
    return as_inversion(answer.ready(), answer.law).header(answer.model, name)

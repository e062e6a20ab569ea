"""Derivations written up as text, Markdown, HTML or LaTeX. The package is itself the function `writeup`."""

import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    def __call__(self, x: Any, format: str = "markdown", *, uniforms: Iterable[float] | None = None) -> str:
        """The worked solution for a derivation, sampler, distribution or arrival process.

        `format` is "markdown", "text", "html" or "latex". `uniforms` are the numbers for the worked table. Several
        derivations, as a list or by method name, are compared.
        """
        from autovariate.writeup.formats import write

        return write(x, format, uniforms)


def notebook_html(derivation: Any) -> str:
    """The write-up as a fragment whose styles touch nothing else on the page."""
    from autovariate.writeup.formats import document_of
    from autovariate.writeup.to_html import to_html

    return to_html(document_of(derivation), "notebook.html")


# Importing any module of this package rebinds `autovariate.writeup` to the package, so a plain function would be lost.
writeup = sys.modules[__name__]
writeup.__class__ = _CallablePackage

"""The whole catalog as linked HTML pages."""

import os
from collections.abc import Callable
from pathlib import Path

from autovariate.cli.output import write_text
from autovariate.errors import AutovariateError
from autovariate.methods.ladder import derive
from autovariate.methods.request import Answer
from autovariate.model.reading.toml_files import catalog_files, load
from autovariate.writeups.document import Document, Equation
from autovariate.writeups.formats.base import printable
from autovariate.writeups.formats.to_html import displayed, fill, to_html
from autovariate.writeups.sections.solution import method_in_words
from autovariate.writeups.writing import document_of

INDEX = "index.html"


def build_gallery(folder: str | os.PathLike[str], on_progress: Callable[[str], object] | None = None) -> Path:
    """Write a page for each entry, calling `on_progress` with its name when it is done. Returns the index's path."""
    target, names, cards = Path(folder).expanduser(), list(catalog_files()), []
    try:
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AutovariateError(f"Cannot make the folder {target}: {error.strerror}.") from None
    titles = {name: printable(load(name).name or name) for name in names}
    for place, name in enumerate(names):
        answer = derive(load(name))
        document = document_of(answer)
        before, after = names[place - 1], names[(place + 1) % len(names)]
        links = [(f"← {titles[before]}", f"{before}.html"), ("Catalog", INDEX), (f"{titles[after]} →", f"{after}.html")]
        write_text(to_html(document, links=links), target / f"{name}.html")
        cards.append({"page": f"{name}.html", "title": titles[name], **_card(answer, document)})
        if on_progress:
            on_progress(name)
    write_text(fill("gallery.html", title="Catalog of distributions", cards=cards), target / INDEX)
    return target / INDEX


def _card(answer: Answer, document: Document) -> dict[str, object]:
    law = next(block for block in document.blocks if isinstance(block, Equation))
    return {
        "note": printable(document.subtitle),
        "formula": displayed(document.notation.box(law.formula)),
        "method": method_in_words(answer),
        "kind": "Discrete" if getattr(answer.model, "discrete", False) else "Continuous",
    }

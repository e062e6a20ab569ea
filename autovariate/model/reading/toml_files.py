"""Distributions from TOML files, the catalog's and users'."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from autovariate.errors import AutovariateError, suggestion
from autovariate.formula.limits import MAX_FILE_BYTES
from autovariate.formula.named import law_arguments, law_name
from autovariate.model.distribution import FORMS, KEYS, Distribution, with_fields
from autovariate.model.joint_input import joint
from autovariate.model.named import is_named_law, named_law
from autovariate.model.reading.decoding import read_text

_FORMULA = re.compile(
    rf'''(?im)^(?P<key>[ \t]*(?:{"|".join(FORMS)}|where)[ \t]*=[ \t]*)(?:"""(?P<long>[^"]*)"""|"(?P<short>[^"\n]+)")'''
)
FORMAT_VERSION = 1  # a file without a `format` key is version 1


def catalog_files() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[2]
    # A checkout keeps the catalog beside the package, and a wheel inside it.
    folder = package / "catalog" if (package / "catalog").is_dir() else package.parent / "catalog"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(name_or_path: str | os.PathLike[str]) -> Distribution:
    """A catalog entry by name, a named law such as "N(0, 1)", or the distribution in a TOML file.

    >>> av.load("weibull").name
    'Weibull'
    """
    if isinstance(name_or_path, str) and not os.path.exists(name_or_path) and (law := _with_arguments(name_or_path)):
        return law
    path = _find(name_or_path)
    text = read_text(path, MAX_FILE_BYTES)
    try:
        arguments = _arguments(_document(text))
        build: Any = joint if isinstance(arguments.get("support"), dict) else Distribution
        return build(**arguments)
    except AutovariateError as error:
        raise type(error)(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        hint = " Use straight quotes." if set(text) & set("“”‘’") else ""
        raise AutovariateError(f"{path} is not valid TOML: {error}.{hint}") from None


def _with_arguments(text: str) -> Distribution | None:
    """A textbook's law, or a catalog entry with values for its parameters in their order, as in Rayleigh(2)."""
    if is_named_law(text):
        return named_law(text)
    if (name := law_name(text)) not in catalog_files():
        return None
    entry = load(catalog_files()[name or ""])
    args, named, _ = law_arguments(text, ())
    if len(args) > len(entry.params):
        raise AutovariateError(f"{entry.name} takes ({', '.join(entry.params)}), and {text[:60]!r} has more.")
    entry = entry.with_params(dict(zip(entry.params, args, strict=False)) | named)
    values = ", ".join(f"{key} = {value}" for key, value in entry.params.items())
    return with_fields(entry, name=f"{entry.name} with {values}")


def _document(text: str) -> dict[str, Any]:
    text = re.sub(r"\A\s*```\w*\n(.*)\n```\s*\Z", r"\n\1", text, flags=re.DOTALL)  # as copied from Markdown
    text = _FORMULA.sub(_with_backslashes_kept, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # text pasted from a web page brings no-break spaces
        return tomllib.loads(text.replace("\u00a0", " "))


def _with_backslashes_kept(entry: re.Match[str]) -> str:
    """Between double quotes, TOML would take LaTeX's \\theta for a tab and refuse its \\lambda."""
    key, formula = entry["key"], entry["long"] or entry["short"] or ""
    is_latex = re.search(r"(?<!\\)\\(?:\\\\)*(?!u[0-9a-fA-F]{4}|n(?!u\b|eq?\b))[A-Za-z]{2}", formula)
    return f"{key}'''{formula}'''" if is_latex and "'" not in formula else entry[0]


def _find(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise AutovariateError(f"load takes a catalog name or a path, not {type(source).__name__}.")
    catalog, path = catalog_files(), Path(os.path.expanduser(source))
    key = str(source).strip().lower().replace("-", "_").replace(" ", "_")
    if isinstance(source, str) and key in catalog:
        return catalog[key]
    if path.suffix or len(path.parts) > 1 or os.path.exists(path):
        return path
    raise AutovariateError(f"There is no catalog entry or file named {key[:80]!r}.{suggestion(key, catalog)}")


def _arguments(document: dict[str, Any]) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for key, value in document.items():
        name = key.strip().lower()
        if name not in (*KEYS, "format"):
            raise AutovariateError(f"There is no key {key!r}.{suggestion(name, KEYS)}")
        if name in arguments:
            raise AutovariateError(f"The key {name!r} is given twice.")
        arguments[name] = value
    if (version := arguments.pop("format", FORMAT_VERSION)) != FORMAT_VERSION:
        raise AutovariateError(f"This release reads format {FORMAT_VERSION}, not format {version!r}.")
    if isinstance(params := arguments.get("params"), dict):
        for key in (key for key in params if key.lower() in KEYS and key.lower() != "var"):
            raise AutovariateError(f"The key {key!r} stands under [params]. Move it above that line.")
        arguments["params"] = {key: None if value == "" else value for key, value in params.items()}
    return arguments

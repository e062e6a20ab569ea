"""The subcommands."""

import re
from collections.abc import Collection
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import autovariate as av
from autovariate.cli.joint import check_joint
from autovariate.cli.output import progress, write_draws, write_text
from autovariate.cli.process import or_arrivals
from autovariate.cli.source import takes_source
from autovariate.cli.uniforms import read_uniforms
from autovariate.errors import AutovariateError

app = typer.Typer(
    help="From a distribution's formula to a fast sampler, with the derivation written up.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_FORMATS = {".txt": "text", ".md": "markdown", ".html": "html", ".htm": "html", ".tex": "latex"}
_DRAWS = (".csv", ".npy", ".txt")
_LANGUAGES = {".py": "python", ".h": "c", ".hpp": "c"}
_BATCH = 2**20
_METHODS = "auto, inversion, numeric, rejection, composition, convolution, characterization or alias"

Method = Annotated[str, Option(metavar="NAME", help=f"{_METHODS}. With --rate: gaps, thinning or inversion.")]
Proposal = Annotated[
    str | None,
    Option(metavar="SOURCE", help="For rejection: a catalog name, a TOML file, a density, or 'efficient'."),
]
Uniforms = Annotated[
    str | None,
    Option(metavar="LIST", help="Numbers to work by hand: 0.13,0.04 or lcg:A,C,M,SEED or a file of them."),
]


def _output(metavar: str, meaning: str) -> Any:
    return Option("--output", "-o", metavar=metavar, help=meaning)


def _check_suffix(path: Path | None, known: Collection[str]) -> None:
    if path and path.suffix.lower() not in known and not (path.exists() and not path.is_file()):
        raise AutovariateError(f"The output file must end in one of {', '.join(known)}, and {path} does not.")


def _proposal(text: str | None, model: Any, *, say: bool = True) -> Any:
    """Where no write-up will state a named law's convention, `say` does."""
    from autovariate.model.named import is_named_law
    from autovariate.model.reading.proposals import read_proposal

    proposal = None if text is None else read_proposal(text, model)
    if say and text and is_named_law(text) and (name := getattr(proposal, "name", None)):
        typer.echo(f"autovariate: {text} is read as the {name}.", err=True)
    return proposal


def _show_version(wanted: bool) -> None:
    if wanted:
        write_text(f"autovariate {av.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _write_up(subject: Any, output: Path | None, given: list[float] | None) -> None:
    format = _FORMATS.get(output.suffix.lower(), "text") if output else "text"
    if output is None or format != "markdown" or (output.exists() and not output.is_file()):
        return write_text(av.writeup(subject, format, uniforms=given), output)
    from autovariate.api.products import subject_of
    from autovariate.writeups.writing import markdown_with_plots

    text, plots = markdown_with_plots(subject_of(subject), given, output.stem)
    for name, picture in plots.items():
        write_text(picture, output.with_name(name))
    write_text(text, output)


def _derive_arrivals(process: Any, output: Path | None, uniforms: str | None, timeout: float) -> None:
    _check_suffix(output, _FORMATS)
    _write_up(process, output, None if uniforms is None else read_uniforms(uniforms, 12))


def _sample_arrivals(process: Any, n: str | None, seed: int | None, output: Path | None, uniforms: str | None) -> None:
    _check_suffix(output, _DRAWS)
    if n is not None:
        raise AutovariateError("--rate gives the arrivals of one run, however many they are, so it takes no -n.")
    if uniforms is not None and seed is not None:
        raise AutovariateError("Give --seed or --uniforms, not both.")
    times = process.sample(seed) if uniforms is None else process.replay(read_uniforms(uniforms, 10**6))
    write_draws([times], times.size, times.dtype, output)


@app.command()
@or_arrivals(_derive_arrivals)
@takes_source
def derive(
    model: Any,
    method: Annotated[
        str,
        Option(metavar="NAME", help=f"{_METHODS}; or all, to compare them. With --rate: gaps, thinning or inversion."),
    ] = "auto",
    output: Annotated[Path | None, _output("FILE", "A .md, .html, .tex or .txt file to write.")] = None,
    proposal: Proposal = None,
    uniforms: Uniforms = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="The time allowed to the symbolic search.")] = 10,
) -> None:
    """Show how to draw from a distribution, step by step."""
    from autovariate.methods.ladder import derive_all

    _check_suffix(output, _FORMATS)
    if method == "all" and proposal:
        raise AutovariateError("--proposal goes with --method rejection.")
    given = None if uniforms is None else read_uniforms(uniforms, 12)
    if method == "all":
        return _write_up(derive_all(model, timeout), output, given)
    result = av.derive(model, method, _proposal(proposal, model, say=False), timeout)
    _write_up(result, output, given)


@app.command()
@or_arrivals(_sample_arrivals)
@takes_source
def sample(
    model: Any,
    n: Annotated[
        str | None, Option("-n", metavar="N", help="How many draws, such as 1000 or 1e6. Default: 10.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="S", min=0, help="The seed of NumPy's default generator.")] = None,
    output: Annotated[Path | None, _output("FILE", "A .csv or .npy file. Default: one number a line.")] = None,
    method: Method = "auto",
    proposal: Proposal = None,
    uniforms: Uniforms = None,
) -> None:
    """Draw from a distribution."""
    import numpy as np

    _check_suffix(output, _DRAWS)
    count = _count("10" if n is None else n)
    if uniforms is not None and seed is not None:
        raise AutovariateError("Give --seed or --uniforms, not both.")
    sampler = av.sampler(model, method=method, proposal=_proposal(proposal, model))
    dtype, names = sampler.sample(0).dtype, model.names if model.event else ()
    if uniforms is None:
        rng = np.random.default_rng(seed)
        write_draws(
            (sampler.sample(min(_BATCH, count - i), rng) for i in range(0, count, _BATCH)), count, dtype, output, names
        )
        return
    draws, enough = np.empty(0), 1
    while len(draws) < max(count, 1) and enough < 10**6:  # of a generator's numbers; a list is taken whole
        enough = min(10**6, max(8 * enough, 100 + count) if uniforms.startswith("lcg") else 10**6)
        draws = sampler.replay(read_uniforms(uniforms, enough))
    if n is not None and len(draws) < count:
        raise AutovariateError(f"These uniforms give {len(draws)} draws, not {count}.")
    draws = draws if n is None and not uniforms.startswith("lcg") else draws[:count]
    write_draws([draws], len(draws), dtype, output, names)


def _count(text: str) -> int:
    try:
        number = Decimal(text)
        if 0 <= number < 2**62 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise AutovariateError(f"-n takes a whole number, 0 or more, not {text[:40]!r}.")


@app.command()
@takes_source
def export(
    model: Any,
    output: Annotated[Path | None, _output("FILE", "A .py or .h file to write. Default: standard output.")] = None,
    language: Annotated[
        str | None, Option(metavar="NAME", help="python or c. Default: c for a .h file, and otherwise python.")
    ] = None,
    method: Method = "auto",
    proposal: Proposal = None,
) -> None:
    """Write a sampler as a Python module that needs only NumPy and SciPy, or as a C header: law.h defines law_ppf."""
    _check_suffix(output, _LANGUAGES)
    implied = _LANGUAGES.get(output.suffix.lower()) if output else None
    if implied and language and language.lower().rstrip("+") != implied:
        raise AutovariateError(f"{output} is no name for a file of {language} code.")
    name = re.sub(r"^(?=\d)", "law_", re.sub(r"\W", "_", output.stem, flags=re.ASCII)) if output and implied else "law"
    derivation = av.derive(model, method, _proposal(proposal, model))
    write_text(av.export(derivation, language or implied or "python", name), output)


@app.command()
@takes_source
def check(model: Any, method: Method = "auto", proposal: Proposal = None) -> None:
    """Report the total mass, the error in the body and in each tail, and a goodness-of-fit test."""
    from autovariate.methods.ladder import derive as derive_answer
    from autovariate.sampling.accuracy import measure

    answer = derive_answer(model, method, _proposal(proposal, model))
    if model.event:
        return check_joint(answer)
    report = measure(answer)
    rows = {"Read as": repr(model), "Method": answer.method, "Total mass": report.total_mass}
    rows |= {f"Error, {part}": f"{error:.1e} (the contract allows 1e-10)" for part, error in report.worst.items()}
    if fit := report.fit:
        test = f"chi-square {fit.statistic:.1f} on {fit.degrees} degrees of freedom, {fit.draws:,} draws"
        rows["Goodness of fit"] = f"p = {fit.p_value:.3g} ({test})"
    rows |= {"Note": report.note, "Result": "FAILED" if not report.passed else "passed" if fit else "not measured"}
    write_text("\n".join(f"{label:19}{value}" for label, value in rows.items() if value is not None))
    if not report.passed:
        raise typer.Exit(1)


@app.command()
def catalog(
    html: Annotated[Path | None, Option(metavar="DIR", help="Build a linked gallery of write-ups here.")] = None,
) -> None:
    """List the distributions that come with autovariate."""
    from autovariate.model.reading.toml_files import catalog_files

    names = catalog_files()
    if html is None:
        width = max(map(len, names)) + 2
        write_text("\n".join(f"{name:{width}}{av.load(name).note or ''}" for name in names))
        return
    from autovariate.cli.gallery import build_gallery

    with progress("Deriving", len(names)) as advance:
        build_gallery(html, lambda _: advance(1))
    write_text(f"Wrote {html / 'index.html'}")

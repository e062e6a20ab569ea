"""The options that say which distribution a command is about. Imports wait, so that `--help` is quick."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Argument, Option

from autovariate.cli.data_options import curve_model, data_model
from autovariate.cli.joint import joint_model, names_several
from autovariate.cli.output import refuse_to_replace
from autovariate.errors import AutovariateError


def _formula(meaning: str) -> Any:
    return Option(metavar="FORMULA", help=meaning)


def read_source(
    source: Annotated[str | None, Argument(metavar="[SOURCE]", help="A catalog name or a TOML file.")] = None,
    pdf: Annotated[str | None, _formula("A density. It need not be normalised.")] = None,
    logpdf: Annotated[str | None, _formula("The logarithm of a density.")] = None,
    cdf: Annotated[str | None, _formula("A cumulative distribution function.")] = None,
    sf: Annotated[str | None, _formula("A survival function.")] = None,
    hazard: Annotated[str | None, _formula("A hazard rate.")] = None,
    cumhazard: Annotated[str | None, _formula("A cumulative hazard.")] = None,
    ppf: Annotated[str | None, _formula("A quantile function, in u.")] = None,
    cf: Annotated[str | None, _formula("A characteristic function, in t.")] = None,
    logpmf: Annotated[str | None, _formula("The logarithms of probabilities on the integers.")] = None,
    pmf: Annotated[str | None, _formula("Probabilities on the integers of the support.")] = None,
    support: Annotated[tuple[str, str] | None, Option(metavar="LO HI", help="The ends, such as 0 oo.")] = None,
    param: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A parameter's value. Repeatable.")] = None,
    where: Annotated[list[str] | None, Option(metavar="TEST", help="A constraint, such as '0 < p < 1'.")] = None,
    var: Annotated[str | None, Option(metavar="NAME", help="The variable, if it is not x.")] = None,
    limits: Annotated[
        list[str] | None, Option(metavar="NAME=LO,HI", help="For a joint density: one for each variable, in order.")
    ] = None,
    data: Annotated[str | None, Option(metavar="FILE", help="Observations: a file, or a list such as 1.2,3.5.")] = None,
    column: Annotated[str | None, Option(metavar="NAME", help="The column of --data; or X,Y of --curve.")] = None,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="Counts or probabilities for --data.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The file's decimal mark: . or ,")] = None,
    lower: Annotated[str | None, Option(metavar="X", help="The lower end for --data.")] = None,
    discrete: Annotated[bool, Option("--discrete", help="Draw only the values that --data holds.")] = False,
    curve: Annotated[str | None, Option(metavar="FILE", help="A curve: a column of x and one of heights.")] = None,
    form: Annotated[str | None, Option(metavar="NAME", help="What --curve is: pdf (default), cdf or hazard.")] = None,
    interpolation: Annotated[
        str | None, Option(metavar="NAME", help="For --curve: linear (default), log, loglog or step.")
    ] = None,
) -> Any:
    import autovariate as av

    forms = {"pdf": pdf, "logpdf": logpdf, "cdf": cdf, "sf": sf, "hazard": hazard, "pmf": pmf}
    forms |= {"cumhazard": cumhazard, "logpmf": logpmf, "ppf": ppf, "cf": cf}
    formulas: dict[str, Any] = {name: text for name, text in forms.items() if text is not None}
    if len(formulas) + (source is not None) + (data is not None) + (curve is not None) != 1:
        raise AutovariateError(
            "Give one distribution: a catalog name, a TOML file, --pdf FORMULA (or its kin), --data or --curve."
        )
    for options, owner, wanted in (
        ({"--support": support, "--where": where, "--var": var}, "a formula such as --pdf", formulas),
        ({"--lower": lower, "--discrete": discrete, "--weights": weights}, "--data", data),
        ({"--column": column, "--decimal": decimal, "--sheet": sheet}, "--data or --curve", data or curve),
        ({"--form": form, "--interpolation": interpolation}, "--curve", curve),
    ):
        for name in (name for name, value in options.items() if value and not wanted):
            raise AutovariateError(f"{name} goes with {owner}.")
    params = read_params(param)
    if limits or (formulas and not (support or var) and names_several(formulas, params)):
        return joint_model(formulas, limits or [], params, where, support or var)
    if formulas:
        return av.Distribution(**formulas, support=support, params=params, where=where, var=var)
    model: Any
    if data is not None:
        model = data_model(data, column, weights, sheet, decimal, lower, discrete)
    elif curve is not None:
        model = curve_model(curve, column, sheet, decimal, form, interpolation)
    else:
        model = av.load(source or "")
    return model.with_params(params) if params else model


def read_params(assignments: list[str] | None) -> dict[str, str]:
    params: dict[str, str] = {}
    for assignment in assignments or ():
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals and value):
            raise AutovariateError(f"--param takes NAME=VALUE, not {assignment[:60]!r}.")
        if name in params:
            raise AutovariateError(f"--param {name} is given twice.")
        params[name] = value
    return params


def takes_source(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's first argument, `model`, by the options above."""
    shared = inspect.signature(read_source).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**options: Any) -> None:
        refuse_to_replace(options.get("output"), [value for name, value in options.items() if name != "output"])
        command(read_source(**{name: options.pop(name) for name in shared}), **options)

    run.__signature__ = inspect.Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {option.name: option.annotation for option in (*own, *shared.values())}
    return run

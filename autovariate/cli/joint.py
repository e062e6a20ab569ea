"""A joint density on the command line. Imports wait, so that `--help` is quick."""

import re
from itertools import accumulate
from typing import Any

import typer

from autovariate.cli.output import write_text
from autovariate.errors import AutovariateError


def names_several(formulas: dict[str, Any], params: Any) -> bool:
    """Whether the left side is that of a joint density, as f(x, y) is. In f(x, a), a is a parameter."""
    from autovariate.formula.parsing import arguments_in

    try:
        names = [name for name in arguments_in(formulas.get("pdf", "")) if name not in params]
    except AutovariateError:  # the reader proper will say why
        return False
    return len(names) > 1 and all(re.fullmatch(r"[u-z]_?\d?", name) for name in names)


def joint_model(formulas: dict[str, Any], limits: list[str], params: Any, where: Any, others: Any) -> Any:
    """`others` is whether an option for one variable was given too."""
    import autovariate as av

    if others or not formulas.keys() & {"pdf", "logpdf"}:
        raise AutovariateError("--limits goes with --pdf or --logpdf, and takes the place of --support and --var.")
    support: dict[str, tuple[str, str]] = {}
    for text in limits:
        name, _, ends = (part.strip() for part in text.partition("="))
        depths = list(accumulate((letter in "([{") - (letter in ")]}") for letter in ends))
        commas = [mark.start() for mark in re.finditer(",", ends) if not depths[mark.start()]]
        if len(commas) != 1:
            raise AutovariateError(f"--limits takes NAME=LO,HI, such as y=0,x, not {text[:60]!r}.")
        if name in support:
            raise AutovariateError(f"--limits {name} is given twice.")
        support[name] = ends[: commas[0]], ends[commas[0] + 1 :]
    return av.joint(**formulas, support=support or None, params=params, where=where)


def check_joint(answer: Any) -> None:
    from autovariate.sampling.joint import measured

    law = answer.ready().law
    mass, errors = measured(law)
    allowed = law.accuracy.relative / 2 + law.accuracy.absolute
    rows = {"Method": answer.method, "Total mass": mass}
    rows |= {f"Error in u, {name}": f"{error:.1e} (it states {allowed:.0e})" for name, error in errors.items()}
    passed = all(error <= allowed for error in errors.values())
    rows["Result"] = "passed" if passed else "FAILED"
    write_text("\n".join(f"{label:18} {value}" for label, value in rows.items()))
    if not passed:
        raise typer.Exit(1)

"""The options that make a command be about an arrival process, and not a distribution."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

import autovariate as av
from autovariate.cli.output import refuse_to_replace
from autovariate.cli.source import read_params, read_source
from autovariate.errors import AutovariateError


def _options(
    rate: Annotated[str | None, Option(metavar="FORMULA", help="The rate of a Poisson process, in t.")] = None,
    horizon: Annotated[str | None, Option(metavar="T", help="The time at which that process ends.")] = None,
) -> None:
    pass


def or_arrivals(on_process: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """With --rate, the command calls `on_process` with the process and its own remaining options."""

    def extend(command: Callable[..., None]) -> Callable[..., None]:
        sources = inspect.signature(read_source).parameters
        every = [*inspect.signature(command).parameters.values(), *inspect.signature(_options).parameters.values()]

        @wraps(command)
        def run(rate: str | None, horizon: str | None, **options: Any) -> None:
            if rate is None and horizon is not None:
                raise AutovariateError("--horizon goes with --rate.")
            if rate is None:
                return command(**options)
            refuse_to_replace(options["output"], [options["uniforms"]])
            given = {name: options.pop(name) for name in (*sources, "proposal")}
            params = read_params(given.pop("param"))
            for name in (name for name, value in given.items() if value):
                what = "a catalog name or a file" if name == "source" else f"--{name}"
                raise AutovariateError(f"--rate describes an arrival process, so it does not go with {what}.")
            on_process(av.arrivals(rate, horizon, params, options.pop("method")), **options)

        run.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        run.__annotations__ = {option.name: option.annotation for option in every}
        return run

    return extend

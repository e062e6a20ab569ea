"""The distributions that --data and --curve name, and what the user is told of their reading."""

import sys
from typing import Any

import autovariate as av
from autovariate.errors import check_choice


def data_model(
    data: str,
    column: str | None,
    weights: str | None,
    sheet: str | None,
    decimal: str | None,
    lower: str | None,
    discrete: bool,
) -> Any:
    from autovariate.model.reading.data_laws import Options, read_data
    from autovariate.model.values import value_of

    low = None if lower is None else float(value_of(lower, "--lower") or 0)
    return _told(*read_data(data, Options(column, weights, sheet, decimal, low, discrete)))


def curve_model(
    path: str, column: str | None, sheet: str | None, decimal: str | None, form: str | None, interpolation: str | None
) -> Any:
    from autovariate.model.reading.data_laws import Options, read_curve

    check_choice(form or "pdf", "form", ("pdf", "cdf", "hazard"))
    binned = interpolation == "step" and form != "cdf"
    x, y, account = read_curve(path, Options(column, sheet=sheet, decimal=decimal), form, binned)
    heights: dict[str, Any] = {form or "pdf": y}
    return _told(av.curve(x, **heights, interpolation=interpolation or "linear"), account)


def _told(model: Any, account: Any) -> Any:
    """Scripts take standard error for trouble, so a reading with no choice in it is shown only in a terminal."""
    said = " ".join(filter(None, [account.read, *account.remarks]))
    if account.remarks or account.chose or (said and sys.stderr.isatty()):
        print(f"autovariate: {said}", file=sys.stderr)
    return model.with_note(said) if said else model

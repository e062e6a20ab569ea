"""A rejection sampler as stand-alone NumPy code."""

from typing import Any

import numpy as np

from autovariate.errors import NotApplicable, NotCertified
from autovariate.methods.algorithm import Source
from autovariate.methods.inversion_source import packed
from autovariate.methods.rejection.algorithm import BATCH, Rejection
from autovariate.methods.rejection.proposals import Inverted, simple_code
from autovariate.numeric.envelope.curves import Curve, Formula
from autovariate.numeric.envelope.envelopes import Scaled, Stepped
from autovariate.numeric.envelope.shapes import Simple
from autovariate.numeric.envelope.staircase import WEIGHED
from autovariate.numeric.log_code import literal, log_code

_TAIL = 2.0 ** -np.arange(12, 53)
_TRIED = np.concatenate([_TAIL, (np.arange(2000) + 0.618) / 2000, 1 - _TAIL])
_MAX_LISTED = 2**16  # integers whose values are written out, for want of a formula
_DRIFT = 1e-8  # the share of trials that the exported code may decide otherwise


def rejection_source(algorithm: Rejection, name: str) -> Source:
    cover = algorithm.cover
    assert isinstance(cover, Scaled | Stepped)
    with np.errstate(all="ignore"):
        trial = _scaled(cover, name) if isinstance(cover, Scaled) else _stepped(cover, name)
    counts = (
        "    if not np.all(np.abs(out) < 2.0**63):\n"
        '        raise OverflowError("A count does not fit in a 64-bit integer.")\n'
        "    return out.astype(np.int64)"
    )
    uniforms = "u, v = rng.random((trials, 2)).T" if cover.tested else "u, v = rng.random(trials), 0.0"
    code = f'''\
def {name}(n, rng):
    out, filled = np.empty(n), 0
    while filled < n:
        trials = min({BATCH}, int(1.02 * (n - filled) / {algorithm.acceptance!r}) + 16)
        {uniforms}
        x, chance = {name}_trial(u)
        if np.any(chance > 1.001):
            raise ArithmeticError("The density rises above its envelope.")
        x = x[(v <= chance) & (chance > 0)][: n - filled]
        out[filled : filled + x.size] = x
        filled += x.size
{counts if cover.domain.integer else "    return out"}


@np.errstate(all="ignore")
def {name}_trial(u):
    """The proposals for these uniforms, and the chance that each is accepted."""
{trial.code}'''
    source = Source(code, trial.imports | ({"from scipy import special"} if "special." in code else set()))
    _check(algorithm, source, name)
    return source


def _log(curve: Curve, cover: Scaled | Stepped, name: str) -> tuple[str, Source]:
    """An expression in x for the curve's logarithm, and any data that it needs."""
    if isinstance(curve, Formula):
        return log_code(curve.node, cover.domain.low >= 0), Source("")
    low, high = cover.domain.low, cover.domain.high
    if not (cover.domain.integer and high - low < _MAX_LISTED):
        raise NotApplicable("This density has no formula, so its rejection sampler cannot be exported. Use inversion.")
    return f"{name}_logs[(x - {literal(low)}).astype(int)]", packed(f"{name}_logs", curve.log(np.arange(low, high + 1)))


def _joined(body: list[str], *parts: Source) -> Source:
    code = "\n\n".join(["".join(f"    {line}\n" for line in body), *(part.code for part in parts if part.code)])
    return Source(code, frozenset().union(*(part.imports for part in parts)))


def _scaled(cover: Scaled, name: str) -> Source:
    if isinstance(cover.proposal, Simple):
        proposed, drawn = simple_code(cover.proposal), Source("")
    else:
        assert isinstance(cover.proposal, Inverted)
        drawn = cover.proposal.inversion.source(f"{name}_proposal")
        drawn = Source(drawn.code.split("\n\n\n", 1)[1], drawn.imports)  # only its quantile is needed
        proposed = f"{name}_proposal_ppf(np.maximum(u, 2.0**-54))" + ".astype(float)" * cover.domain.integer
    ratio, data = _log(cover.ratio, cover, name)
    low, high = cover.domain.low, cover.domain.high
    inside = [f"(proposed {sign} {end!r})" for sign, end in ((">=", low), ("<=", high)) if np.isfinite(end)]
    inner = [repr(near) if np.isfinite(end) else "None" for near, end in zip(cover.interior, (low, high), strict=True)]
    body = [
        f"proposed = {proposed}",
        f"inside = {' & '.join([*inside, 'np.isfinite(proposed)'])}",
        f"x = np.clip(proposed, {', '.join(inner)})" if inside else "x = proposed",
        f"log_ratio = {ratio}",
        f"log_bound = {literal(cover.bound)}",
        "return proposed, np.where(inside, np.exp(log_ratio - log_bound), 0.0)",
    ]
    body = body if cover.tested else [*body[:2], "return proposed, np.where(inside, 1.0, 0.0)"]
    return _joined(body, drawn, data)


def _stepped(cover: Stepped, name: str) -> Source:
    steps, table = cover.staircase.steps, cover.staircase.table
    rows = np.column_stack([table, np.where(steps["kind"] == WEIGHED, np.nan, steps["high"])])[table[:, 1] > 0]
    density, data = _log(cover.density, cover, name)
    point = "np.minimum(start + (u - begins) / length * width, last)"
    body = [
        f'step = np.searchsorted({name}_steps[:, 0], u, "right") - 1',
        f"begins, length, start, width, last, log_height = {name}_steps[step].T",
        f"x = np.floor({point})" if cover.domain.integer else f"x = {point}",
        f"log_density = {density}",
        "return x, np.where(np.isnan(log_height), 1.0, np.exp(log_density - log_height))",
    ]
    listed = packed(f"{name}_steps", rows)
    note = "# A row for each step of the envelope. One with no height holds its true mass, and is always accepted.\n"
    return _joined(body, Source(note + listed.code, listed.imports), data)


def _check(algorithm: Rejection, source: Source, name: str) -> None:
    """Doubles alone may lose digits that the library keeps, so the code is tried before it is handed out."""
    space: dict[str, Any] = {"np": np}
    exec("\n".join([*source.imports, source.code]), space)
    x, chance = space[f"{name}_trial"](_TRIED)
    wrong = np.abs(np.nan_to_num(chance) - algorithm.chance(_TRIED)[1]) * np.minimum(_TRIED, 1 - _TRIED)
    if not wrong.max() < _DRIFT:
        raise NotCertified(
            f"Near {x[wrong.argmax()]:.6g} the density needs more digits than NumPy has, so this rejection sampler "
            "cannot be exported. Rearrange the formula, or use inversion."
        )

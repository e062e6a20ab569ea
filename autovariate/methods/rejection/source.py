"""A rejection sampler as stand-alone NumPy code."""

from typing import Any, Protocol

import numpy as np

from autovariate.errors import NotApplicable, NotCertified
from autovariate.exports.log_code import helper_source, literal, log_code
from autovariate.exports.source import Source, block, packed, returning_counts
from autovariate.methods.rejection.proposals import Inverted, simple_code
from autovariate.numeric.envelope.curves import Curve, Formula
from autovariate.numeric.envelope.envelopes import Envelope, Scaled, Stepped
from autovariate.numeric.envelope.mass import DensityOnly
from autovariate.numeric.envelope.shapes import Simple
from autovariate.numeric.envelope.staircase import WEIGHED
from autovariate.numeric.law import SMALLEST_UNIFORM, Array, Law

_TAIL = 2.0 ** -np.arange(12, 53)
_TRIED = np.concatenate([_TAIL, (np.arange(2000) + 0.618) / 2000, 1 - _TAIL])
_MAX_LISTED = 2**16  # integers whose values are written out, for want of a formula
_DRIFT = 1e-8  # the share of trials that the exported code may decide otherwise


class Trials(Protocol):
    cover: Envelope
    law: Law
    acceptance: float
    most_trials: int

    def chance(self, u: Array) -> tuple[Array, Array]: ...


def rejection_source(algorithm: Trials, name: str) -> Source:
    """Doubles alone may lose digits that the library keeps, so the code is tried before it is handed out."""
    source = _source(algorithm, name, [])
    place = _astray(algorithm, source, name)
    if place is not None and not isinstance(algorithm.law, DensityOnly):
        with np.errstate(all="ignore"):
            edge = np.array([SMALLEST_UNIFORM])
            low, high = literal(algorithm.law.ppf(edge)[0]), literal(algorithm.law.isf(edge)[0])
        guard = [
            "# Further out the formula loses its digits, and there is less mass than a uniform can resolve.",
            f"chance = np.where((x >= {low}) & (x <= {high}), chance, 0.0)",
        ]
        source = _source(algorithm, name, guard)
        place = _astray(algorithm, source, name)
    if place is not None:
        raise NotCertified(
            f"Near {place:.6g} the density needs more digits than NumPy has, so this rejection sampler cannot be "
            "exported. Rearrange the formula, or use inversion."
        )
    return source


def _source(algorithm: Trials, name: str, guard: list[str]) -> Source:
    cover = algorithm.cover
    assert isinstance(cover, Scaled | Stepped)
    with np.errstate(all="ignore"):
        trial, parts = _scaled(cover, name) if isinstance(cover, Scaled) else _stepped(cover, name)
    check = ["if np.any(chance > 1.001):", '    raise ArithmeticError("The density rises above its envelope.")']
    loop = [
        f"trials = min({algorithm.most_trials}, int(1.02 * (n - filled) / {algorithm.acceptance!r}) + 16)",
        "u, v = rng.random((trials, 2)).T" if cover.tested else "u, v = rng.random(trials), 0.0",
        f"x, chance = {name}_trial(u)",
        *([] if cover.proved else check),
        "x = x[(v <= chance) & (chance > 0)][: n - filled]",
        "out[filled : filled + x.size] = x",
        "filled += x.size",
    ]
    ending = returning_counts("out") if cover.domain.integer else ["return out"]
    draw = block(f"def {name}(n, rng):", ["out, filled = np.empty(n), 0", block("while filled < n:", loop), *ending])
    about = '"""The proposals for these uniforms, and the chance that each is accepted."""'
    tried = block(f'@np.errstate(all="ignore")\ndef {name}_trial(u):', [about, *trial, *guard, "return x, chance"])
    code = "\n\n\n".join([draw, tried, *(part.code.rstrip() for part in parts if part.code)]) + "\n"
    imports = {"from scipy import special"} if "special." in code else set()
    return Source(code, frozenset(imports.union(*(part.imports for part in parts))))


def _log(curve: Curve, cover: Scaled | Stepped, name: str) -> tuple[str, Source]:
    """An expression in x for the curve's logarithm, and any data that it needs."""
    if isinstance(curve, Formula):
        return log_code(curve.node, cover.domain.low >= 0), helper_source(curve.node)
    low, high = cover.domain.low, cover.domain.high
    if not (cover.domain.integer and high - low < _MAX_LISTED):
        raise NotApplicable("This density has no formula, so its rejection sampler cannot be exported. Use inversion.")
    return f"{name}_logs[(x - {literal(low)}).astype(int)]", packed(f"{name}_logs", curve.log(np.arange(low, high + 1)))


def _scaled(cover: Scaled, name: str) -> tuple[list[str], list[Source]]:
    if isinstance(cover.proposal, Simple):
        proposed, drawn = simple_code(cover.proposal), Source("")
    else:
        assert isinstance(cover.proposal, Inverted)
        drawn = cover.proposal.inversion.source(f"{name}_proposal")
        drawn = Source(drawn.code.split("\n\n\n", 1)[1], drawn.imports)  # only its quantile is needed
        proposed = f"{name}_proposal_ppf(np.maximum(u, 2.0**-54))" + ".astype(float)" * cover.domain.integer
    low, high = cover.domain.low, cover.domain.high
    limits = [f"(x {sign} {end!r})" for sign, end in ((">=", low), ("<=", high)) if np.isfinite(end)]
    lines = [f"x = {proposed}", f"inside = {' & '.join([*limits, 'np.isfinite(x)'])}"]
    if not cover.tested:
        return [*lines, "chance = np.where(inside, 1.0, 0.0)"], [drawn]
    inner = [repr(near) if np.isfinite(end) else "None" for near, end in zip(cover.interior, (low, high), strict=True)]
    ratio, data = _log(cover.ratio, cover, name)
    lines += [f"x = np.clip(x, {', '.join(inner)})"] * bool(limits)
    lines += [f"log_ratio = {ratio}", f"log_bound = {literal(cover.bound)}"]
    return [*lines, "chance = np.where(inside, np.exp(log_ratio - log_bound), 0.0)"], [drawn, data]


def _stepped(cover: Stepped, name: str) -> tuple[list[str], list[Source]]:
    steps, table = cover.staircase.steps, cover.staircase.table
    rows = np.column_stack([table, np.where(steps["kind"] == WEIGHED, np.nan, steps["high"])])[table[:, 1] > 0]
    density, data = _log(cover.density, cover, name)
    point = "np.minimum(start + (u - begins) / length * width, last)"
    lines = [
        f'step = np.searchsorted({name}_steps[:, 0], u, "right") - 1',
        f"begins, length, start, width, last, log_height = {name}_steps[step].T",
        f"x = np.floor({point})" if cover.domain.integer else f"x = {point}",
        f"log_density = {density}",
        "chance = np.where(np.isnan(log_height), 1.0, np.exp(log_density - log_height))",
    ]
    listed = packed(f"{name}_steps", rows)
    note = "# A row for each step of the envelope. One with no height holds its true mass, and is always accepted.\n"
    return lines, [Source(note + listed.code, listed.imports), data]


def _astray(algorithm: Trials, source: Source, name: str) -> float | None:
    """A place where the code, which is ours alone, decides too many trials otherwise than the library does."""
    space: dict[str, Any] = {"np": np}
    exec("\n".join([*source.imports, source.code]), space)
    x, chance = space[f"{name}_trial"](_TRIED)
    gap = np.abs(np.minimum(np.nan_to_num(chance), 2) - algorithm.chance(_TRIED)[1])
    wrong = gap * np.minimum(_TRIED, 1 - _TRIED)
    return None if wrong.max() < _DRIFT else float(x[wrong.argmax()])

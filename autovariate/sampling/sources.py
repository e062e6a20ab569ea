"""Where uniforms come from: seeds, generators, quasi-random engines, and variance-reducing designs."""

import sys
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.numeric.law import Array

_MOST_REPLAYED = 1_000_000


def shape_of(size: Any) -> tuple[int, ...]:
    try:
        return () if size is None else np.empty(size, np.dtype([])).shape  # as NumPy reads it, and in no memory
    except (TypeError, ValueError):
        raise AutovariateError(
            f"size must be a whole number, 0 or more, or a tuple of them, not {size!r:.60}."
        ) from None


def is_engine(rng: Any) -> bool:
    qmc = sys.modules.get("scipy.stats.qmc")  # whoever has an engine has imported it
    return qmc is not None and isinstance(rng, qmc.QMCEngine)


def generator(rng: Any) -> np.random.Generator:
    if isinstance(rng, np.random.Generator):
        return rng
    if isinstance(rng, np.random.RandomState):
        return np.random.Generator(rng._bit_generator)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise AutovariateError(
            f"rng must be None, a seed of 0 or more, a SeedSequence or a NumPy generator, not {rng!r:.60}."
        ) from None


def engine_uniforms(engine: Any, shape: tuple[int, ...]) -> Array:
    """Each point of the engine is a row. Its points depend on one another, so they may run along one axis only."""
    rows = shape[:-1] if shape[-1:] == (engine.d,) else shape if engine.d == 1 else None
    if rows is None or sum(length > 1 for length in rows) > 1:
        need = f"size must be (n, {engine.d}), not {shape}. Each column needs a dimension of its own."
        raise AutovariateError(f"The engine has {engine.d} dimension{'s' * (engine.d > 1)}, so {need}")
    return engine.random(int(np.prod(shape)) // engine.d).reshape(shape)


def antithetic_uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Along the first axis, the second half mirrors the first."""
    if not shape or shape[0] % 2:
        raise AutovariateError(f"Antithetic draws come in pairs, so size must start with an even number, not {shape}.")
    half = rng.random((shape[0] // 2, *shape[1:]))
    return np.concatenate([half, 1 - half])


def stratified_uniforms(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Along the first axis, one number from each of n equal strata, in random order."""
    if not shape:
        return np.asarray(rng.random())
    strata = np.arange(shape[0]).reshape(-1, *[1] * (len(shape) - 1))
    return rng.permuted((strata + rng.random(shape)) / max(shape[0], 1), axis=0)


def real_numbers(given: Any, role: str) -> Array:
    if np.ma.is_masked(given):
        raise AutovariateError(f"{role} has masked values. Leave them out first, or fill them.")
    try:
        if np.iscomplexobj(given):
            raise TypeError
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise AutovariateError(f"{role} must be a real number or an array of them, not {given!r:.60}.") from None


def probabilities(given: Any, role: str) -> Array:
    p = real_numbers(given, role)
    if (outside := ~((p >= 0) & (p <= 1))).any():
        raise AutovariateError(f"{role} must lie in [0, 1], but one is {p[outside].flat[0]}.")
    return p


def designed_uniforms(rng: Any, shape: tuple[int, ...], antithetic: bool, stratified: bool) -> Array:
    if antithetic + stratified + is_engine(rng) > 1:
        raise AutovariateError("Choose one of antithetic, stratified and a quasi-random engine.")
    if is_engine(rng):
        return engine_uniforms(rng, shape)
    design = antithetic_uniforms if antithetic else stratified_uniforms if stratified else None
    return design(generator(rng), shape) if design else generator(rng).random(shape)


def listed_uniforms(uniforms: Any) -> Array:
    """The numbers given to `replay`."""
    if isinstance(uniforms, str) or not isinstance(uniforms, Iterable):
        raise AutovariateError("replay takes a flat list of uniforms, such as [0.13, 0.04].")
    given = probabilities(list(islice(uniforms, _MOST_REPLAYED + 1)), "A uniform")
    if given.size > _MOST_REPLAYED or given.ndim != 1:
        raise AutovariateError(
            f"replay takes a flat list of at most {_MOST_REPLAYED:,} uniforms. For lcg, give count=."
        )
    return given

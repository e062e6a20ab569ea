"""A sampler as a lazy Dask array. Each chunk has its own seed, so a lost chunk is drawn again exactly."""

from typing import Any
from uuid import uuid4

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.sampling import sources
from autovariate.sampling.protocols import Draws, Sampling

_OUR_BRANCH = 2**32 - 1  # of a SeedSequence's children; its own `spawn` counts from 0, and never gets there


def to_dask(sampler: Sampling, draws: Draws, shape: tuple[int, ...], rng: Any, chunks: Any) -> Any:
    try:
        import dask
        import dask.array as da
    except ImportError:
        raise AutovariateError('to_dask needs Dask: pip install "dask[array,distributed]".') from None
    if draws.shape:
        raise AutovariateError("to_dask needs parameters that are single numbers.")
    dtype = sampler.sample(0, 0).dtype
    try:
        chunks = da.core.normalize_chunks(chunks, shape, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise AutovariateError(f"chunks={chunks!r:.60} does not fit the size {shape}: {error}") from None
    draws.prepare()
    event = sampler.sample(0).shape[1:]  # a joint density's variables stay together
    chunks, rank = (*chunks, *((n,) for n in event)), len(shape)
    # One copy of the sampler in the graph, tables and all, however many chunks there are.
    shared = dask.delayed(sampler, name=f"sampler-{uuid4().hex}", traverse=False)
    return da.map_blocks(
        _chunk, shared, _root_seed(rng), rank, chunks=chunks, dtype=dtype, meta=np.empty((0,) * len(chunks), dtype)
    )


def _root_seed(rng: Any) -> np.random.SeedSequence:
    if isinstance(rng, np.random.SeedSequence):
        return np.random.SeedSequence(rng.entropy, spawn_key=(*rng.spawn_key, _OUR_BRANCH))
    return np.random.SeedSequence(sources.generator(rng).integers(2**32, size=4).tolist())


def _chunk(sampler: Sampling, root: np.random.SeedSequence, rank: int, block_info: Any = None) -> Any:
    info = block_info[None]
    seed = np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, *map(int, info["chunk-location"])))
    return sampler.sample(tuple(info["chunk-shape"][:rank]), seed)

"""One large draw on several threads, with the same values as on one."""

import copy
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.methods.algorithm import Algorithm

_SMALLEST_SHARE = 2**17  # below this a thread costs more than it saves


def fill_in_threads(algorithm: Algorithm, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
    """Each thread jumps a copy of the generator to its own stretch.

    One that cannot jump gets one thread, and so does a subclass, which may have its own `random`.
    """
    bits, workers = rng.bit_generator, min(workers, out.size // _SMALLEST_SHARE)
    if workers < 2 or type(rng) is not np.random.Generator or type(bits) not in (np.random.PCG64, np.random.PCG64DXSM):
        return algorithm.fill(out, rng)
    algorithm.prepare()
    with bits.lock:
        start: Any = copy.deepcopy(bits)
        state = start.state
        # advance() drops the spare half of a 32-bit draw, which drawing doubles would have kept.
        bits.state = state | {"state": copy.deepcopy(start).advance(out.size).state["state"]}

    def fill(span: tuple[int, int]) -> None:
        algorithm.fill(out[span[0] : span[1]], np.random.Generator(copy.deepcopy(start).advance(span[0])))

    first, *others = pairwise(out.size * i // workers for i in range(workers + 1))
    with ThreadPoolExecutor(workers - 1) as pool:
        pending = pool.map(fill, others)
        fill(first)
        list(pending)

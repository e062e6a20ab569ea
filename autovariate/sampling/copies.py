"""A sampler's own copy of an array of parameters, so that the caller may go on to change theirs."""

import mmap
import tempfile
import zlib
from contextlib import suppress
from typing import Any

import numpy as np

from autovariate.numeric.law import Array
from autovariate.sampling.sources import real_numbers

_MOST_IN_MEMORY = 2**21  # elements


class _Saved(mmap.mmap):
    """A copy in a nameless temporary file. It takes no memory until it is read."""

    original: Array
    checksum: int


def parameter_array(given: Any, name: str) -> Array:
    """A contiguous copy, in floats."""
    if type(given) is np.ndarray and given.size > _MOST_IN_MEMORY and given.dtype == float and given.flags.c_contiguous:
        with suppress(OSError), tempfile.TemporaryFile() as file:
            file.write(given.data)
            file.flush()
            saved = _Saved(file.fileno(), given.nbytes, access=mmap.ACCESS_COPY)
            saved.original, saved.checksum = given.view(), zlib.crc32(given.data)
            return np.ndarray(given.shape, float, saved)
    return np.ascontiguousarray(real_numbers(given, f"Parameter {name}"))


def already_in_memory(copy: Array) -> Array:
    """The same values, to be read at once: the caller's array if the copy is in a file and the two still agree."""
    saved = copy.base
    return saved.original if isinstance(saved, _Saved) and zlib.crc32(saved.original.data) == saved.checksum else copy

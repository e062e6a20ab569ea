"""The value of `--uniforms`."""

import os
import re
from itertools import islice
from pathlib import Path

import autovariate as av
from autovariate.errors import AutovariateError


def read_uniforms(text: str, generated: int) -> list[float]:
    """A list such as "0.1,0.7", a file of such numbers, or `generated` numbers from "lcg:A,C,M,SEED"."""
    from autovariate.model.reading.decoding import read_text
    from autovariate.sampling.sources import probabilities

    if text.startswith("lcg"):
        if not (match := re.fullmatch(r"lcg:" + ",".join([r"\s*([0-9]{1,40})\s*"] * 4), text)):
            raise AutovariateError(f"Write the generator as lcg:A,C,M,SEED in whole numbers, not {text[:60]!r}.")
        return list(islice(av.lcg(*map(int, match.groups())), generated))
    listed = read_text(Path(text), 10**8) if os.path.isfile(text) else text
    numbers = []
    for word in re.findall(r"[^\s,;]+", listed):
        try:
            numbers.append(float(word))
        except ValueError:
            raise AutovariateError(
                f"--uniforms takes numbers or a file of them, and {word[:40]!r} is neither."
            ) from None
    if re.search(r"(?<![\d.])0,\d", listed) and "." not in listed:
        raise AutovariateError("Write --uniforms with decimal points, as in 0.13,0.04.")
    return probabilities(numbers, "A uniform").tolist()

"""Drawing by rejection: two uniforms a trial, the first to propose and the second to decide."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from autovariate.errors import NotCertified
from autovariate.exports.source import Source
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.methods.rejection.source import rejection_source
from autovariate.methods.rejection.working import CHANCE
from autovariate.numeric.envelope.envelopes import Envelope, envelope_kernels
from autovariate.numeric.envelope.squeeze import Squeeze, without
from autovariate.numeric.law import Array, Law
from autovariate.numeric.tables import pcg
from autovariate.numeric.tables.guide_table import as_counts
from autovariate.symbolic.steps import Text

_BLOCK = 2**14  # trials at a time, which stay in the cache
_BROKEN = 1e-7  # a logarithm of a chance above this is no rounding error


class Rejection(Algorithm):
    """`draw` gives what `trials` would on the generator's numbers, so a longer sample begins with a shorter one."""

    acceptance: float
    most_trials = 2**18  # whose doubts are settled together, since a call of the density has a large fixed cost

    def __init__(self, cover: Envelope, law: Law, acceptance: float, lines: tuple[Text, ...]) -> None:
        self.cover, self.law, self.acceptance, self.lines = cover, law, acceptance, lines
        self.uniforms_per_draw = (1 + cover.tested) / acceptance
        self.dtype = np.int64 if cover.domain.integer else np.float64

    @cached_property
    def squeeze(self) -> Squeeze:
        return Squeeze(self.cover)

    def prepare(self) -> None:
        self.squeeze  # noqa: B018

    def chance(self, u: Array) -> tuple[Array, Array]:
        """The proposals for these uniforms, and the chance that each is accepted."""
        with np.errstate(all="ignore"):
            x = self.cover.propose(u)
            log = self.cover.log_chance(u, x)
            for i in np.flatnonzero(log > _BROKEN):
                raise NotCertified(
                    f"At {x[i]:.10g} the density is {np.exp(log[i]):.6g} times the envelope, which could only be "
                    "checked numerically. The draws would be wrong: use another proposal or method."
                )
            return x, np.nan_to_num(np.exp(log))

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        filled = 0
        while filled < out.size:
            trials = min(self.most_trials, int(1.02 * (out.size - filled) / self.acceptance) + 16)
            with np.errstate(all="ignore"):
                for x in self._tested(trials, rng) if self.cover.tested else self._untested(trials, rng):
                    x = x[: out.size - filled]
                    out[filled : filled + x.size] = as_counts(x) if self.cover.domain.integer else x
                    filled += x.size

    def _untested(self, trials: int, rng: np.random.Generator) -> Iterator[Array]:
        kernels = self.kernels(trials)
        for start in range(0, trials, _BLOCK):
            x = self.cover.propose(pcg.random(rng, min(_BLOCK, trials - start), kernels))
            inside = self.cover.domain.holds(x)
            yield x if inside.all() else x[inside]

    def _tested(self, trials: int, rng: np.random.Generator) -> Iterator[Array]:
        """The accepted proposals, a block at a time."""
        generating, screening = self.kernels(trials), envelope_kernels()
        kept, count, doubts, seconds = np.empty(trials + 1), 0, [], []
        for start in range(0, trials, _BLOCK):
            pairs = pcg.random(rng, 2 * min(_BLOCK, trials - start), generating)
            added, places, second = self.squeeze.screen(pairs, kept[count:], screening)
            doubts.append(places + count)
            seconds.append(second)
            count += added
        places, second = np.concatenate(doubts), np.concatenate(seconds)
        parts = [slice(start, start + _BLOCK) for start in range(0, places.size, _BLOCK)]
        failed = [places[part][~_passes(second[part], self.chance(kept[places[part]])[1])] for part in parts]
        accepted = without(kept[:count], np.concatenate([places[:0], *failed]), screening)
        for start in range(0, accepted.size, _BLOCK):
            yield self.cover.propose(accepted[start : start + _BLOCK])

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        needed = 1 + self.cover.tested
        while len(taken := list(islice(uniforms, needed))) == needed:
            x, chance = self.chance(np.array(taken[:1], float))
            accepted = bool(_passes(taken[-1], chance)[0])
            value = (as_counts(x) if self.cover.domain.integer else x).item()
            cells = (("R", taken[0]), ("X", value), ("U", taken[-1]), (CHANCE, chance.item()))[: 2 * needed]
            yield Trial((*cells, ("Result", "accept" if accepted else "reject")), value if accepted else None)

    def recipe(self) -> tuple[Text, ...]:
        return self.lines

    def source(self, name: str) -> Source:
        return rejection_source(self, name)

    def envelope(self, x: ArrayLike) -> Array:
        """c*g(x), on the scale of the normalised density."""
        with np.errstate(all="ignore"):
            return self.cover.height(np.array(x, float).ravel()).reshape(np.shape(x))

    def density(self, x: ArrayLike) -> Array:
        with np.errstate(all="ignore"):
            return self.law.pdf(np.array(x, float).ravel()).reshape(np.shape(x))

    def scatter(self, n: int, rng: Any) -> tuple[Array, Array, NDArray[np.bool_]]:
        """n trials as points under the envelope: their x, their height, and whether each was accepted."""
        u, v = np.random.default_rng(rng).random((n, 2)).T
        x, chance = self.chance(u)
        return x, v * self.envelope(x), _passes(v, chance)


def _passes(second: Array | float, chance: Array) -> NDArray[np.bool_]:
    return (second <= chance) & (chance > 0)

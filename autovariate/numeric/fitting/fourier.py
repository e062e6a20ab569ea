"""Fourier integrals by Filon's method: a series on each panel, integrated exactly against a wave of any frequency."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import NDArray
from scipy import special

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.law import Array

Complex = NDArray[np.complex128]
Characteristic = Callable[[Array], Complex]

_ORDER = 24
_NODES, _WEIGHTS = leggauss(_ORDER)
_FIT = legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
# Below an angle of _ORDER the recurrence of the exact integrals is unstable, and Gauss's rule is exact enough.
_FINE_NODES, _FINE_WEIGHTS = leggauss(40)
_REFINE = legvander(_FINE_NODES, _ORDER - 1).T * _FINE_WEIGHTS
_TOLERANCE = 1e-14  # of a panel's share of a probability
_MOST_PANELS = 500
_WORST = 1e-4


def nodes_of(left: Array, right: Array) -> Array:
    return (left + right)[:, None] / 2 + (right - left)[:, None] / 2 * _NODES


class Waves:
    """The integral of f(s) exp(i w s). On each panel f is `values` at its nodes, times a wave of its `carrier`."""

    def __init__(self, left: Array, right: Array, values: Any, carriers: Array | None = None) -> None:
        self.centre, self.half = (left + right) / 2, (right - left) / 2
        self.series = values @ _FIT * self.half[:, None]
        self.carriers = np.zeros(left.size) if carriers is None else carriers
        weights = self.series @ _REFINE
        self.even, self.odd = weights[:, 20:] + weights[:, 19::-1], weights[:, 20:] - weights[:, 19::-1]

    def __call__(self, frequencies: Array) -> Complex:
        blocks = np.array_split(frequencies, 1 + frequencies.size * self.half.size // 2**14)
        return np.concatenate([self._block(block) for block in blocks])

    def _block(self, frequencies: Array) -> Complex:
        angle = (frequencies[:, None] + self.carriers) * self.half
        parts, slow = np.empty(angle.shape, complex), np.abs(angle) < _ORDER
        panel, turns = np.nonzero(slow)[1], angle[slow][:, None] * _FINE_NODES[20:]
        parts[slow] = (self.even[panel] * np.cos(turns) + 1j * self.odd[panel] * np.sin(turns)).sum(axis=1)
        panel, w = np.nonzero(~slow)[1], angle[~slow]
        before, bessel, total = np.cos(w) / w, np.sin(w) / w, np.zeros(w.size, complex)
        for degree in range(_ORDER):
            total += 2 * 1j**degree * self.series[panel, degree] * bessel
            before, bessel = bessel, (2 * degree + 1) / w * bessel - before
        parts[~slow] = total
        return (parts * np.exp(1j * frequencies[:, None] * self.centre)).sum(axis=1)


def _carriers(cf: Characteristic, t: Array) -> Array:
    """How fast the phase turns at t, over steps that grow as the estimate improves."""
    speed, here = np.zeros(t.size), cf(t)
    for share in (1e-13, 1e-9, 1e-5, 0.05):
        step = (t + share * t) - t
        speed += np.nan_to_num(np.angle(cf(t + step) * here.conj() * np.exp(-1j * speed * step))) / step
    return speed


def octaves_of(cf: Characteristic) -> tuple[Array, Complex]:
    """Values of t, an octave apart, from where the function leaves 1 to where it has died away; and its values."""
    t = 1.0371 * 2.0 ** np.arange(-300, 300)
    values = cf(t)
    if not (start := np.flatnonzero(np.abs(values - 1) < 1e-13)).size:
        nearest = values[np.argmin(np.nan_to_num(np.abs(values - 1), nan=np.inf))]
        raise InvalidDistribution(
            f"A characteristic function must tend to 1 at 0, but this one is at best {nearest:.6g}."
        )
    moved = np.flatnonzero(np.abs(values - 1) > 0.1)
    first = start[start < moved[moved > start[0]].min(initial=t.size)][-1]
    t, values = t[first:], values[first:]
    last = np.flatnonzero(~np.isfinite(values)).min(initial=t.size)
    last = min(last, np.flatnonzero(np.abs(values[:last]) > 1e-16)[-1] + 2)
    for place in t[:last][np.abs(values[:last]) > 1 + 1e-9]:
        raise InvalidDistribution(f"A characteristic function cannot pass 1 in size, but this one does at {place:.6g}.")
    return t[:last], values[:last]


class InverseTransform:
    """The CDF of a law without atoms, by Gil-Pelaez's integral. It is within `error` of the truth."""

    def __init__(self, cf: Characteristic) -> None:
        t, sampled = octaves_of(cf)
        if t.size < 4 or (beyond := float(np.abs(sampled[-3:]).max())) > _WORST and np.abs(sampled[-1]) > 1e-15:
            raise NotCertified("The characteristic function does not die away, so the law has atoms off the integers.")
        self.start, kept, self.error = t[0], [], 1e-13 + (beyond if abs(sampled[-1]) > 1e-15 else 0)
        core = int(np.argmax(np.abs(sampled) < 0.8))
        self.centre, self.scale = float(_carriers(cf, t[core - 1 : core] / 2)[0]), 1 / t[core]
        left, right, count = t[:-1], t[1:], 0
        while left.size:
            nodes = nodes_of(left, right)
            plain, speed = cf(nodes) / nodes, _carriers(cf, (left + right) / 2)
            both = np.stack([plain, plain * np.exp(-1j * speed[:, None] * (nodes - (left + right)[:, None] / 2))])
            errors = np.abs((both @ _FIT)[..., -3:]).sum(axis=-1) * (right - left)
            if np.isnan(errors).any():
                raise InvalidDistribution(
                    f"The characteristic function has no value near {left[np.isnan(errors[0])][0]:.6g}."
                )
            carried, error = errors[1] < errors[0], errors.min(axis=0)
            noise = 4e-16 * np.abs(plain).max(axis=1) * (right - left) * (100 + np.abs(speed) * right)
            split = np.flatnonzero(error > _TOLERANCE + noise)
            count += left.size
            split = split[np.argsort(-error[split])[: max(0, _MOST_PANELS - count) // 8]]
            done = np.delete(np.arange(left.size), split)
            kept.append(
                (left[done], right[done], np.where(carried[:, None], both[1], plain)[done], (speed * carried)[done])
            )
            self.error += float(error[done].sum())
            middle = (left + right)[split] / 2
            left, right = np.r_[left[split], middle], np.r_[middle, right[split]]
        if self.error > 100 * _WORST:
            raise NotCertified("The characteristic function oscillates too long to be inverted. Give the density.")
        self.waves = Waves(*map(np.concatenate, zip(*kept, strict=True)))

    def __call__(self, x: Array) -> Array:
        flat = x.ravel()
        return (0.5 + (special.sici(flat * self.start)[0] - self.waves(-flat).imag) / np.pi).reshape(x.shape)


def lattice_masses(cf: Characteristic) -> tuple[Array, Array] | None:
    """The values and probabilities of a law on the integers, each to about 1e-15; None for any other law."""
    if not abs(cf(np.array([2 * np.pi]))[0] - 1) < 1e-7:
        return None
    centre = np.rint(_carriers(cf, np.array([2.0**-22]))[0])
    for size in 2 ** np.arange(8, 21, 2):
        t = 2 * np.pi * np.fft.fftfreq(size)
        values = np.r_[1, np.where(t[1:] > 0, found := cf(np.abs(t[1:])), found.conj())]
        masses = np.fft.fftshift(np.fft.fft(values * np.exp(-1j * t * centre)).real) / size
        noise = 1e-15 * (1 + abs(centre) / size**0.5)
        if not masses.min() > -1e-9:
            raise InvalidDistribution("This is no characteristic function: it gives a negative probability.")
        if np.abs(np.r_[masses[: size // 4], masses[-size // 4 :]]).max() < noise:
            return centre + np.flatnonzero(masses > noise) - size // 2, masses[masses > noise]
    raise NotCertified("The characteristic function spreads over more than half a million integers. Give the pmf.")

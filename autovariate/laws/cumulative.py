"""Laws given by a CDF. Its slope is integrated again, since 1 - F in doubles has no digits in the upper tail."""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.laws.continuous import DensityLaw
from autovariate.laws.discrete import CountLaw
from autovariate.laws.lattice import Lattice, LatticeLaw, before, lattice_of, rise
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import is_rounded, shifted
from autovariate.numeric.law import Law
from autovariate.numeric.quadrature.adaptive import Atom
from autovariate.numeric.quadrature.arms import Arm, Wording
from autovariate.numeric.quadrature.features import Landmarks, jumps_of
from autovariate.numeric.quadrature.pruning import End
from autovariate.numeric.quadrature.stretches import Stretches

_SLACK = 2e-11  # how far the ends of a CDF may be from 0 and 1
_NO_JUMP = 1e-20  # a smaller difference across a point is only the slope


class CumulativeLaw(DensityLaw):
    """`form` is "cdf" or "sf": how the user gave it, for the wording of errors."""

    def __init__(self, cdf: Node, slope: Node, support: tuple[End, End], variable: str, form: str) -> None:
        self.given, self.form = cdf, form
        self.name = "The CDF" if form == "cdf" else "The survival function"
        self.falls = f"{self.name} {'falls' if form == 'cdf' else 'rises'}"
        self.rule = f"{self.name} must run {'from 0 to 1' if form == 'cdf' else 'from 1 to 0'}"
        self.steps = any(part.op in ("floor", "mod") for part in nodes.walk(cdf))
        try:
            super().__init__(slope, support, Wording(self.name, variable, self.falls))
        except InvalidDistribution as error:
            if "mass" not in str(error):
                raise
            raise InvalidDistribution(f"{self.rule}, but is constant or unbounded.") from None
        self._check_ends()

    def watched(self) -> tuple[Node, ...]:
        return (self.given,)

    def _value(self, node: Node, at: object) -> Fraction | None:
        try:
            value = precise.evaluate(node, at, 100)
        except precise.NotReal:
            raise InvalidDistribution(f"{self.name} is complex, not real, on part of the support.") from None
        return precise.ordinary(value)

    def _limit(self, cdf: Node, anchor: Fraction, direction: int) -> Fraction | None:
        """F beside the anchor: so close that even x^0.001 has died away, where the formula allows."""
        local = shifted(cdf, anchor, direction)
        coarse = self._value(local, (abs(anchor) or Fraction(1)) / 2**100)
        if self.steps or (anchor and is_rounded(anchor)):
            return coarse
        plain_tests = all(part.args[0].op != "add" for part in nodes.walk(local) if part.op in nodes.TESTS)
        fine = self._value(local, precise.mp.ldexp(1, -(2**80))) if plain_tests else None
        return coarse if fine is None else fine

    def atoms(self, arms: list[Arm], landmarks: Landmarks) -> list[Atom]:
        (low, high), found = landmarks.support, []
        last_arm = {arm.anchor: index for index, arm in enumerate(arms)}
        if isinstance(low, Fraction) and (start := self._limit(self.given, low, 1)) is not None:
            if not -_SLACK <= start <= 1 + _SLACK:
                raise self._wrong_end(float(start), "starts", float(low))
            found.append(Atom(last_arm[low], 0.0, float(low), float(start)))
        terms = self.given.args if self.given.op == "add" else (self.given,)
        if (jumping := nodes.add(*(term for term in terms if any(jumps_of(term))))).varies:
            near = Stretches(jumping, np.union1d(np.array(landmarks.anchors, float), landmarks.cuts)).near
            for anchor in (anchor for anchor in landmarks.anchors if anchor != low):
                part = near(float(anchor))
                below = self._limit(part, anchor, -1)
                after = self._value(part, anchor) if anchor == high else self._limit(part, anchor, 1)
                if below is not None and after is not None:
                    found.append(Atom(last_arm[anchor], 0.0, float(anchor), float(after - below)))
            for index, arm in enumerate(arms):
                t = arm.distance(landmarks.cuts)
                own = (t > 1e-13 * abs(arm.origin)) & (t <= arm.reach if arm.direction > 0 else t < arm.reach)
                pairs = zip(t[own], landmarks.cuts[own], strict=True)
                found += [Atom(index, distance, cut, self._jump_near(near(cut), cut)) for distance, cut in pairs]
        for atom in found:
            if atom.mass < -_SLACK * 1e-3:
                raise InvalidDistribution(f"{self.falls} at {self.wording.variable} = {atom.place:.12g}.")
        return [atom for atom in found if atom.mass > _NO_JUMP]

    def _jump_near(self, cdf: Node, cut: float) -> float:
        """A cut is within a few doubles of its jump. Differences over two widths cancel the slope's share."""
        step = 16 * Fraction(np.spacing(abs(cut)))
        levels = [self._value(cdf, Fraction(cut) + k * step) or Fraction(0) for k in (-2, -1, 1, 2)]
        return float(2 * (levels[2] - levels[1]) - (levels[3] - levels[0]))

    def _wrong_end(self, level: float, verb: str, place: float) -> InvalidDistribution:
        shown = level if self.form == "cdf" else 1 - level
        return InvalidDistribution(
            f"{self.rule}, but {verb} at {shown:.12g} at {self.wording.variable} = {place:.12g}."
        )

    def _check_ends(self) -> None:
        """Compare the formula with the integral of its slope, which tells its level at both ends."""
        with np.errstate(all="ignore"):
            total = float(np.exp(float(self.log_mass)))
            x = self.ppf(np.array([0.13, 0.37, 0.61, 0.89]))
            x = x[np.isfinite(x)]
            x = np.minimum(x + 1e-12 * np.abs(x) + 1e-300, self.support[1])  # past any atom, whichever side has <=
            start = values(self.given, x) - total * self.cdf(x)
        start = start[np.isfinite(start)]
        if start.size and np.ptp(start) > _SLACK * max(1, total):
            raise NotCertified(f"{self.name} has a jump that could not be placed.")
        level = float(start[0]) if start.size else 0.0
        if abs(level) > _SLACK * max(1, total):
            raise self._wrong_end(level, "starts", self.support[0])
        if abs(total - 1) > _SLACK:
            raise self._wrong_end(total, "ends", self.support[1])


def step_law(cdf: Node, support: tuple[End, End], variable: str, form: str) -> Law | None:
    """The law of a CDF that moves only in evenly spaced steps; None for any other."""
    if (lattice := lattice_of(cdf)) is None:
        return None
    level, k = lattice.levels(cdf), next(nodes.walk(cdf))
    first, last = map(lattice.index, support)
    pmf, starts_within = rise(level), False

    def at(index: Fraction, mass: Node) -> Node:
        return nodes.call("piecewise", mass, nodes.call("zero", nodes.sub(k, nodes.number(index))), pmf, nodes.TRUE)

    if isinstance(last, Fraction):  # a formula in ceiling(x) has not yet taken the step at the very end
        top = nodes.substitute(cdf, nodes.number(support[1]))
        if not _vanishes(nodes.sub(top, level), last):
            pmf = at(last, nodes.sub(top, before(level)))
    if isinstance(first, Fraction):
        starts_within = lattice.origin + first * lattice.spacing < support[0]
        if starts_within and first < last and _vanishes(level, first):
            first, starts_within = first + 1, False
        else:
            pmf = at(first, level)
    whole = lattice == Lattice(Fraction(0), Fraction(1))
    index = variable if whole else f"({variable} - {float(lattice.origin):g})/{float(lattice.spacing):g}"
    law = CountLaw(pmf, (first, last), Wording(f"The {form}'s step", index))
    total = float(np.exp(float(law.log_mass)))
    if abs(total - 1) > _SLACK:
        raise InvalidDistribution(f"The {form} must run between 0 and 1, but its steps add up to {total:.12g}.")
    return law if whole and not starts_within else LatticeLaw(law, lattice, support[0])


def _vanishes(node: Node, at: Fraction) -> bool:
    with suppress(precise.NotReal):
        return bool(precise.evaluate(node, at) == 0)
    return False

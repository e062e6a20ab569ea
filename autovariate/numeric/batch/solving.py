"""Many laws of one formula at once: a quantile or a probability from each, by quadrature or sums on whole arrays.

A survey says which cells may hold mass. Each row splits those into panels of its own, and keeps its own account of
truncation and rounding errors. A row that cannot show the contract comes back NaN.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.batch.cells import FIRST, LAST, SHORT, Cells, Integrand
from autovariate.numeric.batch.panels import Panels, Weights
from autovariate.numeric.law import CONTRACT, Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.cells import TIE

Flags = NDArray[np.bool_]
Index = NDArray[np.intp]

_TOLERANCE = 4e-12  # for one panel's error estimate, which overstates the error
_ALLOWED = 0.7 * CONTRACT  # for their sum
_HEADROOM = 200.0  # the log of the largest weight, so that tails of 1e-300 keep their digits
_ROUNDS = 40
_MOST_PANELS = 2**18


@dataclass
class Account:
    """Panels' masses and errors, in a unit for each row."""

    log_unit: Array
    mass: Array
    truncation: Array
    rounding: Array
    before: Array
    after: Array
    total: Array


class Batch:
    """`box` names each row's owner among the `cells`, and `left_out` bounds the log of its mass outside them."""

    def __init__(
        self, integrand: Integrand, params: Mapping[str, Any], cells: Cells, box: Index, left_out: Array
    ) -> None:
        self.kind, self.size, self.left_out = integrand.kind, box.size, left_out
        self.weights = Weights(integrand, params)
        self.panels = Panels.over(cells, box)
        if self.kind == "counts":
            first, last = (np.broadcast_to(params[end], self.size)[self.panels.owner] for end in (FIRST, LAST))
            self.panels = self.panels.within(first, last)
        self.weights.weigh(self.panels, np.flatnonzero(self.panels.tame))

    def _sums(self, values: Any) -> Array:
        return np.bincount(self.panels.owner, values, self.size).astype(float)

    def _account(self) -> Account:
        panels, log_unit = self.panels, np.full(self.size, -np.inf)
        if self.kind == "hazard":
            log_unit[:] = -_HEADROOM
        else:
            np.fmax.at(log_unit, panels.owner, np.where(panels.tame, panels.top, -np.inf))
        gap = panels.top - log_unit[panels.owner]
        if self.kind == "hazard":
            unit = np.exp(np.minimum(panels.top, 300)) * np.exp(_HEADROOM)
        else:  # adding the logarithms would round away digits, so that is only for far tails
            unit, far = np.exp(np.maximum(gap, -600)) * np.exp(_HEADROOM), np.flatnonzero(gap < -600)
            unit[far] = np.exp(gap[far] + _HEADROOM)
            log_unit -= _HEADROOM
        mass = np.fmax(panels.mass * unit, 0)
        truncation, wild = panels.error * unit, np.flatnonzero(panels.excess)
        truncation[wild] = np.exp(gap[wild] + panels.excess[wild] + _HEADROOM)
        rounding = np.where(mass > 0, mass * panels.noise, 0)
        return Account(log_unit, mass, truncation, rounding, *panels.around(mass, self.size), self._sums(mass))

    def _refined(self, stakes: Callable[[Account], tuple[Array, Any]]) -> tuple[Account, Array]:
        """Split panels until each is right beside its stake, and those singled out are short runs.

        Returns the account, and each row's error relative to its stakes.
        """
        for round_ in range(_ROUNDS + 1):
            panels, account = self.panels, self._account()
            stake, singled_out = stakes(account)
            tolerance = TIE if self.kind == "counts" else _TOLERANCE
            excess = account.truncation / (tolerance * stake + 2 * account.rounding)
            steep = (account.rounding > _TOLERANCE * stake) & (account.mass > 4 * stake)
            bad = ((excess > 1) | steep | singled_out) & panels.tame & ~panels.edge & ~np.isnan(panels.top)
            if self.kind == "counts":
                bad &= panels.high - panels.low > np.maximum(SHORT, 2.0**-48 * np.abs(panels.low))
            parts = np.where(bad, np.where((excess > 1e8) | singled_out, 4, 2), 1)
            parts[(self._sums(parts) > 8 * _MOST_PANELS // self.size)[panels.owner]] = 1
            if round_ == _ROUNDS or parts.max(initial=1) == 1 or parts.sum() > _MOST_PANELS:
                break
            self.panels, new = panels.divided(parts, self.kind == "counts")
            self.weights.weigh(self.panels, new)
        if self.kind == "counts":  # each term of a short run has its own digits
            short = panels.high - panels.low <= SHORT
            account.rounding = np.where(short, np.fmin(account.rounding, panels.noise * stake), account.rounding)
        least = np.full(self.size, np.inf)
        np.minimum.at(least, panels.owner, stake)
        error = self._sums(np.where(stake < np.inf, (account.truncation + account.rounding) / stake, 0))
        error += np.exp(self.left_out - account.log_unit) / least
        return account, np.where((account.total > 0) & (account.total < np.inf), error, np.inf)

    def _holding(self, account: Account, target: Array, upper: Flags) -> Flags:
        """The panels in which the targets are met, counting from the wanted end. Ties go to the left."""
        owner = self.panels.owner
        passed = np.where(upper[owner], account.after <= target[owner], account.before + account.mass >= target[owner])
        passed &= account.mass > 0
        places = np.flatnonzero(passed)
        passed[places[1:][owner[places[1:]] == owner[places[:-1]]]] = False
        return passed

    def _stakes(self, account: Account, p: Array, target: Array, upper: Flags) -> Array:
        """Panels well beyond the quantile matter only to the total, and to a hazard not at all."""
        owner = self.panels.owner
        beyond = np.where(upper[owner], account.after, account.before) > 1.01 * target[owner]
        if self.kind == "hazard":
            return np.where(beyond, np.inf, np.minimum(target, np.exp(_HEADROOM))[owner])
        return np.where(beyond, account.total[owner], (p * account.total)[owner])

    def _met(self, account: Account, chosen: Flags, target: Array, upper: Flags) -> tuple[Panels, Array]:
        """The chosen panels, and the share of each that its target takes, from the wanted end."""
        panels = self.panels.take(chosen)
        passed = np.where(upper[panels.owner], account.after[chosen], account.before[chosen])
        return panels, (target[panels.owner] - passed) / account.mass[chosen]

    def quantiles(self, p: Array, upper: Flags, atom: Any = 0.0) -> tuple[Index, Array, Array]:
        """Each row's piece and place with the share p beyond it, and its log mass. `atom` is the share left of all."""
        if hazard := self.kind == "hazard":
            p, upper = np.where(upper, -np.log(p), -np.log1p(-p)), np.zeros_like(upper)
        share = np.where(upper, p, p - atom) / (1 - atom)

        def target(account: Account) -> Array:
            return share * (np.exp(_HEADROOM) if hazard else account.total)

        account, error = self._refined(lambda account: (self._stakes(account, p, target(account), upper), False))
        chosen = self._holding(account, target(account) * np.where(upper, 1 + TIE, 1 - TIE), upper)
        panels, into = self._met(account, chosen, target(account), upper)
        into = np.clip(np.where(upper[panels.owner], 1 - into, into), 0, 1)
        slope = self.weights.series(panels)
        z = chebyshev.solve(chebyshev.INTEGRATE.T @ slope, slope, np.arange(into.size), into, 2 * into - 1)
        piece, place = np.zeros(self.size, np.intp), np.full(self.size, np.nan)
        piece[panels.owner], place[panels.owner] = panels.piece, panels.low + (panels.high - panels.low) * (z + 1) / 2
        if hazard:
            place[account.total * (1 + CONTRACT) < target(account)] = np.inf
        return piece, np.where(error < _ALLOWED, place, np.nan), account.log_unit + np.log(account.total)

    def counts(self, p: Array, upper: Flags, rounded: bool) -> Array:
        """The quantiles of counts. A level within a row's error of its target is a tie, if that error is small.

        If `rounded`, 1 - p may stand for a value of the CDF, which near 1 is rounded more coarsely than the tail.
        """
        _, error = self._refined(lambda account: (self._stakes(account, p, p * account.total, upper), False))
        tied, slack = p * (1 + np.where(upper, 1, -1) * (TIE + error)), (rounded & upper) * 2.0**-54
        k, step, clearance = self._count(tied + slack, upper)
        if (blurred := (slack > 0) & (step < 2.0**-51)).any():  # a step that doubles near 1 do not resolve
            k, step, clearance = self._count(np.where(blurred, tied, tied + slack), upper)
        return np.where((error < 0.1 * CONTRACT) | (clearance > 3 * error * p), k, np.nan)

    def _count(self, p: Array, upper: Flags) -> Array:
        """Each count, its probability, and how far its level lies past p."""

        def stakes(account: Account) -> tuple[Array, Any]:
            return np.full(account.mass.size, np.inf), self._holding(account, p * account.total, upper)

        account, _ = self._refined(stakes)
        chosen = self._holding(account, p * account.total, upper)
        panels, into = self._met(account, chosen, p * account.total, upper)
        terms, columns = self.weights.terms(panels), np.arange(into.size)
        above = np.vstack([terms[:0:-1].cumsum(axis=0)[::-1], 0 * into])
        past = np.where(upper[panels.owner], into - above, terms.cumsum(axis=0) - into)
        step = np.minimum((past < 0).sum(axis=0), panels.high - panels.low - 1).astype(np.intp).clip(0, SHORT - 1)
        result, share = np.full((3, self.size), np.nan), account.mass[chosen] / account.total[panels.owner]
        k = np.where(panels.high - panels.low > SHORT, np.nan, panels.low + step)
        result[:, panels.owner] = k, terms[step, columns] * share, past[step, columns] * share
        return result

    def tails(self, piece: Index, place: Array) -> tuple[Array, Array, Array]:
        """The shares of the mass before and after each row's place, and its log mass. For a hazard, H is the first.

        A place of NaN asks for the mass alone.
        """
        anywhere, piece = np.isnan(place), np.where(np.isnan(place), 0, piece)
        place = np.where(anywhere, -np.inf, place)
        panels = self.panels
        cut = place[panels.owner]
        holds = (
            panels.tame
            & ~panels.edge
            & (panels.piece == piece[panels.owner])
            & (panels.low < cut)
            & (cut < panels.high)
        )
        self.panels, new = panels.divided(1 + holds, False)
        self.panels.high[new[::2]] = self.panels.low[new[1::2]] = cut[holds]
        self.weights.weigh(self.panels, new)

        def sides(account: Account) -> tuple[Array, Array, Flags, Flags]:
            panels = self.panels
            order = panels.piece - piece[panels.owner]
            left = (order < 0) | ((order == 0) & (panels.low < place[panels.owner]))
            right = (order > 0) | ((order == 0) & (panels.high > place[panels.owner]))
            return self._sums(account.mass * left), self._sums(account.mass * right), left, right

        def stakes(account: Account) -> tuple[Array, Any]:
            (below, above, left, right), owner = sides(account), self.panels.owner
            if self.kind == "hazard":
                stake = np.where(below > 800 * np.exp(_HEADROOM), 1e6 * below, np.minimum(below, np.exp(_HEADROOM)))
                return np.where(left, stake[owner], np.inf), False
            below, above = (np.maximum(tail, 1e-305 * account.total)[owner] for tail in (below, above))
            return np.minimum(np.where(left, below, np.inf), np.where(right, above, np.inf)), False

        account, error = self._refined(stakes)
        below, above, *_ = sides(account)
        whole = np.exp(_HEADROOM) if self.kind == "hazard" else account.total
        if self.kind != "hazard":  # what was left out may lie on a side that has no panels
            least = np.maximum(np.where(anywhere, above, np.minimum(below, above)), 1e-305 * whole)
            error += np.exp(self.left_out - account.log_unit) / least
        whole = np.where(error < _ALLOWED, whole, np.nan)
        return below / whole, above / whole, account.log_unit + np.log(whole)

"""Where a formula can surprise a quadrature rule: the zeros and turning points of each of its parts.

A narrow peak is a zero or a turning point of some part that is itself broad, such as x - m in exp(-(x - m)^2/s), so a
modest grid finds it. Between landmarks every part is monotone, and nothing can hide between two nodes.
"""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.formula.functions import OPERATIONS
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.doubles import Evaluation, Logged
from autovariate.numeric.evaluation.functions import TREES
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.law import Array

End = Fraction | float  # a float only when infinite
Window = Callable[[Array, Array], NDArray[np.bool_]]  # from points and their log densities, which gaps matter

MAX_ANCHORS = 80  # each costs a rewritten formula and two runs of panels
MAX_PERIODS = 6000
_ROUNDS = 3  # a part's features may only show on a grid centred at its own parts' landmarks
_POINTS_A_PERIOD = 12
_OFFSETS = 2.0 ** np.concatenate([np.arange(-1000, -48, 8), np.arange(-48, 48, 0.5), np.arange(48, 1020, 8)])
_MAY_VANISH = {"add", "piecewise", *(op for op, record in OPERATIONS.items() if record.vanishes)}
_MAY_TURN = {"add", "mul", "pow", "piecewise", *(op for op, record in OPERATIONS.items() if record.turns)}
_STEPS = frozenset({"floor", "mod"})


@dataclass(frozen=True)
class Landmarks:
    support: tuple[End, End]
    anchors: tuple[Fraction, ...]  # sharp features and finite ends, in order, placed to 300 bits
    cuts: Array  # all other landmarks


@dataclass
class _Found:
    place: float
    low: float
    high: float
    root_of: Node | None  # None for a turning point


def _bcast(logged: Logged, shape: tuple[int, ...]) -> Logged:
    return Logged(*(np.broadcast_to(part, shape) for part in logged))


def phase_of(node: Node) -> Node | None:
    """For a part that repeats, an expression that grows by one from each zero or step to the next."""
    if node.op in OPERATIONS and (phase := OPERATIONS[node.op].phase):
        return phase(TREES, node.args[-1])
    if node.op in _STEPS:
        return node.args[0] if node.op == "floor" else nodes.div(*node.args)
    return None


def _switches(parts: Sequence[Node]) -> Iterator[Node]:
    """Expressions that change sign where the formula has a kink, a jump, a zero or a pole."""
    for part in parts:
        if part.op in _MAY_VANISH:
            yield part
        if part.op in ("min", "max"):
            yield from (nodes.sub(a, b) for a, b in combinations(part.args, 2))
        elif part.op == "add" and len(terms := coefficients(part) or ()) > 2:
            # Its slope places a turning point exactly, where its own values have too few digits to.
            x = next(nodes.walk(part))
            yield nodes.add(
                *(nodes.mul(nodes.number(k * c), nodes.power(x, nodes.number(k - 1))) for k, c in enumerate(terms))
            )
        elif part.op in _STEPS and (phase := phase_of(part)):
            yield nodes.call("sin", nodes.mul(nodes.PI, phase))
        elif part.op in nodes.TESTS or part.op in ("abs", "sign"):
            yield part.args[0]
        elif part.op in OPERATIONS:
            ends = filter(np.isfinite, OPERATIONS[part.op].domain)
            yield from (nodes.sub(part.args[-1], nodes.number(end)) for end in ends)


def within(depth: float) -> Window:
    """The gaps whose mass may be within exp(-depth) of the largest."""

    def window(x: Array, log: Array) -> NDArray[np.bool_]:
        log = np.where(np.isnan(log) | (log == np.inf), -np.inf, log)
        mass = np.maximum(log[1:], log[:-1]) + np.log(np.diff(x))
        typical = np.minimum(log[1:], log[:-1]) + np.log(np.diff(x))
        matters = mass >= (typical.max() if typical.max() > -np.inf else mass.max()) - depth
        # A wave can vanish at both ends of a gap, so everything between the outermost gaps counts.
        return np.maximum.accumulate(matters) & np.maximum.accumulate(matters[::-1])[::-1]

    return window


def find_landmarks(
    density: Node, support: tuple[End, End], window: Window, watched: Sequence[Node] = (), strict: bool = True
) -> Landmarks:
    """The landmarks of `density` and of the formulas in `watched`, where `window` says that they matter.

    If the formula repeats too often to follow, `strict` raises NotCertified; otherwise the repeats are passed over.
    """
    with np.errstate(all="ignore"):
        return _Search(density, support, window, watched, strict).run()


class _Search:
    def __init__(
        self, density: Node, support: tuple[End, End], window: Window, watched: Sequence[Node], strict: bool
    ) -> None:
        self.density, self.window, self.strict = density, window, strict
        self.low, self.high = support
        parts = list(nodes.walk(density, *watched))
        self.phases = list(dict.fromkeys(phase for part in parts if (phase := phase_of(part)) and phase.varies))
        self.exact: set[Fraction] = {Fraction(0)}
        self.switches: list[Node] = []
        for switch in dict.fromkeys(_switches(parts)):
            terms = coefficients(switch)
            if terms is None or len(terms) > 2:
                self.switches.append(switch)
            elif len(terms) == 2:
                self.exact.add(-terms[0] / terms[1])
        self.exact = {place for place in self.exact if abs(place) < 1e308}
        bends = [p for p in parts if p.op in _MAY_TURN and (p.op != "pow" or p.args[1].varies)]
        self.turners = [p for p in bends if sum(arg.varies for arg in p.args) > 1 or p.op not in ("add", "mul", "pow")]

    def run(self) -> Landmarks:
        self.low, self.high = self.nudged(self.low), self.nudged(self.high)
        exact = {
            p for p in (*self.exact, self.low, self.high) if isinstance(p, Fraction) and self.low <= p <= self.high
        }
        centres = sorted({float(p) for p in exact})
        found: list[_Found] = []
        for _ in range(_ROUNDS if self.switches or self.turners else 0):
            known = np.array(sorted([*centres, *(f.place for f in found)]))
            fresh = self.distinct(list(self.scan(self.grid(known if known.size < 200 else np.array(centres)))), known)
            found += fresh
            if len(found) > 200 or not any(self.sharpness(fresh, known) > 1):
                break
        sharpness = self.sharpness(found, np.array(centres))
        order = np.argsort(-np.minimum(sharpness, 1e3), kind="stable")[: max(0, MAX_ANCHORS - len(exact))]
        sharp = {self.polished(found[i]) for i in order if sharpness[i] > 1}
        anchors = sorted(exact | {p for p in sharp if self.low < p < self.high})
        return Landmarks((self.low, self.high), tuple(anchors), np.unique([f.place for f in found]))

    def nudged(self, end: End) -> End:
        """An end given as a rounded double, such as math.sqrt(2), moves in to a root that is one rounding away."""
        if not isinstance(end, Fraction) or end.denominator < 10**12:
            return end
        near = float(end) * np.array([1 - 4e-16, 1 + 4e-16])
        roots = [p for p in self.exact if near.min() <= p <= near.max()]
        for switch in self.switches:
            signs = _bcast(Evaluation(near).logged(switch), near.shape).sign
            if signs[0] * signs[1] <= 0 and signs[0] != signs[1]:
                roots.append(self.polished(_Found(float(end), near.min(), near.max(), switch)))
        return next((root for root in roots if self.low < root < self.high), end)

    def grid(self, centres: Array) -> Array:
        low, high = float(self.low), float(self.high)
        edges = [low, *((a / 2 + b / 2) for a, b in pairwise(centres)), high]
        runs = [np.linspace(a, b, max(8, 512 // centres.size))[1:-1] for a, b in pairwise(centres) if b - a < np.inf]
        for centre, (left, right) in zip(centres, pairwise(edges), strict=True):
            offsets = _OFFSETS[abs(centre) * 2.0**-50 < _OFFSETS]
            runs += [centre - offsets[offsets < centre - left], centre + offsets[offsets < right - centre]]
        x = np.unique(np.concatenate(runs))
        x = x[(x > low) & (x < high)]
        return self.following_periods(x) if self.phases and x.size > 1 else x

    def following_periods(self, x: Array) -> Array:
        """`x` where the density matters, with enough points added to follow every wave and step."""
        at = Evaluation(x)
        matters = self.window(x, _bcast(at.logged(self.density), x.shape).log)
        periods = sum(np.nan_to_num(np.abs(np.diff(at.plain(phase).value)), posinf=1e300) for phase in self.phases)
        periods = np.where(matters, periods, 0)
        if periods.sum() > MAX_PERIODS:
            if self.strict:
                raise NotCertified(
                    f"The formula oscillates or steps more than {MAX_PERIODS:,} times where it has mass, "
                    "which is too often for a table."
                )
            periods = np.where(np.minimum(periods, 1e9) * periods.size <= MAX_PERIODS * 50, periods, np.nan)
            matters &= ~np.isnan(periods)
        counts = np.ceil(periods[matters] * _POINTS_A_PERIOD).astype(int) + 1
        gaps = zip(x[:-1][matters], x[1:][matters], counts, strict=True)
        return np.unique(np.concatenate([x[:0], *(np.linspace(a, b, n + 1) for a, b, n in gaps)]))

    def scan(self, x: Array) -> Iterator[_Found]:
        at = Evaluation(x)
        turns: list[_Found] = []
        for part in self.turners:
            turns += _turning_points(part, x, _bcast(at.logged(part), x.shape), rough=part == self.density)
        if turns:  # two roots close together show only at the turning point between them
            x = np.unique(np.concatenate([x, [turn.place for turn in turns]]))
            at = Evaluation(x)
        for switch in self.switches:
            yield from _roots(switch, x, _bcast(at.logged(switch), x.shape))
        yield from turns

    def distinct(self, found: list[_Found], known: Array) -> list[_Found]:
        """Those whose brackets hold no landmark yet. Roots come first, being placed more exactly."""
        places, kept = known.tolist(), []
        for item in found:
            slack = 8 * np.spacing(abs(item.place))
            i = bisect_left(places, item.low - slack)
            if i == len(places) or places[i] > item.high + slack:
                insort(places, item.place)
                kept.append(item)
        return kept

    def sharpness(self, found: list[_Found], known: Array) -> Array:
        """Above 1 where the density bends too fast to be left to the panels of the nearest other landmark."""
        x = np.array([item.place for item in found])
        if not x.size:
            return x
        step = 1e-4 * np.abs(x[:, None] - known).min(axis=1)
        points = x + np.array([[-1], [0], [1]]) * step
        _, log, error = _bcast(Evaluation(points).logged(self.density), points.shape)
        bend = np.abs(log[0] - 2 * log[1] + log[2]) / 1e-4
        vanishes = (log == -np.inf).all(axis=0) & np.isfinite(error).all(axis=0)
        return np.where(vanishes, 0, np.where(np.isnan(bend + error[1]), np.inf, bend))

    def polished(self, item: _Found) -> Fraction:
        """The landmark to 300 bits, or the short fraction that it evidently is."""
        place = Fraction(item.place)
        root = _precise_root(item.root_of, item.low, item.high) if item.root_of else None
        slack = abs(root) / 2**250 if root else Fraction(item.high - item.low) + abs(place) / 2**50
        best = root or place
        short = (best.limit_denominator(10**digits) for digits in (0, 2, 4, 7, 12, 20))
        return next((candidate for candidate in short if abs(candidate - best) <= slack), best)


def _zoom_points(low: Array, high: Array) -> Array:
    count = 65 if low.size < 8 else 17 if low.size < 200 else 7
    points = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, count)
    points[:, -1] = high
    return points


def _roots(switch: Node, x: Array, logged: Logged) -> list[_Found]:
    sure = np.isfinite(logged.error) & (logged.sign != 0)
    x, sign = x[sure], logged.sign[sure]
    change = np.flatnonzero(sign[1:] != sign[:-1])
    low, high, rows = x[change], x[change + 1], np.arange(change.size)
    for _ in range(40):
        if not (high - low > 4 * np.spacing(np.abs(low))).any():
            break
        points = _zoom_points(low, high)
        past = _bcast(Evaluation(points).logged(switch), points.shape).sign != sign[change][:, None]
        first = np.maximum(past.argmax(axis=1), 1)
        low, high = points[rows, first - 1], points[rows, first]
    return [_Found(_shortest(b), a, b, switch) for a, b in zip(low.tolist(), high.tolist(), strict=True)]


def _shortest(place: float) -> float:
    """A step at 5 is placed at 5, not at the double beside it."""
    short = float(f"{place:.13g}")
    return short if abs(short - place) <= 6 * abs(np.spacing(place)) else place


def _turning_points(part: Node, x: Array, logged: Logged, rough: bool) -> list[_Found]:
    sure = np.isfinite(logged.error) & np.isfinite(logged.log)
    x, sign, log, error = x[sure], logged.sign[sure], logged.log[sure], logged.error[sure]
    rise = np.where(sign[1:] == sign[:-1], sign[1:] * np.diff(log), np.diff(sign))
    moves = np.flatnonzero((np.abs(rise) > 2 * (error[1:] + error[:-1])) | (sign[1:] != sign[:-1]))
    turn = np.flatnonzero(np.diff(np.sign(rise[moves])))
    if not turn.size:
        return []
    low, high, upward = x[moves[turn]], x[moves[turn + 1] + 1], np.sign(rise[moves[turn]])
    place, active = low / 2 + high / 2, np.arange(turn.size)
    for _ in range(40):
        points, rows = _zoom_points(low[active], high[active]), np.arange(active.size)
        sign, log, error = _bcast(Evaluation(points).logged(part), points.shape)
        sign = np.nan_to_num(sign * upward[active, None], nan=-2)
        height = np.where(sign == sign.max(axis=1, keepdims=True), np.nan_to_num(sign * log, nan=-1e300), -np.inf)
        best = height.argmax(axis=1)
        left, right = np.maximum(best - 1, 0), np.minimum(best + 1, points.shape[1] - 1)
        drop = height[rows, best] - np.minimum(height[rows, left], height[rows, right])
        place[active] = points[rows, best]
        clear = drop > 4 * error[rows, best]
        # Below the noise the best point is chance, so the bracket stays as it was.
        low[active[clear]], high[active[clear]] = points[rows, left][clear], points[rows, right][clear]
        wide = high[active] - low[active] > 4 * np.spacing(np.abs(place[active]))
        active = active[clear & wide & (drop > (1e-3 if rough else 0))]
        if not active.size:
            break
    return [_Found(p, a, b, None) for p, a, b in zip(place.tolist(), low.tolist(), high.tolist(), strict=True)]


def _precise_root(switch: Node, low: float, high: float) -> Fraction | None:
    """The secant method from a bracket of doubles; None at a jump, where there is no root to settle on."""
    a, b = Fraction(low), Fraction(high)
    reach = (b - a) * 2**20
    try:
        value_a = precise.evaluate(switch, a, 160)
        for _ in range(12):
            value_b = precise.evaluate(switch, b, 160)
            if value_b == 0:
                return b
            ratio = precise.ratio(value_a, value_b)
            if ratio is None or ratio == 1:
                return None
            step = (b - a) / (1 - ratio)
            a, value_a, b = b, value_b, precise.rounded(b - step, 330)
            if abs(b - Fraction(low)) > reach:
                return None
            if abs(step) <= abs(b) / 2**220:
                return b
    except precise.NotReal:
        pass
    return None

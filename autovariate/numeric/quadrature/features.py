"""The search for the landmarks of a short formula: the zeros and turning points of each of its parts.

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
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.functions import TREES
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at, logged_together
from autovariate.numeric.quadrature.pruning import End
from autovariate.numeric.quadrature.zooming import Found, roots, turning_points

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
    formulas: tuple[Node, ...] = ()  # of a long formula, what matters between each anchor or end and the next


def phase_of(node: Node) -> Node | None:
    """For a part that repeats, an expression that grows by one from each zero or step to the next."""
    if node.op in OPERATIONS and (phase := OPERATIONS[node.op].phase):
        return phase(TREES, node.args[-1])
    if node.op in _STEPS:
        return node.args[0] if node.op == "floor" else nodes.div(*node.args)
    return None


def jumps_of(node: Node) -> Iterator[Node]:
    """The parts at whose landmarks the formula may jump."""
    for part in nodes.walk(node):
        winds = part.op == "atan2" or (part.op == "atan" and coefficients(part.args[0]) is None)
        if winds or part.op in nodes.TESTS or part.op in _STEPS or part.op == "sign":
            yield part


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


class Search:
    """Looks at `parts`, on a grid that is fine wherever `window` says that `density` matters."""

    def __init__(
        self, density: Node, parts: Sequence[Node], support: tuple[End, End], window: Window, strict: bool
    ) -> None:
        self.density, self.window, self.strict = density, window, strict
        self.low, self.high = support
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
        found = self.around(centres)
        sharpness = self.sharpness(found, np.array(centres))
        order = np.argsort(-np.minimum(sharpness, 1e3), kind="stable")[: max(0, MAX_ANCHORS - len(exact))]
        sharp = {found[i].polished() for i in order if sharpness[i] > 1}
        anchors = sorted(exact | {p for p in sharp if self.low < p < self.high})
        return Landmarks((self.low, self.high), tuple(anchors), np.unique([f.place for f in found]))

    def around(self, centres: list[float]) -> list[Found]:
        """The landmarks that are not roots of lines, from grids about these centres and then about the sharp finds."""
        found: list[Found] = []
        for _ in range(_ROUNDS if self.switches or self.turners else 0):
            known = np.array(sorted([*centres, *(f.place for f in found)]))
            fresh = distinct(list(self.scan(self.grid(known if known.size < 200 else np.array(centres)))), known)
            found += fresh
            if len(found) > 200 or not any(self.sharpness(fresh, known) > 1):
                break
        return found

    def nudged(self, end: End) -> End:
        """An end given as a rounded double, such as math.sqrt(2), moves in to a root that is one rounding away."""
        if not isinstance(end, Fraction) or end.denominator < 10**12:
            return end
        near = float(end) * np.array([1 - 4e-16, 1 + 4e-16])
        close = [p for p in self.exact if near.min() <= p <= near.max()]
        for switch in self.switches:
            signs = logged_at(switch, near).sign
            if signs[0] * signs[1] <= 0 and signs[0] != signs[1]:
                close.append(Found(float(end), near.min(), near.max(), switch).polished())
        return next((root for root in close if self.low < root < self.high), end)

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
        matters = self.window(x, logged_at(self.density, x).log)
        periods = self.periods(x)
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

    def periods(self, x: Array) -> Array:
        """How many zeros of waves, and steps, lie in each gap."""
        return np.sum([advance(phase, x) for phase in self.phases], axis=0)

    def scan(self, x: Array) -> Iterator[Found]:
        turns: list[Found] = []
        for part, logged in zip(self.turners, logged_together(self.turners, x), strict=True):
            turns += turning_points(part, x, logged, rough=part == self.density)
        if turns:  # two roots close together show only at the turning point between them
            x = np.unique(np.concatenate([x, [turn.place for turn in turns]]))
        for switch, logged in zip(self.switches, logged_together(self.switches, x), strict=True):
            yield from roots(switch, x, logged)
        yield from turns

    def sharpness(self, found: list[Found], known: Array) -> Array:
        """Above 1 where the density bends too fast to be left to the panels of the nearest other landmark."""
        x = np.array([item.place for item in found])
        if not x.size:
            return x
        return bends(self.density, x, np.abs(x[:, None] - known).min(axis=1))[0]


def bends(density: Node, x: Array, distance: Array) -> tuple[Array, Array]:
    """Above 1 where the density bends too fast to be seen from this distance; and the error of its logarithm there."""
    _, log, error = logged_at(density, x + np.array([[-1], [0], [1]]) * (1e-4 * distance))
    bend = np.abs(log[0] - 2 * log[1] + log[2]) / 1e-4
    vanishes = (log == -np.inf).all(axis=0) & np.isfinite(error).all(axis=0)
    return np.where(vanishes, 0, np.where(np.isnan(bend + error[1]), np.inf, bend)), error[1]


def advance(phase: Node, x: Array) -> Array:
    return np.nan_to_num(np.abs(np.diff(Evaluation(x).plain(phase).value)), posinf=1e300)


def distinct(found: list[Found], known: Array) -> list[Found]:
    """Those whose brackets hold no landmark yet. Roots come first, being placed more exactly."""
    places, kept = known.tolist(), []
    for item in found:
        slack = 8 * np.spacing(abs(item.place))
        i = bisect_left(places, item.low - slack)
        if i == len(places) or places[i] > item.high + slack:
            insort(places, item.place)
            kept.append(item)
    return kept

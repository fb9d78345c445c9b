"""Finding nurses' cheapest lines at given prices for the rows of the master problem.

Each sum goes where it costs least time. One on a single cell is that cell's cost. A nurse's largest
total, such as hours, and one on weekends are counted along the path. Caps on one shift have tolls.
Short sums make an automaton. The rest, and those over several nurses, are rows of the master.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation import master, shortest_paths
from edsched.rostering.engine.column_generation.automaton import (
    Automata,
    TooManyStatesError,
    automata,
)
from edsched.rostering.engine.column_generation.master import Master
from edsched.rostering.engine.column_generation.shortest_paths import Totals, Work
from edsched.rostering.engine.forms import PLENTY, Sum, Term

_EXACT_ENTRIES = 12_000_000  # in one nurse's table; beyond it, totals keep to a corridor
_MOST_ENTRIES = 100_000_000
# A corridor's shifts and weekends, on either side of an even pace and of a line in hand.
_AT_FIRST, _FOLLOWING = (4, 2), (2, 1)
_ENTRIES_A_CALL = 30_000_000  # between looks at the clock
_MOST_IN_THE_MASTER = 500_000  # cells in its rows, which take seconds to lay out
_SHORT = 7  # days


class Network(NamedTuple):
    """What all threads share. Unless ``is_exact``, ``totals`` shut out legal lines."""

    machines: Automata
    totals: Totals
    whole: Totals  # the same, with no corridor
    master: Master
    own: Floats  # by nurse, day and value
    shape: tuple[int, int, int]
    is_exact: bool


@dataclass
class _Line:
    """One nurse's sums, by where they go."""

    counted: list[Sum] = field(default_factory=list)  # all with the same terms
    weekends: Sum | None = None
    caps: dict[int, int] = field(default_factory=dict)
    in_machine: list[Sum] = field(default_factory=list)


def network(data: Arrays, most_exact: int = _EXACT_ENTRIES) -> Network | None:
    """None if the rules have too many states for dynamic programming, or too many rows."""
    own, lines, rows = _sort_out(data)
    beyond_cover = (one for one in rows if one.kind != "demand")
    if sum(len(one.nurses) * len(one.terms) for one in beyond_cover) > _MOST_IN_THE_MASTER:
        return None
    try:
        machines = automata(data, [x.in_machine for x in lines], [x.weekends for x in lines])
    except TooManyStatesError:
        return None
    whole, paced = _totals(data, lines)
    for is_exact, totals, most in ((True, whole, most_exact), (False, paced, _MOST_ENTRIES)):
        spans = (totals.highest - totals.lowest).max(axis=1).clip(0) + 1
        if not is_exact:  # with room to follow any line
            spans = np.maximum(spans, 2 * _FOLLOWING[0] * whole.ticks.max(axis=(1, 2)) + 1)
        entries = int((spans * (totals.weekend_counts + 1)).max())
        if math.prod(shape := (data.days + 1, int(machines.states.max()), entries)) <= most:
            return Network(machines, totals, whole, master.master(data, rows), own, shape, is_exact)
    return None


def _sort_out(data: Arrays) -> tuple[Floats, list[_Line], list[Sum]]:
    own, lines = np.zeros(data.allowed.shape), [_Line() for _ in data.everyone]
    rows, longer = [one for one in data.sums if one.signs], []
    for one in (one for one in data.sums if not one.signs):
        checkpoint()
        (low, high), (day, weights, days) = one.reach(), one.terms[0]
        if len(one.terms) == days == 1:
            own[one.nurses, day] += _charges(data, [one], weights.of)
        elif not (one.most == low and one.least <= low and one.over is None and master.suits(one)):
            longer.append((one.is_total and not low, high, one))  # else it is all in ``allowed``
    for is_total, _, one in sorted(longer, key=lambda entry: (-entry[0], -entry[1])):
        left = [n for n in one.nurses if not (is_total and _count_along(data, lines[n], one))]
        low, high = one.reach()
        room = max(min(limit - low, high - limit) for limit in (one.least, one.most))
        if one.stop - one.terms[0].day > _SHORT and room > 1 and master.suits(one):
            rows += [one._replace(nurses=(*left,))] * bool(left)
        else:
            for nurse in left:
                lines[nurse].in_machine.append(one)
    return own, lines, rows


def _count_along(data: Arrays, line: _Line, total: Sum) -> bool:
    """Give a total a place along the path, if one is left."""
    is_cap = total.least <= 0 <= total.most and total.over is None
    first = total.terms[0].weights
    if any(term.days > 1 for term in total.terms):
        line.weekends = line.weekends or (total if is_cap else None)
        return line.weekends is total
    if not line.counted or line.counted[0].terms == total.terms:
        line.counted.append(total)
    elif is_cap and first.of.sum() == 1 and [t.weights for t in total.terms] == [first] * data.days:
        value = int(first.of.argmax())
        line.caps[value] = min(total.most, line.caps.get(value, PLENTY))
    else:
        return False
    return True


def _charges(data: Arrays, sums: list[Sum], totals: Ints) -> Floats:
    """What these sums cost together at each of some totals."""
    charges = np.zeros(totals.shape)
    for one in sums:
        charges += float(data.steps(one.under)) * (one.least - totals).clip(0)
        charges += float(data.steps(one.over)) * (totals - one.most).clip(0)
    return charges


def _table(data: Arrays, terms: tuple[Term, ...]) -> Ints:
    table = np.zeros((data.days, data.values), np.int64)
    for day, weights, days in terms:
        table[day : day + days] = weights.of
    return table


def _totals(data: Arrays, lines: list[_Line]) -> tuple[Totals, Totals]:
    """As they are, and in a corridor round an even pace."""
    tables = cache(lambda terms: _table(data, terms))
    amounts = (
        np.array([tables(x.counted[0].terms if x.counted else ()) for x in lines]) * data.allowed
    )
    tick = np.gcd.reduce(amounts, axis=(1, 2)).clip(1)[:, None]
    ticks = amounts // tick[:, :, None]
    firm = [
        (
            max((one.least for one in x.counted if one.under is None), default=0),
            min((one.most for one in x.counted if one.over is None), default=PLENTY),
            max((one.least for one in x.counted), default=0),
            min((one.most for one in x.counted), default=PLENTY),
        )
        for x in lines
    ]
    least, most, aim_from, aim_to = np.array(firm).clip(-1).T[:, :, None]
    least, most = -(-least // tick), most // tick
    so_far = np.pad(ticks.max(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
    lowest, highest = (least - so_far[:, -1:] + so_far).clip(0), np.minimum(most, so_far)
    weekend = np.array([tables(x.weekends.terms if x.weekends else ()) for x in lines])
    weekends = np.array([x.weekends.most + 1 if x.weekends else 0 for x in lines])
    finals = tick * np.arange(np.minimum(most, so_far[:, -1:]).max(initial=0) + 1)
    at_the_end = np.array(
        [_charges(data, x.counted, own) for x, own in zip(lines, finals, strict=True)]
    )
    caps = np.array([[x.caps.get(v, data.days) for v in range(data.values)] for x in lines])
    fewest = np.zeros_like(lowest)
    whole = Totals(
        ticks.astype(np.int32), lowest, highest, weekend > 0, fewest, weekends, at_the_end, caps
    )
    ends = np.sort((np.hstack([aim_from, aim_to]) // tick).clip(least.clip(0), highest[:, -1:]))
    pace, passed = so_far / so_far[:, -1:].clip(1), _weekends_so_far(whole.is_weekend.any(axis=2))
    passed = weekends[:, None] * passed // passed[:, -1:].clip(1)
    return whole, _corridor(whole, pace * ends[:, :1], pace * ends[:, 1:], passed, _AT_FIRST)


def _weekends_so_far(is_worked: Any) -> Ints:
    """By nurse and day, to one past the last."""
    before = np.pad(is_worked, ((0, 0), (1, 0)))[:, :-1]
    return np.pad((is_worked & ~before).cumsum(axis=1), ((0, 0), (1, 0)))


def _corridor(
    whole: Totals, low: Floats, high: Floats, weekends: Ints, width: tuple[int, int]
) -> Totals:
    """Totals that keep near these ticks and weekends, which are by nurse and day."""
    slack = width[0] * whole.ticks.max(axis=(1, 2))[:, None]
    kept = np.minimum(whole.weekend_counts, 2 * width[1] + 1)
    return whole._replace(
        lowest=np.maximum(whole.lowest, low - slack).astype(np.int64),
        highest=np.minimum(whole.highest, high + slack).astype(np.int64),
        fewest_weekends=(weekends - width[1]).clip(0, (whole.weekend_counts - kept)[:, None]),
        weekend_counts=kept,
    )


class Pricer:
    """One thread's means of pricing. ``batch`` is how many nurses to price in one call."""

    def __init__(self, data: Arrays, net: Network, grain: float) -> None:
        self.net, self.grain, self.totals = net, grain, net.totals
        self.batch = max(1, _ENTRIES_A_CALL // (math.prod(net.shape) * data.values))
        days, states, _ = net.shape
        self.work = Work(
            np.empty(net.shape, np.float32),
            first=np.zeros((days, states), np.int64),
            last=np.zeros((days, states), np.int64),
            tolls=np.zeros((data.nurses, data.values)),
            toll_steps=np.full((data.nurses, data.values), grain),
            cost=np.zeros((data.days, data.values)),
            beam=np.zeros((days, shortest_paths.BEAM, 6), np.int64),
            paid=np.zeros((days, shortest_paths.BEAM)),
            hope=np.zeros(shortest_paths.BEAM),
            counts=np.zeros((2, shortest_paths.BEAM, data.values), np.int64),
            charged=np.zeros(data.values),
            seen=np.zeros((shortest_paths.SEEN + 1, 3), np.int64),  # the last counts searches
            seen_paid=np.zeros(shortest_paths.SEEN),
        )

    def follow(self, roster: Ints) -> None:
        """Lay any corridor along these lines. Round by round, it can then drift anywhere."""
        if not self.net.is_exact:
            whole, cells = self.net.whole, (*np.indices(roster.shape), roster)
            ticks = np.pad(whole.ticks[cells].cumsum(axis=1), ((0, 0), (1, 0)))
            weekends = _weekends_so_far(whole.is_weekend[cells])
            self.totals = _corridor(whole, ticks, ticks, weekends, _FOLLOWING)

    def lines(
        self, nurses: Ints, prices: Floats, allowed: NDArray[np.bool_], tries: int = 0
    ) -> tuple[Ints, Floats]:
        """A line for each, which is -1s if none was found, and a bound on each one's cost."""
        net, lines = self.net, np.empty((len(nurses), allowed.shape[1]), np.int64)
        given = (net.machines, self.totals, self.work, net.own, allowed, net.master, prices)
        shortest_paths.cheapest_lines(
            *given, self.grain, tries, nurses, lines, bounds := np.empty(len(nurses))
        )
        return lines, bounds

    def costs(self, nurses: Ints, lines: Ints) -> Floats:
        """What legal lines cost by themselves."""
        return shortest_paths.costs_of(
            self.net.machines, self.net.totals, self.net.own, nurses, lines
        )

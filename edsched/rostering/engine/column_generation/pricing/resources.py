"""The totals that pricing counts along a path, as the resources of a constrained shortest path.

A nurse has two resources. One is their largest total, most often minutes of work, and is called
the amount. The other is the number of weekends worked. Each has a window on each day: the values
from which a legal end can still be reached.

In a long roster those windows are too wide to go through. They are then narrowed round an even
pace, or round the schedule in hand, which makes pricing a heuristic.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.forms import PLENTY, Sum, Term

NEVER = np.float32(1e30)  # the cost of what is not allowed. Anything over half of it is the same.


class Resources(NamedTuple):
    """Every nurse's resources. Amounts are divided by their greatest common divisor. A window is
    for what comes before its day, so there is one more of them than there are days."""

    amounts: NDArray[np.int32]  # by nurse, day and value: what it adds
    lowest: Ints  # by nurse and day: the window on the amount
    highest: Ints
    final_cost: Floats  # by nurse and amount at the end
    is_weekend: NDArray[np.bool_]  # by nurse, day and value: whether it is work at a weekend
    fewest_weekends: Ints  # by nurse and day: where the window on weekends begins
    weekend_counts: Ints  # by nurse: how many numbers that window has. 0 if there is no limit.
    weekend_price: Floats  # by nurse: of each weekend beyond that window. NEVER if there is none.
    caps: Ints  # by nurse and value: the most that a schedule may have
    duty_of: Ints  # by value, as in `Cells`


@dataclass
class Totals:
    """The sums of one nurse that are kept as resources or as caps."""

    on_amount: list[Sum] = field(default_factory=list)  # all with the same terms
    weekends: Sum | None = None
    caps: dict[int, int] = field(default_factory=dict)  # by value

    def take(self, total: Sum, days: int) -> bool:
        """Keep a sum over the whole roster if there is a place for it, and say whether so."""
        has_only_a_most = total.least <= 0 <= total.most
        if any(term.days > 1 for term in total.terms):
            if has_only_a_most and self.weekends is None:
                self.weekends = total
            return self.weekends is total
        if not self.on_amount or self.on_amount[0].terms == total.terms:
            self.on_amount.append(total)
            return True
        first = total.terms[0].weights
        is_cap = has_only_a_most and total.over is None
        if is_cap and first.of.sum() == 1 and [t.weights for t in total.terms] == [first] * days:
            value = int(first.of.argmax())
            self.caps[value] = min(total.most, self.caps.get(value, PLENTY))
            return True
        return False


def cost_at(data: Arrays, sums: list[Sum], totals: Ints) -> Floats:
    """Return what these sums cost together, at each of some totals."""
    costs = np.zeros(totals.shape)
    for one in sums:
        costs += float(data.steps(one.under)) * (one.least - totals).clip(0)
        costs += float(data.steps(one.over)) * (totals - one.most).clip(0)
    return costs


def build(data: Arrays, totals: list[Totals]) -> tuple[Resources, Resources]:
    """Return the resources with their full windows, and with narrow ones round an even pace."""
    table = cache(lambda terms: _weights_by_day(data, terms))
    amounts = np.array([table(own.on_amount[0].terms if own.on_amount else ()) for own in totals])
    amounts = np.where(data.allowed, amounts, 0)
    divisor = np.gcd.reduce(amounts, axis=(1, 2)).clip(1)[:, None]
    amounts //= divisor[:, :, None]

    hard = [[one.without_prices() for one in own.on_amount] for own in totals]
    least, most = _limits(hard)
    least = -(-least // divisor)  # rounded up
    most = most // divisor
    most_so_far = _before_each_day(amounts.max(axis=2))
    most_to_come = most_so_far[:, -1:] - most_so_far
    highest = np.minimum(most, most_so_far)

    ends = divisor * np.arange(highest[:, -1].max(initial=0) + 1)
    final_cost = [cost_at(data, own.on_amount, ends[nurse]) for nurse, own in enumerate(totals)]
    weekends = np.array([table(own.weekends.terms if own.weekends else ()) for own in totals])
    caps = [[own.caps.get(value, data.days) for value in range(data.values)] for own in totals]
    full = Resources(
        amounts=amounts.astype(np.int32),
        lowest=(least - most_to_come).clip(0),
        highest=highest,
        final_cost=np.array(final_cost),
        is_weekend=weekends > 0,
        fewest_weekends=np.zeros_like(highest),
        weekend_counts=np.array([own.weekends.most + 1 if own.weekends else 0 for own in totals]),
        weekend_price=np.array([_price_beyond(data, own.weekends) for own in totals]),
        caps=np.array(caps),
        duty_of=data.duty_of,
    )

    # An even pace heads for the amounts that are both legal and free of cost.
    aims = np.hstack(_limits([own.on_amount for own in totals])) // divisor
    aims = np.sort(aims.clip(least.clip(0), highest[:, -1:]))
    pace = most_so_far / most_so_far[:, -1:].clip(1)
    passed = _weekends_before_each_day(full.is_weekend.any(axis=2))
    worked = full.weekend_counts[:, None] * passed // passed[:, -1:].clip(1)
    low, high = pace * aims[:, :1], pace * aims[:, 1:]
    return full, _narrowed(full, low, high, worked, params.WINDOW_ROUND_EVEN_PACE)


def _price_beyond(data: Arrays, limit: Sum | None) -> float:
    return float(NEVER if limit is None or limit.over is None else data.steps(limit.over))


def centred_on(full: Resources, roster: Roster) -> Resources:
    """Narrow the windows round a roster's schedules. Round by round, they can drift anywhere."""
    cells = (*np.indices(roster.shape), roster)
    amounts = _before_each_day(full.amounts[cells])
    weekends = _weekends_before_each_day(full.is_weekend[cells])
    return _narrowed(full, amounts, amounts, weekends, params.WINDOW_ROUND_SCHEDULE)


def _narrowed(
    full: Resources, low: Any, high: Any, weekends: Ints, margin: params.Margin
) -> Resources:
    """Keep the windows near these amounts and weekends, which are by nurse and day."""
    slack = margin.shifts * full.amounts.max(axis=(1, 2))[:, None]
    counts = np.minimum(full.weekend_counts, 2 * margin.weekends + 1)
    counts = np.where(full.weekend_price < NEVER, full.weekend_counts, counts)  # priced: kept whole
    latest_start = (full.weekend_counts - counts)[:, None]
    return full._replace(
        lowest=np.maximum(full.lowest, low - slack).astype(np.int64),
        highest=np.minimum(full.highest, high + slack).astype(np.int64),
        fewest_weekends=(weekends - margin.weekends).clip(0, latest_start),
        weekend_counts=counts,
    )


def _limits(sums: list[list[Sum]]) -> tuple[Ints, Ints]:
    """Return the tightest least and most of each nurse's sums, as two columns."""
    least = [max((one.least for one in own), default=0) for own in sums]
    most = [min((one.most for one in own), default=PLENTY) for own in sums]
    return np.array(least).clip(-1)[:, None], np.array(most).clip(-1)[:, None]


def _weights_by_day(data: Arrays, terms: tuple[Term, ...]) -> Ints:
    table = np.zeros((data.days, data.values), np.int64)
    for day, weights, days in terms:
        table[day : day + days] = weights.of
    return table


def _before_each_day(by_day: NDArray[Any]) -> Ints:
    """Add up each nurse's days before each day, to one past the last."""
    return np.pad(by_day.cumsum(axis=1), ((0, 0), (1, 0)))


def _weekends_before_each_day(is_worked: Any) -> Ints:
    """Count the weekends worked, given the weekend days that each nurse works."""
    worked_yesterday = np.pad(is_worked, ((0, 0), (1, 0)))[:, :-1]
    return _before_each_day(is_worked & ~worked_yesterday)

"""A ward in numbers, made once and handed to every method. The checker does not use this file.

1. Each rule of ``rules/`` becomes bounded sums over cells, in the form of ``forms.py``.
2. Days outside the roster are worked into those sums.
3. All prices are scaled to whole multiples of one step, so that methods compare costs exactly.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.budget import checkpoint
from edsched.core.solving.cost_scale import FINEST_STEP, cost_step
from edsched.rostering.engine.cells import Cells, Roster
from edsched.rostering.engine.forms import Sum, Weights, within_roster
from edsched.rostering.engine.rules import contracts, own, paper, weekly_rest
from edsched.rostering.tables.instance import Ward

_WIDEST_JUMP = (
    1_000  # from one price to the next dearer one. Beyond it, the searches lose their way.
)
_NARROWED_JUMP = 100  # such a jump is lowered to this, which still puts the dear price first
_USUAL_CHANGE = 1 / 4  # of the range of a cell's weights, such as the minutes of a long shift


def only_what_must_hold(ward: Ward) -> Ward:
    """The ward without its wishes and its own priced rules. It has the same legal rosters."""
    return replace(ward, wishes=(), rules=tuple(rule for rule in ward.rules if rule.cost is None))


class Arrays(Cells):
    """The cells, and every rule and cost but fairness as ``sums``.

    Attributes
    ----------
    step
        The unit in which costs are counted.
    spread_price
        In steps, for a unit of load between the highest and the lowest.
    is_plain
        Whether cover is exact and only the spread of loads counts, as in the paper.
    """

    def __init__(self, ward: Ward) -> None:
        super().__init__(ward)
        self.sums = list(self._sums())
        self.priced = [one for one in self.sums if one.under or one.over]
        self.is_plain = self.is_exact and not self.priced and ward.fairness_weight == 1
        self._scale_costs()

    def _sums(self) -> Iterator[Sum]:
        for rule in (*paper.RULES, *contracts.RULES, *weekly_rest.RULES, *own.RULES):
            for whole in rule(self):
                checkpoint()
                if whole.is_hard or whole.under or whole.over:
                    for one in within_roster(self, whole):
                        yield one._replace(kind=rule.__name__)

    def _scale_costs(self) -> None:
        """Choose the step of cost and the unit of load, and count every price in steps."""
        fairness = self.ward.fairness_weight
        most_units = self._most_units_by_price()
        dearest = fairness * self.heaviest_load()
        dearest += sum(price * units for price, units in most_units.items())
        finest = FINEST_STEP * min(1, fairness or 1)
        self.step = cost_step([*most_units, fairness * self.exact_unit], dearest, finest)
        self.point = float(self.step)
        self._steps = {price: price // self.step for price in most_units}
        if not fairness:
            self.count_loads_in(cost_step([self.exact_unit], self.heaviest_load()))
        elif fairness * self.exact_unit % self.step:
            self.count_loads_in(self.step / fairness)
        else:
            self.count_loads_in(self.exact_unit)
        self.spread_price = fairness * self.unit // self.step
        self.value_error = self.spread_price * self.rounding * self.point

    def _most_units_by_price(self) -> Counter[Fraction]:
        """How often, at the very most, a roster can pay each price."""
        units = Counter({self.ward.change_cost or Fraction(0): self.nurses * self.days})
        for one in self.priced:
            checkpoint()
            low, high = one.reach()
            totals = 1 if one.signs else len(one.nurses)
            if one.under:
                units[one.under] += totals * max(0, one.least - low)
            if one.over:
                units[one.over] += totals * max(0, high - one.most)
        return units

    def with_dear_prices_lowered(self) -> "Arrays | None":
        """The same, without the highest jump of over 1,000 times between prices. None if none is.

        A price such as a million stands for "never", and would drown the others in the searches'
        arithmetic. No price rises, so a bound for these prices holds for the real ones.
        """
        usual = self._usual_by_price(self.priced)
        fairness = self.spread_price * self.load_of_a_move
        levels = sorted({*usual.values(), fairness} - {0})
        jumps = [(low, high) for low, high in pairwise(levels) if high > _WIDEST_JUMP * low]
        if not jumps:
            return None
        cheap, dear = jumps[-1]
        factor = _NARROWED_JUMP * cheap / dear
        lowered = copy(self)
        lowered._steps = dict(self._steps)
        for price in (price for price in usual if usual[price] >= dear):
            lowered._steps[price] = math.ceil(factor * self._steps[price])
        if fairness >= dear:
            lowered.spread_price = math.ceil(factor * self.spread_price)
        return lowered

    def with_days_ahead(self, days: int) -> "Arrays":
        """The same, with more days at the end. They cost nothing, and keep all that must hold but
        totals. So a roster for this leaves the next one a start."""
        longer = Arrays(replace(only_what_must_hold(self.ward), days=self.days + days))
        both = copy(self)
        vars(both).pop("allowed", None)
        for name in ("days", "sundays", "required", "post_needs", "may_lack", "may_exceed"):
            setattr(both, name, getattr(longer, name))
        both.known = [ours | theirs for ours, theirs in zip(self.known, longer.known, strict=True)]
        both.is_exact = longer.is_exact
        both.is_plain &= longer.is_exact
        both.penalty = self.penalty + [[Fraction(0)] * self.shifts.stop] * days
        both.weight = np.pad(self.weight, ((0, 0), (0, days), (0, 0)))
        later = (one for one in longer.sums if one.stop > self.days and one.holds_at_any_length)
        both.sums = self.sums + [
            one.without_prices()._replace(is_papers=False) for one in later if one.is_hard
        ]
        return both

    def steps(self, price: Fraction | None) -> int:
        """Return one of the ward's prices in whole steps."""
        return self._steps[price] if price else 0

    @property
    def load_of_a_move(self) -> float:
        """In units: about what a move of one shift does to the spread of loads."""
        return float(self.weight.max() / self.nurses) or 1.0

    def usual_prices(self, sums: Iterable[Sum], short_cover: bool = True) -> list[float]:
        """In steps: about what each price comes to when one cell changes."""
        return sorted(set(self._usual_by_price(sums, short_cover).values()) - {0})

    def _usual_by_price(
        self, sums: Iterable[Sum], short_cover: bool = True
    ) -> dict[Fraction, float]:
        usual: dict[Fraction, float] = {}
        for one in sums:
            checkpoint()
            first = one.terms[0].weights
            units = max(1.0, _USUAL_CHANGE * (first.high - first.low))
            for price in (one.over, one.under if short_cover or not one.signs else None):
                if price:
                    usual[price] = max(usual.get(price, 0), self.steps(price) * units)
        return usual

    def barred(self, one: Sum) -> Iterator[tuple[list[int], NDArray[np.bool_]]]:
        """Days, and the values that a sum rules out on them by itself, for each of its nurses."""
        for side in (side for side in one.sides() if side.over is None and -1 not in side.signs):
            room = side.most - side.reach()[0]
            days: dict[Weights, list[int]] = {}
            for day, own_weights, length in side.terms:
                if own_weights.high - own_weights.low > room and (length == 1 or own_weights.high):
                    days.setdefault(own_weights, []).extend(range(day, day + length))
            yield from ((on, w.of - w.low > room) for w, on in days.items())

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """By nurse, day and value: whether no one sum rules it out."""
        allowed = np.ones((self.nurses, self.days, self.values), dtype=bool)
        for one in (one for one in self.sums if one.is_hard):
            checkpoint()
            for days, values in self.barred(one):
                allowed[np.array(one.nurses)[:, None], days] &= ~values
        return allowed

    def least_value(self) -> float:
        return 0.0

    def value(self, roster: Roster) -> float:
        """Return the objective of a legal roster."""
        steps = self.spread_price * self.spread(roster)
        for one in self.priced:
            checkpoint()
            for total in one.totals(roster).tolist():
                if total < one.least:
                    steps += self.steps(one.under) * (one.least - total)
                if total > one.most:
                    steps += self.steps(one.over) * (total - one.most)
        return float(steps * self.step)

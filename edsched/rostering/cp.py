"""The CP model of Trilling, Guinet and Le Magny (2006), equations (13) to (21), on CP-SAT.

The paper has a variable X[i, j] whose value is nurse i's shift on day j. Here ``x[i, j, k]`` is the
literal X[i, j] = k, so that its cardinalities are sums and its if-thens are clauses.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from edsched.core import cpsat
from edsched.core.run import Run
from edsched.rostering.arrays import Arrays, Roster, days_with_succession

Sum = cp_model.LinearExpr


class Rule(NamedTuple):
    """One of the ward's rules at one place, which a model may take or leave."""

    kind: str
    where: tuple[int, ...]


def all_rules(data: Arrays) -> Iterator[Rule]:
    """Every rule but one shift a day, which the variables' domains give."""
    ward = data.ward
    yield from (Rule("cover", (d, v)) for d in range(data.days) for v in range(1, data.values))
    yield from (Rule("request", request) for request in data.requested)
    for day in days_with_succession(ward):
        for value in np.flatnonzero(~data.may_follow.all(axis=1)):
            yield Rule("followed_by", ((day - ward.first_day).days, int(value)))
    for sunday in data.sundays:
        if sunday > 0:
            yield Rule("same_weekend_shift", (sunday,))
        if sunday < data.days - 1:
            yield Rule("rest_after_weekend", (sunday,))
    for week in range(len(data.weeks)):
        yield Rule("weekly_hours", (week,))
        yield Rule("weekly_nights", (week,))


class RosterModel:
    """The variables, and a method for each kind of rule."""

    def __init__(
        self, data: Arrays, rules: list[Rule] | None = None, partial: bool = False
    ) -> None:
        self.data, self.partial = data, partial
        self.unfilled: list[cp_model.IntVar] = []
        self.model = cp_model.CpModel()
        self.x: Any = np.empty((data.nurses, data.days, data.values), dtype=object)
        for n, d in np.ndindex(data.nurses, data.days):
            self.x[n, d] = [self.model.new_bool_var("") for _ in range(data.values)]
            self.model.add_exactly_one(self.x[n, d].tolist())
        for rule in all_rules(data) if rules is None else rules:
            post: Callable[..., None] = getattr(self, rule.kind)
            post(*rule.where)

    def cover(self, day: int, value: int) -> None:
        """(13) The shift has exactly the nurses that it needs."""
        staffed = Sum.sum(self.x[:, day, value].tolist())
        required = int(self.data.required[day, value])
        if self.partial:
            self.unfilled.append(self.model.new_int_var(0, required, ""))
            staffed += self.unfilled[-1]
        self.model.add(staffed == required)

    def weekly_nights(self, week: int) -> None:
        """(14) Few enough nights."""
        for line in self.x[:, self.data.weeks[week]]:
            nights = Sum.sum(line[:, self.data.is_night].ravel().tolist())
            self.model.add(nights <= self.data.ward.max_week_nights)

    def followed_by(self, day: int, value: int) -> None:
        """(15), (16) If this shift today, then one of those that may follow it tomorrow."""
        for line in self.x:
            tomorrow = line[day + 1, self.data.may_follow[value]]
            barred = line[day + 1, ~self.data.may_follow[value]]
            self.model.add_bool_or([~line[day, value], *tomorrow])
            self.model.add_at_most_one([line[day, value], *barred])  # the same, for the LP

    def same_weekend_shift(self, sunday: int) -> None:
        """(17) Saturday's shift is Sunday's."""
        for line in self.x:
            for value in range(self.data.values):
                self.model.add(line[sunday - 1, value] == line[sunday, value])

    def rest_after_weekend(self, sunday: int) -> None:
        """(18) If Sunday is worked, then Monday and Tuesday are off."""
        for line in self.x:
            for day_off in line[sunday + 1 : sunday + 3, 0]:
                self.model.add_implication(~line[sunday, 0], day_off)

    def weekly_hours(self, week: int) -> None:
        """(19), (20) Few enough hours for the nurse's rate."""
        days = self.data.weeks[week]
        lengths = self.data.minutes.tolist() * len(days)
        for line, most in zip(self.x[:, days], self.data.most_minutes.tolist(), strict=True):
            self.model.add(Sum.weighted_sum(line.ravel().tolist(), lengths) <= most)

    def request(self, nurse: int, day: int, value: int) -> None:
        self.model.add_bool_or([self.x[nurse, day, value]])

    def minimize_spread(self) -> None:
        """(21) Loads lie between the lowest and the highest, in whole units."""
        most = self.data.most_load()
        self.lowest = self.model.new_int_var(0, most, "lowest")
        self.highest = self.model.new_int_var(0, most, "highest")
        for line, weights in zip(self.x, self.data.weight, strict=True):
            load = Sum.weighted_sum(line.ravel().tolist(), weights.ravel().tolist())
            self.model.add(self.lowest <= load)
            self.model.add(load <= self.highest)
        self.model.minimize(self.highest - self.lowest)

    def mean_lies_between(self) -> None:
        """Ours, and true of every roster: it gives the solver a bound to start from."""
        below, above = self.data.mean_limits()
        self.model.add(self.lowest <= below)
        self.model.add(self.highest >= above)

    def branch_on_least_used(self) -> None:
        """The paper's Figure 2: day by day, give each nurse the value that they have had least.

        Ties go to the highest value. CP-SAT takes no callback for choosing a value, so each cell
        gets a variable that ranks its values in this order, and the search takes its least first.
        """
        values, ranks = self.data.values, []
        for day, nurse in np.ndindex(self.data.days, self.data.nurses):
            rank = self.model.new_int_var(0, values * (day + 1), "")
            for value in range(values):
                used = Sum.sum(self.x[nurse, :day, value].tolist())
                place = values * used + (values - 1 - value)
                self.model.add(rank == place).only_enforce_if(self.x[nurse, day, value])
            ranks.append(rank)
        self.model.add_decision_strategy(ranks, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)

    def hint(self, roster: Roster) -> None:
        for (nurse, day, value), literal in np.ndenumerate(self.x):
            self.model.add_hint(literal, bool(roster[nurse, day] == value))

    def roster(self, values: cpsat.Values) -> Roster:
        chosen = np.array(list(values.response_proto.solution))[: self.x.size]
        return chosen.reshape(self.x.shape).argmax(axis=2)


def solve(data: Arrays, run: Run) -> None:
    """The CP model under CP-SAT's own search, from what the run already holds."""
    with run.abortable():
        cp = RosterModel(data)
        cp.minimize_spread()
        cp.mean_lies_between()
        if run.bound > 0:
            cp.model.add(cp.highest - cp.lowest >= round(run.bound / data.unit))
        if run.solution is not None:
            cp.hint(run.solution)
    cpsat.solve(cp.model, run, cp.roster, float(data.unit))


def solve_least_used(data: Arrays, run: Run) -> None:
    """The CP model under the paper's search: one worker, in a fixed order."""
    with run.abortable():
        cp = RosterModel(data)
        cp.minimize_spread()
        cp.branch_on_least_used()
    cpsat.solve(
        cp.model,
        run,
        cp.roster,
        float(data.unit),
        num_workers=1,
        search_branching=cp_model.FIXED_SEARCH,
        cp_model_presolve=False,  # it may remove the very rosters that the order prefers
        symmetry_level=0,
        linearization_level=0,
    )

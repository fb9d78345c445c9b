"""The CP model of Trilling, Guinet and Le Magny (2006), equations (13) to (21), on CP-SAT.

The paper has a variable X[i, j] whose value is nurse i's shift on day j. Here ``x[i, j, k]`` is the
literal X[i, j] = k, so that its cardinalities are sums and its if-thens are clauses.
"""

from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.cells import Roster
from edsched.rostering.engine.linear import CpSums

Expression = cp_model.LinearExpr


class RosterModel(CpSums):
    """The paper's equations, and then the sums of whatever else the ward has."""

    def __init__(self, data: Arrays, partial: bool = False) -> None:
        super().__init__(data)
        self.partial, self.contracts = partial, list(data.ward.contracts.values())
        self.x: Any = np.empty((data.nurses, data.days, data.values), dtype=object)
        for nurse, day in np.ndindex(self.x.shape[:2]):
            self.x[nurse, day] = self.literals(nurse, day)
        if partial:  # which the equations do not allow for
            for one in data.sums:
                self.add_partially(one)
        else:
            self.equations()
            for one in data.sums:
                self.add(one, only_prices=one.is_papers)

    def equations(self) -> None:
        data, ward = self.data, self.data.ward
        for day, shift in np.argwhere(~(data.may_lack & data.may_exceed)).tolist():
            if shift:
                self.cover(day, shift)
        for name, when, wanted in ward.dated_requests:
            cell = self.x[data.place[name], data.day(when)]
            self.model.add_bool_or(cell[data.has[:, data.names.index(wanted)]].tolist())
        for day in range(ward.days - 1):
            if day + 1 not in data.sundays:  # where the weekend rule decides what follows
                for shift in data.shifts:
                    self.followed_by(day, shift)
        for sunday in data.sundays:
            self.same_weekend_shift(sunday)
            self.rest_after_weekend(sunday)
        for days in data.weeks:
            self.weekly_hours(days)
            self.weekly_nights(days)

    def cover(self, day: int, shift: int) -> None:
        """(13) The shift has exactly the nurses that it needs, unless a difference has a price."""
        data, required = self.data, int(self.data.required[day, shift])
        staffed = Expression.sum(self.x[:, day, data.has[:, shift]].ravel().tolist())
        least = 0 if data.may_lack[day, shift] else required
        most = required + data.nurses if data.may_exceed[day, shift] else required
        self.model.add_linear_constraint(staffed, least, most)

    def weekly_nights(self, days: list[int]) -> None:
        """(14) Few enough nights."""
        nights = self.data.nights * len(days)
        for row, contract in zip(self.x, self.contracts, strict=True):
            if contract.max_week_nights is not None:
                worked = Expression.weighted_sum(row[days].ravel().tolist(), nights)
                self.model.add(worked <= contract.max_week_nights)

    def followed_by(self, day: int, shift: int) -> None:
        """(15), (16) If this shift today, then one of those that may follow it tomorrow."""
        listed = self.data.ward.shifts[shift - 1].followed_by
        may_follow = np.array([{*name.split("|")} <= {*listed} for name in self.data.names])
        for nurse, row in enumerate(self.x if listed and not may_follow.all() else ()):
            if (nurse, day + 1) in self.data.sick:
                continue
            self.model.add_bool_or([~row[day, shift], *row[day + 1, may_follow]])
            barred = row[day + 1, ~may_follow]
            self.model.add_at_most_one([row[day, shift], *barred])  # the same, for the LP

    def same_weekend_shift(self, sunday: int) -> None:
        """(17) Saturday's shift is Sunday's, unless the nurse is sick."""
        for nurse, row in enumerate(self.x if sunday > 0 else ()):
            if not self.data.sick & {(nurse, sunday - 1), (nurse, sunday)}:
                for duty in range(len(self.data.ward.duties)):
                    days = row[sunday - 1 : sunday + 1, self.data.duty_of == duty]
                    self.model.add(sum(days[0]) == sum(days[1]))

    def rest_after_weekend(self, sunday: int) -> None:
        """(18) If Sunday is worked, then Monday and Tuesday are off."""
        for row in self.x:
            for day_off in row[sunday + 1 : sunday + 3, 0]:
                self.model.add_implication(~row[sunday, 0], day_off)

    def weekly_hours(self, days: list[int]) -> None:
        """(19), (20) Few enough hours for the nurse's rate."""
        lengths = [minutes for day in days for minutes in self.data.minutes(day)]
        for row, contract in zip(self.x, self.contracts, strict=True):
            worked = Expression.weighted_sum(row[days].ravel().tolist(), lengths)
            self.model.add(worked <= contract.max_week_minutes)

    def spread(self, use_mean: bool = True) -> Any:
        """(21) Loads lie between the lowest and the highest, in whole units."""
        data, most = self.data, self.data.most_load()
        lowest, highest = (self.model.new_int_var(0, most, name) for name in ("lowest", "highest"))
        for n in data.sharers:
            added = Expression.weighted_sum(
                self.x[n].ravel().tolist(), data.weight[n].ravel().tolist()
            )
            load = int(data.carried[n]) + added
            self.model.add(lowest <= load)
            self.model.add(load <= highest)
        if use_mean and data.is_exact and not self.partial:
            below, above = data.mean_limits()  # ours: it gives the solver a bound to start from
            self.model.add(lowest <= below)
            self.model.add(highest >= above)
        return highest - lowest

    def objective(self, use_mean: bool = True) -> Any:
        """In whole steps of cost."""
        price = self.data.spread_price
        fairness = price * self.spread(use_mean) if price else 0
        return fairness + Expression.sum(self.costs)

    def branch_on_least_used(self) -> None:
        """The paper's Figure 2: day by day, give each nurse the value that they have had least.

        Ties go to the highest value. CP-SAT takes no callback for choosing a value, so each cell
        gets a variable that ranks its values in this order, and the search takes its least first.
        """
        values, ranks = self.data.values, []
        for day, nurse in np.ndindex(self.data.days, self.data.nurses):
            rank = self.model.new_int_var(0, values * (day + 1), "")
            for value in range(values):
                used = Expression.sum(self.x[nurse, :day, value].tolist())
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


def solve(data: Arrays, run: Run, seconds: float | None = None, **parameters: Any) -> None:
    """The CP model under CP-SAT's own search, from what the run already holds."""
    with run.building():
        cp = RosterModel(data)
        objective = cp.objective()
        cp.model.minimize(objective)
        if run.bound > 0:
            last_digits = 1e-14 * run.bound  # which a float may have gained
            cp.model.add(objective >= round((run.bound - last_digits) / data.point))
        if run.solution is not None:
            cp.hint(run.solution)
    cpsat.solve(cp.model, run, cp.roster, data.point, data.value, seconds=seconds, **parameters)


def solve_least_used(data: Arrays, run: Run) -> None:
    """The CP model under the paper's search: one worker, in a fixed order."""
    with run.building():
        cp = RosterModel(data)
        cp.model.minimize(cp.objective(use_mean=False))
        cp.branch_on_least_used()
    cpsat.solve(
        cp.model,
        run,
        cp.roster,
        data.point,
        value_of=data.value,
        num_workers=1,
        search_branching=cp_model.FIXED_SEARCH,
        cp_model_presolve=False,  # it may remove the very rosters that the order prefers
        symmetry_level=0,
        linearization_level=0,
    )

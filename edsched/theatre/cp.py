"""Our CP model, in two layers: times and rooms with the staff as a pool, and then the teams.

The first layer alone is a relaxation. It is far smaller, and its best timetable can usually be
staffed.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import groupby
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre.engine.arrays import Arrays, Placed, Plan, Resource
from edsched.theatre.tables.columns import CONSUMABLE, RANKED, ROOM

Sum = cp_model.LinearExpr
Domain = cp_model.Domain
PRIORITY, BEDS, TEAMS, PATIENTS = "priority", "recovery beds", "teams", "patients"


class Timetable:
    """When and where, for some operations, by default all, and with some limits ``lifted``.

    With ``optional``, an operation that has not started may be postponed.
    """

    def __init__(
        self,
        data: Arrays,
        names: Collection[str] | None = None,
        lifted: Collection[Any] = (),
        optional: bool = False,
    ) -> None:
        self.data = data
        self.model = cpsat.Model()
        self.cases = {n: case for n, case in data.cases.items() if names is None or n in names}
        self.start = {
            n: self.model.new_int_var_from_domain(Domain.from_values(c.starts), n)
            for n, c in self.cases.items()
        }
        self.optional = optional
        self.done: dict[str, Any] = {
            name: self.model.new_bool_var("") if optional and name not in data.kept else True
            for name in self.cases
        }
        self.surgery = {name: self.interval(name, self.done[name]) for name in self.cases}
        self.in_room: dict[str, dict[str, Any]] = {}
        self.on_team: dict[str, dict[str, Any]] = {name: {} for name in self.cases}
        self.rooms()
        self.surgeons()
        self.equipment(lifted)
        rules = {
            PATIENTS: self.patients,
            PRIORITY: self.priorities,
            BEDS: self.beds,
            TEAMS: self.staff,
        }
        for rule, post in rules.items():
            if rule not in lifted:
                post()

    def interval(self, name: str, present: Any = True, more: int = 0) -> cp_model.IntervalVar:
        """Make an interval for an operation's slots, and so many ``more``."""
        new = self.model.new_optional_fixed_size_interval_var
        return new(self.start[name], self.cases[name].slots + more, present, "")

    def start_among(self, name: str, starts: list[int]) -> cp_model.Constraint:
        """Require an operation to have one of these starts."""
        domain = Domain.from_values(starts)
        return self.model.add_linear_expression_in_domain(self.start[name], domain)

    def choose(
        self, name: str, options: dict[str, list[int]], uses: dict[str, list[Any]], more: int = 0
    ) -> dict[str, Any]:
        """A literal for each room or person, which holds the start to their hours if it is true.
        The operation then has them for its slots, and so many ``more``."""
        literals = {option: self.model.new_bool_var("") for option in options}
        anytime = {*self.cases[name].starts}
        for option, starts in options.items():
            uses[option].append(self.interval(name, literals[option], more))
            if starts != self.cases[name].starts and not anytime <= {*starts}:
                self.start_among(name, starts).only_enforce_if(literals[option])
        return literals

    def rooms(self) -> None:
        """Each operation has one of its surgeon's rooms to itself, until that is turned over."""
        uses: dict[str, list[Any]] = defaultdict(list)
        for name, case in self.cases.items():
            self.in_room[name] = self.choose(name, case.rooms, uses, case.turnover)
            postponed = [] if self.done[name] is True else [~self.done[name]]
            self.model.add_exactly_one([*self.in_room[name].values(), *postponed])
        for intervals in uses.values():
            self.model.add_no_overlap(intervals)

    def surgeons(self) -> None:
        for surgeon in self.data.surgeons:
            own = (name for name, case in self.cases.items() if surgeon in case.operation.surgeons)
            self.model.add_no_overlap(self.surgery[name] for name in own)

    def patients(self) -> None:
        """A patient's next operation waits for the end of their recovery."""
        for names in self.data.patients.values():
            own = (name for name in names if name in self.cases)
            self.model.add_no_overlap(
                self.interval(name, self.done[name], self.cases[name].recovery) for name in own
            )

    def priorities(self) -> None:
        """Two moments part the high from the medium and the medium from the low, with no pairs."""
        by_room = self.data.day.priority_scope == ROOM
        for room in self.data.rooms if by_room else [""]:
            for level in range(1, len(RANKED)):
                divide = self.model.new_int_var(0, self.data.slots, "")
                for name, case in self.cases.items():
                    if case.rank is None or (by_room and room not in case.rooms):
                        continue
                    if case.rank >= level:
                        rule = self.model.add(self.start[name] >= divide)
                    else:  # in one room, it has even ended by then
                        length = case.slots if by_room else 0
                        rule = self.model.add(self.start[name] + length <= divide)
                    rule.only_enforce_if(self.in_room[name][room] if by_room else self.done[name])

    def equipment(self, lifted: Collection[Any]) -> None:
        """Renewables have a capacity. Consumables matter only if a case may be postponed."""
        for name, resource in self.data.renewables().items():
            if ("equipment", name) not in lifted:
                self.share(resource)
        for item in self.data.day.equipment:
            if item.kind == CONSUMABLE and self.optional:
                users = self.data.users(item.name)
                self.model.add(sum(users.get(n, 0) * x for n, x in self.done.items()) <= item.total)

    def staff(self) -> None:
        """No more operations at once than there are rooms, anaesthetists and nurses for."""
        for pool in self.data.pools():
            self.share(pool)

    def share(self, resource: Resource) -> None:
        """Add a cumulative constraint. Where the capacity is lower, a fixed interval fills up."""
        users = [name for name in resource.users if name in self.cases]
        intervals = [self.surgery[name] for name in users]
        amounts = [resource.users[name] for name in users]
        most = max(resource.capacity, default=0)
        slot = 0
        for capacity, slots in groupby(resource.capacity):
            length = len(list(slots))
            intervals.append(self.model.new_fixed_size_interval_var(slot, length, ""))
            amounts.append(most - capacity)
            slot += length
        self.model.add_cumulative(intervals, amounts, most)

    def beds(self) -> None:
        """Beds are alike, so count them here and number them afterwards."""
        new = self.model.new_optional_fixed_size_interval_var
        stays = [
            new(self.start[n] + c.slots, c.recovery, self.done[n], "")
            for n, c in self.cases.items()
            if c.recovery
        ]
        self.model.add_cumulative(stays, [1] * len(stays), self.data.day.recovery_beds)

    def objective(self) -> Any:
        """The makespan, or the weighted sum of the ends of recoveries, in points."""
        ends = [self.recovered(name) for name in self.cases]
        if not self.data.makespan:
            return Sum.weighted_sum(ends, [case.points for case in self.cases.values()])
        last = self.model.new_int_var(
            0, self.data.slots + max(c.recovery for c in self.cases.values()), ""
        )
        self.model.add_max_equality(last, ends)
        for room in self.data.day.rooms:
            self.load(room.name, last)
        return last

    def load(self, room: str, last: Any) -> None:
        """All of a room's work, and then a recovery, fit before ``last``."""
        own = {name: case for name, case in self.cases.items() if room in case.rooms}
        if not own:
            return
        work = sum((c.slots + c.turnover) * self.in_room[name][room] for name, c in own.items())
        least = min((0 if self.optional else c.recovery) - c.turnover for c in own.values())
        self.model.add(work + least <= last)

    def recovered(self, name: str) -> Any:
        """When an operation's recovery ends, or 0 if it is postponed."""
        case, done = self.cases[name], self.done[name]
        end = self.start[name] + case.slots + case.recovery
        if done is True:
            return end
        counted = self.model.new_int_var(0, self.data.slots + case.recovery, "")
        self.model.add(counted == end).only_enforce_if(done)
        self.model.add(counted >= (case.starts[0] + case.slots + case.recovery) * done)
        return counted

    def hint(self, plan: Plan) -> None:
        """Start from a plan. With relief it does not say who is there when, so teams stay free."""
        for name, placed in plan.items():
            self.model.add_hint(self.start[name], placed.start)
            for room, literal in self.in_room[name].items():
                self.model.add_hint(literal, room == placed.room)
            if placed.crew and not self.data.staff.has_relief:
                for person, literal in self.on_team[name].items():
                    self.model.add_hint(literal, person in placed.crew)

    def plan(self, values: cpsat.Values) -> Plan:
        """Read the plan in a solution."""

        def chosen(literals: dict[str, Any]) -> tuple[str, ...]:
            return tuple(option for option, literal in literals.items() if values.value(literal))

        return {
            name: Placed(
                values.value(start),
                chosen(self.in_room[name])[0],
                self.data.staff.crew_of(chosen(self.on_team[name])),
            )
            for name, start in self.start.items()
            if values.boolean_value(self.done[name])
        }


class DayModel(Timetable):
    """The whole problem: a literal for each person, where the paper has one for each team."""

    def staff(self) -> None:
        """Each case has a whole team who get on, and nobody is in two cases at once."""
        super().staff()
        uses: dict[str, list[Any]] = defaultdict(list)
        for name, case in self.cases.items():
            team = self.choose(name, case.crew, uses)
            self.on_team[name] = team
            during = {period: self.reaches(name, starts) for period, starts in case.periods.items()}
            for period, duties, count, is_exact in self.data.team_rules(case):
                there = Sum.sum([team[duty] for duty in duties])
                if is_exact:
                    self.model.add(there == count * during[period])
                else:
                    self.model.add(there >= during[period])
            for duty, later, period in self.data.staff.staying(case.crew, case.crew):
                self.model.add(team[later] >= team[duty] + during[period] - 1)
            for one, other in self.data.staff.dislikes(team):
                self.model.add_bool_or([~team[one], ~team[other]])
        for intervals in uses.values():
            self.model.add_no_overlap(intervals)

    def reaches(self, name: str, starts: list[int]) -> Any:
        """Whether an operation is done, and has one of these starts."""
        others = sorted(set(self.cases[name].starts) - set(starts))
        if not others:
            return self.done[name]
        literal = self.model.new_bool_var("")
        self.start_among(name, starts).only_enforce_if(literal)
        self.start_among(name, others).only_enforce_if(~literal, self.done[name])
        self.model.add(literal <= self.done[name])
        return literal


def minimizing(kind: type[Timetable], data: Arrays, run: Run, hint: Plan | None) -> Timetable:
    """A model with its objective, which starts from the run's bound."""
    with run.building():
        cp = kind(data)
        objective = cp.objective()
        cp.model.minimize(objective)
        if run.bound > 0:
            cp.model.add(objective >= round(run.bound / data.point))
        if hint:
            cp.hint(hint)
    return cp


def solve(data: Arrays, run: Run, kind: type[Timetable] = DayModel, **parameters: Any) -> None:
    """Solve a CP model, from the run's plan if it has one."""
    cp = minimizing(kind, data, run, run.solution)
    cpsat.solve(cp.model, run, cp.plan, data.point, **parameters)

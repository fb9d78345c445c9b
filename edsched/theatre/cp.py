"""Our CP model, in two layers: times and rooms with the staff as a pool, and then the teams.

The first layer alone is a relaxation. It is far smaller, and its best timetable can usually be
staffed.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.theatre.engine.arrays import Arrays, Placed, Plan
from edsched.theatre.tables.columns import CONSUMABLE, RANKED, ROOM

Sum, Domain = cp_model.LinearExpr, cp_model.Domain
PRIORITY, BEDS, TEAMS, PATIENTS = "priority", "recovery beds", "teams", "patients"
Literals = dict[tuple[str, str, int], Any]  # by operation, room and start

_MOST_TERMS = 150_000  # in a time index: literals times the slots that they fill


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
        self.data, self.model = data, cpsat.Model()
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
        new = self.model.new_optional_fixed_size_interval_var
        return new(self.start[name], self.cases[name].slots + more, present, "")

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
                hours = Domain.from_values(starts)
                self.model.add_linear_expression_in_domain(self.start[name], hours).only_enforce_if(
                    literals[option]
                )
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
        for room in (room.name for room in self.data.day.rooms) if by_room else [""]:
            for level in range(1, len(RANKED)):
                divide = self.model.new_int_var(0, self.data.slots, "")
                for name, case in self.cases.items():
                    if case.rank is not None and (room in case.rooms or not by_room):
                        start, length = self.start[name], case.slots * by_room
                        rule = self.model.add(
                            start + length <= divide if case.rank < level else start >= divide
                        )
                        rule.only_enforce_if(
                            [self.in_room[name][room]] if by_room else self.done[name]
                        )

    def equipment(self, lifted: Collection[Any]) -> None:
        for resource, there, users in self.data.renewables():
            if ("equipment", resource) not in lifted:
                self.within(there, {name: n for name, n in users.items() if name in self.cases})
        for item in self.data.day.equipment if self.optional else ():  # else counting settles it
            if item.kind == CONSUMABLE:
                users = self.data.users(item.name)
                self.model.add(sum(users.get(n, 0) * x for n, x in self.done.items()) <= item.total)

    def staff(self) -> None:
        """No more operations at once than there are rooms, anaesthetists and nurses for."""
        for there, users in self.data.pools():
            self.within(there, {name: n for name, n in users.items() if name in self.cases})

    def within(self, there: Sequence[int], users: dict[str, int]) -> None:
        """A capacity that changes: what is away is taken by fixed intervals."""
        intervals, amounts, slot = [self.surgery[name] for name in users], list(users.values()), 0
        for count, run in groupby(there):
            intervals.append(
                self.model.new_fixed_size_interval_var(slot, length := len(list(run)), "")
            )
            amounts.append(max(there) - count)
            slot += length
        self.model.add_cumulative(intervals, amounts, max(there, default=0))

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
        """In points."""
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
        if own := {name: case for name, case in self.cases.items() if room in case.rooms}:
            work = sum((c.slots + c.turnover) * self.in_room[name][room] for name, c in own.items())
            least = min(c.recovery * (not self.optional) - c.turnover for c in own.values())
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
        for name, (start, room, crew) in plan.items():
            self.model.add_hint(self.start[name], start)
            for option, literal in self.in_room[name].items():
                self.model.add_hint(literal, option == room)
            for option, literal in (
                self.on_team[name].items() if crew and len(self.data.legs) == 1 else ()
            ):
                self.model.add_hint(literal, option in crew)

    def plan(self, values: cpsat.Values) -> Plan:
        def chosen(literals: dict[str, Any]) -> tuple[str, ...]:
            return tuple(option for option, literal in literals.items() if values.value(literal))

        return {
            name: Placed(
                values.value(start),
                chosen(self.in_room[name])[0],
                self.data.crew_of(chosen(self.on_team[name])),
            )
            for name, start in self.start.items()
            if values.boolean_value(self.done[name])
        }


class DayModel(Timetable):
    """The whole problem: a literal for each person, where the paper has one for each team."""

    def staff(self) -> None:
        super().staff()
        uses: dict[str, list[Any]] = defaultdict(list)
        for name, case in self.cases.items():
            team = self.on_team[name] = self.choose(name, case.crew, uses)
            during = {leg: self.reaches(name, starts) for leg, starts in case.legs.items()}
            for leg, hands, count, is_exact in self.data.seatings(case):
                there = Sum.sum([team[hand] for hand in hands])
                self.model.add(there == count * during[leg] if is_exact else there >= during[leg])
            for hand, later, leg in self.data.stays(case):
                self.model.add(team[later] >= team[hand] + during[leg] - 1)
            for one, other in self.data.dislikes(team):
                self.model.add_bool_or([~team[one], ~team[other]])
        for intervals in uses.values():
            self.model.add_no_overlap(intervals)

    def reaches(self, name: str, starts: list[int]) -> Any:
        """Whether an operation is done, and has one of these starts."""
        if not (others := sorted({*self.cases[name].starts} - {*starts})):
            return self.done[name]
        literal, within = self.model.new_bool_var(""), self.model.add_linear_expression_in_domain
        within(self.start[name], Domain.from_values(starts)).only_enforce_if(literal)
        within(self.start[name], Domain.from_values(others)).only_enforce_if(
            ~literal, self.done[name]
        )
        self.model.add(literal <= self.done[name])
        return literal


def minimizing(kind: type[Timetable], data: Arrays, run: Run, hint: Plan | None) -> Timetable:
    """A model with its objective, which starts from the run's bound."""
    with run.building():
        cp = kind(data)
        cp.model.minimize(objective := cp.objective())
        if run.bound > 0:
            cp.model.add(objective >= round(run.bound / data.point))
        if hint:
            cp.hint(hint)
    return cp


def solve(data: Arrays, run: Run, kind: type[Timetable] = DayModel, **parameters: Any) -> None:
    cp = minimizing(kind, data, run, run.solution)
    cpsat.solve(cp.model, run, cp.plan, data.point, **parameters)


def time_index_pays(data: Arrays) -> bool:
    terms = sum(
        case.slots * len(starts) for case in data.cases.values() for starts in case.rooms.values()
    )
    return not data.makespan and terms <= _MOST_TERMS


def add_time_index(cp: Timetable, hint: Plan | None) -> None:
    """Intervals propagate well but say little about a sum of end times. A literal for each start,
    with a row for each resource in each slot, gives CP-SAT's LP a bound that is often the optimum.
    """
    begins: Literals = {}
    for name, case in cp.cases.items():
        own = {(name, r, t): cp.model.new_bool_var("") for r in case.rooms for t in case.rooms[r]}
        cp.model.add(cp.start[name] == Sum.weighted_sum(list(own.values()), [t for *_, t in own]))
        for room, starts in case.rooms.items():
            cp.model.add_exactly_one(
                [~cp.in_room[name][room], *(own[name, room, t] for t in starts)]
            )
        begins |= own
    for (name, room, start), literal in begins.items() if hint else ():
        cp.model.add_hint(literal, (start, room) == (hint or {})[name][:2])
    _capacities_by_slot(cp, begins)
    if cp.data.day.priority_scope == ROOM:
        _priorities_by_slot(cp, begins)


def _capacities_by_slot(cp: Timetable, begins: Literals) -> None:
    data, rows = cp.data, defaultdict(list)
    shared = [*data.pools(), *(r[1:] for r in data.renewables())]
    for (name, room, start), literal in begins.items():
        case = cp.cases[name]
        for slot in range(start + case.slots, start + case.slots + case.turnover):
            rows["room", room, slot, 1].append(literal)
        for slot in range(start, start + case.slots):
            rows["room", room, slot, 1].append(literal)
            for surgeon in case.operation.surgeons:
                rows["surgeon", surgeon, slot, 1].append(literal)
            for number, (there, users) in enumerate(shared):
                if name in users:
                    rows["shared", str(number), slot, there[slot]].append(users[name] * literal)
    for (*_, capacity), terms in rows.items():
        cp.model.add(Sum.sum(terms) <= capacity)


def _priorities_by_slot(cp: Timetable, begins: Literals) -> None:
    """In each room, a literal for each slot says that a level of priority is over."""
    running = defaultdict(list)
    for (name, room, start), literal in begins.items():
        if (rank := cp.cases[name].rank) is not None:
            for slot in range(start, start + cp.cases[name].slots):
                running[room, slot].append((rank, literal))
    for room, level in (
        (room.name, level) for room in cp.data.day.rooms for level in range(1, len(RANKED))
    ):
        over = [cp.model.new_bool_var("") for _ in range(cp.data.slots)]
        for slot, is_over in enumerate(over):
            cp.model.add_at_most_one(
                [is_over, *(x for rank, x in running[room, slot] if rank < level)]
            )
            cp.model.add_at_most_one(
                [~is_over, *(x for rank, x in running[room, slot] if rank >= level)]
            )
            cp.model.add_implication(is_over, over[min(slot + 1, len(over) - 1)])

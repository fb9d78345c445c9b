"""The paper's CP model: CP-MOD of Wang, Meskens and Duvivier (2015), (29) to (51), on CP-SAT.

Affinity is settled before the search, by listing every team that gets on. Each operation takes one
of its tuples of room and team. Windows (29), surgeons, equipment (41), (49), priorities (47) and
the objectives are as in `cp`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

from edsched.theatre.cp import Timetable
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.cases import Case
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE

Member = tuple[str, str]  # a room or a person, and its name

# Probing thousands of tuples takes longer than searching them, and cannot be stopped on time.
PARAMETERS: dict[str, Any] = {"cp_model_probing_level": 0, "symmetry_level": 0}


def teams(data: Arrays, case: Case) -> Iterator[tuple[str, str, str]]:
    """(30) An anaesthetist and two nurses who get on with the surgeon and with each other."""
    role, liked = data.staff.role, data.staff.liked
    for anaesthetist in (name for name in role[ANAESTHETIST] if name in case.crew):
        nurses = [name for name in role[NURSE] if name in case.crew and name in liked[anaesthetist]]
        yield from ((anaesthetist, a, b) for a, b in combinations(nurses, 2) if b in liked[a])


def size(data: Arrays) -> int:
    """At most how many variables and constraints the model has. Each tuple is in four schedules."""
    tuples = 0
    for case in data.cases.values():
        anaesthetists, nurses = (
            len({*data.staff.role[role]} & {*case.crew}) for role in (ANAESTHETIST, NURSE)
        )
        tuples += len(case.rooms) * anaesthetists * nurses * (nurses - 1) // 2
    return 12 * tuples


class TeamModel(Timetable):
    def rooms(self) -> None:
        """(43), (44), (48) One tuple is present, within everyone's hours, and nobody is in two."""
        schedules: dict[Member, list[Any]] = defaultdict(list)
        for name, case in self.cases.items():
            tuples: dict[Member, list[Any]] = defaultdict(list)
            for room, team in product(case.rooms, teams(self.data, case)):
                present = self.model.new_bool_var("")
                starts = set(case.rooms[room]).intersection(*(case.crew[p] for p in team))
                self.start_among(name, sorted(starts)).only_enforce_if(present)
                interval = self.interval(name, present)
                for member in [("room", room), *(("person", person) for person in team)]:
                    schedules[member].append(interval)
                    tuples[member].append(present)
            self.in_room[name] = {room: self._any(tuples["room", room]) for room in case.rooms}
            self.on_team[name] = {p: self._any(tuples["person", p]) for p in case.crew}
            self.model.add_exactly_one(self.in_room[name].values())
        for intervals in schedules.values():
            self.model.add_no_overlap(intervals)

    def _any(self, literals: list[Any]) -> Any:
        """Make a literal that is true if one of these is."""
        one = self.model.new_bool_var("")
        self.model.add_exactly_one([~one, *literals])
        return one

    def staff(self) -> None:
        """The tuples have said it all."""

    def beds(self) -> None:
        """(31), (45), (46) Recovery starts in one of the beds as the operation ends."""
        stays: list[list[Any]] = [[] for _ in range(self.data.day.recovery_beds)]
        for name, case in self.cases.items():
            if not case.recovery:
                continue
            in_bed = [self.model.new_bool_var("") for _ in stays]
            self.model.add_exactly_one(in_bed)
            for bed, present in zip(stays, in_bed, strict=True):
                new = self.model.new_optional_fixed_size_interval_var
                bed.append(new(self.start[name] + case.slots, case.recovery, present, ""))
        for bed in stays:
            self.model.add_no_overlap(bed)

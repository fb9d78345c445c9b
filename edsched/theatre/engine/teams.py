"""Finding teams, by greedy assignment and backtracking search (Golomb and Baumert 1965).

`team_for` staffs one case from a list of free people, in the caller's order of preference:

1. In each period of the case, whoever is still on duty stays from the period before.
2. The others are added one at a time, going back whenever someone does not get on with the team.
3. The first whole team that has the case's skills is taken.

`with_teams` does that for each case of a timetable in turn, and never changes an earlier team.
"""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.cases import Case
from edsched.theatre.tables.columns import NURSE

_MOST_TEAMS = 2_000  # to be tried for their skills, since a large staff makes millions


def with_teams(data: Arrays, timetable: Plan, rng: random.Random, stay: bool) -> Plan | None:
    """Give each case a free team, in order of start, or return None if some case finds none.

    Those who go home first are asked first, and ties are broken at random. With ``stay``, those
    who are in the case's room come before all others, and then those who are in no room yet.
    """
    plan = {}
    room_of: dict[str, str] = {}
    free_from = dict.fromkeys(data.staff.duties, 0)
    for name in sorted(timetable, key=lambda n: (timetable[n].start, len(data.cases[n].crew))):
        case, placed = data.cases[name], timetable[name]
        free = [
            duty
            for duty, starts in case.crew.items()
            if free_from[duty] <= placed.start and placed.start in starts
        ]
        free.sort(key=lambda duty: (data.staff.person(duty).spells[-1].end, rng.random()))
        if stay:
            free.sort(key=lambda duty: (room_of.get(duty) != placed.room, duty in room_of))
        team = team_for(data, case, placed.start, free)
        if team is None:
            return None
        plan[name] = placed._replace(crew=data.staff.crew_of(team))
        for duty in team:
            room_of[duty] = placed.room
            free_from[duty] = placed.start + case.slots
    return plan


def team_for(data: Arrays, case: Case, start: int, free: list[str]) -> list[str] | None:
    """Choose a team for each period of a case, from the first of the ``free`` who make one."""
    chosen: list[str] = []
    for period, starts in case.periods.items():
        if start not in starts:
            continue
        going_on = data.staff.staying(chosen, case.crew)
        staying = [later for _, later, into in going_on if into == period]
        if not set(staying) <= set(free):
            return None
        others = [d for d in free if data.staff.duties[d].period == period and d not in staying]
        if not _are_enough(data, case, staying + others):
            return None
        teams = islice(_teams(data, case, staying, others), _MOST_TEAMS)
        team = next((team for team in teams if _is_skilled(data, case, team)), None)
        if team is None:
            return None
        chosen += team
    return chosen


def _are_enough(data: Arrays, case: Case, duties: list[str]) -> bool:
    """Check numbers and skills first, since a search that must fail would be long."""
    roles = Counter(data.staff.person(duty).role for duty in duties)
    has_numbers = all(roles[role] >= size for role, size in case.team_size.items())
    return has_numbers and _is_skilled(data, case, duties)


def _teams(data: Arrays, case: Case, chosen: list[str], others: list[str]) -> Iterator[list[str]]:
    """Yield every way to complete the ``chosen`` with ``others`` who all get on."""
    names = [data.staff.person(duty).name for duty in chosen]
    roles = [data.staff.person(duty).role for duty in chosen]
    lacking = [role for role, size in case.team_size.items() if roles.count(role) < size]
    if not lacking:
        yield chosen
        return
    role = lacking[0]
    for place, duty in enumerate(others):
        person = data.staff.person(duty)
        if person.role == role and data.staff.liked[person.name].issuperset(names):
            # Those of this role who came before have been tried, so that no team comes twice.
            rest = [other for other in others[:place] if data.staff.person(other).role != role]
            yield from _teams(data, case, [*chosen, duty], rest + others[place + 1 :])


def _is_skilled(data: Arrays, case: Case, team: list[str]) -> bool:
    """Say whether each of the case's skills is had by one of these nurses."""
    nurses = (person for person in map(data.staff.person, team) if person.role == NURSE)
    return set(case.operation.skills) <= {skill for nurse in nurses for skill in nurse.skills}

"""Giving teams to a timetable, greedily."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from edsched.theatre.engine.arrays import Arrays, Case, Plan
from edsched.theatre.tables.columns import NURSE

_MOST_TEAMS = 2_000  # that get on, to be tried for their skills


def with_teams(data: Arrays, timetable: Plan, chance: random.Random, stay: bool) -> Plan | None:
    """In order of start, give each operation a free team. Ask first those who go home first, or
    with ``stay`` those who are in its room, and then those who are in none."""
    room_of: dict[str, str] = {}
    free_from, plan = dict.fromkeys(data.hands, 0), {}
    for name, placed in sorted(
        timetable.items(), key=lambda item: (item[1].start, len(data.cases[item[0]].crew))
    ):
        case = data.cases[name]
        free = [
            h
            for h, own in case.crew.items()
            if free_from[h] <= placed.start and placed.start in own
        ]
        free.sort(key=lambda h: (data.people[data.hands[h][0]].spells[-1].end, chance.random()))
        free.sort(key=lambda h: stay * (room_of.get(h) != placed.room) * (1 + (h in room_of)))
        hands = team_for(data, case, placed.start, free)
        if hands is None:
            return None
        plan[name] = placed._replace(crew=data.crew_of(hands))
        room_of |= dict.fromkeys(hands, placed.room)
        free_from |= dict.fromkeys(hands, placed.start + case.slots)
    return plan


def team_for(data: Arrays, case: Case, start: int, free: list[str]) -> list[str] | None:
    """The hands of a team for each leg, from the first of those ``free`` who make one."""
    hands: list[str] = []
    for leg in (leg for leg, starts in case.legs.items() if start in starts):
        stays = data.stays(case, hands)
        staying = [later for _, later, to in stays if to == leg]
        if not set(staying) <= set(free):
            return None
        others = [hand for hand in free if data.hands[hand][1] == leg and hand not in staying]
        if not _are_enough(data, case, staying + others):
            return None
        teams = islice(_teams(data, case, staying, others), _MOST_TEAMS)
        team = next((team for team in teams if _is_skilled(data, case, team)), None)
        if team is None:
            return None
        hands += team
    return hands


def _are_enough(data: Arrays, case: Case, hands: list[str]) -> bool:
    """In numbers and in skills. If not, trying every team of them would be long and in vain."""
    roles = Counter(data.people[data.hands[hand][0]].role for hand in hands)
    has_numbers = all(roles[role] >= seats for role, seats in case.seats.items())
    return has_numbers and _is_skilled(data, case, hands)


def _teams(data: Arrays, case: Case, chosen: list[str], others: list[str]) -> Iterator[list[str]]:
    """Every way to fill the seats that are left with people who get on."""
    names = [data.hands[hand][0] for hand in chosen]
    roles = [data.people[name].role for name in names]
    if not (role := next((r for r, seats in case.seats.items() if roles.count(r) < seats), None)):
        yield chosen
    for place, hand in enumerate(others if role else ()):
        name = data.hands[hand][0]
        if data.people[name].role == role and data.liked[name].issuperset(names):
            rest = [h for h in others[:place] if data.people[data.hands[h][0]].role != role]
            yield from _teams(data, case, [*chosen, hand], rest + others[place + 1 :])


def _is_skilled(data: Arrays, case: Case, team: list[str]) -> bool:
    people = (data.people[data.hands[hand][0]] for hand in team)
    return {s for p in people if p.role == NURSE for s in p.skills} >= {*case.operation.skills}

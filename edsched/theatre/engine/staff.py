"""Works out who may be in a team, with whom, and when.

1. Affinity becomes a graph, which joins two people if they score at least the threshold.
2. With relief, the day is cut into *periods* wherever someone's hours end, and a case has a team
   for each period that it reaches into. With no relief there is one period.
3. A *duty* is one anaesthetist or nurse in one period, and the methods give duties to cases. With
   no relief, a duty is simply a person.

Two cases that share a period overlap in it if they overlap at all. So the methods can keep the
cases of one duty apart as wholes, just as they do those of one room.
"""

from collections.abc import Container, Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE, ROLES, USUAL_TEAM
from edsched.theatre.tables.instance import Day, Operation, Person


class Duty(NamedTuple):
    name: str
    period: int


class Staff:
    """The people of a day whose cases end within ``horizon`` minutes.

    Attributes
    ----------
    role
        For each role, the names of those who have it.
    liked
        For each person, those with whom they may work.
    duties, hours_of
        Each duty, and its hours, by a name that the models use.
    has_relief
        Whether anyone may hand over during a case.
    """

    def __init__(self, day: Day, horizon: int) -> None:
        self.day = day
        self.role = {role: [p.name for p in day.staff if p.role == role] for role in ROLES}
        self.liked = _liked(day)
        self.periods = _periods(day, horizon)
        self.has_relief = len(self.periods) > 1
        self.duties = {
            _duty_name(person.name, period): Duty(person.name, period)
            for period in range(len(self.periods))
            for person in day.staff
            if person.role in USUAL_TEAM
        }
        self.hours_of = {name: self._hours(duty) for name, duty in self.duties.items()}
        self._pairs_anaesthetists = any(day.team_size(o)[ANAESTHETIST] > 1 for o in day.operations)
        self._in_some_team_of = cache(self._in_some_team)  # a surgeon's cases ask the same

    def person(self, duty: str) -> Person:
        return self.day.people[self.duties[duty].name]

    def _hours(self, duty: Duty) -> tuple[Spell, ...]:
        """Give a duty's hours, as if they went on wherever they reach the edge of its period."""
        first, last = self.periods[duty.period]
        return tuple(
            Spell(-ALWAYS if start <= first else start, ALWAYS if end >= last else end)
            for start, end in self.day.people[duty.name].spells
            if start < last and first < end
        )

    def possible(self, operation: Operation) -> set[str]:
        """Find the anaesthetists and nurses whom affinity leaves for an operation."""
        helpers = frozenset(self.role[ANAESTHETIST] + self.role[NURSE])
        liked = helpers.intersection(*(self.liked[surgeon] for surgeon in operation.surgeons))
        size = self.day.team_size(operation)
        if size[ANAESTHETIST] >= 1 and size[NURSE] >= 2:
            return self._in_some_team_of(liked)
        return {name for name in liked if size[self.day.people[name].role]}

    def _in_some_team(self, people: frozenset[str]) -> set[str]:
        """Keep those who are in some team of an anaesthetist and two nurses who all get on."""
        found: set[str] = set()
        for anaesthetist in people.intersection(self.role[ANAESTHETIST]):
            nurses = people.intersection(self.liked[anaesthetist], self.role[NURSE])
            if any(not nurses.isdisjoint(self.liked[nurse]) for nurse in nurses):
                found.add(anaesthetist)
                found |= {n for n in nurses - found if not nurses.isdisjoint(self.liked[n])}
        return found

    def staying(
        self, duties: Iterable[str], possible: Container[str]
    ) -> Iterator[tuple[str, str, int]]:
        """Whoever's hours go on must stay with a case. Yield each such duty, the same person's
        next duty if it is among the ``possible``, and the period of that."""
        for duty in duties:
            name, period = self.duties[duty]
            handover = self.periods[period].end
            goes_on = any(start < handover < end for start, end in self.person(duty).spells)
            later = _duty_name(name, period + 1)
            if goes_on and later in possible:
                yield duty, later, period + 1

    def dislikes(self, duties: Iterable[str]) -> Iterator[tuple[str, str]]:
        """Yield the pairs of these duties or people who could be in a team, but for affinity."""
        listed = [(key, self.duties.get(key, Duty(key, 0))) for key in duties]
        for place, (key, duty) in enumerate(listed):
            for other_key, other in listed[:place]:
                if duty.period == other.period and other.name not in self.liked[duty.name]:
                    roles = self.day.people[duty.name].role, self.day.people[other.name].role
                    if NURSE in roles or self._pairs_anaesthetists:
                        yield key, other_key

    def crew_of(self, duties: Iterable[str]) -> tuple[str, ...]:
        """List people in the order in which they join. One who comes back is there twice."""
        chosen = sorted((self.duties[duty] for duty in duties), key=lambda duty: duty.period)
        crew = []
        for name, period in chosen:
            leaves_at = [spell.end for spell in self.day.people[name].spells]
            if Duty(name, period - 1) not in chosen or self.periods[period].start in leaves_at:
                crew.append(name)
        return tuple(crew)


def _duty_name(person: str, period: int) -> str:
    return f"{person}|{period}" if period else person


def _liked(day: Day) -> dict[str, set[str]]:
    everyone = {person.name for person in day.staff}
    liked = {name: everyone - {name} for name in everyone}
    for one, other, score in day.affinities.scores:
        if score < day.affinity_threshold:
            liked[one].discard(other)
            liked[other].discard(one)
    return liked


def _periods(day: Day, horizon: int) -> list[Spell]:
    """With relief, cut the day wherever the hours of an anaesthetist or a nurse end."""
    ends = set()
    for person in day.staff:
        if day.relief and person.role in USUAL_TEAM:
            ends |= {end for _, end in person.spells if day.opens < end < day.opens + horizon}
    return [Spell(start, end) for start, end in pairwise([-ALWAYS, *sorted(ends), ALWAYS])]

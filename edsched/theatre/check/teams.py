"""Works out who is in an operation at each moment, and checks that they make a team."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from edsched.core.result import Violation
from edsched.core.wording import counted
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE, USUAL_TEAM
from edsched.theatre.tables.instance import Day, Person
from edsched.theatre.tables.schedule import Booking


class Turn(NamedTuple):
    """The time that one person spends in an operation."""

    name: str
    start: int
    end: int


def turns(day: Day, booking: Booking) -> list[Turn]:
    """Everyone stays throughout, unless relief makes a whole team of those who are listed."""
    found = [Turn(name, booking.start, booking.end) for name in booking.operation.surgeons]
    for role, names in ((ANAESTHETIST, booking.anaesthetists), (NURSE, booking.nurses)):
        size = day.team_size(booking.operation)[role]
        relayed = None
        if day.relief and len(names) > size > 0:
            listed = [day.people[name] for name in names]
            as_they_leave = sorted(listed, key=lambda person: _leaving(person, booking))
            relayed = _relay(booking, listed, size) or _relay(booking, as_they_leave, size)
        found += relayed or [Turn(name, booking.start, booking.end) for name in names]
    return found


def _leaving(person: Person, booking: Booking) -> tuple[bool, int]:
    """Sort those who are there at a case's end last, and the others by when their hours end."""
    is_there_at_the_end = any(start < booking.end <= end for start, end in person.spells)
    leaves = min((end for _, end in person.spells if end > booking.start), default=0)
    return is_there_at_the_end, leaves


def _relay(booking: Booking, order: Sequence[Person], size: int) -> list[Turn] | None:
    """Each takes the place that falls vacant first, and keeps it while their hours last."""
    vacant = [booking.start] * size
    found = []
    for person in order:
        since = vacant.pop(vacant.index(min(vacant)))
        until = next((end for start, end in person.spells if start <= since < end), None)
        if until is None or since >= booking.end:
            return None
        vacant.append(min(until, booking.end))
        found.append(Turn(person.name, since, vacant[-1]))
    return found if min(vacant) == booking.end else None


def broken(day: Day, booking: Booking, team: list[Turn]) -> Iterator[Violation]:
    """Check the numbers, the skills and the affinities of whoever is there at each moment."""
    operation = booking.operation
    size = day.team_size(operation)
    moments = sorted({booking.start, *(turn.start for turn in team)})
    present = [
        [day.people[t.name] for t in team if t.start == time or t.start < time < t.end]
        for time in moments
    ]
    roles = [ANAESTHETIST] * len(booking.anaesthetists) + [NURSE] * len(booking.nurses)
    have_their_roles = [day.people[name].role for name in booking.crew] == roles
    is_there_twice = any(len(there) != len(set(there)) for there in present)
    at_the_start = Counter(person.role for person in present[0])
    is_complete = all(at_the_start[role] == size[role] for role in size)
    if is_there_twice or not have_their_roles or not is_complete:
        needs = " and ".join(counted(count, role) for role, count in size.items())
        needs = "an anaesthetist and two nurses" if size == USUAL_TEAM else needs
        has = ", ".join(dict.fromkeys(booking.crew)) or "nobody"
        throughout = " at all times" if day.relief else ""
        yield Violation("team", f"{operation.name} needs {needs}{throughout}, and has {has}.")
    for skill in operation.skills:
        if not all(any(p.role == NURSE and skill in p.skills for p in there) for there in present):
            yield Violation("skills", f"{operation.name} needs a nurse with {skill} throughout.")
    names = [dict.fromkeys(person.name for person in there) for there in present]
    for one, other in dict.fromkeys(pair for there in names for pair in combinations(there, 2)):
        score = day.affinities.between(one, other)
        if score < day.affinity_threshold:
            least = f"{day.affinity_threshold} (affinity_threshold)"
            problem = f"{one} and {other} in {operation.name} score {score}, below {least}."
            yield Violation("affinity", problem)

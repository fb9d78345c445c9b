"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from edsched.core.clock import format_length
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.diagnosis import conflicts
from edsched.core.solving.run import Run
from edsched.core.wording import MOST_IN_FULL, by_kind, counted, listed
from edsched.theatre import cp
from edsched.theatre.diagnosis.overloads import overloads
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.cases import Case
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, RENEWABLE, USUAL_TEAM
from edsched.theatre.tables.instance import Person


def by_counting(data: Arrays) -> list[str]:
    """What rules out a schedule on its face. The models take it that nothing does."""
    for role in USUAL_TEAM:
        there = len(data.staff.role[role])
        needed = max(case.team_size[role] for case in data.cases.values())
        if there < needed:
            return [f"An operation needs {counted(needed, role)}, and the staff has {there}."]
    return by_kind([*_alone(data), *_supplies(data)]) or overloads(data)


def _alone(data: Arrays) -> Iterator[tuple[str, str, str]]:
    """Find the cases that could not be done even alone. Yield a kind, a name and the words."""
    for name, case in data.cases.items():
        operation = case.operation
        surgeon = " with ".join(case.operation.surgeons) or name
        there = {data.staff.person(duty) for duty in case.crew}
        crew = {role: sum(person.role == role for person in there) for role in USUAL_TEAM}
        skills = {skill for person in there if person.role == NURSE for skill in person.skills}
        short = [role for role in USUAL_TEAM if crew[role] < case.team_size[role]]
        lacking = [skill for skill in operation.skills if skill not in skills]
        if any(b not in data.staff.liked[a] for a, b in combinations(operation.surgeons, 2)):
            reason = f"In {name}, {surgeon} has too little affinity. {_threshold(data)}"
            yield "surgeons", name, reason
        elif any(case.team_size.values()) and not data.staff.possible(operation):
            team = "anaesthetist and two nurses" if case.team_size == USUAL_TEAM else "others"
            reason = (
                f"{surgeon} has no possible team: no {team} have enough "
                f"affinity with {surgeon} and with each other. {_threshold(data)}"
            )
            yield "team", surgeon, reason
        elif not case.rooms:
            yield "room", name, f"{_describe(data, case)} It fits the hours of no room."
        elif short:
            yield short[0], name, f"{_describe(data, case)} {_too_few(data, case, short[0])}"
        elif lacking:
            reason = f"No nurse with {listed(lacking)} has the hours and the affinity for it."
            yield "skills", name, f"{_describe(data, case)} {reason}"
        if case.recovery and not data.day.recovery_beds:
            yield "bed", name, f"{name} needs a bed, and {data.day.setting('recovery_beds')}."


def _too_few(data: Arrays, case: Case, role: str) -> str:
    there = [
        p
        for p in data.staff.role[role]
        if data.within(data.people[p].spells, case.slots, case.starts)
    ]
    if len(there) >= case.team_size[role]:
        return f"Too few {role}s who are there for it have enough affinity. {_threshold(data)}"
    needed = counted(case.team_size[role], role)
    takes = f"It takes {needed}, and their hours leave {len(there)} for it."
    if data.day.relief:
        return takes
    return f"{takes} With relief in settings, they may hand over during it."


def _supplies(data: Arrays) -> Iterator[tuple[str, str, str]]:
    for item in data.day.equipment:
        users = data.users(item.name)
        used = sum(users.values())
        if item.kind == CONSUMABLE and used > item.total:
            reason = f"{listed(users)} use {used} of {item.name}, and there are {item.total}."
            yield CONSUMABLE, item.name, reason
    for resource, (there, users) in data.renewables().items():
        most = max(there, default=0)
        for name in (name for name, amount in users.items() if amount > most):
            reason = f"{name} needs {users[name]} of {resource}, and at most {most} are there."
            yield f"{RENEWABLE} {resource}", name, reason


def narrow_down(data: Arrays, run: Run) -> None:
    """A few operations and limits that cannot all hold."""
    equipment = [("equipment", name) for name in data.renewables()]
    limits = [cp.PATIENTS, cp.PRIORITY, cp.BEDS, *equipment, cp.TEAMS]
    cases = [("operation", name) for name in data.cases]

    def names_in(rules: list[Any]) -> list[str]:
        return [name for kind, name in cases if (kind, name) in rules]

    def model_of(rules: list[Any]) -> Any:
        lifted = [limit for limit in limits if limit not in rules]
        return cp.DayModel(data, names_in(rules), lifted).model

    def in_words(rules: list[Any]) -> list[str]:
        held = (_sentence(data, limit) for limit in limits if limit in rules)
        return [*_operations(data, names_in(rules)), *held]

    conflicts.find_conflict(run, [*cases, *limits], model_of, in_words)


def _operations(data: Arrays, names: list[str]) -> list[str]:
    cases = [data.cases[name] for name in names]
    if len(cases) <= 2 * MOST_IN_FULL:
        return [_describe(data, case) for case in cases]
    first, last = min(c.starts[0] for c in cases), max(c.starts[-1] + c.slots for c in cases)
    when = f"From {data.clock(first)} to {data.clock(last)}"
    return [f"{when}, {len(cases)} operations need their surgeons and rooms ({listed(names)})."]


def _threshold(data: Arrays) -> str:
    return f"{data.day.setting('affinity_threshold')}."


def _hours(data: Arrays, spells: tuple[Spell, ...]) -> str:
    def time(minutes: int) -> str:
        return "any time" if abs(minutes) == ALWAYS else data.day.timeline.format(minutes)

    return " and ".join(f"{time(start)} to {time(end)}" for start, end in spells)


def _describe(data: Arrays, case: Case) -> str:
    """Say in a sentence what a case needs, and when."""
    operation = case.operation
    time = data.day.timeline.format
    what = f"{operation.name} ({operation.priority}, {format_length(operation.minutes)})"
    if kept := data.kept.get(operation.name):
        return f"{what} started at {time(kept.start)} in {kept.room}, with {', '.join(kept.team)}."
    first = max(data.now, -ALWAYS if operation.earliest_start is None else operation.earliest_start)
    window = f", from {time(first)}" if first > -ALWAYS else ""
    if operation.latest_start is not None:
        window += f", starting by {time(operation.latest_start)}"
    surgeons = [data.people[name] for name in operation.surgeons]
    who = " and ".join(_with_hours(data, surgeon) for surgeon in surgeons)
    rooms = [room for room in data.rooms if all(s.spells_in(room) for s in surgeons)]
    is_limited = any(s.rooms or s.blocks for s in surgeons)
    where = (" or ".join(rooms) or "a room of them all") if is_limited else "any room"
    if booked := data.day.booked_rooms(operation):
        own = f" (the surgeon has {where})" if is_limited else ""
        where = f"{' or '.join(booked)}, as booked{own}"
    needs = f"{who} in {where}" if who else where
    if case.turnover:
        needs += f" and {data.day.turnover(operation)} min of turnover"
    return f"{what} needs {needs}{window}."


def _with_hours(data: Arrays, person: Person) -> str:
    if person.spells == ((-ALWAYS, ALWAYS),):
        return person.name
    return f"{person.name} ({_hours(data, person.spells)})"


def _sentence(data: Arrays, rule: Any) -> str:
    """Put one of the limits of `narrow_down` in words."""
    day = data.day
    match rule:
        case ("equipment", name):
            lots = next(item.lots for item in day.equipment if item.name == name)
            there = "; ".join(
                f"{n} from {_hours(data, (spell,))}" if spell != (-ALWAYS, ALWAYS) else str(n)
                for n, spell in lots
            )
            return f"Equipment: {name} ({there}) is needed by {listed(data.users(name))}."
        case cp.PATIENTS:
            each = "; ".join(f"{name} has {listed(own)}" for name, own in data.patients.items())
            return f"A patient is in one place at a time, and recovery counts: {each}."
        case cp.BEDS:
            return f"Recovery starts at once, in a free bed, and {day.setting('recovery_beds')}."
        case cp.PRIORITY:
            hint = ""
            if data.kept:
                hint = " An urgent case that comes late can have the priority emergency."
            scope = day.setting("priority_scope")
            return f"Priority: high, then medium, then low, and {scope}.{hint}"
    staff = " and ".join(counted(len(data.staff.role[role]), role) for role in USUAL_TEAM)
    teams = f"Teams come from {staff}, within their hours"
    if any(score < day.affinity_threshold for *_, score in day.affinities.scores):
        return f"{teams} and with enough affinity. {_threshold(data)}"
    return f"{teams}."

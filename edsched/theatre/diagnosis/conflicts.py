"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product
from typing import Any

from ortools.sat.python import cp_model

from edsched.core import slot_grid
from edsched.core.clock import format_length
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving import conflicts, cpsat
from edsched.core.solving.conflicts import has_solution
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.core.wording import MOST_IN_FULL, by_kind, counted, listed
from edsched.theatre import cp
from edsched.theatre.diagnosis.overloads import overloads
from edsched.theatre.engine.arrays import SEATS, Arrays, Case
from edsched.theatre.tables.columns import CONSUMABLE, NURSE, RENEWABLE
from edsched.theatre.tables.instance import Day, Person

_MOST_CHOICES_TO_TRY = 3_000_000  # operations × slots × rooms and people, on another grid
_MOST_OVERTIME = 12 * 60


def by_counting(data: Arrays) -> list[str]:
    """What rules out a schedule on its face. The models take it that nothing does."""
    for role in SEATS:
        if (there := len(data.role[role])) < (
            seats := max(c.seats[role] for c in data.cases.values())
        ):
            return [f"An operation needs {counted(seats, role)}, and the staff has {there}."]
    return by_kind([*_alone(data), *_supplies(data)]) or overloads(data)


def _alone(data: Arrays) -> Iterator[tuple[str, str, str]]:
    """Each reason's kind, whom it is about, and its words."""
    for name, case in data.cases.items():
        operation, surgeon = case.operation, " with ".join(case.operation.surgeons) or name
        there = {data.people[data.hands[hand][0]] for hand in case.crew}
        crew = {role: sum(person.role == role for person in there) for role in SEATS}
        skills = {skill for person in there if person.role == NURSE for skill in person.skills}
        if any(b not in data.liked[a] for a, b in combinations(operation.surgeons, 2)):
            yield (
                "surgeons",
                name,
                f"In {name}, {surgeon} has too little affinity. {_threshold(data)}",
            )
        elif any(case.seats.values()) and not data.possible(
            operation.surgeons, *case.seats.values()
        ):
            team = "anaesthetist and two nurses" if case.seats == SEATS else "others"
            reason = (
                f"{surgeon} has no possible team: no {team} have enough "
                f"affinity with {surgeon} and with each other. {_threshold(data)}"
            )
            yield "team", surgeon, reason
        elif not case.rooms:
            yield "room", name, f"{_describe(data, case)} It fits the hours of no room."
        elif short := next((role for role in SEATS if crew[role] < case.seats[role]), None):
            yield short, name, f"{_describe(data, case)} {_too_few(data, case, short)}"
        elif lacking := [skill for skill in operation.skills if skill not in skills]:
            reason = f"No nurse with {listed(lacking)} has the hours and the affinity for it."
            yield "skills", name, f"{_describe(data, case)} {reason}"
        if case.recovery and not data.day.recovery_beds:
            yield "bed", name, f"{name} needs a bed, and {data.day.setting('recovery_beds')}."


def _too_few(data: Arrays, case: Case, role: str) -> str:
    there = [
        p for p in data.role[role] if data.within(data.people[p].spells, case.slots, case.starts)
    ]
    if len(there) >= case.seats[role]:
        return f"Too few {role}s who are there for it have enough affinity. {_threshold(data)}"
    takes = (
        f"It takes {counted(case.seats[role], role)}, and their hours leave {len(there)} for it."
    )
    return takes + " With relief in settings, they may hand over during it." * (not data.day.relief)


def _supplies(data: Arrays) -> Iterator[tuple[str, str, str]]:
    for item in data.day.equipment:
        users = data.users(item.name)
        if item.kind == CONSUMABLE and (used := sum(users.values())) > item.total:
            reason = f"{listed(users)} use {used} of {item.name}, and there are {item.total}."
            yield CONSUMABLE, item.name, reason
    for resource, there, users in data.renewables():
        most = max(there, default=0)
        for name in (name for name, amount in users.items() if amount > most):
            reason = f"{name} needs {users[name]} of {resource}, and at most {most} are there."
            yield f"{RENEWABLE} {resource}", name, reason


def what_would_do(data: Arrays, run: Run) -> list[str]:
    """Settings under which a day that has no schedule would have one."""
    grid = _blame_the_grid(data, run)
    with suppress(Stopped):
        return [*(_overtime(data, run) if run.wishes.explains else ()), *grid]
    return grid


def _overtime(data: Arrays, run: Run) -> list[str]:
    """The least that lets the rooms hold the list, within people's hours if that can be done."""
    day = data.day
    ample = replace(day, max_overtime_minutes=day.max_overtime_minutes + _MOST_OVERTIME)
    closing = day.closes - day.max_overtime_minutes
    staying = replace(ample, staff=tuple(_staying(person, closing) for person in day.staff))
    who = f", if those who are there until {day.timeline.format(closing)} stay on as long"
    return _least_overtime(data, ample, run, "") or (
        _least_overtime(data, staying, run, who) if staying != ample else []
    )


def _staying(person: Person, closing: int) -> Person:
    def longer(spell: Spell) -> Spell:
        is_last = spell.end == person.spells[-1].end and person.spells[-1].start < closing
        return Spell(spell.start, ALWAYS) if is_last and spell.end >= closing else spell

    blocks = tuple((longer(spell), rooms) for spell, rooms in person.blocks)
    return replace(person, spells=tuple(map(longer, person.spells)), blocks=blocks)


def _least_overtime(data: Arrays, ample: Day, run: Run, proviso: str) -> list[str]:
    day = data.day
    if run.cut_off or _choices(ample, data.slot) > _MOST_CHOICES_TO_TRY * 4:
        return []
    if by_counting(other := Arrays(ample, list(data.kept.values()), data.now)):
        return []
    with run.building():
        model, found = cp.DayModel(other), list[int]()
        late = model.model.new_int_var(0, ample.max_overtime_minutes, "")
        for room, (name, case) in product(day.rooms, other.cases.items()):
            if room.name in case.rooms:
                end = day.opens + data.slot * (model.start[name] + case.slots)
                model.model.add(end <= room.spells[-1].end + late).only_enforce_if(
                    model.in_room[name][room.name]
                )
        model.model.minimize(late)
    seconds = min(run.remaining / 2, 2 + len(data.cases) / 10)
    status = cpsat.search(
        model.model, run, seconds=seconds, on_solution=lambda v: found.append(v.value(late))
    )
    doubt = "Less will not do." if status == cp_model.OPTIMAL else "Less may do."
    return [
        f"With max_overtime_minutes {least}, a schedule exists{proviso}. {doubt}"
        for least in sorted(found)[:1]
    ]


def _choices(day: Day, slot: int) -> int:
    return len(day.operations) * (day.closes - day.opens) // slot * len((*day.rooms, *day.staff))


def _blame_the_grid(data: Arrays, run: Run) -> list[str]:
    day = data.day
    minutes = day.minutes_to_fit([data.now, *(booking.start for booking in data.kept.values())])
    exact = slot_grid.exact_slot(minutes, data.slot)

    def has_schedule(slot: int) -> bool | None:
        if (
            _choices(day, slot) > _MOST_CHOICES_TO_TRY
            or run.cut_off
            or (data.kept and slot != exact)
        ):
            return None
        other = Arrays(day.on_grid(slot), list(data.kept.values()), data.now)
        found = not by_counting(other) and has_solution(cp.DayModel(other).model, run)
        return None if found and data.kept else found  # other lengths may change what has started

    return slot_grid.blame_for_a_conflict(
        day.setting("slot_minutes"), data.slot, exact, has_schedule
    )


def narrow_down(data: Arrays, run: Run) -> None:
    """A few operations and limits that cannot all hold."""
    limits = [
        cp.PATIENTS,
        cp.PRIORITY,
        cp.BEDS,
        *(("equipment", name) for name, *_ in data.renewables()),
        cp.TEAMS,
    ]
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
    return [
        f"From {_hours(data, (Spell(data.minutes(first), data.minutes(last)),))}, {len(cases)} "
        f"operations need their surgeons and rooms ({listed(names)})."
    ]


def _threshold(data: Arrays) -> str:
    return f"{data.day.setting('affinity_threshold')}."


def _hours(data: Arrays, spells: tuple[Spell, ...]) -> str:
    def time(minutes: int) -> str:
        return "any time" if abs(minutes) == ALWAYS else data.day.timeline.format(minutes)

    return " and ".join(f"{time(start)} to {time(end)}" for start, end in spells)


def _describe(data: Arrays, case: Case) -> str:
    operation, time = case.operation, data.day.timeline.format
    what = f"{operation.name} ({operation.priority}, {format_length(operation.minutes)})"
    if kept := data.kept.get(operation.name):
        return f"{what} started at {time(kept.start)} in {kept.room}, with {', '.join(kept.team)}."
    first = max(data.now, -ALWAYS if operation.earliest_start is None else operation.earliest_start)
    window = f", from {time(first)}" if first > -ALWAYS else ""
    window += (
        "" if operation.latest_start is None else f", starting by {time(operation.latest_start)}"
    )
    surgeons = [data.people[name] for name in operation.surgeons]
    who = " and ".join(
        s.name + f" ({_hours(data, s.spells)})" * (s.spells != ((-ALWAYS, ALWAYS),))
        for s in surgeons
    )
    rooms = [room for room in data.rooms if all(s.spells_in(room) for s in surgeons)]
    is_limited = any(s.rooms or s.blocks for s in surgeons)
    where = (" or ".join(rooms) or "a room of them all") if is_limited else "any room"
    if booked := data.day.booked_rooms(operation):
        own = f" (the surgeon has {where})" if is_limited else ""
        where = f"{' or '.join(booked)}, as booked{own}"
    turnover = f" and {data.day.turnover(operation)} min of turnover" * (case.turnover > 0)
    return f"{what} needs {who}{' in ' * bool(who)}{where}{turnover}{window}."


def _sentence(data: Arrays, rule: Any) -> str:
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
            hint = " An urgent case that comes late can have the priority emergency." * bool(
                data.kept
            )
            scope = day.setting("priority_scope")
            return f"Priority: high, then medium, then low, and {scope}.{hint}"
    staff = " and ".join(counted(len(data.role[role]), role) for role in SEATS)
    if not any(score < day.affinity_threshold for *_, score in day.affinities.scores):
        return f"Teams come from {staff}, within their hours."
    return (
        f"Teams come from {staff}, within their hours and with enough affinity. {_threshold(data)}"
    )

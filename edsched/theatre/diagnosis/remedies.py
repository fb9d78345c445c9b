"""Settings under which a day that has no schedule would have one: overtime, or another grid."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

from ortools.sat.python import cp_model

from edsched.core import slot_grid
from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving import cpsat
from edsched.core.solving.diagnosis.conflicts import has_solution
from edsched.core.solving.run import Run
from edsched.core.solving.stopping import Stopped
from edsched.theatre import cp
from edsched.theatre.diagnosis.conflicts import by_counting
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.tables.instance import Day, Person

_MOST_CHOICES_TO_TRY = 3_000_000  # operations × slots × rooms and people, on another grid
_MOST_CHOICES_WITH_OVERTIME = 12_000_000  # likewise, in the longer day
_MOST_OVERTIME = 12 * 60
_SECONDS, _SECONDS_A_CASE = 2, 0.1  # to find the least overtime, which is only advice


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
    """Let someone who is there at closing time stay on without end."""

    def longer(spell: Spell) -> Spell:
        is_last = spell.end == person.spells[-1].end and person.spells[-1].start < closing
        return Spell(spell.start, ALWAYS) if is_last and spell.end >= closing else spell

    blocks = tuple((longer(spell), rooms) for spell, rooms in person.blocks)
    return replace(person, spells=tuple(map(longer, person.spells)), blocks=blocks)


def _least_overtime(data: Arrays, ample: Day, run: Run, proviso: str) -> list[str]:
    """Minimize how long after closing the last case ends, in a day with ample overtime."""
    day = data.day
    if run.cut_off or ample.size(data.slot) > _MOST_CHOICES_WITH_OVERTIME:
        return []
    other = Arrays(ample, list(data.kept.values()), data.now)
    if by_counting(other):
        return []
    found: list[int] = []
    with run.building():
        model = cp.DayModel(other)
        late = model.model.new_int_var(0, ample.max_overtime_minutes, "")
        for room, (name, case) in product(day.rooms, other.cases.items()):
            if room.name in case.rooms:
                end = day.opens + data.slot * (model.start[name] + case.slots)
                model.model.add(end <= room.spells[-1].end + late).only_enforce_if(
                    model.in_room[name][room.name]
                )
        model.model.minimize(late)
    seconds = min(run.remaining / 2, _SECONDS + _SECONDS_A_CASE * len(data.cases))
    status = cpsat.search(
        model.model, run, seconds=seconds, on_solution=lambda v: found.append(v.value(late))
    )
    if not found:
        return []
    doubt = "Less will not do." if status == cp_model.OPTIMAL else "Less may do."
    return [f"With max_overtime_minutes {min(found)}, a schedule exists{proviso}. {doubt}"]


def _blame_the_grid(data: Arrays, run: Run) -> list[str]:
    """Say whether a grid that rounds less has a schedule."""
    day = data.day
    minutes = day.minutes_to_fit([data.now, *(booking.start for booking in data.kept.values())])
    exact = slot_grid.exact_slot(minutes, data.slot)

    def has_schedule(slot: int) -> bool | None:
        if day.size(slot) > _MOST_CHOICES_TO_TRY or run.cut_off or (data.kept and slot != exact):
            return None
        other = Arrays(day.on_grid(slot), list(data.kept.values()), data.now)
        found = not by_counting(other) and has_solution(cp.DayModel(other).model, run)
        return None if found and data.kept else found  # other lengths may change what has started

    return slot_grid.blame_for_a_conflict(
        day.setting("slot_minutes"), data.slot, exact, has_schedule
    )

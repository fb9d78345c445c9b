"""Counting: is there a time at which the operations need more of something than there is?"""

from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from edsched.core.clock import format_length
from edsched.core.wording import counted, in_brief, listed
from edsched.theatre.engine.arrays import SEATS, Arrays
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE


class Use(NamedTuple):
    """An operation holds ``amount`` of something for ``slots``, from ``first`` at the earliest
    until ``deadline`` at the latest."""

    name: str
    amount: int
    slots: int
    first: int
    deadline: int


class Supply(NamedTuple):
    name: str
    there: list[int]  # by slot
    uses: list[Use]
    remark: str = ""


def overloads(data: Arrays) -> list[str]:
    """The equipment, surgeons and patients with too much to do, or else the first of the rest."""
    uses = {}
    for name, case in data.cases.items():
        starts = case.starts
        uses[name] = Use(name, 1, case.slots, starts[0], starts[-1] + case.slots)
    equipment = [
        Supply(f"the {resource}", there, [uses[n]._replace(amount=users[n]) for n in users])
        for resource, there, users in data.renewables()
    ]
    surgeons = [
        Supply(name, data.present([person.spells]), own)
        for name, person in data.people.items()
        if (own := [uses[n] for n, case in data.cases.items() if name in case.operation.surgeons])
    ]

    patients = []
    for patient, names in data.patients.items():
        stays = [_with_recovery(uses[name], data.cases[name].recovery) for name in names]
        there = [1] * max(stay.deadline for stay in stays)
        remark = " A patient is in one place at a time, and recovery counts."
        patients.append(Supply(f"the patient {patient}", there, stays, remark))

    def reasons(supplies: list[Supply]) -> list[str]:
        return in_brief({s.name: why for s in supplies if (why := _overload(data, s))})

    shared = (why for supply in _shared(data, uses) if (why := reasons([supply])))
    return [*reasons(equipment), *reasons(surgeons), *reasons(patients)] or next(shared, [])


def _with_recovery(use: Use, slots: int) -> Use:
    return use._replace(slots=use.slots + slots, deadline=use.deadline + slots)


def _shared(data: Arrays, uses: dict[str, Use]) -> Iterator[Supply]:
    hours, everything = data.rooms, list(uses.values())
    for rooms in sorted(dict.fromkeys(tuple(c.rooms) for c in data.cases.values()), key=len):
        own = [uses[name] for name, case in data.cases.items() if case.rooms.keys() <= {*rooms}]
        name = "a room" if len(rooms) == len(hours) > 1 else " or ".join(rooms)
        operations = [data.cases[use.name].operation for use in own]
        there = data.present(data.hours_for(room, operations) for room in rooms)
        is_booked = len(rooms) < len(hours) and any(map(data.day.booked_rooms, operations))
        remark = f" Cases stay in their booked rooms, as {data.day.setting('keep_rooms')}."
        yield Supply(name, there, own, remark if is_booked else "")
    if all(case.seats == SEATS for case in data.cases.values()):
        for role, name in ((ANAESTHETIST, "an anaesthetist"), (NURSE, "a pair of nurses")):
            yield Supply(name, [count // SEATS[role] for count in data.on_duty(role)], everything)
        yield Supply("a room with a team", data.pools()[0][0], everything)
    for role in SEATS:
        taking = [use._replace(amount=data.cases[use.name].seats[role]) for use in everything]
        yield Supply(f"{role}s", data.on_duty(role), [use for use in taking if use.amount])
    for skill in dict.fromkeys(skill for o in data.day.operations for skill in o.skills):
        taking = [use for use in everything if skill in data.cases[use.name].operation.skills]
        yield Supply(f"a nurse with {skill}", data.on_duty(NURSE, skill), taking)
    stays = [
        Use(use.name, 1, slots, use.first + use.slots, use.deadline + slots)
        for use in everything
        if (slots := data.cases[use.name].recovery)
    ]
    beds = [data.day.recovery_beds] * max((stay.deadline for stay in stays), default=0)
    yield Supply("a recovery bed", beds, stays, f" {data.day.setting('recovery_beds')}.")


def _overload(data: Arrays, supply: Supply) -> str:
    why = _at_once(data, supply) or _in_all(data, supply)
    return why and why + supply.remark


def _at_once(data: Arrays, supply: Supply) -> str:
    """The first slot that too many operations fill, wherever in their windows they start."""
    filling: dict[int, list[Use]] = {}
    for use in supply.uses:
        for slot in range(use.deadline - use.slots, use.first + use.slots):
            filling.setdefault(slot, []).append(use)
    for slot, uses in sorted(filling.items()):
        if (needed := sum(use.amount for use in uses)) > supply.there[slot]:
            return (
                f"At {_time(data, slot)}, {_need(uses)} {supply.name} "
                f"({listed(use.name for use in uses)}). That takes {needed} at once, with "
                f"{supply.there[slot]} available."
            )
    return ""


def _in_all(data: Arrays, supply: Supply) -> str:
    """The stretch of the day that is shortest of time for the operations that lie within it."""
    so_far, shortages = [0, *accumulate(supply.there)], []
    for start in {use.first for use in supply.uses}:
        later = sorted((u for u in supply.uses if u.first >= start), key=lambda u: u.deadline)
        for use, work in zip(later, accumulate(u.amount * u.slots for u in later), strict=True):
            shortages.append((work - so_far[use.deadline] + so_far[start], start, use.deadline))
    shortage, start, end = max(shortages, default=(0, 0, 0))
    if shortage <= 0:
        return ""
    uses = [use for use in supply.uses if start <= use.first and use.deadline <= end]
    available = so_far[end] - so_far[start]
    steps = [(next(slots), n) for n, slots in groupby(range(start, end), supply.there.__getitem__)]
    how_many = listed(f"{count} from {_time(data, slot)}" for slot, count in steps)
    return (
        f"From {_time(data, start)} to {_time(data, end)}, {_need(uses)} {supply.name} for "
        f"{format_length((available + shortage) * data.slot)} in all "
        f"({listed(use.name for use in uses)}). Only {format_length(available * data.slot)} is "
        f"available{f', with {how_many}' * ([count for _, count in steps] != [1])}."
    )


def _need(uses: list[Use]) -> str:
    return f"{counted(len(uses), 'operation')} need{'s' * (len(uses) == 1)}"


def _time(data: Arrays, slot: int) -> str:
    return data.day.timeline.format(data.minutes(slot))

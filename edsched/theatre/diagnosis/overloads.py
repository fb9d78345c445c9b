"""Counting: is there a time at which the operations need more of something than there is?

These are two checks from constraint-based scheduling (Baptiste, Le Pape and Nuijten 2001): one on
the slots that a case fills wherever it starts, and one on the work that lies within a time window.
"""

from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from edsched.core.clock import format_length
from edsched.core.wording import counted, in_brief, listed
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.tables.columns import ANAESTHETIST, NURSE, USUAL_TEAM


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
        for resource, (there, users) in data.renewables().items()
    ]
    surgeons = []
    for name, person in data.people.items():
        own = [uses[n] for n, case in data.cases.items() if name in case.operation.surgeons]
        if own:
            surgeons.append(Supply(name, data.present([person.spells]), own))
    patients = []
    for patient, names in data.patients.items():
        stays = [_with_recovery(uses[name], data.cases[name].recovery) for name in names]
        there = [1] * max(stay.deadline for stay in stays)
        remark = " A patient is in one place at a time, and recovery counts."
        patients.append(Supply(f"the patient {patient}", there, stays, remark))

    def reasons(supplies: list[Supply]) -> list[str]:
        found = {supply.name: _overload(data, supply) for supply in supplies}
        return in_brief({name: why for name, why in found.items() if why})

    named = [*reasons(equipment), *reasons(surgeons), *reasons(patients)]
    if named:
        return named
    for supply in _shared(data, uses):
        if why := reasons([supply]):
            return why
    return []


def _with_recovery(use: Use, slots: int) -> Use:
    return use._replace(slots=use.slots + slots, deadline=use.deadline + slots)


def _shared(data: Arrays, uses: dict[str, Use]) -> Iterator[Supply]:
    """Yield the sets of rooms, the staff and the beds, with the most telling first."""
    hours = data.rooms
    everything = list(uses.values())
    for rooms in sorted(dict.fromkeys(tuple(c.rooms) for c in data.cases.values()), key=len):
        own = [uses[name] for name, case in data.cases.items() if case.rooms.keys() <= {*rooms}]
        name = "a room" if len(rooms) == len(hours) > 1 else " or ".join(rooms)
        operations = [data.cases[use.name].operation for use in own]
        there = data.present(data.hours_for(room, operations) for room in rooms)
        is_booked = len(rooms) < len(hours) and any(map(data.day.booked_rooms, operations))
        remark = f" Cases stay in their booked rooms, as {data.day.setting('keep_rooms')}."
        yield Supply(name, there, own, remark if is_booked else "")
    if all(case.team_size == USUAL_TEAM for case in data.cases.values()):
        for role, name in ((ANAESTHETIST, "an anaesthetist"), (NURSE, "a pair of nurses")):
            yield Supply(
                name, [count // USUAL_TEAM[role] for count in data.on_duty(role)], everything
            )
        yield Supply("a room with a team", data.pools()[0].capacity, everything)
    for role in USUAL_TEAM:
        taking = [use._replace(amount=data.cases[use.name].team_size[role]) for use in everything]
        yield Supply(f"{role}s", data.on_duty(role), [use for use in taking if use.amount])
    for skill in data.skills():
        taking = [use for use in everything if skill in data.cases[use.name].operation.skills]
        yield Supply(f"a nurse with {skill}", data.on_duty(NURSE, skill), taking)
    stays = []
    for use in everything:
        slots = data.cases[use.name].recovery
        if slots:
            stays.append(Use(use.name, 1, slots, use.first + use.slots, use.deadline + slots))
    beds = [data.day.recovery_beds] * max((stay.deadline for stay in stays), default=0)
    yield Supply("a recovery bed", beds, stays, f" {data.day.setting('recovery_beds')}.")


def _overload(data: Arrays, supply: Supply) -> str:
    why = _at_once(data, supply) or _in_all(data, supply)
    return why + supply.remark if why else ""


def _at_once(data: Arrays, supply: Supply) -> str:
    """The first slot that too many operations fill, wherever in their windows they start."""
    filling: dict[int, list[Use]] = {}
    for use in supply.uses:
        for slot in range(use.deadline - use.slots, use.first + use.slots):
            filling.setdefault(slot, []).append(use)
    for slot, uses in sorted(filling.items()):
        needed = sum(use.amount for use in uses)
        if needed > supply.there[slot]:
            return (
                f"At {data.clock(slot)}, {_need(uses)} {supply.name} "
                f"({listed(use.name for use in uses)}). That takes {needed} at once, with "
                f"{supply.there[slot]} available."
            )
    return ""


def _in_all(data: Arrays, supply: Supply) -> str:
    """The time window that is shortest of time for the operations that lie within it."""
    so_far = [0, *accumulate(supply.there)]
    shortages = []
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
    how_many = listed(f"{count} from {data.clock(slot)}" for slot, count in steps)
    is_single = [count for _, count in steps] == [1]
    with_how_many = "" if is_single else f", with {how_many}"
    return (
        f"From {data.clock(start)} to {data.clock(end)}, {_need(uses)} {supply.name} for "
        f"{format_length((available + shortage) * data.slot)} in all "
        f"({listed(use.name for use in uses)}). Only {format_length(available * data.slot)} is "
        f"available{with_how_many}."
    )


def _need(uses: list[Use]) -> str:
    return "1 operation needs" if len(uses) == 1 else f"{counted(len(uses), 'operation')} need"

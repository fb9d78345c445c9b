"""Why a day has no schedule, in its own names, times and numbers."""

from collections.abc import Iterator
from typing import Any

from edsched.core import cpsat
from edsched.core.clock import format_length
from edsched.core.errors import counted
from edsched.core.run import Run
from edsched.core.timeline import ALWAYS, Spell
from edsched.theatre import cp, parts
from edsched.theatre.arrays import SEATS, Arrays, Case


def by_counting(data: Arrays) -> list[str]:
    """What rules out a schedule on its face. The models take it that nothing does."""
    return list(dict.fromkeys([*_alone(data), *_supplies(data)])) or list(_workloads(data))


def _alone(data: Arrays) -> Iterator[str]:
    for name, case in data.cases.items():
        surgeon = case.operation.surgeon
        if short := [role for role, seats in SEATS.items() if len(data.role[role]) < seats]:
            needed = counted(SEATS[short[0]], short[0])
            yield f"An operation needs {needed}, and the staff has {len(data.role[short[0]])}."
        elif not data.possible[surgeon]:
            yield (
                f"{surgeon} has no possible team: no anaesthetist and two nurses have an affinity "
                f"of {data.day.affinity_threshold} or more with {surgeon} and with each other."
            )
        elif not case.rooms:
            yield f"{_describe(data, case)} It fits the hours of no room."
        elif any(len({*data.role[role]} & {*case.crew}) < seats for role, seats in SEATS.items()):
            yield f"{_describe(data, case)} Too few who could be in its team are there for it."
        if case.recovery and not data.day.recovery_beds:
            yield f"{name} needs a recovery bed, and recovery_beds is 0."


def _supplies(data: Arrays) -> Iterator[str]:
    for item in data.day.equipment:
        users = data.users(item.name)
        if item.kind == parts.CONSUMABLE and (used := sum(users.values())) > item.total:
            yield f"{', '.join(users)} use {used} of {item.name}, and there are {item.total}."
    for resource, there, users in data.renewables():
        most = max(there, default=0)
        for name in (name for name, amount in users.items() if amount > most):
            yield f"{name} needs {users[name]} of {resource}, and at most {most} are there."


def _workloads(data: Arrays) -> Iterator[str]:
    def time(slots: int) -> str:
        return format_length(slots * data.slot)

    def work(users: dict[str, int]) -> int:
        return sum(amount * data.cases[name].slots for name, amount in users.items())

    for resource, there, users in data.renewables():
        if work(users) > sum(there):
            yield (
                f"{counted(len(users), 'operation')} need the {resource} for {time(work(users))} "
                f"in all ({', '.join(users)}). With {max(there)} of it, the day has "
                f"{time(sum(there))}."
            )
    for surgeon in data.possible:
        own = {name: 1 for name, case in data.cases.items() if case.operation.surgeon == surgeon}
        if work(own) > (hours := sum(data.present([data.people[surgeon].spells]))):
            listed = f"{time(work(own))} of operations ({', '.join(own)})"
            yield f"{surgeon} has {listed}, and {time(hours)} for them."
    if (needed := work(dict.fromkeys(data.cases, 1))) > (hours := sum(data.teams_at_once())):
        yield f"The operations last {time(needed)}, and rooms with a team allow {time(hours)}."


def explain(data: Arrays, run: Run) -> None:
    """Give a run that has proven infeasibility a few operations and limits that cannot all hold."""
    limits = [
        cp.PRIORITY,
        cp.BEDS,
        *(("equipment", name) for name, *_ in data.renewables()),
        cp.TEAMS,
    ]
    cases = [("operation", name) for name in data.cases]

    def model_of(rules: list[Any]) -> Any:
        names = [name for kind, name in cases if (kind, name) in rules]
        return cp.DayModel(data, names, [limit for limit in limits if limit not in rules]).model

    cpsat.explain(
        run, [*cases, *limits], model_of, lambda rules: [_sentence(data, r) for r in rules]
    )


def _hours(data: Arrays, spells: tuple[Spell, ...]) -> str:
    def time(minutes: int) -> str:
        return "any time" if abs(minutes) == ALWAYS else data.day.timeline.format(minutes)

    return " and ".join(f"{time(start)} to {time(end)}" for start, end in spells)


def _describe(data: Arrays, case: Case) -> str:
    operation, time = case.operation, data.day.timeline.format
    surgeon = data.people[operation.surgeon]
    what = f"{operation.name} ({operation.priority}, {format_length(operation.minutes)})"
    if kept := data.kept.get(operation.name):
        return f"{what} started at {time(kept.start)} in {kept.room}, with {', '.join(kept.team)}."
    first = max(data.now, -ALWAYS if operation.earliest_start is None else operation.earliest_start)
    window = f", from {time(first)}" if first > -ALWAYS else ""
    window += (
        "" if operation.latest_start is None else f", starting by {time(operation.latest_start)}"
    )
    rooms = " or ".join(surgeon.rooms) or "any room"
    return f"{what} needs {surgeon.name} ({_hours(data, surgeon.spells)}) in {rooms}{window}."


def _sentence(data: Arrays, rule: Any) -> str:
    day = data.day
    match rule:
        case ("operation", name):
            return _describe(data, data.cases[name])
        case ("equipment", name):
            lots = next(item.lots for item in day.equipment if item.name == name)
            there = "; ".join(
                f"{n} from {_hours(data, (spell,))}" if spell != (-ALWAYS, ALWAYS) else str(n)
                for n, spell in lots
            )
            return f"Equipment: {name} ({there}) is needed by {', '.join(data.users(name))}."
        case cp.BEDS:
            return f"Recovery starts at once, in one of {counted(day.recovery_beds, 'bed')}."
        case cp.PRIORITY:
            hint = " An urgent case that comes late can have the priority emergency." * bool(
                data.kept
            )
            return f"Priority: high, then medium, then low, in the {day.priority_scope}.{hint}"
    staff = " and ".join(counted(len(data.role[role]), role) for role in SEATS)
    liking = f"an affinity of {day.affinity_threshold} or more"
    return f"Teams come from {staff}, within their hours and with {liking}."

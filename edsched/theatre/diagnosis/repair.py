"""Rescheduling: hold what has started, and move as little as can be."""

import math
from collections.abc import Hashable
from dataclasses import replace

from edsched.core.errors import InputError
from edsched.core.reading.timeline import Spell
from edsched.core.result import require_legal
from edsched.core.solving import cpsat
from edsched.core.solving.diagnosis.rescheduling import started_rows
from edsched.core.solving.run import Outcome, Run
from edsched.core.wording import counted, listed
from edsched.theatre.check import check_rules
from edsched.theatre.check.rules import violations
from edsched.theatre.cp import DayModel, Sum
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.tables.instance import Day
from edsched.theatre.tables.schedule import Booking

SHARE_FOR_THE_OBJECTIVE = 0.7  # of the time, when rescheduling; the rest is for moving little
_WORTH_MOVING = 1.05  # an old plan stays within this factor of the least risk, and one minute


def hold_what_has_started(day: Day, earlier: list[Booking], now: int) -> tuple[Day, list[Booking]]:
    """Return the day with rooms open for any overrun, and the operations that have started. One
    whose length has changed keeps its start."""
    if day.named_by_position:
        raise InputError(
            f"keep: only their order tells {listed(day.named_by_position, 4)} apart, so a change "
            "to the list could swap patients. Give operations a column operation, with each "
            "case's name in the plan."
        )

    def holds(booking: Booking) -> list[Hashable]:
        patient = booking.operation.patient_id or booking.operation
        return [("room", booking.room), ("patient", patient), *booking.team]

    kept = list(started_rows(earlier, now, lambda b: b.operation.minutes, holds))
    if len({booking.operation.name for booking in earlier}) < len(earlier):
        raise InputError("keep: an operation is there twice.")
    day = _with_overruns(day, kept)
    broken = list(violations(day, kept))
    if broken and all(violation.rule == "hours" for violation in broken):
        advice = "If they are there for it, change their hours in the tables."
        raise InputError(*(f"keep: {violation}" for violation in broken), advice)
    require_legal("keep", broken)
    return day, kept


def _with_overruns(day: Day, kept: list[Booking]) -> Day:
    """A case that has started must be finished, so its room stays open until it ends."""
    rooms = []
    for room in day.rooms:
        overruns = tuple(
            Spell(b.start, b.end)
            for b in kept
            for start, end in day.bookable(room)
            if b.room == room.name and start <= b.start < end < b.end
        )
        rooms.append(replace(room, overruns=overruns))
    return replace(day, rooms=tuple(rooms))


def what_overruns(day: Day) -> list[str]:
    return [
        f"A case that has started keeps {room.name} open until {day.timeline.format(end)}."
        for room in day.rooms
        for _, end in room.overruns
    ]


def earlier_plan(data: Arrays, earlier: list[Booking]) -> Plan:
    """The earlier schedule as a plan, without the cases that have gone or been postponed."""
    return data.plan_of(booking for booking in earlier if booking.operation.name in data.cases)


def move_little(data: Arrays, outcome: Outcome, run: Run, old: Plan) -> Outcome:
    """Look for an equally good plan that is nearer the old one, in the time that is left."""
    seconds = run.time_limit / SHARE_FOR_THE_OBJECTIVE - run.elapsed
    with run.sequel("moving little", seconds) as steady:
        steady.count_in(1)
        _steadiest(data, steady, outcome.solution, old)
    if steady.solution is not None:
        outcome = replace(outcome, solution=steady.solution, objective=data.value(steady.solution))
    if not steady.proven and moved(outcome.solution, old):
        run.notes.append("Fewer moves may be possible with more time.")
    return outcome


def move_if_worth_it(data: Arrays, outcome: Outcome, run: Run, old: Plan) -> Outcome:
    """For risk, where no two plans tie: the old one stays if it holds and is nearly as good."""
    from edsched.theatre.engine.risk.evaluation import Evaluator  # Numba is slow to import

    run.notes.append("in_sample is the risk from now on. The checker's is that of the whole day.")
    has_value = outcome.objective < math.inf
    if has_value and data.allows(old) and check_rules(data.day, data.table(old)).ok:
        risk = Evaluator(data, run.seed).risk(old)
        if risk <= _WORTH_MOVING * outcome.objective + 1:
            return replace(outcome, solution=old, objective=risk)
    return outcome


def moved(plan: Plan, old: Plan) -> list[str]:
    """The cases that have another time or room."""
    return [name for name in old if not plan[name].is_at(old[name].start, old[name].room)]


def what_moved(data: Arrays, plan: Plan, old: Plan) -> str:
    names = moved(plan, old)
    kept = f"Kept {counted(len(data.kept), 'operation')} that had started, and moved {len(names)}"
    return f"{kept}: {listed(names, 40)}." if names else f"{kept}."


def _steadiest(data: Arrays, run: Run, best: Plan, old: Plan) -> None:
    """Among plans as good as ``best``: move the fewest operations, and then people."""
    with run.building():
        cp = DayModel(data)
        changes = []
        cost_of_a_move = 1 + sum(len(placed.crew) for placed in old.values())  # above all people
        cp.model.add(cp.objective() <= round(data.value(best) / data.point))
        for name, (start, room, crew, _) in old.items():
            if room in cp.in_room[name]:
                stays = cp.model.new_bool_var("")
                cp.model.add(cp.start[name] == start).only_enforce_if(stays)
                cp.model.add_implication(stays, cp.in_room[name][room])
                cp.model.add_hint(stays, best[name].is_at(start, room))
                changes.append(cost_of_a_move * (1 - stays))
            changes += [1 - cp.on_team[name][p] for p in crew if p in cp.on_team[name]]
        cp.model.minimize(Sum.sum(changes))
        cp.hint(best)
    cpsat.solve(cp.model, run, cp.plan)

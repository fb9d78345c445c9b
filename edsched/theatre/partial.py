"""Choosing the operations to postpone, when the day cannot hold all."""

from dataclasses import replace

from edsched.core import cpsat
from edsched.core.partial import Choice
from edsched.core.run import Run
from edsched.theatre import parts
from edsched.theatre.arrays import Arrays
from edsched.theatre.cp import DayModel, Sum
from edsched.theatre.schedule import Booking, table

_MOST_URGENT_LAST = (parts.LOW, parts.MEDIUM, parts.HIGH, parts.EMERGENCY)


def choose(data: Arrays, earlier: list[Booking], run: Run) -> Choice | None:
    """The fewest operations, of those the least urgent, and then the best day for the others."""
    day, possible = data.day, [name for name, case in data.cases.items() if case.rooms]
    with run.building():
        cp = DayModel(data, possible, optional=True)
        left = [1 - cp.done[name] for name in possible]
        ranks = [_MOST_URGENT_LAST.index(data.cases[name].operation.priority) for name in possible]
        goals = [
            Sum.sum(left) + len(data.cases) - len(possible),
            Sum.weighted_sum(left, [(len(possible) + 1) ** rank for rank in ranks]),
            *([cp.objective()] if possible else []),
        ]
    plan, turns = cpsat.in_turn(cp.model, goals, run, cp.plan)
    if plan is None:
        if run.infeasible:
            run.refute("What has started cannot be finished within the rules.")
        return None
    done = tuple(operation for operation in day.operations if operation.name in plan)
    settled = len(turns) == 3 and all(turn.value == turn.bound for turn in turns[:2])
    return Choice(
        replace(day, operations=done) if done else None,
        table(day, data.bookings(plan, earlier)),
        turns,
        turns[2].bound * data.point if settled else None,
    )

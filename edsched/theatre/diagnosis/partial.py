"""Choosing the operations to postpone, when the day cannot hold all."""

from dataclasses import replace
from typing import Any

from edsched.core.solving.cpsat import Turn
from edsched.core.solving.diagnosis.partial import Choice, Shortfall
from edsched.core.solving.run import Run
from edsched.theatre.cp import DayModel, Sum
from edsched.theatre.engine.arrays import Arrays, Plan
from edsched.theatre.engine.first_plan import first_plan
from edsched.theatre.tables.columns import EMERGENCY, HIGH, LOW, MEDIUM, RISK

_MOST_URGENT_LAST = (LOW, MEDIUM, HIGH, EMERGENCY)


def leave_out(data: Arrays) -> Shortfall:
    """The fewest emergencies, and the others at their earliest. Then the fewest operations, of
    those the least urgent, and then the best day for the rest."""
    possible = [name for name, case in data.cases.items() if case.rooms]
    cp = DayModel(data, possible, optional=True)
    greedy = first_plan(data)
    cp.hint(greedy)
    for name in (name for name in possible if name not in data.kept):
        cp.model.add_hint(cp.done[name], name in greedy)

    emergencies = [name for name in data.emergencies if name in possible]
    before = [Sum.sum([1 - cp.done[name] for name in emergencies])] if emergencies else []
    for name in emergencies:
        start = cp.model.new_int_var(0, data.slots, "")
        cp.model.add(start == cp.start[name]).only_enforce_if(cp.done[name])
        cp.model.add(start == data.slots).only_enforce_if(~cp.done[name])
        before.append(start)

    left = [1 - cp.done[name] for name in possible]
    ranks = [_MOST_URGENT_LAST.index(data.cases[name].operation.priority) for name in possible]
    goals = [
        Sum.sum(left) + len(data.cases) - len(possible),
        Sum.weighted_sum(left, [(len(possible) + 1) ** rank for rank in ranks]),
    ]
    why = "What has started cannot be finished within the rules."
    return Shortfall(
        cp.model,
        goals,
        cp.plan,
        rest=lambda plan: _rest(data, plan),
        explain=lambda run: run.refute(why),
        objective=cp.objective() if possible and data.day.objective != RISK else None,
        before=before,
        proviso=_proviso(data),
    )


def first_choice(data: Arrays, _: Run) -> Choice | None:
    """Postpone whatever the greedy plan has no place for. Its goals are those of `leave_out`."""
    plan = first_plan(data)
    if not plan.keys() >= data.kept.keys():
        return None
    emergencies = [name for name in data.emergencies if data.cases[name].rooms]
    values = [sum(name not in plan for name in emergencies)] if emergencies else []
    values += [plan[name].start if name in plan else data.slots for name in emergencies]
    postponed = Turn(len(data.cases) - len(plan), bound=0)
    before = [Turn(value, bound=0) for value in values]
    return Choice(*_rest(data, plan), [postponed], before=before, proviso=_proviso(data))


def _rest(data: Arrays, plan: Plan) -> tuple[Any, Any]:
    """The day without the postponed cases, and its schedule."""
    done = tuple(operation for operation in data.day.operations if operation.name in plan)
    day = replace(data.day, operations=done) if done else None
    return day, data.table(plan)


def _proviso(data: Arrays) -> str:
    return " that puts emergencies first" if data.emergencies else ""

"""Hands a day to the paper's MILP in `edsched.papers.dual_resource`, and adds a day's own rules.

The rules, the start and the plan also fit our `milp`.
"""

import math
from datetime import date
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from edsched.core import limits
from edsched.core.reading.timeline import Spell, Timeline
from edsched.dual_resource.engine.arrays import POINTS, Arrays, Plan
from edsched.papers import dual_resource as paper
from edsched.papers.dual_resource import Model, Tables

_DATED = Timeline(date(2000, 1, 1))  # any date leaves no doubt about what is after midnight


def build(data: Arrays, horizon: int | None = None, tight: bool = True) -> Model:
    size = data.tasks * data.nurses * (5 * data.tasks // 2 + data.nurses)
    limits.require_model_size("published", size)
    model = paper.build(tables(data), horizon or default_horizon(data, tight))
    model.tables = data.day.tables()
    own_rules(model, data)
    return model


def build_continuous(data: Arrays, known: Plan | None) -> Model:
    """The tight model in continuous time, as in the paper. HiGHS finds plans far sooner in it.

    A start in minutes then tells the solver nothing, so a ``known`` plan gives it the orders.
    """
    model = build(data)
    model.start.domain = pyo.NonNegativeReals
    if known is not None:
        start_from(model, data, known)
        begins = {
            (c, t, n): model.start[c, t].value if works.value else -1
            for (c, t, n), works in model.works.items()
        }
        for (c, t, d, v, n), before in model.before.items():
            before.value = int((begins[c, t, n], c, t) < (begins[d, v, n], d, v))
    return model


def default_horizon(data: Arrays, tight: bool) -> int:
    """The tight one holds a best plan of the unchanged model. The other has a day to spare."""
    if tight:
        return max(1, data.horizon)
    opens = [spell.start for spells in data.spells for spell in spells]
    return int(max(data.earliest.max(), *opens, 0) + data.minutes.sum()) + paper.DAY


def task_keys(data: Arrays) -> list[tuple[str, int]]:
    """By task, its index in a model."""
    keys = []
    for patient, chain in zip(data.patients, data.chains, strict=True):
        keys += [(patient.name, number) for number in range(1, len(chain) + 1)]
    return keys


def tables(data: Arrays) -> Tables:
    """The tasks that have not started. A patient whose care has begun arrives when next free."""
    patients, tasks = [], []
    for patient, chain in zip(data.patients, data.chains, strict=True):
        left = patient.tasks[data.step[chain[0]] :]
        arrival = _DATED.format(int(data.earliest[chain[0]]))
        patients.append((patient.name, arrival, patient.triage))
        tasks += [(patient.name, task.name, task.minutes, task.nurses) for task in left]
    return {
        "patients": pd.DataFrame(patients, columns=paper.COLUMNS["patients"]),
        "tasks": pd.DataFrame(tasks, columns=paper.COLUMNS["tasks"]),
        "nurses": pd.DataFrame({"nurse": list(data.number)}),
    }


def own_rules(model: Model, data: Arrays) -> None:
    hours(model, data)
    same_helper(model, data)
    if data.kept or data.offset:
        carry_on(model, data)


def hours(model: Model, data: Arrays) -> None:
    """A nurse's task lies within one of their spells on duty."""
    spells = {
        name: data.spells[nurse] or [Spell(0, 0)]
        for name, nurse in data.number.items()
        if not data.always_there(nurse)
    }
    model.spells = pyo.Set(initialize=[(n, *spell) for n in spells for spell in spells[n]], dimen=3)
    model.in_spell = pyo.Var(model.tasks, model.spells, domain=pyo.Binary)

    @model.Constraint(model.tasks, list(spells))
    def on_duty(model: Model, c: str, t: int, n: str) -> Any:
        return model.works[c, t, n] == sum(model.in_spell[c, t, n, spell] for spell in spells[n])

    @model.Constraint(model.tasks, model.spells, ["from", "until"])
    def within_hours(
        model: Model, c: str, t: int, n: str, since: int, until: int, side: str
    ) -> Any:
        chosen = model.in_spell[c, t, n, since, until]
        if side == "from":
            return model.start[c, t] >= since * chosen
        overrun = max(0, model.horizon.value - until)
        return model.start[c, t] + model.minutes[c, t] <= model.horizon - overrun * chosen


def same_helper(model: Model, data: Arrays) -> None:
    """The CP model's (18) and (19), under ``keep_helper``."""
    tasks = task_keys(data)
    pairs = [(*tasks[smaller], tasks[larger][1]) for smaller, larger in data.shared_helpers()]

    @model.Constraint(pairs, model.nurses)
    def same_helper(model: Model, c: str, smaller: int, larger: int, n: str) -> Any:
        return model.works[c, smaller, n] <= model.works[c, larger, n]


def carry_on(model: Model, data: Arrays) -> None:
    """When rescheduling, leads stay, helpers may have to, and the waiting so far counts."""
    tasks, nurses = task_keys(data), list(data.number)
    for chain, team in zip(data.chains, data.before, strict=True):
        if team:
            patient, _ = tasks[chain[0]]
            model.leads[patient, nurses[team[0]]].setlb(1)
    inherited = {tasks[task]: (team, staying) for task, team, staying in data.inherited()}

    @model.Constraint(list(inherited))
    def helper_stays(model: Model, c: str, t: int) -> Any:
        team, staying = inherited[c, t]
        return sum(model.works[c, t, nurses[n]] for n in team) == staying

    model.objective.expr += data.offset / POINTS


def start_from(model: Model, data: Arrays, plan: Plan) -> None:
    """Give the decisions a plan's values, as a warm start that the solver completes."""
    for task, start, team in zip(task_keys(data), plan.start, plan.team, strict=True):
        model.start[task].set_value(int(start), skip_validation=True)
        for name, nurse in data.number.items():
            model.works[task, name].value = int(nurse in team)


def plan(model: Model, data: Arrays) -> Plan:
    """The plan in a model's variables.

    Only `build_continuous` has starts between minutes. Its lengths are whole, so rounding every
    start in one way keeps its rules.
    """
    starts, teams = [], []
    for task in task_keys(data):
        starts.append(math.floor((model.start[task].value or 0) + 0.3))
        names = [name for name in data.number if round(model.works[task, name].value or 0)]
        names.sort(key=lambda name: model.leads[task[0], name].value or 0, reverse=True)
        teams.append([data.number[name] for name in names])
    return data.plan(starts, teams)

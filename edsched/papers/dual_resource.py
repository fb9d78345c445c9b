"""The MILP of Florencia and others, equations (1) to (10), with its slips mended.

Florencia, Trilling, Moyaux, Lafnoune, Mantoan, Pomilio, Bouleux and Cheutet, "Mixed Integer Linear
and Constraint Programming for Dual-resource Scheduling with Synchronization in Emergency
Departments". Its equations (11) to (20) are a CP model, which is in edsched/dual_resource/cp.py.

Each patient needs a few tasks in order, and some tasks take two nurses at once. One nurse, the
lead, is in all of a patient's tasks. Give each task a start and its nurses, so that the most
urgent patients wait least.

Tables
------
patients   patient, arrival (08:30, or 2026-03-02 08:30), triage (1, most urgent, to 5)
tasks      patient, task, minutes, nurses (how many). A patient's rows are in order of care.
nurses     nurse

Usage
-----
tables = {path.stem: pd.read_csv(path) for path in Path("day").glob("*.csv")}
model = build(tables)
pyo.SolverFactory("highs").solve(model)
print(schedule(model))

The paper's symbols
-------------------
c, t, n   patient, number of the task from 1, nurse     x   works[c, t, n]
r         arrival[c]                                    s   begins[c, t, n]
u         triage[c]                                     k   before[c, t, d, v, n]
p         minutes[c, t]                                 M   big_m
q         needs[c, t]

``leads[c, n]`` and ``start[c, t]`` are ours. Names are text, and times are minutes since the first
arrival.
"""

from itertools import permutations
from typing import Any

import pandas as pd
import pyomo.environ as pyo

Model = Any  # a Pyomo model gains its attributes at run time
Tables = dict[str, pd.DataFrame]

DAY = 24 * 60
COLUMNS = {
    "patients": ["patient", "arrival", "triage"],
    "tasks": ["patient", "task", "minutes", "nurses"],
    "nurses": ["nurse"],
    "settings": ["setting", "value"],
}


def build(tables: Tables, horizon: int | None = None) -> Model:
    """Make the paper's model.

    Parameters
    ----------
    tables : dict of pandas.DataFrame
        ``patients``, ``tasks`` and ``nurses``.
    horizon : int, optional
        Minutes from the first arrival by which every task has ended. The default has room for all
        the tasks one after another, and a day more for rules that you add.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved.

    Raises
    ------
    ValueError
        If the tables hold a rule that the paper does not have.
    """
    refuse_other_rules(tables)
    if horizon is not None and not horizon >= 1:
        raise ValueError(f"horizon: {horizon} is not 1 minute or more.")
    model = pyo.ConcreteModel("published")
    model.tables = {name: table.copy() for name, table in tables.items()}  # as they are now
    sets_and_parameters(model, tables, horizon)
    assignment(model)
    start_times(model)
    order_of_care(model)
    one_task_at_a_time(model)
    waiting(model)
    return model


def sets_and_parameters(model: Model, tables: Tables, horizon: int | None) -> None:
    """The data of the day."""
    patients = tables["patients"].astype({"patient": str}).set_index("patient")
    clock, _ = read_times(patients["arrival"])
    arrival = clock - clock.min()
    tasks = numbered_tasks(tables)

    model.patients = pyo.Set(initialize=list(patients.index))
    model.tasks = pyo.Set(initialize=list(tasks.index), dimen=2)
    model.nurses = pyo.Set(initialize=list(tables["nurses"]["nurse"].astype(str)))
    model.arrival = pyo.Param(model.patients, initialize=arrival.to_dict())
    model.triage = pyo.Param(model.patients, initialize=patients["triage"].to_dict())
    model.minutes = pyo.Param(model.tasks, initialize=tasks["minutes"].to_dict())
    model.needs = pyo.Param(model.tasks, initialize=tasks["nurses"].to_dict())

    if horizon is None:
        horizon = arrival.max() + tasks["minutes"].sum() + DAY
    model.horizon = pyo.Param(initialize=int(horizon))
    # Mended: the paper's M = 1,000 cuts off a longer day.
    model.big_m = pyo.Param(initialize=int(horizon))


def assignment(model: Model) -> None:
    """Who does what, and when each task starts."""
    model.works = pyo.Var(model.tasks, model.nurses, domain=pyo.Binary, doc="x")
    # Mended: the paper's lead is the nurse of the first task, which can then take only one.
    model.leads = pyo.Var(model.patients, model.nurses, domain=pyo.Binary)
    # The paper's times are continuous. Ours are whole minutes, as in its CP model.
    model.start = pyo.Var(model.tasks, domain=pyo.NonNegativeIntegers)
    for task in model.tasks:
        model.start[task].setub(model.horizon - model.minutes[task])

    @model.Constraint(model.tasks, doc="(2)")
    def team_size(model: Model, c: str, t: int) -> Any:
        """A task has as many nurses as it needs."""
        return sum(model.works[c, t, n] for n in model.nurses) == model.needs[c, t]

    @model.Constraint(model.patients, doc="(4)")
    def one_lead(model: Model, c: str) -> Any:
        """A patient has one lead nurse."""
        return sum(model.leads[c, n] for n in model.nurses) == 1

    @model.Constraint(model.tasks, model.nurses, doc="(4)")
    def lead_takes_part(model: Model, c: str, t: int, n: str) -> Any:
        """The lead is in each of the patient's tasks."""
        return model.leads[c, n] <= model.works[c, t, n]


def start_times(model: Model) -> None:
    """When each nurse begins each task."""
    model.begins = pyo.Var(model.tasks, model.nurses, bounds=(0, model.horizon), doc="s")

    # Mended: the paper leaves out first tasks. The two orders of a pair give (6) and (7).
    @model.Constraint(model.tasks, list(permutations(model.nurses, 2)), doc="(6), (7)")
    def together(model: Model, c: str, t: int, n: str, other: str) -> Any:
        """Two nurses who share a task begin it at the same time."""
        absent = 2 - model.works[c, t, n] - model.works[c, t, other]
        return model.begins[c, t, n] <= model.begins[c, t, other] + model.big_m * absent

    # Mended: the paper prints s ≥ M·y, and never defines y.
    @model.Constraint(model.tasks, model.nurses, doc="(10)")
    def zero_unless_theirs(model: Model, c: str, t: int, n: str) -> Any:
        """The time is 0 for a nurse who is not in the task."""
        return model.begins[c, t, n] <= model.big_m * model.works[c, t, n]

    # The paper writes a task's start as Σ s / q, which goes wrong if you drop (2). This definition
    # does not. As a schedule gives a task one start, it also keeps the nurses together.
    @model.Constraint(model.tasks, model.nurses, ["not before", "not after"], doc="start, in (1)")
    def start_of_task(model: Model, c: str, t: int, n: str, side: str) -> Any:
        """A task starts when its nurses begin it."""
        if side == "not before":
            return model.start[c, t] >= model.begins[c, t, n]
        absent = 1 - model.works[c, t, n]
        return model.start[c, t] <= model.begins[c, t, n] + model.big_m * absent


def order_of_care(model: Model) -> None:
    """The patient's side of the timetable."""

    # Mended: the paper switches this off by a y that it never defines, meaning the lead nurse. Any
    # nurse of the next task serves as well, and then the order holds even if you drop (4).
    @model.Constraint(model.tasks, model.nurses, doc="(3)")
    def after_previous(model: Model, c: str, t: int, n: str) -> Any:
        """A patient's next task begins when this one has ended, or later."""
        if (c, t + 1) not in model.tasks:
            return pyo.Constraint.Skip
        end = model.start[c, t] + model.minutes[c, t]
        absent = 1 - model.works[c, t + 1, n]
        return model.begins[c, t + 1, n] + model.big_m * absent >= end

    # The paper says this of first tasks alone, which is enough until you drop (3).
    @model.Constraint(model.tasks, model.nurses, doc="(5)")
    def after_arrival(model: Model, c: str, t: int, n: str) -> Any:
        """No task begins before its patient arrives."""
        return model.begins[c, t, n] >= model.arrival[c] * model.works[c, t, n]


def one_task_at_a_time(model: Model) -> None:
    """The nurse's side: for each nurse, every two tasks (c, t) and (d, v) have an order."""
    pairs = [(*one, *other) for one, other in permutations(model.tasks, 2)]
    model.pairs = pyo.Set(initialize=pairs, dimen=4)
    model.before = pyo.Var(model.pairs, model.nurses, domain=pyo.Binary, doc="k")

    @model.Constraint(model.pairs, model.nurses, doc="(8)")
    def no_overlap(model: Model, c: str, t: int, d: str, v: int, n: str) -> Any:
        """The task that goes first ends before the other begins."""
        end = model.begins[c, t, n] + model.minutes[c, t] * model.works[c, t, n]
        return end - model.begins[d, v, n] <= model.big_m * (1 - model.before[c, t, d, v, n])

    @model.Constraint(model.pairs, model.nurses, doc="(9)")
    def one_goes_first(model: Model, c: str, t: int, d: str, v: int, n: str) -> Any:
        """Of two tasks, one goes first."""
        if (c, t) > (d, v):  # the same pair, the other way round
            return pyo.Constraint.Skip
        return model.before[c, t, d, v, n] + model.before[d, v, c, t, n] == 1


def waiting(model: Model) -> None:
    """The objective."""

    # Mended: the paper does not divide a first task's Σ s by q, so two nurses would count it twice.
    @model.Expression(model.tasks)
    def wait(model: Model, c: str, t: int) -> Any:
        """The minutes before a task, since the arrival or the end of the previous task."""
        if t == 1:
            return model.start[c, t] - model.arrival[c]
        return model.start[c, t] - model.start[c, t - 1] - model.minutes[c, t - 1]

    @model.Objective(doc="(1)")
    def objective(model: Model) -> Any:
        """Minimize the waits, each divided by the patient's triage level."""
        return sum(model.wait[c, t] / model.triage[c] for c, t in model.tasks)


def schedule(model: Model) -> pd.DataFrame:
    """Read the schedule from a solved model.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build`.

    Returns
    -------
    pandas.DataFrame
        A row for each task: ``patient``, ``task``, ``start``, ``end`` and ``nurses``, lead first.

    Raises
    ------
    ValueError
        If the model is not solved, or its solution is fractional.
    """
    clock, midnight = read_times(model.tables["patients"]["arrival"])
    names = numbered_tasks(model.tables)["task"]
    rows = []
    for c, t in model.tasks:
        start = clock.min() + whole(model.start[c, t])
        end = start + model.minutes[c, t]
        team = [n for n in model.nurses if whole(model.works[c, t, n])]
        team.sort(key=lambda n: model.leads[c, n].value or 0, reverse=True)
        times = write_time(start, midnight), write_time(end, midnight)
        rows.append((c, names[c, t], *times, "|".join(team)))
    return pd.DataFrame(rows, columns=["patient", "task", "start", "end", "nurses"])


def whole(variable: Any) -> int:
    """The value of an integer variable, without the solver's round-off."""
    if variable.value is None or abs(variable.value - round(variable.value)) > 1e-4:
        raise ValueError(f"{variable.name} is {variable.value}. Solve the integer model first.")
    return round(variable.value)


def numbered_tasks(tables: Tables) -> pd.DataFrame:
    """The table of tasks, indexed by patient and number."""
    tasks = tables["tasks"].astype({"patient": str})
    tasks["number"] = tasks.groupby("patient").cumcount() + 1
    return tasks.set_index(["patient", "number"])


def read_times(times: pd.Series) -> tuple[pd.Series, pd.Timestamp | None]:
    """Minutes since the first day's midnight, and that midnight if the times have dates."""
    times = times.astype(str)
    if times.str.fullmatch(r"\d+:\d\d").all():
        minutes = times.str[:-3].astype(int) * 60 + times.str[-2:].astype(int)
        if minutes.max() < DAY and minutes.diff().abs().max() > DAY / 2:
            raise ValueError("arrival: the times may pass midnight. Give dates, or write 24:10.")
        return minutes, None
    moments = pd.to_datetime(times, format="ISO8601").dt.ceil("min")
    midnight = moments.min().normalize()
    return (moments - midnight) // pd.Timedelta(minutes=1), midnight


def write_time(minutes: int, midnight: pd.Timestamp | None) -> str:
    """The reverse of `read_times`."""
    if midnight is None:
        return f"{minutes // 60:02d}:{minutes % 60:02d}"
    return f"{midnight + pd.Timedelta(minutes=minutes):%Y-%m-%d %H:%M}"


def refuse_other_rules(tables: Tables) -> None:
    """To pass over a rule would give the optimum of another problem."""
    for name, table in tables.items():
        for column in table.columns.difference(COLUMNS.get(name, [])):
            if (table[column].dropna() != "").any():
                raise ValueError(f"{name}, {column}: the paper's model has no such column.")
    if "settings" in tables:
        for setting, value in tables["settings"].set_index("setting")["value"].dropna().items():
            if (setting, value) != ("keep_helper", "no"):
                raise ValueError(f"settings: the paper's model has no {setting} = {value}.")
    for column in ("minutes", "nurses"):
        if not (tables["tasks"][column] >= 1).all():
            raise ValueError(f"tasks, {column}: the paper's model needs 1 or more.")

"""Shifts under random demand: the stochastic program of EL-Rifai, Garaix, Augusto and Xie.

"A stochastic optimization model for shift scheduling in emergency departments", Health Care
Management Science, doi:10.1007/s10729-014-9300-4.

Patients come at random and see a physician (queue 1), and then a nurse (queue 3). Some first see a
physician for an exam (queue 2). Spend a day's hours of staff on shifts, so that the mean wait over
a sample of days is least. That is a sample average approximation. The paper has no CP model.

Tables
arrivals  time (HH:MM), patients: the mean who come from then on, at any even step through a day
staff     role (physician, nurse), hours (a day's budget), max_starts, min_shift_hours,
          max_shift_hours, service_minutes
settings  setting, value. What is left out is as in `PAPERS_SETTINGS`.

    tables = {path.stem: pd.read_csv(path) for path in Path("weekend-8-8h").glob("*.csv")}
    model = build(tables, sample(tables, scenarios=5, seed=0, most_on_duty=6))
    pyo.SolverFactory("highs").solve(model, options={"time_limit": 60})  # and then schedule(model)

The paper's symbols
i     roles                    A     arrivals             p  on_duty     W    present
t     periods, from 0          L     capacity             s  starting    O    served
ω     scenarios, written w     TT    budget_periods       e  ending      LBD  shortest
q     queues                   d     max_starts           x  exactly     UBD  longest
n     numbers, from 0 to N     δ     exam_periods         z  is_start

Queues are followed in ``steps``: the periods, after two days of warm-up if the horizon is cyclic.
That horizon is ours. Equation (4) is in `sample`, which gives the first period no capacity.
"""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

Model = Any  # a Pyomo model gains its attributes at run time
Tables = dict[str, pd.DataFrame]

ROLES = ["physician", "nurse"]
QUEUES_OF = {"physician": [1, 2], "nurse": [3]}
COLUMNS = {
    "arrivals": "time patients",
    "staff": "role hours max_starts min_shift_hours max_shift_hours service_minutes hourly_cost",
    "settings": "setting value",
}
PAPERS_SETTINGS = {
    "day_starts": "05:30",
    "period_minutes": 30,
    "exam_share": 0.25,  # assumed, like the next, since the paper does not give them
    "exam_minutes": 60,
    "horizon": "cyclic",  # ours, as a real ED never starts empty. The paper's is single_day.
    "capacity_law": "poisson",  # assumed. Or poisson_plus_one, or exponentials: see `team_law`.
}
WITHOUT_EFFECT = """days time_zone scenarios ccmu_shares blood_share blood_minutes vital_minutes
    admin_per_patient admin_minutes service_law service_cv beds admit_share boarding_minutes
    patience_minutes fit_from day_cv"""  # settings for edsched's simulation and its reading of logs
DAY = 24 * 60


class Sample(NamedTuple):
    arrivals: np.ndarray  # by queue (1, then 2), step and scenario
    capacity: np.ndarray  # by role, step, number on duty (from 0) and scenario
    warm_up: int  # the steps before those that are scored


def build(tables: Tables, sample: Sample, *, ignore_other_rules: bool = False) -> Model:
    """The paper's model of a department.

    Parameters
    ----------
    tables, sample
        DataFrames by name, as at the top of this file, and what `sample` draws from them.
    ignore_other_rules
        Leave out the rules that the paper does not have, for you to add them.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Not yet solved. A rule that the paper does not have raises ValueError instead.
    """
    if not ignore_other_rules:
        refuse_other_rules(tables)
    model = pyo.ConcreteModel("published")
    sets_and_parameters(model, tables, sample)
    head_count(model)
    queues(model)
    starts_and_ends(model)
    operating_rules(model)
    return model


def head_count(model: Model) -> None:
    """A team's capacity is drawn for each size, so the model must know which size is on duty."""
    model.on_duty = pyo.Var(model.roles, model.periods, domain=pyo.NonNegativeIntegers)
    model.starting = pyo.Var(model.roles, model.periods, domain=pyo.NonNegativeIntegers)
    model.exactly = pyo.Var(model.roles, model.numbers, model.periods, domain=pyo.Binary)

    @model.Constraint(model.roles, model.periods, doc="(17)")
    def counted(model: Model, role: str, t: int) -> Any:
        """The size that is chosen is the number on duty."""
        return sum(n * model.exactly[role, n, t] for n in model.numbers) == model.on_duty[role, t]

    @model.Constraint(model.roles, model.periods, doc="(18)")
    def one_number(model: Model, role: str, t: int) -> Any:
        """One size is chosen."""
        return sum(model.exactly[role, n, t] for n in model.numbers) == 1


def queues(model: Model) -> None:
    """What becomes of the patients in each scenario."""
    model.present = pyo.Var(model.scenarios, model.steps, model.queues, domain=pyo.NonNegativeReals)
    model.served = pyo.Var(model.scenarios, model.steps, model.queues, domain=pyo.NonNegativeReals)

    # The paper sums periods of waiting. This scales them to minutes a patient.
    scale = model.period_minutes / (model.mean_patients * len(model.scenarios))
    scored = [(w, t, q) for w, t, q in model.present if t >= model.warm_up.value]
    waiting = sum(model.present[cell] - model.served[cell] for cell in scored)
    model.objective = pyo.Objective(expr=scale * waiting, doc="(1)")

    @model.Constraint(model.scenarios, model.steps, model.queues, doc="(2), (3), (5), (6), (7)")
    def balance(model: Model, w: int, t: int, q: int) -> Any:
        """A queue has those who were left in it, and those who join it."""
        if t == 0 and q == 3:
            return model.present[w, t, q] == 0  # (3)
        if t == 0:
            return model.present[w, t, q] == model.arrivals[w, t, q]  # (2)
        left = model.present[w, t - 1, q] - model.served[w, t - 1, q]
        if q == 1:
            sent = t - model.exam_periods.value
            from_exams = model.served[w, sent, 2] if sent >= 0 else 0
            return model.present[w, t, q] == left + model.arrivals[w, t, q] + from_exams  # (5)
        if q == 2:
            return model.present[w, t, q] == left + model.arrivals[w, t, q]  # (6)
        return model.present[w, t, q] == left + model.served[w, t - 1, 1]  # (7)

    @model.Constraint(model.scenarios, model.steps, model.queues, doc="(8)")
    def only_those_present(model: Model, w: int, t: int, q: int) -> Any:
        """Nobody is served before they come. The paper's text, unlike (8), adds a period."""
        return model.served[w, t, q] <= model.present[w, t, q]

    @model.Constraint(model.scenarios, model.steps, model.roles, doc="(9), (10)")
    def within_capacity(model: Model, w: int, t: int, role: str) -> Any:
        """Physicians, and nurses, serve no more than a team of their size can."""
        period, by_size = model.period_of[t], model.capacity[w, t, role]
        can = sum(by_size[n] * model.exactly[role, n, period] for n in model.numbers)
        return sum(model.served[w, t, q] for q in QUEUES_OF[role]) <= can


def starts_and_ends(model: Model) -> None:
    """Shifts are implicit: the model knows how many start and end, but not who."""
    model.ending = pyo.Var(model.roles, model.periods, domain=pyo.NonNegativeIntegers)

    def ending_within(role: str, t: int, span: int) -> Any:
        return sum(model.ending[role, model.periods.nextw(t, k)] for k in range(1, span + 1))

    @model.Constraint(model.roles, model.periods, doc="(12), (13), (14)")
    def flow(model: Model, role: str, t: int) -> Any:
        """The number on duty changes by those who start and end, round a day that repeats."""
        before = model.on_duty[role, model.periods.prevw(t)]
        return model.on_duty[role, t] == before + model.starting[role, t] - model.ending[role, t]

    # Mended: the printed sums of (15) and (16) each run one period too far.
    @model.Constraint(model.roles, model.periods, doc="(15)")
    def long_enough(model: Model, role: str, t: int) -> Any:
        """Only those who started earlier can end before the shortest shift is over."""
        earlier = model.on_duty[role, t] - model.starting[role, t]
        return ending_within(role, t, model.shortest[role] - 1) <= earlier

    @model.Constraint(model.roles, model.periods, doc="(16)")
    def short_enough(model: Model, role: str, t: int) -> Any:
        """Everyone on duty ends within the longest shift."""
        return model.on_duty[role, t] <= ending_within(role, t, model.longest[role])

    @model.Constraint(model.roles, model.periods)
    def within_a_day(model: Model, role: str, t: int) -> Any:
        """Added: everyone ends within a day, which matters only if you drop (16)."""
        return model.on_duty[role, t] <= sum(model.ending[role, :])


def operating_rules(model: Model) -> None:
    """The budget, the start times and the handover."""
    model.is_start = pyo.Var(model.roles, model.periods, domain=pyo.Binary)

    # Mended: the paper's Table 4 calls its budgets hours, but they are periods, as here.
    @model.Constraint(model.roles, doc="(11)")
    def budget(model: Model, role: str) -> Any:
        """The periods worked are within the budget."""
        return sum(model.on_duty[role, :]) <= model.budget_periods[role]

    @model.Constraint(model.roles, model.periods, doc="(19)")
    def marks_starts(model: Model, role: str, t: int) -> Any:
        """People start only at a start time."""
        return model.starting[role, t] <= model.numbers.last() * model.is_start[role, t]

    # Mended: the printed equation lacks the sum over periods.
    @model.Constraint(model.roles, doc="(20)")
    def few_starts(model: Model, role: str) -> Any:
        """There are only so many different start times."""
        return sum(model.is_start[role, :]) <= model.max_starts[role]

    @model.Constraint(model.roles, model.periods, doc="(21)")
    def someone_on_duty(model: Model, role: str, t: int) -> Any:
        """At least one is on duty, so the size 0 is not chosen."""
        return model.exactly[role, 0, t] == 0

    @model.Constraint(model.roles, model.periods, doc="(22)")
    def handover(model: Model, role: str, t: int) -> Any:
        """Someone stays on from the period before."""
        return model.on_duty[role, t] >= model.starting[role, t] + 1


def schedule(model: Model) -> pd.DataFrame:
    """Read the plan from a model.

    Parameters
    ----------
    model
        Solved in whole people. Any other raises ValueError.

    Returns
    -------
    pandas.DataFrame
        A row for each kind of shift: role, start, end and count.
    """
    for count in [*model.on_duty.values(), *model.starting.values(), *model.ending.values()]:
        if count.value is None or abs(count.value - round(count.value)) > 1e-4:
            raise ValueError(f"Not solved in whole people: {count.name} is {count.value}.")
    rows = [
        (role, model.time[start], model.time[model.periods.nextw(start, length)], count)
        for role in model.roles
        for (start, length), count in Counter(shifts_of(model, role)).items()
    ]
    return pd.DataFrame(rows, columns=["role", "start", "end", "count"])


def shifts_of(model: Model, role: str) -> list[tuple[int, int]]:
    """Each person's first period, and how many they work. Whoever came first goes home first."""
    starts = [t for t in model.periods for _ in range(round(model.starting[role, t].value or 0))]
    ends = [t for t in model.periods for _ in range(round(model.ending[role, t].value or 0))]
    overnight = round(model.on_duty[role, model.periods.last()].value or 0)  # they end first
    ends += [t + len(model.periods) for t in ends]
    pairs = zip(starts, ends[overnight:], strict=False)
    return [(start, end - start) for start, end in pairs if end > start]


def sample(tables: Tables, scenarios: int, seed: int, most_on_duty: int | None = None) -> Sample:
    """Draw random days: who comes, and how many patients a team of each size can serve.

    Parameters
    ----------
    tables, scenarios, seed
        As for `build`, how many days to draw, and which.
    most_on_duty
        The paper's N, the largest team. By default all that a budget pays for, and 16 or more.

    Returns
    -------
    Sample
        For `build`.
    """
    settings, staff = settings_of(tables), staff_of(tables)
    period, share = settings["period_minutes"], float(settings["exam_share"])
    most = most_on_duty or max(16, (staff["budget"] // staff["shortest"]).max())
    a_day = mean_arrivals(tables)
    means = np.tile(a_day, 3) if settings["horizon"] == "cyclic" else a_day
    warm_up, random = len(means) - len(a_day), np.random.default_rng([seed, 0])

    def chances() -> np.ndarray:
        """One for each scenario, stratified so that the sample is less a matter of luck."""
        return random.permutation((np.arange(scenarios) + random.random(scenarios)) / scenarios)

    arrivals = np.zeros((2, len(means), scenarios), dtype=int)
    for queue, part in enumerate([1 - share, share]):
        for step, mean in enumerate(means):
            arrivals[queue, step] = poisson(mean * part).searchsorted(chances())

    capacity = np.zeros((len(staff), len(means), most + 1, scenarios), dtype=int)
    first_step = 0 if warm_up else 1  # (4): nobody is served in the first period
    for role, service in enumerate(staff["service_minutes"]):
        laws = [team_law(settings["capacity_law"], n, period / service) for n in range(most + 1)]
        for step in range(first_step, len(means)):
            shared = chances()  # by all sizes, so that one more person never serves fewer
            capacity[role, step] = [law.searchsorted(shared) for law in laws]
    return Sample(arrivals, capacity, warm_up)


def poisson(mean: float) -> np.ndarray:
    """The chance of at most 0, 1, 2 and so on."""
    counts, log = range(int(mean + 8 * math.sqrt(mean) + 10)), math.log(mean or 1e-300)
    return np.cumsum([math.exp(k * log - mean - math.lgamma(k + 1)) for k in counts])


def team_law(name: str, people: int, pace: float) -> np.ndarray:
    """Likewise for the patients that a team can serve, if each person has time for ``pace``.
    The paper's Table 1 leaves this law unclear, so there are three readings of it."""
    if name == "poisson" or people == 0:
        return poisson(people * pace)
    if name == "poisson_plus_one":
        return np.append(0, poisson(people * pace))
    if name == "exponentials":  # their sum, rounded up
        counts = range(2 + int(pace * (2 * people + 25)))
        return np.array([1 - poisson(count / pace)[:people][-1] for count in counts])
    raise ValueError(f"The paper's model does not know the capacity_law {name}.")


def sets_and_parameters(model: Model, tables: Tables, sample: Sample) -> None:
    """Put the tables' data and the sample in the model."""
    model.tables = {name: table.copy() for name, table in tables.items()}  # as they are now
    settings = settings_of(tables)
    period, first = settings["period_minutes"], pd.Timestamp(settings["day_starts"])
    _, steps, sizes, scenarios = sample.capacity.shape
    periods = steps - sample.warm_up
    if periods * period != DAY and settings["horizon"] != "week":  # edsched's own MILP has weeks
        raise ValueError("The sample was drawn for other settings. Draw it from these tables.")
    model.roles, model.queues = pyo.Set(initialize=ROLES), pyo.Set(initialize=[1, 2, 3])
    model.periods = pyo.Set(initialize=range(periods))
    model.steps = pyo.Set(initialize=range(steps))
    model.numbers = pyo.Set(initialize=range(sizes))
    model.scenarios = pyo.Set(initialize=range(scenarios))

    clock = {t: f"{first + pd.Timedelta(minutes=t * period):%H:%M}" for t in model.periods}
    period_of = {step: (step - sample.warm_up) % periods for step in model.steps}
    exam_periods = max(1, math.ceil(float(settings["exam_minutes"]) / period))
    model.time = pyo.Param(model.periods, initialize=clock, within=pyo.Any)
    model.period_of = pyo.Param(model.steps, initialize=period_of)
    model.period_minutes = pyo.Param(initialize=period)
    model.warm_up = pyo.Param(initialize=sample.warm_up)
    model.exam_periods = pyo.Param(initialize=exam_periods)
    model.mean_patients = pyo.Param(initialize=float(tables["arrivals"]["patients"].sum()))

    limits = staff_of(tables).to_dict()
    model.budget_periods = pyo.Param(model.roles, initialize=limits["budget"], mutable=True)
    model.max_starts = pyo.Param(model.roles, initialize=limits["max_starts"], mutable=True)
    model.shortest = pyo.Param(model.roles, initialize=limits["shortest"])
    model.longest = pyo.Param(model.roles, initialize=limits["longest"])

    @model.Param(model.scenarios, model.steps, [1, 2])
    def arrivals(model: Model, w: int, t: int, q: int) -> int:
        return sample.arrivals.item(q - 1, t, w)

    @model.Param(model.scenarios, model.steps, model.roles, within=pyo.Any)
    def capacity(model: Model, w: int, t: int, role: str) -> list[int]:
        return list(sample.capacity[ROLES.index(role), t, :, w].tolist())  # by number on duty


def settings_of(tables: Tables) -> dict[str, Any]:
    table = tables.get("settings", pd.DataFrame(columns=["setting", "value"]))
    stated = table.set_index("setting")["value"].replace("", None).dropna()
    settings: dict[str, Any] = PAPERS_SETTINGS | dict(stated)
    return settings | {"period_minutes": int(float(settings["period_minutes"]))}


def staff_of(tables: Tables) -> pd.DataFrame:
    """Physicians, then nurses, with their limits in periods. A blank limit on shifts is none."""
    staff = tables["staff"].set_index("role").reindex(ROLES, columns=COLUMNS["staff"].split())
    staff = staff.replace("", None).astype(float)
    if staff[["hours", "service_minutes"]].isna().any(axis=None):
        raise ValueError("staff must give the hours and service_minutes of physician and nurse.")
    staff = staff.fillna({"max_starts": DAY, "min_shift_hours": 0, "max_shift_hours": 24})
    periods = (staff * 60 / settings_of(tables)["period_minutes"]).round(6)
    staff["budget"] = periods["hours"].astype(int)
    staff["shortest"] = np.ceil(periods["min_shift_hours"]).clip(lower=1).astype(int)
    staff["longest"] = periods["max_shift_hours"].astype(int)
    return staff


def mean_arrivals(tables: Tables) -> np.ndarray:
    """In each period, from day_starts on."""
    settings, table = settings_of(tables), tables["arrivals"]
    curve = table["patients"].set_axis(table["time"].map(minutes)).sort_index()
    step = DAY // len(curve)
    if list(curve.index) != list(range(curve.index[0] % step, DAY, step)):
        raise ValueError("The times in arrivals must go through one day in even steps.")
    by_minute = np.repeat(curve.to_numpy() / step, step)
    from_start = np.roll(by_minute, curve.index[0] - minutes(settings["day_starts"]))
    return from_start.reshape(-1, settings["period_minutes"]).sum(axis=1)


def minutes(time: str) -> int:
    return pd.Timedelta(f"{time}:00") // pd.Timedelta(minutes=1)


def refuse_other_rules(tables: Tables) -> None:
    """Name what the model would leave out, since its optimum would then be wrong."""
    unknown = []
    for name, table in tables.items():
        filled = table.replace("", None).dropna(axis="columns", how="all")
        unknown += [f"{name}.{c}" for c in filled if c not in COLUMNS.get(name, "").split()]
    unknown += [f"the role {role}" for role in tables["staff"]["role"] if role not in ROLES]
    choices = {"horizon": ["single_day", "cyclic"], "objective": ["wait"], "handover": ["yes"]}
    for name, value in settings_of(tables).items():
        is_any_value = name in [*PAPERS_SETTINGS, *WITHOUT_EFFECT.split()] and name not in choices
        if not is_any_value and value not in choices.get(name, []):
            unknown.append(f"{name} = {value}")
    if unknown:
        raise ValueError(f"The paper's model does not know {'; '.join(unknown)}.")

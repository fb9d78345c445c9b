"""The time-indexed ILP of Mezouari, Wicher, Boufflet and Moukrim (2023), equations (1) to (22).

"Scheduling in an Emergency Department, Linear Formulation and Heuristic Approach". It has no CP
model. Each patient follows a pathway of tasks, and always blocks some place. Give each task a
place, a member of staff and its times, so that stays and waits for a doctor are short.

    tables = {path.stem: pd.read_csv(path) for path in Path("day").glob("*.csv")}
    model = build(tables)
    pyo.SolverFactory("highs").solve(model, options={"presolve": "off"})  # it only takes time
    print(schedule(model))

COLUMNS lists the tables. A capacity or count may be "unlimited", and | separates names in a cell.
Names are text, and times are slots since the first arrival. The paper's symbols are:
    j, i, t   patient, task, slot       L, G   places_for, staff_for   I      attended
    g, r      role, member              Γ      route, after            β, γ   window
    a, ω, p   arrival, weight, length   u, δ   goes_first, lasts       Ω      leader
    Σ t·x     enter                     Σ t·z  start                   Σ x    at
"""

import math
from collections import defaultdict
from itertools import combinations, pairwise, product
from typing import Any

import pandas as pd
import pyomo.environ as pyo

Model = Any  # a Pyomo model gains its attributes at run time
Tables = dict[str, pd.DataFrame]
Windows = dict[tuple[str, str, str], range]
SPARE_MINUTES = 6 * 60
KINDS = ["wait", "care", "move", "outside", "offstage"]  # the paper's W, C in, D, C out and E
COLUMNS = {
    "places": ["place", "type", "capacity"],
    "staff": ["role", "count", "doctor"],
    "pathways": ["pathway", "task", "kind", "minutes", "places", "roles", "after", "starts_with"],
    "patients": ["patient", "arrival", "triage", "pathway", "weight"],  # weight is optional
    "settings": ["setting", "value"],  # optional, with slot_minutes, by default 5
}


def build(tables: Tables, horizon: int | None = None, windows: Windows | None = None) -> Model:
    """Make the paper's model.

    Parameters
    ----------
    tables : dict of pandas.DataFrame
        By name, as in COLUMNS. An unknown name, or a rule that the paper lacks, is a ValueError.
    horizon : int, optional
        Minutes from the first arrival to the last end. By default all tasks in a row, plus 6 hours.
    windows : dict, optional
        Slots β to γ, within those of `widest_windows` so that (4) holds. The paper gives none.

    Returns
    -------
    pyomo.environ.ConcreteModel
    """
    model = pyo.ConcreteModel("published")
    model.tables = {name: table.copy() for name, table in tables.items()}  # as they are now
    sets_and_parameters(model, as_text(tables), horizon)
    variables(model, windows or widest_windows(model))
    objective(model)
    staff(model)
    together(model)
    precedence(model)
    boxes(model)
    rooms(model)
    return model


def sets_and_parameters(model: Model, tables: Tables, horizon: int | None) -> None:
    """The data of the day. Arrivals and lengths are rounded up to whole slots."""
    slot = int(dict(tables["settings"].to_numpy()).get("slot_minutes") or 5)
    patients = tables["patients"].set_index("patient")
    arrival = (read_times(patients["arrival"])[0] / slot).map(math.ceil)
    weight = pd.to_numeric(patients["weight"]).fillna(6 - patients["triage"].astype(int))
    capacity = tables["places"].set_index("place")["capacity"].replace("unlimited", "inf")
    tasks = tables["patients"].merge(tables["pathways"]).set_index(["patient", "task"])
    length = (pd.to_numeric(tasks["minutes"]).fillna(0) / slot).map(math.ceil)
    if horizon is None:
        horizon = slot * (arrival.max() - arrival.min() + length.sum()) + SPARE_MINUTES

    model.slot_minutes = pyo.Param(initialize=slot)
    model.patients = pyo.Set(initialize=list(patients.index))
    model.arrival = pyo.Param(model.patients, initialize=(arrival - arrival.min()).to_dict())
    model.weight = pyo.Param(model.patients, initialize=weight.to_dict(), doc="ω, which we chose")
    model.places = pyo.Set(initialize=list(capacity.index))
    model.capacity = pyo.Param(model.places, initialize=capacity.astype(float).to_dict())
    model.tasks = pyo.Set(initialize=list(tasks.index), dimen=2)
    model.kind = pyo.Param(model.tasks, initialize=tasks["kind"].to_dict(), domain=pyo.Any)
    model.length = pyo.Param(model.tasks, initialize=length.to_dict())
    model.horizon = pyo.Param(initialize=int(horizon), domain=pyo.PositiveIntegers)
    model.slots = pyo.RangeSet(0, horizon // slot)
    model.big_m = pyo.Param(initialize=model.slots.last() + int(length.max()), doc="D and M")
    needs(model, tasks, tables["places"], tables["staff"].set_index("role"))


def needs(model: Model, tasks: pd.DataFrame, places: pd.DataFrame, staff: pd.DataFrame) -> None:
    """The places and staff that each task may have, and the tasks that it follows or joins."""
    members = {}
    for role, count in staff["count"].items():
        numbers = [0] if count == "unlimited" else range(1, int(count) + 1)  # 0 is never busy
        members[role] = [(role, number) for number in numbers]
    leader: dict[Any, str] = {}
    places_for: dict[Any, list[str]] = {}
    staff_for, routes, after, first_doctor = {}, defaultdict(list), [], {}
    for (j, i), row in zip(model.tasks, tasks.to_dict("records"), strict=True):
        partner = row["starts_with"]
        leader[j, i] = leader[j, partner] if partner else i
        after += [(j, earlier, i) for earlier in names_in(row, "after", tasks.loc[j].index)]
        if row["kind"] != "offstage":
            names = names_in(row, "places", [*places["place"], *places["type"]])
            fits = places["place"].isin(names) | places["type"].isin(names)
            places_for[j, i] = sorted(places["place"][fits]) or places_for[j, partner]
            if not partner:
                routes[j].append(i)
        if row["kind"] != "wait":
            roles = names_in(row, "roles", members)
            staff_for[j, i] = [member for role in roles for member in members[role]]
            if j not in first_doctor and all(staff["doctor"][roles].str.lower() == "yes"):
                first_doctor[j] = i

    model.leader = pyo.Param(model.tasks, initialize=leader, domain=pyo.Any, doc="starts with it")
    model.attended = pyo.Set(initialize=list(places_for), dimen=2)
    model.staffed = pyo.Set(initialize=list(staff_for), dimen=2)
    model.places_for = pyo.Set(model.attended, initialize=places_for)
    model.staff_for = pyo.Set(model.staffed, initialize=staff_for, dimen=2)
    model.route = pyo.Set(model.patients, initialize=dict(routes), doc="a task for each stay")
    model.after = pyo.Set(initialize=after, dimen=3)
    model.doctor = pyo.Set(initialize=list(first_doctor.items()), dimen=2, doc="d: the first")


def widest_windows(model: Model) -> Windows:
    """From the arrival to the horizon. The window of a patient's first entry is (4)."""
    windows, last = {}, model.slots.last()
    for j, i in model.tasks:
        latest_entry = model.arrival[j] if i == model.route[j].first() else last  # (4)
        windows[j, i, "enter"] = range(model.arrival[j], latest_entry + 1)
        windows[j, i, "start"] = range(model.arrival[j], last - model.length[j, i] + 1)
    return windows


def variables(model: Model, windows: Windows) -> None:
    """``x``: the patient enters a place in a slot. ``z``: someone starts a task in a slot."""
    model.window = pyo.Set(list(windows), initialize=windows)
    stays = [(j, i, place) for j, i in model.attended for place in model.places_for[j, i]]
    jobs = [(j, i, g, r) for j, i in model.staffed for g, r in model.staff_for[j, i]]
    entries = [(j, i, place, t) for j, i, place in stays for t in windows[j, i, "enter"]]
    starts = [(j, i, g, r, t) for j, i, g, r in jobs for t in windows[j, i, "start"]]
    model.x = pyo.Var(entries, domain=pyo.Binary, doc="(3)")
    model.z = pyo.Var(starts, domain=pyo.Binary, doc="(3)")
    model.at = pyo.Var(stays, domain=pyo.Binary)
    model.enter = pyo.Var(model.attended, domain=pyo.Integers, bounds=(0, model.big_m))
    model.start = pyo.Var(model.staffed, domain=pyo.Integers, bounds=(0, model.big_m))

    @model.Constraint(stays, doc="at is 1 for the place of a task.")
    def at_is(model: Model, j: str, i: str, place: str) -> Any:
        return model.at[j, i, place] == sum(model.x[j, i, place, t] for t in windows[j, i, "enter"])

    @model.Constraint(model.attended, doc="enter is the slot in which the patient enters it.")
    def enter_is(model: Model, j: str, i: str) -> Any:
        choices = product(model.places_for[j, i], windows[j, i, "enter"])
        return model.enter[j, i] == sum(t * model.x[j, i, place, t] for place, t in choices)

    @model.Constraint(model.staffed, doc="start is the slot in which the work starts.")
    def start_is(model: Model, j: str, i: str) -> Any:
        choices = product(model.staff_for[j, i], windows[j, i, "start"])
        return model.start[j, i] == sum(t * model.z[j, i, member, t] for member, t in choices)

    @model.Constraint(model.attended, doc="(5) A task is in one place.")
    def one_place(model: Model, j: str, i: str) -> Any:
        return sum(model.at[j, i, place] for place in model.places_for[j, i]) == 1

    @model.Expression(model.attended, doc="A stay ends with the next entry, or else with its work.")
    def leave(model: Model, j: str, i: str) -> Any:
        leader = model.leader[j, i]
        if leader != model.route[j].last():
            return model.enter[j, model.route[j].next(leader)]
        if model.kind[j, leader] == "wait":
            return model.enter[j, leader]
        team = [task for task in model.attended if task[0] == j and model.leader[task] == leader]
        return model.start[j, leader] + max(model.length[task] for task in team)


def objective(model: Model) -> None:  # the stays and the weighted door-to-doctor times, in minutes
    @model.Expression(model.patients, doc="The last task's entry. Added: if it is care, its end.")
    def done(model: Model, j: str) -> Any:
        last = model.route[j].last()  # φ
        is_care = model.kind[j, last] in ("care", "outside")
        return model.leave[j, last] if is_care else model.enter[j, last]

    stays = sum(model.done[j] - model.arrival[j] for j in model.patients)
    waits = sum(model.weight[j] * (model.start[j, i] - model.arrival[j]) for j, i in model.doctor)
    model.objective = pyo.Objective(expr=model.slot_minutes * (stays + waits), doc="(1), (2)")


def staff(model: Model) -> None:
    at_work = defaultdict(list)
    for (j, i, role, member, start), z in model.z.items():
        for t in range(start, start + model.length[j, i]):
            at_work[role, member, t].append(z)

    @model.Constraint(model.staffed, doc="(6) One member of staff starts each task, once.")
    def one_member(model: Model, j: str, i: str) -> Any:
        choices = product(model.staff_for[j, i], model.window[j, i, "start"])
        chosen = [model.z[j, i, member, t] for member, t in choices]
        return sum(chosen) == 1 if chosen else pyo.Constraint.Infeasible

    @model.Constraint([(g, r, t) for g, r, t in at_work if r > 0], doc="(7) No two tasks at once.")
    def one_task_at_a_time(model: Model, role: str, member: int, t: int) -> Any:
        return sum(at_work[role, member, t]) <= 1


def together(model: Model) -> None:
    """The paper's prose skips (10) and (11). We read them as one entry and one place."""
    joined = [(j, i) for j, i in model.tasks if model.leader[j, i] != i]
    alike = [(j, i, model.leader[j, i]) for j, i in joined if (j, i) in model.attended]
    for j in model.patients:
        for i, k in pairwise(model.route[j]):
            both_care = model.kind[j, i] == model.kind[j, k] == "care"
            if both_care and model.places_for[j, i] == model.places_for[j, k]:
                alike.append((j, i, k))  # Λ
    shared = [(j, i, k, place) for j, i, k in alike for place in model.places_for[j, i]]

    @model.Constraint(shared, doc="(8), (11) Care after care, or joint tasks, keep one place.")
    def same_place(model: Model, j: str, i: str, k: str, place: str) -> Any:
        other = model.at[j, k, place] if place in model.places_for[j, k] else 0
        return model.at[j, i, place] == other

    @model.Constraint(joined, doc="(9) Tasks that start together have one start.")
    def same_start(model: Model, j: str, i: str) -> Any:
        return model.start[j, i] == model.start[j, model.leader[j, i]]

    @model.Constraint(model.attended & joined, doc="(10) They also have one entry.")
    def same_entry(model: Model, j: str, i: str) -> Any:
        return model.enter[j, i] == model.enter[j, model.leader[j, i]]


def precedence(model: Model) -> None:
    def of_kind(*kinds: str) -> list[tuple[str, str]]:
        return [task for task in model.tasks if model.kind[task] in kinds]

    def end(j: str, i: str) -> Any:
        is_wait = model.kind[j, i] == "wait"
        return model.leave[j, i] if is_wait else model.start[j, i] + model.length[j, i]

    @model.Constraint(of_kind("wait"), doc="(12) A wait lasts no time or more.")
    def after_a_wait(model: Model, j: str, i: str) -> Any:
        return model.leave[j, i] >= model.enter[j, i]

    @model.Constraint(of_kind("care"), doc="(13) The patient moves on once the care has ended.")
    def after_care(model: Model, j: str, i: str) -> Any:
        return model.leave[j, i] >= end(j, i)

    @model.Constraint(model.after, doc="(13), (15) A task waits for those in its column after.")
    def after_others(model: Model, j: str, earlier: str, i: str) -> Any:
        begins = model.enter[j, i] if (j, i) in model.attended else model.start[j, i]
        return begins >= end(j, earlier)

    @model.Constraint(of_kind("care"), doc="(16) Care starts once the patient is there.")
    def care_after_entry(model: Model, j: str, i: str) -> Any:
        return model.start[j, i] >= model.enter[j, i]

    @model.Constraint(of_kind("move", "outside"), ["out", "in"], doc="(14), (17) No lingering.")
    def straight_on(model: Model, j: str, i: str, side: str) -> Any:
        if side == "out":
            return model.leave[j, i] == end(j, i)
        return model.start[j, i] == model.enter[j, i]


def stays_in(model: Model, place: str) -> list[tuple[str, str]]:
    """The stays that may use a place, or none if it has room for all of their patients."""
    stays = [(j, i) for j in model.patients for i in model.route[j] if (j, i, place) in model.at]
    return stays if len({j for j, _ in stays}) > model.capacity[place] else []


def boxes(model: Model) -> None:
    """A box holds one patient: of j's task i and k's task h, if both last, one goes first."""
    pairs = []
    for box in (place for place in model.places if model.capacity[place] == 1):
        both = combinations(stays_in(model, box), 2)
        pairs += [(j, i, k, h, box) for (j, i), (k, h) in both if j != k]
    ordered = pairs + [(k, h, j, i, box) for j, i, k, h, box in pairs]
    stays = sorted({(j, i) for j, i, *_ in ordered})
    model.lasts = pyo.Var(stays, domain=pyo.Binary, doc="δ, (3)")
    model.goes_first = pyo.Var(ordered, domain=pyo.Binary, doc="u, (3)")

    @model.Constraint(stays, ["least", "most"], doc="(18), (19) δ is 1 if a stay has a length.")
    def has_length(model: Model, j: str, i: str, side: str) -> Any:
        length, lasts = model.leave[j, i] - model.enter[j, i], model.lasts[j, i]
        if side == "least":  # Mended: our M keeps (18) from implying (12) and (13).
            return length >= lasts - model.big_m * (1 - lasts)
        return length <= model.big_m * lasts

    @model.Constraint(pairs, ["least", "most"], doc="(20), (21) One of two stays goes first.")
    def one_goes_first(model: Model, j: str, i: str, k: str, h: str, box: str, side: str) -> Any:
        either = model.goes_first[j, i, k, h, box] + model.goes_first[k, h, j, i, box]
        both = model.at[j, i, box] + model.at[k, h, box] + model.lasts[j, i] + model.lasts[k, h]
        return either >= both - 3 if side == "least" else either <= 1

    @model.Constraint(ordered, doc="(22) The stay that goes first ends before the other begins.")
    def disjunction(model: Model, j: str, i: str, k: str, h: str, box: str) -> Any:
        first = model.goes_first[j, i, k, h, box]
        return model.enter[k, h] - model.leave[j, i] >= model.big_m * (first - 1)


def rooms(model: Model) -> None:
    """Added: the paper's own waiting room holds several patients, which (22) cannot say."""
    stays = {room: stays_in(model, room) for room in model.places if model.capacity[room] != 1}
    moments = [(room, t) for room in stays if stays[room] for t in model.slots]
    visits = [(j, i, room, t) for room, t in moments for j, i in stays[room]]
    model.inside = pyo.Var(visits, domain=pyo.Binary)

    @model.Constraint(visits, doc="A patient who has entered a room is inside it, or has left.")
    def inside_is(model: Model, j: str, i: str, room: str, t: int) -> Any:
        entered = sum(model.x[j, i, room, s] for s in model.window[j, i, "enter"] if s <= t)
        return model.leave[j, i] <= t + model.big_m * (1 - entered + model.inside[j, i, room, t])

    @model.Constraint(moments, doc="No room is overfull.")
    def room_capacity(model: Model, room: str, t: int) -> Any:
        return sum(model.inside[j, i, room, t] for j, i in stays[room]) <= model.capacity[room]


def schedule(model: Model) -> pd.DataFrame:
    """Read the rows of schedule.csv from a model.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        From `build`. If it is unsolved or fractional, that is a ValueError.

    Returns
    -------
    pandas.DataFrame
    """
    for choice in [*model.x.values(), *model.z.values()]:
        if choice.value is None or 1e-4 < choice.value < 1 - 1e-4:
            raise ValueError(f"{choice.name} is {choice.value}. Solve the integer model first.")
    arrivals, midnight = read_times(model.tables["patients"]["arrival"])
    first_slot = math.ceil(arrivals.min() / model.slot_minutes.value)

    def clock(slot: Any) -> str:
        minutes = (first_slot + round(pyo.value(slot))) * model.slot_minutes.value
        if midnight is None:
            return f"{minutes // 60:02d}:{minutes % 60:02d}"
        return f"{midnight + pd.Timedelta(minutes=minutes):%Y-%m-%d %H:%M}"

    rows = {(j, i): {"patient": j, "task": i} for j, i in model.tasks}
    for (j, i, place, t), x in model.x.items():
        if x.value > 0.5:
            rows[j, i].update(place=place, enter=clock(t), leave=clock(model.leave[j, i]))
    for (j, i, role, member, t), z in model.z.items():
        if z.value > 0.5:
            end = t + model.length[j, i]
            rows[j, i].update(role=role, member=member or None, start=clock(t), end=clock(end))
    columns = ["patient", "task", "place", "role", "member", "enter", "start", "end", "leave"]
    return pd.DataFrame(list(rows.values()), columns=columns).astype({"member": "Int64"})


def read_times(times: pd.Series) -> tuple[pd.Series, pd.Timestamp | None]:
    """Minutes since the first day's midnight, and that midnight if the times have dates."""
    times = times.astype(str)
    if times.str.fullmatch(r"\d+:\d\d").all():
        minutes = times.str[:-3].astype(int) * 60 + times.str[-2:].astype(int)
        if minutes.max() < 24 * 60 and minutes.diff().abs().max() > 12 * 60:
            raise ValueError("arrival: the times may pass midnight. Give dates, or write 24:10.")
        return minutes, None
    moments = pd.to_datetime(times, format="ISO8601").dt.ceil("min")
    midnight = moments.min().normalize()
    return (moments - midnight) // pd.Timedelta(minutes=1), midnight


def as_text(tables: Tables) -> Tables:
    """Every cell as text. To pass over a rule would give a wrong optimum, so that is refused."""
    texts = {name: pd.DataFrame(columns=columns) for name, columns in COLUMNS.items()}
    for name, table in tables.items():
        table = table.convert_dtypes().astype("string").fillna("")
        texts[name] = table.reindex(columns=COLUMNS.get(name, []), fill_value="")
        for column in table.columns.difference(texts[name].columns):
            if (table[column] != "").any():
                raise ValueError(f"{name}, {column}: the paper's model has no such column.")
    for setting, value in texts["settings"].to_numpy():
        if value and setting != "slot_minutes" and (setting, value) != ("objective", "stay"):
            raise ValueError(f"settings: the paper's model has no {setting} = {value}.")
    if not texts["staff"]["doctor"].str.lower().isin(["yes", "no"]).all():
        raise ValueError("staff, doctor: expected yes or no.")
    for row in texts["pathways"].itertuples():
        if row.kind not in KINDS or (row.kind != "wait" and not row.roles):
            raise ValueError(f"pathways, {row.task}: expected one of {KINDS}, and roles for work.")
    return texts


def names_in(row: Any, column: str, known: Any) -> list[str]:
    """The names in one cell of the pathways table, each of which must be known."""
    names = [name.strip() for name in row[column].split("|") if name]
    for name in names:
        if name not in list(known):
            raise ValueError(f'pathways, {column}: "{name}" is not defined. Is it misspelt?')
    return names

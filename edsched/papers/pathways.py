"""The time-indexed ILP of Mezouari, Wicher, Boufflet and Moukrim (2023), equations (1) to (22).

"Scheduling in an Emergency Department, Linear Formulation and Heuristic Approach". It has no CP
model. Each patient follows a pathway of tasks, and always blocks some place. Give each task a
place, a member of staff and its times, so that stays and waits for a doctor are short.

    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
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
    tables
        By name, as in COLUMNS. What the paper's model does not know raises a ValueError.
    horizon
        Minutes from the first arrival by which every task has ended. The default has room for all
        the tasks one after another, and six hours more. The model's size grows with it.
    windows
        Narrower slots β to γ than those of `widest_windows`. The paper gives no values.
    """
    model = pyo.ConcreteModel("published")
    model.tables = tables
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
    model.slot_minutes = pyo.Param(initialize=slot)
    model.patients = pyo.Set(initialize=list(patients.index))
    model.arrival = pyo.Param(model.patients, initialize=(arrival - arrival.min()).to_dict())
    weight = pd.to_numeric(patients["weight"]).fillna(6 - patients["triage"].astype(int))
    model.weight = pyo.Param(model.patients, initialize=weight.to_dict(), doc="ω, which we chose")

    capacity, members, is_doctor = {}, {}, {}
    called: dict[str, list[str]] = {}
    for place, place_type, amount in tables["places"].to_numpy():
        capacity[place] = math.inf if amount == "unlimited" else int(amount)
        for name in {place, place_type}:
            called.setdefault(name, []).append(place)
    for role, count, doctor in tables["staff"].to_numpy():
        numbers = [0] if count == "unlimited" else range(1, int(count) + 1)  # 0 is never busy
        members[role] = [(role, number) for number in numbers]
        is_doctor[role] = {"yes": True, "no": False}[doctor.lower()]

    kind, length, staff_for = {}, {}, {}
    leader: dict[tuple[str, str], str] = {}
    places_for: dict[tuple[str, str], list[str]] = {}
    routes, after, first_doctor = defaultdict(list), [], {}
    for row in tables["patients"].merge(tables["pathways"], on="pathway").to_dict("records"):
        for column in ("places", "roles", "after"):
            row[column] = [name.strip() for name in row[column].split("|") if name]
        j, i, partner = row["patient"], row["task"], row["starts_with"]
        kind[j, i] = row["kind"]
        length[j, i] = math.ceil(float(row["minutes"] or 0) / slot)
        leader[j, i] = leader[j, partner] if partner else i
        after += [(j, earlier, i) for earlier in row["after"]]
        if row["kind"] != "offstage":
            allowed = {place for name in row["places"] for place in called[name]}
            places_for[j, i] = sorted(allowed) or places_for[j, partner]
            if not partner:
                routes[j].append(i)
        if row["kind"] != "wait":
            staff_for[j, i] = [member for role in row["roles"] for member in members[role]]
            if j not in first_doctor and all(is_doctor[role] for role in row["roles"]):
                first_doctor[j] = i

    model.places = pyo.Set(initialize=list(capacity))
    model.capacity = pyo.Param(model.places, initialize=capacity)
    model.tasks = pyo.Set(initialize=list(kind), dimen=2)
    model.kind = pyo.Param(model.tasks, initialize=kind, domain=pyo.Any)
    model.length = pyo.Param(model.tasks, initialize=length)
    model.leader = pyo.Param(model.tasks, initialize=leader, domain=pyo.Any, doc="starts with it")
    model.attended = pyo.Set(initialize=list(places_for), dimen=2)
    model.staffed = pyo.Set(initialize=list(staff_for), dimen=2)
    model.places_for = pyo.Set(model.attended, initialize=places_for)
    model.staff_for = pyo.Set(model.staffed, initialize=staff_for, dimen=2)
    model.route = pyo.Set(model.patients, initialize=dict(routes), doc="a task for each stay")
    model.after = pyo.Set(initialize=after, dimen=3)
    model.doctor = pyo.Set(initialize=list(first_doctor.items()), dimen=2, doc="d: the first")
    if horizon is None:
        horizon = slot * (arrival.max() - arrival.min() + sum(length.values())) + SPARE_MINUTES
    model.horizon = pyo.Param(initialize=int(horizon), domain=pyo.PositiveIntegers)
    model.slots = pyo.RangeSet(0, horizon // slot)
    model.big_m = pyo.Param(initialize=model.slots.last() + max(length.values()))


def widest_windows(model: Model) -> Windows:
    """From the arrival to the horizon. The window of a patient's first entry is (4)."""
    windows, last = {}, model.slots.last()
    for j, i in model.tasks:
        latest_entry = model.arrival[j] if i == model.route[j].first() else last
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

    @model.Constraint(stays)
    def at_is(model: Model, j: str, i: str, place: str) -> Any:
        """``at`` is 1 for the place of a task."""
        return model.at[j, i, place] == sum(model.x[j, i, place, t] for t in windows[j, i, "enter"])

    @model.Constraint(model.attended)
    def enter_is(model: Model, j: str, i: str) -> Any:
        """``enter`` is the slot in which the patient enters it."""
        choices = product(model.places_for[j, i], windows[j, i, "enter"])
        return model.enter[j, i] == sum(t * model.x[j, i, place, t] for place, t in choices)

    @model.Constraint(model.staffed)
    def start_is(model: Model, j: str, i: str) -> Any:
        """``start`` is the slot in which the work starts."""
        choices = product(model.staff_for[j, i], windows[j, i, "start"])
        return model.start[j, i] == sum(t * model.z[j, i, member, t] for member, t in choices)

    @model.Constraint(model.attended, doc="(5)")
    def one_place(model: Model, j: str, i: str) -> Any:
        """A task is in one place."""
        return sum(model.at[j, i, place] for place in model.places_for[j, i]) == 1

    @model.Expression(model.attended)
    def leave(model: Model, j: str, i: str) -> Any:
        """A stay ends on entering the next, and the last when its work is done."""
        leader = model.leader[j, i]
        if leader != model.route[j].last():
            return model.enter[j, model.route[j].next(leader)]
        if model.kind[j, leader] == "wait":
            return model.enter[j, leader]
        team = [task for task in model.attended if task[0] == j and model.leader[task] == leader]
        return model.start[j, leader] + max(model.length[task] for task in team)


def objective(model: Model) -> None:
    @model.Expression(model.patients)
    def done(model: Model, j: str) -> Any:
        """The entry to the last task. Added: if that is care, its end."""
        last = model.route[j].last()
        is_care = model.kind[j, last] in ("care", "outside")
        return model.leave[j, last] if is_care else model.enter[j, last]

    # Minimize the lengths of stay and the weighted door-to-doctor times, in minutes.
    stays = sum(model.done[j] - model.arrival[j] for j in model.patients)
    waits = sum(model.weight[j] * (model.start[j, i] - model.arrival[j]) for j, i in model.doctor)
    model.objective = pyo.Objective(expr=model.slot_minutes * (stays + waits), doc="(1), (2)")


def staff(model: Model) -> None:
    at_work = defaultdict(list)
    for (j, i, role, member, start), z in model.z.items():
        for t in range(start, start + model.length[j, i]):
            at_work[role, member, t].append(z)

    @model.Constraint(model.staffed, doc="(6)")
    def one_member(model: Model, j: str, i: str) -> Any:
        """One member of staff starts each task, once."""
        choices = product(model.staff_for[j, i], model.window[j, i, "start"])
        chosen = [model.z[j, i, member, t] for member, t in choices]
        return sum(chosen) == 1 if chosen else pyo.Constraint.Infeasible

    @model.Constraint([(g, r, t) for g, r, t in at_work if r > 0], doc="(7)")
    def one_task_at_a_time(model: Model, role: str, member: int, t: int) -> Any:
        """Nobody has two tasks in one slot."""
        return sum(at_work[role, member, t]) <= 1


def together(model: Model) -> None:
    """The paper's prose skips (10) and (11). We read them as one entry and one place."""
    joined = [(j, i) for j, i in model.tasks if model.leader[j, i] != i]
    alike = [(j, i, model.leader[j, i]) for j, i in joined if (j, i) in model.attended]
    for j in model.patients:
        for i, k in pairwise(model.route[j]):
            both_care = model.kind[j, i] == model.kind[j, k] == "care"
            if both_care and model.places_for[j, i] == model.places_for[j, k]:
                alike.append((j, i, k))
    shared = [(j, i, k, place) for j, i, k in alike for place in model.places_for[j, i]]

    @model.Constraint(shared, doc="(8), (11)")
    def same_place(model: Model, j: str, i: str, k: str, place: str) -> Any:
        """Care that follows care, or a task that starts with another, is in the same place."""
        other = model.at[j, k, place] if place in model.places_for[j, k] else 0
        return model.at[j, i, place] == other

    @model.Constraint(joined, doc="(9)")
    def same_start(model: Model, j: str, i: str) -> Any:
        """Tasks that start together have one start."""
        return model.start[j, i] == model.start[j, model.leader[j, i]]

    @model.Constraint([task for task in joined if task in model.attended], doc="(10)")
    def same_entry(model: Model, j: str, i: str) -> Any:
        """They also have one entry."""
        return model.enter[j, i] == model.enter[j, model.leader[j, i]]


def precedence(model: Model) -> None:
    def of_kind(*kinds: str) -> list[tuple[str, str]]:
        return [task for task in model.tasks if model.kind[task] in kinds]

    def end(j: str, i: str) -> Any:
        is_wait = model.kind[j, i] == "wait"
        return model.leave[j, i] if is_wait else model.start[j, i] + model.length[j, i]

    @model.Constraint(of_kind("wait"), doc="(12)")
    def after_a_wait(model: Model, j: str, i: str) -> Any:
        """A wait lasts no time or more."""
        return model.leave[j, i] >= model.enter[j, i]

    @model.Constraint(of_kind("care"), doc="(13)")
    def after_care(model: Model, j: str, i: str) -> Any:
        """The patient moves on when the care has ended, or later."""
        return model.leave[j, i] >= end(j, i)

    @model.Constraint(model.after, doc="(13), (15)")
    def after_others(model: Model, j: str, earlier: str, i: str) -> Any:
        """A task waits for those in its column ``after``, such as a lab test."""
        begins = model.enter[j, i] if (j, i) in model.attended else model.start[j, i]
        return begins >= end(j, earlier)

    @model.Constraint(of_kind("care"), doc="(16)")
    def care_after_entry(model: Model, j: str, i: str) -> Any:
        """Care starts once the patient is there."""
        return model.start[j, i] >= model.enter[j, i]

    @model.Constraint(of_kind("move", "outside"), ["out", "in"], doc="(14), (17)")
    def straight_on(model: Model, j: str, i: str, side: str) -> Any:
        """Nobody lingers after or before a move, or a task outside the unit."""
        if side == "out":
            return model.leave[j, i] == end(j, i)
        return model.start[j, i] == model.enter[j, i]


def stays_in(model: Model, place: str) -> list[tuple[str, str]]:
    """The stays that may use a place, or none if it has room for all of their patients."""
    stays = [(j, i) for j in model.patients for i in model.route[j] if (j, i, place) in model.at]
    return stays if len({j for j, _ in stays}) > model.capacity[place] else []


def boxes(model: Model) -> None:
    """A box holds one patient: j for the task i, or k for the task h."""
    pairs = []
    for box in (place for place in model.places if model.capacity[place] == 1):
        both = combinations(stays_in(model, box), 2)
        pairs += [(j, i, k, h, box) for (j, i), (k, h) in both if j != k]
    ordered = pairs + [(k, h, j, i, box) for j, i, k, h, box in pairs]
    stays = sorted({(j, i) for j, i, *_ in ordered})
    model.lasts = pyo.Var(stays, domain=pyo.Binary, doc="δ, (3)")
    model.goes_first = pyo.Var(ordered, domain=pyo.Binary, doc="u, (3)")

    @model.Constraint(stays, ["least", "most"], doc="(18), (19)")
    def has_length(model: Model, j: str, i: str, side: str) -> Any:
        """δ is 1 if a stay has any length. Our M in (18) keeps it from implying (12) and (13)."""
        length, lasts = model.leave[j, i] - model.enter[j, i], model.lasts[j, i]
        if side == "least":
            return length >= lasts - model.big_m * (1 - lasts)
        return length <= model.big_m * lasts

    @model.Constraint(pairs, ["least", "most"], doc="(20), (21)")
    def one_goes_first(model: Model, j: str, i: str, k: str, h: str, box: str, side: str) -> Any:
        """Of two stays in one box that both have a length, exactly one goes first."""
        either = model.goes_first[j, i, k, h, box] + model.goes_first[k, h, j, i, box]
        both = model.at[j, i, box] + model.at[k, h, box] + model.lasts[j, i] + model.lasts[k, h]
        return either >= both - 3 if side == "least" else either <= 1

    @model.Constraint(ordered, doc="(22)")
    def disjunction(model: Model, j: str, i: str, k: str, h: str, box: str) -> Any:
        """The stay that goes first ends before the other begins."""
        first = model.goes_first[j, i, k, h, box]
        return model.enter[k, h] - model.leave[j, i] >= model.big_m * (first - 1)


def rooms(model: Model) -> None:
    """Added: the paper's own waiting room holds several patients, which (22) cannot say."""
    stays = {room: stays_in(model, room) for room in model.places if model.capacity[room] != 1}
    moments = [(room, t) for room in stays if stays[room] for t in model.slots]
    visits = [(j, i, room, t) for room, t in moments for j, i in stays[room]]
    model.inside = pyo.Var(visits, domain=pyo.Binary)

    @model.Constraint(visits)
    def inside_is(model: Model, j: str, i: str, room: str, t: int) -> Any:
        """A patient who has entered a room is inside it, or has left."""
        entered = sum(model.x[j, i, room, s] for s in model.window[j, i, "enter"] if s <= t)
        return model.leave[j, i] <= t + model.big_m * (1 - entered + model.inside[j, i, room, t])

    @model.Constraint(moments)
    def room_capacity(model: Model, room: str, t: int) -> Any:
        """No room is overfull."""
        return sum(model.inside[j, i, room, t] for j, i in stays[room]) <= model.capacity[room]


def schedule(model: Model) -> pd.DataFrame:
    """The rows of schedule.csv. A model that is unsolved or fractional raises a ValueError."""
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
    for row in texts["pathways"].itertuples():
        if row.kind not in KINDS or (row.kind != "wait" and not row.roles):
            raise ValueError(f"pathways, {row.task}: expected one of {KINDS}, and roles for work.")
    return texts

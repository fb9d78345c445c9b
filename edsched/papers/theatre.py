"""MP-MOD, of Wang, Meskens and Duvivier (2015), European Journal of Operational Research 247.

Each operation needs a room, its surgeon, an anaesthetist and two nurses who all get on, equipment,
and a recovery bed as it ends. We minimize the end of the last recovery, or a weighted sum of the
ends, in minutes. Slots count from 0 at the first opening. For CP-MOD, see theatre/cp_teams.py.

Times are HH:MM, and count on past midnight, as in 25:30. Blank hours are all day. A surgeon's rooms
are separated by |, and a blank is any room.

    tables = {path.stem: pd.read_csv(path) for path in Path("monday").glob("*.csv")}
    model = build(tables)
    pyo.SolverFactory("highs").solve(model)
    print(schedule(model))

The paper's symbols, each with our name:
    Ω, T, Γ          operations, slots, rooms    OTR, x           operating, begins
    B, S, A, N       beds, staff[role]           OTB, y           recovering, lies_down
    Ω_s, Γ_s         surgeon, rooms_of           STR, ATR, NTR    working
    Ω_b, Ω_m, Ω_e    priority                    B_1, B_2         start, recovery_start
    d, db            length, recovery_length     C_2, C_max       recovery_end, makespan
    ES, LS, w        earliest, latest, weight    K, m, M          resources, need, stock
    M^S, M^A, M^N    on_duty                     Aff = 0          at_odds
"""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

Model = Any  # a Pyomo model gains its attributes as it is built
Skip = pyo.Constraint.Skip

COLUMNS = {
    "operations": "operation surgeon minutes recovery_minutes priority earliest_start latest_start",
    "staff": "name role from until rooms",
    "rooms": "room from until",
    "affinity": "person other score",  # this table and those below are optional
    "equipment": "resource kind quantity from until",
    "needs": "operation resource quantity",
    "settings": "setting value",
}
SETTINGS = {
    "recovery_beds": "",  # two for each room
    "affinity_threshold": "5",
    "slot_minutes": "",  # 30, or less if that would round a length
    "objective": "makespan",  # or weighted
    "priority_scope": "room",  # or theatre
    "weights": "100|10|1",
}
NO_EFFECT = "procedure side anaesthetic sd_minutes usual_minutes delay_weight length_cv scenarios"
PRIORITIES = ["high", "medium", "low"]
TEAM = {"anaesthetist": 1, "nurse": 2}
NEVER = 10**6  # minutes, for a blank end


def build(tables: dict[str, pd.DataFrame], horizon: int | None = None) -> Model:
    """The paper's model of a day. Raises ValueError if the tables hold what it does not know.

    Parameters
    ----------
    tables : dict of DataFrame
        By name, with the columns in `COLUMNS`.
    horizon : int, optional
        Minutes in which to operate. By default until the last closing, or 16 hours with none.

    Returns
    -------
    ConcreteModel
    """
    model = read(tables, horizon)
    operations(model)
    recovery(model)
    priorities(model)
    resources(model)
    teams(model)
    keep_teams(model, model.operations * model.slots * model.rooms * model.helpers)
    objective(model)
    return model


def operations(model: Model) -> None:
    model.operating = pyo.Var(model.operations, model.slots, model.rooms, domain=pyo.Binary)
    model.begins = pyo.Var(model.operations, model.slots, model.rooms, domain=pyo.Binary)
    cells = list(model.slots * model.rooms)

    @model.Expression(model.operations, doc="(2)")
    def start(model: Model, o: str) -> Any:
        """An operation's first slot follows from the sum of those that it fills."""
        d = model.length[o]
        return (sum(t * model.operating[o, t, r] for t, r in cells) - d * (d - 1) / 2) / d

    @model.Expression(model.operations, model.rooms)
    def in_room(model: Model, o: str, r: str) -> Any:
        """This is 1 if the operation is done in the room."""
        return sum(model.operating[o, t, r] for t in model.slots) / model.length[o]

    @model.Constraint(model.slots, model.rooms, doc="(4)")
    def one_in_a_room(model: Model, t: int, r: str) -> Any:
        """A room holds one operation at a time while it is open, which in the paper is all day."""
        return sum(model.operating[o, t, r] for o in model.operations) <= model.is_open[r, t]

    @model.Constraint(model.operations, doc="(6)")
    def whole_length(model: Model, o: str) -> Any:
        """An operation fills as many slots as it is long."""
        return sum(model.operating[o, t, r] for t, r in cells) == model.length[o]

    @model.Constraint(model.operations, model.slots, model.rooms, doc="(7a), (7c)")
    def marks_beginning(model: Model, o: str, t: int, r: str) -> Any:
        """An operation begins wherever it fills a slot and not the one before."""
        before = model.operating[o, t - 1, r] if t > 0 else 0
        return model.begins[o, t, r] >= model.operating[o, t, r] - before

    @model.Constraint(model.operations, doc="(7b)")
    def begins_once(model: Model, o: str) -> Any:
        """An operation begins once, so it is unbroken: this is the linear form of (7)."""
        return sum(model.begins[o, t, r] for t, r in cells) == 1

    @model.Constraint(model.operations, model.slots, doc="(26)")
    def window(model: Model, o: str, t: int) -> Any:
        """An operation starts in its window, and (11) then gives its recovery's window, (28)."""
        is_inside = model.earliest[o] <= t <= model.latest[o] + model.length[o] - 1
        return Skip if is_inside else sum(model.operating[o, t, r] for r in model.rooms) == 0

    @model.Constraint(model.operations, model.rooms, doc="(27)")
    def surgeons_rooms(model: Model, o: str, r: str) -> Any:
        """An operation is done in one of its surgeon's rooms."""
        return Skip if r in model.rooms_of[model.surgeon[o]] else model.in_room[o, r] == 0


def recovery(model: Model) -> None:
    # Mended: (10) ends every recovery by closing time, but the recovery room stays open.
    model.bed_slots = pyo.RangeSet(0, model.slots.last() + max(model.recovery_length.values()))
    model.recovering = pyo.Var(model.patients, model.bed_slots, model.beds, domain=pyo.Binary)
    model.lies_down = pyo.Var(model.patients, model.bed_slots, model.beds, domain=pyo.Binary)
    cells = list(model.bed_slots * model.beds)

    @model.Expression(model.patients, doc="(3)")
    def recovery_start(model: Model, o: str) -> Any:
        """A recovery's first slot follows from the sum of those that it fills."""
        d = model.recovery_length[o]
        return (sum(t * model.recovering[o, t, b] for t, b in cells) - d * (d - 1) / 2) / d

    @model.Constraint(cells if model.patients else [], doc="(8)")
    def one_in_a_bed(model: Model, t: int, b: int) -> Any:
        """A bed holds one patient at a time."""
        return sum(model.recovering[o, t, b] for o in model.patients) <= 1

    @model.Constraint(model.patients, doc="(9)")
    def whole_recovery(model: Model, o: str) -> Any:
        """A recovery fills as many slots as it is long."""
        return sum(model.recovering[o, t, b] for t, b in cells) == model.recovery_length[o]

    @model.Constraint(model.patients, model.bed_slots, model.beds, doc="(10a), (10c)")
    def marks_lying_down(model: Model, o: str, t: int, b: int) -> Any:
        """A patient lies down wherever they fill a slot and not the one before."""
        before = model.recovering[o, t - 1, b] if t > 0 else 0
        return model.lies_down[o, t, b] >= model.recovering[o, t, b] - before

    @model.Constraint(model.patients, doc="(10b)")
    def lies_down_once(model: Model, o: str) -> Any:
        """A patient lies down once, so recovery is unbroken: this is the linear form of (10)."""
        return sum(model.lies_down[o, t, b] for t, b in cells) == 1

    @model.Constraint(model.patients, doc="(11)")
    def no_wait(model: Model, o: str) -> Any:
        """Recovery starts as the operation ends."""
        return model.recovery_start[o] == model.start[o] + model.length[o]


def priorities(model: Model) -> None:
    # Mended: the paper does not order high against low, which matters with no medium case.
    rank = {o: PRIORITIES.index(model.priority[o]) for o in model.operations}
    pairs = [(one, later) for one, later in permutations(rank, 2) if rank[one] < rank[later]]
    # Mended: MP-MOD orders the whole theatre, and the CP model's (47) each room. A setting chooses.
    by_room = model.scope.value == "room"

    @model.Constraint(pairs, model.rooms if by_room else [""], doc="(12), (13)")
    def urgent_first(model: Model, one: str, later: str, r: str) -> Any:
        """An operation starts no later than one of lower priority."""
        apart = 2 - model.in_room[one, r] - model.in_room[later, r] if by_room else 0
        return model.start[one] <= model.start[later] + len(model.slots) * apart


def resources(model: Model) -> None:
    renewables = [k for k in model.resources if model.kind[k] == "renewable"]

    @model.Constraint(renewables, model.slots, doc="(14)")
    def renewable(model: Model, k: str, t: int) -> Any:
        """No more is in use than there is at the time."""
        users = [o for o in model.operations if model.need[o, k]]
        used = sum(model.need[o, k] * model.operating[o, t, r] for o in users for r in model.rooms)
        return used <= model.stock[k, t] if users else Skip

    @model.Constraint(model.resources - renewables, doc="(15)")
    def consumable(model: Model, k: str) -> Any:
        """No more is used in the day than there is at its start."""
        used = sum(model.need[o, k] * model.in_room[o, r] for o, r in model.in_room)
        return used <= model.stock[k, 0]


def teams(model: Model) -> None:
    model.working = pyo.Var(model.people, model.slots, model.rooms, domain=pyo.Binary)

    @model.Constraint(model.people, model.slots, doc="(5), (16), (18), (20)")
    def available(model: Model, p: str, t: int) -> Any:
        """A person is in one room at a time, and only while on duty."""
        # Mended: as printed, (5) counts every operation in a surgeon's rooms, not just their own.
        return sum(model.working[p, t, r] for r in model.rooms) <= model.on_duty[p, t]

    @model.Constraint(model.staff["surgeon"], model.slots, model.rooms, doc="(17)")
    def surgeon_operates(model: Model, s: str, t: int, r: str) -> Any:
        """A surgeon is wherever one of their operations is."""
        own = [o for o in model.operations if model.surgeon[o] == s]
        return model.working[s, t, r] == sum(model.operating[o, t, r] for o in own)

    @model.Constraint(list(TEAM), model.slots, model.rooms, doc="(19), (21)")
    def team_present(model: Model, role: str, t: int, r: str) -> Any:
        """A surgeon at work has two nurses and an anaesthetist."""
        # Mended: stated for each surgeon, these fail when two use one room. We sum over surgeons.
        surgeons = sum(model.working[s, t, r] for s in model.staff["surgeon"])
        return sum(model.working[p, t, r] for p in model.staff[role]) == TEAM[role] * surgeons

    @model.Constraint(model.at_odds, model.slots, model.rooms, doc="(22), (23), (24), (25)")
    def affinity(model: Model, one: str, other: str, t: int, r: str) -> Any:
        """Two people who do not get on are never in a room together."""
        return model.working[one, t, r] + model.working[other, t, r] <= 1


def keep_teams(model: Model, could_stay: Any) -> None:
    # Mended: MP-MOD lets staff change in mid-operation, and the paper's CP model does not.
    model.on_team = pyo.Var(model.operations, model.helpers, domain=pyo.Binary)

    @model.Constraint(model.operations, list(TEAM))
    def team_size(model: Model, o: str, role: str) -> Any:
        """An operation names its anaesthetist and its two nurses."""
        return sum(model.on_team[o, p] for p in model.staff[role]) == TEAM[role]

    @model.Constraint(could_stay)
    def team_stays(model: Model, o: str, t: int, r: str, p: str) -> Any:
        """Those whom it names are in its room for as long as it lasts."""
        return model.working[p, t, r] >= model.operating[o, t, r] + model.on_team[o, p] - 1


def objective(model: Model) -> None:
    @model.Expression(model.operations, doc="(1b)")
    def recovery_end(model: Model, o: str) -> Any:
        """This is the first slot after the recovery, as our slots count from 0."""
        first = model.recovery_start[o] if o in model.patients else model.start[o] + model.length[o]
        return first + model.recovery_length[o]

    if model.goal.value == "weighted":
        total = sum(model.weight[o] * model.recovery_end[o] for o in model.operations)
        model.objective = pyo.Objective(expr=model.slot_minutes * total, doc="(50)")
        return
    model.makespan = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.objective = pyo.Objective(expr=model.slot_minutes * model.makespan, doc="(1a)")

    @model.Constraint(model.operations, doc="(1c)")
    def all_recovered(model: Model, o: str) -> Any:
        """No recovery ends after the makespan."""
        return model.recovery_end[o] <= model.makespan


def schedule(model: Model) -> pd.DataFrame:
    """The rows of schedule.csv. Raises ValueError if the model is unsolved or fractional.

    Parameters
    ----------
    model : ConcreteModel
        From `build`, and solved.

    Returns
    -------
    DataFrame
    """
    beds = {o: b for o, _, b in chosen(model.lies_down)}
    on_team = chosen(model.on_team)
    rows = []
    for o, t, r in chosen(model.begins):
        team = ["|".join(p for p in model.staff[role] if (o, p) in on_team) for role in TEAM]
        rows.append([o, clock(model, t), clock(model, t + model.length[o]), r, *team, beds.get(o)])
    columns = ["operation", "start", "end", "room", "anaesthetist", "nurses", "bed"]
    return pd.DataFrame(rows, columns=columns).astype({"bed": "Int64"})


def chosen(binaries: Any) -> list[Any]:
    values = binaries.extract_values()
    if any(value is None or abs(value - round(value)) > 1e-4 for value in values.values()):
        raise ValueError(f"The model is unsolved, or {binaries.name} is fractional.")
    return [index for index, value in values.items() if value > 0.5]


def read(tables: dict[str, pd.DataFrame], horizon: int | None) -> Model:
    """Make a model that has the day's sets and parameters, with times and lengths in slots."""
    text, settings = as_text(tables)
    lengths = text["operations"][["minutes", "recovery_minutes"]].replace("", "0").astype(float)
    exact = [slot for slot in (30, 15, 10) if (lengths % slot == 0).all(axis=None)]
    slot = int(settings["slot_minutes"] or max(exact, default=5))
    model = pyo.ConcreteModel("published")
    model.tables = {name: table.copy() for name, table in tables.items()}  # as they are now
    model.opens = pyo.Param(initialize=min(map(minutes, text["rooms"]["from"])))
    closings = [minutes(t) - model.opens.value if t else 16 * 60 for t in text["rooms"]["until"]]
    model.horizon = pyo.Param(initialize=horizon or max(closings))
    model.slot_minutes = pyo.Param(initialize=slot)
    model.goal = pyo.Param(initialize=settings["objective"], within=["makespan", "weighted"])
    model.scope = pyo.Param(initialize=settings["priority_scope"], within=["room", "theatre"])

    rooms = with_hours(model, text["rooms"])
    model.slots = pyo.RangeSet(0, model.horizon.value // slot - 1)
    model.rooms = pyo.Set(initialize=rooms["room"].unique().tolist())
    model.is_open = by_slot(model, rooms, "room")
    model.beds = pyo.RangeSet(int(settings["recovery_beds"] or 2 * len(model.rooms)))

    staff = with_hours(model, text["staff"])
    roles = staff.groupby("role")["name"].unique().map(list).to_dict()
    lists = staff[staff["rooms"] != ""].drop_duplicates(["name", "rooms"])
    if set(roles) != {"surgeon", *TEAM} or not lists["name"].is_unique:
        raise ValueError("staff: the paper has three roles, and one list of rooms for a surgeon.")
    own_rooms = dict(zip(lists["name"], lists["rooms"].str.split("|"), strict=True))
    rooms_of = {surgeon: own_rooms.get(surgeon, model.rooms) for surgeon in roles["surgeon"]}
    model.people = pyo.Set(initialize=staff["name"].unique().tolist())
    model.staff = pyo.Set(list(roles), initialize=roles)
    model.helpers = pyo.Set(initialize=roles["anaesthetist"] + roles["nurse"])
    model.on_duty = by_slot(model, staff, "name")
    model.rooms_of = pyo.Set(roles["surgeon"], initialize=rooms_of, within=model.rooms)
    is_low = text["affinity"]["score"].map(int) < int(settings["affinity_threshold"])
    pairs = {(min(a, b), max(a, b)) for a, b, _ in text["affinity"][is_low].to_numpy() if a != b}
    model.at_odds = pyo.Set(initialize=sorted(pairs), within=model.people * model.people)

    cases = with_hours(model, text["operations"], "earliest_start", "latest_start")
    cases[["length", "recovery"]] = np.ceil(lengths / slot).astype(int)
    cases = cases.set_index("operation").replace({"priority": {"": "medium"}})
    weights = dict(zip(PRIORITIES, map(float, settings["weights"].split("|")), strict=True))
    model.operations = pyo.Set(initialize=cases.index.tolist())
    model.surgeon = pyo.Param(model.operations, initialize=cases["surgeon"], within=model.people)
    model.priority = pyo.Param(model.operations, initialize=cases["priority"], within=PRIORITIES)
    model.weight = pyo.Param(model.operations, initialize=cases["priority"].map(weights).to_dict())
    model.length = pyo.Param(model.operations, initialize=cases["length"].to_dict())
    model.recovery_length = pyo.Param(model.operations, initialize=cases["recovery"].to_dict())
    model.earliest = pyo.Param(model.operations, initialize=(cases["from"] / slot).to_dict())
    model.latest = pyo.Param(model.operations, initialize=(cases["until"] / slot).to_dict())
    model.patients = pyo.Set(initialize=[o for o in model.operations if model.recovery_length[o]])

    stock = with_hours(model, text["equipment"])
    stock.loc[stock["kind"] == "consumable", ["from", "until"]] = [0, NEVER]
    kinds = dict(zip(stock["resource"], stock["kind"], strict=True))
    needs = {(o, k): int(quantity) for o, k, quantity in text["needs"].to_numpy()}
    model.resources = pyo.Set(initialize=list(kinds))
    model.kind = pyo.Param(model.resources, initialize=kinds, within=["renewable", "consumable"])
    model.stock = by_slot(model, stock, "resource")
    model.need = pyo.Param(model.operations, model.resources, initialize=needs, default=0)
    return model


def as_text(tables: dict[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Every table with all of its columns, and the settings. A blank is an empty string."""
    text = {}
    unknown = []
    for name in COLUMNS | tables:
        table = tables.get(name, pd.DataFrame()).astype("string").fillna("").astype(object)
        table = table.replace(r"^(\d+)\.0$", r"\1", regex=True)  # pandas reads 1 as 1.0 by a blank
        text[name] = table.reindex(columns=COLUMNS.get(name, "").split(), fill_value="")
        unknown += [(name, c) for c in table if table[c].any() and c not in text[name]]
    settings = {name: value for name, value in text["settings"].to_numpy() if value}
    unknown += [("settings", name) for name in settings if name not in SETTINGS]
    refused = [f"{name} in {table}" for table, name in unknown if name not in NO_EFFECT.split()]
    if refused:
        raise ValueError(f"The paper's model does not know {', '.join(refused)}.")
    return text, SETTINGS | settings


def with_hours(model: Model, table: pd.DataFrame, first: str = "from", last: str = "until") -> Any:
    """Give a table the columns ``from`` and ``until``, in minutes since the first opening."""
    starts = np.array([minutes(time) - model.opens.value if time else 0 for time in table[first]])
    ends = np.array([minutes(time) - model.opens.value if time else NEVER for time in table[last]])
    is_empty = ends <= starts.clip(0) if last == "until" else ends < starts.clip(0)
    if is_empty.any() or (starts[starts < 0] + 24 * 60 <= model.horizon.value).any():
        raise ValueError(f"{first} or {last} is too early. After midnight, 02:00 is 26:00.")
    return table.assign(**{"from": starts, "until": ends})


def by_slot(model: Model, table: pd.DataFrame, column: str) -> Any:
    """A parameter: how many of each name in the column are there in every minute of each slot."""
    there = {n: np.zeros((len(model.slots), model.slot_minutes.value), int) for n in table[column]}
    for row in table.to_dict("records"):
        there[row[column]].flat[max(row["from"], 0) : row["until"]] += int(row.get("quantity", 1))
    least = {(name, t): int(there[name][t].min()) for name in there for t in model.slots}
    return pyo.Param(list(there), model.slots, initialize=least)


def minutes(time: str) -> int:
    return pd.Timedelta(f"{time}:00") // pd.Timedelta(minutes=1)


def clock(model: Model, slot: int) -> str:
    hour, minute = divmod(model.opens.value + slot * model.slot_minutes.value, 60)
    return f"{hour:02d}:{minute:02d}"

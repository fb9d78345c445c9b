"""A model that is handed out gives right answers when rules are added and dropped."""

import itertools
import random
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from edsched import InputError, theatre
from edsched.papers import theatre as paper
from edsched.theatre.check.rules import violations
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.scenarios import lengths
from edsched.theatre.tables.schedule import Booking
from tests.helpers import table
from tests.theatre.days import HELPERS, day_of

pytestmark = pytest.mark.usefixtures("no_child")

MODELS = ("published", "milp")
# By model and constraint: how the checker's words begin for the rules that go with it.
SHARED = {
    "window": ("window",),
    "room_open": ("hours R",),
    "surgeons_rooms": ("surgeon's rooms",),
    "booked_room": ("booked room",),
    "urgent_first": ("priority",),
    "affinity": ("affinity",),
    "consumable": ("consumables",),
}
PEOPLES_HOURS = ("hours S", "hours A", "hours N")
RULES = {
    "published": SHARED
    | {
        "renewable": ("equipment",),
        "one_in_a_bed": ("beds",),
        "available": (*PEOPLES_HOURS, "one at a time S", "one at a time A", "one at a time N"),
    },
    "milp": SHARED
    | {
        "equipment": ("equipment",),
        "beds": ("beds",),
        "on_duty": PEOPLES_HOURS,
        "one_in_a_room": ("one at a time R",),
        "one_for_a_surgeon": ("one at a time S",),
        "one_for_a_person": ("one at a time A", "one at a time N"),
    },
}
TEAMS = list(
    itertools.product([("A1",), ("A2",)], itertools.combinations(["N1", "N2", "N3", "N4"], 2))
)


def crowded_day(draw):
    """Three cases in two and a half hours, on which any rule may bind."""
    windows = [",", ",", "09:00,", ",08:30"]
    operations = [
        f"O{n},S{1 + n % 2},{draw.choice([30, 30, 60])},{draw.choice([0, 30, 60])},"
        f"{draw.choice(['high', 'medium', 'low', 'emergency'])},{draw.choice(windows)}"
        for n in range(3)
    ]
    hours = [",", ",", "08:30,", ",09:30"]
    staff = [
        draw.choice(["S1,surgeon,,,R2", "S1,surgeon,08:00,09:00,R2 S1,surgeon,09:00,11:00,R1"]),
        f"S2,surgeon,{draw.choice(hours)},",
        *(f"A{n},anaesthetist,{draw.choice(hours)}," for n in (1, 2)),
        *(f"N{n},nurse,,," for n in (1, 2, 3, 4)),
    ]
    second_room = ["R2,08:00,10:30", "R2,08:30,10:30", "R2,08:00,08:30 R2,09:00,10:30"]
    day = day_of(
        " ".join(operations),
        staff=" ".join(staff),
        rooms=f"R1,08:00,10:30 {draw.choice(second_room)}",
        affinity=draw.choice(["S1,A1,0", "S2,N1,0", "N1,N2,0 A2,N1,0 A1,N1,0"]),
        equipment=f"laser,renewable,1,{draw.choice(hours)} tray,consumable,{draw.randint(1, 9)},,",
        needs="O0,laser,1 O1,laser,1 O0,tray,1 O1,tray,1" if draw.random() < 0.5 else "O1,laser,1",
        settings=f"recovery_beds,{draw.choice([1, 2])} slot_minutes,30 weights,7|2.5|1 "
        f"objective,weighted priority_scope,{draw.choice(['room', 'theatre'])}",
    )
    first, second, third = day.operations
    booked = replace(second, rooms=(draw.choice(["R1", "R2"]),))
    return replace(day, operations=(first, booked, third))


def is_legal(day, bookings, dropped):
    broken = [f"{found.rule} {found.message}" for found in violations(day, bookings)]
    for one in bookings:
        if sum(other.end <= one.end < other.recovered for other in bookings) > day.recovery_beds:
            broken.append("beds")
    return all(words.startswith(dropped) for words in broken)


def can_be_staffed(day, timetable, dropped, staffed=()):
    if not timetable:
        return True
    for anaesthetists, nurses in TEAMS:
        more = [*staffed, timetable[0]._replace(anaesthetists=anaesthetists, nurses=nurses)]
        if is_legal(day, more, dropped) and can_be_staffed(day, timetable[1:], dropped, more):
            return True
    return False


def timetables(day, dropped, rules):
    """Every way to give times and rooms, under the user's rules on the starts in slots."""
    ways = []
    for operation in day.operations:
        starts = range(day.opens, day.closes - operation.minutes + 1, day.slot_minutes)
        own = [
            Booking(operation, start, start + operation.minutes, room.name, (), (), None)
            for start, room in itertools.product(starts, day.rooms)
        ]
        ways.append([booking for booking in own if is_legal(day, [booking], (*dropped, "team"))])
    for timetable in itertools.product(*ways):
        start = {b.operation.name: (b.start - day.opens) // day.slot_minutes for b in timetable}
        if all(rules(start)) and is_legal(day, timetable, (*dropped, "team")):
            yield timetable


def random_rules(draw):
    """A lag and a window, neither of them in whole slots."""
    one, other, third = draw.sample(["O0", "O1", "O2"], 3)
    lag, first = draw.uniform(-3, 2), draw.uniform(-1, 2)
    return lambda start: [start[other] >= start[one] + lag, start[third] >= first]


def optimum_of(model, rules):
    model.mine = pyo.ConstraintList()
    for rule in rules(model.start):
        model.mine.add(rule)
    found = pyo.SolverFactory("highs").solve(model, load_solutions=False)
    if not pyo.check_optimal_termination(found):
        return None
    model.solutions.load_from(found)
    return pytest.approx(pyo.value(model.objective), abs=1e-3)


@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize("seed", range(2, 22))
def test_lags_windows_and_dropped_rules_against_brute_force(method, seed):
    draw = random.Random(seed)
    day, rules = crowded_day(draw), random_rules(draw)
    families = list(RULES[method])
    names = {families[seed % len(families)], *draw.sample(families, draw.randint(0, 4))}
    dropped = tuple(words for name in names for words in RULES[method][name])
    sense = draw.choice([pyo.minimize, pyo.minimize, pyo.maximize])

    def value(timetable):
        return float(sum(day.weight(b.operation) * (b.recovered - day.opens) for b in timetable))

    in_order = sorted(timetables(day, dropped, rules), key=value, reverse=sense == pyo.maximize)
    best = next((value(t) for t in in_order if can_be_staffed(day, t, dropped)), None)
    model = theatre.model(day, method)
    model.objective.sense = sense
    for name in names:
        model.component(name).deactivate()
    assert optimum_of(model, rules) == best
    if best is not None:
        broken = theatre.check(day, theatre.schedule(day, model)).violations
        words = [f"{found.rule} {found.message}" for found in broken]
        assert all(own.replace("recovery bed", "beds").startswith(dropped) for own in words)


def risk_of(day, timetable, sample):
    """The mean over the sample, for a day on which only rooms and surgeons are shared."""
    total = 0
    for scenario in range(day.scenarios):
        free = {}
        for booking in sorted(timetable, key=lambda booking: booking.start):
            shared = (booking.room, booking.operation.surgeon)
            start = max(booking.start, *(free.get(name, 0) for name in shared))
            free |= dict.fromkeys(shared, start + sample[booking.operation.name][scenario])
            total += float(day.delay_weight) * (start - booking.start)
        total += sum(max(0, free.get(room.name, 0) - room.spells[-1].end) for room in day.rooms)
    return total / day.scenarios


@pytest.mark.parametrize("seed", range(6))
def test_the_two_stage_model_against_brute_force(seed):
    draw = random.Random(seed)
    tables = {
        "operations": "operation,surgeon,minutes,priority,latest_start,room O0,S1,60,low,08:30, "
        "O1,S1,30,high,,R2 O2,S2,60,medium,,R2",
        "rooms": "room,from,until R1,08:00,10:30 R2,08:30,10:30",
        "settings": "setting,value objective,risk length_cv,0.6 scenarios,3 slot_minutes,30",
    }
    day = theatre.read({name: table(text) for name, text in tables.items()})
    names = draw.sample(["window", "booked_room", "urgent_first", "room_open"], 2)
    dropped, rules = tuple(SHARED[name][0] for name in names), random_rules(draw)
    sample = lengths(Arrays(day), day.scenarios, 0)
    best = min((risk_of(day, t, sample) for t in timetables(day, dropped, rules)), default=None)
    model = theatre.model(day)
    for name in names:
        model.component(name).deactivate()
    assert optimum_of(model, rules) == best


@pytest.mark.parametrize("method", MODELS)
def test_the_horizon_is_how_long_a_list_may_run_on(method):
    day = day_of("X,S1,60,0,low,,", rooms="R1,08:00,", settings="slot_minutes,60")

    def late(start):
        return [start["X"] >= 24]

    assert optimum_of(theatre.model(day, method), late) is None
    for tight in (False, True):
        model = theatre.model(day, method, horizon=30 * 60, tight=tight)
        assert (model.horizon.value, optimum_of(model, late)) == (30 * 60, 25 * 60)
    with pytest.raises(InputError, match="horizon"):
        theatre.model(day, method, horizon=30)


@pytest.mark.parametrize("method", MODELS)
def test_a_day_with_no_schedule_has_a_model_in_which_to_drop_a_rule(method):
    day = day_of("X,S1,120,0,low,, Y,S1,180,0,low,,")
    assert theatre.solve(day, model=theatre.model(day, method)).status == "infeasible"
    longer = theatre.model(day, method, horizon=6 * 60)
    assert theatre.solve(day, model=longer).status == "infeasible"
    longer.room_open.deactivate()
    result = theatre.solve(day, model=longer)
    assert (result.objective, {found.rule for found in result.violations}) == (300, {"hours"})
    with pytest.raises(InputError, match="No schedule exists"):
        theatre.model(day, method, tight=True)


def test_relief_skills_turnover_and_patients_are_the_same_in_both_forms():
    staff = HELPERS.replace("N1,nurse,,", "N1,nurse,,08:45").replace(
        "N2,nurse,,", "N2,nurse,08:30,"
    )
    tables = day_of("X,S1,60,30,low,,", staff=f"S1,surgeon,,, S2,surgeon,,, {staff}").tables()
    tables["staff"]["skills"] = tables["staff"]["name"].map({"N1": "eyes", "N2": "eyes"})
    tables["operations"] = table(
        "operation,surgeon,minutes,recovery_minutes,skills,patient X,S1|S2,60,30,eyes,Ann "
        "Y,S2,30,0,,Ann Z,S1,60,0,eyes,Bob"
    )
    tables["settings"] = table("setting,value relief,yes turnover_minutes,30 objective,weighted")
    day = theatre.read(tables)
    result = theatre.solve(day, model=theatre.model(day))
    assert (result.objective, result.violations) == (theatre.solve(day).objective, ())


def test_a_rule_on_a_bed_holds_in_the_schedule():
    day = day_of("X,S1,60,30,low,,")
    model = paper.build(day.tables())
    model.third = pyo.Constraint(expr=sum(model.lies_down["X", :, 3]) == 1)
    assert theatre.solve(day, model=model).schedule["bed"].tolist() == [3]


@pytest.mark.parametrize("method", MODELS)
def test_a_changed_model_takes_a_start(method):
    day = day_of("X,S1,60,30,low,, Y,S2,60,0,low,,")
    start = table(
        "operation,start,room,anaesthetist,nurses,bed X,10:00,R2,A2,N2|N4,1 Y,09:00,R1,A1,N1|N4,"
    )
    model = theatre.model(day, method)
    model.objective.set_value(0 * model.makespan)  # so the first schedule is optimal
    found = theatre.solve(day, model=model, start=start).schedule
    assert found[list(start)[:-1]].equals(start.iloc[:, :-1].astype(found["room"].dtype))


def test_a_start_on_a_finer_grid_does_not_change_the_models_slots():
    day = day_of("X,S1,60,0,low,09:00,")
    start = table("operation,start,room,anaesthetist,nurses X,09:05,R1,A1,N1|N2")
    assert theatre.solve(day, model=theatre.model(day), start=start).objective == 120


def test_an_operation_that_need_not_be_done_needs_no_team():
    day = day_of("X,S1,60,0,low,, Y,S2,120,0,low,,", affinity="S2,A1,0 S2,A2,0")
    model = theatre.model(day)
    model.done_once["Y"].deactivate()
    result = theatre.solve(day, model=model)
    assert (result.model_objective, result.schedule["operation"].tolist()) == (60, ["X"])

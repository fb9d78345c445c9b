"""Tiny days, and their optimum by putting every timetable and team before the checker's rules."""

import itertools
import random
from functools import cache

from edsched import theatre
from edsched.theatre.check.rules import violations
from edsched.theatre.tables.schedule import Booking
from tests.helpers import table

HEADERS = {
    "operations": "operation,surgeon,minutes,recovery_minutes,priority,earliest_start,latest_start",
    "staff": "name,role,from,until,rooms",
    "rooms": "room,from,until",
    "affinity": "person,other,score",
    "equipment": "resource,kind,quantity,from,until",
    "needs": "operation,resource,quantity",
    "settings": "setting,value",
}
HELPERS = "A1,anaesthetist,,, A2,anaesthetist,,, N1,nurse,,, N2,nurse,,, N3,nurse,,, N4,nurse,,,"
USUAL = {
    "staff": f"S1,surgeon,,, S2,surgeon,,, {HELPERS}",
    "rooms": "R1,08:00,12:00 R2,08:00,12:00",
}

METHODS = ("auto", "cp", "cp-teams", "milp", "published")


OLD = table(
    "operation,start,end,room,anaesthetist,nurses,bed X,08:00,09:00,R1,A2,N4|N3,3 "
    "Y,09:00,09:30,R1,A1,N1|N2,2 Z,10:00,11:00,R2,A2,N2|N3,4"
)
CASES = "X,S1,60,30,medium,, Y,S1,30,30,medium,, Z,S2,60,30,medium,10:00,"

TABLES = {
    "operations": "X,S1,60,60,high,,09:00 Y,S1,30,30,low,, Z,S2,60,30,medium,08:30,",
    "staff": f"S1,surgeon,,,R1|R2 S2,surgeon,08:00,10:00, "
    f"S2,surgeon,10:30,12:00, {HELPERS} N5,nurse,,,",
    "rooms": "R1,08:00,12:00 R2,08:00,12:00 R3,08:00,12:00",
    "affinity": "N5,A1,9 A1,N5,4",
    "equipment": "laser,renewable,1,,11:00 tray,consumable,2,,",
    "needs": "Y,laser,1 Z,laser,1 X,tray,2",
    "settings": "objective,weighted slot_minutes,30",
}
LEGAL = (
    "operation,start,end,room,anaesthetist,nurses,bed X,08:00,09:00,R1,A1,N1|N2,1 "
    "Y,10:00,10:30,R1,A1,N1|N2,1 Z,08:30,09:30,R2,A2,N3|N4,2"
)


def day_of(operations, **tables):
    texts = USUAL | tables | {"operations": operations}
    return theatre.read({name: table(f"{HEADERS[name]} {text}") for name, text in texts.items()})


@cache
def tiny(seed):
    """Surgeons share rooms, and a third of the days have no medium case."""
    draw = random.Random(seed)
    priorities = ["high", "low"] if seed % 3 == 0 else ["high", "medium", "low", "emergency"]
    windows = [",", ",", ",", "08:30,", ",09:00"]
    operations = [
        f"O{n},S{1 + n % 2},{draw.choice([30, 30, 60])},{draw.choice([0, 30, 60])},"
        f"{draw.choice(priorities)},{draw.choice(windows)}"
        for n in range(3)
    ]
    hours = ["{0},,,", "{0},,,", "{0},08:00,09:40,", "{0},08:00,08:30, {0},09:00,11:00,"]
    people = ["A1,anaesthetist", "A2,anaesthetist", *(f"N{n},nurse" for n in range(1, 5))]
    staff = [f"S1,surgeon,,,{draw.choice(['', 'R1'])}", draw.choice(hours).format("S2,surgeon")]
    staff += [draw.choice(hours).format(person) for person in people]
    pairs = draw.sample(
        list(itertools.combinations(["S1", "S2", "A1", "A2", "N1", "N2", "N3"], 2)), 3
    )
    return day_of(
        " ".join(operations),
        staff=" ".join(staff),
        rooms=f"R1,08:00,10:30 R2,{draw.choice(['08:00', '08:20'])},10:30",
        affinity=" ".join(f"{a},{b},{draw.choice([2, 4, 5])}" for a, b in pairs),
        equipment=f"laser,renewable,1,,{draw.choice(['', '09:30'])} tray,consumable,2,,",
        needs=" ".join(
            f"O{n},laser,1 O{n},tray,1" for n in draw.sample(range(3), draw.randint(0, 2))
        ),
        settings=f"recovery_beds,{draw.choice([1, 2])} "
        f"objective,{draw.choice(['makespan', 'weighted'])} "
        f"priority_scope,{draw.choice(['room', 'theatre'])} weights,7|2.5|1 slot_minutes,30",
    )


def optimum(day):
    """Of the plans in which the emergencies, in turn, start soonest."""
    emergencies = sorted(
        (o for o in day.operations if o.priority == "emergency"),
        key=lambda o: (o.earliest_start or day.opens, o.latest_start or 10**9),
    )

    def value(bookings):
        ends = [(day.weight(b.operation), b.recovered - day.opens) for b in bookings]
        starts = {b.operation: b.start for b in bookings}
        return [starts.get(o, 0) for o in emergencies], (
            max(e for _, e in ends) if day.objective == "makespan" else sum(w * e for w, e in ends)
        )

    def ways(operation):
        teams = itertools.product(["A1", "A2"], itertools.combinations(["N1", "N2", "N3", "N4"], 2))
        for start, room, team in itertools.product(range(480, 630, 30), ["R1", "R2"], teams):
            end = start + operation.minutes
            booking = Booking(operation, start, end, room, team[:1], team[1], None)
            if not any(violations(day, [booking])):
                yield booking

    options, best = [list(ways(operation)) for operation in day.operations], [None]

    def extend(booked):
        in_beds = (sum(o.end <= b.end < o.recovered for o in booked) for b in booked)
        if booked and best[0] is not None and value(booked) >= best[0]:
            return
        if max(in_beds, default=0) > day.recovery_beds or any(violations(day, booked)):
            return
        if len(booked) == len(options):
            best[0] = value(booked)
        for booking in options[len(booked)] if len(booked) < len(options) else ():
            extend([*booked, booking])

    extend([])
    return best[0] and best[0][1]


def changed(old, new):
    assert any(old in text for text in (LEGAL, *TABLES.values()))
    tables = {name: text.replace(old, new) for name, text in TABLES.items()}
    return day_of(**tables), table(LEGAL.replace(old, new))

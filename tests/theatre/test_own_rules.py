"""A theatre's own rules, against the shared cases and against enumeration."""

import itertools
import random
from functools import cache
from pathlib import Path

import pytest

from edsched import InputError, theatre
from edsched.problems import changed
from edsched.theatre.check.rules import violations
from edsched.theatre.tables.schedule import Booking
from tests.helpers import broken_rules, table

CASES = Path(__file__).parents[1] / "cases" / "theatre"
OURS = ("auto", "cp", "milp")
PLAN = "operation,start,room,anaesthetist,nurses"


def case(name):
    return theatre.read(CASES / name / "in")


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize(
    ("name", "makespan"),
    [("turnover", 180), ("local-case", 30), ("room-block", 420), ("nurse-relief", 480)],
)
def test_the_shared_cases(name, makespan, method):
    result = theatre.solve(case(name), method=method)
    assert (result.status, result.objective) == ("optimal", makespan)
    assert theatre.read(case(name).tables()) == case(name)


def test_a_surgeon_in_the_wrong_block_fails():
    verdict = theatre.check(case("room-block"), CASES / "room-block/plan.csv")
    assert broken_rules(verdict) == {"surgeon's rooms"}


@pytest.mark.parametrize("method", ["published", "cp-teams"])
@pytest.mark.parametrize(
    ("name", "what"), [("turnover", "turnover"), ("local-case", "team"), ("nurse-relief", "relief")]
)
def test_the_papers_models_refuse_what_they_cannot_say(name, what, method):
    with pytest.raises(InputError, match=f"cannot say .*{what}"):
        theatre.solve(case(name), method=method)


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("", "", set()),
        ("Y,10:00", "Y,09:00", {"turnover"}),
        ("Y,10:00", "Y,10:30", {"hours"}),
        ("A1,N1 Y", "A1,N2 Y", {"skills"}),
        ("A1,N1 Y", ",N1 Y", {"team"}),
        (",,N2|N3", ",,N2", {"hours"}),
        (",,N2|N3", ",A1,N2|N3", {"team"}),
        ("Y,10:00,R1", "Y,08:00,R2", {"one at a time", "team", "hours"}),
    ],
)
def test_each_rule_can_be_broken(old, new, rules):
    day = theatre.read(
        {
            "operations": table(
                "operation,surgeon,minutes,anaesthetists,nurses,skills X,S1|S2,60,1,1,robot "
                "Y,S2,60,0,1,"
            ),
            "staff": table(
                "name,role,from,until,skills S1,surgeon,,, S2,surgeon,,, A1,anaesthetist,,, "
                "N1,nurse,,,robot N2,nurse,,10:30, N3,nurse,10:30,,"
            ),
            "rooms": table("room,from,until R1,08:00,10:30 R2,08:00,10:30"),
            "settings": table(
                "setting,value turnover_minutes,20 relief,yes max_overtime_minutes,30"
            ),
        }
    )
    plan = "X,08:00,R1,A1,N1 Y,10:00,R1,,N2|N3".replace(old, new)
    found = broken_rules(theatre.check(day, table(f"{PLAN} {plan}")))
    assert found >= rules and bool(found) == bool(rules)


@cache
def tiny(seed, **settings):
    draw = random.Random(seed)
    operations = " ".join(
        f"O{n},{draw.choice(['S1', 'S2', 'S1|S2', ''])},{draw.choice([30, 60])},"
        f"{draw.choice(['1,1,', '0,1,robot', '1,2,', '0,0,', '0,1,'])},"
        f"{draw.choice(['', '0', '40'])}"
        for n in range(3)
    )
    hours = [",", ",", ",09:00", "09:00,", ",09:30", "08:30,"]
    people = ("A1,anaesthetist,", "N1,nurse,robot", "N2,nurse,", "N3,nurse,robot")
    staff = "S1,surgeon,,,, S2,surgeon,,08:00,09:00,R1 S2,surgeon,,09:00,11:00,R1|R2 "
    staff += " ".join(f"{person},{draw.choice(hours)}," for person in people)
    usual = {
        "slot_minutes": 30,
        "turnover_minutes": draw.choice([0, 20]),
        "relief": draw.choice(["yes", "yes", "no"]),
        "max_overtime_minutes": draw.choice([0, 30]),
    }
    return theatre.read(
        {
            "operations": table(
                "operation,surgeon,minutes,anaesthetists,nurses,skills,turnover_minutes "
                + operations
            ),
            "staff": table(f"name,role,skills,from,until,rooms {staff}"),
            "rooms": table("room,from,until R1,08:00,10:00 R2,08:00,10:00"),
            "affinity": table(f"person,other,score N2,{draw.choice(['N1', 'S1', 'A1'])},0"),
            "settings": table(
                "setting,value " + " ".join(f"{k},{v}" for k, v in (usual | settings).items())
            ),
        }
    )


def legal_plans(day):
    def ways(operation):
        nurses = (own for n in range(4) for own in itertools.permutations(["N1", "N2", "N3"], n))
        for start, room, *team in itertools.product(
            range(480, 630, 30), ["R1", "R2"], [(), ("A1",)], nurses
        ):
            booking = Booking(operation, start, start + operation.minutes, room, *team, None)
            if not any(violations(day, [booking])):
                yield booking

    plans = [[]]
    for options in (list(ways(operation)) for operation in day.operations):
        longer = ([*plan, booking] for plan in plans for booking in options)
        plans = [plan for plan in longer if not any(violations(day, plan))]
    return plans


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.usefixtures("no_child")
def test_our_models_agree_with_enumeration(seed):
    day = tiny(seed)
    best = min((max(b.end for b in plan) - 480 for plan in legal_plans(day)), default=None)
    for method in OURS:
        result = theatre.solve(day, method=method)
        assert (result.status, result.objective) == ("optimal" if best else "infeasible", best)


def test_a_list_that_cannot_fit_says_how_much_overtime_would_do():
    operations = table("operation,minutes A,300 B,240")
    day = changed(theatre.read(operations, rooms=1), rooms=table("room,from,until R,08:00,16:00"))
    day = changed(day, turnover_minutes=30)
    assert "max_overtime_minutes 90, a schedule exists. Less will not" in str(theatre.solve(day))
    assert theatre.solve(changed(day, max_overtime_minutes=90)).objective == 570


def test_it_says_so_too_when_people_go_home_at_closing():
    def day(until, overtime):
        people = ("K,surgeon", "A,anaesthetist", "N,nurse", "M,nurse")
        tables = {
            "operations": "operation,surgeon,minutes X,K,300 Y,K,270",
            "rooms": "room,from,until R,08:00,16:00",
            "staff": "name,role,from,until " + " ".join(f"{p},08:00,{until}" for p in people),
            "settings": f"setting,value max_overtime_minutes,{overtime}",
        }
        return theatre.read({name: table(text) for name, text in tables.items()})

    said = str(theatre.solve(day("16:00", 0)))
    assert "max_overtime_minutes 90, a schedule exists, if those who are there until 16:00" in said
    assert theatre.solve(day("17:30", 90)).objective == 570
    assert "max_overtime_minutes 90, a schedule exists." in str(theatre.solve(day("18:00", 0)))

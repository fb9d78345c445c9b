"""With nothing set: the grid rounds nothing, rooms bind, a patient is one, and lists are tight."""

import itertools
import random
from pathlib import Path

import pandas as pd
import pytest

from edsched import InputError, theatre
from edsched.problems import changed
from edsched.theatre.engine.arrays import Arrays, Placed
from edsched.theatre.engine.compact import compact
from edsched.theatre.engine.first_plan import first_plan
from tests.helpers import broken_rules, table
from tests.theatre import days, test_own_rules
from tests.theatre.test_emergencies import starts

CASES = Path(__file__).parents[1] / "cases/theatre"
OURS = ("auto", "cp", "milp")


def case(name):
    return theatre.read(CASES / name / "in")


def listed(text, rooms=1, **settings):
    return changed(theatre.read(table(text), rooms=rooms), **settings)


def test_seven_short_cases_fit_a_morning():
    result = theatre.solve(case("short-cases"))
    assert (result.status, result.objective) == ("optimal", 200)


@pytest.mark.parametrize(
    ("row", "slot"),
    [
        ("90,,,", 30),
        ("45,,,", 15),
        ("60,20,,", 10),
        ("60,,25,", 5),
        ("60,,,09:15", 15),
        ("47,,,", 5),
    ],
)
def test_the_grid_is_the_widest_that_rounds_nothing(row, slot):
    day = listed(f"operation,minutes,recovery_minutes,turnover_minutes,earliest_start A,{row}")
    assert day.slot_minutes == slot and theatre.read(day.tables()) == day
    assert changed(day, slot_minutes=30).slot_minutes == 30


def test_a_plan_is_held_only_to_a_grid_that_was_set():
    day, plan = listed("operation,minutes A,60"), table("operation,start,room A,08:20,OR1")
    assert theatre.check(day, plan).ok and theatre.solve(day, start=plan).objective == 60
    assert broken_rules(theatre.check(changed(day, slot_minutes=30), plan)) == {"slot grid"}


def test_a_replan_fits_its_grid_to_the_old_plan_and_to_now():
    plan = table("operation,start,room A,08:00,OR1 Gone,09:00,OR1 B,09:20,OR1 C,08:00,OR2")
    cases = "operation,minutes,priority A,60, B,60, C,180,"
    steady = theatre.solve(listed(cases, rooms=2), keep=plan, now="08:30")
    assert starts(steady)["B"] == "09:20" and '"Gone"' in " ".join(steady.notes)
    urgent = theatre.solve(listed(f"{cases} E,30,emergency", rooms=3), keep=plan, now="08:45")
    assert starts(urgent)["E"] == "08:45"


@pytest.mark.parametrize("method", OURS)
def test_each_case_stays_in_its_booked_room(method):
    day = case("booked-rooms")
    result = theatre.solve(day, method=method)
    assert result.objective == 240 and result.schedule["room"].tolist() == ["T1", *["T2"] * 4]
    free = theatre.solve(changed(day, keep_rooms="no"))
    assert free.objective == 180
    assert broken_rules(theatre.check(day, free.schedule)) == {"booked room"}


@pytest.mark.parametrize("method", ["published", "cp-teams"])
def test_the_papers_models_keep_rooms_and_refuse_a_patient_with_two_cases(method):
    day = days.day_of("A,S1,60,0,,, B,S2,60,0,,,")
    cases = day.tables()["operations"]
    booked = changed(day, operations=cases.assign(room="R2"))
    assert theatre.solve(booked, method=method).objective == 120
    with pytest.raises(InputError, match="a patient with several operations"):
        theatre.solve(changed(day, operations=cases.assign(patient="P")), method=method)


def test_a_number_of_rooms_includes_those_that_are_booked():
    cases = "operation,minutes,room A,60,Eye B,60,Hip C,60,"
    assert [room.name for room in listed(cases, rooms=3).rooms] == ["Eye", "Hip", "OR1"]
    with pytest.raises(InputError, match="keep_rooms"):
        listed(cases, rooms=1)


def test_a_full_booked_room_is_the_reason():
    hours = table("room,from,until T1,08:00,17:00 T2,08:00,11:00")
    result = theatre.solve(changed(case("booked-rooms"), rooms=hours))
    assert result.status == "infeasible" and "keep_rooms is yes" in result.conflicts[0]


def test_a_patient_is_in_one_room_at_a_time():
    day = case("same-patient")
    assert theatre.solve(day).objective == 120
    both = table("operation,start,room Knee,08:00,OR1 Wrist,08:00,OR2")
    assert broken_rules(theatre.check(day, both)) == {"patient"}


def test_namesakes_are_told_apart_by_their_numbers():
    cases = "patient,mrn,minutes Lee,0071,60 Lee,72,60 Unknown,,60 Unknown,,60"
    day = theatre.read(table(cases).assign(operation=[*"ABCD"]), rooms=4)
    assert theatre.solve(day).objective == 60
    assert theatre.solve(listed("mrn,procedure,minutes 071,Hip,60 71,Eye,60", 2)).objective == 120


@pytest.mark.parametrize("seed", range(4))
def test_patients_and_booked_rooms_against_every_timetable(seed):
    draw = random.Random(seed)
    rows = [
        (draw.choice("PQ"), draw.choice([1, 2]), draw.choice([0, 1]), draw.choice(["1", "2", "12"]))
        for _ in range(3)
    ]

    def is_legal(plan):
        for (one, (at, room)), (other, (then, its_room)) in itertools.permutations(plan, 2):
            if room == its_room and at <= then < at + one[1]:
                return False
            if one[0] == other[0] and at <= then < at + one[1] + one[2]:
                return False
        return True

    places = itertools.product(*(itertools.product(range(8), row[3]) for row in rows))
    plans = (list(zip(rows, chosen, strict=True)) for chosen in places)
    best = min(max(at + r[1] + r[2] for r, (at, _) in plan) for plan in plans if is_legal(plan))
    cases = pd.DataFrame(
        [(n, r[0], 30 * r[1], 30 * r[2], "|".join(r[3])) for n, r in enumerate(rows)],
        columns=["operation", "patient", "minutes", "recovery_minutes", "room"],
    )
    rooms = table("room,from,until 1,08:00,13:00 2,08:00,13:00")
    day = theatre.read({"operations": cases, "rooms": rooms})
    for method in OURS:
        assert theatre.solve(day, method=method).objective == 30 * best


def test_a_patient_who_cannot_recover_in_time_is_the_reason():
    cases = "operation,patient,minutes,recovery_minutes A,Kim,60,90 B,Kim,60,90"
    day = changed(listed(cases), rooms=table("room,from,until R,08:00,11:00"))
    assert "the patient Kim" in theatre.solve(day).conflicts[0]


@pytest.mark.parametrize("method", ["search", "milp"])
def test_under_risk_a_second_case_waits_for_its_patient(method):
    cases = "operation,patient,minutes,sd_minutes,recovery_minutes,room,latest_start "
    cases += "A,P,60,20,30,R1,08:00 B,P,60,0,0,R2,09:30"
    day = listed(cases, rooms=2, objective="risk", scenarios=200)
    result = theatre.solve(day, method=method, time_limit=1)
    assert starts(result) == {"A": "08:00", "B": "09:30"}
    assert result.objective == pytest.approx(0.5 * 7.74, rel=0.03)  # of the mean overrun of A
    assert result.measures["in_sample"] == pytest.approx(result.objective, rel=0.05)


def test_a_standby_patient_takes_nobodys_place():
    later, plan = theatre.read(CASES / "standby/later"), theatre.solve(case("standby"))
    assert [*starts(plan).values()] == ["08:30", "09:00", "09:30", "10:00"]  # as listed
    with pytest.raises(InputError, match='"100240 Cataract" was to start before now') as refusal:
        theatre.solve(later, keep=plan.schedule, now="09:15")
    assert "Did you mean" not in str(refusal.value)
    again = theatre.solve(later, keep=plan.schedule[1:], now="09:15")
    assert [*starts(again).values()] == ["09:00", "09:30", "10:00", "10:30"]


def test_a_case_is_still_known_when_its_patients_other_case_is_cancelled():
    plan = theatre.solve(listed("mrn,procedure,minutes 7,Hip,60 7,Eye,30")).schedule
    again = theatre.solve(listed("mrn,procedure,minutes 7,Hip,60"), keep=plan, now="08:30")
    assert starts(again) == {"7 Hip": "08:00"}


def test_cases_that_only_their_order_tells_apart_are_not_replanned():
    day = theatre.read(table("procedure,minutes Eye,30 Eye,30"), rooms=1)
    with pytest.raises(InputError, match="only their order"):
        theatre.solve(day, keep=theatre.solve(day).schedule, now="08:15")


def test_three_short_cases_are_a_mornings_list():
    result = theatre.solve(case("scattered"), method="search", iterations=5_000)
    assert result.schedule["start"].min() == "08:00" and result.schedule["end"].max() <= "12:00"
    assert result.objective < 0.1


@pytest.mark.parametrize("method", OURS)
def test_a_room_that_does_not_end_last_has_no_gaps(method):
    day = listed("operation,minutes,room Long,480,T1 A,60,T2 B,60,T2", rooms=2)
    assert sorted(starts(theatre.solve(day, method=method)).values()) == ["08:00", "08:00", "09:00"]


@pytest.mark.parametrize("tiny", [days.tiny, test_own_rules.tiny])
def test_closing_gaps_keeps_every_rule(tiny):
    sooner = 0
    for day in map(tiny, range(40)):
        late = first_plan(Arrays(day, now=day.opens + day.slot_minutes))
        data = Arrays(day)
        plan = compact(data, late, fixed=(), seconds=60)
        assert theatre.check(day, data.table(plan), partial=True).ok
        assert all(plan[name].start <= late[name].start for name in late)
        sooner += plan != late
    assert sooner >= 20


def test_a_gap_that_is_needed_stays():
    data = Arrays(listed("operation,minutes,surgeon A,60,Kay B,60,Kay", rooms=2))
    plan = {"A": Placed(1, "OR1", ()), "B": Placed(9, "OR2", ())}
    assert [at.start for at in compact(data, plan, (), 60).values()] == [0, 2]


def test_in_a_partial_plan_an_emergency_waits_for_no_elective():
    day = days.day_of("A,S1,60,0,low,,08:00 E,S2,60,0,emergency,,", rooms="R1,08:00,12:00")
    assert starts(theatre.solve(day)) == {"A": "08:00", "E": "09:00"}
    assert starts(theatre.solve(day, partial=True)) == {"E": "08:00"}


@pytest.mark.parametrize("method", ["cp", "milp"])
def test_a_model_that_finds_nothing_is_given_no_plan(method, monkeypatch):
    monkeypatch.setattr("edsched.theatre.methods.steps._run_method", lambda *_: None)
    day = days.day_of("A,S1,60,0,,, E,S2,60,0,emergency,,")
    assert theatre.solve(day, method=method).status == "unknown"
    assert theatre.solve(day).schedule is not None


def test_a_slip_does_not_make_two_surgeons_of_one():
    with pytest.raises(InputError, match='"Okafro" may be a slip for "Okafor"'):
        listed("operation,minutes,surgeon A,60,Okafor B,60,Okafro")
    assert len(listed("operation,minutes,surgeon A,60,Mr.Ford B,60,Ms.Ford").staff) == 2


def test_lengths_in_hours_are_refused():
    with pytest.raises(InputError, match="look like hours"):
        listed("operation,minutes A,2 B,3")


def test_the_date_that_is_meant_settles_the_order_of_day_and_month():
    cases = "operation,minutes,date A,60,11/01/2027 B,60,12/01/2027"
    assert len(theatre.read(table(cases), rooms=1, date="2027-01-11").operations) == 1
    with pytest.raises(InputError, match="day-first"):
        theatre.read(table(f"{cases} C,60,01/11/2027"), rooms=1, date="2027-01-11")

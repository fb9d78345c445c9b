"""One rule for a day that runs past midnight, and several dates kept apart, in three problems."""

from pathlib import Path

import pytest

from edsched import InputError, dual_resource, pathways, theatre
from tests.helpers import table
from tests.pathways.units import unit_of

FAULTS = Path(__file__).parent / "cases/faults"


def read(problem, **texts):
    instance = problem.read({name: table(text) for name, text in texts.items()})
    assert problem.read(instance.tables()) == instance
    return instance


def nursing(arrivals, nurses, header="nurse,from,until"):
    names = [f"P{n}" for n in range(len(arrivals.split()))]
    patients = " ".join(f"{n},{time},3" for n, time in zip(names, arrivals.split(), strict=True))
    tasks = " ".join(f"{name},care,10,1" for name in names)
    return read(
        dual_resource,
        patients=f"patient,arrival,triage {patients}",
        tasks=f"patient,task,minutes,nurses {tasks}",
        nurses=f"{header} {nurses}",
    )


def starts(problem, instance, **how):
    return problem.solve(instance, **how).schedule["start"].tolist()


def test_the_night_nurse_sees_the_patient_at_two():
    assert dual_resource.solve(dual_resource.read(FAULTS / "night-nurse/in")).objective == 0


@pytest.mark.parametrize(
    ("arrivals", "nurses", "seen"),
    [
        ("03:00 21:00", "A,20:00,02:00 B,02:00,08:00", ["27:00", "21:00"]),
        ("07:40 09:00", "A,08:00,20:00 B,20:00,08:00", ["07:40", "09:00"]),
        ("09:00 21:00 02:00", "A,08:00,20:00 B,20:00,08:00", ["09:00", "21:00", "26:00"]),
        (
            "02:00 09:00 22:00",
            "A,04:00,12:00 B,12:00,20:00 C,20:00,04:00",
            ["02:00", "09:00", "22:00"],
        ),
        ("02:00 21:00", "A,00:00,08:00 B,16:00,24:00", ["26:00", "21:00"]),
        ("00:30 01:00 22:00", "A,,", ["24:30", "25:00", "22:00"]),
        ("06:00 22:00", "A,,", ["06:00", "22:00"]),
        (
            "22:00 01:00 23:00 00:30",
            "A,08:00,20:00 B,20:00,08:00",
            ["22:00", "25:00", "23:00", "24:30"],
        ),
        ("02:00 21:00", "A,08:00,20:00 B,20:00,32:00", ["26:00", "21:00"]),
    ],
)
def test_arrivals_and_nurses_meet_in_the_night(arrivals, nurses, seen):
    assert starts(dual_resource, nursing(arrivals, nurses)) == seen


def test_a_units_night_passes_midnight_and_so_does_now():
    unit = unit_of("a,see,care,10,box,doc,,", "A,22:00,3,a, B,00:30,3,a, C,01:00,3,a,")
    plan = pathways.solve(unit).schedule
    assert starts(pathways, unit, keep=plan, now="00:45") == ["22:00", "24:30", "25:00"]


def test_a_units_night_may_be_sorted_by_the_clock():
    unit = unit_of("a,see,care,10,box,doc,,", "B,00:30,3,a, C,01:00,3,a, A,22:00,3,a,")
    assert sorted(starts(pathways, unit)) == ["22:00", "24:30", "25:00"]


def test_a_rota_of_several_dates_is_not_one_day():
    rota = "A,2027-03-01,07:00,15:00 B,2027-03-02,09:00,15:00 C,2027-03-09,00:00,24:00"
    day = nursing("2027-03-01T22:00", rota, "nurse,date,from,until")
    assert [nurse.name for nurse in day.nurses] == ["A"]
    day = nursing("2027-03-01T22:00 2027-03-02T08:00", rota, "nurse,date,from,until")
    assert sorted(starts(dual_resource, day)) == ["2027-03-02 09:00", "2027-03-02 09:10"]
    with pytest.raises(InputError, match=r"3 dates.*the arrivals have none"):
        nursing("08:00", rota, "nurse,date,from,until")


def test_now_needs_a_date_where_its_time_comes_twice():
    day = nursing("2027-03-01T08:00 2027-03-02T10:00", "A,,")
    with pytest.raises(InputError, match="could be 2027-03-01 09:00 or 2027-03-02 09:00"):
        dual_resource.solve(day, keep=dual_resource.solve(day).schedule, now="09:00")


def test_a_room_that_opens_at_one_opens_after_midnight():
    day = theatre.read(FAULTS / "night-room/in")
    assert [room.spells for room in day.rooms] == [((1200, 1800),), ((1500, 1800),)]
    assert sorted(starts(theatre, day)) == ["20:00", "22:00"]


@pytest.mark.parametrize(
    ("rooms", "surgeon", "window", "start"),
    [
        ("R,00:00,08:00 Q,08:00,24:00", ",", ",", "00:00"),
        ("R,22:00,", ",", "06:00,", "30:00"),
        ("R,01:00,06:00", "20:00,08:00", ",", "01:00"),
        ("R,20:00,06:00", ",06:00", "02:00,", "26:00"),
        ("R,20:00,06:00", "02:00,", ",06:30", "26:00"),
        ("R,20:00,24:00 R,00:00,06:00", ",", "23:30,", "23:30"),
        ("R,20:00,30:00 Q,01:00,06:00", ",", ",", "20:00"),
        ("Q,00:00,06:00 R,20:00,24:00", ",", "23:30,", "24:00"),
        (
            "R,2027-03-01T15:00,17:00 R,2027-03-02T08:00,12:00",
            "08:00,12:00",
            ",",
            "2027-03-02 08:00",
        ),
    ],
)
def test_staff_and_windows_follow_the_rooms(rooms, surgeon, window, start):
    day = read(
        theatre,
        operations="operation,surgeon,minutes,anaesthetists,nurses,earliest_start,latest_start "
        f"X,S,60,0,0,{window}",
        staff=f"name,role,from,until S,surgeon,{surgeon}",
        rooms=f"room,from,until {rooms}",
    )
    assert starts(theatre, day) == [start]


@pytest.mark.parametrize(
    ("until", "now", "minute"),
    [("06:00", "19:00", 1140), ("06:00", "02:00", 1560), ("06:00", "06:30", 1830)],
)
def test_now_in_a_theatres_night(until, now, minute):
    day = read(
        theatre, operations="operation,minutes X,60", rooms=f"room,from,until R,20:00,{until}"
    )
    assert day.minute_of(now) == minute


def test_sessions_of_other_dates_are_left_out():
    result = theatre.solve(theatre.read(FAULTS / "sessions-on-several-dates/in"))
    assert result.status == "infeasible" and "Only 4 h is available" in result.conflicts[0]


def test_a_dated_case_keeps_to_its_dates_rooms_and_staff():
    tables = {
        "operations": "operation,surgeon,minutes,anaesthetists,nurses,date X,S,60,0,0,2027-03-02",
        "rooms": "room,from,until R,2027-03-01T08:00,17:00 R,2027-03-02T08:00,17:00",
        "staff": "name,role,date,from,until S,surgeon,2027-03-01,08:00,12:00 "
        "S,surgeon,2027-03-02,13:00,17:00",
    }
    assert starts(theatre, read(theatre, **tables)) == ["2027-03-02 13:00"]
    tables["staff"] = tables["staff"].replace("S,surgeon,2027-03-02", "T,surgeon,2027-03-02")
    with pytest.raises(InputError, match='"S" has no hours on 2027-03-02'):
        read(theatre, **tables)


def test_a_due_date_is_any_time_on_that_date():
    day = theatre.read(FAULTS / "due-date/in")
    assert starts(theatre, day) == ["2027-03-02 08:30", "2027-03-01 08:30"]

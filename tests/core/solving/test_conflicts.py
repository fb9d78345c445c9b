"""A reason is short, names the time and any setting behind it, and is true."""

import random

import pandas as pd
import pytest
from ortools.sat.python import cp_model

from edsched import InputError, dual_resource, pathways, staffing, theatre
from edsched.core.slot_grid import blame_for_a_conflict
from edsched.dual_resource.diagnosis import conflicts as nursing_conflicts
from edsched.dual_resource.engine import arrays as nursing_arrays
from edsched.pathways.cp import UnitModel
from edsched.pathways.diagnosis.overflow import overflow
from edsched.pathways.engine import arrays as unit_arrays
from edsched.theatre.cp import DayModel
from edsched.theatre.diagnosis.conflicts import by_counting
from edsched.theatre.engine import arrays as theatre_arrays
from tests.dual_resource import days as nursing
from tests.helpers import table
from tests.pathways import units
from tests.staffing.departments import department, plan
from tests.theatre import days as surgery

DEFAULT = "(the default; change it in the settings table)"
SET = "(change it in the settings table)"
BOOKINGS = "operation,start,end,room,anaesthetist,nurses,bed"


def short_cases(count=10, settings="slot_minutes,30"):
    cases = " ".join(f"Eye{n},S1,20,0,medium,," for n in range(count))
    return surgery.day_of(cases, rooms="R1,08:00,12:00", settings=settings)


def test_short_cases_name_the_grid_and_the_value_that_would_do():
    count, overtime, grid = theatre.solve(short_cases()).conflicts
    assert "max_overtime_minutes 60," in overtime
    assert "From 08:00 to 12:00, 10 operations" in count
    assert grid.endswith(f"slot_minutes is 30 {SET}. With slot_minutes 20, a schedule exists.")
    assert theatre.solve(short_cases(settings="slot_minutes,20")).objective == 200
    assert f"Why: {grid}" in theatre.solve(short_cases(), partial=True).notes
    with pytest.raises(InputError, match="With slot_minutes 20"):
        theatre.model(short_cases(), tight=True)


def test_a_usual_grid_is_offered_before_one_of_single_minutes():
    cases = " ".join(f"Eye{n},S1,{15 + n % 5},0,medium,," for n in range(10))
    grid = theatre.solve(surgery.day_of(cases, settings="slot_minutes,60")).conflicts[-1]
    assert "is 60 (change it" in grid and "With slot_minutes 10, a schedule exists" in grid


def test_a_window_between_two_slots_names_the_grid():
    day = surgery.day_of("X,S1,60,0,low,08:15,08:15", settings="slot_minutes,30")
    *_, grid = theatre.solve(day).conflicts
    assert "With slot_minutes 15, a schedule exists" in grid


def test_the_grid_is_not_blamed_when_no_grid_would_do():
    reason, overtime = theatre.solve(short_cases(13)).conflicts
    assert "slot_minutes" not in reason + overtime


def test_a_grid_that_was_not_tried_is_not_said_to_do():
    (reason,) = blame_for_a_conflict("it is 30", 30, 20, lambda _: None)
    assert reason.endswith("With slot_minutes 20, nothing is rounded.")


@pytest.mark.parametrize(
    ("second", "ending"),
    [("08:20,08:40", "20, this plan holds."), ("08:00,08:20", "20, nothing is rounded.")],
)
def test_a_theatre_plan_in_real_minutes_is_told_its_grid(second, ending):
    rows = f"{BOOKINGS} Eye0,08:00,08:20,R1,A1,N1|N2, Eye1,{second},R1,A1,N1|N2,"
    (note,) = theatre.check(short_cases(2), table(rows)).notes
    assert f"slot_minutes is 30 {SET}" in note and note.endswith(ending)


def test_a_clash_on_the_grid_is_not_blamed_on_it():
    rows = f"{BOOKINGS} Eye0,08:00,08:30,R1,A1,N1|N2, Eye1,08:00,08:30,R1,A1,N1|N2,"
    verdict = theatre.check(short_cases(2), table(rows))
    assert not verdict.ok and not verdict.notes


@pytest.mark.parametrize(
    ("setting", "cases", "affinity"),
    [
        ("recovery_beds is 2", "X,S1,30,300,low,, Y,S1,30,300,low,, Z,S1,30,300,low,,", ""),
        (
            "affinity_threshold is 5",
            "X,S1,30,0,low,, Y,S1,30,0,low,, Z,S1,30,0,low,,",
            "S1,A1,4 S1,A2,4",
        ),
        ("priority_scope is room", "X,S1,30,0,low,,08:00 Y,S1,30,0,high,, Z,S1,30,0,low,,", ""),
    ],
)
def test_a_theatres_default_is_named_by_solve_and_by_check(setting, cases, affinity):
    day = surgery.day_of(cases, rooms="R1,08:00,12:00", affinity=affinity)
    rows = "X,08:00,08:30,R1,A1,N1|N2,1 Y,08:30,09:00,R1,A1,N1|N2,2 Z,09:00,09:30,R1,A1,N1|N2,3"
    for lines in (
        theatre.solve(day).conflicts,
        theatre.check(day, table(f"{BOOKINGS} {rows}")).notes,
    ):
        assert f"{setting} {DEFAULT}" in " ".join(lines)


def test_a_unit_names_its_grid_in_solve_and_in_check():
    visits = ("a,see,care,2,B1,doc,,", "X,08:02,3,a, Y,08:04,3,a,")
    unit, exact = units.unit_of(*visits), units.unit_of(*visits, settings="slot_minutes,2")
    start = f"slot_minutes is 5 {DEFAULT}. With slot_minutes 2"
    assert f"{start}, a schedule exists" in pathways.solve(unit).conflicts[-1]
    assert (
        f"{start}, this plan holds" in pathways.check(unit, pathways.solve(exact).schedule).notes[0]
    )


def test_a_department_names_the_period_that_would_do():
    limits = "25,5,4,12,30"
    *_, grid = staffing.solve(department(limits, period_minutes=30)).conflicts
    assert grid.endswith(f"period_minutes is 30 {DEFAULT}. With period_minutes 20, a plan exists.")
    finer = department(limits, period_minutes=20, scenarios=2)
    assert staffing.solve(finer, method="search", iterations=10).status == "feasible"
    assert len(staffing.solve(department("24,5,4,12,30", period_minutes=30)).conflicts) == 1


@pytest.mark.parametrize(
    ("shift", "advice"),
    [
        ("12:00,04:00", "With day_starts 08:00, this plan holds."),
        ("13:00,04:00", "With period_minutes 60 and day_starts 06:00, this plan holds."),
        ("20:00,04:00", "With day_starts 08:00, every shift is on it."),
    ],
)
def test_a_staffing_plan_off_the_grid_is_told_which_would_fit(shift, advice):
    shifts = plan(" ".join(f"{r},00:00,16:00,1 {r},{shift},1" for r in ("physician", "nurse")))
    notes = staffing.check(department(day_starts="05:30"), shifts).notes
    assert f"day_starts is 05:30 {DEFAULT}" in notes[notes.index(advice) - 1]


def test_assumed_staff_are_named_as_a_default():
    visits = pd.DataFrame({"arrival": pd.date_range("2027-01-04", periods=200, freq="97min")})
    settings = table("setting,value period_minutes,240 horizon,single_day")
    ed = staffing.read({"history": visits.sample(150, random_state=1), "settings": settings})
    for lines in (
        staffing.solve(ed).conflicts,
        staffing.check(ed, plan("nurse,05:30,21:30,1")).notes,
    ):
        assert "are the defaults" in " ".join(lines) and "give a staff table" in " ".join(lines)
    assert "defaults" not in repr(staffing.check(department(), plan("nurse,00:00,20:00,1")))


def first_cases(tables):
    cases, staff = tables["operations"], tables["staff"]
    early = cases["surgeon"].isin(staff.loc[staff["from"] == "08:00", "name"])
    cases.loc[cases[early].drop_duplicates("surgeon").index[:9], "latest_start"] = "08:00"
    staff.loc[staff.index[staff["role"] == "anaesthetist"][7:], "from"] = "09:00"


def of_role(role, which, column, value):
    def change(tables):
        staff = tables["staff"]
        staff.loc[staff.index[staff["role"] == role][which], column] = value

    return change


def of_rows(name, which, column, value):
    def change(tables):
        tables[name].loc[which, column] = value

    return change


@pytest.mark.parametrize(
    ("problem", "change", "words"),
    [
        (theatre, first_cases, "At 08:00, 9 operations need an anaesthetist"),
        (theatre, of_role("nurse", slice(4, None), "until", "13:00"), "2 from 13:00"),
        (theatre, of_role("anaesthetist", slice(None), "until", "11:00"), "14 in all"),
        (theatre, of_role("surgeon", slice(5), "rooms", "OR1"), "20:00, 13 operations need OR1"),
        (theatre, of_rows("settings", 0, "value", 4), "need a recovery bed for 77 h"),
        (dual_resource, of_rows("nurses", slice(None), "until", "16:00"), "at 15:45 or later"),
        (pathways, of_rows("patients", slice(5, 34), "arrival", "11:00"), "At 11:00"),
        (pathways, of_rows("staff", 4, "count", 0), "needs nurse, and there is none"),
        (pathways, of_rows("places", 4, "capacity", 0), "suture box, with a capacity of 0"),
    ],
)
def test_a_large_day_that_a_count_rules_out_gets_one_line(problem, change, words):
    name = {theatre: "large-55", dual_resource: "day-120", pathways: "patients-40"}[problem]
    tables = problem.example(name).tables()
    change(tables)
    reason, *advice = problem.solve(problem.read(tables), time_limit=10).conflicts
    if "recovery bed" in words:  # a longer day mends this one, which is said if it is found in time
        assert len(advice) <= 1 and all(a.startswith("With max_overtime_minutes") for a in advice)
    else:
        assert not advice
    assert words in reason


def test_a_rush_before_the_nurses_go_home_gets_one_line():
    tables = dual_resource.generate(60, 6, gap=8).tables()
    tables["patients"].loc[45:, "arrival"], tables["nurses"]["until"] = "16:00", "17:00"
    (reason,) = dual_resource.solve(dual_resource.read(tables)).conflicts
    assert reason.startswith("From 16:00 to 17:00, the care of 15 patients takes 10 h 22")


def refuted(model):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    return solver.solve(model.model) == cp_model.INFEASIBLE


def test_a_count_rules_out_only_theatre_days_that_have_no_schedule():
    counted = 0
    for seed in range(60):
        tables, draw = surgery.tiny(seed).tables(), random.Random(seed)
        tables["rooms"]["until"] = draw.choice(["09:30", "10:00"])
        tables["operations"]["latest_start"] = draw.choices(["08:30", "09:00", ""], k=3)
        data = theatre_arrays.Arrays(theatre.read(tables))
        if any(reason.startswith(("At", "From")) for reason in by_counting(data)):
            counted += 1
            assert refuted(DayModel(data)), seed
    assert counted >= 10


def test_a_count_rules_out_only_nursing_days_that_have_no_schedule():
    counted = 0
    for seed in range(60):
        tables, until = nursing.tiny(seed).tables(), f"08:{18 + seed % 8}"
        tables["nurses"] = table(f"nurse,from,until A,,{until} B,,{until} C,08:05,08:12")
        day = dual_resource.read(tables)
        if any(
            line.startswith("From")
            for line in nursing_conflicts.by_counting(nursing_arrays.Arrays(day))
        ):
            counted += 1
            assert nursing.optimum(day) is None, seed
    assert counted >= 5


def test_a_count_rules_out_only_units_that_have_no_schedule():
    reasons = []
    for seed in range(60):
        data = unit_arrays.Arrays(units.tiny(seed, patients=7, stages=2))
        if found := overflow(data):
            reasons += found
            assert refuted(UnitModel(data)), seed
    assert {reason.split()[0] for reason in reasons} == {"At", "From"}

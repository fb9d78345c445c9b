"""Small invented inputs that are easy to get wrong, in tests/cases, each with its right value."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

import edsched
from edsched import InputError, dual_resource, rostering, staffing
from edsched.problems import changed
from tests.helpers import broken_rules, table

FAULTS = Path(__file__).parents[2] / "cases" / "faults"


def ward(case):
    return rostering.read(FAULTS / case / "in")


def days_off(case):
    return [(nurse, day.day) for nurse, day, shift in ward(case).dated_requests if shift == "off"]


@pytest.mark.parametrize("method", ["auto", "cp", "cp-least-used", "milp", "published"])
def test_shifts_that_overlap(method, no_child):
    result = rostering.solve(ward("overlap"), method=method)
    assert result.status == "infeasible"
    assert "N ends at 09:00 and D starts at 07:00" in " ".join(result.conflicts)


def test_a_plan_with_an_overlap_fails_and_so_does_one_that_only_touches(edsched):
    case = FAULTS / "overlap"
    checked = edsched("check", "rostering", case / "in", case / "plan.csv")
    assert checked.exit_code == 1 and "overlap by 2 h" in checked.output
    touching = changed(ward("overlap"), shifts=table("shift,start,end N,19:00,07:00 D,07:00,15:00"))
    verdict = rostering.check(touching, case / "plan.csv")
    assert broken_rules(verdict) == {"rest"} and "is at its default, 11" in verdict.notes[0]
    assert rostering.check(changed(touching, min_rest_hours=0), case / "plan.csv").ok


def test_a_night_that_starts_at_midnight():
    verdict = rostering.check(ward("midnight-night"), FAULTS / "midnight-night" / "plan.csv")
    assert broken_rules(verdict) == {"weekly nights"}
    assert rostering.solve(ward("midnight-night")).status == "infeasible"


@pytest.mark.parametrize(
    ("hours", "is_night"),
    [
        ("18:00,02:00", True),
        ("17:00,01:59", False),
        ("03:00,11:00", True),
        ("03:01,11:00", False),
        ("24:00,08:00", True),
        ("08:00,08:00", True),
        ("16:00,24:00", False),
    ],
)
def test_a_night_has_three_hours_between_23_and_6(hours, is_night):
    shifts = table(f"shift,start,end N,{hours}")
    assert changed(ward("midnight-night"), shifts=shifts).shifts[0].is_night == is_night


@pytest.mark.parametrize("end", ["32:00", "08:00"])
def test_a_start_at_2400_is_the_midnight_that_ends_the_day(end, tmp_path):
    shifts = table(f"shift,start,end N,24:00,{end} L,15:00,23:00")
    late = changed(ward("start-2400"), shifts=shifts, min_rest_hours=11)
    assert late.shifts[0] == ward("start-2400").shifts[0] and rostering.read(late.tables()) == late
    edsched.save(late, rostering.solve(late), tmp_path, calendar=True)
    text = (tmp_path / "calendars" / "Ada.ics").read_text(encoding="utf-8")
    assert f"DTSTART:{datetime(2027, 2, 2):%Y%m%dT%H%M%S}" in text and "20270202T080000" in text
    plan = table("nurse,day,shift Ada,2027-02-01,N Ada,2027-02-02,L")
    assert "with 7 h between" in str(rostering.check(late, plan))


def test_a_part_timer_whose_week_is_shorter_than_a_shift():
    assert not ward("part-timer-long-shift").notes
    notes = " ".join(changed(ward("part-timer-long-shift"), max_week_hours=48).notes)
    assert "Ada cannot work any shift" in notes and "9 h 36" in notes


def test_a_ward_has_no_weekend_rule_unless_it_says_so():
    assert rostering.solve(ward("default-weekend")).status == "optimal"
    assert rostering.solve(changed(ward("default-weekend"), weekend_rule="yes")).conflicts


def test_too_few_who_may_work_nights_names_the_day_and_what_keeps_each_away():
    tables = rostering.generate(40, 28).tables()
    tables["nurses"]["max_shifts"] = [""] * 8 + ["ENS=0"] * 32
    tables["requests"] = table(
        "nurse,day,shift " + " ".join(f"N0{n},2027-01-20,off" for n in range(1, 8))
    )
    assert rostering.solve(rostering.read(tables)).conflicts == (
        "Cover: Wed 2027-01-20 needs 2 on ENS, and only N08 can take that.",
        "Shift cap: N09, N10, N11, N12, N13 and 27 others can work at most 0 of ENS.",
        *(f"Request: N0{n} asked to be off on Wed 2027-01-20." for n in range(1, 8)),
    )


def test_against_in_requests_fixes_nobody_to_the_shift():
    with pytest.raises(InputError, match=r'row 1: "wish" could change .* belongs in wishes'):
        ward("against-in-requests")


@pytest.mark.parametrize("case", sorted(path.name for path in FAULTS.glob("history-*")))
def test_a_history_of_forty_a_day(case):
    department = staffing.read(FAULTS / case / "in")
    hourly = np.roll(department.mean_arrivals(30), 11).reshape(24, 2).sum(axis=1)
    assert hourly.sum() == pytest.approx(40, abs=0.01) and hourly[11] == pytest.approx(hourly.max())
    assert hourly[13:].sum() > 15
    if case == "history-stray-dates":
        assert "2026-03-01, 2026-03-04, 2026-03-06" in " ".join(department.notes)


def test_leave_in_a_grid_and_in_a_list():
    assert days_off("grid-row-dropped-annotated-name") == [
        ("Bob", 1),
        ("Bob", 2),
        ("Bob", 3),
        ("007", 2),
    ]
    assert days_off("leave-end-column-unread") == [("Bob", 3), ("Bob", 4), ("Bob", 5)]
    assert ward("requests-week-of-title").dated_requests == (("Bob", date(2027, 2, 1), "off"),)


@pytest.mark.parametrize(
    ("case", "named"),
    [("grid-fte-column", "did not read Band, FTE, Hours"), ("grid-totals-by-shift", '("Nights")')],
)
def test_a_roster_with_margins(case, named):
    verdict = rostering.check(ward(case), FAULTS / case / "roster.xlsx")
    assert verdict.ok and named in " ".join(verdict.notes)


@pytest.mark.parametrize(
    ("day", "night", "minutes"),
    [
        ("0700,1900", "1900,0700", (420, 1140)),
        ("700,1900", "1900,700", (420, 1140)),
        ("7a,7p", "7p,7a", (420, 1140)),
        ("7,19", "19,7", (420, 1140)),
        ("7.30,19.30", "19.30,7.30", (450, 1170)),
        ("7.3,19", "19,7.3", (450, 1140)),
        ("7.30am,noon", "noon,midnight", (450, 720)),
    ],
)
def test_times_as_wards_type_them(day, night, minutes):
    case = ward("shift-times-0700")
    first, second = changed(case, shifts=table(f"shift,start,end D,{day} N,{night}")).shifts
    assert (case.shifts[0].start, case.shifts[0].end) == (420, 1140)
    assert (first.start, first.end) == minutes and second.start == first.end


def test_skills_with_a_comma_and_a_row_of_totals():
    assert ward("skills-with-comma").nurses[0].skills == ("charge", "icu")
    case = ward("total-fte-row-is-a-nurse")
    assert [n.name for n in case.nurses] == ["Ann", "Bob"] and "row 4, as a total" in case.notes[0]


@pytest.mark.parametrize(
    ("package", "case", "message"),
    [
        (rostering, "twelve-hour-times-shifts", 'row 2, end: "3:00" could be .* Write 15:00'),
        (dual_resource, "twelve-hour-times-arrivals", 'row 4, arrival: "1:05" .* Write 13:05'),
    ],
)
def test_the_twelve_hour_clock_is_asked_about(package, case, message):
    with pytest.raises(InputError, match=message):
        package.read(FAULTS / case / "in")

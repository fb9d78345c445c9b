"""A department's own rules on shifts, against the shared cases and against enumeration."""

import itertools
import random
from pathlib import Path

import pandas as pd
import pytest

from edsched import InputError, rostering, staffing
from edsched.problems import changed
from tests.helpers import broken_rules, table
from tests.staffing.departments import department, plan

CASES = Path(__file__).parents[1] / "cases" / "staffing"


def case(name):
    return staffing.read(CASES / name / "in")


def solved(ed, **options):
    return staffing.solve(changed(ed, scenarios=32), method="search", iterations=3_000, **options)


@pytest.mark.parametrize("name", ["three-eights", "closed-at-night"])
def test_a_usual_plan_holds(name):
    assert staffing.check(case(name), CASES / name / "plan.csv").ok


def test_plans_keep_to_opening_hours_quiet_hours_and_the_listed_shifts():
    found = solved(case("closed-at-night")).schedule
    assert found["start"].min() == "08:00" and found["end"].max() == "22:00"
    assert (found["start"] < found["end"]).all()
    found = solved(case("two-at-night")).schedule
    assert not found[["start", "end"]].stack().between("00:01", "05:59").any()
    nights = found.query(
        "role == 'nurse' and (end <= start and end != '00:00' or start == '00:00')"
    )
    assert nights["count"].sum() >= 2
    found = solved(case("shift-menu")).schedule
    assert {*found["start"] + found["end"]} == {"07:0019:00", "11:0023:00", "19:0007:00"}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"open": "07:00-23:00"}, "opening hours"),
        ({"quiet_hours": "22:00-06:00"}, "quiet hours"),
        ({"handover": "yes"}, "handover"),
        ({"shifts": table("start,end 07:00,15:00 15:00,23:00")}, "listed shifts"),
    ],
)
def test_each_rule_can_be_broken(change, rule):
    ed = changed(case("three-eights"), **change)
    assert broken_rules(staffing.check(ed, CASES / "three-eights/plan.csv")) == {rule}


def test_a_gap_is_found_without_handover():
    gap = plan("physician,07:00,15:00,1 nurse,07:00,15:00,1")
    assert broken_rules(staffing.check(case("three-eights"), gap)) == {"least on duty"}


@pytest.mark.parametrize("seed", range(8))
def test_the_cheapest_cover_is_that_of_enumeration(seed):
    draw = random.Random(seed)
    menu = draw.sample([(s, n) for s in range(6) for n in (2, 3, 4)], 5)
    fewest, handover, starts = draw.randint(1, 2), draw.random() < 0.4, draw.randint(2, 4)

    def hours(counts):
        worked = [s for s, count in zip(menu, counts, strict=True) for _ in range(count)]
        for t in range(6):
            since = [(t - s) % 6 for s, n in worked if (t - s) % 6 < n]
            if len(since) < fewest or (handover and not any(since)):
                return None
        return 4 * sum(n for _, n in worked) if len({s for s, _ in worked}) <= starts else None

    best = min(filter(None, map(hours, itertools.product(range(3), repeat=5))), default=None)
    staff = {"role": ["physician", "nurse"], "service_minutes": 30, "hourly_cost": [2, 1]}
    ed = changed(
        department(),
        objective="cost",
        handover="yes" if handover else "no",
        staff=pd.DataFrame(staff | {"min_on_duty": fewest, "max_starts": starts}),
        shifts=pd.DataFrame(
            {"start": f"{4 * s:02}:00", "end": f"{4 * (s + n) % 24:02}:00"} for s, n in menu
        ),
    )
    result = staffing.solve(ed)
    assert (result.status, result.objective) == (
        ("optimal", 3 * best) if best else ("infeasible", None)
    )
    assert bool(result.conflicts) == (best is None)


def test_too_small_a_budget_is_named_with_what_would_do():
    staff = case("two-at-night").tables()["staff"].assign(hours=[48, 40])
    (reason,) = staffing.solve(changed(case("two-at-night"), staff=staff)).conflicts
    assert reason.startswith("nurse: keeping 2 on duty") and "48 hours a day" in reason


def test_the_grid_follows_the_listed_shifts():
    late = table("start,end 07:15,19:45 19:15,07:45")
    tables = case("shift-menu").tables() | {"shifts": late}
    with pytest.raises(InputError, match="shifts, row 2, start: 07:15-19:45 is off the 30-minute"):
        staffing.read(tables)
    del tables["settings"]
    assert staffing.read(tables).day_starts == 5 * 60 + 45


@pytest.fixture(scope="module")
def week():
    arrivals = table("day,time,patients Mon-Fri,00:00,3 weekends,00:00,9")
    return changed(department("48,3,8,16,120", "40,3,8,16,100"), arrivals=arrivals, horizon="week")


def test_a_week_of_like_days_waits_as_the_day_does(week):
    same = plan("physician,00:00,00:00,2 nurse,00:00,00:00,2")
    flat = changed(week, arrivals=table("time,patients 00:00,6"))
    day = staffing.check(changed(flat, horizon="cyclic"), same).objective
    assert staffing.check(flat, same).objective == pytest.approx(day, rel=0.05)


@pytest.mark.parametrize(("method", "limit"), [("search", 0.5), ("milp", 3), ("erlang", 60)])
def test_each_kind_of_method_plans_a_week(week, method, limit):
    result = staffing.solve(changed(week, scenarios=2), method=method, time_limit=limit)
    assert result.status == "feasible" and result.schedule["day"].nunique() == 7


def test_a_weeks_budget_is_by_day_and_its_plan_needs_the_horizon(week, tmp_path):
    staffing.write(week, tmp_path / "week.xlsx")
    assert staffing.read(tmp_path / "week.xlsx") == week
    extra = table("day,role,start,end,count ,physician,00:00,16:00,1 Sat,physician,08:00,00:00,3")
    assert "budget: physician: 64 h are worked on Saturday" in str(staffing.check(week, extra))
    with pytest.raises(InputError, match="row 3, day: the plan differs from day to day"):
        staffing.check(department(), extra)


def test_a_plan_becomes_a_wards_tables():
    days = "Mon-Fri,nurse,07:00,19:00,2 Sat,nurse,07:00,19:00,1 ,nurse,19:30,07:00,1"
    ed = changed(case("shift-menu"), horizon="week")
    tables = staffing.ward_tables(
        ed, table(f"day,role,start,end,count {days} ,doctor,7:00,19:00,5")
    )
    ward = rostering.read(
        tables
        | {"nurses": pd.DataFrame({"nurse": [*"ABCDEFGH"], "rate": 1})}
        | {"settings": table("setting,value first_day,2027-02-01 days,7 weekend_rule,no")}
    )
    roster = rostering.solve(ward, time_limit=1).schedule
    assert roster["shift"].value_counts().to_dict() == {"Day": 11, "19h30-07h": 7}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"open": "9:00-5:00"}, "before noon or after"),
        ({"open": "8-8"}, "before noon or after"),
        ({"shifts": table("start,end,day 07:00,19:00,Mon-Fri 19:00,07:00,")}, "on any day"),
        ({"arrivals": table("time,patients 08:00,5 12:00,5"), "open": "8-20"}, "no row for 16:00"),
        (
            {"targets": table("measure,minutes,share,disposition stay,240,0.9,home")},
            "triage and route alone",
        ),
    ],
)
def test_what_could_be_misread_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        changed(case("shift-menu"), **change)


def test_closed_hours_need_no_arrivals():
    ed = changed(
        case("closed-at-night"), arrivals=table("time,patients 08:00,5 12:00,6"), open="8-16"
    )
    assert ed.arrivals.patients == (0, 0, 5, 6, 0, 0)


@pytest.mark.parametrize(
    "arrivals",
    [
        "day,time,patients Mon-Fri,08:00,5 Mon-Fri,12:00,6 Sat&Sun,08:00,7 Sat&Sun,12:00,8",
        "hour,Mon,Tue-Fri,Sat,Sun 8,5,5,7,7 12,6,6,8,8",
        "day,08:00-12:00,12:00-16:00,Total weekdays,5,6,11 weekends,7,8,15",
    ],
)
def test_a_week_with_closed_hours_is_read_in_any_layout_and_written_again(arrivals):
    ed = changed(case("closed-at-night"), arrivals=table(arrivals), open="8-16", horizon="week")
    assert ed.arrivals.patients == (0, 0, 5, 6, 0, 0) * 5 + (0, 0, 7, 8, 0, 0) * 2
    assert staffing.read(ed.tables()) == ed


def test_units_and_words_mean_what_bare_numbers_and_blanks_do():
    columns = "role,hours,min_shift_hours,service_minutes,hourly_cost"
    typed = {
        "staff": table(f"{columns} Attending,120h,7:30,12.5min,$210.00 RN,96,8h,0:20,62.5€"),
        "shifts": table("role,start,end both,07:00,19:00 all,19:00,07:00"),
        "targets": table(
            "measure,triage,minutes,share seen,3-Urgent,<30,≥90% stay,overall,1.5h,80"
        ),
        "boarding_minutes": "2.5 hours",
        "vital_minutes": "45 min",
        "beds": "No limit",
        "patience_minutes": "never",
        "open": "24 hours",
    }
    bare = {
        "staff": table(f"{columns} physician,120,7.5,12.5,210 nurse,96,8,20,62.5"),
        "shifts": table("start,end 07:00,19:00 19:00,07:00"),
        "targets": table("measure,triage,minutes,share seen,3,30,0.9 stay,,90,0.8"),
        "boarding_minutes": 150,
        "vital_minutes": 45,
    }
    assert changed(case("shift-menu"), **typed) == changed(case("shift-menu"), **bare)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"arrivals": table("day,time,patients Sat,00:00,60")}, "Saturday stand for every day"),
        ({"ccmu_shares": "0.5|0.5|0|0|0"}, "no such patients, so any plan meets 90% of triage 3"),
        (
            {"staff": table("role,service_minutes,cost md,30,200 rn,30,")},
            "nurse has no hourly_cost",
        ),
    ],
)
def test_what_would_mislead_gets_a_note(change, note):
    ed = staffing.example("iowa-targets")
    assert not ed.notes and note in " ".join(changed(ed, **change).notes)


def test_a_blank_handover_forces_no_optional_shift():
    quiet = table("time,patients 00:00,20")
    ed = changed(case("shift-menu"), arrivals=quiet, handover="", objective="cost")
    assert "11:00" not in {*staffing.solve(ed).schedule["start"]}

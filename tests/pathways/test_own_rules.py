"""A unit's own rules: in the checker, the methods, the diagnosis and the report."""

from pathlib import Path

import pytest

from edsched import InputError, pathways
from edsched.pathways import report
from tests.helpers import broken_rules, table
from tests.pathways.own_units import own_optimum, own_unit

CASES = Path(__file__).parents[1] / "cases" / "pathways"
TABLES = {
    "places": "place,type,capacity,from,until,cleaning_minutes,surge_cost,max_minutes "
    "room,,unlimited,,,,, B1,box,1,08:00,10:00,10,, cot,box,1,,,,2,30",
    "staff": "role,count,doctor,from,until,break_minutes,break_from,break_until,call_in_cost "
    "doc,1,yes,08:00,10:00,15,08:30,09:30, doc,1,yes,08:00,10:00,,,,100",
    "pathways": "pathway,task,kind,minutes,places,roles,same_staff_as,max_wait_minutes "
    "p,in,wait,,room,,, p,see,care,10,box,doc,, p,drip,care,10,box,,, p,end,care,5,box,doc,see,10",
    "patients": "patient,arrival,triage,pathway,latest_arrival X,08:00,3,p, Y,08:00,4,p,08:10",
    "targets": "triage,minutes,cost 3,0, 4,0,3",
}
LEGAL = (
    "X,in,room,,,08:00,,,08:00 X,see,B1,doc,1,08:00,08:00,08:10,08:10 "
    "X,drip,B1,,,08:10,08:10,08:20,08:20 X,end,B1,doc,1,08:20,08:20,08:25,08:25 "
    "Y,in,room,,,08:10,,,08:15 Y,see,cot,doc,2,08:15,08:15,08:25,08:25 "
    "Y,drip,cot,,,08:25,08:25,08:35,08:35 Y,end,cot,doc,2,08:35,08:35,08:40,08:40 "
    ",break,,doc,1,,09:00,09:15,"
)


def unit_with(name="", old="", new=""):
    texts = {**TABLES, name: TABLES[name].replace(old, new)} if name else TABLES
    return pathways.read({name: table(text) for name, text in texts.items()})


def schedule(old="", new=""):
    return table(f"patient,task,place,role,member,enter,start,end,leave {LEGAL.replace(old, new)}")


def test_the_objective_is_the_stays_plus_each_cost():
    verdict = pathways.check(unit_with(), schedule())
    stays, to_doctor, late, surge, fee = 25 + 30, 2 * 5, 3 * 5, 2 * 25, 100
    assert verdict.ok and verdict.objective == stays + to_doctor + late + surge + fee
    assert (verdict.measures["called_in"], verdict.measures["surge_minutes"]) == (1, 25)


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("arrival", "room,,,08:10", "room,,,08:15"),
        ("same staff", "Y,end,cot,doc,2", "Y,end,cot,doc,1"),
        ("longest wait", "08:20,08:20,08:25,08:25", "08:20,08:35,08:40,08:40"),
        ("longest visit", "08:40,08:40", "08:40,08:50"),
        ("place's hours", "08:20,08:25,08:25", "08:20,08:25,10:05"),
        ("break", " ,break,,doc,1,,09:00,09:15,", ""),
        ("break", "09:00,09:15", "09:20,09:35"),
        ("role", "X,drip,B1,,", "X,drip,B1,doc,2"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, old, new):
    broken = broken_rules(pathways.check(unit_with(), schedule(old, new)))
    assert broken - {"one task at a time"} == {rule}


@pytest.mark.parametrize(
    ("rule", "name", "old", "new"),
    [
        ("staff's hours", "staff", "08:00,10:00,,", "08:20,10:00,,"),
        ("target", "targets", "4,0,3", "4,0,"),
        ("break", "staff", ",,,,100", ",10,,,100"),
    ],
)
def test_other_tables_break_the_same_plan(rule, name, old, new):
    assert broken_rules(pathways.check(unit_with(name, old, new), schedule())) == {rule}


def test_a_box_is_taken_while_it_is_cleaned():
    unit = pathways.read(CASES / "cleaning" / "in")
    tables = unit.tables()
    tables["places"] = tables["places"].drop(columns="cleaning_minutes")
    hasty = pathways.solve(pathways.read(tables)).schedule
    assert broken_rules(pathways.check(unit, hasty)) == {"cleaning"}


@pytest.mark.parametrize(
    ("case", "right"),
    {
        "staff-hours": 270,
        "place-hours": 990,
        "cleaning": 240,
        "infusion": 340,
        "same-doctor": 165,
        "appointments": 90,
        "trolley": 90,
    }.items(),
)
def test_the_cases(case, right):
    unit = pathways.read(CASES / case / "in")
    assert pathways.read(unit.tables()) == unit
    result = pathways.solve(unit)
    assert (result.status, result.objective) == ("optimal", right)
    assert pathways.solve(unit, method="search", iterations=500).objective == right
    for method in ("published", "idch", "prh"):
        with pytest.raises(InputError, match=f"{method} cannot keep .*{unit.own_rules()[0]}"):
            pathways.solve(unit, method=method)


@pytest.mark.parametrize("seed", [*range(10), 13, 14, 16, 18, 20, 21])  # quick for brute force
def test_the_methods_agree_with_brute_force(seed):
    best = own_optimum(unit := own_unit(seed))
    for method in ("cp", "auto"):
        result = pathways.solve(unit, method=method)
        assert result.status == ("infeasible" if best is None else "optimal"), method
        assert result.objective == pytest.approx(best), method
    if best is not None:  # an optimal plan stays optimal when it is picked up later
        again = pathways.solve(unit, keep=result.schedule, now="08:15")
        assert (again.status, again.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        ("staff", "08:00,10:00", "08:20,10:00", "the target of 0 min for triage 3 must hold"),
        ("pathways", "drip,care,10", "drip,care,130", "B1 can hold 1 patient until 10:00"),
        ("places", "08:00,10:00,10,, cot,box,1,,,,2,30", "09:00,,,, cot,box,1,,,,2,20", "20 min"),
    ],
)
def test_an_impossible_day_names_the_rule(name, old, new, reason):
    result = pathways.solve(unit_with(name, old, new))
    assert result.status == "infeasible" and reason in " ".join(result.conflicts)


def test_a_partial_plan_keeps_the_breaks():
    unit = unit_with("staff", "08:00,10:00", "08:20,10:00")
    result = pathways.solve(unit, partial=True)
    assert len(result.unmet) == 1 and "break" in set(result.schedule["task"])


def test_extra_staff_come_only_if_they_are_worth_their_fee():
    for fee, called in [(100, 0), (1, 1)]:
        unit = unit_with("staff", ",100", f",{fee}")
        tables = unit.tables()
        tables["patients"] = tables["patients"].drop(columns="latest_arrival")
        result = pathways.solve(pathways.read(tables), method="search", iterations=2000)
        assert result.measures["called_in"] == called


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("staff", "doc,1,yes,08:00,10:00,,", "doc,1,no,08:00,10:00,,", "row 3, role: .* doctor"),
        ("staff", "doc,1,yes,08:00,10:00,,", "doc,unlimited,yes,08:00,10:00,,", "row 3, count"),
        ("pathways", "doc,see", "doc,end", "row 5, same_staff_as: .* earlier"),
        ("pathways", "doc,see", "doc,drip", "row 5, same_staff_as: .* no role in common"),
        ("pathways", "room,,,", "room,,,5", "row 2, max_wait_minutes"),
        ("patients", "p,08:10", "p,07:50", "row 3, latest_arrival"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_bad_input(name, old, new, message):
    with pytest.raises(InputError, match=message):
        unit_with(name, old, new)


def test_rescheduling_with_no_news_is_no_worse_than_the_old_plan():
    unit = pathways.example("own-45")
    before = pathways.solve(unit, method="search", iterations=2000)
    after = pathways.solve(unit, method="search", keep=before.schedule, now="08:10", iterations=1)
    assert after.objective <= before.objective


def test_a_doctor_who_has_gone_home_cannot_review_their_patient():
    gone = unit_with("staff", "10:00,15,08:30,09:30", "08:10,,,")
    result = pathways.solve(gone, keep=schedule(), now="08:10")
    assert result.status == "infeasible" and "without same_staff_as" in " ".join(result.conflicts)


def test_a_unit_can_be_replayed():
    assert pathways.replay(pathways.read(CASES / "same-doctor" / "in")).objective >= 165


def test_the_report_says_who_waits_for_what():
    unit = pathways.read(CASES / "cleaning" / "in")
    shown = report.present(unit, pathways.solve(unit).schedule)
    assert shown.tables["delays"].iloc[0].tolist()[2:] == ["consult", 45, "doctor"]
    shown = report.present(unit_with(), schedule())
    assert shown.opening["triage"]["within target (%)"].tolist() == [100, 0]
    assert shown.tables["workloads"].iloc[1].tolist() == ["doc 2", 15, 7.5, "", "yes"]
    assert shown.tables["costs"]["minutes"].tolist() == [55, 10, 15, 50, 100]
    labels = {text.get_text().split()[0] for text in shown.charts[0]().axes[1].texts}
    assert {"break", "Y!"} <= labels

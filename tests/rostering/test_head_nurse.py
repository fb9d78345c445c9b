"""Cover by skill, weekly rest, hours owed, sharing, and what a head nurse is handed."""

import itertools
import random
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from edsched import InputError, rostering
from edsched.problems import changed
from edsched.rostering import report
from edsched.rostering.engine.arrays import Arrays
from tests.helpers import broken_rules, table

CASES = Path(__file__).parents[1] / "cases" / "ward"
MONDAY = date(2027, 3, 1)
SHIFTS = "shift,start,end E,06:00,14:00 L,14:00,22:00 N,22:00,06:00"
SKILLED = "nurse,skills Ann,senior|RN Bo,RN Cy,"


def ward(nurses, demand, days=7, shifts=SHIFTS, more=(), **settings):
    settings = {"first_day": MONDAY, "days": days, **settings}
    tables = {"nurses": table(nurses), "shifts": table(shifts), "demand": table(demand)}
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])
    return rostering.read(tables | dict(more))


def names(count):
    return " ".join(["nurse", *(f"N{number}" for number in range(count))])


def by_skill():
    return ward(SKILLED, "day,shift,skill,required Mon,E,senior,1 Mon,E,RN,1 Mon,E,,1", days=1)


def test_a_nurse_fills_one_place_and_every_file_shows_its_skill(edsched):
    rostering.write(skilled := by_skill(), "ward")
    assert edsched("solve", "rostering", "ward", "--calendar").exit_code == 0
    assert list(pd.read_csv("results/schedule.csv")["skill"].fillna("")) == ["senior", "RN", ""]
    assert "E (senior)" in Path("results/report.html").read_text("utf-8")
    assert "SUMMARY:E (RN)" in next(Path("results").rglob("Bo.ics")).read_text("utf-8")
    verdict = rostering.check(skilled, "results/schedule.xlsx")
    assert verdict.ok and not any("Cover" in note or "nights" in note for note in verdict.notes)
    without_bo = changed(skilled, nurses=table("nurse,skills Ann,senior|RN Bo, Cy,"))
    assert "only Ann can take that" in " ".join(rostering.solve(without_bo).conflicts)


def test_a_roster_without_skills_is_given_the_best_and_one_with_wrong_ones_is_refused():
    plan = table("nurse,day,shift Cy,2027-03-01,E Bo,2027-03-01,E Ann,2027-03-01,E")
    assert rostering.check(by_skill(), plan).ok
    verdict = rostering.check(by_skill(), plan.assign(skill=["", "senior", "RN"]))
    assert broken_rules(verdict) == {"skills"}
    marked = pd.DataFrame({"date": ["2027-03-01"], "E": "Ann, Bo (senior), Cy"})
    assert "Bo works E (senior)" in repr(rostering.check(by_skill(), marked))


def test_notes_say_what_can_have_no_effect_and_which_hours_may_not_be_owed():
    demand = "day,shift,skill,required,minimum Mon,E,RN,2,1"
    past = {"history": table("nurse,day,shift Ann,2027-02-20,E Bo,2027-02-24,E")}
    noted = ward(SKILLED, demand, more=past, target_week_hours=30, hours_from_history="yes")
    notes = " ".join(noted.notes)
    assert "Cy, who can fill no place" in notes and "minimum had no effect" in notes
    assert "a week or more with no shift for Ann." in notes


def test_a_minimum_holds_however_cheap_a_gap_is():
    demand = "day,shift,required,minimum,under_cost Mon,E,3,2,1"
    wishes = {"wishes": table("nurse,day,shift,weight N0,Mon,off,5 N1,Mon,off,7 N2,Mon,off,9")}
    three = ward(names(3), demand, 1, more=wishes, fairness_weight=0)
    assert rostering.solve(three).objective == 5 + 7 + 1
    alone = ward(names(1), demand, 1)
    assert rostering.solve(alone).status == "infeasible"
    assert rostering.solve(alone, partial=True).unmet == (
        "E on Mon 2027-03-01 has 1 nurse and needs at least 2.",
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Mon,E,senoir,1,,", 'row 2, skill: "senoir" is not in .* Did you mean "senior"'),
        ("Mon,E,NR,1,,", 'row 2, skill: "NR" is not in'),
        ("Mon,E,RN,1,2,", "row 2, minimum: it is more than required, 1"),
        ("Mon,E,RN,1,, Mon,E,rn,1,,", r"row 3, shift: E \(RN\) on Mon is already in row 2"),
        ("Mon,E,RN,1,,1 Mon,E,,1,,2", "row 3, penalty: row 2 gives E another on Mon"),
    ],
)
def test_a_mistake_in_demand_names_its_row(rows, message):
    with pytest.raises(InputError, match=message):
        ward(SKILLED, f"day,shift,skill,required,minimum,penalty {rows}")


def test_unfilled_shifts_are_listed_by_date_everywhere(edsched):
    screen = edsched("solve", "rostering", CASES / "agency/in").stdout
    worked = set(pd.read_csv("results/schedule.csv")["day"])
    unfilled = sorted({f"2027-03-0{day}" for day in range(1, 6)} - worked)
    sheet = list(openpyxl.load_workbook("results/schedule.xlsx")["unfilled"].values)[-2:]
    assert [(row[0][4:], row[1], row[3]) for row in sheet] == [(d, "LD", 1) for d in unfilled]
    for text in (screen, Path("results/report.html").read_text("utf-8")):
        assert all(f"{day}: 1 on LD." in text for day in unfilled) and len(unfilled) == 2


def test_the_weekly_rest_of_a_plan_is_named():
    case = CASES / "weekly-rest"
    (violation,) = rostering.check(rostering.read(case / "in"), case / "plan.csv").violations
    assert "is 32 h. The least is 36 h" in violation.message


@pytest.mark.parametrize("hours", [16, 24, 35, 48, 60])
def test_the_weekly_rest_is_that_of_counting_hour_by_hour(hours):
    starts, draw = {1: 6, 2: 14, 3: 22}, random.Random(hours)
    past = {"history": table("nurse,day,shift N0,2027-02-28,N")}
    data = Arrays(
        ward(names(1), "day,shift,required Mon,E,0", more=past, min_weekly_rest_hours=hours)
    )
    sums = [one for one in data.sums if one.kind == "weekly_rest"]
    verdicts = set()
    for _ in range(150):
        days = draw.choices(range(4), [(hours / 50) ** 3, 1, 1, 1], k=7)
        busy = {*range(6)} | {
            24 * d + starts[s] + h for d, s in enumerate(days) if s for h in range(8)
        }
        longest = max(map(len, "".join("x" if h in busy else "-" for h in range(168)).split("x")))
        roster = pd.DataFrame([days]).to_numpy()
        assert any(one.totals(roster)[0] > one.most for one in sums) == (longest < hours)
        verdicts.add(longest < hours)
    assert verdicts == {True, False} or hours == 16


def test_names_may_be_in_the_cells():
    case = CASES / "names-in-cells"
    assert rostering.check(rostering.read(case / "in"), case / "plan.csv").ok


@pytest.mark.parametrize("between", [", ", "\n", " / ", " and ", "|", "; "])
def test_a_cell_may_have_several_names_and_is_written_as_it_is_read(between):
    nurses = pd.DataFrame({"nurse": ["Lee, Ann", "Bo Kay", "Bo", "Di"]})
    four = changed(ward(names(4), "day,shift,required Mon-Tue,E,3 Mon,N,1", 2), nurses=nurses)
    three = between.join(["Bo Kay", "Lee, Ann", "Bo"])
    plan = pd.DataFrame({"Date": ["2027-03-01", "2027-03-02"], "E": three, "N": ["Di", ""]})
    assert rostering.check(four, plan).ok and rostering.check(four, plan.assign(Bay="north")).ok
    written = report.present(four, plan).tables["by shift"]
    assert report.as_table(four, written).equals(report.as_table(four, plan))
    with pytest.raises(InputError, match='row 2, N: "Dee" is not in'):
        rostering.check(four, plan.replace("Di", "Dee"))


def test_the_grid_has_cover_and_each_nurses_nights_and_weekends():
    two = ward(names(2), "day,shift,required,under_cost Fri-Sun,N,1,9")
    grid = report.present(two, table("nurse,day,shift N0,2027-03-05,N N0,2027-03-06,N")).sheet
    assert grid.iloc[:2, -2:].to_numpy().tolist() == [[2, 1], [0, 0]]
    assert list(grid.iloc[2, [0, 5, 6, 7]]) == ["Cover: N", 1, 1, "0 of 1"]


def test_hours_owed_are_carried_into_the_next_roster_by_either_way():
    terms = {"target_week_hours": 20, "fairness_weight": 0}
    first = ward(names(2), "day,shift,required Mon-Fri,E,1", **terms)
    schedule = rostering.solve(first).schedule
    owed = report.present(first, schedule).tables["hours"]["hours owed next"]
    assert sorted(owed) == [-4, 4]
    later = changed(first, first_day=MONDAY + timedelta(7))
    nurses = later.tables()["nurses"].assign(hours_owed=owed)
    with_history = changed(later, history=schedule, hours_from_history="yes")
    for second in (changed(later, nurses=nurses), with_history):
        result = rostering.solve(second)
        both = pd.concat([schedule, result.schedule])["nurse"].value_counts()
        assert result.objective == 0 and list(both) == [5, 5]


def test_overtime_and_a_soft_rule_are_shared_at_no_cost():
    overtime = ward(names(6), "day,shift,required Mon-Sun,E,3", 14, fairness_weight=0)
    soft = pd.DataFrame([{"rule": "Few", "count": "in any 2 days", "max": 0, "cost": 1}])
    for one, cost in (
        (changed(overtime, target_week_hours=16), 42 * 8 - 6 * 32),
        (changed(overtime, rules=soft), 3 * 2 * 13),
    ):
        result = rostering.solve(one)
        assert (result.status, result.objective) == ("optimal", cost)
        assert list(result.breakdown.sum(axis="columns"))[:6] == [cost / 6] * 6


def test_even_loads_give_way_where_they_pile_hours_on_one_who_works_no_nights():
    nurses = "nurse,max_shifts New,N=0 A, B, C,"
    demand = "day,shift,required,penalty Mon-Sun,E,1,1 Mon-Sun,N,1,3"
    small = ward(nurses, demand, 14, target_week_hours=20)
    exact, shared = (rostering.solve(small, method=method) for method in ("cp", "auto"))
    shifts = [result.schedule["nurse"].value_counts() for result in (exact, shared)]
    assert shifts[0]["New"] > 10 and shifts[1]["New"] <= 28 / 4 + 1
    assert shared.measures["hours"] <= exact.measures["hours"] and shared.status == "feasible"
    assert f"adds {shared.objective - exact.objective:g} to the cost" in shared.notes[-1]
    assert rostering.solve(small, start=exact.schedule).objective == exact.objective


def test_nights_and_weekends_are_shared_where_no_penalty_says_otherwise():
    plain = ward(names(12), "day,shift,required Mon-Sun,E,3 Mon-Sun,L,2 Mon-Sun,N,2", 28)
    result = rostering.solve(plain)
    grid = report.present(plain, result.schedule).sheet.head(12)
    assert (result.status, result.objective) == ("optimal", 1)
    assert all(grid[total].max() - grid[total].min() <= 1 for total in ("nights", "weekends"))


def test_days_off_and_weekends_are_counted_as_enumeration_counts_them():
    rules = pd.DataFrame(
        [
            {"rule": "Long break", "shifts": "off", "count": "in a row", "max": 2, "cost": 1},
            {"rule": "Days off", "shifts": "off", "count": "in all", "min": 3, "cost": 10},
            {"rule": "Weekends", "count": "weekends in all", "max": 0, "cost": 100},
        ]
    )
    terms = {"first_day": "2027-03-04", "fairness_weight": 0, "over_cost": 0}
    one = ward(names(1), "day,shift,required Mon-Sun,E,0", 5, more={"rules": rules}, **terms)
    for line in map("".join, itertools.product("-E", repeat=5)):
        rows = [("N0", one.dates[day], "E") for day in range(5) if line[day] == "E"]
        cost = sum(max(0, len(run) - 2) for run in line.split("E"))
        cost += 10 * max(0, 3 - line.count("-")) + 100 * ("E" in line[2:4])
        schedule = pd.DataFrame(rows, columns=["nurse", "day", "shift"])
        assert rostering.check(one, schedule).objective == cost

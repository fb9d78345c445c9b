"""What a ward gets when it sets nothing but the dates."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import edsched
from edsched import rostering
from edsched.problems import changed
from tests.helpers import broken_rules, table

CASES = Path(__file__).parents[1] / "cases" / "defaults"
EXACT = ["auto", "cp", "milp", "published"]
pytestmark = pytest.mark.usefixtures("no_child")


def case(name):
    return rostering.read(CASES / name / "in")


def shifts_of(result):
    return result.schedule["nurse"].value_counts().to_dict()


def cells_of(sheet):
    return [[cell.value for cell in row] for row in sheet.rows]


def test_there_is_no_weekend_rule():
    assert rostering.solve(case("weekend")).status == "optimal"


@pytest.mark.parametrize("method", [*EXACT, "cp-least-used"])
def test_there_is_no_cap_on_nights_and_no_need_for_rate_or_penalty(method):
    nights = changed(
        case("night-into-sick"),
        nurses=table("nurse Ann"),
        demand=table("day,shift,required Mon-Thu,N,1"),
        requests=table("nurse,day,shift"),
    )
    assert rostering.solve(nights, method=method).measures["highest_load"] == 4


@pytest.mark.parametrize("method", EXACT)
def test_rest_is_eleven_hours_unless_followed_by_allows_less(method):
    plan, alone = CASES / "quick-return" / "plan.csv", table("nurse Ann")
    ward = changed(case("quick-return"), nurses=alone)
    allowed = changed(
        ward, shifts=table("shift,start,end,followed_by E,07:00,15:00, L,17:00,01:00,E")
    )
    for one, broken in (
        (ward, {"rest"}),
        (allowed, set()),
        (changed(allowed, min_rest_hours=11), {"rest"}),
    ):
        assert broken_rules(rostering.check(one, plan)) == broken
        assert rostering.solve(one, method=method).status == ("infeasible" if broken else "optimal")


def test_part_timers_reach_their_hours():
    shifts = shifts_of(rostering.solve(case("part-time-cap"), time_limit=20))
    assert (11.5 * shifts["Cy"], 11.5 * shifts["Di"]) == (57.5, 103.5)


def test_a_default_48_is_not_a_stated_48(tmp_path):
    ward = case("part-time-cap")
    for number, (one, most) in enumerate([(ward, 48), (changed(ward, max_week_hours=48), 19.2)]):
        rostering.write(one, path := tmp_path / f"{number}.xlsx")
        assert rostering.read(path) == rostering.read(one.tables()) == one
        assert float(one.contracts["Cy"].max_week_hours) == most


def test_nobody_works_off_their_sick_days():
    assert shifts_of(rostering.solve(case("sick-payback")))["Ann"] == 8


def test_monday_to_friday_is_a_weeks_leave_and_so_is_monday_to_sunday():
    ward = case("weekday-leave")
    longer = changed(ward, requests=table("nurse,day,until,shift Ann,2027-03-08,2027-03-14,sick"))
    assert [4 * one.contracts["Ann"].target_week_hours for one in (ward, longer)] == [60, 60]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(("weekend", "shifts", "objective"), [(2, 0, 0), (3, 2, 2)])
def test_a_weeks_leave_is_not_followed_by_the_weekend_unless_nobody_else_can(
    method, weekend, shifts, objective
):
    ward = changed(
        case("weekday-leave"),
        nurses=table("nurse Ann Bea Cy"),
        demand=table(f"day,shift,required Mon-Tue,D,1 Sat-Sun,D,{weekend}"),
        settings=table("setting,value first_day,2027-03-08 days,7"),
    )
    result = rostering.solve(ward, method=method)
    assert (result.status, result.objective) == ("optimal", objective)
    assert shifts_of(result).get("Ann", 0) == shifts


@pytest.mark.parametrize(
    ("now", "nurse"), [("2027-03-01 19:00", "Bea"), ("2027-03-02 03:00", "Ann")]
)
def test_a_night_into_a_sick_day_is_handed_on_unless_it_has_started(now, nurse):
    ward, plan = case("night-into-sick"), CASES / "night-into-sick" / "plan.csv"
    assert broken_rules(rostering.check(ward, plan)) == {"leave"}
    assert shifts_of(rostering.solve(ward, keep=plan, now=now)) == {nurse: 1}


def test_a_long_shift_that_is_too_late_to_make_up_does_not_stop_a_repair():
    ward = changed(
        case("night-into-sick"),
        nurses=table("nurse,min_hours Ann,12 Bea,"),
        demand=table("day,shift,required Sun,N,1"),
        requests=table("nurse,day,shift Ann,2027-03-07,sick"),
    )
    plan = table("nurse,day,shift Ann,2027-03-07,N")
    result = rostering.solve(ward, keep=plan, now="2027-03-07 12:00")
    assert shifts_of(result) == {"Bea": 1} and "Not made up" in " ".join(result.notes)


def test_leave_just_after_the_roster_is_planned_for():
    ward = case("look-ahead")
    result = rostering.solve(ward)
    assert (result.status, result.objective) == ("optimal", 1)
    april = changed(ward, first_day="2027-03-29", days=7, history=result.schedule)
    assert rostering.solve(april).schedule is not None


def test_a_next_week_that_cannot_be_staffed_does_not_cost_this_roster():
    away = table("nurse,day,shift Ann,2027-03-30,leave Bea,2027-03-30,leave")
    ward = changed(case("look-ahead"), requests=away)
    result = rostering.solve(ward)
    assert result.status == "optimal" and result.notes[-1].startswith("At risk")
    assert rostering.solve(changed(ward, look_ahead_days=7)).status == "infeasible"


def test_files_to_hand_round_give_no_reason_and_are_read_back(tmp_path):
    ward = case("remarks")
    edsched.save(ward, result := rostering.solve(ward), tmp_path, calendar=True)
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    texts = [str(cells_of(sheet)) for sheet in book]
    for name in ("report.html", "summary.json", "calendars/Ann.ics"):
        texts.append((tmp_path / name).read_text("utf-8"))
    figure = rostering.plot(ward, result.schedule)
    texts += [text.get_text() for text in figure.legends[0].get_texts()]
    for word in ("sick", "leave", "miscarriage", "pregnant"):
        assert not any(re.search(rf"\b{word}\b", text) for text in texts), word
    assert rostering.check(ward, tmp_path / "schedule.xlsx").objective == result.objective
    grid = [row for row in cells_of(book["schedule"]) if row[0] in ("nurse", *ward.contracts)]
    later = changed(
        ward,
        first_day="2027-03-08",
        requests=table("nurse,day,shift"),
        history=pd.DataFrame(grid[1:], columns=grid[0]),
    )
    assert later.away.keys() == ward.away.keys()


def test_the_costs_end_in_their_total(tmp_path):
    ward = changed(case("remarks"), wishes=table("nurse,day,shift,weight Ann,Mon,D,3"))
    edsched.save(ward, result := rostering.solve(ward), tmp_path)
    *above, last = cells_of(openpyxl.load_workbook(tmp_path / "schedule.xlsx")["costs"])
    assert (last[0], last[-1]) == ("Total", round(result.objective, 2))
    assert any("Cost of personal rules" in row for row in above)


def test_the_last_day_may_stand_for_the_number_of_days():
    ward = case("weekday-leave")
    dates = "setting,value first_day,2027-03-01 target_week_hours,20"
    assert changed(ward, settings=table(f"{dates} last_day,2027-03-28")) == ward
    for more, message in (
        ("", '"days" is missing'),
        ("last_day,2027-02-28", "is not in the ten years"),
        ("last_day,2027-03-28 days,14", "Give only one"),
    ):
        with pytest.raises(edsched.InputError, match=message):
            changed(ward, settings=table(f"{dates} {more}"))

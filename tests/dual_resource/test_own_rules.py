"""A department's own rules: in the checker, the methods, the diagnosis and the report."""

import io
from pathlib import Path

import pandas as pd
import pytest

from edsched import InputError, dual_resource
from edsched.core.reading.datetimes import parse_time
from edsched.dual_resource import report
from edsched.problems import changed
from tests.dual_resource.own_days import own_day, own_optimum
from tests.helpers import broken_rules, table

CASES = Path(__file__).parents[1] / "cases" / "dual-resource"
TABLES = {
    "patients": "patient,arrival,triage X,08:00,1 Y,08:00,2",
    "tasks": "patient,task,minutes,nurses,skills,earliest_start,latest_start,max_wait_minutes "
    "X,a,10,1,iv,,, X,drip,20,0,,,, X,b,10,1,,,,10 Y,a,10,1,,08:10,08:30,",
    "nurses": "nurse,from,until,skills,break_minutes,break_from,break_until "
    "A,08:00,10:00,iv,15,08:30,09:30 B,08:00,09:00,,,,",
    "targets": "triage,minutes,cost 1,5, 2,10,3",
    "settings": "setting,value handover_cost,4 balance_weight,0.5 max_busy_minutes,20",
}
LEGAL = (
    "X,a,08:02,08:12,A X,drip,08:12,08:32, X,b,08:35,08:45,B Y,a,08:12,08:22,A ,break,08:30,08:45,A"
)


def day_with(name="", old="", new=""):
    texts = {**TABLES, name: TABLES[name].replace(old, new)} if name else TABLES
    return dual_resource.read({name: table(text) for name, text in texts.items()})


def schedule(old="", new=""):
    return table(f"patient,task,start,end,nurses {LEGAL.replace(old, new)}")


def test_the_objective_is_waiting_plus_each_cost():
    verdict = dual_resource.check(day_with(), schedule())
    waiting, late, handover, balance = (2 + 3) / 1 + 2 / 2, 2 * 3, 4, 0.5 * (20 / 2 - 10 / 1)
    assert verdict.ok and verdict.objective == waiting + late + handover + balance
    assert verdict.measures["within_target_percent"] == 50 and verdict.measures["handovers"] == 1
    shorter = day_with("nurses", "B,08:00", "B,08:30")
    assert dual_resource.check(shorter, schedule()).objective == verdict.objective + 0.5 * 10


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("skill", "08:12,A X", "08:12,B X"),
        ("earliest start", "Y,a,08:12,08:22,A", "Y,a,08:09,08:19,B"),
        ("latest start", "Y,a,08:12,08:22", "Y,a,08:45,08:55"),
        ("longest wait", "08:35,08:45,B", "08:43,08:53,B"),
        ("fatigue", "Y,a,08:12,08:22", "Y,a,08:13,08:23"),
        ("number of nurses", "08:45,B", "08:45,"),
        ("break", " ,break,08:30,08:45,A", ""),
        ("break", "08:30,08:45,A", "08:25,08:40,A"),
        ("break", "08:30,08:45,A", "08:30,08:40,A"),
        ("break", "08:45,A", "08:45,A ,break,09:00,09:15,A"),
        ("break", "08:45,A", "08:45,A ,break,08:00,08:15,B"),
        ("one task at a time", "08:45,B", "08:45,A"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, old, new):
    assert broken_rules(dual_resource.check(day_with(), schedule(old, new))) == {rule}


@pytest.mark.parametrize(
    ("rule", "name", "old", "new"),
    [("target", "targets", "1,5,", "1,1,"), ("lead nurse", "settings", "cost,4", "cost,")],
)
def test_a_blank_cost_makes_a_rule(rule, name, old, new):
    assert broken_rules(dual_resource.check(day_with(name, old, new), schedule())) == {rule}


@pytest.mark.parametrize(
    ("case", "right"),
    [("drip", 10 / 3), ("skills", 15), ("deadline", 47.5), ("break", 10), ("handover", 5)],
)
def test_the_cases(case, right):
    day = dual_resource.read(CASES / case / "in")
    assert dual_resource.read(day.tables()) == day
    for method in ("auto", "priority"):
        assert dual_resource.solve(day, method=method).objective == pytest.approx(right)
    with pytest.raises(InputError, match=f"published cannot keep .*{day.own_rules()[0]}"):
        dual_resource.solve(day, method="published")
    with pytest.raises(InputError, match="milp cannot keep"):
        dual_resource.model(day)


def test_a_day_that_needs_handovers_names_the_setting():
    tables = dual_resource.read(CASES / "handover" / "in").tables()
    del tables["settings"]
    result = dual_resource.solve(dual_resource.read(tables))
    assert result.objective == 40 and "handover_cost" in result.notes[0]


def assert_optimal(day, best, **options):
    for method in ("auto", "cp"):
        result = dual_resource.solve(day, method=method, **options)
        assert result.status == ("infeasible" if best is None else "optimal"), method
        assert result.objective == pytest.approx(best), method
        assert best is not None or result.conflicts


@pytest.mark.parametrize("seed", range(24))
def test_the_methods_agree_with_brute_force(seed):
    assert_optimal(day := own_day(seed), best := own_optimum(day))
    if best is None:
        partial = dual_resource.solve(day, partial=True)
        assert partial.unmet and dual_resource.check(day, partial.schedule, partial=True)
        return
    before = dual_resource.solve(day, method="search", iterations=30).schedule
    if before is not None:
        rows = before[before["start"] < "08:05"].to_numpy()
        kept = [(p, t, parse_time(s), (*filter(None, n.split("|")),)) for p, t, s, _, n in rows]
        best = own_optimum(day, kept, parse_time("08:05"))
        assert_optimal(day, best, keep=before, now="08:05")


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        ("nurses", ",iv,", ",,", "the skill iv, which no nurse has"),
        ("nurses", "A,08:00", "A,08:10", "the target of 5 min for triage 1, which has no cost"),
        ("tasks", "Y,a,10,1,,08:10,08:30", "Y,a,70,1,,08:10,08:30", "A needs a break of 15 min"),
        ("tasks", "Y,a,10,1,,08:10,08:30", "Y,a,15,1,iv,08:10,08:15", "max_busy_minutes"),
    ],
)
def test_an_impossible_day_names_the_rule(name, old, new, reason):
    result = dual_resource.solve(day_with(name, old, new))
    assert result.status == "infeasible" and reason in " ".join(result.conflicts)


def test_a_break_that_is_missing_from_the_past_is_asked_for():
    result = dual_resource.solve(day_with(), keep=schedule(" ,break,08:30,08:45,A"), now="09:20")
    assert "add its row" in result.conflicts[0]


def test_a_nurse_who_goes_home_sick_is_replaced_and_owes_no_break():
    with pytest.raises(InputError, match="clear the break's cells"):
        day_with("nurses", "A,08:00,10:00", "A,08:00,08:25")
    gone = day_with("nurses", "10:00,iv,15,08:30,09:30", "08:25,iv,,,")
    later = dual_resource.solve(gone, keep=schedule(), now="08:40").schedule
    assert "break" not in set(later["task"]) and len(later) == 4
    in_mid_task = day_with("nurses", "10:00,iv,15,08:30,09:30", "08:15,iv,,,")
    with pytest.raises(InputError, match="goes home early"):
        dual_resource.solve(in_mid_task, keep=schedule(), now="08:15")


def test_rescheduling_with_no_news_is_no_worse_than_the_old_plan():
    day = dual_resource.example("own-80")
    before = dual_resource.solve(day, method="search", iterations=200_000)
    after = dual_resource.solve(
        day, method="search", keep=before.schedule, now="08:10", iterations=1
    )
    assert after.objective <= before.objective


def test_one_patient_who_cannot_be_seen_is_found_in_a_long_day():
    tables = dual_resource.example("own-80").tables()
    tables["patients"].loc[80] = ["Z", "12:00", 2]
    long_tasks = table("patient,task,minutes,nurses,max_wait_minutes Z,a,70,1, Z,b,70,1,0")
    tables["tasks"] = pd.concat([tables["tasks"], long_tasks])
    tables["settings"] = table("setting,value max_busy_minutes,120")
    result = dual_resource.solve(dual_resource.read(tables))
    assert result.status == "infeasible" and "Z" in result.conflicts[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("nurses", "15,08:30,09:30", "15,09:50,11:00", "row 2, break_minutes: .* no 15 min"),
        ("tasks", "08:10,08:30", "3:05,", "row 5, earliest_start: .*15:05"),
        ("nurses", "15,08:30,09:30", ",08:30,09:30", "row 2, break_minutes: .* needs a length"),
        ("nurses", "09:00,,,,", ",,20,,", "row 3, break_until"),
        ("tasks", "20,0,,", "20,0,iv,", "row 3, skills"),
        ("tasks", "08:10,08:30", "08:40,08:30", "row 5, latest_start"),
        ("targets", "2,10", "1,10", "row 3, triage"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_bad_input(name, old, new, message):
    with pytest.raises(InputError, match=message):
        day_with(name, old, new)


def test_a_night_has_its_break_after_midnight_and_a_double_shift_has_two():
    nurses = "nurse,from,until,break_minutes,break_from,break_until "
    nurses += "A,20:00,08:00,30,01:00,03:00 B,14:00,22:00,20,, B,22:00,06:00,20,23:30,00:30"
    tables = {
        "patients": table("patient,arrival,triage X,23:00,3"),
        "tasks": table("patient,task,minutes,nurses,earliest_start X,drug,10,1,00:15"),
        "nurses": table(nurses),
    }
    day = dual_resource.read(tables)
    assert dual_resource.read(day.tables()) == day
    plan = dual_resource.solve(day).schedule
    assert plan["start"].tolist() == ["24:15", "20:00", "23:50", "25:25"]
    assert dual_resource.check(day, plan.replace({"25:25": "01:25", "25:55": "01:55"}))


def test_breaks_that_are_free_to_move_do_not_empty_the_floor():
    nurses = "nurse,from,until,break_minutes,break_from,break_until "
    nurses += " ".join(f"{name},08:00,16:00,30,12:00,14:00" for name in "ABC")
    day = changed(dual_resource.generate(2, 3), nurses=table(nurses))
    breaks = dual_resource.solve(day).schedule.query("task == 'break'")
    assert (breaks["start"][1:].to_numpy() >= breaks["end"][:-1].to_numpy()).all()


def test_a_break_with_no_window_is_not_put_at_the_edge_of_the_shift():
    nurses = table("nurse,from,until,break_minutes A,08:00,16:00,30 B,08:00,16:00,30")
    plan = dual_resource.solve(changed(dual_resource.generate(2, 2), nurses=nurses)).schedule
    assert plan.query("task == 'break'")["start"].between("09:45", "13:45").tolist() == [True] * 2


def test_a_long_day_is_planned_and_survives_a_file():
    day = dual_resource.example("own-80")
    result = dual_resource.solve(day, method="search", iterations=20_000)
    assert result.objective < dual_resource.solve(day, method="priority").objective
    again = pd.read_csv(io.StringIO(result.schedule.to_csv(index=False)))
    assert dual_resource.check(day, again).objective == result.objective


def test_the_report_says_who_waits_for_what():
    day = dual_resource.read(CASES / "skills" / "in")
    shown = report.present(day, dual_resource.solve(day).schedule)
    assert shown.tables["causes"].to_numpy().tolist() == [["a nurse with sedation", 1, 30, 30]]
    shown = report.present(day_with(), schedule())
    assert shown.opening["triage"]["within target (%)"].tolist() == [100, 0]
    assert shown.tables["workloads"].iloc[0].tolist() == ["A", 2, 20, 10, 20, "08:30 to 08:45"]
    assert shown.tables["costs"]["minutes"].tolist() == [6, 6, 4, 0]
    takes_over = ["B", "08:35", "08:45", "X", "b", "", "A"]
    assert shown.tables["worklist"].iloc[-1].tolist() == takes_over
    labels = {text.get_text().split()[0] for text in shown.charts[0]().axes[0].texts}
    assert {"break", "X»", "Y!"} <= labels

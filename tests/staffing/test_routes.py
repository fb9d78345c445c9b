"""A department's own roles and routes: read, planned, compared and reported."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.core.solving.run import Run
from edsched.problems import changed
from edsched.staffing import auto, report
from edsched.staffing.diagnosis.conflicts import least_plan
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets.search import Search
from edsched.staffing.tables import instance
from tests.helpers import broken_rules, table
from tests.staffing.departments import plan

TABLES = {
    "arrivals": "time,patients 07:00,60 19:00,20",
    "staff": "role,doctor,min_on_duty,hourly_cost,hours "
    "nurse,no,1,1,60 gp,yes,0,1.5,36 junior,yes,1,2,60",
    "routes": "route,step,roles,minutes,cv,share majors,assess,junior,30,0.6, "
    "majors,tests,,60,,0.5 majors,treat,nurse,20,, minors,assess,gp|junior,20,0.6,",
    "mix": "triage,route,share 2,majors,0.1 3,majors,0.4 4,minors,0.5",
    "shifts": "start,end 07:00,19:00 19:00,07:00",
    "targets": "measure,triage,minutes,share seen,,30,0.8",
    "settings": "setting,value objective,cost",
}
PLAN = plan(
    "nurse,07:00,19:00,2 nurse,19:00,07:00,1 gp,07:00,19:00,2 "
    "junior,07:00,19:00,2 junior,19:00,07:00,2"
)


@pytest.fixture(autouse=True)
def _a_short_trial(monkeypatch):
    monkeypatch.setattr(instance, "JUDGED_PATIENTS", 6_000)


def ed_with(name="", old="", new="", **changes):
    texts = {**TABLES, name: TABLES[name].replace(old, new)} if name else TABLES
    ed = staffing.read({name: table(text) for name, text in texts.items()})
    return changed(ed, **changes) if changes else ed


def test_the_papers_flow_is_one_pair_of_the_tables():
    paper = changed(staffing.example("weekend-4-12h"), beds=9, patience_minutes=200)
    same = changed(paper, **paper.flow_tables())
    always = plan("physician,00:00,00:00,3 nurse,00:00,00:00,2")
    difference = staffing.simulate(paper, always, against=(same, always), replications=2).difference
    assert same.routes and len(difference) > 9 and (difference["difference"].abs() < 1e-6).all()


def test_the_tables_are_written_and_read_again(tmp_path):
    ed = ed_with("shifts", "end 07:00,19:00", "end,break_minutes 07:00,19:00,30")
    for one, name in ((ed, "ed.xlsx"), (staffing.example("iowa-routes"), "iowa")):
        staffing.write(one, tmp_path / name)
        assert staffing.read(tmp_path / name) == one
    percent = ed_with("mix", "0.1 3,majors,0.4 4,minors,0.5", "10 3,Majors,40 4,minors,50")
    assert percent == ed_with()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("routes", "gp|junior", "gp|junoir", 'row 5, roles: "junoir" is not in staff. .*"junior"'),
        ("routes", "majors,treat", "major,treat", 'row 4, route: .* Did you mean "majors"'),
        ("mix", "minors,0.5", "minors,0.4", "row 4, share: .* rows 2 to 4 add up to 0.9"),
        ("mix", "4,minors", "4,minor", 'row 4, route: "minor" is not in routes'),
        ("mix", "2,majors", "3,majors", "row 3, route: .* repeats row 2"),
        ("mix", " 2,majors,0.1 3,majors,0.4 4,minors,0.5", "", "Who takes which of the routes"),
        ("mix", "0.5", "0.5 none,minors,1", "row 5, route: work with no patient"),
        ("staff", ",yes,", ",no,", "nobody is ever seen"),
        ("staff", "60 gp", "60 registrar,,0,2,9 gp", "row 3, doctor: .* yes or no"),
        ("staff", "gp,yes", "Nurse,yes", "row 3, role: .* repeats row 2"),
        ("targets", "seen,,30", "treated,,30", "row 2, minutes: treated has no limit"),
        ("targets", "seen,,30", "seen,,", "row 2, minutes: .* needs a value"),
        ("shifts", "end 07:00,19:00", "end,role 07:00,19:00,porter", "row 2, role"),
        ("shifts", "end 07:00,19:00", "end,break 07:00,19:00,400", "row 2, break_minutes"),
        (
            "routes",
            "share majors,assess,junior,30,0.6,",
            "share,with majors,assess,junior,30,0.6,,junior",
            "row 2, together_with: .* for ever",
        ),
    ],
)
def test_a_mistake_names_its_row(name, old, new, message):
    with pytest.raises(InputError, match=message):
        ed_with(name, old, new)


def test_roles_that_can_never_keep_up_are_named_with_their_rows():
    """Juniors have 20 hours of their own to do, and 13.3 more with the GPs."""
    alone = staffing.solve(ed_with("staff", "1,2,60", "0,2,20"))
    assert alone.status == "infeasible" and "junior (staff, row 4, hours)" in alone.conflicts[0]
    staff = "1.5,36 junior,yes,1,2,60", "1.5,0 junior,yes,1,2,24"
    assert "33.3 h of work" in staffing.solve(ed_with("staff", *staff)).conflicts[0]
    with pytest.raises(InputError, match=r"gp \(staff, row 3, hours\) and junior .* without end"):
        staffing.solve(ed_with("staff", *staff, objective="wait"))


def test_a_shared_step_is_split_as_it_is_worked():
    loads = staffing.check(ed_with(), PLAN).measures
    assert loads["nurse_load_percent"] == round(100 * 40 * 20 / 60 / 36, 1)
    work = 0.24 * loads["gp_load_percent"] + 0.48 * loads["junior_load_percent"]
    assert work == pytest.approx(20 + 40 / 3, abs=0.1)
    assert 0.6 * 10 < 0.24 * loads["gp_load_percent"] < 10  # most of the minors who come by day
    assert "every step staffed" in broken_rules(staffing.check(ed_with(), PLAN[2:]))


def test_the_search_finds_what_enumeration_does_on_its_own_patients():
    data, run = Arrays(ed_with()), Run("search", 60, iterations=80)
    search = Search(data, run, caution=0)
    auto.look(search, "search", least_plan(data, run), 60)
    day, night = data.choices(0)
    each = [[day] * a + [night] * b for a in range(4) for b in range(3)]
    plans = itertools.product([[day, night], [day, day, night]], each, each)
    cheaper = [one for one in plans if data.value(one) < run.objective]
    cheaper = [one for one in cheaper if {day, night} <= {*one[2]}]
    assert len(cheaper) > 10 and not any(map(search.is_enough, cheaper))


def test_the_least_wait_is_the_simulations_and_the_milps_refuse():
    ed = ed_with(objective="wait")
    result = staffing.solve(ed, method="search", iterations=20)
    simulated = staffing.simulate(ed, result.schedule, replications=10).summary.loc["wait"]
    assert abs(result.objective - simulated["mean"]) < 3 * simulated["margin"]
    assert result.objective < staffing.check(ed, PLAN).objective
    for method in ("milp", "published"):
        with pytest.raises(InputError, match="cannot keep routes"):
            staffing.solve(ed, method=method)


def test_with_no_targets_shared_steps_still_keep_within_max_busy():
    ed = changed(ed_with(), targets=table("measure,share"))
    result = staffing.solve(ed, method="search", iterations=20)
    assert result.status == "feasible" and result.objective < staffing.check(ed, PLAN).objective


def test_treated_is_the_share_who_do_not_leave_and_a_target_may_be_for_a_route():
    targets = table("measure,minutes,share,route treated,,0.9, seen,0,0.9,minors seen,0,0.9,")
    measures = staffing.check(ed_with(targets=targets, patience_minutes=20), PLAN).measures
    assert 100 * measures["treated"] == pytest.approx(
        100 - measures["left_unseen_percent"], abs=0.1
    )
    assert measures["treated"] < 0.98 and measures["seen_in_0_minors"] > measures["seen_in_0"]


def test_two_sets_of_routes_meet_the_same_patients():
    slower = ed_with("routes", "tests,,60", "tests,,120")
    both = staffing.simulate(slower, PLAN, against=(ed_with(), PLAN), replications=8)
    stay, patients = both.difference.loc["stay"], both.difference.loc["patients_a_day"]
    assert stay["low"] < 0.5 * 0.5 * 60 < stay["high"] and patients["low"] == patients["high"] == 0
    assert stay["high"] - stay["difference"] < both.summary.loc["stay", "margin"]
    busier = ed_with("arrivals", "60", "70")
    assert "differ" in staffing.simulate(busier, PLAN, against=(slower, PLAN), days=1).notes[0]


def test_the_command_compares(edsched):
    staffing.write(ed_with(), "ed")
    PLAN.to_csv("a.csv", index=False)
    PLAN[PLAN["role"] != "gp"].to_csv("b.csv", index=False)
    options = "--replications", 3, "--out", "out"
    ran = edsched("simulate", "ed", "a.csv", "--against", "b.csv", *options)
    difference = pd.read_csv("out/difference.csv", index_col="measure")
    assert ran.exit_code == 0 and "cost by +36" in ran.output and Path("out/by-route.csv").exists()
    assert difference.loc["cost_a_day", "difference"] == 36 and difference.loc["wait", "high"] < 0


def test_the_report_names_the_bottleneck():
    shown = report.present(ed_with(), PLAN)
    assert shown.opening["bottleneck"]["waiting for"][0] == "junior"
    assert shown.opening["waits"]["route"].tolist() == ["majors", "majors", "minors"]
    gp = shown.tables["load by hour"].set_index("from")["gp (%)"]
    assert np.isnan(gp["03:00"]) and 20 < gp["12:00"] < 60
    assert report.present(ed_with(beds=3), PLAN).opening["bottleneck"]["waiting for"][0] == "a bed"


def test_a_break_that_empties_the_floor_is_shown():
    ed = ed_with("shifts", "end 07:00,19:00 19:00,07:00", "end,break 07:00,19:00, 19:00,07:00,45")
    assert "nurse from 01:00, junior from 01:00" in staffing.check(ed, PLAN).notes[0]
    first = report.present(ed, PLAN).tables["breaks"].iloc[0].tolist()
    assert first == ["nurse", "19:00-07:00", "01:00", 45, 0]


def test_a_log_gives_the_mix_and_a_plan_gives_a_ward():
    ed = ed_with(horizon="week")
    log = staffing.visit_log(ed, PLAN, days=42).rename(columns={"route": "ED Stream"})
    log.loc[:50, "ED Stream"] = ""
    tables = {name: own for name, own in ed.tables().items() if name not in ("arrivals", "mix")}
    again = staffing.read({**tables, "history": log})
    assert [row[:2] for row in again.mix] == [row[:2] for row in ed.mix]
    assert [row.share for row in again.mix] == pytest.approx([0.1, 0.4, 0.5], abs=0.03)
    assert staffing.read(again.tables()) == again
    thin = staffing.simulate(again, PLAN.assign(count=[9, 9, 9, 9, 9]), replications=2)
    matched, _, missed = thin.notes[0].partition("Not matched")
    assert "stay of all, triage 2, triage 3, triage 4" in matched and "time to be seen" in missed
    assert len(staffing.ward_tables(again, PLAN, role="junior")["demand"]) == 14
    with pytest.raises(InputError, match=r'"ED Stream": many visits .* but only "paeds"'):
        staffing.read({**tables, "history": log.replace("minors", "paeds")})
    with_no_levels = staffing.read({**tables, "history": log.drop(columns="triage")})
    assert {row.triage for row in with_no_levels.mix} == {3}
    moves = pd.concat([log, log.replace("minors", "majors")]).sort_index().rename_axis("visit")
    with pytest.raises(InputError, match="not known which came first"):
        staffing.read({**tables, "history": moves.reset_index()})
    assert "would give the mix" in " ".join(staffing.read(log).notes)

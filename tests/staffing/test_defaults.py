"""What a department gets with nothing set: a fit, a week if it needs one, and bearable loads."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.problems import changed
from edsched.staffing.check import verdict
from edsched.staffing.check.targets import trial_of
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.report import present
from edsched.staffing.tables import instance
from edsched.staffing.tables.schedule import read_schedule
from tests.helpers import broken_rules, table
from tests.staffing.departments import plan

CASES = Path(__file__).parents[1] / "cases" / "staffing"
AMPLE = plan("physician,00:00,00:00,12 nurse,00:00,00:00,12")
FOUR_HOURS = table("measure,minutes,share stay,240,0.5")


@pytest.fixture(autouse=True)
def _a_short_trial(monkeypatch):
    monkeypatch.setattr(instance, "JUDGED_PATIENTS", 5_000)
    trial_of.cache_clear()


def arrivals(by_weekday, weeks=4, seed=0, day_cv=0.0):
    random, days = np.random.default_rng(seed), pd.date_range("2027-03-01", periods=7 * weeks)
    counts = random.poisson(
        np.array(by_weekday)[days.day_of_week] * random.normal(1, day_cv, len(days))
    )
    minutes = pd.to_timedelta(random.integers(1440, size=counts.sum()), "min")
    return pd.DataFrame({"arrival": days.repeat(counts) + minutes})


@pytest.fixture(scope="module")
def log():
    """Invented. Patients wait 40 minutes, and the gravest stay the longest."""
    visits, random = arrivals([80] * 7), np.random.default_rng(1)
    visits["triage"] = random.choice([2, 3, 4], len(visits))
    care = random.lognormal(np.log(450 / visits["triage"]), 0.5).round()
    visits["seen"] = visits["arrival"] + pd.Timedelta("40min")
    return visits.assign(departure=visits["seen"] + pd.to_timedelta(care, "min"))


def test_each_level_has_its_real_mean_stay_and_the_fit_is_saved(tmp_path):
    ed = staffing.read(CASES / "stay-by-triage/in")
    simulation = staffing.simulate(ed, CASES / "stay-by-triage/plan.csv", replications=4)
    assert [*simulation.by_triage["stay_mean"]] == pytest.approx([300, 280, 200, 120, 60], rel=0.1)
    assert str(simulation).startswith("Real beside simulated") and "a fit" in str(simulation)
    staffing.write(ed, tmp_path / "ed.xlsx")
    assert staffing.read(tmp_path / "ed.xlsx") == ed


def test_both_simulations_give_the_real_share_within_four_hours(log):
    real = (log["departure"] - log["arrival"] <= pd.Timedelta("4h")).mean()
    ed = changed(staffing.read(log), targets=FOUR_HOURS)
    patients = Patients(data := Arrays(ed), 20, np.random.default_rng(0))
    compiled = patients.shares(patients.timetable(data.plan_of(read_schedule(ed, AMPLE))))[0]
    assert [compiled, staffing.check(ed, AMPLE).measures["stay_in_240"]] == pytest.approx(
        [real, real], abs=0.03
    )
    name, first = next(iter(present(ed, AMPLE).opening.items()))
    assert name == "real beside simulated" and first["real gone in 4 h (%)"][0] == round(100 * real)


def test_fitted_from_being_seen_ample_staff_save_the_wait(log):
    ed = staffing.read({"history": log, "settings": table("setting,value fit_from,seen")})
    stay = staffing.simulate(ed, AMPLE, replications=4).beside_history.loc["stay", "all"]
    assert stay["real_mean"] - stay["simulated_mean"] == pytest.approx(40, abs=8)
    with pytest.raises(InputError, match="read the log again"):
        changed(ed, fit_from="arrival")


@pytest.mark.parametrize(
    "change",
    [
        {"fit_from": "none"},
        {"staff": table("role,hours,service_minutes physician,600,300 nurse,600,30")},
    ],
)
def test_where_the_fit_is_poor_no_target_is_met(log, change):
    crowd, shifts = AMPLE.assign(count=25), table("start,end 00:00,00:00")
    ed = changed(staffing.read(log), targets=FOUR_HOURS, shifts=shifts)
    assert staffing.check(ed, crowd).breakdown["met"].all()
    poor = changed(ed, **change)
    checked = staffing.check(poor, crowd)
    assert checked.breakdown["share"].iloc[0] > 0.5 and not checked.breakdown["met"].any()
    assert "fit to the real stays is poor" in str(checked)
    assert not staffing.simulate(poor, crowd, replications=2).targets["met"].any()
    assert [*present(poor, crowd).opening["targets"]["met"]] == ["not known"]


@pytest.mark.parametrize(
    ("title", "admitted", "others"),
    [
        ("Disposal", "Admitted to hospital bed", ["Discharged - GP", "Not admitted", "Died"]),
        ("disposition", "ADMITTED", ["HOME", "TRANSFER", "LEFT WITHOUT BEING SEEN"]),
        ("ED Disposition", "Admit", ["Discharge", "Transfer to Another Facility", "AMA"]),
        ("Discharge destination", "Ward - physical ward bed", ["Home", "Care home", "Police"]),
        ("Admitted", "Y", ["N", "N", "N"]),
    ],
)
def test_the_outcome_gives_the_share_who_are_admitted(title, admitted, others):
    visits = arrivals([40] * 7, weeks=2)
    visits[title] = np.resize([admitted, *others], len(visits))
    assert staffing.read(visits).admit_share == pytest.approx(0.25, abs=0.002)


def test_those_who_left_unseen_give_the_patience(log):
    """One in 20 leaves, and everyone waits 40 minutes."""
    visits, has_left = log[log["triage"] > 2].copy(), log.index[log["triage"] > 2][::20]
    visits["Disposal"] = "Discharged"
    visits.loc[has_left, ["Disposal", "departure"]] = (
        visits.assign(x="Did not wait")[["x", "seen"]].loc[has_left].to_numpy()
    )
    visits.loc[has_left, "seen"] = None
    assert staffing.read(visits).patience_minutes == pytest.approx(800, rel=0.02)


def test_quiet_weekends_get_a_plan_of_their_own():
    ed = staffing.read(CASES / "quiet-weekends/in")
    assert ed.patients_by_day() == pytest.approx([90] * 5 + [20] * 2, rel=0.1)
    assert staffing.read(ed.tables()) == ed
    found = staffing.solve(changed(ed, scenarios=32), method="search", iterations=500).schedule
    days = present(ed, found).opening["by weekday"].set_index("day")
    assert days.loc["Sunday", "physician hours"] < days.loc["Tuesday", "physician hours"] / 2
    assert days["physician load (%)"].max() < 90
    assert not found[["start", "end"]].stack().between("00:01", "06:59").any()
    simulated = staffing.simulate(ed, found, replications=2).by_weekday
    assert [*simulated.index] == [*days.index]


def test_weekdays_that_differ_by_chance_share_one_plan():
    cycles = [
        staffing.read(arrivals([50] * 7, weeks, seed, day_cv=0.1)).cycle
        for weeks in (1, 4)
        for seed in range(10)
    ]
    assert cycles.count(7) <= 1


def test_assumed_staff_are_as_busy_as_the_manual_says():
    ed = staffing.read(CASES / "default-staff/in")
    found = staffing.solve(changed(ed, scenarios=32), method="search", iterations=2_000).schedule
    simulation = staffing.simulate(ed, found, replications=20)
    physicians, nurses = simulation.summary["mean"].filter(like="s_busy")
    assert physicians == pytest.approx(77, abs=5) and nurses < 77


def test_no_role_is_over_max_busy():
    ed, overworked = staffing.read(CASES / "doctors-at-100/in"), CASES / "doctors-at-100/plan.csv"
    checked = staffing.check(ed, overworked)
    assert "max busy" in broken_rules(checked) and not checked.breakdown["met"].any()
    assert checked.measures["physician_load_percent"] == pytest.approx(100 * 696 / 663, abs=0.2)
    assert checked.measures["left_unseen_percent"] == pytest.approx(5, abs=1.5)
    result = staffing.solve(ed, method="search", iterations=10)
    assert result.measures["physician_hours"] >= 696 / 0.9
    labels = present(ed, result.schedule).labels.keys()
    assert {"physician_load_percent", "left_unseen_percent"} <= labels & result.measures.keys()


def test_too_few_hours_for_max_busy_are_a_proof():
    staff = table("role,service_minutes,hours,max_busy physician,30,150,70% nurse,30,200,")
    result = staffing.solve(changed(staffing.example("iowa-targets"), staff=staff))
    assert result.status == "infeasible" and "max_busy of 70%" in result.conflicts[0]


def test_who_leaves_unseen_misses_a_target_on_the_stay():
    ed = changed(staffing.example("iowa-targets"), targets=FOUR_HOURS, patience_minutes=10)
    thin = plan("physician,00:00,00:00,2 nurse,00:00,00:00,9")
    measures = staffing.check(ed, thin).measures
    patients = Patients(data := Arrays(ed), 5, np.random.default_rng(0))
    compiled = patients.shares(patients.timetable(data.plan_of(read_schedule(ed, thin))))[0]
    assert measures["stay_in_240"] <= 1 - measures["left_unseen_percent"] / 100 < 0.6
    assert compiled == pytest.approx(measures["stay_in_240"], abs=0.03)


def test_a_check_with_no_time_calls_no_target_met_and_a_later_one_finishes():
    ed = changed(staffing.example("iowa-targets"), shifts=table("start,end 00:00,00:00"))
    looks = iter(range(1_000))
    hurried = verdict(ed, AMPLE, is_time_up=lambda: next(looks) > 5)
    assert hurried.breakdown is None and "no target is called met" in str(hurried)
    assert {*present(ed, AMPLE).opening["targets"]["met"]} == {"not known"}
    assert staffing.check(ed, AMPLE).breakdown["met"].all()


def test_the_shortest_limit_scores_a_day_in_its_sample():
    assert staffing.solve(staffing.example(), time_limit=0.001).measures["in_sample"] > 0


def test_the_table_has_arrivals_per_hour():
    ed = changed(staffing.example(), arrivals=table("time,patients 00:00,48"))
    assert [*present(ed, AMPLE).tables["on duty"]["arrivals per hour"]] == pytest.approx([2] * 48)


def test_columns_that_change_the_answer_are_refused():
    ed, curve = staffing.example("iowa-targets"), table("time,patients 00:00,20 12:00,40")
    with pytest.raises(InputError, match="more patients"):
        changed(ed, arrivals=curve.assign(ambulance=5))
    assert changed(ed, arrivals=curve.assign(sd=5)).patients_a_day == 60
    with pytest.raises(InputError, match="Name that column role"):
        changed(ed, shifts=table("team,start,end Doctors,07:00,19:00 Nurses,19:00,07:00"))


def test_exports_that_overlap_are_questioned_and_rounded_times_are_not(log):
    with pytest.raises(InputError, match="same times as an earlier one"):
        staffing.read(pd.concat([log, log[:160]]))
    rounded = log[["arrival"]].assign(arrival=log["arrival"].dt.floor("5min"))
    assert staffing.read(rounded).patients_a_day == pytest.approx(len(log) / 28, rel=0.01)

import math
from pathlib import Path

import ciw
import numpy as np
import pandas as pd
import pytest
import simpy

from edsched import InputError, staffing
from edsched.problems import changed
from edsched.staffing.check import simulation_model
from edsched.staffing.tables.schedule import read_schedule
from tests.staffing.departments import department, plan

PLAIN = {"ccmu_shares": "1|0|0|0|0", "admin_per_patient": 0, "blood_share": 0, "period_minutes": 30}


def always(physicians, nurses):
    return plan(f"physician,00:00,00:00,{physicians} nurse,00:00,00:00,{nurses}")


def test_one_queue_agrees_with_erlang_c():
    ed = department("72,1,1,24,5", "72,1,1,24,1", patients=[648], exam_share=0, **PLAIN)
    load, servers = 648 / 1440 * 5, 3
    busy = load**servers / math.factorial(servers) / (1 - load / servers)
    waits = busy / (busy + sum(load**n / math.factorial(n) for n in range(servers)))
    mean, margin = staffing.simulate(ed, always(3, 3), replications=12, warm_up=1).summary.loc[
        "physician_wait"
    ]
    assert margin < 0.12 * mean and abs(mean - waits * 5 / (servers - load)) < 1.5 * margin


@pytest.mark.slow
def test_a_network_with_returns_and_priority_agrees_with_ciw():
    settings = {
        "exam_share": 0.4,
        "exam_minutes": 20,
        "service_law": "lognormal",
        "service_cv": 0.7,
    }
    ed = department("48,1,1,24,4", "24,1,1,24,3", patients=[360], **settings, **PLAIN)
    ours = staffing.simulate(ed, always(2, 1), replications=60, warm_up=1).summary

    sigma, kinds = math.sqrt(math.log(1 + 0.7**2)), ("plain", "exam", "back")
    services = [ciw.dists.Lognormal(math.log(mean) - sigma**2 / 2, sigma) for mean in (4, 20, 3)]
    onward, to_exam = (
        [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0] * 3],
        [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0] * 3],
    )
    same = {kind: {other: float(kind == other) for other in kinds} for kind in kinds}
    network = ciw.create_network(
        arrival_distributions={
            kind: [ciw.dists.Exponential(rate) if rate else None, None, None]
            for kind, rate in zip(kinds, (0.15, 0.1, 0), strict=True)
        },
        service_distributions=dict.fromkeys(kinds, services),
        routing={"plain": onward, "exam": to_exam, "back": onward},
        number_of_servers=[2, float("inf"), 1],
        class_change_matrices=[same, same | {"exam": same["back"]}, same],
        priority_classes={"plain": 1, "exam": 1, "back": 0},
    )
    ciw.seed(0)
    (theirs := ciw.Simulation(network)).simulate_until_max_time(60 * 1440)
    records = pd.DataFrame(theirs.get_all_records())
    waits = records.groupby("node")["waiting_time"].sum() / records["id_number"].nunique()
    assert ours.loc["physician_wait", "mean"] == pytest.approx(waits[1], rel=0.1)
    assert ours.loc["nurse_wait", "mean"] == pytest.approx(waits[3], rel=0.1)


def test_patients_are_conserved_and_every_minute_is_accounted_for():
    ed = department(
        "48,1,1,24,30",
        "48,1,1,24,30",
        patients=[70],
        ccmu_shares="0.2|0.2|0.2|0.2|0.2",
        exam_minutes=60,
    )
    floor = simulation_model.Floor([(ed, read_schedule(ed, always(2, 2)))] * 4, 1.0, [0])
    stays, patients = sorted(floor.run()), [p for p in floor.arrivals if p.triage <= 5]
    assert len(stays) == len(patients) > 200
    contacts = pd.DataFrame(floor.contacts).eval("waited = began - joined").groupby("arrival").sum()
    for patient, stay in zip(patients, stays, strict=True):
        care = sum(minutes for _, minutes in patient.steps)
        assert stay.departure - patient.arrival == pytest.approx(care + stay.wait)
        assert contacts["waited"][patient.arrival] == pytest.approx(stay.wait)


def served(calls, people, break_at=None):
    """Each call is a name, its roles, its priority and its triage, and takes 10 minutes."""
    env, done = simpy.Environment(), []
    dispatcher = simulation_model.Dispatcher(env, ["a", "b"], math.inf)

    def patient(name, pool, priority, triage):
        call = yield dispatcher.request(tuple(pool), False, priority, triage)
        done.append((name, call.person.role, env.now))
        yield env.timeout(10)
        dispatcher.release(call.person)

    for call in calls:
        env.process(patient(*call))
    staff = [simulation_model.Person(role, 0, end) for role, end in people]
    for person in staff:
        dispatcher.release(person)
    for minute in range(1, 100):
        while env.peek() == env.now:
            env.step()
        if env.now == break_at:
            dispatcher.send_on_a_break(staff[0], 30)
        while dispatcher.call_next():
            pass
        env.run(minute)
    return done


def test_staff_serve_by_priority_and_finish_their_patient_before_going():
    calls = [("mild", "a", 0, 5), ("sick", "a", 0, 3), ("back", "a", 1, 5), ("file", "a", 0, 6)]
    assert served(calls, [("a", 25)]) == [("back", "a", 0), ("sick", "a", 10), ("mild", "a", 20)]


def test_a_patient_takes_the_first_role_that_is_free():
    calls = [("one", "ba", 0, 3), ("two", "ba", 0, 3), ("three", "a", 0, 3), ("four", "ab", 0, 3)]
    expected = [("one", "b", 0), ("two", "a", 0), ("three", "a", 10), ("four", "b", 10)]
    assert served(calls, [("a", 99), ("b", 99)]) == expected


def test_a_break_is_taken_in_full_once_the_patient_in_hand_is_done():
    calls = [("one", "a", 0, 3), ("two", "a", 0, 3)]
    assert served(calls, [("a", 99)], break_at=4) == [("one", "a", 0), ("two", "a", 40)]


def test_the_census_obeys_littles_law_and_a_week_joins_two_plans():
    weekday, weekend = (
        department("72,1,1,24,30", "72,1,1,24,30", patients=[n], exam_minutes=60) for n in (35, 70)
    )
    week = staffing.simulate(
        weekday, always(2, 2), weekend=(weekend, always(4, 4)), replications=20
    )
    means = week.summary["mean"]
    assert means["patients_a_day"] == pytest.approx((5 * 35 + 2 * 70) / 7, rel=0.03)
    assert week.census.mean() == pytest.approx(
        means["patients_a_day"] * means["stay"] / 1440, rel=0.03
    )
    unjoined = staffing.simulate(
        weekday, always(2, 2), weekend=(weekend, always(2, 2)), replications=20
    )
    assert unjoined.summary.loc["wait", "mean"] > 1.5 * means["wait"]
    assert np.array_equal(
        unjoined.replications["patients_a_day"], week.replications["patients_a_day"]
    )


def test_a_plan_without_nurses_is_refused():
    with pytest.raises(InputError, match="no nurse shift"):
        staffing.simulate(department(), always(2, 0))


def test_the_command(edsched):
    edsched("example", "staffing", "ed")
    always(3, 3).to_csv("plan.csv", index=False)
    ran = edsched(
        "simulate", "ed", "plan.csv", "--replications", 3, "--demand", 1.15, "--out", "out"
    )
    assert ran.exit_code == 0 and "physician_wait" in ran.output
    assert len(pd.read_csv("out/replications.csv")) == 3 and Path("out/simulation.csv").exists()
    assert edsched("simulate", "ed", "plan.csv", "--days", 0).exit_code == 2


def test_a_visit_log_follows_the_calendar_and_reads_back_as_its_department():
    week = staffing.example("iowa-week")
    curve = week.tables()["arrivals"]
    curve.loc[curve["day"] == "Tue", "patients"] *= 2
    ed = changed(week, arrivals=curve, patience_minutes=30, day_cv=0)
    log = staffing.visit_log(ed, always(6, 9), days=28, first_day="2026-07-03")
    assert log["arrival"].min() >= pd.Timestamp("2026-07-03 05:30")
    assert log["arrival"].dt.day_name().mode()[0] == "Tuesday"
    seen = log.dropna()
    assert 0 < len(seen) < len(log)
    assert ((seen["arrival"] <= seen["seen"]) & (seen["seen"] <= seen["departure"])).all()
    again = staffing.read({"history": log})
    assert again.patients_a_day == pytest.approx(ed.patients_a_day, rel=0.05)
    assert again.ccmu_shares == pytest.approx(ed.ccmu_shares, abs=0.03)
    with pytest.raises(InputError, match="first_day"):
        staffing.visit_log(ed, always(6, 9), first_day="Monday")


def test_the_first_frame_is_the_most_crowded_and_the_rest_go_round_the_clock():
    ed = staffing.example("weekend-4-12h")
    times, queueing = [], []
    for figure in staffing.frames(ed, {"Lean": always(2, 2)}, minutes=180):
        times.append(pd.Timedelta(f"{figure.get_suptitle()[-5:]}:00") // pd.Timedelta(minutes=1))
        queueing.append(int(figure.axes[1].get_title("left").split()[1]))
    assert queueing[0] == max(queueing) > min(queueing)
    assert list(np.diff(times) % 1440) == [180] * 7
    with pytest.raises(InputError, match="plans"):
        staffing.frames(ed, {})

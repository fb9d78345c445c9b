"""The cheapest plan that meets the targets, and what is said when there is none."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from edsched import InputError, staffing
from edsched.core.solving.run import Run
from edsched.problems import changed
from edsched.staffing import auto
from edsched.staffing.diagnosis.conflicts import least_plan
from edsched.staffing.engine import baselines
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets.search import Search
from edsched.staffing.tables import instance
from edsched.staffing.tables.columns import ROLES
from tests.helpers import broken_rules, table
from tests.staffing.departments import plan


@pytest.fixture(autouse=True)
def _a_short_trial(monkeypatch):
    monkeypatch.setattr(instance, "JUDGED_PATIENTS", 8_000)


def small(targets="seen,,30,0.8 stay,,240,0.8", **changes):
    tables = {
        "arrivals": table("time,patients 07:00,45 19:00,15"),
        "shifts": table("start,end 07:00,19:00 11:00,19:00 19:00,07:00"),
        "staff": table("role,service_minutes,hourly_cost physician,30,2 nurse,30,1"),
        "targets": table(f"measure,triage,minutes,share {targets}"),
    }
    return changed(staffing.example("iowa-targets"), **tables | changes)


def test_the_search_finds_what_enumeration_does_on_its_own_patients():
    data, run = Arrays(small()), Run("search", 60, iterations=100)
    search = Search(data, run, caution=0)
    auto.look(search, "search", least_plan(data, run), 60)
    found, (day, middle, night) = run.objective, data.choices(0)
    each = [
        [day] * a + [middle] * b + [night] * c
        for a in (2, 3, 4, 5)
        for b in (0, 1, 2)
        for c in (1, 2, 3)
    ]
    cheaper = [
        both for both in itertools.product(each, each) if found - 40 < data.value(both) < found
    ]
    assert len(cheaper) > 50 and not any(map(search.is_enough, cheaper))


def test_a_plan_meets_its_targets_and_beats_the_baselines():
    ours = staffing.solve(small(), method="search", iterations=60)
    assert ours.status == "feasible" and ours.bound is None and ours.breakdown["met"].all()
    assert (
        ours.measures["seen_in_30_low"]
        < ours.measures["seen_in_30"]
        < ours.measures["seen_in_30_high"]
    )
    assert ours.objective == 2 * ours.measures["physician_hours"] + ours.measures["nurse_hours"]
    assert staffing.simulate(small(), ours.schedule, replications=12).targets["met"].all()
    assert ours.objective <= staffing.solve(small(), method="proportional").objective


def test_a_missed_target_is_a_broken_rule_only_under_cost():
    thin = plan(
        "physician,07:00,19:00,3 physician,19:00,07:00,1 nurse,07:00,19:00,3 nurse,19:00,07:00,2"
    )
    assert broken_rules(staffing.check(small(), thin)) == {"target"}
    assert (
        staffing.check(small(), thin, partial=True)
        .unmet[0]
        .startswith("80% of patients seen within 30 min")
    )
    staff = table("role,service_minutes,hours physician,30,60 nurse,30,60")
    verdict = staffing.check(small(objective="wait", staff=staff), thin)
    assert verdict.ok and not verdict.breakdown["met"].all()
    assert not staffing.check(small(), thin[:2]).ok


@pytest.mark.parametrize(
    ("targets", "changes", "causes"),
    [
        ("stay,,45,0.9", {}, "care"),
        ("seen,,15,0.9", {"beds": 5}, "beds"),
        ("seen,,15,0.9", {"open": "07:00-19:00"}, "hours"),
        ("stay,,45,0.9", {"beds": 5}, "beds care"),
        ("seen,,15,0.9", {"beds": 5, "open": "07:00-19:00"}, "beds hours"),
        ("stay,,45,0.9", {"beds": 500}, "care"),
    ],
)
def test_a_target_out_of_reach_is_named_with_its_causes_and_no_proof(targets, changes, causes):
    result = staffing.solve(small(targets, **changes))
    assert result.status == "unknown" and "not a proof" in str(result)
    assert result.conflicts[0].startswith("90% of patients")
    assert re.findall("beds|hours|care", result.conflicts[0]) == causes.split()


def test_too_few_hours_give_the_nearest_plan_only_with_partial():
    poor = small(staff=table("role,service_minutes,hours physician,30,48 nurse,30,60"))
    options = {"method": "search", "iterations": 20}
    assert "the nearest plan" in staffing.solve(poor, **options).conflicts[0]
    nearest = staffing.solve(poor, partial=True, **options)
    assert nearest.status == "partial" and nearest.measures["physician_hours"] == 48


def test_a_partial_plan_comes_near_what_the_beds_allow():
    cramped = small("seen,,15,0.9", beds=5)
    crowd = table(
        "role,start,end,count "
        + " ".join(
            f"{role},{hours},20"
            for role in ("physician", "nurse")
            for hours in ("07:00,19:00", "19:00,07:00")
        )
    )
    nearest = staffing.solve(cramped, method="search", iterations=20, partial=True)
    most = staffing.check(cramped, crowd, partial=True).breakdown["share"].iloc[0]
    assert nearest.status == "partial" and nearest.breakdown["share"].iloc[0] > 0.8 * most


def test_a_plan_that_the_checker_refuses_gives_way_to_a_safer_one():
    data, run, asked = Arrays(small()), Run("search", 60, iterations=30), []
    found = auto.least_cost(data, run, lambda plan: len(asked) > 0 or asked.append(plan), False)
    assert found.solution != asked[0] and "more cautious" in run.notes[0]


def test_lagged_erlang_c_gives_the_textbook_staff():
    """At a load of 10, 14 servers are the fewest for which under 20% wait."""
    flat = {"arrivals": table("time,patients 00:00,480"), "ccmu_shares": "1|0|0|0|0"}
    data = Arrays(small("stay,,240,0.8", exam_share=0, admin_per_patient=0, **flat))
    assert {*baselines.erlang(data, 0, (6 - np.log(0.2 / 0.8)) / 18)} == {14}


@pytest.mark.parametrize(("hours", "fits"), [(47, False), (59, False), (60, True)])
def test_a_baseline_keeps_to_the_budget(hours, fits):
    """Three by day, one by night and two at midnight are 48.5 h of need, and five shifts of 12."""
    staff = table(f"role,service_minutes,hours physician,30,{hours} nurse,30,60")
    data = Arrays(small(staff=staff, shifts=table("start,end 07:00,19:00 19:00,07:00")))
    baseline, clock = baselines.Baseline(data, Run("erlang", 60), "erlang", 5), np.arange(48) + 11
    baseline.rule = lambda *_: np.where((clock >= 14) & (clock < 38), 3, 1 + (clock == 48))
    assert (baseline.shifts(0, 0.5) is not None) == fits


def test_better_service_costs_more():
    found = staffing.trade_off(small(), misses=(2, 0.3), methods=["search"], time_limit=0.7)
    assert found["cost"].is_monotonic_increasing and found["seen_in_time"].diff().iloc[1] > 0.1


def test_costs_far_apart_waste_neither_role():
    def solved(costs):
        staff = table("role,service_minutes,hourly_cost physician,30,{} nurse,30,{}".format(*costs))
        result = staffing.solve(small(staff=staff), method="search", iterations=60)
        hours = np.array([result.measures[f"{role}_hours"] for role in ROLES])
        assert result.objective == pytest.approx(hours @ costs, abs=1e-4)
        return hours

    usual = solved((1, 1))
    for costs in [(10_000_000, 0.01), (0.01, 10_000_000)]:
        hours = solved(costs)
        assert hours[np.argmax(costs)] <= usual[np.argmax(costs)] and (hours < 1.5 * usual).all()


def test_with_no_targets_the_least_cost_is_proven_at_any_prices():
    """43 and 32 hours of work take 48 and 36 at a max_busy of 90%, in shifts of 8 and 12."""
    staff = table("role,service_minutes,hourly_cost physician,30,10000000 nurse,30,0.01")
    result = staffing.solve(replace(small(staff=staff), targets=()))
    assert (result.status, result.objective, result.gap) == ("optimal", 480_000_000.36, 0)
    assert result.schedule.query("start == '19:00'")["count"].tolist() == [1, 1]  # a quiet night


@pytest.mark.parametrize("method", ["auto", "erlang"])
def test_a_plan_that_meets_the_targets_needs_no_time(method):
    result = staffing.solve(small(), method=method, time_limit=0.001)
    assert result.status == "feasible" and result.breakdown["met"].all()


def test_the_milps_refuse_the_objective_cost():
    with pytest.raises(InputError, match="know no targets"):
        staffing.solve(small(), method="milp")


@pytest.fixture(scope="module")
def log():
    """Mondays are twice as busy, days vary by 15%, and a third are of triage 3."""
    random, days = np.random.default_rng(0), pd.date_range("2027-01-04", periods=210)
    counts = random.poisson(60 * (1 + (days.day_of_week == 0)) * random.normal(1, 0.15, len(days)))
    came = days.repeat(counts) + pd.to_timedelta(random.integers(1440, size=counts.sum()), "min")
    triage = random.choice([3, 4, 4], len(came))
    seen = came + pd.to_timedelta(10 * triage, "min")
    columns = {"Arrival": came, "Acuity": [f"{n} - Urgent" for n in triage]}
    columns |= {"Triage time": came + pd.Timedelta("5min"), "Seen by doctor": seen}
    return pd.DataFrame(columns | {"Left ED": seen + pd.Timedelta("2h")})


def test_a_history_gives_the_week_the_mix_and_the_real_times(log):
    ed = staffing.read(log, horizon="week")
    totals = ed.tables()["arrivals"].groupby("day")["patients"].sum()
    assert totals["Mon"] == pytest.approx(2 * totals.drop("Mon").mean(), rel=0.1)
    assert ed.day_cv == pytest.approx(0.15, abs=0.03)
    assert staffing.read(log) == ed and staffing.read(log, horizon="cyclic").day_cv > 0.3
    assert ed.ccmu_shares == pytest.approx((0, 2 / 3, 1 / 3, 0, 0), abs=0.02)
    assert staffing.read(ed.tables()) == ed
    always = plan("physician,00:00,00:00,30 nurse,00:00,00:00,30")
    beside = staffing.simulate(ed, always, replications=2).beside_history
    assert beside.loc[[("seen", "3"), ("stay", "4")], "real_median"].tolist() == [30, 160]
    assert beside.loc[("seen", "all"), "simulated_p90"] == 0


def test_times_alone_pass_midnight_and_given_settings_win(log):
    apart = {"date": log["Arrival"].dt.date, "arrival time": log["Arrival"].dt.strftime("%H:%M")}
    apart |= {
        "ccmu": 2,
        "departure time": log["Left ED"].dt.strftime("%H:%M").mask(log.index < 9, "NULL"),
    }
    ed = staffing.read(
        {"history": pd.DataFrame(apart), "settings": table("setting,value day_cv,0")}
    )
    assert (ed.day_cv, ed.ccmu_shares[1], ed.observed[0].p90) == (0, 1, 160)


def test_refusals_end_even_where_the_sample_has_no_misses():
    data, run, asked = Arrays(small("seen,1,30,1")), Run("search", 60, iterations=10), []
    found = auto.least_cost(data, run, lambda plan: asked.append(data.value(plan)), partial=False)
    assert found.solution is None and 2 < len(asked) < 10


def test_nurses_keep_up_where_no_target_watches_them():
    result = staffing.solve(small("seen,,30,0.8"), method="search", iterations=60)
    assert result.measures["nurse_hours"] == 36
    thin = plan("physician,07:00,19:00,9 nurse,07:00,19:00,1")
    assert "Patients bring nurses 32.0 h of work" in str(staffing.check(small(), thin))


def test_targets_are_read_as_people_write_them():
    typed = {"measure": ["Door to doctor"], "category": "ESI 3", "minutes": 30, "share": 90}
    assert changed(small(), targets=pd.DataFrame(typed)).targets == (("seen", 3, 30, 0.9, None),)
    with pytest.raises(InputError, match="several levels"):
        small("seen,1-2,30,0.9")
    with pytest.raises(InputError, match="6 − ccmu"):
        changed(small(), targets=table("measure,ccmu,minutes,share seen,4,30,0.9"))

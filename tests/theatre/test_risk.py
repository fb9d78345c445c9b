"""Replaying a plan, against formulae and a plain simulation; and the least risk, by enumeration."""

import math

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from edsched import InputError, theatre
from edsched.cli import main
from edsched.core.solving import cpsat
from edsched.problems import changed
from edsched.theatre.check import replay
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.risk.scenarios import lengths
from edsched.theatre.tables.schedule import read_schedule
from tests.helpers import table
from tests.theatre import days
from tests.theatre.test_own_rules import legal_plans, tiny

RISKY = {"objective": "risk", "length_cv": 0.4}


def bare(operations, rooms="R,08:00,10:00", **settings):
    tables = {
        "operations": table(f"operation,surgeon,minutes,sd_minutes,recovery_minutes {operations}"),
        "rooms": table(f"room,from,until {rooms}"),
    }
    return changed(theatre.read(tables), objective="risk", **settings)


def beyond(mean, deviation, limit):
    """The expected excess of a lognormal over a limit."""
    sigma = math.sqrt(math.log1p((deviation / mean) ** 2))
    d = math.log(mean / limit) / sigma + sigma / 2
    return mean * stats.norm.cdf(d) - limit * stats.norm.cdf(d - sigma)


def test_delay_and_overtime_are_those_of_the_formula():
    day = bare("A,,60,30,0 B,,30,0,0", turnover_minutes=15)
    found = theatre.check(day, table("operation,start,room A,08:00,R B,09:30,R")).measures
    late = beyond(60, 30, 75)
    assert (found["delay"], found["overtime"]) == pytest.approx((late, late), rel=0.03)
    assert found["ci_low"] < 1.5 * late < found["ci_high"]


def test_a_patient_with_no_bed_holds_the_room():
    day = bare("A,,30,,60 B,,90,,30 C,,30,,0", "R,08:00,10:00 Q,08:00,10:00", recovery_beds=1)
    plan = table("operation,start,room,bed A,08:00,Q,1 B,08:00,R,1 C,09:30,R,")
    found = theatre.simulate(day, plan, lengths=pd.DataFrame({"A": [50], "B": [90], "C": [30]}))
    assert found.cases.loc["C", "likely_start"] == "09:50"
    assert found.rooms["overtime"].to_dict() == {"R": 20, "Q": 0}


def plain_risk(day, bookings, minutes):
    """One day, with no waits for beds and one of each device."""
    free, overtime, delay = {}, dict.fromkeys((room.name for room in day.rooms), 0), 0
    for b in sorted(bookings, key=lambda b: b.start):
        held = [*b.team, *(name for name, _ in b.operation.needs if name == "laser")]
        start = max(b.start, *(free.get(name, 0) for name in (b.room, *held)))
        end = start + minutes[b.operation.name]
        free |= dict.fromkeys(held, end) | {b.room: end + day.turnover(b.operation)}
        until = next(room.spells[-1].end for room in day.rooms if room.name == b.room)
        overtime[b.room], delay = max(0, end - until), delay + start - b.start
    return sum(overtime.values()) + float(day.delay_weight) * delay


@pytest.mark.parametrize("seed", range(12))
def test_the_search_keeps_the_papers_rules_and_its_value_is_the_plain_one(seed):
    day = changed(days.tiny(seed), recovery_beds=3, turnover_minutes=10 * (seed % 2), **RISKY)
    exists = theatre.solve(changed(day, objective="makespan")).status == "optimal"
    limit = {"method": "search", "iterations": 4_000} if exists else {}  # a proof ends the solve
    result = theatre.solve(day, **limit)
    assert result.status == ("feasible" if exists else "infeasible") and result.bound is None
    if exists:
        drawn = pd.DataFrame(replay.draw(day, 50, 1))
        bookings = read_schedule(day, result.schedule)
        plain = np.mean([plain_risk(day, bookings, row) for row in drawn.to_dict("records")])
        replayed = theatre.simulate(day, result.schedule, lengths=drawn).summary["mean"]
        assert replayed["risk"] == pytest.approx(plain)
        assert result.measures["in_sample"] == pytest.approx(result.objective, rel=0.15, abs=0.3)


@pytest.mark.parametrize("seed", [1, 4, 7])
@pytest.mark.usefixtures("no_child")
def test_both_methods_find_the_least_risk_of_all_plans(seed):
    day = tiny(seed, relief="no", scenarios=4, **RISKY)
    plans, few = legal_plans(day), pd.DataFrame(lengths(Arrays(day), 4, 0)).to_dict("records")
    least = min(np.mean([plain_risk(day, plan, row) for row in few]) for plan in plans)
    exact = theatre.solve(day, method="milp", time_limit=5)
    assert exact.measures["in_sample"] == pytest.approx(least, abs=0.01)
    many = replay.draw(day, 2_000, 5)

    def risk(bookings):
        return replay.risk(day, replay.replay(day, bookings, many))["risk"].mean()

    found = theatre.solve(day, method="search", iterations=20_000).schedule
    assert risk(read_schedule(day, found)) <= 1.05 * min(map(risk, plans)) + 0.1


@pytest.mark.parametrize("seed", range(12))
def test_the_search_keeps_a_theatres_own_rules(seed):
    result = theatre.solve(tiny(seed, **RISKY), method="search", iterations=4_000)
    assert (result.status == "feasible") == (theatre.solve(tiny(seed)).status == "optimal")


def test_a_plan_for_risk_beats_one_on_means_and_repeats(monkeypatch):
    day = theatre.example("risk-4")
    first, again = (theatre.solve(day, method="search", iterations=50_000) for _ in range(2))
    assert first.schedule.equals(again.schedule)
    with monkeypatch.context() as patch:  # plans that tie differ in risk, and workers race to them
        patch.setattr(cpsat, "cp_workers", lambda: 1)
        on_means = theatre.solve(changed(day, objective="makespan"), time_limit=1).schedule
    assert first.objective < 0.85 * theatre.check(day, on_means).objective
    later = theatre.solve(day, keep=first.schedule, now="11:00", time_limit=0.5).schedule
    begun = first.schedule.query("start < '11:00'").drop(columns="bed")
    assert len(begun.merge(later)) == len(begun) > 3


def test_the_command_replays_a_users_plan(tmp_path):
    theatre.write(bare("A,,60,30,0 B,,60,30,0"), tmp_path / "in")
    (tmp_path / "plan.csv").write_text("operation,start,room\nA,08:00,R\nB,08:30,R\n")
    arguments = ["simulate", tmp_path / "in", tmp_path / "plan.csv", "--out", tmp_path / "out"]
    run = CliRunner().invoke(main, list(map(str, arguments)))
    assert run.exit_code == 0 and "breaks a rule" in run.output
    assert 0.4 < pd.read_csv(tmp_path / "out/simulated-rooms.csv")["chance_of_overtime"][0] < 0.5
    assert (tmp_path / "out/simulation.png").stat().st_size > 10_000


def test_own_lengths_must_be_whole():
    with pytest.raises(InputError, match="expected a column A"):
        theatre.simulate(
            bare("A,,60,30,0"), table("operation,start,room A,08:00,R"), lengths=table("B 3")
        )


def test_rescheduling_knows_what_has_ended_and_moves_nobody_for_nothing():
    day = bare("A,,120,60,0 B,,120,60,0 C,,120,1,0", "R,08:00,16:00")
    plan = table("operation,start,room A,08:00,R B,10:00,R C,12:30,R")
    result = theatre.solve(day, keep=plan, now="12:00", time_limit=0.3)
    assert result.measures["in_sample"] == 0 and "and moved 0." in str(result)
    overrun = bare("A,,120,60,0 B,,180,0,0 C,,120,1,0", "R,08:00,16:00")
    assert "moved 1: C" in str(theatre.solve(overrun, keep=plan, now="12:00", time_limit=0.3))


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_start_outlives_the_time_limit(method):
    day, plan = bare("A,,60,30,0"), table("operation,start,room A,08:30,R")
    result = theatre.solve(day, method=method, start=plan, time_limit=1e-6)
    assert result.objective <= theatre.check(day, plan).objective


def test_the_picture_tells_cases_apart_and_a_repeat_is_named():
    day = bare("1005,,30,9,0 1008,,30,9,0 Phacoemulsification-12,,30,9,0", "R,08:00,17:00")
    plan = "1005,08:00,R 1008,09:00,R Phacoemulsification-12,10:00,R 1005,15:00,R"
    found = theatre.simulate(day, table(f"operation,start,room {plan}"))
    labels = [text.get_text() for text in found.plot().axes[0].texts]
    assert labels[:2] == ["1005", "1008"] and labels[2].endswith("…12")
    assert "more than once, and replayed each time: 1005" in str(found)


def test_a_nurse_who_relieves_later_is_free_until_then():
    tables = {
        "operations": "operation,minutes,anaesthetists,nurses,earliest_start,latest_start "
        "Long,240,0,1,,08:00 Short,60,0,1,09:00,09:00",
        "staff": "name,role,from,until N1,nurse,08:00,11:00 N2,nurse,09:00,16:00",
        "settings": "setting,value rooms,2 relief,yes objective,risk",
    }
    day = theatre.read({name: table(text) for name, text in tables.items()})
    plan = table("operation,start,room,nurses Long,08:00,OR1,N1|N2 Short,09:00,OR2,N2")
    result = theatre.solve(day, start=plan, time_limit=1)
    assert result.objective == result.measures["in_sample"] == 0  # no length varies

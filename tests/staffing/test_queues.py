"""The two simulations against each other, and both against queueing formulae."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammainc, gammaln

from edsched import staffing
from edsched.problems import changed
from edsched.staffing.check.simulation_model import Floor
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.tables.schedule import read_schedule
from tests.helpers import table
from tests.staffing.departments import department, plan

WEEK = "day,role,start,end,count " + " ".join(
    f",{role},07:00,19:00,4 Mon-Thu,{role},11:00,23:00,3 ,{role},19:00,07:00,3 "
    f"Sun,{role},03:00,09:00,1"
    for role in ("physician", "nurse")
)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"beds": 14, "admit_share": 0.2, "patience_minutes": 100, "ccmu_shares": ".3|.3|.2|.1|.1"},
        {"service_law": "lognormal", "day_cv": 0.2, "patience_minutes": 45, "exam_share": 0.6},
        {"beds": 20, "fitted": table("triage,since,minutes ,arrival,20|90|300 3,arrival,400")},
        {"fit_from": "seen", "fitted": table("since,minutes seen,20|90|300")},
    ],
)
def test_on_the_same_patients_both_give_the_same_stays(settings):
    ed, shifts = changed(staffing.example("iowa-week"), **settings), read_schedule(table(WEEK), 7)
    floor = Floor([(ed, shifts)] * 12, 1.0, [0], weekday=-2)
    stays = pd.DataFrame(sorted(floor.run()))
    own = Patients(data := Arrays(ed), 1, np.random.default_rng(0))
    trial = own.trial._replace(
        patients=np.array(floor.patients, float),
        paperwork=np.array(floor.paperwork),
        first_patient=np.array([0, len(stays)]),
        first_task=np.array([0, len(floor.paperwork)]),
    )
    timetable = own.timetable(data.plan_of(shifts))
    compiled = simulator.simulate(trial, timetable, np.arange(1), *own.no_misses())
    stays["stay"] = stays["departure"] - stays["arrival"]
    assert np.allclose(compiled[:, :4], stays[["seen", "stay", "physician_wait", "nurse_wait"]])
    assert np.isinf(stays["seen"]).any() == ("patience_minutes" in settings)


def one_queue(patients, minutes, targets, **settings):
    """Nurses take a minute, and nobody waits for one."""
    plain = {
        "ccmu_shares": "1|0|0|0|0",
        "admin_per_patient": 0,
        "exam_share": 0,
        "horizon": "cyclic",
    }
    ed = department(f"72,1,1,24,{minutes}", "72,1,1,24,1", patients, **plain, **settings)
    return changed(ed, targets=table(f"measure,minutes,share {targets}"))


def both(ed, physicians):
    """The first target's share in each, and all that SimPy reports."""
    always = plan(f"physician,00:00,00:00,{physicians} nurse,00:00,00:00,20")
    simulation = staffing.simulate(ed, always, replications=8, days=7)
    own = Patients(data := Arrays(ed), 30, np.random.default_rng(0))
    compiled = own.shares(own.timetable(data.plan_of(read_schedule(always))))
    return simulation.targets["share"].iloc[0], compiled[0], simulation


def erlang_c(servers, load):
    busy = load**servers / math.factorial(servers) / (1 - load / servers)
    return busy / (busy + sum(load**n / math.factorial(n) for n in range(servers)))


def test_erlang_c():
    slow, fast, simulation = both(one_queue([576], 5, "seen,4,0.5"), 3)
    right = 1 - erlang_c(3, 2) * math.exp(-(3 - 2) * 4 / 5)
    assert slow == pytest.approx(right, abs=0.02) and fast == pytest.approx(right, abs=0.008)
    busy = simulation.summary.loc["physicians_busy_percent", "mean"]
    assert busy == pytest.approx(100 * 2 / 3, rel=0.03)
    p90 = 5 * math.log(erlang_c(3, 2) / 0.1)
    assert simulation.by_triage.loc[5, "seen_p90"] == pytest.approx(p90, rel=0.1)


def test_beds_are_servers_when_staff_are_plenty():
    """A stay is then two exponential times, for which Erlang C is near enough."""
    slow, fast, simulation = both(one_queue([1440 * 2 / 21], 20, "seen,0,0.5", beds=3), 20)
    assert slow == pytest.approx(1 - erlang_c(3, 2), abs=0.04)
    assert fast == pytest.approx(1 - erlang_c(3, 2), abs=0.012)
    beds = simulation.summary.loc["beds_busy_percent", "mean"]
    assert beds == pytest.approx(100 * 2 / 3, rel=0.05)


def test_a_bed_that_never_empties_is_busy_all_the_time_and_no_more():
    swamped = one_queue([1440 * 2 / 21], 20, "seen,0,0.5", beds=1)
    always = plan("physician,00:00,00:00,9 nurse,00:00,00:00,9")
    summary = staffing.simulate(swamped, always, replications=2, days=2).summary
    assert summary.loc["beds_busy_percent", "mean"] == pytest.approx(100)


def test_erlang_a():
    """Whoever is not seen within two days has left."""
    servers, load, patience = 3, 3.0, 2.0  # in mean services
    x, y = servers * patience, load * patience
    ratio = x * math.exp(y - x * math.log(y) + gammaln(x)) * gammainc(x, y)
    blocked = 1 / sum(math.perm(servers, n) / load**n for n in range(servers + 1))
    waits = ratio * blocked / (1 + (ratio - 1) * blocked)
    leaves = waits * (servers / load / ratio + 1 - servers / load)
    slow, fast, simulation = both(one_queue([864], 5, "seen,2880,0.5", patience_minutes=10), 3)
    assert 1 - slow == pytest.approx(leaves, abs=0.01) and 1 - fast == pytest.approx(
        leaves, abs=0.004
    )
    assert simulation.summary.loc["left_unseen_percent", "mean"] == pytest.approx(
        100 * (1 - slow), abs=0.1
    )


def test_infinite_servers_under_a_sinusoidal_rate():
    """The mean number in an exponential service lags the rate, and swings less."""
    omega, service = 2 * math.pi / 1440, 180
    rates = 10 * (1 + 0.8 * np.sin(omega * 60 * (np.arange(24) + 0.5)))
    ed = one_queue(rates.tolist(), service, "stay,180,0.5")
    times = 240 * np.arange(6)
    swing = (np.sin(omega * times) - omega * service * np.cos(omega * times)) / (
        1 + (omega * service) ** 2
    )
    right = 10 / 60 * service * (1 + 0.8 * swing)
    assert both(ed, 100)[2].census.to_numpy() == pytest.approx(right, rel=0.08)
    own = Patients(data := Arrays(ed), 12, np.random.default_rng(0))
    crowd = own.timetable(
        data.plan_of(read_schedule(plan("doctor,0:00,0:00,100 nurse,0:00,0:00,20")))
    )
    present = []
    for number, first in enumerate(own.trial.first_patient[:-1]):
        stays = simulator.simulate(own.trial, crowd, np.array([number]), *own.no_misses())[
            :, simulator.STAY
        ]
        came, marks = (
            own.trial.patients[first : first + len(stays), 0],
            times + 1440 * np.arange(2, 30)[:, None],
        )
        present.append(came.searchsorted(marks) - np.sort(came + stays).searchsorted(marks))
    assert np.mean(present, axis=(0, 1)) == pytest.approx(right, rel=0.04)

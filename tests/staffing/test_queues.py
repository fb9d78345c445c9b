"""The two simulations against each other, and both against queueing formulae."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammainc, gammaln

from edsched import staffing
from edsched.core.solving.run import Run
from edsched.problems import changed
from edsched.staffing.check.simulation_model import Floor
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.engine.targets import simulator
from edsched.staffing.engine.targets.least_wait import WaitSearch
from edsched.staffing.engine.targets.sample import Patients
from edsched.staffing.tables.schedule import read_schedule
from tests.helpers import table
from tests.staffing.departments import department, plan


def week(*roles):
    rows = (
        f",{role},07:00,19:00,4 Mon-Thu,{role},11:00,23:00,3 ,{role},19:00,07:00,3 "
        f"Sun,{role},03:00,09:00,1"
        for role in roles
    )
    return table(f"day,role,start,end,count {' '.join(rows)}")


BREAKS = table("start,end,break_minutes 07:00,19:00,45 11:00,23:00,30 19:00,07:00,")
ROUTES = {
    "staff": table("role,doctor gp,yes senior,yes nurse,"),
    "mix": table("triage,route,share 1,a,0.1 3,a,0.3 3,b,0.2 5,b,0.3 5,c,0.1 none,desk,0.5"),
    "routes": table(
        "route,step,roles,minutes,cv,share,bed,together_with,priority "
        "a,triage,nurse,5,,,,, a,bay,,10,,0.5,yes,, a,see,senior|gp,30,0.5,,yes,nurse, "
        "a,tests,,60,,0.8,,, a,review,gp|senior,15,,0.9,,,1 "
        "b,triage,nurse,5,,,,, b,see,gp|senior,40,,0.9,,, b,treat,nurse|gp,20,1.5,,,, "
        "c,advice,nurse,15,,,,, desk,letters,senior|gp,20,,,,,"
    ),
}
FIT_FROM_SEEN = {"fit_from": "seen", "fitted": table("since,minutes seen,20|90|300")}


def as_rows(floor, own):
    """SimPy's patients, as the compiled simulation takes them."""
    flow = floor.department.flow
    streams = [(stream.triage, stream.route) for stream in flow.mix]
    rows = np.full((len(floor.arrivals), own.trial.patients.shape[1]), np.nan)
    for row, p in zip(rows, floor.arrivals, strict=True):
        stages, doctors, has = [], [], dict(p.steps)
        for step in flow.routes[p.route]:
            minutes = has.get(step, np.nan)
            doctors += [len(stages)] if step in has and flow.is_with_a_doctor(step) else []
            stages += [0 * minutes, minutes] if step.together_with else [minutes]
        about = p.arrival, streams.index((p.triage, p.route)), min(doctors, default=-1)
        row[: simulator.MINUTES + len(stages)] = *about, p.boarding, p.patience, p.fitted, *stages
    return rows


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"beds": 14, "admit_share": 0.2, "patience_minutes": 100, "ccmu_shares": ".3|.3|.2|.1|.1"},
        {"service_law": "lognormal", "day_cv": 0.2, "patience_minutes": 45, "shifts": BREAKS},
        {"beds": 20, "fitted": table("triage,since,minutes ,arrival,20|90|300 3,arrival,400")},
        {**ROUTES, "shifts": BREAKS, "beds": 9, "patience_minutes": 90, "admit_share": 0.1},
        {**ROUTES, "beds": 14, **FIT_FROM_SEEN},
    ],
)
def test_on_the_same_patients_both_give_the_same_stays(changes):
    ed = changed(staffing.example("iowa-week"), **changes)
    shifts = read_schedule(ed, week(*ed.roles))
    floor = Floor([(ed, shifts)] * 12, 1.0, [0], weekday=-2)
    stays = pd.DataFrame(sorted(floor.run()))
    own = Patients(data := Arrays(ed), 1, np.random.default_rng(0))
    rows, misses = as_rows(floor, own), own.no_misses()
    trial = own.trial._replace(patients=rows, first_patient=np.array([0, len(rows)]))
    compiled = simulator.simulate(trial, own.timetable(data.plan_of(shifts)), np.arange(1), *misses)
    compiled = compiled[[patient.triage <= 5 for patient in floor.arrivals], :3]
    stays["stay"] = stays["departure"] - stays["arrival"]
    assert np.allclose(compiled, stays[["seen", "stay", "wait"]], equal_nan=True)
    assert np.isinf(stays["seen"]).any() == ("patience_minutes" in changes)
    for (pool, role), minutes in floor.worked.items():
        assert misses.worked[own.pools.index(pool), ed.roles.index(role)] == pytest.approx(minutes)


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
    compiled = own.shares(own.timetable(data.plan_of(read_schedule(ed, always))))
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


def test_a_jackson_network():
    """Each role is an M/M/n queue of its own, whatever the routes through them."""
    tables = {
        "arrivals": table("time,patients 00:00,288"),
        "staff": table("role,doctor a,no b,yes c,no"),
        "mix": table("triage,route,share 3,long,0.6 3,short,0.4"),
        "routes": table(
            "route,step,roles,minutes,share long,1,a,3, long,2,b,8, long,3,,30, long,4,c,4,0.5 "
            "short,1,a,3, short,2,c,4, short,3,b,8,0.25"
        ),
        "shifts": table("start,end 00:00,00:00"),
        "settings": table("setting,value objective,cost"),
    }
    ed, always = staffing.read(tables), plan("a,0:00,0:00,1 b,0:00,0:00,2 c,0:00,0:00,1")
    right = {}
    for role, servers, visits, minutes in [("a", 1, 1, 3), ("b", 2, 0.7, 8), ("c", 1, 0.7, 4)]:
        load = 0.2 * visits * minutes
        right[role] = visits * erlang_c(servers, load) * minutes / (servers - load)
    simulation = staffing.simulate(ed, always, replications=10)
    assert simulation.waiting_for["minutes"].to_dict() == pytest.approx(right, rel=0.1)
    assert simulation.load_by_hour.mean().tolist() == pytest.approx([60, 56, 56], rel=0.03)
    search = WaitSearch(data := Arrays(ed), Run("search", 20))
    search.is_enough(data.plan_of(read_schedule(ed, always)))
    assert search.missed[0, 0] == pytest.approx(sum(right.values()), rel=0.04)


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
        data.plan_of(read_schedule(ed, plan("doctor,0:00,0:00,100 nurse,0:00,0:00,20")))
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

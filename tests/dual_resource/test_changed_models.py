"""A model that the user has changed gives the optimum of the changed problem."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest

from edsched import InputError, dual_resource
from tests.dual_resource.days import day_of
from tests.helpers import broken_rules

pytestmark = pytest.mark.usefixtures("no_child")

MODELS = ("published", "milp")
RULES = {
    None: None,
    "after_arrival": "arrival",
    "after_previous": "order of care",
    "team_size": "number of nurses",
    "lead_takes_part": "lead nurse",
    "one_lead": "lead nurse",
    "no_overlap": "one task at a time",
    "on_duty": "nurse's hours",
    "within_hours": "nurse's hours",
}


def brute_force(day, lags, opens, dropped, horizon):
    """Try every team and every order. The waits of a patient add up to the delay of their last
    task, so in a given order the earliest starts are best."""
    zero = min(patient.arrival for patient in day.patients)
    tasks = [(p, t) for p in day.patients for t in range(len(p.tasks))]
    hours = {n.name: [time - zero for time in n.spells[0]] for n in day.nurses}
    if dropped == "nurse's hours":
        hours = dict.fromkeys(hours, (0, horizon))

    def teams_for(p, t):
        sizes = (1, 2) if dropped == "number of nurses" else (p.tasks[t].nurses,)
        return [set(team) for size in sizes for team in itertools.combinations(hours, size)]

    def value(team, order):
        gaps = [((p, t), (p, t + 1), lag) for (p, t), lag in lags.items()]
        if dropped != "order of care":
            gaps += [((p, t - 1), (p, t), p.tasks[t - 1].minutes) for p, t in tasks if t]
        for (p, t), later in itertools.combinations(order, 2):
            if team[p, t] & team[later] and dropped != "one task at a time":
                gaps.append(((p, t), later, p.tasks[t].minutes))
        start = {}
        for p, t in tasks:
            arrival = 0 if dropped == "arrival" else p.arrival - zero
            start[p, t] = max(arrival, opens.get((p, t), 0), *(hours[n][0] for n in team[p, t]))
        for _ in tasks:
            for one, later, gap in gaps:
                start[later] = max(start[later], start[one] + gap)
        if any(start[later] < start[one] + gap for one, later, gap in gaps):
            return math.inf
        for p, t in tasks:
            if start[p, t] + p.tasks[t].minutes > min(horizon, *(hours[n][1] for n in team[p, t])):
                return math.inf
        waited = 0
        for p in day.patients:
            in_care = sum(task.minutes for task in p.tasks[:-1])
            waited += (start[p, len(p.tasks) - 1] - in_care - (p.arrival - zero)) / p.triage
        return waited

    values = [math.inf]
    for teams in itertools.product(*(teams_for(*task) for task in tasks)):
        team = dict(zip(tasks, teams, strict=True))
        leads = [set.intersection(*(team[k] for k in tasks if k[0] == p)) for p in day.patients]
        if all(leads) or dropped == "lead nurse":
            values += [value(team, order) for order in itertools.permutations(tasks)]
    return min(values)


@pytest.mark.parametrize("seed", range(2 * len(RULES)))
def test_lags_windows_and_dropped_rules_agree_with_brute_force(seed):
    draw, family = random.Random(seed), list(RULES)[seed % len(RULES)]
    day = day_of(
        f"X,08:00,{draw.randint(1, 5)} Y,08:0{draw.randint(1, 6)},{draw.randint(1, 5)}",
        " ".join(f"{p},{t},{draw.randint(5, 15)},{draw.choice('112')}" for p in "XY" for t in "ab"),
        draw.choice(["A,, B,08:09,", "A,,08:25 B,08:04,", "A,08:02, B,08:03,14:00"]),
    )
    one, other = draw.sample(day.patients, 2)
    lags, opens = {}, {}
    if seed >= len(RULES):
        lags, opens = {(one, 0): draw.randint(20, 300)}, {(other, 1): draw.randint(10, 300)}
    for name in MODELS:
        model = dual_resource.model(day, name)
        model.mine = pyo.ConstraintList()
        for (p, t), lag in lags.items():
            model.mine.add(model.start[p.name, t + 2] >= model.start[p.name, t + 1] + lag)
        for (p, t), minute in opens.items():
            model.mine.add(model.start[p.name, t + 1] >= minute)
        if family:
            model.component(family).deactivate()
        best = brute_force(day, lags, opens, RULES[family], model.horizon.value)
        result = dual_resource.solve(day, model=model)
        if best == math.inf:
            assert result.status == "infeasible", name
        else:
            assert result.model_objective == pytest.approx(best, abs=1e-5), name
            assert broken_rules(result) <= {RULES[family]}, name


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("lag", "best"), [(60, 109.13), (70, 124.47)])
def test_a_long_lag_between_two_tasks(name, lag, best):
    day = dual_resource.generate(3, 2, seed=3)
    model = dual_resource.model(day, name)
    seconds = [task for task in model.tasks if task[1] == 2]
    model.lag = pyo.Constraint(seconds, rule=lambda model, *task: model.wait[task] >= lag)
    result = dual_resource.solve(day, model=model)
    assert result.status == "optimal" and result.objective == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_a_bound_between_two_minutes_holds_in_the_schedule(name):
    day = day_of("X,08:00,1", "X,a,10,2")
    model = dual_resource.model(day, name)
    model.later = pyo.Constraint(expr=model.start["X", 1] >= 20.4)
    assert dual_resource.solve(day, model=model).schedule["start"].tolist() == ["08:21"]


@pytest.mark.parametrize("name", MODELS)
def test_the_longest_wait_fills_the_horizon(name):
    day = day_of("X,08:00,1", "X,a,10,1 X,b,10,1")
    model = dual_resource.model(day, name, horizon=200)
    model.objective.sense = pyo.maximize
    assert dual_resource.solve(day, model=model).objective == 180
    too_short = dual_resource.solve(day, model=dual_resource.model(day, name, horizon=5))
    assert too_short.status == "infeasible" and "horizon" in " ".join(too_short.notes)
    with pytest.raises(InputError, match="horizon"):
        dual_resource.model(day, name, horizon=0)


@pytest.mark.parametrize("name", MODELS)
def test_a_start_is_taken(name):
    day = dual_resource.example("patients-10")
    best = dual_resource.solve(day)
    model, at_once = dual_resource.model(day, name), {"mip_max_nodes": 0}
    result = dual_resource.solve(day, model=model, start=best.schedule, options=at_once)
    assert result.objective == pytest.approx(best.objective)

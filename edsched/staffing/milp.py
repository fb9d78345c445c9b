"""Our MILP: the paper's queues, with a variable for each shift that could be worked, and cuts.

Its solutions are shifts as they stand, so a rule about any one shift is easy to add.
"""

from itertools import combinations, product
from typing import Any

import pyomo.environ as pyo

from edsched.papers import staffing as paper
from edsched.papers.staffing import Model
from edsched.staffing import published
from edsched.staffing.engine.arrays import Arrays, Sample
from edsched.staffing.tables.columns import NURSE, ROLES

start_from = published.start_from
_LARGE_TEAM = 7  # from which on `changes` does not tell sizes apart


def build(data: Arrays, sample: Sample) -> Model:
    model = pyo.ConcreteModel("milp")
    paper.sets_and_parameters(model, published.papers_tables(data), published.papers_sample(sample))
    paper.head_count(model)
    paper.queues(model)
    published.shifts(model, data)
    paper.operating_rules(model)
    published.own_cover(model, data)
    if data.days > 1:
        week(model, data)
    model.no_averaging, model.start_cuts = pyo.Block(), pyo.Block()
    changes(model)
    no_averaging(model, data, sample)
    start_cuts(model, data)
    return model


def week(model: Model, data: Arrays) -> None:
    """Each day has its budget, and all days share their start times."""
    for role, limits in zip(ROLES, data.limits, strict=True):
        model.budget_periods[role] = data.days * limits.budget
        model.max_starts[role] = data.days * limits.starts

    @model.Constraint(model.roles, range(data.a_day, data.periods))
    def same_start_times(model: Model, role: str, t: int) -> Any:
        return model.is_start[role, t] == model.is_start[role, t % data.a_day]

    @model.Constraint(model.roles, range(data.days))
    def budget_of_a_day(model: Model, role: str, day: int) -> Any:
        own = [key for key in model.shift if key[0] == role and data.day_of[key[1]] == day]
        hours = sum(key[2] * model.shift[key] for key in own)
        return hours <= int(data.budgets[ROLES.index(role), day]) if own else pyo.Constraint.Skip


def changes(model: Model) -> None:
    """``change[role, t, before, now]`` is 1 for the team's sizes in periods t - 1 and t."""
    cuts = model.no_averaging
    cuts.sizes = pyo.Set(initialize=[n for n in model.numbers if n <= _LARGE_TEAM])
    cuts.change = pyo.Var(model.roles, model.periods, cuts.sizes, cuts.sizes, bounds=(0, None))

    def has_size(role: str, t: int, size: int) -> Any:
        return sum(model.exactly[role, n, t] for n in model.numbers if min(n, _LARGE_TEAM) == size)

    @cuts.Constraint(model.roles, model.periods, cuts.sizes)
    def size_before(cuts: Model, role: str, t: int, before: int) -> Any:
        changing = sum(cuts.change[role, t, before, now] for now in cuts.sizes)
        return changing == has_size(role, model.periods.prevw(t), before)

    @cuts.Constraint(model.roles, model.periods, cuts.sizes)
    def size_now(cuts: Model, role: str, t: int, now: int) -> Any:
        changing = sum(cuts.change[role, t, before, now] for before in cuts.sizes)
        return changing == has_size(role, t, now)


def no_averaging(model: Model, data: Arrays, sample: Sample) -> None:
    """Cuts: whoever is due at a team and beyond its capacity is left waiting, there or upstream.
    Those whom it left in the period before are due as well.

    Whole plans obey them anyway. Without them the LP mixes a team of 1 with a little of a team of
    16, and has a steadier capacity than any real team. With them, it pays for the team of 1.
    """
    cuts, arrivals, exam = model.no_averaging, sample.arrivals.tolist(), sample.exam_steps
    fewest = int(data.least.all())
    small = [n for n in cuts.sizes if fewest <= n < _LARGE_TEAM]
    steps = range(max(0, sample.first_scored - data.a_day // 4), data.steps)  # earlier add little

    def due(sources: list[tuple[int, int]], w: int, ago: int) -> int:
        return sum(arrivals[q - 1][step - ago][w] for step, q in sources if step >= ago)

    @cuts.Constraint(model.scenarios, steps, model.roles, ["new", "also from exams"])
    def left_waiting(cuts: Model, w: int, t: int, role: str, who: str) -> Any:
        is_nurse = role == NURSE
        sources = [(t - 1, 1)] if is_nurse else [(t, 1), (t, 2)]  # a step and a queue
        if who != "new":
            sources.append((sources[0][0] - exam, 2))
            if due(sources[-1:], w, 0) + due(sources[-1:], w, 1) == 0:
                return pyo.Constraint.Skip
        capacity = sample.capacity[ROLES.index(role), :, :, w]
        beyond = (due(sources, w, 0) - capacity[t]).tolist()  # by size, and below 0 if it has room
        left_before = (due(sources, w, 1) - capacity[max(0, t - 1)]).clip(min=0).tolist()
        if left_before[fewest] + beyond[fewest] <= 0:
            return pyo.Constraint.Skip

        period = (t - sample.first_scored) % data.periods
        left = sum(
            beyond[n] * model.exactly[role, n, period] for n in model.numbers if beyond[n] > 0
        )
        for before, now in product(small, small):
            room = max(0, -beyond[now])
            if left_before[before] > room:
                left += (left_before[before] - room) * cuts.change[role, period, before, now]
        queues = [*sources, (t, 3)] if is_nurse else sources
        places = [(w, step, q) for step, q in queues if step >= 0]
        return sum(model.present[place] - model.served[place] for place in places) >= left


def start_cuts(model: Model, data: Arrays) -> None:
    """Cuts that make the LP pay for its starts, so that it cannot change its teams at will."""
    cuts, change = model.start_cuts, model.no_averaging.change
    rises = list(combinations(model.no_averaging.sizes, 2))

    @cuts.Constraint(model.roles, model.periods)
    def grows_at_a_start(cuts: Model, role: str, t: int) -> Any:
        return model.is_start[role, t] >= sum(change[role, t, before, now] for before, now in rises)

    @cuts.Constraint(model.roles, model.periods)
    def grows_by_starters(cuts: Model, role: str, t: int) -> Any:
        growth = sum((now - before) * change[role, t, before, now] for before, now in rises)
        return model.starting[role, t] >= growth

    @cuts.Constraint(model.roles, model.periods)
    def started_lately(cuts: Model, role: str, t: int) -> Any:
        """Whoever hands over started within the longest shift."""
        longest = data.limits[ROLES.index(role)].longest
        if not data.handover[ROLES.index(role), t] or longest < 2:
            return pyo.Constraint.Skip
        return sum(model.is_start[role, (t - ago) % data.periods] for ago in range(1, longest)) >= 1

    @cuts.Constraint(model.roles)
    def whole_people(cuts: Model, role: str) -> Any:
        """A budget of 62 hours pays for 7 shifts of 8 hours, and not for 7.75."""
        return sum(model.starting[role, :]) <= data.days * data.most_people(ROLES.index(role))

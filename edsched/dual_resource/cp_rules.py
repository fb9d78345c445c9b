"""A department's own rules and costs, for the CP model in `cp`. Each adds nothing to a day that
does not have it. ``cp`` is the `DayModel` that is being built."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from edsched.core.reading.timeline import ALWAYS
from edsched.dual_resource.engine.arrays import POINTS

Sum = cp_model.LinearExpr


def time_limits(cp: Any, chain: int) -> None:
    """A task starts by its latest start, and soon enough after the one before."""
    data, start = cp.data, cp.start
    for task in data.chains[chain]:
        if data.latest[task] < ALWAYS:
            cp.model.add(start[task] <= int(data.latest[task])).only_enforce_if(cp.seen[chain])
        if data.max_wait[task] < ALWAYS:
            latest = start[task - 1] + int(data.minutes[task - 1] + data.max_wait[task])
            cp.model.add(start[task] <= latest).only_enforce_if(cp.seen[chain])


def skills(cp: Any, chain: int) -> None:
    """Each of a task's skills is had by one of its nurses."""
    data = cp.data
    for task in data.chains[chain]:
        for skill in data.skills[task]:
            able = [cp.works[task][n] for n in range(data.nurses) if data.has_skill(n, skill)]
            cp.model.add_bool_or(able).only_enforce_if(cp.seen[chain])


def fatigue(cp: Any) -> None:
    """A nurse's tasks lie between rests that are at most ``max_busy_minutes`` apart. A task that is
    longer than that stands alone. A break is no task, and may be a rest."""
    data, model = cp.data, cp.model
    longest, rest = data.day.max_busy_minutes, data.day.rest_minutes
    if longest is None:
        return
    for task in (task for task in cp.works if task - 1 in cp.works and data.max_wait[task] < rest):
        if data.minutes[task - 1] + data.minutes[task] > longest:  # implied, but hard to prove
            for one, later in zip(cp.works[task - 1], cp.works[task], strict=True):
                model.add_at_most_one(one, later)
    for nurse in range(data.nurses):
        tasks = [t for t in cp.works if t not in data.breaks and data.fitting(t, nurse)]
        spans = [(cp.start[t], int(data.minutes[t]), cp.works[t][nurse]) for t in tasks]
        if not spans:
            continue
        first, last = data.spells[nurse][0].start, min(data.spells[nurse][-1].end, data.horizon)
        so_far = data.last_spell_of_work(nurse)
        if so_far.end + rest > first:
            spans.append((so_far.start, so_far.end - so_far.start, True))
            first = so_far.start

        def intervals(some: list[Any], before: int = 0, after: int = 0) -> list[Any]:
            make = model.new_optional_fixed_size_interval_var
            return [make(s - before, before + n + after, there, "") for s, n, there in some]

        short = intervals([span for span in spans if span[1] <= longest])
        model.add_no_overlap([*short, *_rests(model, first, last, longest, rest)])
        if long := [span for span in spans if span[1] > longest]:
            model.add_no_overlap(intervals(long, after=rest))
            # A short task fills this capacity, so it meets no long one, nor the rests around one.
            demands = [1] * len(long) + [len(long)] * len(short)
            model.add_cumulative([*intervals(long, rest, rest), *short], demands, len(long))


def _rests(model: Any, first: int, last: int, longest: int, rest: int) -> list[Any]:
    """Rests from before ``first`` to after ``last``. Those that are not needed lie at the end.

    Two spells that fit into one can be joined. So any two in a row outlast ``longest``, and there
    need not be many.
    """
    count = 2 * ((last - first) // (longest + rest)) + 3
    low, high = first - rest, last + count * rest
    starts = [model.new_int_var(low, low if n == 0 else high, "") for n in range(count)]
    ends = [model.new_int_var(first, high + rest, "") for _ in range(count)]
    model.add(ends[-1] == high + rest)
    for end, next_start in zip(ends, starts[1:], strict=False):
        model.add_linear_constraint(next_start - end, 0, longest)
    lengths = [model.new_int_var(rest, high + rest - low, "") for _ in range(count)]
    return [model.new_interval_var(*each, "") for each in zip(starts, lengths, ends, strict=True)]


def costs(cp: Any) -> Iterator[Any]:
    """The terms that the day's own rules add to the objective."""
    yield from _delays_within_slack(cp)
    yield from _lateness(cp)
    if cp.data.day.handover_cost:
        yield from _handovers(cp)
    if cp.data.day.balance_weight:
        yield _spread_of_workloads(cp)


def _delays_within_slack(cp: Any) -> Iterator[Any]:
    """Waiting that delays no later task, since the next has an earliest start."""
    data = cp.data
    for task in np.flatnonzero(data.slack).tolist():
        slack = int(data.slack[task])
        delay = cp.model.new_int_var(0, slack, "")
        cp.model.add_min_equality(delay, [cp.start[task] - int(data.earliest[task]), slack])
        yield data.in_steps(Fraction(int(data.urgency[task]), POINTS)) * delay


def _lateness(cp: Any) -> Iterator[Any]:
    data = cp.data
    for task in np.flatnonzero(data.late_cost).tolist():
        due = int(data.due[task])
        late = cp.model.new_int_var(0, max(0, data.horizon - due), "")
        cp.model.add_max_equality(late, [0, cp.start[task] - due])
        yield data.in_steps(data.exact_late_cost[task]) * late


def _handovers(cp: Any) -> Iterator[Any]:
    data = cp.data
    for chain, before in enumerate(data.before):
        leads = [cp.leads[task] for task in data.staffed(chain)]
        if before:
            leads.insert(0, [int(nurse == before[0]) for nurse in range(data.nurses)])
        for earlier, later in pairwise(leads):
            changes = cp.model.new_bool_var("")
            for led, leads_now in zip(earlier, later, strict=True):
                cp.model.add(changes >= led - leads_now)
            yield data.in_steps(data.day.handover_cost) * changes


def _spread_of_workloads(cp: Any) -> Any:
    data = cp.data
    tasks = [task for task in cp.works if task not in data.breaks]
    minutes = data.minutes[tasks].tolist()
    loads, most = [], 0
    for nurse, cost in enumerate(map(data.in_steps, data.exact_load_cost)):
        worked = cp.model.new_int_var(0, int(data.worked[nurse]) + sum(minutes), "")
        own = Sum.weighted_sum([cp.works[task][nurse] for task in tasks], minutes)
        cp.model.add(worked == int(data.worked[nurse]) + own)
        loads.append(cost * worked)
        most = max(most, cost * worked.domain.max())
    highest, lowest = cp.model.new_int_var(0, most, ""), cp.model.new_int_var(0, most, "")
    cp.model.add_max_equality(highest, loads)
    cp.model.add_min_equality(lowest, loads)
    cp.model.add(highest >= lowest)  # which the relaxation does not know
    return highest - lowest

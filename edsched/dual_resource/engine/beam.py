"""Beam search (Ow and Morton 1988), guided by the Lagrangian bound.

It builds many plans at once, forwards in time:

1. Extend each partial plan of the beam by one task, in every possible way.
2. Give each result a lower bound: its waiting so far, plus what its patients would still pay at
   the prices of `lagrangian_bound`, less the worth of the nurses' remaining time.
3. Keep the different plans with the lowest bounds, as many as the beam is wide, and repeat.

The bound makes plans that have done different tasks comparable. In a crowded department, where
annealing must change an order and its teams at once, this finds better plans sooner.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsched.core.solving.kernels import Floats, Ints, inner, kernel
from edsched.core.solving.run import Run
from edsched.dual_resource.engine.arrays import NOBODY, POINTS, Arrays

# Tuning. Numba needs these as plain constants.
# Beyond these sizes, even a narrow beam takes too long or too much memory.
_MOST_CELLS = 5_000_000  # in the table of costs to go
_MOST_STEPS = 100_000  # from one partial plan
_MOST_BYTES = 250_000_000  # for a beam's plans and their history
# A narrow beam gives a plan at once. Each next one is so much wider that the earlier cost little.
_FIRST_WIDTH = 20
_WIDENING = 3
_LEAST_WIDENING = 1.3  # a beam that is hardly wider finds the same
_TIME_SHARE = 0.8  # of what is left that a beam may plan to use, since one cut short gives nothing
_STEPS_PER_WIDTH = 3  # that pile up before the worst are dropped, which tightens the limit
_LEAST_GAIN = 0.9  # points: a better plan gains a whole one, and bounds have rounding errors


class Problem(NamedTuple):
    """The day and its prices, as the kernels read them."""

    earliest: Ints  # by task
    minutes: Ints
    needs: Ints
    weight: Ints
    stops: Ints  # by patient: one past their last task
    to_go: Floats  # by task and minute: the least that its patient pays if it starts then or later
    worth: Floats  # by nurse and minute: the price of their time from then on
    duty_left: Ints  # by nurse and minute: until their spell ends
    kind: Ints  # by nurse: equal for those with equal hours


class Beam(NamedTuple):
    """Partial plans with the same number of tasks done, one in each row."""

    waited: Ints
    free: Ints  # by nurse
    task: Ints  # by patient: the next
    lead: Ints


# A step from one beam to the next is a row with these columns.
STEP_COLUMNS = 6
PARENT, PATIENT, TASK, START, LEAD, HELPER = range(STEP_COLUMNS)


@inner
def take_step(problem: Problem, beam: Beam, step: Ints, into: Beam, row: int) -> None:
    """Do a task. Later steps start no sooner, so idle nurses lose the time until then."""
    parent, task, start = step[PARENT], step[TASK], step[START]
    into.waited[row] = beam.waited[parent] + problem.weight[task] * (start - problem.earliest[task])
    for nurse in range(len(problem.kind)):
        into.free[row, nurse] = max(beam.free[parent, nurse], start)
    into.free[row, step[LEAD]] = into.free[row, step[HELPER]] = start + problem.minutes[task]
    for patient in range(len(problem.stops)):
        into.task[row, patient] = beam.task[parent, patient]
        into.lead[row, patient] = beam.lead[parent, patient]
    into.task[row, step[PATIENT]] = task + 1
    into.lead[row, step[PATIENT]] = step[LEAD]


@inner
def ready(beam: Beam, row: int, patient: int, soonest: int) -> int:
    """Return when a patient's lead is free, or ``soonest`` if they have no lead yet."""
    lead = beam.lead[row, patient]
    return soonest if lead == NOBODY else beam.free[row, lead]


@inner
def lower_bound(problem: Problem, beam: Beam, row: int) -> tuple[float, int]:
    """Return a partial plan's lower bound, and when its first nurse is free."""
    value = float(beam.waited[row])
    soonest = problem.to_go.shape[1]
    for nurse in range(len(problem.kind)):
        value -= problem.worth[nurse, beam.free[row, nurse]]
        soonest = min(soonest, beam.free[row, nurse])
    for patient in range(len(problem.stops)):
        task = beam.task[row, patient]
        if task < problem.stops[patient]:
            value += problem.to_go[task, ready(beam, row, patient, soonest)]
    return value, soonest


@inner
def mix_bits(number: int) -> int:
    """Hash a number, so that sums of hashes hardly ever agree by accident."""
    for _ in range(3):
        number = (number + 1) * 0x2545F4914F6CDD1D
        number ^= (number >> 32) & 0xFFFFFFFF
    return number


@inner
def signature(problem: Problem, beam: Beam, row: int) -> int:
    """Hash a plan, alike for plans that differ only in their past, or in the nurses' names."""
    total = 0
    for nurse in range(NOBODY, len(problem.kind)):
        own = (
            0 if nurse == NOBODY else mix_bits(beam.free[row, nurse] + (problem.kind[nurse] << 40))
        )
        for patient in range(len(problem.stops)):
            if (
                beam.lead[row, patient] == nurse
                and beam.task[row, patient] < problem.stops[patient]
            ):
                own += mix_bits(~beam.task[row, patient] - 1)
        total += mix_bits(own)
    return total


@inner
def first_fit(problem: Problem, task: int, lead: int, helper: int, start: int) -> int:
    """Return the first start that suits both nurses' hours, or -1."""
    for minute in range(start, problem.duty_left.shape[1]):
        both_stay = min(problem.duty_left[lead, minute], problem.duty_left[helper, minute])
        if both_stay >= problem.minutes[task]:
            return minute
    return -1


@inner
def list_steps(
    problem: Problem,
    beam: Beam,
    row: int,
    limit: float,
    scratch: Beam,
    steps: Ints,
    values: Floats,
    count: int,
) -> int:
    """Add to ``steps`` each way to extend one plan whose bound is below ``limit``.

    ``count`` steps are there already, and the new count is returned. A task for one nurse has its
    lead as its helper.
    """
    value, soonest = lower_bound(problem, beam, row)
    nurses = len(problem.kind)
    for patient in range(len(problem.stops)):
        task, own = beam.task[row, patient], beam.lead[row, patient]
        if task == problem.stops[patient]:
            continue
        others = value - problem.to_go[task, ready(beam, row, patient, soonest)]
        leads = range(nurses) if own == NOBODY else range(own, own + 1)
        for lead in leads:
            helpers = range(nurses) if problem.needs[task] == 2 else range(lead, lead + 1)
            for helper in helpers:
                start = max(problem.earliest[task], beam.free[row, lead], beam.free[row, helper])
                start = first_fit(problem, task, lead, helper, start)
                if start < 0 or (helper == lead and problem.needs[task] == 2):
                    continue
                # A quick bound, from the time that idle nurses lose, rules out most steps.
                at_least = others + problem.to_go[task, start]
                for nurse in range(nurses):
                    free = beam.free[row, nurse]
                    at_least += problem.worth[nurse, free] - problem.worth[nurse, max(free, start)]
                if at_least < limit:
                    step = steps[count]
                    step[PARENT], step[PATIENT], step[TASK] = row, patient, task
                    step[START], step[LEAD], step[HELPER] = start, lead, helper
                    take_step(problem, beam, step, scratch, 0)
                    values[count] = lower_bound(problem, scratch, 0)[0]
                    if values[count] < limit:
                        count += 1
    return count


@kernel
def best_distinct(
    problem: Problem, beam: Beam, steps: Ints, values: Floats, count: int, into: Beam
) -> int:
    """Put the best steps that lead to different plans first, take_step them, and say how many."""
    seen = {0}  # Numba cannot tell the type of an empty set
    kept = 0
    chosen = np.argsort(values[:count])
    for index in chosen:
        take_step(problem, beam, steps[index], into, kept)
        mark = signature(problem, into, kept)
        if mark not in seen:
            seen.add(mark)
            chosen[kept] = index
            kept += 1
            if kept == len(into.waited):
                break
    old_steps, old_values = steps[:count].copy(), values[:count].copy()
    for row in range(kept):
        values[row] = old_values[chosen[row]]
        for column in range(steps.shape[1]):
            steps[row, column] = old_steps[chosen[row], column]
    return kept


@kernel
def extend(
    problem: Problem, beam: Beam, limit: float, into: Beam, steps: Ints, values: Floats
) -> tuple[int, float]:
    """Fill ``into`` with the best plans that have one more task done.

    Returns how many there are, and a value that every plan left out reaches.
    """
    width = len(into.waited)
    count = 0
    for row in range(len(beam.waited)):
        count = list_steps(problem, beam, row, limit, into, steps, values, count)
        if count > _STEPS_PER_WIDTH * width or row == len(beam.waited) - 1:
            count = best_distinct(problem, beam, steps, values, count, into)
            if count == width:
                limit = values[count - 1]
    return count, limit


def suits(data: Arrays, run: Run) -> bool:
    """Whether the beam knows this day's rules, and the day is not too large for it."""
    simple = data.needs.max() <= 2 and not data.day.keep_helper
    few_steps = len(data.chains) * data.nurses**2 <= _MOST_STEPS
    return simple and few_steps and data.tasks * data.latest_end(run.objective) <= _MOST_CELLS


def compile_kernels() -> None:
    """Compile the kernels, by a call on an empty beam."""
    ints, table = np.zeros(0, dtype=np.int64), np.zeros((0, 0), dtype=np.int64)
    problem = Problem(ints, ints, ints, ints, ints, np.zeros((0, 0)), np.zeros((0, 0)), table, ints)
    beam = Beam(ints, table, table, table)
    extend(problem, beam, 0.0, beam, table, np.zeros(0))


class BeamSearch:
    """Beams of growing width, each of which must beat the run's best plan.

    The least value that a beam had to leave out is a lower bound. So one that leaves out nothing
    proves the optimum.
    """

    def __init__(self, data: Arrays, run: Run, prices: Floats) -> None:
        horizon = data.latest_end(run.objective)
        self.data, self.run = data, run
        self.problem = _problem(data, np.pad(prices, (0, horizon))[:horizon])

    def widen(self, spare_seconds: float = 0) -> None:
        """Search with ever wider beams, as far as memory allows, and leave some seconds unused."""
        data, run = self.data, self.run
        bytes_per_plan = 32 * len(data.chains) + 24 * data.tasks + 16 * data.nurses + 400
        width = _FIRST_WIDTH
        while not run.over:
            started = run.elapsed
            self.search(width)
            seconds = run.elapsed - started
            affordable = int(_TIME_SHARE * width * (run.remaining - spare_seconds) / seconds)
            wider = min(_WIDENING * width, _MOST_BYTES // bytes_per_plan, affordable)
            if wider < _LEAST_WIDENING * width:
                return
            width = wider

    def search(self, width: int) -> None:
        """Run one beam to the end of the day, and report its best plan and its bound."""
        data, run = self.data, self.run
        beam = self._empty_beam(1)
        beam.task[0] = [chain.start for chain in data.chains]
        beam.lead[0] = [before[0] if before else NOBODY for before in data.before]
        most_steps = _STEPS_PER_WIDTH * width + len(data.chains) * data.nurses**2 + 1
        steps = np.empty((most_steps, STEP_COLUMNS), dtype=np.int64)
        values = np.empty(most_steps)
        buffers = [self._empty_beam(width), self._empty_beam(width)]  # filled in turn
        history = []
        left_out = math.inf  # the least bound of any plan that was dropped
        for level in range(data.tasks):
            into = buffers[level % 2]
            limit = run.objective * POINTS - data.offset - _LEAST_GAIN
            count, limit = extend(self.problem, beam, limit, into, steps, values)
            left_out = min(left_out, limit)
            if run.over:
                return
            if not count:
                break
            history.append(steps[:count].astype(np.int32))
            beam = Beam(*(array[:count] for array in into))
        if len(history) == data.tasks:
            self._offer(history, int(beam.waited.argmin()))
        run.raise_bound(min(run.objective, (data.offset + left_out) / POINTS))

    def _empty_beam(self, width: int) -> Beam:
        patients = len(self.data.chains)
        return Beam(
            waited=np.zeros(width, dtype=np.int64),
            free=np.zeros((width, self.data.nurses), dtype=np.int64),
            task=np.zeros((width, patients), dtype=np.int64),
            lead=np.zeros((width, patients), dtype=np.int64),
        )

    def _offer(self, history: list[NDArray[np.int32]], row: int) -> None:
        """Trace a row of the last beam back through its parents, and offer that plan."""
        starts, teams = [0] * self.data.tasks, [[0]] * self.data.tasks
        for steps in reversed(history):
            row, _, task, start, *team = steps[row].tolist()
            starts[task], teams[task] = start, list(dict.fromkeys(team))
        plan = self.data.plan(starts, teams)
        self.run.offer(self.data.value(plan), plan)


def _costs_to_go(data: Arrays, prices: Floats) -> Floats:
    """Work out `Problem.to_go` by dynamic programming, from each patient's last task back."""
    horizon = len(prices)
    minute = np.arange(horizon + 1)
    paid = np.concatenate([[0], prices.cumsum()])
    to_go = np.empty((data.tasks, horizon + 1))
    for task in reversed(range(data.tasks)):
        end = (minute + data.minutes[task]).clip(max=horizon)
        delay = minute - data.earliest[task]
        is_last = data.weight[task] > 0
        rest = data.weight[task] * delay if is_last else to_go[task + 1, end]
        cost = np.where(delay < 0, math.inf, data.needs[task] * (paid[end] - paid) + rest)
        to_go[task] = np.minimum.accumulate(cost[::-1])[::-1]
    return to_go


def _problem(data: Arrays, prices: Floats) -> Problem:
    """Put the day and its prices in the arrays that the kernels read."""
    horizon = len(prices)
    minute = np.arange(horizon + 1)
    duty_left = np.zeros((data.nurses, horizon + 1), dtype=np.int64)
    for nurse, spells in enumerate(data.spells):
        for start, stop in spells:
            duty_left[nurse, start:stop] = min(stop, horizon) - minute[start:stop]
    prices_on_duty = np.where(duty_left > 0, np.append(prices, 0), 0)
    return Problem(
        earliest=data.earliest,
        minutes=data.minutes,
        needs=data.needs,
        weight=data.weight,
        stops=np.array([chain.stop for chain in data.chains]),
        to_go=_costs_to_go(data, prices),
        worth=prices_on_duty[:, ::-1].cumsum(axis=1)[:, ::-1].copy(),
        duty_left=duty_left,
        kind=np.array([data.spells.index(spells) for spells in data.spells]),
    )

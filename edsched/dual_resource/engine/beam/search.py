"""The loop of the beam search: ever wider beams, each run to the end of the day."""

import math

import numpy as np
from numpy.typing import NDArray

from edsched.core.reading.timeline import ALWAYS
from edsched.core.solving.kernels import Floats, Ints
from edsched.core.solving.run import Run
from edsched.dual_resource.engine.arrays import NOBODY, POINTS, Arrays, Plan
from edsched.dual_resource.engine.beam.steps import (
    STEP_COLUMNS,
    STEPS_PER_WIDTH,
    Beam,
    Problem,
    extend,
)
from edsched.dual_resource.engine.tidying import start_unattended_tasks_at_once

# Beyond these sizes, even a narrow beam takes too long or too much memory.
_MOST_CELLS = 5_000_000  # in the table of costs to go
_MOST_STEPS = 100_000  # from one partial plan
_MOST_BYTES = 250_000_000  # for a beam's plans and their history
_MOST_SKILLS = 62  # of one task, which are the bits of a number
# A narrow beam gives a plan at once. Each next one is so much wider that the earlier cost little.
_FIRST_WIDTH = 20
_WIDENING = 3
_LEAST_WIDENING = 1.3  # a beam that is hardly wider finds the same
_TIME_SHARE = 0.8  # of what is left that a beam may plan to use, since one cut short gives nothing
_LEAST_GAIN = 0.9  # of the objective's step: a better plan gains a whole one, less rounding errors
_PLANS_TO_COMPARE = 20  # of the last beam, by their workloads too


def suits(data: Arrays, run: Run) -> bool:
    """Whether the beam knows this day's rules, and the day is not too large for it."""
    day = data.day
    if not 0 < data.needs.max() <= 2 or day.keep_helper or day.max_busy_minutes:
        return False
    has_few_steps = len(data.chains) * data.nurses**2 <= _MOST_STEPS
    has_few_cells = data.tasks * data.latest_end(run.objective) <= _MOST_CELLS
    return has_few_steps and has_few_cells and max(map(len, data.skills)) <= _MOST_SKILLS


def can_prove(data: Arrays) -> bool:
    """A beam is blind to workloads. It also starts each task as early as it can, which may be too
    early for the next one's longest wait."""
    return not data.day.balance_weight and bool((data.max_wait == ALWAYS).all())


def compile_kernels(data: Arrays, run: Run) -> None:
    """Compile the kernels, by a call on an empty beam."""
    search = BeamSearch(data, run, np.zeros(0), horizon=0)
    beam = search.empty_beam(0)
    extend(search.problem, beam, 0.0, beam, np.zeros((0, 0), dtype=np.int64), np.zeros(0))


class BeamSearch:
    """Beams of growing width, each of which must beat the run's best plan.

    The least value that a beam had to leave out is a lower bound. So one that leaves out nothing
    proves the optimum, if it `can_prove`.
    """

    def __init__(self, data: Arrays, run: Run, prices: Floats, horizon: int | None = None) -> None:
        horizon = data.latest_end(run.objective) if horizon is None else horizon
        self.data, self.run = data, run
        self.problem = _problem(data, np.pad(prices, (0, horizon))[:horizon])
        self.patients = len(self.problem.stops)  # with the breaks

    def widen(self, spare_seconds: float = 0) -> None:
        """Search with ever wider beams, as far as memory allows, and leave some seconds unused."""
        data, run = self.data, self.run
        by_patient = 48 if data.has_own_rules else 32
        bytes_per_plan = by_patient * self.patients + 24 * data.tasks + 16 * data.nurses + 400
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
        data, run, offset = self.data, self.run, float(self.data.offset)
        beam = self._first_beam()
        most_steps = STEPS_PER_WIDTH * width + self.patients * data.nurses**2 + 1
        steps = np.empty((most_steps, STEP_COLUMNS), dtype=np.int64)
        values = np.empty(most_steps)
        buffers = [self.empty_beam(width), self.empty_beam(width)]  # filled in turn
        history = []
        left_out = math.inf  # the least bound of any plan that was dropped
        for level in range(np.count_nonzero(data.needs)):
            into = buffers[level % 2]
            limit = (run.objective - _LEAST_GAIN * data.point) * POINTS - offset
            count, limit = extend(self.problem, beam, limit, into, steps, values)
            left_out = min(left_out, limit)
            if run.over:
                return
            if not count:
                break
            history.append(steps[:count].astype(np.int32))
            beam = Beam._make(array[:count] for array in into)
        else:
            left_out = min(left_out, beam.paid.min())
            cheapest = np.argsort(beam.paid)[: _PLANS_TO_COMPARE if data.day.balance_weight else 1]
            for row in cheapest.tolist():
                data.offer(run, self._plan(history, row))
        if (data.max_wait == ALWAYS).all():
            run.raise_bound(min(run.objective, (offset + left_out) / POINTS))

    def empty_beam(self, width: int) -> Beam:
        def by_patient(columns: int) -> Ints:
            return np.zeros((width, columns), dtype=np.int64)

        return Beam(
            paid=np.zeros(width),
            free=by_patient(self.data.nurses),
            task=by_patient(self.patients),
            lead=by_patient(self.patients),
            last_end=by_patient(self.patients if self.data.has_own_rules else 0),
        )

    def _first_beam(self) -> Beam:
        """One plan, in which only the first tasks that need no nurse are done."""
        data, beam = self.data, self.empty_beam(1)
        beam.free[0] = self.problem.on_duty_from[:, 0]
        firsts = [
            [*data.staffed(number), chain.stop][0] for number, chain in enumerate(data.chains)
        ]
        leads = [before[0] if before else NOBODY for before in data.before]
        beam.task[0], beam.lead[0] = [*firsts, *data.breaks], [*leads, *data.breaks.values()]
        for patient, (chain, first) in enumerate(zip(data.chains, firsts, strict=True)):
            for task in range(chain.start, first):
                beam.paid[0] += data.late_cost[task] * max(0, data.earliest[task] - data.due[task])
                beam.last_end[0, patient] = data.earliest[task] + data.minutes[task]
        return beam

    def _plan(self, history: list[NDArray[np.int32]], row: int) -> Plan | None:
        """Trace a row of the last beam back through its parents."""
        data = self.data
        starts, teams = data.earliest.tolist(), [list[int]() for _ in range(data.tasks)]
        for steps in reversed(history):
            row, _, task, start, *team = steps[row].tolist()
            starts[task], teams[task] = start, list(dict.fromkeys(team))
        plan = data.plan(starts, teams)
        start_unattended_tasks_at_once(data, plan)
        return None if len(data.overdue(plan)) else plan


def _costs_to_go(data: Arrays, prices: Floats) -> Floats:
    """Work out `Problem.to_go` by dynamic programming, from each patient's last task back."""
    horizon = len(prices)
    minute = np.arange(horizon + 1)
    paid = np.concatenate([[0], prices.cumsum()])
    to_go = np.empty((data.tasks, horizon + 1))
    for task in reversed(range(data.tasks)):
        end = (minute + data.minutes[task]).clip(max=horizon)
        delay = minute - data.earliest[task]
        cost = data.needs[task] * (paid[end] - paid) + data.weight[task] * delay
        if data.has_own_rules:
            cost += data.urgency[task] * np.minimum(delay, data.slack[task])
            cost += data.late_cost[task] * np.maximum(0, minute - data.due[task])
        if not (data.weight[task] or task in data.breaks):
            cost += to_go[task + 1, end]
        cost[(delay < 0) | (minute > data.latest[task])] = math.inf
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
    minutes_on_duty = np.where(duty_left > 0, minute, horizon)
    handover = POINTS * data.day.handover_cost if data.day.handover_cost is not None else math.inf
    kinds = [
        (spells, {*nurse.skills})
        for nurse, spells in zip(data.day.nurses, data.spells, strict=True)
    ]
    return Problem(
        **{name: getattr(data, name) for name in Problem._fields[:10]},
        care_left=_care_left(data),
        alike=_alike(data),
        skills_had=_skills_had(data),
        all_skills=np.array([2 ** min(len(own), _MOST_SKILLS) - 1 for own in data.skills]),
        stops=data.stops(),
        handover_cost=np.array(
            [handover] * len(data.chains) + [math.inf] * len(data.breaks), float
        ),
        to_go=_costs_to_go(data, prices) if horizon else np.zeros((0, 0)),
        worth=prices_on_duty[:, ::-1].cumsum(axis=1)[:, ::-1].copy(),
        duty_left=duty_left,
        on_duty_from=np.minimum.accumulate(minutes_on_duty[:, ::-1], axis=1)[:, ::-1].copy(),
        goes_home=np.array([spells[-1].end if spells else 0 for spells in data.spells]),
        kind=np.array([kinds.index(kind) for kind in kinds]),
        has_own_rules=data.has_own_rules,
    )


def _care_left(data: Arrays) -> Ints:
    care_left = data.minutes.copy()
    for chain in range(len(data.chains)):
        for task in (staffed := data.staffed(chain)):
            care_left[task] = data.minutes[task : staffed[-1] + 1].sum()
    return care_left


def _alike(data: Arrays) -> Ints:
    alike = np.arange(data.tasks)
    first_with: dict[tuple[int, ...], int] = {}
    for task in data.breaks:
        times = data.minutes[task], data.earliest[task], data.latest[task]
        alike[task] = first_with.setdefault(times, task)
    return alike


def _skills_had(data: Arrays) -> Ints:
    had = np.zeros((data.tasks, data.nurses), dtype=np.int64)
    for task, skills in enumerate(data.skills):
        for bit, skill in enumerate(skills[:_MOST_SKILLS]):
            had[task] |= [data.has_skill(nurse, skill) << bit for nurse in range(data.nurses)]
    return had

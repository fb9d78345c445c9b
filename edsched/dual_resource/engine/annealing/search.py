"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983), a window of the day at a time.

Each round has three steps:

1. Take the best plan so far, as a list of tasks in order of time.
2. Choose a window of that list, most likely where patients wait.
3. Try the moves of `moves` within the window, at a falling temperature.

A day's busy periods hardly affect each other. Annealed as a whole, a long day would have to get
them all right in one run. Annealed by windows, it keeps each period's best.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from edsched.core.reading.timeline import ALWAYS, Spell
from edsched.core.solving.annealing import Annealer, Step, geometric_cooling
from edsched.core.solving.kernels import compiling
from edsched.core.solving.run import Run
from edsched.dual_resource.engine.annealing import moves as kernels
from edsched.dual_resource.engine.annealing.moves import OVERTIME, Problem, Span, State
from edsched.dual_resource.engine.arrays import NOBODY, POINTS, Arrays, Plan

_FAR_TOO_LATE = OVERTIME * 10**4  # minutes, so that any timing at all beats `_any_plan`


@dataclass(frozen=True)
class Params:
    """The tuning of the rounds. A minute's wait costs 60 points at triage 1, and 12 at triage 5."""

    # More nurses do more tasks at once, so a move must look further along the list.
    reach_per_nurse: int = 2
    least_reach: int = 6
    # A window is about one busy period. Its size varies, so that no two tasks are always apart.
    reaches_per_window: int = 6
    window_factor: tuple[float, float] = (0.4, 1.4)
    # The share of the window that lies before the task drawn, where the cause of its wait is.
    share_before: tuple[float, float] = (0.4, 0.8)
    # The costs by which that task is drawn: none has no hope, and overtime does not take all.
    least_cost: float = 0.1
    most_cost: int = 10**5
    # The first temperature follows the mean cost of the window's tasks, within a range of points.
    temperature_per_cost: float = 1.5
    temperature_range: tuple[float, float] = (100.0, 400.0)
    temperature_factor: tuple[float, float] = (0.5, 1.1)
    cooling_ratio: int = 16
    # Rounds start short and grow longer, so that good plans come early.
    first_moves_per_task: int = 50
    passes_per_doubling: int = 2
    most_doublings: int = 8
    # Enough temperatures to cool smoothly, and calls short enough to keep the time limit.
    least_steps: int = 10
    most_work_per_step: int = 1_000_000  # moves times tasks


PARAMS = Params()


class Search(Annealer):
    """One thread's annealing of a day."""

    def __init__(self, data: Arrays, run: Run, stream: int = 0):
        super().__init__(run, stream)
        self.data = data
        self.problem = _problem(data)
        self.best = _state(self.problem, run.solution or _any_plan(data))
        self.state = _copy(self.best)
        self.window: Span = (0, data.tasks)

    def compiled(self) -> Self:
        """Compile the kernel off the clock, by a call with no moves."""
        with compiling(self.run):
            kernels.anneal(self.problem, self.state, self.best, self.window, 1.0, 0, self.random)
        return self

    def one_round(self) -> Iterator[Step]:
        """Anneal one window of the best plan, which another thread may have found."""
        if self.run.objective < self._best_value():
            self.best = _state(self.problem, self.run.solution)
        self.state = _copy(self.best)
        self.window = self._draw_window()
        first, stop = self.window
        yield from self._cooling(first, stop)
        if self.state.cost.sum() == self.best.cost.sum():  # go on from another plan as good
            self.best = self.state
        self.passes += (stop - first) / self.data.tasks

    def anneal(self, temperature: float, moves: int) -> None:
        """Try moves in the window, and offer the run any better plan."""
        kernels.anneal(
            self.problem, self.state, self.best, self.window, temperature, moves, self.random
        )
        value = self._best_value()
        if value < self.run.objective:
            in_team = np.arange(self.best.team.shape[1]) < self.data.needs[:, None]
            team = np.where(in_team, self.best.team, NOBODY)
            self.run.offer(value, Plan(self.best.start.copy(), team))

    def _draw_window(self) -> Span:
        """Draw a task, most likely one that waits long, and return a window around it."""
        tasks = self.data.tasks
        usual_size = self.problem.reach * PARAMS.reaches_per_window
        if tasks <= usual_size:
            return 0, tasks
        size = min(tasks, int(usual_size * self.random.uniform(*PARAMS.window_factor)))
        costs = np.minimum(self.best.cost[self.best.order], PARAMS.most_cost)
        odds = np.sqrt(costs + PARAMS.least_cost)
        drawn = int(self.random.choice(tasks, p=odds / odds.sum()))
        before = int(size * self.random.uniform(*PARAMS.share_before))
        first = max(0, min(drawn - before, tasks - size))
        return first, first + size

    def _cooling(self, first: int, stop: int) -> Iterator[Step]:
        """Return the temperatures and numbers of moves for a round on these places of the list."""
        doublings = min(self.passes / PARAMS.passes_per_doubling, PARAMS.most_doublings)
        moves = int(PARAMS.first_moves_per_task * 2**doublings * (stop - first))
        steps = max(PARAMS.least_steps, moves * self.data.tasks // PARAMS.most_work_per_step)
        mean_cost = self.state.cost[self.state.order[first:stop]].mean()
        usual = np.clip(PARAMS.temperature_per_cost * mean_cost, *PARAMS.temperature_range)
        hot = usual * self.random.uniform(*PARAMS.temperature_factor)
        return geometric_cooling(hot, usual / PARAMS.cooling_ratio, moves, steps)

    def _best_value(self) -> float:
        """Return the objective of this search's best plan, or infinity if it needs overtime."""
        if self.best.cost.max() >= OVERTIME:
            return math.inf
        return (self.data.offset + int(self.best.cost.sum())) / POINTS


def _problem(data: Arrays) -> Problem:
    """Put the day in the arrays that the kernels read."""
    width = max([1, *map(len, data.spells)]) + 1
    opens, closes = np.full((2, data.nurses, width), -1)
    for nurse, spells in enumerate(data.spells):
        for number, spell in enumerate(spells or [Spell(0, 0)]):
            opens[nurse, number], closes[nurse, number] = spell
    held = np.full((data.tasks, max([1, *map(len, data.before)])), NOBODY)
    for chain, before in zip(data.chains, data.before, strict=True):
        staying = before if data.day.keep_helper else before[:1]
        held[chain[0], : len(staying)] = staying
    most_on_duty = int(data.on_duty(int(data.earliest.max()) + 1).max())
    return Problem(
        earliest=data.earliest,
        minutes=data.minutes,
        needs=data.needs,
        weight=data.weight,
        first=np.array([data.chains[chain].start for chain in data.chain]),
        stop=np.array([data.chains[chain].stop for chain in data.chain]),
        held=held,
        keep_helper=data.day.keep_helper,
        opens=opens,
        closes=closes,
        limited=bool((closes[:, 0] < ALWAYS // 2).any()),
        reach=max(PARAMS.least_reach, PARAMS.reach_per_nurse * most_on_duty),
    )


def _state(problem: Problem, plan: Plan) -> State:
    """Turn a plan into a list. Each call of ``anneal`` first finds its places and times."""
    order = np.argsort(plan.start, kind="stable")
    free_before = np.zeros((len(order) + 1, len(problem.opens)), dtype=np.int64)
    free_before[0] = problem.opens[:, 0]
    cost = problem.weight * (plan.start - problem.earliest)
    team = np.repeat(plan.team[:, :1], max(2, plan.team.shape[1]), axis=1)
    team[np.nonzero(plan.team != NOBODY)] = plan.team[plan.team != NOBODY]
    state = State(
        order=order,
        place=order,
        team=team,
        old_order=order,
        old_team=team,
        start=plan.start,
        cost=cost,
        free_before=free_before,
        free=free_before[0],
    )
    return _copy(state)


def _copy(state: State) -> State:
    return State(*(array.copy() for array in state))


def _any_plan(data: Arrays) -> Plan:
    """Deal the patients to the nurses in turn, as a start for when no legal plan is known."""
    teams = []
    for chain, needs in zip(data.chain.tolist(), data.needs.tolist(), strict=True):
        turn = ((chain + n) % data.nurses for n in range(data.nurses))
        teams.append(list(dict.fromkeys([*data.before[chain], *turn]))[:needs])
    return data.plan((data.earliest + _FAR_TOO_LATE).tolist(), teams)

"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983), a window of the day at a time.

Each round has three steps:

1. Take the best plan so far, as a list of tasks in order of time.
2. Choose a window of that list, most likely where patients wait.
3. Try the moves of `moves` within the window, at a falling temperature.

A day's busy periods hardly affect each other. Annealed as a whole, a long day would have to get
them all right in one run. Annealed by windows, it keeps each period's best.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from edsched.core.solving.annealing import Annealer, Step, geometric_cooling
from edsched.core.solving.kernels import compiling
from edsched.core.solving.run import TOLERANCE, Run
from edsched.dual_resource.engine import priority_rule
from edsched.dual_resource.engine.annealing import moves as kernels
from edsched.dual_resource.engine.annealing.kernel_arrays import copy_of, problem_of, state_of
from edsched.dual_resource.engine.annealing.timing import Span, State
from edsched.dual_resource.engine.arrays import NOBODY, POINTS, Arrays, Plan
from edsched.dual_resource.tables.schedule import Entry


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
    # Skills, rests and longest waits put higher walls between good plans.
    temperature_factor_with_own_rules: tuple[float, float] = (0.8, 3.0)
    cooling_ratio: int = 16
    # Rounds start short and grow longer, so that good plans come early.
    first_moves_per_task: int = 50
    passes_per_doubling: int = 2
    most_doublings: int = 8
    # Enough temperatures to cool smoothly, and calls short enough to keep the time limit.
    least_steps: int = 10
    most_work_per_step: int = 1_000_000  # moves times tasks
    # An older plan is mended in one short call, which is too cold to lose what is good in it.
    mending_temperature: float = 20.0
    mending_moves_per_task: int = 300
    most_mending_moves: int = 50_000


PARAMS = Params()


class Search(Annealer):
    """One thread's annealing of a day."""

    def __init__(self, data: Arrays, run: Run, stream: int = 0):
        super().__init__(run, stream)
        self.data = data
        most_on_duty = int(data.on_duty(int(data.earliest.max()) + 1).max())
        reach = max(PARAMS.least_reach, PARAMS.reach_per_nurse * most_on_duty)
        self.problem = problem_of(data, reach)
        self.best = state_of(data, self.problem, run.solution or _any_plan(data))
        self.state = copy_of(self.best)
        self.window: Span = (0, data.tasks)
        self.temperature_factor = PARAMS.temperature_factor
        if data.day.own_rules():
            self.temperature_factor = PARAMS.temperature_factor_with_own_rules

    def compiled(self) -> Self:
        """Compile the kernel off the clock, and time the first list with it."""
        with compiling(self.run):
            self._time(self.best)
        return self

    def _time(self, state: State) -> None:
        """A call with no moves finds a list's places, times and costs."""
        kernels.anneal(self.problem, state, state, self.window, 1.0, 0, self.random)

    def mend(self, rows: Sequence[Entry]) -> None:
        """Go on from the rows of an older plan. What they lack is added, and fitted in by annealing
        at a low temperature. The run gets the result if it is legal, and its best."""
        plan = self.data.plan_of(rows, otherwise=self.run.solution or _any_plan(self.data))
        self.best = state_of(self.data, self.problem, plan)
        self._time(self.best)
        self.state = copy_of(self.best)
        moves = min(PARAMS.mending_moves_per_task * self.data.tasks, PARAMS.most_mending_moves)
        self.anneal(PARAMS.mending_temperature, self.run.take_moves(moves))

    def at_fault(self) -> list[int]:
        """List the chains with a task that breaks a rule in the best list so far."""
        chains = self.data.chain[self.best.cost >= self.problem.penalty]
        return [chain for chain in dict.fromkeys(chains.tolist()) if chain != NOBODY]

    def one_round(self) -> Iterator[Step]:
        """Anneal one window of the best plan, which another thread may have found."""
        if self.run.objective < self._value(self.best) - TOLERANCE:
            self.best = state_of(self.data, self.problem, self.run.solution)
            self._time(self.best)
        self.state = copy_of(self.best)
        self.window = self._draw_window()
        first, stop = self.window
        yield from self._cooling(first, stop)
        if self._points(self.state) == self._points(self.best):  # go on from another plan as good
            self.best = self.state
        self.passes += (stop - first) / self.data.tasks

    def anneal(self, temperature: float, moves: int) -> None:
        """Try moves in the window, and offer the run any better plan."""
        kernels.anneal(
            self.problem, self.state, self.best, self.window, temperature, moves, self.random
        )
        value = self._value(self.best)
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
        hot = usual * self.random.uniform(*self.temperature_factor)
        return geometric_cooling(hot, usual / PARAMS.cooling_ratio, moves, steps)

    def _points(self, state: State) -> float:
        return float(state.cost.sum() + np.ptp(self.data.load_cost * state.worked))

    def _value(self, state: State) -> float:
        """Return the objective of a list, or infinity if it breaks a rule."""
        if state.cost.max() >= self.problem.penalty:
            return math.inf
        return (self.data.offset + self._points(state)) / POINTS


def _any_plan(data: Arrays) -> Plan:
    """A start for when no legal plan is known. It is the priority rule's, as far as that goes. The
    other tasks stay with their patient's nurses, or are dealt out in turn."""
    plan, _ = priority_rule.as_far_as_it_goes(data)
    starts = np.maximum(plan.start, data.earliest).tolist()
    teams = [[nurse for nurse in team if nurse != NOBODY] for team in plan.team.tolist()]
    for chain, tasks in enumerate(data.chains):
        last_team = data.before[chain]
        for task in tasks:
            if task > tasks.start:
                starts[task] = max(starts[task], starts[task - 1] + int(data.minutes[task - 1]))
            if not teams[task]:
                turn = ((chain + n) % data.nurses for n in range(data.nurses))
                teams[task] = list(dict.fromkeys([*last_team, *turn]))[: data.needs[task]]
            last_team = teams[task] or last_team
    return data.plan(starts, teams)

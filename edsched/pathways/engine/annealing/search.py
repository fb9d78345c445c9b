"""The loop of our simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983).

`Search.begin` makes a first plan. Each round then returns to the best so far, draws a window of
patients who are there at about one time, and tries `moves` on them at a falling temperature. A
makespan depends on everyone, so its window is the whole day.

No one patient is worth the call of extra staff. So who is called in stays fixed in a round, and now
and then the search tries the whole day with one more or one fewer.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from edsched.core.solving.annealing import Annealer, Step, geometric_cooling
from edsched.core.solving.kernels import NONE, PLENTY, Ints, compiling
from edsched.core.solving.run import TOLERANCE, Run
from edsched.pathways.engine.annealing import moves as kernels
from edsched.pathways.engine.annealing.graph import Flags
from edsched.pathways.engine.annealing.insertion import Tree
from edsched.pathways.engine.annealing.moves import MOST_REMOVED, Solution, Window
from edsched.pathways.engine.annealing.network import Network
from edsched.pathways.engine.events import Events, Plan


@dataclass(frozen=True)
class Params:
    """The tuning of the rounds."""

    # An insertion keeps so many options for each use, and tries so many on average.
    options: int
    budget: int
    # Temperatures are in slots of one patient's stay, or for a makespan in mean lengths of a use.
    hot: float
    cold: float
    # A move's patients are each the nearest of a few draws. In a queue, too near is no use.
    most_draws: int
    # Rounds start short and grow longer, so that good plans come early.
    first_moves_per_patient: int
    passes_per_doubling: int
    most_doublings: int = 7
    patients_a_draw: int = 5
    # Those outside a window cannot be pushed, so it holds a whole queue: more where staff are more.
    window: int = 56
    staff_for_window: int = 12
    window_factor: tuple[float, float] = (0.5, 1.0)  # so that no two patients are always apart
    least_steps: int = 5  # of temperature in a round
    moves_per_call: int = 200  # between looks at the clock
    first_budget: int = 50  # for a patient who has no place yet
    trial_passes: float = 1.5  # with other staff called in
    # At the end, a task's delay costs this share of a stay's, for so many moves a patient.
    haste: float = 0.01
    hasty_moves: int = 15
    hasty_window: int = 8


FOR_STAYS = Params(
    options=4,
    budget=8,
    hot=7.0,
    cold=0.6,
    most_draws=4,
    first_moves_per_patient=50,
    passes_per_doubling=2,
)
FOR_A_MAKESPAN = Params(
    options=6,
    budget=20,
    hot=0.45,
    cold=0.1,
    most_draws=10,
    first_moves_per_patient=20,
    passes_per_doubling=1,
)


class Search(Annealer):
    """One thread's annealing of a unit. ``best`` may still leave patients out."""

    def __init__(self, data: Events, run: Run, stream: int = 0, network: Network | None = None):
        super().__init__(run, stream)
        self.data, self.params = data, FOR_A_MAKESPAN if data.makespan else FOR_STAYS
        with run.building():
            self.network = network or Network(data)
        self.problem, self.state = self.network.problem, self.network.empty_state()
        self.tree = _empty_tree(int(np.diff(self.problem.first_use).max()), self.params.options)
        self.best, self.best_score = self.network.empty_solution(), (math.inf, math.inf)
        self._open(self.best, np.zeros(0, dtype=np.int64))

        has_uses = np.diff(self.problem.first_use) > 0
        is_open = np.array(
            [*(_is_open(data, span) for span in data.spans), *(True for _ in data.breaks)]
        )
        self.movable = np.flatnonzero(has_uses & is_open)
        at_work = {data.shift_of(step.role, step.member) for step in data.past if step.role}
        extra = [] if data.makespan else np.flatnonzero(data.call_in_points).tolist()
        self.extra_staff = [member for member in extra if member not in at_work]
        self.has_begun = {step.patient.name for step in data.past}
        self.next_trial = 1.0  # in passes

    def compiled(self) -> Self:
        """Compile the kernels off the clock, by calls that do nothing."""
        with compiling(self.run):
            self._fill_lanes(self.best)
            self._call_kernel(1.0, 0, 1)
        return self

    def begin(self) -> None:
        """Take the run's plan, or insert all in turn: breaks, care that has begun, the rest."""
        if self.run.solution is not None:
            return self._take_the_runs_plan()
        self._insert(self.best, sorted(range(self.network.patients), key=self._turn))

    def _turn(self, number: int) -> tuple[int, ...]:
        if number >= len(self.data.spans):
            return (0,)
        patient = self.data.unit.patients[number]
        return 1, patient.name not in self.has_begun, patient.comes_by, patient.triage

    def mend(self, plan: Plan, missing: list[int]) -> None:
        """Go on from an older plan, which lacks these patients and breaks. It is legal so far."""
        solution, first_use = self.network.solution_of(plan), self.problem.first_use
        for patient in missing:
            solution.resource[first_use[patient] : first_use[patient + 1]] = NONE
            nodes = slice(*self.problem.first_node[patient : patient + 2])
            solution.time[nodes] = self.problem.nodes.earliest[nodes]
        self._call_in_as(plan)
        self._insert(solution, sorted(missing, key=self._turn))

    def bring_forward(self) -> Plan:
        """Descend from the run's plan, with a small cost on the delay of every task. A plan is kept
        only if its true value is no worse."""
        self._take_the_runs_plan()
        self.problem = self.network.with_haste(self.params.haste)
        in_order = self.movable[np.argsort(self._middles(self.movable), kind="stable")]
        size = self.params.hasty_window
        for first in range(0, len(in_order), size // 2):
            if not self.run.cut_off:
                self._open(self.best, in_order[first : first + size])
                self._fill_lanes(self.best)
                self._call_kernel(0.0, size * self.params.hasty_moves, self.params.budget)
        return self.network.plan_of(self.best)

    def left_out(self, solution: Solution) -> Flags:
        """By patient, and then by break."""
        first = self.problem.first_use
        return (np.diff(first) > 0) & (np.append(solution.resource, 0)[first[:-1]] == NONE)

    def one_round(self) -> Iterator[Step]:
        """Anneal the best plan, which another thread may have found."""
        if (0, self.run.objective + TOLERANCE) < self.best_score and self.run.solution is not None:
            self._take_the_runs_plan()
        if self.extra_staff and self.passes >= self.next_trial:
            for member in self.random.permutation(self.extra_staff).tolist():
                yield from self._trial(member)
            self.next_trial = self.passes + 2 * self.params.passes_per_doubling
        self.passes += yield from self._anneal_a_window()

    def anneal(self, temperature: float, moves: int) -> None:
        """Try moves in the window. Lanes that are alike are dealt out anew, to loosen the plan."""
        if self.network.has_pools:
            self._fill_lanes(Solution(self.state.time.copy(), self.state.resource.copy()))
        self._call_kernel(temperature, moves, self.params.budget)

    def _must_stop(self) -> bool:
        return super()._must_stop() or len(self.movable) == 0

    def _take_the_runs_plan(self) -> None:
        plan = self.run.solution
        self._call_in_as(plan)
        self.best, self.best_score = self.network.solution_of(plan), (0, self.data.value(plan))

    def _call_in_as(self, plan: Plan) -> None:
        self.state.is_off[self.extra_staff] = ~np.isin(self.extra_staff, plan.role)

    def _trial(self, member: int) -> Iterator[Step]:
        """Anneal the day with an extra member called in, or else sent home. Keep the better."""
        is_off, before = self.state.is_off, (self.best, self.best_score)
        is_off[member] = not is_off[member]
        solution, first_use = _copy(self.best), self.problem.first_use
        theirs = []
        for patient in range(len(self.data.spans)):
            resources = solution.resource[first_use[patient] : first_use[patient + 1]]
            if member in resources:
                resources[:] = NONE
                theirs.append(patient)
        self.best_score = (math.inf, math.inf)
        self._insert(solution, sorted(theirs, key=self.data.arrivals.__getitem__))
        passes = 0.0
        while passes < self.params.trial_passes:
            passes += yield from self._anneal_a_window()
        if before[1] <= self.best_score:
            is_off[member] = not is_off[member]
            self.best, self.best_score = before

    def _insert(self, solution: Solution, patients: list[int]) -> None:
        """Insert these patients in turn. Each may push those who are there at about that time."""
        self.best, size = solution, self._usual_size()
        for first in range(0, max(1, len(patients)), size):
            new = patients[first : first + size]
            is_in = np.flatnonzero(~self.left_out(self.best))
            soonest = self.problem.nodes.earliest[self.problem.first_node[new]].min(initial=PLENTY)
            apart = np.abs(self._middles(is_in) - soonest)
            others = np.setdiff1d(is_in[np.argsort(apart, kind="stable")][: 3 * size], new)
            self._open(self.best, np.array([*new, *others], dtype=np.int64))
            self._fill_lanes(self.best)
            self._call_kernel(math.inf, len(new), self.params.first_budget)
            if self.run.cut_off:
                return

    def _anneal_a_window(self) -> Generator[Step, None, float]:
        """Yield a cooling schedule for some patients, and return their share of all."""
        params, patients = self.params, self._draw_window()
        self._open(self.best, patients)
        self._fill_lanes(self.best)
        doublings = min(self.passes / params.passes_per_doubling, params.most_doublings)
        moves = int(len(patients) * params.first_moves_per_patient * 2**doublings)
        steps = max(params.least_steps, moves // params.moves_per_call)
        unit = self.network.mean_length if self.data.makespan else self.data.scale
        began = self.run.elapsed
        cooling = list(geometric_cooling(unit * params.hot, unit * params.cold, moves, steps))
        done = 0
        while done < steps:
            yield cooling[done]
            done += 1
            if self.run.iterations is None:  # cool faster if the time would not do
                done = max(done, int(steps * (self.run.elapsed - began) / (self.deadline - began)))
        return len(patients) / len(self.movable)

    def _usual_size(self) -> int:
        if self.data.makespan:
            return self.network.patients
        staff = sum(role.count or 0 for role in self.data.unit.staff)
        return int(self.params.window * max(1, staff / self.params.staff_for_window))

    def _middles(self, patients: Ints) -> Ints:
        first_node = self.problem.first_node
        return self.best.time[(first_node[patients] + first_node[patients + 1]) // 2]

    def _draw_window(self) -> Ints:
        """Draw some patients in a row, around one who has found no room if there is any."""
        count = size = len(self.movable)
        if count > self._usual_size():
            size = int(self._usual_size() * self.random.uniform(*self.params.window_factor))
        in_order = self.movable[np.argsort(self._middles(self.movable), kind="stable")]
        left_out = np.flatnonzero(self.left_out(self.best)[in_order])
        middle = int(self.random.choice(left_out if len(left_out) else count))
        first = max(0, min(middle - size // 2, count - size))
        return in_order[first : first + size]

    def _open(self, solution: Solution, patients: Ints) -> None:
        """Let these patients move, and hold all others at their times."""
        state, first_node = self.state, self.problem.first_node
        state.is_active[:] = False
        for patient in patients.tolist():
            state.is_active[first_node[patient] : first_node[patient + 1]] = True
        state.latest[:] = np.where(state.is_active, self.problem.nodes.latest, solution.time)
        state.settled[:], state.minus_last[:] = solution.time, -solution.time
        nodes = np.flatnonzero(state.is_active)
        old_lanes = np.zeros((len(solution.resource), 3), dtype=np.int64)
        removed = np.zeros(math.ceil(MOST_REMOVED), dtype=np.int64)
        in_order = nodes[np.argsort(solution.time[nodes])]
        draws = min(1 + len(patients) // self.params.patients_a_draw, self.params.most_draws)
        self.window = Window(patients, in_order, solution.time.copy(), old_lanes, removed, draws)
        self.found, self.record = _copy(solution), math.inf

    def _fill_lanes(self, solution: Solution) -> None:
        state, uses = self.state, self.problem.uses
        state.time[:], state.resource[:] = solution
        state.forwards.lag[:], state.backwards.lag[:] = (arcs.lag for arcs in self.network.arcs)
        enters = solution.time[uses.enter] + uses.enter_after
        leaves = solution.time[uses.leave] + uses.leave_after
        kernels.fill_lanes(self.problem, state, np.lexsort((leaves, enters)), self.random)

    def _call_kernel(self, temperature: float, moves: int, budget: int) -> None:
        """Keep what it finds if that is no worse, and offer the run any whole plan."""
        working = self.problem, self.state, self.tree, self.window, self.found
        record = kernels.anneal(*working, self.record, temperature, moves, budget, self.random)
        if record == self.record or not len(self.window.patients):
            return
        self.record = record
        score = (float(self.left_out(self.found).sum()), 0.0)
        if not score[0]:
            plan = self.network.plan_of(self.found)
            value = self.data.value(plan)
            self.run.offer(value, plan)
            idle = [m for m in self.extra_staff if not self.state.is_off[m] and m not in plan.role]
            score = (0.0, value + self.data.point * self.data.call_in_points[idle].sum())
        if score <= self.best_score:
            self.best, self.best_score = _copy(self.found), score


def _is_open(data: Events, span: range) -> bool:
    """Whether a patient has a time, a place or a role left to choose."""
    for event in (data.events[number] for number in span):
        has_roles = any(len(data.jobs[job].roles) > 1 for job in event.jobs)
        if event.earliest < event.latest or len(event.places) > 1 or has_roles:
            return True
    return False


def _copy(solution: Solution) -> Solution:
    return Solution(solution.time.copy(), solution.resource.copy())


def _empty_tree(levels: int, options: int) -> Tree:
    def zeros(*shape: int) -> Ints:
        return np.zeros((levels, *shape), dtype=np.int64)

    return Tree(
        options=zeros(options, 3),
        scores=np.zeros((levels, options)),
        listed=zeros(),
        tried=zeros(),
        trail=zeros(),
        cost=np.zeros(levels),
        span=np.zeros(levels),
        best=zeros(3),
    )

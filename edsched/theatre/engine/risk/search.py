"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) for the plan with the least risk.

The time is divided into equal rounds. Each of them goes through these steps:

1. Start from a greedy solution, in which each surgeon's cases go to the emptiest room.
2. Anneal from hot to cool on a small, fresh sample of lengths.
3. Anneal on to cold on the large sample, which is the same for all rounds and threads.

Each better plan is offered to the run, with its risk on the large sample. The tuning numbers are
in `state`.
"""

import math
from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from edsched.core.solving.annealing import Annealer, Step
from edsched.core.solving.kernels import NONE, Floats, Ints, compiling
from edsched.core.solving.run import Run
from edsched.theatre.engine.arrays import Arrays, Placed, Plan
from edsched.theatre.engine.risk import inputs, state
from edsched.theatre.engine.risk.evaluation import Evaluator
from edsched.theatre.engine.risk.moves import anneal
from edsched.theatre.engine.risk.state import BEFORE, BOOKED, IN_ROOM, OTHERS, Solution, Theatre
from edsched.theatre.tables.columns import RANKED, USUAL_TEAM


class Search(Annealer):
    """One thread's search.

    Attributes
    ----------
    resumes
        Whether the next round starts from the run's plan, and not from a greedy solution. After a
        round, it does so only if that round could not book every case.
    """

    def __init__(self, data: Arrays, theatre: Theatre, run: Run) -> None:
        super().__init__(run)
        self.data = data
        self.theatre = theatre
        self.resumes = True
        self.evaluator = Evaluator(data, run.seed)
        self.free = inputs.new_free(data, theatre)
        self.pace = state.BOOKINGS_A_SECOND / len(data.cases)  # moves a second

    def compile(self) -> None:
        """Call both kernels once, off the clock."""
        with compiling(self.run):
            self._start_from(None)
            self._use(self.evaluator.sample)
            self._call_kernel(0.0, 0)
            self.evaluator.risk_of_bookings(self.best.bookings)

    def one_round(self) -> Iterator[Step]:
        self._start_from(self.run.solution if self.resumes else None)
        seed = int(self.random.integers(2**31))
        self._use(inputs.sample_of(self.data, state.SMALL_SAMPLE, seed))
        effort = int(min(state.MOVES_FOR_A_PAIR * len(self.data.cases) ** 2, self.run.moves_left))
        steps = self._by_moves(effort) if self.run.iterations else self._by_the_clock(effort)
        for progress, moves in steps:
            if progress > state.SHARE_ON_SMALL:
                moves /= state.SLOWER_ON_LARGE
                if self.sample is not self.evaluator.sample:
                    self._use(self.evaluator.sample)
            yield Step(self._temperature(progress), 1 + int(moves))
        self.resumes = not _is_whole(self.best)
        self.passes += 1

    def _by_moves(self, effort: int) -> Iterator[tuple[float, float]]:
        """Divide a round's moves into steps. Yield each one's progress from 0 to 1, and moves."""
        steps = max(state.LEAST_STEPS, effort * len(self.data.cases) // state.MOST_BOOKINGS_A_STEP)
        for step in range(steps):
            yield step / steps, effort // steps

    def _by_the_clock(self, effort: int) -> Iterator[tuple[float, float]]:
        """Do the same by time, so that a whole number of rounds ends at the deadline."""
        began = self.run.elapsed
        left = max(self.deadline - began, 1e-9)
        seconds = left / max(1, round(left * self.pace / effort))
        progress = 0.0
        done = 0.0
        while progress < 1:
            moves = self.pace * min(seconds / state.LEAST_STEPS, state.MOST_SECONDS_A_STEP)
            yield progress, moves
            done += 1 + moves
            progress = (self.run.elapsed - began) / seconds
            if progress <= state.SHARE_ON_SMALL:
                self.pace = done / (self.run.elapsed - began)

    def _temperature(self, progress: float) -> float:
        """Cool geometrically, to end cold enough to tell the cheaper kind of minute apart."""
        cheaper = self.sample.overtime_weight
        if self.sample.delay_weight > 0:
            cheaper = min(cheaper, state.DELAYS_A_MINUTE * self.sample.delay_weight)
        logs = np.log([state.HOT, state.COOL, state.COLD * cheaper])
        share = math.exp(np.interp(progress, [0, state.SHARE_ON_SMALL, 1], logs))
        return share * float(np.mean([o.typed[0] for o in self.data.day.operations]))

    def anneal(self, temperature: float, moves: int) -> None:
        before = self.least
        self._call_kernel(temperature, moves)
        if self.least < before and _is_whole(self.best):
            self._offer(self.best)

    def _use(self, sample: state.Sample) -> None:
        """Change the sample. Risks on the one before say nothing about this one."""
        self.sample = sample
        self.replayed = inputs.new_replay(sample)
        self.least = math.inf

    def _call_kernel(self, temperature: float, moves: int) -> None:
        self.least = anneal(
            self.theatre,
            self.sample,
            (self.present, self.trial, self.best),
            self.free,
            self.replayed,
            temperature,
            moves,
            self.least,
            self.random,
        )

    def _offer(self, solution: Solution) -> None:
        """Give the run a solution as a plan, with its risk on the large sample."""
        rooms = list(self.data.rooms)
        people = list(self.data.people)
        plan = {}
        for case, name in enumerate(self.data.cases):
            booking = solution.bookings[case]
            crew = tuple(people[person] for person in solution.crews[case] if person != NONE)
            plan[name] = Placed(int(booking[BOOKED]), rooms[booking[IN_ROOM]], crew)
        # A relief may have another case after one starts, which that one does not wait for.
        bookings = solution.bookings.copy()
        booked = bookings[:, BOOKED]
        waits_for = bookings[:, BEFORE:]
        waits_for[booked[waits_for] >= booked[:, None]] = NONE
        self.run.offer(self.evaluator.risk_of_bookings(bookings), plan)

    def _start_from(self, plan: Plan | None) -> None:
        """Make a plan, or else a greedy solution, the present one. It has no slack yet."""
        count = len(self.data.cases)
        keys, rooms = self._greedy()
        if plan is not None:
            for case, name in enumerate(self.data.cases):
                keys[case] = plan[name].start
                rooms[case] = list(self.data.rooms).index(plan[name].room)
        crew = inputs.largest_crew(self.data)
        width = OTHERS + self.theatre.surgeons.shape[1] + crew + self.theatre.needs.shape[1]
        self.present = Solution(
            key=keys,
            room=rooms,
            slack=np.zeros(count, np.int64),
            teams=self._usual_teams(),
            order=keys.argsort(kind="stable"),
            bookings=np.full((count, width), NONE, np.int64),
            crews=np.full((count, crew), NONE, np.int64),
        )
        self.trial = deepcopy(self.present)
        self.best = deepcopy(self.present)

    def _greedy(self) -> tuple[Floats, Ints]:
        """Give each surgeon's cases, the busiest surgeon's first, to the emptiest room. Return the
        cases' keys, in which what has started comes first and then each priority, and rooms."""
        data = self.data
        cases = list(data.cases.values())
        surgeons = [case.operation.surgeon or case.operation.name for case in cases]
        work = dict.fromkeys(surgeons, 0.0)
        for surgeon, case in zip(surgeons, cases, strict=True):
            noise = self.random.uniform(1 - state.WORKLOAD_NOISE, 1 + state.WORKLOAD_NOISE)
            work[surgeon] += case.slots * noise
        keys = np.zeros(len(cases))
        rooms = np.zeros(len(cases), np.int64)
        loads = dict.fromkeys(data.rooms, 0)
        room_of: dict[str, str] = {}
        for number in sorted(range(len(cases)), key=lambda n: -work[surgeons[n]]):
            case, surgeon = cases[number], surgeons[number]
            if room_of.get(surgeon) not in case.rooms:
                room_of[surgeon] = min(case.rooms, key=lambda room: loads[room])
            room = room_of[surgeon]
            rooms[number] = list(data.rooms).index(room)
            keys[number] = case.starts[0] + loads[room] + data.slots * (case.rank or 0)
            if case.operation.name in data.kept:
                keys[number] -= data.slots * (len(RANKED) + 1)
            loads[room] += case.slots + case.turnover
        return keys, rooms

    def _usual_teams(self) -> Ints:
        """Deal the staff round the rooms, a team at a time."""
        rooms = len(self.data.rooms)
        teams = []
        for role, size in USUAL_TEAM.items():
            by_room: list[list[int]] = [[] for _ in range(rooms)]
            people = np.flatnonzero(self.theatre.role == inputs.ROLE_NUMBERS[role])
            for place, person in enumerate(people):
                by_room[place // size % rooms].append(int(person))
            teams += by_room
        return inputs.padded(teams).reshape(len(USUAL_TEAM), rooms, -1)


def _is_whole(solution: Solution) -> bool:
    """Say whether every case is booked."""
    return bool((solution.bookings[:, BOOKED] != NONE).all())

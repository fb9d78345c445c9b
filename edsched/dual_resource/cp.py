"""The CP model of Florencia and others, equations (11) to (20), on CP-SAT.

The paper's x[c, t, n] is a start time that may be absent. Here it is an optional interval, and
``works[task][nurse]`` is the paper's occurs(x). A department's own rules are in `cp_rules`.
"""

from collections.abc import Sequence
from fractions import Fraction
from operator import mul
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.dual_resource import cp_rules
from edsched.dual_resource.engine.arrays import POINTS, Arrays, Plan

Sum = cp_model.LinearExpr


class DayModel:
    """The rules for some of the day's patients and breaks, by default all. With ``optional``,
    patients whose care has not begun may be left out."""

    def __init__(
        self,
        data: Arrays,
        chains: Sequence[int] | None = None,
        breaks: Sequence[int] | None = None,
        optional: bool = False,
        fatigue: bool = True,
    ) -> None:
        self.data = data
        self.model = cpsat.Model()
        self.chains = range(len(data.chains)) if chains is None else chains
        self.start: dict[int, cp_model.IntVar] = {}
        self.works: dict[int, list[cp_model.IntVar]] = {}  # by task, if it takes a nurse
        self.leads: dict[int, list[cp_model.IntVar]] = {}  # by the first task of a lead's turn
        self.seen: dict[int, Any] = {}
        for chain in self.chains:
            may_wait = optional and not data.has_begun(chain)
            self.seen[chain] = self.model.new_bool_var("") if may_wait else 1
            self.order_of_care(data.chains[chain])
            self.teams(data.staffed(chain), self.seen[chain])
            self.lead_nurse(chain)
            cp_rules.time_limits(self, chain)
            cp_rules.skills(self, chain)
        for task in data.breaks if breaks is None else breaks:
            self.order_of_care(range(task, task + 1))
            self.teams([task], 1)
        self.one_task_at_a_time()
        self.same_helper()
        if fatigue:
            cp_rules.fatigue(self)

    def order_of_care(self, tasks: range) -> None:
        """(12) to (14) After arrival, and after the task before."""
        for task in tasks:
            earliest = int(self.data.earliest[task])
            self.start[task] = self.model.new_int_var(
                earliest, max(earliest, self.data.horizon), ""
            )
        for task in tasks[:-1]:
            self.model.add(self.start[task + 1] >= self.start[task] + int(self.data.minutes[task]))

    def teams(self, tasks: Sequence[int], seen: Any) -> None:
        """(16) A task has the nurses that it needs. Ours: each of them is on duty."""
        for task in tasks:
            self.works[task] = [self.model.new_bool_var("") for _ in range(self.data.nurses)]
            self.model.add(Sum.sum(self.works[task]) == int(self.data.needs[task]) * seen)
            for nurse, works in enumerate(self.works[task]):
                starts = [list(spell) for spell in self.data.fitting(task, nurse)]
                hours = cp_model.Domain.from_intervals(starts)
                on_duty = self.model.add_linear_expression_in_domain(self.start[task], hours)
                on_duty.only_enforce_if(works)

    def interval(self, task: int, nurse: int) -> cp_model.IntervalVar:
        """A task's time, which is there only if this nurse has a part in it."""
        return self.model.new_optional_fixed_size_interval_var(
            self.start[task], int(self.data.minutes[task]), self.works[task][nurse], ""
        )

    def one_task_at_a_time(self) -> None:
        """(15), (17) A nurse's tasks do not overlap."""
        for nurse in range(self.data.nurses):
            self.model.add_no_overlap(self.interval(task, nurse) for task in self.works)

    def lead_nurse(self, chain: int) -> None:
        """(20) One nurse is in all of a patient's tasks. With handovers, each has its own lead."""
        data, tasks = self.data, self.data.staffed(chain)
        turns = [[task] for task in tasks] if data.may_hand_over else [tasks]
        for turn in filter(None, turns):
            leads = self.leads[turn[0]] = [self.model.new_bool_var("") for _ in range(data.nurses)]
            self.model.add(Sum.sum(leads) == self.seen[chain])
            if data.before[chain] and not data.may_hand_over:
                self.model.add(leads[data.before[chain][0]] == 1)
            for task in turn:
                for lead, works in zip(leads, self.works[task], strict=True):
                    self.model.add_implication(lead, works)

    def same_helper(self) -> None:
        """(18), (19) Of two tasks in a row, the smaller team is part of the larger."""
        for smaller, larger in self.data.shared_helpers():
            for pair in zip(self.works.get(smaller, ()), self.works.get(larger, ()), strict=True):
                self.model.add_implication(*pair)
        for task, before, staying in self.data.inherited():
            if task in self.works:
                self.model.add(sum(self.works[task][nurse] for nurse in before) == staying)

    def minimize(self) -> None:
        """(11) Waiting, and the costs of the day's own rules, in steps of ``cost_step``."""
        data = self.data
        weights = [data.in_steps(Fraction(int(weight), POINTS)) for weight in data.weight]
        waiting = Sum.weighted_sum(list(self.start.values()), weights)
        waiting -= sum(map(mul, weights, data.earliest.tolist()))
        so_far = data.in_steps(Fraction(data.offset, POINTS))
        self.model.minimize(waiting + so_far + sum(cp_rules.costs(self)))

    def pool_the_nurses(self) -> None:
        """Ours, and true of every plan: no more nurses work at once than there are."""
        interval, data = self.model.new_fixed_size_interval_var, self.data
        tasks = [interval(self.start[task], int(data.minutes[task]), "") for task in self.works]
        self.model.add_cumulative(tasks, data.needs[list(self.works)].tolist(), data.nurses)

    def hint(self, plan: Plan) -> None:
        for task, start in self.start.items():
            self.model.add_hint(start, int(plan.start[task]))
            for nurse, works in enumerate(self.works.get(task, ())):
                self.model.add_hint(works, nurse in plan.team[task])
        for task, leads in self.leads.items():
            for nurse, lead in enumerate(leads):
                self.model.add_hint(lead, bool(nurse == plan.team[task, 0]))

    def plan(self, values: cpsat.Values) -> Plan:
        teams = []
        for task in self.start:
            chosen = [*self.leads.get(task, ()), *self.works.get(task, ())]  # the lead first
            nurses = (n % self.data.nurses for n, its in enumerate(chosen) if values.value(its))
            teams.append(list(dict.fromkeys(nurses)))
        return self.data.plan([values.value(start) for start in self.start.values()], teams)


def solve(data: Arrays, run: Run, pooled: bool = False, **parameters: Any) -> None:
    """The CP model, from what the run already holds."""
    with run.building():
        cp = DayModel(data)
        cp.minimize()
        if pooled:
            cp.pool_the_nurses()
        if run.solution is not None:
            cp.hint(run.solution)
    cpsat.solve(cp.model, run, cp.plan, float(data.cost_step), data.value, **parameters)

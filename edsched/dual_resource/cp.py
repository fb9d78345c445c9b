"""The CP model of Florencia and others, equations (11) to (20), on CP-SAT.

The paper's x[c, t, n] is a start time that may be absent. Here it is an optional interval, and
``works[task][nurse]`` is the paper's occurs(x).
"""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from edsched.core.solving import cpsat
from edsched.core.solving.run import Run
from edsched.dual_resource.engine.arrays import POINTS, Arrays, Plan

Sum = cp_model.LinearExpr


class DayModel:
    """The rules for some of the day's patients, by default all. With ``optional``, those whose care
    has not begun may be left out."""

    def __init__(
        self, data: Arrays, chains: Sequence[int] | None = None, optional: bool = False
    ) -> None:
        self.data = data
        self.model = cpsat.Model()
        self.chains = range(len(data.chains)) if chains is None else chains
        self.start: dict[int, cp_model.IntVar] = {}
        self.works: dict[int, list[cp_model.IntVar]] = {}
        self.leads: dict[int, list[cp_model.IntVar]] = {}
        self.seen: dict[int, Any] = {}
        for chain in self.chains:
            may_wait = optional and not data.before[chain]
            self.seen[chain] = self.model.new_bool_var("") if may_wait else 1
            self.order_of_care(data.chains[chain])
            self.teams(data.chains[chain])
            self.lead_nurse(chain)
        self.one_task_at_a_time()
        self.same_helper()

    def order_of_care(self, tasks: range) -> None:
        """(12) to (14) After arrival, and after the task before."""
        for task in tasks:
            earliest = int(self.data.earliest[task])
            self.start[task] = self.model.new_int_var(
                earliest, max(earliest, self.data.horizon), ""
            )
        for task in tasks[:-1]:
            self.model.add(self.start[task + 1] >= self.start[task] + int(self.data.minutes[task]))

    def teams(self, tasks: range) -> None:
        """(16) A task has the nurses that it needs. Ours: each of them is on duty."""
        for task in tasks:
            self.works[task] = [self.model.new_bool_var("") for _ in range(self.data.nurses)]
            seen = self.seen[self.data.chain[task]]
            self.model.add(Sum.sum(self.works[task]) == int(self.data.needs[task]) * seen)
            for nurse, works in enumerate(self.works[task]):
                starts = [list(spell) for spell in self.data.fitting(task, nurse)]
                hours = cp_model.Domain.from_intervals(starts)
                on_duty = self.model.add_linear_expression_in_domain(self.start[task], hours)
                on_duty.only_enforce_if(works)

    def one_task_at_a_time(self) -> None:
        """(15), (17) A nurse's tasks do not overlap."""
        interval, minutes = self.model.new_optional_fixed_size_interval_var, self.data.minutes
        for nurse in range(self.data.nurses):
            self.model.add_no_overlap(
                interval(start, int(minutes[task]), self.works[task][nurse], "")
                for task, start in self.start.items()
            )

    def lead_nurse(self, chain: int) -> None:
        """(20) One nurse is in all of a patient's tasks."""
        leads = self.leads[chain] = [self.model.new_bool_var("") for _ in range(self.data.nurses)]
        self.model.add(Sum.sum(leads) == self.seen[chain])
        for nurse in self.data.before[chain][:1]:
            self.model.add(leads[nurse] == 1)
        for task in self.data.chains[chain]:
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

    def minimize_waiting(self) -> None:
        """(11) Waiting, in sixtieths of a weighted minute."""
        data = self.data
        starts = Sum.weighted_sum(list(self.start.values()), data.weight.tolist())
        self.model.minimize(starts + data.offset - int(data.weight @ data.earliest))

    def pool_the_nurses(self) -> None:
        """Ours, and true of every plan: no more nurses work at once than there are."""
        interval, data = self.model.new_fixed_size_interval_var, self.data
        tasks = [interval(start, int(data.minutes[task]), "") for task, start in self.start.items()]
        self.model.add_cumulative(tasks, data.needs[list(self.start)].tolist(), data.nurses)

    def hint(self, plan: Plan) -> None:
        for task, start in self.start.items():
            self.model.add_hint(start, int(plan.start[task]))
            for nurse, works in enumerate(self.works[task]):
                self.model.add_hint(works, nurse in plan.team[task])
        for chain, leads in self.leads.items():
            for nurse, lead in enumerate(leads):
                self.model.add_hint(lead, bool(nurse == plan.team[self.data.chains[chain][0], 0]))

    def plan(self, values: cpsat.Values) -> Plan:
        teams = [
            [n for n, works in enumerate(w) if values.value(works)] for w in self.works.values()
        ]
        return self.data.plan([values.value(start) for start in self.start.values()], teams)


def solve(data: Arrays, run: Run, pooled: bool = False, **parameters: Any) -> None:
    """The CP model, from what the run already holds."""
    with run.building():
        cp = DayModel(data)
        cp.minimize_waiting()
        if pooled:
            cp.pool_the_nurses()
        if run.solution is not None:
            cp.hint(run.solution)
    cpsat.solve(cp.model, run, cp.plan, 1 / POINTS, **parameters)

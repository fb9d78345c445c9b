"""Choosing the patients who must be left to others, when not all can be seen within the rules."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from edsched.core.solving import cpsat
from edsched.core.solving.cpsat import Turn
from edsched.core.solving.diagnosis.partial import Choice, Shortfall, fewest_patients
from edsched.core.solving.run import Run
from edsched.dual_resource.cp import DayModel
from edsched.dual_resource.diagnosis.conflicts import by_counting, impossible_chains
from edsched.dual_resource.engine import priority_rule
from edsched.dual_resource.engine.annealing.search import Search
from edsched.dual_resource.engine.arrays import NOBODY, Arrays, Plan
from edsched.dual_resource.tables.instance import Day
from edsched.dual_resource.tables.schedule import Entry, read_schedule

Rest = tuple[Day | None, pd.DataFrame]  # the day of those who are seen, and a schedule for it
_SHARE_TO_TAKE_BACK = 0.4  # of the time that is left
_PASSES = 4  # of annealing, for one patient


def leave_out(data: Arrays) -> Shortfall:
    """The fewest patients, and of those the least urgent. Care that has begun is finished."""
    cp = DayModel(data, optional=True)
    left = [1 - cp.seen[chain] for chain in cp.chains]

    def decode(values: cpsat.Values) -> tuple[Plan, set[int]]:
        return cp.plan(values), {chain for chain in cp.chains if values.value(left[chain])}

    goals = fewest_patients(data.patients, left)
    why = "The nurses' hours and the limits cannot hold the rest of the care that has begun."
    return Shortfall(
        cp.model, goals, decode, lambda found: _rest(data, *found), lambda run: run.refute(why)
    )


def first_choice(data: Arrays, run: Run) -> Choice | None:
    """Leave out those whose care the priority rule does not finish. Then, while there is time, take
    back each for whom a short search finds room, the most urgent first."""
    plan, unseen = priority_rule.as_far_as_it_goes(data)
    chosen: Rest | None = _rest(data, plan, unseen)
    deadline = run.elapsed + _SHARE_TO_TAKE_BACK * run.remaining
    if NOBODY in unseen or any(map(data.has_begun, unseen)):
        unseen = {chain for chain in range(len(data.chains)) if not data.has_begun(chain)}
        chosen = _searched(data, unseen, [], run, deadline)
    if chosen is None:
        return None
    impossible = impossible_chains(data)
    for chain in sorted(unseen - impossible, key=lambda chain: data.patients[chain].triage):
        if run.elapsed < deadline:
            rows = read_schedule(data.day, chosen[1])
            if larger := _searched(data, unseen - {chain}, rows, run, deadline):
                chosen, unseen = larger, unseen - {chain}
    return Choice(*chosen, [Turn(len(unseen), bound=len(impossible))])


def _searched(
    data: Arrays, unseen: set[int], rows: Sequence[Entry], run: Run, deadline: float
) -> Rest | None:
    """A plan for all but these patients, if a short search from these rows finds one."""
    names = {data.patients[chain].name for chain in unseen}
    seen = tuple(patient for patient in data.day.patients if patient.name not in names)
    fewer = Arrays(replace(data.day, patients=seen), data.kept, data.now) if seen else None
    if fewer is None or by_counting(fewer):
        return None
    if not fewer.tasks:
        return fewer.day, fewer.table(fewer.plan([], []))
    trial = run.part(deadline - run.elapsed, stops_at_first=True)
    search = Search(fewer, trial).compiled()
    search.mend(rows)
    search.rounds(_PASSES)
    return None if trial.solution is None else (fewer.day, fewer.table(trial.solution))


def _rest(data: Arrays, plan: Plan, unseen: set[int]) -> Rest:
    names = {data.patients[chain].name for chain in unseen}
    seen = tuple(patient for patient in data.day.patients if patient.name not in names)
    table = data.table(plan)
    return replace(data.day, patients=seen) if seen else None, table[~table["patient"].isin(names)]

"""The methods for the least waiting that are not MILPs."""

from collections.abc import Callable
from contextlib import nullcontext

from edsched.core.solving.budget import cores
from edsched.core.solving.run import Run
from edsched.staffing.diagnosis.conflicts import least_plan
from edsched.staffing.engine.arrays import Arrays, Sample
from edsched.staffing.engine.baselines import RULES, UNFINISHED, Baseline
from edsched.staffing.engine.greedy import first_plan
from edsched.staffing.engine.moves import BLOCK
from edsched.staffing.engine.search import Search, largest_team, own_sample

_QUICK_TO_DRAW = 50_000  # steps times scenarios: a sample that even the shortest limit has time for


def least_wait(data: Arrays, run: Run, draw: Callable[[], Sample] | None = None) -> Sample:
    """With a MILP's way to ``draw`` its sample, only its start. Returns the sample."""
    least = least_plan(data, run) if run.start is None else data.plan_of(run.start)
    plan = least if run.start is not None else first_plan(data, least, largest_team(data, least))
    run.hold(plan)  # in case the time ends before there is a sample
    if run.method in RULES:
        run.notes.append(UNFINISHED)
        baseline = Baseline(data, run, run.method, run.time_limit / 20)
        plan = tuple(baseline.within_budget(n) or own for n, own in enumerate(least))
        run.hold(plan)
        run.notes.remove(UNFINISHED)
    is_quick = data.steps * (data.department.scenarios or BLOCK) <= _QUICK_TO_DRAW and not draw
    with nullcontext() if is_quick and run.time_limit < 1 else run.building():
        own = draw() if draw else own_sample(data, run, plan)
    search = Search(data, own, run).compiled()
    run.offer(search.value(plan), plan)
    if run.method == "auto":
        helpers = (Search(data, own, run, stream=2 + n).rounds for n in range(min(cores(), 8) - 1))
        with run.beside(*helpers):
            search.rounds()
    elif run.method in ("search", "milp"):
        search.rounds(deadline=min(3, run.time_limit / 5) if draw else run.time_limit)
    return own

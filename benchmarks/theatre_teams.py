"""Does the rule that we added to MP-MOD decide the study's verdicts on it?

As printed, MP-MOD lets a team change in mid-operation. The checker refuses that, so the study adds
a rule against it. Here each of the study's runs of MP-MOD is made again without that rule, on one
core as before, and the study's own tests are put to both.
"""

import os
import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.harness import Options, measure
from edsched import Result, theatre
from edsched.replication import records, report, verdicts
from edsched.replication.experiments import LIMIT, SOLVER_NAMES, Experiment, every

_FROM_THE_RESULT = ("status", "objective", "seconds", "variables", "constraints", "history")


def rows(_: Options) -> Iterator[list[str]]:
    days = [day for day in every() if day.paper == "theatre"]
    recorded = [(day, run) for day in days for run in records.read(records.path_of(day))]
    again = [(day, made_again(day, run)) for day, run in recorded]
    forms = {"with our rule": recorded, "without it": again}
    tables = {form: verdicts.runs_by_solver(runs) for form, runs in forms.items()}
    study = report.Report("theatre")
    for name, claim in report.numbered("theatre").items():
        if "mp" not in study.entrants_of(claim):
            continue
        for form, by_solver in tables.items():
            found = verdicts.judge(claim.test, claim.excuse, by_solver)
            for solver, estimate in found.by_solver.items():
                case = f"{name} on {SOLVER_NAMES.get(solver, 'any solver')}"
                yield [case, form, report.in_words(estimate), *[""] * 6]
            yield [f"{name}, the verdict", form, found.verdict, *[""] * 6]


def made_again(day: Experiment, run: records.Recorded) -> records.Recorded:
    if run.trial.entrant != "mp":
        return run
    [result] = measure(_without_the_rule, day.make(), [day.seed], solver=run.solver).results
    facts = {name: getattr(result, name) for name in _FROM_THE_RESULT}
    return run._replace(trial=replace(run.trial, **facts))


def _without_the_rule(day: theatre.Day, seed: int, solver: str) -> Result:
    """As in the study, the time to build the model counts. Its schedules name no teams."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    theatre.solve(theatre.generate(1, rooms=1), method="published", solver=solver)  # for imports
    started = time.perf_counter()
    model = theatre.model(day, "published", tight=True)
    model.team_size.deactivate()
    model.team_stays.deactivate()
    built = time.perf_counter() - started
    result = theatre.solve(day, model=model, solver=solver, seed=seed, time_limit=LIMIT - built)
    if broken := {violation.rule for violation in result.violations} - {"team"}:
        raise RuntimeError(f"Without the rule on teams, a schedule also breaks {broken}.")
    history = result.history.assign(time=result.history["time"] + built)
    seconds = result.seconds + built
    return replace(result, objective=result.model_objective, seconds=seconds, history=history)

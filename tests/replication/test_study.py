import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from edsched import bench, dual_resource
from edsched.batch import replicate
from edsched.replication import design, experiments, measures, records, verdicts
from edsched.replication.experiments import FREE_SOLVERS, Entry, Experiment
from edsched.replication.verdicts import COMMERCIAL, OF_ITS_DAY

ABOVE_5 = verdicts.Test("x", lambda runs: runs["a"]["x"], above=5)
CLEARLY, NOISY, NOT_AT_ALL = [9, 10, 11, 10, 10], [0, 12, 3, 15, 8], [-7, -6, -8, -7, -7]


def on(**by_solver):
    index = partial(pd.RangeIndex, name="seed")
    return {s: {"a": pd.DataFrame({"x": x}, index(len(x)))} for s, x in by_solver.items()}


@pytest.mark.parametrize(
    ("runs", "excuse", "verdict", "reason"),
    [
        (on(highs=CLEARLY, scip=[8, 9, 9, 9, 8]), "", "held", ""),
        (on(highs=NOT_AT_ALL), "", "failed", ""),
        (on(highs=NOISY), "", "inconclusive", "spans"),
        (on(highs=CLEARLY, scip=NOT_AT_ALL), "", "inconclusive", "disagree"),
        (on(highs=CLEARLY, scip=NOISY), "", "inconclusive", "disagree"),
        (on(highs=NOT_AT_ALL), COMMERCIAL, "inconclusive", "commercial"),
        (on(highs=NOT_AT_ALL, gurobi=NOT_AT_ALL), COMMERCIAL, "failed", ""),
        (on(highs=NOT_AT_ALL, gurobi=NOT_AT_ALL), OF_ITS_DAY, "inconclusive", "its own runs"),
        (on(highs=[9, 9, math.nan, math.inf, math.nan]), "", "not testable", "Too few"),
    ],
)
def test_a_verdict_needs_the_whole_interval_and_every_solver(runs, excuse, verdict, reason):
    found = verdicts.judge(ABOVE_5, excuse, runs)
    assert found.verdict == verdict and reason in found.reason


def test_a_loss_is_not_a_small_saving():
    little = replace(ABOVE_5, above=-2, below=5)
    assert verdicts.judge(little, "", on(highs=NOT_AT_ALL)).verdict == "failed"


def test_a_ratio_is_averaged_in_logarithms():
    ratio = replace(ABOVE_5, above=1.5, ratio=True)
    assert verdicts.estimate(ratio, on(a=[4, 0.25, 4, 0.25])["a"]).mean == pytest.approx(1)


def test_a_method_with_no_schedule_loses():
    one, other = (
        pd.Series([50, 50, math.inf, math.inf, 0]),
        pd.Series([100, math.inf, 9, math.inf, 0]),
    )
    assert list(measures.lead(one, other)) == [50, 100, -100, 0, 0]


SIMULATED = ["wait", "longest_physician_wait", "week_wait", "stay_ccmu_1", "stay_ccmu_3"]
FIGURES = [
    *("sameness", "sameness_first", "sameness_last", "total_wait", "makespan"),
    *("common_wait", "model_variables", "in_sample", "in_sample_bound"),
    *(f"{days}_{name}" for days in ("usual", "epidemic") for name in SIMULATED),
]


def made_up(name, limit, random):
    value, seconds = random.uniform(1, 9, 2)
    return bench.Trial(
        case="",
        size=None,
        seed=0,
        entrant=name,
        start="none",
        limit=limit,
        status=random.choice(["optimal", "feasible"]),
        objective=value,
        seconds=seconds,
        variables=9,
        measures={figure: random.uniform(1, 9) for figure in FIGURES},
        history=pd.DataFrame({"time": [seconds], "objective": [value]}),
        versions={},
    )


@pytest.mark.parametrize("paper", design.CLAIMS)
def test_every_test_gives_an_interval_on_runs_of_the_studys_shape(paper):
    random = np.random.default_rng(0)
    recorded = [
        (one, records.Recorded(solver, made_up(name, entry.limit, random), None))
        for one in experiments.every()
        if one.paper == paper
        for name, solver, entry in records.runs_of(one, ["highs"])
    ]
    (runs,) = verdicts.runs_by_solver(recorded).values()
    tests = [t for claim in design.CLAIMS[paper] for t in (claim.test, *claim.earlier)]
    lows = [verdicts.estimate(test, runs).low for test in tests if not isinstance(test, str)]
    assert len(lows) > 5 and all(map(math.isfinite, lows))


def test_a_record_goes_stale_with_its_instance_its_model_or_its_schedule(
    tmp_path, no_child, monkeypatch
):
    entries = {"milp": Entry("published", is_milp=True), "rule": Entry("priority")}
    one = Experiment("tiny", {}, 0, partial(dual_resource.generate, 2, 2), entries)
    path = tmp_path / "record.json"
    why = partial(records.why_stale, path=path, solvers=["highs"])
    assert "missing" in why(one)
    path.write_text(text := records.make(one, ["highs"], math.inf), "utf-8")
    assert why(one) == ""
    assert "instance" in why(replace(one, make=partial(dual_resource.generate, 2, 2, seed=1)))
    assert "no run of rule" in why(replace(one, entries={"rule": Entry("priority", limit=9)}))
    assert "model of milp" in why(replace(one, entries={"milp": Entry("milp", is_milp=True)}))
    record = json.loads(text)
    record["runs"][0]["trial"]["objective"] -= 1
    path.write_text(json.dumps(record), "utf-8")
    assert "checker" in why(one)


def test_an_experiment_is_recorded_through_a_sweep(edsched, tmp_path):
    one = next(one for one in experiments.every() if one.name == "rostering/problem-2_seed-0")
    replicate.run([one], [], tmp_path / "records", most_seconds=0.5)
    runs = records.read(records.path_of(one, tmp_path / "records"))
    assert [run.trial.entrant for run in runs] == ["paper_cp", "plain_cp", "auto"]
    assert [bool(run.model) for run in runs] == [True, True, False]
    assert {run.trial.threads for run in runs} == {1}


@pytest.mark.parametrize("paper", design.CLAIMS)
def test_no_committed_record_is_stale(paper):
    """A change to a model changes it for every case, so it is built again for the first alone."""
    own = {records.path_of(one): one for one in experiments.every() if one.paper == paper}
    committed = {*(records.FOLDER / paper).glob("*.json")}
    assert committed <= own.keys()
    for number, path in enumerate(path for path in own if path in committed):
        why = records.why_stale(own[path], path, FREE_SOLVERS, models=number == 0)
        assert not why, f"{path.name}: {why}. Run: make study"

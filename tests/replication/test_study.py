import math
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd
import pytest

from edsched import bench, dual_resource
from edsched.batch import replicate
from edsched.replication import (
    design,
    experiments,
    measures,
    page,
    pictures,
    records,
    report,
    verdicts,
)
from edsched.replication.experiments import FREE_SOLVERS, Entry, Experiment
from edsched.replication.report import Report
from edsched.replication.verdicts import COMMERCIAL, OF_ITS_DAY

FIGURES_FOLDER = Path(__file__).parents[2] / "figures"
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
        (on(highs=CLEARLY, scip=NOISY), "", "inconclusive", "some solvers"),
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
    *("common_wait", "model_variables", "in_sample", "in_sample_bound", "in_model"),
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


@pytest.mark.parametrize("chapter", design.CLAIMS)
def test_every_test_gives_an_interval_on_runs_of_the_studys_shape(chapter):
    random = np.random.default_rng(0)
    recorded = [
        (one, records.Recorded(solver, made_up(name, entry.limit, random), None))
        for one in experiments.every()
        if one.paper == Report(chapter).paper
        for name, solver, entry in records.runs_of(one, ["highs"])
    ]
    by_solver = verdicts.runs_by_solver(recorded)
    tests = [t for claim in design.CLAIMS[chapter] for t in (claim.test, *claim.earlier)]
    lows = [verdicts.estimate(t, by_solver["highs"]).low for t in tests if not isinstance(t, str)]
    assert len(lows) > 5 and all(map(math.isfinite, lows))
    assert len(pictures.draw(Report(chapter).paper, by_solver).axes) > 1


ENTRIES = {"milp": Entry("published", is_milp=True), "rule": Entry("priority")}
TINY = Experiment("tiny", {}, 0, partial(dual_resource.generate, 2, 2), ENTRIES)


def test_a_run_goes_stale_with_its_instance_its_model_or_its_schedule(tmp_path, no_child):
    path = tmp_path / "record.json"
    stale = partial(records.stale, path=path, solvers=["highs"])
    assert list(stale(TINY)) == ["milp", "rule"]
    records.add(path, record := records.make(TINY, ENTRIES, ["highs"], math.inf))
    assert stale(TINY) == {}
    other_day = replace(TINY, make=partial(dual_resource.generate, 2, 2, seed=1))
    assert "instance" in stale(other_day)["rule"]
    assert "9 s" in stale(replace(TINY, entries={"rule": Entry("priority", limit=9)}))["rule"]
    assert "model" in stale(replace(TINY, entries={"milp": Entry("milp", is_milp=True)}))["milp"]
    record["runs"][0]["trial"]["objective"] -= 1
    records.add(path, record)
    assert list(stale(TINY)) == ["milp"] and "checker" in stale(TINY)["milp"]


def test_one_entrant_is_run_again_and_the_others_stay(tmp_path, no_child):
    path = records.path_of(TINY, tmp_path)
    records.add(path, first := records.make(TINY, ENTRIES, ["highs"], math.inf))
    assert replicate.forget([TINY], ["rule"], tmp_path) == [TINY]
    assert list(records.stale(TINY, path, ["highs"])) == ["rule"]
    records.add(path, records.make(TINY, ["rule"], ["highs"], math.inf))
    milp, rule = (run.trial for run in records.read(path))
    assert (milp.seconds, rule.entrant) == (first["runs"][0]["trial"]["seconds"], "rule")
    with pytest.raises(click.BadParameter, match="R99"):
        replicate.forget([TINY], ["rule", "R99"], tmp_path)
    assert len(records.read(path)) == 2


def test_a_claim_is_made_again_from_the_runs_that_it_reads(tmp_path):
    shutil.copytree(records.FOLDER / "rostering", tmp_path / "rostering")
    touched = replicate.forget(experiments.every(), ["R1"], tmp_path)
    left = records.read(records.path_of(touched[0], tmp_path))
    assert len(touched) == 20
    assert {run.trial.entrant for run in left} == {"plain_cp", "auto", "strict_ilp"}
    verdict = Report("rostering", folder=tmp_path).table().set_index("number")["verdict"]
    assert (verdict["R1"], verdict["R11"], verdict["R12"]) == ("not yet run", "not yet run", "held")


def test_an_experiment_is_recorded_through_a_sweep(edsched, tmp_path):
    one = next(one for one in experiments.every() if one.name == "rostering/problem-2_seed-0")
    replicate.run([one], [], tmp_path / "records", most_seconds=0.5)
    runs = records.read(records.path_of(one, tmp_path / "records"))
    assert [run.trial.entrant for run in runs] == ["paper_cp", "plain_cp", "auto"]
    assert [bool(run.model) for run in runs] == [True, True, False]
    assert {run.trial.threads for run in runs} == {1}


@pytest.mark.parametrize("paper", pictures.PICTURES)
def test_no_committed_record_is_stale(paper):
    """A change to a model changes it for every case, so it is built again for its first alone."""
    own = {records.path_of(one): one for one in experiments.every() if one.paper == paper}
    assert {*(records.FOLDER / paper).glob("*.json")} == own.keys()
    built = set()
    for path, one in own.items():
        stale = records.stale(one, path, FREE_SOLVERS, models=not one.entries.keys() <= built)
        built |= one.entries.keys()
        assert not stale, f"{path.name}: {stale}. Run: make study"


def test_no_recorded_proof_or_bound_rules_out_another_runs_schedule():
    for path in records.FOLDER.glob("*/*.json"):
        trials = [run.trial for run in records.read(path)]
        best = min((t.objective for t in trials if t.objective is not None), default=math.inf)
        for trial in trials:
            bound = math.inf if trial.status == "infeasible" else trial.bound or -math.inf
            assert bound <= best + 1e-6, f"{path.name}: {trial.entrant}"


def test_the_papers_model_gives_each_recorded_staffing_plan_the_value_that_ours_did():
    runs = Report("staffing").runs().query("entrant == 'our_milp'")
    assert len(runs) and list(runs["in_model"]) == pytest.approx(list(runs["in_sample"]))


@pytest.mark.parametrize("paper", pictures.PICTURES)
def test_a_paragraph_cites_the_verdicts_that_the_records_give(paper):
    found = Report(paper)
    cited = dict(report.CITED.findall(found.written()))
    assert cited and cited == {number: found.cited(number).verdict for number in cited}


def test_the_committed_page_is_that_of_the_records(tmp_path):
    for path in FIGURES_FOLDER.glob("*-claims.*"):
        shutil.copy(path, tmp_path)
    page.write(tmp_path)
    text = (tmp_path / "replication.md").read_text("utf-8")
    assert text == (FIGURES_FOLDER / "replication.md").read_text("utf-8")
    assert text.count("\n| **") == sum(map(len, design.CLAIMS.values()))

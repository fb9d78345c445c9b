import json
import subprocess
import sys
from dataclasses import replace

import pytest

from edsched import pathways, records
from edsched.batch import make_records
from edsched.notebook import Study
from edsched.problems import PROBLEMS
from edsched.theatre import cp

PLANNED = [run for problem in PROBLEMS for run in records.planned(problem)]
RESCUES = [replace(run, start=run.rescue, rescue=()) for run in PLANNED if run.rescue]
BY_PATH = {run.path: run for run in PLANNED + RESCUES}
SMALL = "theatre: [{example: d1-makespan, affinity_threshold: [5, 7], method: cp, time_limit: 60}]"


@pytest.mark.parametrize("path", sorted(records.FOLDER.glob("*/*.json")), ids=lambda p: p.stem)
def test_no_record_is_stale(path):
    assert path in BY_PATH, "runs.yaml no longer lists this run: delete its record."
    assert records.recall(BY_PATH[path]), f"Run: make records RUNS={BY_PATH[path].name}"


def test_every_run_has_a_record_of_its_own():
    def status(run):
        return json.loads(run.path.read_text("utf-8"))["status"]

    assert len(BY_PATH) == len(PLANNED + RESCUES)
    for run in PLANNED:
        records.with_rescue(run, status)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A small run that has just been recorded, in a folder of its own."""
    monkeypatch.setattr(records, "FOLDER", tmp_path)
    (tmp_path / "runs.yaml").write_text(SMALL)
    make_records._make(first := next(records.planned("theatre")))
    return first


def test_a_record_gives_back_what_was_solved(run):
    recalled, again = records.recall(run), run.solve()
    assert (recalled.status, recalled.objective, recalled.bound) == ("optimal", 420, 420)
    assert (recalled.variables, recalled.gap) == (again.variables, 0)
    assert recalled.history["objective"].min() == 420 and len(recalled.schedule) == 8


def test_a_changed_model_makes_it_stale(run, monkeypatch):
    monkeypatch.setattr(cp.DayModel, "beds", lambda self: None)
    assert records.recall(run) is None


def test_a_record_of_an_older_model_says_so_until_it_is_made_again(run):
    stored = json.loads(run.path.read_text("utf-8"))
    stored["fingerprint"], stored["made"]["model_of"] = "another", "dec3851"
    run.path.write_text(json.dumps(stored))
    study = Study("theatre")
    assert study.long_runs(30)["source"][0] == "recorded with dec3851"
    make_records._make(run)
    assert study.long_runs(30)["source"][0] == "recorded"


def test_a_changed_matrix_has_another_fingerprint(monkeypatch):
    from edsched.papers import theatre as paper

    run = records.LongRun("theatre", "d1-makespan", "published", 60)
    before = run.fingerprint()
    assert before == replace(run, seed=3, time_limit=99).fingerprint()
    assert before != replace(run, settings=(("recovery_beds", 7),)).fingerprint()
    monkeypatch.setattr(paper, "resources", lambda model: None)
    assert before != run.fingerprint()


@pytest.mark.parametrize("change", [{"time_limit": 61}, {"solver": "gurobi"}])
def test_another_run_does_not_get_it(run, change):
    assert records.recall(replace(run, **change)) is None


@pytest.mark.parametrize("field", ["schedule", "objective"])
def test_the_checker_must_agree_again(run, field):
    stored = json.loads(run.path.read_text("utf-8"))
    stored[field] = stored[field][:-1] if field == "schedule" else 390
    run.path.write_text(json.dumps(stored))
    assert records.recall(run) is None


def test_a_notebook_marks_what_is_recorded_and_can_solve_live(run):
    study = Study("theatre")
    assert study.long_runs(30)["source"].tolist() == ["recorded", "live"]
    assert study.long_runs(30)["status"].tolist() == ["optimal", "infeasible"]
    for options in ({"live": True}, {"seed": 1}):
        (row,) = study.long_runs(30, affinity_threshold=[5], **options).itertuples()
        assert (row.source, row.limit, row.objective) == ("live", 30, 420)


def test_recording_goes_on_where_it_was_cut_off(run):
    kept = run.path.read_bytes()
    assert [r.path.exists() for r in make_records._chosen(())] == [False, True]
    for each in make_records._chosen(()):
        make_records._make(each)
    assert run.path.read_bytes() == kept and len(list(run.path.parent.iterdir())) == 2


def test_a_run_that_finds_nothing_is_repeated_from_its_simple_start(run):
    (records.FOLDER / "runs.yaml").write_text(
        "pathways: [{example: u-12a, method: published, time_limit: 9, rescue: {method: prh}}]"
    )
    cold, started = Study("pathways").long_runs(0.01).itertuples()
    rule = pathways.solve(pathways.example("u-12a"), method="prh")
    assert (cold.status, started.start, started.objective) == ("unknown", "prh", rule.objective)


@pytest.mark.parametrize(("word", "code"), [("d2b-makespan_room_7", 0), ("nothing-like-it", 2)])
def test_the_command_runs(word, code):
    words = [sys.executable, "-m", "edsched.batch.make_records", word]
    assert subprocess.run(words, check=False).returncode == code

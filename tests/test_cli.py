import json
import subprocess
import sys
from pathlib import Path

import pytest

from edsched.problems import PROBLEMS


def summary():
    return json.loads(Path("results/summary.json").read_text("utf-8"))


@pytest.mark.parametrize("problem", PROBLEMS)
def test_example_solve_check(edsched, problem):
    hashes = set()
    for source in ("folder", "book.xlsx"):
        assert edsched("example", problem, source).exit_code == 0
        assert edsched("solve", problem, source, "--time-limit", 2, "--seed", 3).exit_code == 0
        checked = edsched("check", problem, source, "results/schedule.csv")
        assert checked.exit_code == 0 and "all hold" in checked.output
        hashes.add(summary()["input_hash"])
    assert len(hashes) == 1
    assert {"status", "objective", "bound", "gap", "seconds", "method"} <= summary().keys()
    assert (summary()["seed"], summary()["format_version"]) == (3, 1)
    assert "pyomo" in summary()["versions"]
    assert Path("results/schedule.png").read_bytes().startswith(b"\x89PNG")


def test_broken_rules_exit_1(edsched):
    edsched("example", "rostering", "ward", "--name", "problem-1")
    Path("empty.csv").write_text("nurse,day,shift\n")
    checked = edsched("check", "rostering", "ward", "empty.csv")
    assert checked.exit_code == 1 and "cover: DS on Mon 2027-01-04" in checked.output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve rostering nowhere", "nowhere: there is no such file"),
        ("solve rostering ward/nurses.csv", "expected a folder"),
        ("solve rostering ward --method mlp", 'Did you mean "milp"'),
        ("solve rostering ward --time-limit 0", "time limit"),
        ("solve rostering ward --time-limit nan", "time limit"),
        ("solve rostering ward --seed -1", "seed"),
        ("solve rostering ward --out ward/nurses.csv", "cannot be used as a folder"),
        ("solve roster ward", "rostering"),
        ("check rostering ward ward/nurses.csv", '"day" is missing'),
        ("example rostering ward", "already exists"),
        ("example rostering other --name problem-9", "problem-1"),
    ],
)
def test_bad_input_exits_2(edsched, words, message):
    edsched("example", "rostering", "ward")
    refused = edsched(*words.split())
    assert refused.exit_code == 2 and message in refused.stderr


def test_a_bad_cell_is_named_by_file_row_and_column(edsched):
    edsched("example", "rostering", "ward")
    Path("ward/nurses.csv").write_text("nurse,rate\nAnn,full\n")
    refused = edsched("solve", "rostering", "ward")
    assert refused.exit_code == 2 and 'nurses.csv, row 2, rate: "full"' in refused.stderr


def test_one_date_of_a_theatres_log_in_one_file(edsched):
    Path("log.csv").write_text(
        "operation,minutes,date\nX,60,2027-02-01\nY,90,2027-02-02\nZ,90,2027-02-02\n"
    )
    about = ("--rooms", 1, "--date", "2027-02-02")
    assert edsched("solve", "theatre", "log.csv", *about).exit_code == 0
    assert summary()["objective"] == 180
    assert edsched("check", "theatre", "log.csv", "results/schedule.csv", *about).exit_code == 0
    assert edsched("simulate", "log.csv", "results/schedule.csv", *about).exit_code == 0
    assert "does not apply" in edsched("solve", "pathways", "log.csv", "--rooms", 1).stderr


def test_understaffed_exits_3_and_says_why(edsched):
    edsched("example", "rostering", "ward", "--name", "understaffed")
    refused = edsched("solve", "rostering", "ward")
    assert refused.exit_code == 3 and "Cover: " in refused.stderr
    assert summary()["status"] == "infeasible" and 1 < len(summary()["conflicts"]) < 12


def test_nothing_found_exits_4_and_sets_an_earlier_schedule_aside(edsched):
    edsched("example", "rostering", "ward")
    edsched("solve", "rostering", "ward")
    earlier = Path("results/schedule.csv").read_text("utf-8")
    assert edsched("solve", "rostering", "ward", "--time-limit", 1e-5).exit_code == 4
    assert summary()["objective"] is None and not Path("results/schedule.csv").exists()
    assert [p.read_text("utf-8") for p in Path("results").glob("earlier-*/*.csv")] == [earlier]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "edsched", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert "Exit codes" in ran.stdout and "click" in ran.stderr
    assert not any(name in ran.stderr for name in ("numpy", "pandas", "pyomo", "papermill"))

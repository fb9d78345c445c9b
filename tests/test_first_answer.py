"""The command with an empty cache, as after a plain install."""

import json
import os
import subprocess
import sys

import pytest

from edsched import compile_ahead, dual_resource, problems
from edsched.core.solving import first_answer, kernels

# Any compilation would be announced. The one in the background is only named.
SOLVE_EACH = """
from edsched import cli, compile_ahead, problems

compile_ahead.compile_in_the_background = lambda name: print("to compile:", name)
for name in problems.PROBLEMS:
    cli.main(["example", name, name], standalone_mode=False)
    try:
        cli.main(["solve", name, name, "--out", f"{name}-results"])
    except SystemExit as end:
        assert end.code == 0
"""


def test_each_example_is_answered_with_nothing_compiled(tmp_path):
    patient = f"from edsched.core.solving import first_answer; first_answer.SECONDS = 4{SOLVE_EACH}"
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-c", patient],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Compiling" not in done.stderr, done.stderr
    for name in problems.PROBLEMS:
        summary = json.loads((tmp_path / f"{name}-results/summary.json").read_text("utf-8"))
        assert summary["status"] == "optimal" or first_answer.NOTE in summary["notes"]
        assert (f"to compile: {name}" in done.stdout) == (name != "theatre")


@pytest.fixture
def uncompiled(monkeypatch):
    """The annealing seems to need compiling, and the compilations that are asked for are listed."""
    compiled = dual_resource.methods.Search.compiled

    def compile_again(search):
        kernels._Announcer().on_start(None)
        return compiled(search)

    asked = []
    monkeypatch.setattr(dual_resource.methods.Search, "compiled", compile_again)
    monkeypatch.setattr(compile_ahead, "compile_in_the_background", asked.append)
    return asked


@pytest.mark.parametrize(
    ("patients", "options"),
    [
        (10, {"time_limit": 6}),
        (21, {"time_limit": 0.3}),
        (10, {"method": "search", "iterations": 1}),
    ],
)
def test_a_long_limit_a_large_day_or_a_named_method_waits(uncompiled, patients, options):
    result = compile_ahead.solve_at_once(dual_resource.generate(patients), **options)
    assert result.schedule is not None and first_answer.NOTE not in result.notes and not uncompiled


def test_with_no_cache_it_waits_since_no_later_run_would_be_better(uncompiled, monkeypatch):
    monkeypatch.setattr(kernels._Announcer, "has_a_cache", False)
    assert compile_ahead.solve_at_once(dual_resource.example()).status == "optimal"
    assert not uncompiled


def test_it_waits_after_all_if_the_stand_in_finds_nothing(uncompiled, monkeypatch):
    monkeypatch.setattr(first_answer, "SECONDS", 0)
    monkeypatch.setattr(dual_resource.methods.priority_rule, "plan", lambda _: None)
    assert compile_ahead.solve_at_once(dual_resource.example()).status == "optimal"

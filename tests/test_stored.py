"""Files as a release wrote them. They are never regenerated: every later release must open them."""

import json
from importlib import import_module
from pathlib import Path

import pytest

STORED = sorted(Path(__file__).parent.glob("stored/format-*/*"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def test_a_stored_instance_and_schedule_still_open(folder):
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    problem = import_module(f"edsched.{summary['problem'].replace('-', '_')}")
    instance = problem.read(folder / "instance")
    assert problem.read(folder / "instance.xlsx") == instance
    assert problem.read(instance.tables()) == instance
    verdict = problem.check(instance, folder / "schedule.csv")
    assert verdict.ok and verdict.objective == pytest.approx(summary["objective"])

from dataclasses import replace
from pathlib import Path

import pytest

from edsched import staffing
from edsched.staffing.engine import greedy
from edsched.staffing.engine.arrays import Arrays
from edsched.staffing.tables.columns import Hours

CASES = Path(__file__).parents[2] / "cases" / "staffing"


def test_a_week_of_short_periods_has_a_full_plan_in_no_time():
    week = staffing.read(CASES / "week-of-5-minutes/in")
    result = staffing.solve(week, time_limit=0.001)
    assert result.status == "feasible" and not any("grow" in note for note in result.notes)


@pytest.mark.parametrize("rules", [{"quiet_hours": Hours(0, 420)}, {"open": Hours(480, 840)}])
def test_the_relay_keeps_a_departments_own_rules(rules):
    data = Arrays(department := replace(staffing.example(), **rules))
    plan = tuple(greedy.least_shifts(data, role) for role in (0, 1))
    assert staffing.check(department, data.table(plan)).ok

from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from edsched import staffing
from tests.staffing.departments import department, legal_levels


@settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 3), st.integers(6, 11))
def test_the_least_budget_is_that_of_enumeration(starts, shortest, more, budget):
    longest = min(6, shortest + more)
    limits = f"{4 * budget},{starts},{4 * shortest},{4 * longest},240"
    result = staffing.solve(department(limits, scenarios=4), method="search", iterations=200)
    possible = any(legal_levels(budget, starts, max(2, shortest), longest))
    assert result.status == ("feasible" if possible else "infeasible")


def test_a_budget_too_small_exits_3_with_the_least_that_would_do(edsched):
    staffing.write(department("25,5,4,12,30", period_minutes=30), "ed")
    refused = edsched("solve", "staffing", "ed")
    assert refused.exit_code == 3 and "at least 25.5 hours" in refused.stderr
    enough = department("25.5,5,4,12,30", period_minutes=30)
    assert staffing.solve(enough, method="search", iterations=100).status == "feasible"


def test_a_night_with_no_shift_names_the_settings_that_ask_for_one():
    night = staffing.read(Path(__file__).parents[2] / "cases/staffing/uncovered-night/in")
    reason = staffing.solve(night).conflicts[0]
    assert "23:00-07:00" in reason and "min_on_duty is 1 by default, and open is always" in reason

"""The rules and costs beyond the paper's, against enumeration."""

import pytest

from edsched import rostering
from edsched.problems import changed
from tests.helpers import broken_rules, table
from tests.rostering.any_ward import CASES, Tiny, cases


def test_the_checker_agrees_with_the_rules_as_written_and_each_rule_gets_broken():
    seen = set()
    for tiny in (Tiny(*case) for case in CASES):
        for _ in range(8):
            lines = tiny.draw.choices(tiny.every_line(), k=2)
            verdict, cost = rostering.check(tiny.ward, tiny.table(lines)), tiny.cost(lines)
            seen |= broken_rules(verdict)
            assert ("cover" in broken_rules(verdict)) == (cost is None)
            assert cost is None or verdict.objective == pytest.approx(cost)
            assert verdict.breakdown.sum().sum() == pytest.approx(verdict.objective)
            for nurse, name in enumerate(["Ann", "Bo"]):
                is_named = any(v.message.startswith(name) for v in verdict.violations)
                assert is_named != tiny.is_legal(nurse, lines[nurse]), (lines, verdict)
    assert seen >= {"least hours", "most hours", "days on", "days off", "weekends", "rest"}
    assert seen >= {"skills", "shift cap", "weekly hours", "weekly nights"}


@cases
def test_every_method_agrees_with_brute_force(seed, kind, no_child):
    tiny = Tiny(seed, kind)
    optimum = min(tiny.rosters().values(), default=None)
    for method in ("auto", "cp", "published" if seed % 2 else "milp"):
        result = rostering.solve(tiny.ward, method=method, time_limit=20)
        assert result.status == ("infeasible" if optimum is None else "optimal"), method
        assert result.objective == pytest.approx(optimum), method
        assert bool(result.conflicts) == (optimum is None)
    searched = rostering.solve(tiny.ward, method="search", iterations=200_000)
    assert (searched.objective is None) == (optimum is None)
    assert kind == "priced" or searched.objective == pytest.approx(optimum)
    dived = rostering.solve(tiny.ward, method="dive", iterations=1_000)
    if optimum is not None:
        assert dived.bound <= optimum + 1e-9
        assert kind != "priced" or dived.objective == pytest.approx(optimum)


@pytest.mark.parametrize(("seed", "kind"), CASES[::3])
def test_tables_read_back_the_same(seed, kind, tmp_path):
    ward = Tiny(seed, kind).ward
    rostering.write(ward, path := tmp_path / ("ward.xlsx" if seed % 2 else "ward"))
    assert rostering.read(path) == ward


def test_a_blank_row_of_a_history_is_days_off_and_dated_demand_still_gives_loads():
    ward = changed(
        rostering.example(),
        nurses=table("nurse,rate A,1 B,1 C,1"),
        demand=table("day,shift,required,penalty 2027-01-08,DS,1,1.5"),
        history=table("nurse,2026-12-31,2027-01-01 A,DS,DS B,,"),
    )
    assert ward.carried == {"A": 3, "B": 0, "C": 1.5}

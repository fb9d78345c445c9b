"""A ward's size is known before its rules are made, and a large one still gets a roster."""

from pathlib import Path

import pandas as pd
import pytest

from edsched import InputError, rostering
from edsched.problems import changed
from edsched.rostering import first_roster
from edsched.rostering.engine.arrays import Arrays
from edsched.rostering.engine.column_generation import params
from edsched.rostering.engine.column_generation.pricing.decomposition import decompose
from edsched.rostering.engine.rules.size import terms_by_rule
from tests.helpers import table

LONG_SPAN = Path(__file__).parents[1] / "cases" / "faults" / "long-span" / "in"


def test_the_estimate_is_near_the_terms_that_are_made():
    ward = rostering.example("ruled-40")
    names = {rule.name for rule in ward.rules}
    sums = [one for one in Arrays(ward).sums if one.name in names]
    made = sum(len(one.terms) + len(one.signs) // 20 for one in sums)
    assert made / 2 < terms_by_rule(ward).total() < 2 * made


def test_too_many_terms_are_refused_before_any_is_made(monkeypatch):
    monkeypatch.setattr(Arrays, "_sums", lambda _: pytest.fail("It began to make them."))
    rules = [(f"r{number}", "in any 182 days", 100) for number in range(110)]
    ward = changed(
        rostering.read(LONG_SPAN), rules=pd.DataFrame(rules, columns=["rule", "count", "max"])
    )
    with pytest.raises(InputError, match=r'"r0" has 1%.* 97% are in 107 other rules'):
        rostering.solve(ward)


def test_a_roster_is_in_hand_before_the_priced_rules_are_made(monkeypatch):
    made = first_roster._arrays

    def interrupted_if_priced(ward, days_ahead):
        if ward.rules:
            raise KeyboardInterrupt
        return made(ward, days_ahead)

    monkeypatch.setattr(first_roster, "_QUICK_TERMS", 0)
    monkeypatch.setattr(first_roster, "_arrays", interrupted_if_priced)
    rules = table("rule,count,max,cost few,in_all,1,2").replace("in_all", "in all")
    ward = changed(rostering.example("problem-4"), rules=rules)
    result = rostering.solve(ward)
    verdict = rostering.check(ward, result.schedule)
    assert result.interrupted and verdict.ok and verdict.objective == result.objective


def test_a_master_problem_of_too_many_cells_is_not_laid_out(monkeypatch):
    data = Arrays(rostering.example("ruled-20"))
    assert decompose(data) is not None
    monkeypatch.setattr(params, "MOST_MASTER_CELLS", 100)
    assert decompose(data) is None

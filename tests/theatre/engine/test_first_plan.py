"""The greedy plan that a solve starts from, held to the checker."""

import random

import pandas as pd
import pytest

from edsched import theatre
from edsched.problems import changed
from edsched.theatre.engine.arrays import Arrays
from edsched.theatre.engine.first_plan import first_plan
from edsched.theatre.tables.schedule import read_schedule
from tests.helpers import table
from tests.theatre import days, test_own_rules


@pytest.mark.parametrize("tiny", [days.tiny, test_own_rules.tiny])
def test_whatever_it_books_keeps_every_rule(tiny):
    whole = 0
    for day in map(tiny, range(40)):
        data = Arrays(day)
        verdict = theatre.check(day, data.table(first_plan(data)), partial=True)
        assert verdict.ok, verdict
        whole += not verdict.unmet
    assert whole >= 20


def test_a_long_bare_list_is_no_worse_than_dealt_round_the_rooms():
    minutes = random.Random(0).choices([45, 60, 90, 120, 150], k=500)
    cases = pd.DataFrame({"operation": range(500), "minutes": minutes, "recovery_minutes": 60})
    day = changed(theatre.read(cases, rooms=100), slot_minutes=5, turnover_minutes=20)
    dealt = max(sum(minutes[room::100]) + 4 * 20 + 60 for room in range(100))
    data = Arrays(day)
    verdict = theatre.check(day, data.table(first_plan(data)))
    assert verdict.ok and verdict.objective <= dealt


def test_skilled_nurses_are_spared_for_the_cases_that_need_them():
    tables = {
        "operations": "operation,minutes,anaesthetists,skills A,90,0, B,60,0,robot C,60,0,robot",
        "staff": "name,role,skills R1,nurse,robot R2,nurse,robot "
        + " ".join(f"N{n},nurse," for n in range(4)),
    }
    data = Arrays(theatre.read({name: table(text) for name, text in tables.items()}, rooms=3))
    assert [placed.start for placed in first_plan(data).values()] == [0, 0, 0]


def test_a_large_day_with_staff_gets_one_and_keeps_it_when_rescheduled():
    day = theatre.generate(120, rooms=28, slot_minutes=15, seed=1)
    data = Arrays(day)
    plan = first_plan(data)
    assert theatre.check(day, data.table(plan)).ok
    earlier = read_schedule(day, data.table(plan))
    again = Arrays(day, [b for b in earlier if b.start < 600], 600, earlier)
    assert again.table(first_plan(again)).equals(data.table(plan))

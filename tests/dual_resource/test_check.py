import pytest

from edsched import InputError, dual_resource
from tests.dual_resource.days import day_of
from tests.helpers import broken_rules, table

DAY = day_of(
    "X,08:00,2 Y,08:05,4",
    "X,a,10,2 X,b,10,2 Y,a,5,1 Y,b,5,1",
    "A,, B,, C,, D,08:00,08:30",
    keep_helper="yes",
)
LEGAL = "X,a,08:02,08:12,A|B X,b,08:15,08:25,A|B Y,a,08:05,08:10,C Y,b,08:14,08:19,C"


def schedule(old="", new=""):
    return table(f"patient,task,start,end,nurses {LEGAL.replace(old, new)}")


def test_waiting_is_divided_by_triage():
    verdict = dual_resource.check(DAY, schedule())
    assert verdict.ok and verdict.objective == 5 / 2 + 4 / 4 and verdict.measures["total_wait"] == 9
    assert dual_resource.waits(DAY, schedule()).loc["X"].tolist() == [2, 2, 3, 5]


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("every task once", "Y,b,08:14,08:19,C", ""),
        ("every task once", "08:19,C", "08:19,C Y,b,09:00,09:05,C"),
        ("arrival", "08:05,08:10", "08:04,08:09"),
        ("order of care", "08:05,08:10", "08:20,08:25"),
        ("length", "08:19", "08:20"),
        ("number of nurses", "08:19,C", "08:19,C|D"),
        ("number of nurses", "A|B", "A|A"),
        ("lead nurse", "08:19,C", "08:19,D"),
        ("same helper", "08:25,A|B", "08:25,A|D"),
        ("one task at a time", ",C", ",B"),
        ("nurse's hours", "08:10,C Y,b,08:14,08:19,C", "08:10,D Y,b,08:26,08:31,D"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, old, new):
    assert broken_rules(dual_resource.check(DAY, schedule(old, new))) == {rule}


@pytest.mark.parametrize(("old", "new"), [("X,a", "Q,a"), ("X,a", "X,c"), ("A|B", "A|Q")])
def test_an_unknown_name_is_bad_input(old, new):
    with pytest.raises(InputError, match="schedule, row 2"):
        dual_resource.check(DAY, schedule(old, new))


def test_a_patient_may_have_one_task_twice():
    day = day_of("X,08:00,2", "X,drug,10,1 X,drug,5,2")
    assert dual_resource.check(day, dual_resource.solve(day).schedule[::-1])


def test_a_name_in_another_letter_case_is_the_same_person():
    with pytest.raises(InputError, match='"Ann" repeats row 2'):
        day_of("X,08:00,2", "X,lift,10,2", "Ann,, ANN,,")
    with pytest.raises(InputError, match='"X" repeats row 2'):
        day_of("X,08:00,2 x,08:00,2", "X,drug,10,1 x,drug,10,1")

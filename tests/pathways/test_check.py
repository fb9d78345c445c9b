import pytest

from edsched import InputError, pathways
from tests.helpers import broken_rules, table
from tests.pathways.units import WAYS, unit_of

UNIT = unit_of(WAYS, "X,08:00,3,a, Y,08:10,5,b,")
LEGAL = """patient,task,place,role,member,enter,start,end,leave
X,in,room,,,08:00,,,08:05 X,go,hall,nurse,1,08:05,08:05,08:10,08:10
X,see,B1,doc,1,08:10,08:15,08:25,08:30 X,help,B1,nurse,1,08:10,08:15,08:20,08:30
X,blood,B1,nurse,2,08:30,08:30,08:35,08:45 X,lab,,lab,,,08:30,08:40, X,out,hall,,,08:45,,,08:45
Y,see,B2,intern,1,08:10,08:10,08:20,08:20
"""


def test_the_objective_is_stay_plus_weighted_door_to_doctor():
    verdict = pathways.check(UNIT, table(LEGAL))
    assert verdict.ok and verdict.objective == 55 + 3 * 15
    assert pathways.stays(UNIT, table(LEGAL)).loc["X"].tolist() == [3, "a", 45, 15]
    makespan = unit_of(WAYS, "X,08:00,3,a, Y,08:10,5,b,", settings="objective,makespan")
    assert pathways.check(makespan, table(LEGAL)).objective == 45


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("every task once", "Y,see,B2,intern,1,08:10,08:10,08:20,08:20", ""),
        ("arrival", "room,,,08:00", "room,,,08:01"),
        ("always somewhere", ",,,08:05", ",,,08:04"),
        ("place", "B2", "ward"),
        ("role", "intern", "lab"),
        ("role", "nurse,2", "nurse,3"),
        ("capacity", "B2", "B1"),
        ("same place", "blood,B1", "blood,B2"),
        ("starts with", "08:15,08:20", "08:20,08:25"),
        ("after", "08:30,08:40", "08:40,08:50"),
        ("after", "08:30,08:40", "08:20,08:30"),
        ("one task at a time", "intern", "doc"),
        ("slot grid", "08:30,08:40", "08:31,08:41"),
        ("length", "08:30,08:40", "08:30,08:35"),
        ("within the stay", "08:20,08:20", "08:20,08:15"),
        ("no lingering", "08:05,08:05,08:10,08:10", "08:05,08:00,08:05,08:10"),
    ],
)
def test_each_rule_can_be_broken_alone(rule, old, new):
    assert old in LEGAL
    assert broken_rules(pathways.check(UNIT, table(LEGAL.replace(old, new)))) == {rule}


def test_a_numbered_member_of_an_unlimited_role_does_one_task_at_a_time():
    unit = unit_of("a,see,care,10,box,lab,,", "X,08:00,3,a, Y,08:00,3,a,")
    plan = pathways.solve(unit).schedule
    assert pathways.check(unit, plan.assign(member=[1, 2]))
    assert broken_rules(pathways.check(unit, plan.assign(member=1))) == {"one task at a time"}


def test_times_that_a_kind_of_task_lacks_are_not_passed_over():
    assert pathways.check(UNIT, table(LEGAL.replace("08:00,,,08:05", "08:00,08:00,08:05,08:05")))
    with pytest.raises(InputError, match="row 2, start: a task of the kind wait has no start"):
        pathways.check(UNIT, table(LEGAL.replace("08:00,,,08:05", "08:00,09:00,07:00,08:05")))


def test_a_patient_who_is_kept_in_their_last_wait_still_takes_up_the_place():
    unit = unit_of("a,rest,wait,,B1,,, b,see,care,10,B1,doc,,", "X,08:00,3,a, Y,08:10,3,b,")
    keep = table(f"{LEGAL.split()[0]} X,rest,B1,,,08:00,,,09:00")
    assert pathways.solve(unit, keep=keep, now="08:10").schedule["leave"][0] == "08:10"
    assert pathways.solve(unit, keep=keep, now="08:15").status == "infeasible"


def test_every_pathway_can_be_drawn():
    unit = pathways.example("day-unit")
    for pathway in unit.pathways:
        texts = [
            text.get_text() for text in pathways.plot_pathway(unit, pathway.name).axes[0].texts
        ]
        assert sum(map(bool, texts)) == len(pathway.tasks)

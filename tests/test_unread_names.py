"""Names that match nothing, and rules that a problem does not have, are not passed over."""

from pathlib import Path

import pytest

from edsched import InputError, dual_resource, pathways, theatre
from tests.helpers import table
from tests.pathways.units import unit_of

FAULTS = Path(__file__).parent / "cases/faults"


def test_a_stray_full_stop_does_not_lose_a_box():
    assert pathways.solve(pathways.read(FAULTS / "place-type-typo/in")).objective == 60


def test_a_box_and_a_role_that_no_task_asks_for_are_named():
    def unit(places):
        tasks, staff = "a,see,care,10,box,doc,,", "doc,1,yes intern,1,yes"
        return unit_of(tasks, "X,08:00,3,a,", places=places, staff=staff)

    notes = " ".join(unit("B1,box,1 B2,chair,1").notes)
    assert "no task can use B2" in notes and "no task is for intern" in notes
    with pytest.raises(InputError, match=r'"bxo". Did you mean "box"'):
        unit("B1,box,1 B2,bxo,1")


def test_a_pathway_in_another_letter_case_keeps_its_task():
    unit = unit_of("Cut,see,care,10,box,doc,, cut,sew,care,10,box,doc,,", "X,08:00,3,Cut,")
    assert [task.name for task in unit.patients[0].pathway.tasks] == ["see", "sew"]


def test_a_theatres_slips_are_mended_or_refused():
    tables = {
        "operations": "operation,procedure,minutes,skills,room X,Hpi,60,robot,T9",
        "staff": "name,role,skills A,anaesthetist, N,nurse,robot M,nurse,robto",
        "rooms": "room T1",
        "equipment": "resource,kind,quantity,from c-arm,renewable,1, C.arm,renewable,1,13:00",
        "needs": "operation,resource,quantity X,c-arm,1",
        "history": "procedure,minutes Hip,60 Hip,70",
    }
    with pytest.raises(InputError) as refusal:
        theatre.read({name: table(text) for name, text in tables.items()})
    assert all(word in str(refusal.value) for word in ('"robto"', '"T9"', 'no "Hpi"'))
    for slip, meant in (("robto", "laser"), ("T9", "T1"), ("Hpi", "Hip")):
        tables = {name: text.replace(slip, meant) for name, text in tables.items()}
    day = theatre.read({name: table(text) for name, text in tables.items()})
    assert [(item.name, item.total) for item in day.equipment] == [("c-arm", 2)]


def test_one_surgeon_with_two_spellings_is_in_one_room_at_a_time():
    day = theatre.read(table("operation,minutes,surgeon A,60,Dr.Kay B,60,DrKay"), rooms=2)
    assert theatre.solve(day).objective == 120


RULES_OF_THE_OTHER = {
    dual_resource: {
        "tasks": "same_staff_as",
        "nurses": "call_in_cost",
        "patients": "latest_arrival",
    },
    pathways: {"pathways": "skills earliest_start latest_start", "staff": "skills"},
}


@pytest.mark.parametrize("problem", RULES_OF_THE_OTHER)
def test_a_rule_that_a_problem_lacks_is_refused_by_name(problem):
    tables = problem.example().tables()
    for name, columns in RULES_OF_THE_OTHER[problem].items():
        for column in columns.split():
            with pytest.raises(InputError, match=f'"{column}"'):
                problem.read(tables | {name: tables[name].assign(**{column: "10"})})

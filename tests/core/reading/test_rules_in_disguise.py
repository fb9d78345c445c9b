"""Rows, columns and times that would change the answer if they were passed over or guessed."""

import pandas as pd
import pytest

from edsched import InputError, dual_resource, pathways, rostering
from edsched.problems import changed
from tests.helpers import table


def day_of(*arrivals):
    names = [f"P{number}" for number in range(len(arrivals))]
    return dual_resource.read(
        {
            "patients": pd.DataFrame({"patient": names, "arrival": arrivals, "triage": 3}),
            "tasks": pd.DataFrame({"patient": names, "task": "see", "minutes": 10, "nurses": 1}),
            "nurses": table("nurse Ann"),
        }
    )


def test_a_night_out_of_order_is_one_night():
    arrivals = day_of("23:55", "00:20", "23:40").tables()["patients"]["arrival"]
    assert list(arrivals) == ["23:55", "24:20", "23:40"]


@pytest.mark.parametrize(
    "arrivals", [("09:00", "16:00", "23:00", "09:00"), ("2027-01-04 23:40", "2027-01-04 00:20")]
)
def test_a_leap_back_that_could_be_on_either_day_is_asked_about(arrivals):
    with pytest.raises(InputError, match="put the rows in order"):
        day_of(*arrivals)


@pytest.mark.parametrize("remark", ["Note: ask Jo", "* Bob is away", "Updated 3 Feb by JS"])
def test_a_remark_under_the_nurses_is_no_nurse(remark):
    nurses = pd.DataFrame({"nurse": ["Maria de los Angeles Ruiz", "Will Key", remark]})
    with pytest.raises(InputError, match="row 4") as refusal:
        changed(rostering.generate(8, 7, days_off=0), nurses=nurses)
    assert len(refusal.value.mistakes) == 1


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Status", "maternity leave"),
        ("On leave", "yes"),
        ("Can work nights", "no"),
        ("Contract", "0.5 WTE"),
        ("Works", "weekends only"),
        ("Pattern", "Mon-Fri"),
        ("Rota", "08:00-20:00"),
    ],
)
def test_a_rule_under_any_title_is_refused(title, cell):
    ward = rostering.generate(8, 7)
    with pytest.raises(InputError, match=title):
        changed(ward, nurses=ward.tables()["nurses"].assign(**{title: cell}))
    assert changed(ward, nurses=ward.tables()["nurses"].assign(Notes=cell)) == ward


def test_steps_that_are_numbered_in_another_order_are_refused():
    tasks = table("patient,task,minutes,nurses P0,dress,20,1 P0,assess,30,1")
    assert changed(day_of("09:00"), tasks=tasks.assign(Order=[1, 2]))
    with pytest.raises(InputError, match="Order"):
        changed(day_of("09:00"), tasks=tasks.assign(Order=[2, 1]))


def test_a_weight_beside_a_height_is_no_priority():
    unit = pathways.example("patients-06")
    with pytest.raises(InputError, match="body"):
        changed(unit, patients=unit.tables()["patients"].assign(weight=80, Height=170))

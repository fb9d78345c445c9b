import pytest

from edsched import InputError, dual_resource
from tests.dual_resource.days import day_of

TASKS = "X,t,30,1 Y,t,10,1"


def times(day):
    assert dual_resource.read(day.tables()) == day
    return dual_resource.solve(day, method="priority").schedule[["start", "end"]].values.tolist()


@pytest.mark.parametrize(
    ("patients", "nurses"),
    [
        ("X,23:50,3 Y,24:10,3", "A,,"),
        ("X,23:50,3 Y,00:10,3", "A,,"),
        ("X,23:50,3 Y,00:10,3", "A,20:00,08:00"),
        ("Y,00:10,3 X,23:50,3", "A,20:00,08:00"),
        ("X,23:50,3 Y,24:10,3", "A,20:00,24:00 A,00:00,08:00"),
    ],
)
def test_a_day_may_pass_midnight(patients, nurses):
    assert sorted(times(day_of(patients, TASKS, nurses))) == [
        ["23:50", "24:20"],
        ["24:20", "24:30"],
    ]


@pytest.mark.parametrize("nurses", ["A,,", "A,20:00,08:00", "A,2027-01-04T20:00,08:00"])
def test_dates_in_give_dates_out(nurses):
    day = day_of("X,2027-01-04T23:50,3 Y,2027-01-05T00:09:20Z,3", TASKS, nurses)
    assert times(day)[1] == ["2027-01-05 00:20", "2027-01-05 00:30"]
    assert "whole minute" in day.notes[0]


@pytest.mark.parametrize(
    ("arrival", "nurses", "start"),
    [
        ("23:50", "A,20:00,00:00 A,00:30,08:00", "24:30"),
        ("23:50", "A,02:00,", "26:00"),
        ("08:00", "A,07:00,", "08:00"),
        ("2027-01-04T23:50", "A,00:00,24:00", "2027-01-04 23:50"),
    ],
)
def test_small_hours_belong_to_the_night_after_the_arrivals(arrival, nurses, start):
    assert times(day_of(f"X,{arrival},3", "X,t,30,1", nurses))[0][0] == start


def test_now_may_be_after_midnight_and_later_rows_may_be_out_of_date():
    patients, tasks = "W,13:00,3 X,23:50,3 Y,24:10,3", f"W,t,5,1 {TASKS}"
    before = dual_resource.solve(day_of(f"{patients} Gone,24:10,5", f"{tasks} Gone,t,9,1", "A,,"))
    longer = day_of(patients, tasks.replace("30", "50"), "A,,")
    after = dual_resource.solve(longer, keep=before.schedule, now="00:25")
    assert after.schedule["start"].tolist() == ["13:00", "23:50", "24:40"]


def test_a_night_that_is_sorted_by_the_clock_is_one_night():
    day = day_of("X,00:10,3 Y,23:50,3", TASKS, "A,08:00,20:00 B,20:00,08:00 C,00:00,08:00")
    assert [patient.arrival for patient in day.patients] == [1450, 1430]
    assert "read 1 arrival as after midnight" in day.notes[0]


@pytest.mark.parametrize(
    ("patients", "tasks", "nurses", "message"),
    [
        ("X,08:00,6", "X,t,5,1", "A,,", 'patients, row 2, triage: "6"'),
        ("X,8,3", "X,t,5,1", "A,,", "patients, row 2, arrival"),
        ("X,08:00,3", "X,t,0,1", "A,,", "tasks, row 2, minutes"),
        ("X,08:00,3", "X,t,5,-1", "A,,", "tasks, row 2, nurses"),
        ("X,08:00,3", "X,t,5,1 XX,t,5,1", "A,,", 'Did you mean "X"'),
        ("X,08:00,3 Y,08:00,3", "X,t,5,1", "A,,", '"Y" has no row'),
        ("X,08:00,3", "X,t,5,1", "A,, A,,", '"A" repeats row 2'),
        ("X,08:00,3", "X,t,5,1", "A,2027-01-04T08:00,", "has a date"),
        ("X,08:00,3 Y,2027-01-04T08:00,3", TASKS, "A,,", "there is no date"),
    ],
)
def test_a_mistake_is_named_with_its_place(patients, tasks, nurses, message):
    with pytest.raises(InputError, match=message):
        day_of(patients, tasks, nurses)
